"""Sequential allocation by target shares, aware of pending work."""

from abc import abstractmethod
from collections import deque
from itertools import islice

import numpy as np

from simcrew.base.checks import whole
from simcrew.optimizers.allocation import Array, furthest_below
from simcrew.optimizers.protocol import Observation
from simcrew.optimizers.search import Design
from simcrew.optimizers.selection import Selection


class ShareRule(Selection):
    """After `initial` replications of each design, serves the one furthest below its share."""

    def __init__(self, initial: int = 10) -> None:
        self.initial = whole("initial", initial, 2)

    def start(self) -> None:
        super().start()
        self.require_budget(self.initial, ", or lower `initial`")
        k = len(self.designs)
        self._means, self._variances = np.zeros((2, k, len(self.search.problem.objectives)))
        self._told = np.zeros(k)
        self._given = np.zeros(k)  # Replications told or pending.
        self._standing = np.ones(k, dtype=bool)
        self._first_stage = k * self.initial
        self._owed: list[Design] = []  # First-stage replications that failed.
        self._plan: deque[Design] = deque()

    @abstractmethod
    def shares(self, means: Array, variances: Array, counts: Array) -> Array:
        """Each design's share of the budget. A row is a design, and a column an objective."""

    def tell(self, observation: Observation) -> None:
        design = observation.design
        position = design.index
        if observation.losses is None:
            self._standing[position] = not design.dropped
            self._given[position] -= 1
            if design.n < self.initial:
                self._owed.append(design)
        elif design.n > 1:
            self._means[position] = design.losses
            self._variances[position] = design.variances
            self._told[position] = design.n

    def ask(self, count: int) -> list[Design]:
        chosen: list[Design] = []
        while len(chosen) < count and (self._plan or self._replan(count - len(chosen))):
            design = self._plan.popleft()
            if not design.dropped:
                chosen.append(design)
        return chosen

    def _replan(self, count: int) -> bool:
        """Plan at least one more replication, if any design still stands."""
        if self._first_stage:
            count = min(count, self._first_stage)
            self._first_stage -= count
            return self._extend(list(islice(self.turns, count)))
        if self._owed:
            owed, self._owed = self._owed, []
            return self._extend(owed)
        standing = np.flatnonzero(self._standing)
        if not standing.size or not self._told[standing].all():
            # Some variances are still unknown. An even spread beats idle workers.
            return self._extend(list(islice(self.turns, count)))
        shares = self.shares(self._means[standing], self._variances[standing], self._told[standing])
        # A plan costs O(k) and some fifty NumPy calls, so one plan serves until the data have
        # grown by about a hundredth.
        ahead = min(self.search.asked // 100, max(16, standing.size // 16))
        picks = furthest_below(shares, self._given[standing], max(count, ahead))
        return self._extend([self.designs[position] for position in standing[picks]])

    def _extend(self, designs: list[Design]) -> bool:
        for design in designs:
            self._given[design.index] += 1
        self._plan.extend(designs)
        return bool(designs)
