"""The stage for one order: Thompson's sampling from a fit of its items' effects."""

import math
from collections import deque

import numpy as np

from simcrew.optimizers.contract.optimizer import Observation
from simcrew.optimizers.contract.search import Search
from simcrew.optimizers.exploring.replication import Replicator
from simcrew.optimizers.portfolio.orders import Effects
from simcrew.optimizers.portfolio.stage import Stage
from simcrew.optimizers.problem.spaces import Permutation
from simcrew.optimizers.statistics.allocation import Array, Rows
from simcrew.optimizers.statistics.design import Design
from simcrew.optimizers.statistics.ranking import observed

MOST_ITEMS = 40
_MEMORY = 600  # The most designs in a fit.
_TRIES = 5  # Batches in a row with nothing to evaluate, after which it is done.
_TWINS = 12  # One design in so many is repeated, to measure the noise.
_ROUNDS = 4  # However many workers there are, it hears results this often.
_CLIFF = 1e4  # So many times the better designs' spread above them, a loss is a penalty.


def items(search: Search) -> int:
    """How many there are to put in order, if that is the whole design and they can be fitted."""
    variables = list((search.problem.space or {}).values())
    if len(variables) == 1 and isinstance(only := variables[0], Permutation):
        return only.n if 3 < only.n <= MOST_ITEMS else 0
    return 0


class Sequencing(Stage):
    """It gives way once the fit misses more than the noise explains."""

    name, is_fitted = "sequence", True

    def __init__(self, search: Search, replicator: Replicator, leaders: list[Design]) -> None:
        super().__init__(search, replicator, leaders)
        self._size = items(search)
        self._effects = Effects(self._size)
        self._heard = dict.fromkeys(observed(search.designs))
        self._plan: deque[Design] = deque()
        self._favourites: deque[Design] = deque(leaders[:1], maxlen=8)
        self._told = self._drawn = self._poor_fits = 0
        self._unit, self._daring = 0.0, 1.0

    @property
    def is_misled(self) -> bool:
        return self._poor_fits > 3 and (self.spent > 2 * self._size**2 or self.progress > 0.35)

    def hear(self, observation: Observation) -> None:
        self._heard[observation.design] = None
        self._told += 1

    def propose(self, room: int) -> Design | None:
        if self._replicator.out >= max(40, (self.search.budget or math.inf) / _ROUNDS):
            return None
        for _ in range(_TRIES):
            if self._plan:
                break
            self._replan(max(min(room, 100), 16, min(60, self.spent // 10)))
        while self._plan:
            if not (design := self._plan.popleft()).dropped:
                return design
        self.is_done = not self._replicator.out
        return None

    def favourites(self) -> list[Design]:
        return list(dict.fromkeys(reversed(self._favourites)))

    def _replan(self, count: int) -> None:
        rng = self.search.rng
        if len(self._heard) >= 2 * self._size and self._told:
            self._refit()
        if self._effects.best is None:
            orders = np.array([rng.permutation(self._size) for _ in range(count)])
        else:
            orders = self._effects.draws(count, self._daring, rng)
            if favourite := self._design(self._effects.best):
                self._favourites.append(favourite)
                self._plan.extend([favourite] * self.is_open(favourite))
        drawn = [each for each in dict.fromkeys(map(self._design, orders)) if each]
        stale = sum(not self._replicator.has(each) for each in drawn) < count / 2
        self._daring = min(30, self._daring * 1.5) if stale else max(1, self._daring / 1.1)
        for design in drawn:
            if self.is_open(design) and design not in self._plan:
                self._drawn += 1
                self._plan.extend([design] * (1 + (self.noisy and self._drawn % _TWINS == 1)))

    def _refit(self) -> None:
        designs = [e for e in observed(self._heard) if math.isfinite(e.loss + e._squares[0])]
        if len(designs) < self._size:
            return
        if len(designs) > _MEMORY:  # The older are thinned the more.
            ages = np.arange(len(designs))[::-1]
            keys = self.search.rng.random(len(designs)) * (100 + ages)
            designs = [designs[row] for row in np.sort(np.argsort(keys)[:_MEMORY])]
        self._heard, self._told = dict.fromkeys(designs), 0
        values = _without_cliffs(np.array([each.loss / 2 for each in designs]))
        self._unit = unit = self._unit or float(np.ptp(values)) or 1
        values, counts = (
            np.clip(values / unit, -1e100, 1e100),
            np.array([each.n for each in designs]),
        )
        squares = sum(each._squares[0] / 4 / unit / unit for each in designs)
        noise = squares / max(1, (counts - 1).sum())
        recent = values[-4 * self._size :]
        low, middle = np.quantile(recent, [0.05, 0.75])
        remoteness = np.maximum(1, (values - low) / ((middle - low) or 1)) ** 2
        orders = np.argsort([each._point[0] for each in designs], axis=1)
        fit = self._effects.fit(orders, values, noise / counts, remoteness)
        poor = np.mean(fit.misses[-len(recent) :] ** 2) > 2.5 * noise
        self._poor_fits = self._poor_fits + 1 if poor else 0

    def _design(self, order: Rows) -> Design | None:
        return self.search._at((tuple(np.argsort(order).tolist()),))


def _without_cliffs(values: Array) -> Array:
    """A penalty counts as a poor value, or it would be all that the fit could see."""
    low, usual = np.quantile(values, [0, 0.25])
    if math.isclose(low, usual):  # Ties, or their rounding, give no scale.
        return values
    cliffs = values - usual > _CLIFF * (usual - low)
    return np.where(cliffs, 1.5 * values[~cliffs].max() - low / 2, values)
