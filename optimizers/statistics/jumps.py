"""Outputs that keep to one value but for an occasional jump, as counts of rare events do.

A design that has met no jump, or only a few, looks far surer than it is. The other designs show
how large a jump is, and Clopper and Pearson's bound how common one may still be.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simcrew.optimizers.statistics.allocation import Array
from simcrew.optimizers.statistics.design import Design

_FEW, _RARE = 3.05, 0.105  # Up to so many jumps, in this share of the replications, say little.
_LENT = 10  # The least jumps that the usual size rests on, if there are so many.
_DUST = 1e-14  # A spread of this share of the mean is rounding.
_WHOLES = {0.0: 1.0, 1.0: 1.0, 100.0: 100.0}  # "Never" and "always", and the way between them.


class Jump(NamedTuple):
    """One design's `n` values, as if `lows` were at one level and `highs` at a `step` above it.

    If it has not varied, either may be the level still unseen, and both counts are 0. Its true
    mean is from `floor` to `ceiling`. `is_exact` says that the output is always 0 or 1.
    """

    step: float
    n: float
    lows: float
    highs: float
    floor: float
    ceiling: float
    is_exact: bool

    def reaches(self, level: float) -> tuple[float, float]:
        """How much lower, and how much higher, the true mean may be."""
        return self._reach(self.lows, level), self._reach(self.highs, level)

    def _reach(self, count: float, level: float) -> float:
        from scipy.special import betaincinv

        if count >= self.n:
            return 0.0
        most = float(betaincinv(count + 1, self.n - count, (1 + level) / 2))
        return self.step * (most - count / self.n)


class Jumps:
    """Of one output, from each design's count, mean, and sums of squares and of cubes.

    `steps` is 0 for a design that needs no allowance: it has varied often, or nothing suggests
    that it can. `highs` counts its values at the higher level. The size of a jump is learnt from
    the designs whose means are near `centre`; by default, near those that need it.

    If every value of every design is the same 0, 1 or 100, the output `is_blank`: an event that
    has yet to be seen would look just so. That counts only if it is `suspect`.
    """

    def __init__(
        self,
        n: Array,
        means: Array,
        squares: Array,
        cubes: Array,
        *,
        centre: float | None = None,
        suspect: bool = False,
    ) -> None:
        self._n, self._means, self._is_exact = n, means, False
        self._edges = (-math.inf, math.inf)
        self.steps, self.highs = np.zeros((2, len(n)))
        with np.errstate(all="ignore"):
            self.varied = squares > n * (_DUST * means) ** 2
            self.is_blank = bool(suspect and not self.varied.any() and _is_blank(n, means))
            if self.is_blank:
                whole = _WHOLES[means[n > 0][0]]
                self.steps[n > 1], self._edges = whole, (0, whole)
            elif self.varied.any() and is_yes_or_no(n, means, squares):
                self.steps[n > 1], self._edges, self._is_exact = 1, (0, 1), True
                self.highs = np.round(n * means)
            elif self.varied.any():
                self._learn(squares, cubes, centre)

    @classmethod
    def of(cls, designs: Sequence[Design]) -> list["Jumps"]:
        """For each objective, in the user's sign."""
        if not designs:
            return []
        n = np.array([each.n for each in designs], dtype=float)
        losses, squares, cubes = (
            np.array([getattr(each, name) for each in designs]).T
            for name in ("losses", "_squares", "_cubes")
        )
        return [
            cls(n, sign * losses[at], squares[at], sign * cubes[at], suspect=True)
            for at, sign in enumerate(designs[0]._goals.signs)
        ]

    @property
    def unseen(self) -> Array:
        """For a design that has not varied, and yet may, the sum of squares of one jump; else 0."""
        with np.errstate(over="ignore"):
            return np.where(self.varied, 0, self.steps**2)

    def at(self, row: int) -> Jump:
        n, mean, step = (float(each[row]) for each in (self._n, self._means, self.steps))
        highs, (floor, ceiling) = float(self.highs[row]), self._edges
        if self._is_exact:
            return Jump(step, n, n - highs, highs, floor, ceiling, True)
        if self.varied[row]:
            return Jump(step, n, n - highs, highs, -math.inf, math.inf, False)
        # It can only rise from where others only rise, or from 0 if nothing is negative.
        is_least = abs(mean - floor) < 1e-9 * step or mean == 0 < floor
        is_most = abs(mean - ceiling) < 1e-9 * step or mean == 0 > ceiling
        ends = mean if is_least else -math.inf, mean if is_most else math.inf
        return Jump(step, n, 0, 0, *ends, False)

    def _learn(self, squares: Array, cubes: Array, centre: float | None) -> None:
        """Each design is read as the two levels that would have its mean, variance and skew."""
        n, means, lean = self._n, self._means, cubes / squares
        own = np.hypot(2 * np.sqrt(squares / n), lean)
        known, still = self.varied & np.isfinite(own), ~self.varied & (n > 1)
        events = n * (1 - np.abs(lean) / own) / 2
        single = known & (n > 3) & (np.abs(events - 1) < 1e-9)
        if not (known.any() and (still | single).any()):  # No value is seen to repeat.
            return
        sparse = still | single | (known & (events < np.minimum(_FEW, _RARE * n)))
        centre = float(np.median(means[sparse])) if centre is None else centre
        usual = _usual(own[known], events[known], np.abs(means[known] - centre))
        self.steps = np.where(sparse, np.where(known, np.maximum(own, usual), usual), 0)
        # Small jumps count as fractions of a usual one.
        events = np.where(known & sparse, events * own / self.steps, 0)
        self.highs = np.where(known & (lean < 0), n - events, events)
        lows = (means + (lean - own) / 2)[known]
        self._edges = float(lows.min()), float((lows + own[known]).max())


def is_yes_or_no(n: Array, means: Array, squares: Array) -> bool:
    """Whether every value was 0 or 1, which is when the spread is the most that the mean allows."""
    ones = n * means
    whole = np.abs(ones - np.round(ones)) <= 1e-6
    # Values that are merely very near 0, or very near 1, are within those tolerances too.
    whole &= (means == 0) | (means == 1) | ((ones > 0.5) & (ones < n - 0.5))
    return bool(whole.all() and np.isclose(squares, ones * (1 - means), rtol=1e-7, atol=1e-9).all())


def _is_blank(n: Array, means: Array) -> bool:
    seen = means[n > 0]
    return bool((n > 1).any() and seen[0] in _WHOLES and (seen == seen[0]).all())


def _usual(steps: Array, events: Array, distances: Array) -> float:
    """The median among the nearer designs: a queue that has blown up says little of the rest."""
    order = np.argsort(distances, kind="stable")
    steps, weights = steps[order], np.minimum(events[order], _FEW)
    before = np.cumsum(weights) - weights
    near = before < max(_LENT, weights.sum() / 2)
    order = np.argsort(steps[near], kind="stable")
    totals = np.cumsum(weights[near][order])
    return float(steps[near][order][np.searchsorted(totals, totals[-1] / 2)])
