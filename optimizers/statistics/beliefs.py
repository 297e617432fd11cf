"""What is believed of designs' outputs, and what follows for their losses and their limits."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self, cast

import numpy as np

from simcrew.optimizers.problem.goals import Goals
from simcrew.optimizers.statistics.allocation import Array
from simcrew.optimizers.statistics.design import Design
from simcrew.optimizers.statistics.jumps import is_yes_or_no
from simcrew.optimizers.statistics.limits import skewness

_BORROWED = 3  # A design's variance is eked out with so many observations of the typical one.
_GOOD = 20  # The best so many say what the noise is like where it matters.
_POOLED = 30  # The degrees of freedom that the typical variance rests on, if there are so many.


class Noise(NamedTuple):
    """Of one replication, by output, among the designs whose means are near its `centre`.

    That is its limit or its target, or else the median. `exact` marks outputs that are 0 or 1,
    whose noise at the limit is known. `skews` is by limit, and towards breaking it.
    """

    centres: Array
    sizes: Array
    exact: Array
    skews: Array


class Beliefs(NamedTuple):
    """A row for each design, and a column for each of the goals' outputs.

    `seen` has the means of its own `counts` replications. Its true means are believed to be
    `means`, give or take `errors`. `noises` are the standard deviations of one replication.
    """

    counts: Array
    seen: Array
    means: Array
    errors: Array
    noises: Array

    @classmethod
    def of(cls, designs: Sequence[Design], noise: Noise) -> Self:
        """From their own replications alone."""
        counts, moments = moments_of(designs)
        n, seen = counts[:, None], moments[:, :, 0]
        with np.errstate(over="ignore"):
            pooled = (moments[:, :, 1] + _BORROWED * noise.sizes**2) / (n - 1 + _BORROWED)
        noises = np.where(noise.exact, noise.sizes, np.sqrt(np.minimum(pooled, 1e300)))
        return cls(counts, seen, seen, noises / np.sqrt(n), noises)

    def losses(self, goals: Goals) -> tuple[Array, Array, Array]:
        """The means, errors and noises of the objectives."""
        means = goals.losses(self.means)
        errors, noises = np.zeros((2, *means.shape))
        for column, place in enumerate(goals.places):
            if place is not None:
                errors[:, column], noises[:, column] = self.errors[:, place], self.noises[:, place]
                continue
            for at, aim, scale in goals.aims:
                error = self.errors[:, at]
                slope = 2 * scale * np.sqrt((self.means[:, at] - aim) ** 2 + error**2 / 2)
                means[:, column] += scale * error**2
                errors[:, column] += slope * error
                noises[:, column] += slope * self.noises[:, at]
        return means, errors, noises

    def judged(self, goals: Goals) -> tuple[Array, Array]:
        """The losses, each worsened by an allowance over the root of its count; and those.

        The allowance is the typical noise and not a design's own, which would favour the quiet.
        """
        losses, _, noises = self.losses(goals)
        good = np.argsort(losses[:, 0], kind="stable")[: _GOOD if losses.shape[1] == 1 else None]
        allowances = np.tile(np.quantile(noises[good], 0.5, axis=0), (len(losses), 1))
        return losses + allowances / np.sqrt(np.maximum(self.counts, 1))[:, None], allowances


def noise_of(designs: Sequence[Design]) -> Noise:
    """The designs must all have results."""
    goals, (counts, moments) = designs[0]._goals, moments_of(designs)
    means, squares, cubes = moments.T
    centres = np.quantile(means, 0.5, axis=1, method="lower")
    exact, skews = np.zeros(len(centres), dtype=bool), np.zeros(len(goals.limits))
    for place, aim, _ in goals.aims:
        centres[place] = aim
    with np.errstate(all="ignore"):
        for column, (place, limit) in enumerate(goals.limits):
            centres[place] = limit.limit
            exact[place] = 0 < limit.limit < 1 and is_yes_or_no(
                counts, means[place], squares[place]
            )
            if not exact[place]:
                skews[column] = skewness(counts, squares[place], limit._sign * cubes[place])[1]
        typical = [
            centre * (1 - centre) if known else _pooled(counts, mean, square, centre)
            for centre, known, mean, square in zip(centres, exact, means, squares, strict=True)
        ]
    return Noise(centres, np.sqrt(np.minimum(typical, 1e300)), exact, skews)


def _pooled(counts: Array, means: Array, squares: Array, centre: float) -> float:
    if (
        centre > 0 and means.min() >= 0
    ):  # A queue that has blown up says little of one that has not.
        squares = squares / np.maximum(1, means / centre) ** 2
    order = np.argsort(np.abs(means - centre), kind="stable")
    freedom = np.cumsum(counts[order] - 1)
    last = np.searchsorted(freedom, min(freedom[-1], max(_POOLED, freedom[-1] / 3)))
    return float(squares[order[: last + 1]].sum() / max(1, freedom[last]))


def moments_of(designs: Sequence[Design]) -> tuple[Array, Array]:
    """The counts; and by design and output, the mean and the sums of squares and of cubes."""
    counts, goals = np.array([design.n for design in designs], dtype=float), designs[0]._goals
    if not goals.plain:
        return counts, np.array([cast(Any, design).moments for design in designs])
    means = np.array([design.losses for design in designs]) * goals.signs
    squares = np.array([design._squares for design in designs])
    return counts, np.stack([means, squares, np.zeros_like(means)], axis=2)
