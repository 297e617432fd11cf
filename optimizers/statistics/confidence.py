"""How far a selection can be trusted: the chance that it is right, and who else could be."""

import math
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray

from simcrew.optimizers.statistics.allocation import Array, Rows
from simcrew.optimizers.statistics.design import Design
from simcrew.optimizers.statistics.feasibility import chances_of, is_constrained
from simcrew.optimizers.statistics.jumps import Jumps
from simcrew.optimizers.statistics.ties import pcs_among_ties

_ALPHA = 0.05
_JUDGES = 64  # Designs that every other is compared with. Fewer could only enlarge the set.
_EXACT = 500  # Designs on each side that count one by one; of the rest, a sample this large.
_BORROWED = 30  # Replications' worth of the pooled variance.
_SLACK = 1.08  # So that the plain figure stands, unless ties clearly lower it.
_REACH = np.array([-1e4, -30, -8, -4, -2, -1, 0, 1, 2, 4, 8, 30, 1e4])  # In standard errors.


class Evidence:
    """Sample means and variances, with a row for each design and a column for each objective.

    Less is better. Each true mean is taken to be its sample mean plus its standard error times
    a Student-t variable, independent of the others. `picked` marks the selection. Under
    constraints, `feasible` has each design's chance of meeting them, and `possible` that chance
    with the benefit of the doubt, which is given to every design that is not picked.
    """

    def __init__(
        self,
        means: Array,
        variances: Array,
        counts: Array,
        picked: NDArray[np.bool_],
        feasible: Array | None = None,
        possible: Array | None = None,
    ) -> None:
        self.means, self.picked, self.feasible = means, picked, feasible
        self.possible = feasible if possible is None else possible
        self.freedom = np.maximum(counts - 1, 1)
        counts = np.maximum(counts, 1)[:, None]
        known = (variances > 0) & (variances < np.inf)
        least = np.where(known, variances, np.inf).min(axis=0, initial=np.inf)
        # The integral needs every error to be above 0, or none.
        floor = np.where(least < np.inf, least, 0) / counts
        self.errors = np.sqrt(np.where(variances == 0, floor, variances) / counts)

    @classmethod
    def of(cls, designs: Sequence[Design], winners: Sequence[Design]) -> Self:
        """A design that has not varied, and yet may, is as unsure as if it had met one jump."""
        chosen, shape = set(winners), (len(designs), -1 if designs else 1)
        hopes = (False, True) if is_constrained(designs) else ()
        counts = np.array([design.n for design in designs], dtype=float)
        variances = np.array([design.variances for design in designs]).reshape(shape)
        for column, jumps in enumerate(Jumps.of(designs)):
            variances[:, column] += jumps.unseen / np.maximum(counts, 1)
        return cls(
            np.array([design.losses for design in designs]).reshape(shape),
            variances,
            counts,
            np.array([design in chosen for design in designs], dtype=bool),
            *(chances_of(designs, hopeful=each).prod(axis=1) for each in hopes),
        )

    def pcs(self, delta: float = 0.0) -> float | None:
        """The probability that no design left out beats one that is picked by over `delta`.

        With several objectives, that the picked designs are exactly the Pareto set. Under
        constraints the picked must be feasible, and only the feasible count against them.
        """
        if not self.picked.any() or not np.isfinite(self.errors).all():
            return None
        if self.means.shape[1] > 1 or self.feasible is not None:
            return self._simulated_pcs(delta)
        means, errors, picked = self.means[:, 0], self.errors[:, 0], self.picked
        if picked.all():
            return 1.0
        means = means - means[picked].max() + np.where(picked, 0, delta)
        if not errors.any():
            return float(means[~picked].min() >= 0)
        below, inner = _all_below(means[picked], errors[picked], self.freedom[picked])
        above, outer = _all_below(-means[~picked], errors[~picked], self.freedom[~picked])
        return _integral(below, lambda at: above(-at), np.union1d(inner, -outer))

    def doubted_pcs(self, delta: float = 0.0) -> float | None:
        """The same, but less if the designs together look so alike that a lead is likely luck."""
        pcs, errors, counts = self.pcs(delta), self.errors[:, 0], self.freedom + 1
        alone = self.picked.sum() == self.means.shape[1] == 1 and self.feasible is None
        if not (pcs and alone and len(errors) > 2 and errors.all()):
            return pcs
        with np.errstate(all="ignore"):
            # A design that looks good has often missed some of the spread that others have met.
            variances = (errors / errors.max()) ** 2 * counts
            pooled = np.clip(np.average(variances, weights=counts), variances, 4 * variances)
            variances += (pooled - variances) * _BORROWED / (counts + _BORROWED)
            errors = errors.max() * np.sqrt(variances / counts)
            tied = pcs_among_ties(self.means[:, 0], errors, int(self.picked.argmax()), delta)
        return min(pcs, _SLACK * tied)

    def contenders(self) -> Rows:
        """The rows that are not shown, at 95%, to be outside the right selection. Best first."""
        from scipy.special import stdtrit

        k, objectives = self.means.shape
        top = max(1, int(self.picked.sum())) if objectives == 1 else 1
        comparisons = top * (k - top) if objectives == 1 else k * (k - 1)
        freedoms, which = np.unique(self.freedom, return_inverse=True)
        level = (1 - _ALPHA) ** (1 / max(1, comparisons))
        reach = self.errors * stdtrit(freedoms, level)[which, None]
        with np.errstate(all="ignore"):
            kept = ~self._ruled_out(reach, top, level)
        if self.possible is not None:
            kept &= self.possible >= 1 - level
        rows = np.flatnonzero(kept | self.picked)
        return rows[np.argsort(self.means[rows, 0], kind="stable")]

    def _ruled_out(self, reach: Array, top: int, level: float) -> NDArray[np.bool_]:
        """Which designs are significantly behind at least `top` others."""
        if top > _JUDGES:  # Too many to take in pairs. Adding the reaches errs on the safe side.
            border = np.sort((self.means + reach)[:, 0])[top - 1]
            return np.asarray((self.means - reach)[:, 0] > border)
        defeats = np.zeros(len(reach))
        for judge in self._judges(reach, top, level):
            margin = self.means - self.means[judge] - np.hypot(reach, reach[judge])
            defeats += (margin >= 0).all(axis=1) & (margin > 0).any(axis=1)
        return defeats >= top

    def _judges(self, reach: Array, top: int, level: float) -> Rows:
        """The designs likeliest to rule others out. One that may not be feasible rules out none."""
        able = self.feasible >= level if self.feasible is not None else np.ones(len(reach), bool)
        if self.means.shape[1] == 1:
            order = np.argsort((self.means + reach)[:, 0], kind="stable")
            return np.asarray(order[able[order]][: top + _JUDGES])
        front = np.flatnonzero(self.picked & able)
        return front[:: 1 + len(front) // (4 * _JUDGES)]

    def _simulated_pcs(self, delta: float) -> float:
        import moocore

        rng = np.random.default_rng(0)  # The same data always give the same estimate.
        draws = min(1000, max(10, 500_000 // self.means.size))
        noise = rng.standard_t(self.freedom[:, None], (draws, *self.means.shape))
        worlds = self.means - self.means.min(axis=0) + self.errors * noise
        picked = self.picked
        if self.feasible is not None and self.possible is not None:
            met = rng.random(worlds.shape[:2]) < np.where(picked, self.feasible, self.possible)
            worlds = np.where(met[:, :, None], worlds, np.finfo(float).max)[met[:, picked].all(1)]
        if self.means.shape[1] == 1:
            rivals = worlds[:, ~picked, 0].min(axis=1, initial=np.inf)
            return float((worlds[:, picked, 0].max(axis=1) - delta <= rivals).sum() / draws)
        fronts = (moocore.is_nondominated(world, keep_weakly=True) for world in worlds)
        return sum(np.array_equal(front, picked) for front in fronts) / draws


def _all_below(
    means: Array, errors: Array, freedom: Array
) -> tuple[Callable[[Array], Array], Array]:
    """The distribution function of the greatest true mean, and points that span its rise."""
    from scipy.special import stdtr

    order = np.argsort(-(means + 2 * errors), kind="stable")
    stride = max(1, math.ceil(len(order) / _EXACT - 1))
    rows = np.concatenate([order[:_EXACT], order[_EXACT + stride // 2 :: stride]])
    powers = np.where(np.arange(len(rows)) < _EXACT, 1, stride)
    means, errors, freedom = means[rows], errors[rows], freedom[rows]

    def chance(at: Array) -> Array:
        with np.errstate(all="ignore"):
            each = stdtr(freedom, (at[:, None] - means) / errors)
            return np.asarray(np.prod(each**powers, axis=1))

    return chance, means[0] + errors[0] * _REACH


def _integral(
    rising: Callable[[Array], Array], falling: Callable[[Array], Array], at: Array
) -> float:
    """∫ falling d(rising), by trapezoids that are halved wherever both change."""
    table = np.array([at, rising(at), falling(at)])
    for _ in range(30):
        width, rise, fall = np.diff(table)
        loose = rise * -fall > 5e-5
        if not loose.any():
            break
        at = table[0, :-1][loose] + width[loose] / 2
        table = np.insert(table, np.flatnonzero(loose) + 1, [at, rising(at), falling(at)], axis=1)
    up, down = np.r_[0, table[1], 1], np.r_[1, table[2], 0]
    return float(np.clip(np.diff(up) @ (down[1:] + down[:-1]) / 2, 0, 1))
