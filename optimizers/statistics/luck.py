"""Intervals for a design that was chosen for its own mean, which therefore flatters it."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from simcrew.optimizers.statistics.allocation import Array, Rows
from simcrew.optimizers.statistics.beliefs import moments_of
from simcrew.optimizers.statistics.design import Design
from simcrew.optimizers.statistics.jumps import Jumps

_BIAS = 0.6  # Of √(2 ln k) standard errors, which the luckiest of k gains at most.
_BORROWED = 12  # The degrees of freedom that rivals lend to a variance, at most.
_CLOSE = 3  # A design that is behind by so many standard errors counts as half a rival.
_CROWD = 3  # So many rivals' mean says something of the winner's.


class Luck(NamedTuple):
    """How a winner's mean may stand to the truth.

    `bias` is in standard errors. `lean` is the mean's skewness, towards the bad side. `crowd` is
    by how much its rivals are worse on average, with a standard error.
    """

    stderr: float
    freedom: float
    bias: float
    lean: float
    crowd: tuple[float, float]

    def reaches(self, level: float) -> tuple[float, float]:
        """How much better, and how much worse, the true mean may be."""
        from scipy.special import stdtrit

        t = float(stdtrit(self.freedom, (1 + level) / 2))
        worse = t + self.bias
        # Hall's (1992) correction for skew. Good luck offsets a tail on the good side.
        shift = self.lean * (2 * t**2 + 1) / 6 * (0.6 if self.lean > 0 else 1 / (1 + self.bias))
        skewed = worse + max(0, self.lean) * (2 * worse**2 + 1) / 6
        # A long tail does not make the winner worse than those that it beat.
        most = max(worse * self.stderr, self.crowd[0] + 2 * t * self.crowd[1])
        return max(t / 4, t - shift) * self.stderr, min(skewed * self.stderr, most)


class Field:
    """The designs that winners were chosen from: a row for each, a column for each output."""

    def __init__(
        self, counts: Array, means: Array, squares: Array, cubes: Array, *, contest: bool
    ) -> None:
        """In a `contest` the least mean wins, so a design that looks better is a rival too."""
        self._counts, self._means, self._squares, self._cubes = counts, means, squares, cubes
        self._is_contest = contest

    @classmethod
    def of_objectives(cls, designs: Sequence[Design]) -> Self:
        means = np.array([each.losses for each in designs])
        return cls(
            np.array([each.n for each in designs], dtype=float),
            means,
            np.array([each._squares for each in designs])
            + np.transpose([each.unseen for each in Jumps.of(designs)]),
            np.array([each._cubes for each in designs]),
            contest=means.shape[1] == 1,
        )

    @classmethod
    def of_limit(cls, designs: Sequence[Design], place: int, sign: float) -> Self:
        """Of one output, which must be low if `sign` is 1. A winner was chosen for passing it."""
        counts, moments = moments_of(designs)
        means, squares, cubes = moments[:, place].T[:, :, None]
        return cls(counts, sign * means, squares, sign * cubes, contest=False)

    def luck(self, row: int) -> list[Luck | None]:
        """For each output; None where the design is taken to have no noise."""
        counts, squares, n = self._counts[:, None], self._squares, self._counts[row]
        with np.errstate(all="ignore"):
            own = squares[row] / (n - 1)
            variances = (squares + 2 * own) / (counts + 1)
            gaps = (self._means - self._means[row]) / np.sqrt(variances / counts + own / n)
            gaps = np.nan_to_num(gaps if self._is_contest else np.abs(gaps), nan=0)
            rivals = _below(_CLOSE - gaps).prod(axis=1) * np.isfinite(squares).all(axis=1)
            rivals[row] = 0
            rows = np.flatnonzero(rivals > 1e-6)
            return [
                self._luck(np.r_[row, rows], column, rivals[rows]) if 0 < each < math.inf else None
                for column, each in enumerate(own)
            ]

    def _luck(self, rows: Rows, column: int, rivals: Array) -> Luck:
        """The winner is the first of `rows`. `rivals` has the weights of the rest."""
        counts, weights = self._counts[rows], np.r_[1, rivals]
        squares, means = self._squares[rows, column], self._means[rows, column]
        n, own = counts[0], squares[0] / (counts[0] - 1)
        skew = _skewness(weights * (counts > 2), counts, squares, self._cubes[rows, column])
        # A sample that flatters its mean has often missed some spread that rivals have met.
        lent = float(rivals @ (counts[1:] - 1))
        pooled = max(own, float(rivals @ squares[1:]) / lent if lent else 0)
        credible = own * (math.exp(3 * math.sqrt(2 / (n - 1))) + max(0, skew) ** 2 / 2)
        borrowed = lent * _BORROWED / (lent + _BORROWED)
        variance = (squares[0] + borrowed * min(pooled, credible)) / (n - 1 + borrowed)
        # A rival with few replications could lend less luck to one with many.
        field = 1 + float(rivals @ np.sqrt(np.minimum(1, counts[1:] / n)))
        total = float(weights @ counts)
        crowd = (
            float(weights * counts @ (means - means[0])) / total if field >= _CROWD else math.inf
        )
        return Luck(
            math.sqrt(variance / n),
            float(n - 1 + borrowed),
            _BIAS * math.sqrt(2 * math.log(field)),
            min(1, max(-1, skew / math.sqrt(n))),
            (crowd, math.sqrt(pooled / total)),
        )


def _below(z: Array) -> Array:
    """Nearly the normal distribution (Page 1977), so that `load` need not import SciPy."""
    return np.asarray((1 + np.tanh(0.7979 * z * (1 + 0.044715 * z * z))) / 2)


def _skewness(weights: Array, counts: Array, squares: Array, cubes: Array) -> float:
    """Of the noise, pooled; less what chance alone would give."""
    freedom = weights @ (counts - 1)
    third = weights @ cubes / (weights @ ((counts - 1) * (counts - 2) / counts))
    skew = float(third / (weights @ squares / freedom) ** 1.5)
    if not math.isfinite(skew):
        return 0.0
    return math.copysign(max(0.0, abs(skew) - math.sqrt(6 / freedom)), skew)
