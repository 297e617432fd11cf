"""The stage for any space: simulated annealing, in which a challenger must prove itself."""

import math
from collections import deque

from simcrew.optimizers.contract.optimizer import Observation
from simcrew.optimizers.contract.search import Search
from simcrew.optimizers.exploring.replication import Replicator
from simcrew.optimizers.genetic.breeding import Breeder
from simcrew.optimizers.portfolio.stage import Stage
from simcrew.optimizers.problem.spaces import Permutation
from simcrew.optimizers.statistics.design import Design

_HOT, _COOL = 0.15, 0.06  # The temperature, as a share of a usual step uphill. It falls evenly.
_QUENCH = 0.08  # In this last share of its turn it goes on down to 0.
_STEPS = 20  # The budget, in evaluations for each pair of items, that affords the full heat.
_TRIES = 60  # Moves in a row to designs that are known, after which it starts elsewhere.
_FOUNDERS = 10


class Annealing(Stage):
    """Every result is weighed against the design that is current when it arrives."""

    name = "anneal"

    def __init__(self, search: Search, replicator: Replicator, leaders: list[Design]) -> None:
        super().__init__(search, replicator, leaders)
        self._breeder = Breeder(search, "native", crossover=0, mutation=1)
        self._current = leaders[0] if leaders else None
        kinds = (search.problem.space or {}).values()
        self._items = max(2, sum(e.n if isinstance(e, Permutation) else 1 for e in kinds))
        self._rises: deque[float] = deque(maxlen=101)
        self._rise = 0.0
        self._plan: deque[Design] = deque()
        self._past: deque[Design] = deque(maxlen=5)
        self._allowances: dict[Design, float] = {}

    def propose(self, room: int) -> Design | None:
        while self._plan:
            if not (planned := self._plan.popleft()).dropped:
                return planned
        if self._current is None or (not self._leaders and self.spent < _FOUNDERS):
            return self._stranger()
        for _ in range(_TRIES):
            if (design := self._breeder.neighbour(self._current)) is None:
                continue
            if self.is_open(design) and not design.pending:
                return design
            if design.n:
                self._weigh(design)
        if self._replicator.out:
            return None
        self._current = None
        return self._stranger()

    def hear(self, observation: Observation) -> None:
        design, current = observation.design, self._current
        if not design.n or design.dropped:
            self._current = None if design is current else current
        elif current is None:
            self._current = design
        elif design is not current:
            if design.n == 1 and current.loss < design.loss < math.inf:
                self._rises.append(design.loss - current.loss)
                self._rise = sorted(self._rises)[len(self._rises) // 2]
            self._weigh(design)

    def favourites(self) -> list[Design]:
        return [each for each in (self._current, *reversed(self._past)) if each]

    @property
    def _temperature(self) -> float:
        afforded = min(1, (self.spent + self.left) / (_STEPS * self._items**2))
        rest = 1 - self.progress
        return self._rise * afforded * (_COOL + (_HOT - _COOL) * rest) * min(1, rest / _QUENCH)

    @property
    def _proof(self) -> int:
        """The replications that a challenger needs. Noise heats, so they grow as it cools."""
        if not self.noisy:
            return 1
        most = min(30, max(3, (self.spent + self.left) / (4 * self._items**2)))
        return 1 + int(most * self.progress**1.5 + 0.7)

    def _weigh(self, design: Design) -> None:
        current, proof = self._current, self._proof
        if current is None or design.dropped:
            return
        if (allowance := self._allowances.pop(design, None)) is None:
            allowance = self._temperature * self._breeder.random.expovariate(1)
        if self.noisy and current.n + current.pending < 2 * proof and current not in self._plan:
            self._plan.append(current)  # Or a lucky one would never be displaced.
        if design.loss > current.loss + allowance:
            return
        if design.n < proof:
            self._allowances[design] = allowance
            self._plan.extend([design] * (not design.pending))
        elif design is not current:
            self._past.append(current)
            self._current = design

    def _stranger(self) -> Design | None:
        while (design := self._breeder.child(())) and not self.is_open(design):
            pass
        if design is None and self.noisy:
            return self._replicator.second_chance_or_leader()
        self.is_done = design is None
        return design
