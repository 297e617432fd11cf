"""Which design led as a run went on, and how good it truly was, its luck allowed for."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from simcrew.base.intervals import student
from simcrew.charts import scales
from simcrew.charts.survey import Flags, Places, Survey
from simcrew.optimizers.problem.goals import MISS
from simcrew.optimizers.statistics.allocation import Array

_MOMENTS = 150  # At which the leader is found.
_BORROWED = 8  # The degrees of freedom with which other designs bear on one's variance.
_POOL = 40  # Those from which that common variance is estimated.
_RANKS, _ATOMS, _ROUNDS = 1000, 150, 40  # Of the distribution of the designs' true means.


class Lead(NamedTuple):
    """After `moment` evaluations, the design at `place` took the lead."""

    moment: int
    place: int
    mean: float
    low: float
    high: float


def leads(survey: Survey, name: str) -> list[Lead]:
    """The winner has the last. An interval's worse end allows for the crowd behind its design."""
    sign, counts = survey.sign(name), survey.counts
    losses, (noises, freedom) = sign * survey.means(name), _noises(survey, name)
    able = ~survey.doubted
    if survey.result.targets and name == MISS and noises.any() and (counts[able] > 1).any():
        return _by_miss(survey, able & (counts > 1))
    moments, places = _changes(survey, name, able, noises)
    stderrs = noises / np.sqrt(counts)
    fair = _shrunk(losses, stderrs, places) if noises.all() else losses[places]
    found = []
    for moment, place, loss in zip(moments.tolist(), places.tolist(), fair.tolist(), strict=True):
        low, high = student(loss, float(stderrs[place]), freedom + 1, 0.95)
        crowd = np.count_nonzero(losses - losses[place] <= 2 * np.hypot(stderrs, stderrs[place]))
        worst = student(
            losses[place], float(stderrs[place]), freedom + 1, 1 - 0.05 / (int(crowd) or 1)
        )
        low, high = sorted([sign * low, sign * max(high, worst[1])])
        found.append(Lead(moment, place, sign * loss, low, high))
    return found


def _by_miss(survey: Survey, able: Flags) -> list[Lead]:
    """A miss is far from normal, and its noise shrinks with it, so each design stands alone."""
    noises = np.array([each.stderrs[MISS] for each in survey.estimates]) * np.sqrt(survey.counts)
    moments, places = _changes(survey, MISS, able, noises)
    leaders = (survey.estimates[at] for at in places)
    return [
        Lead(moment, place, each.means[MISS], *each.interval(MISS))
        for moment, place, each in zip(moments.tolist(), places.tolist(), leaders, strict=True)
    ]


def _noises(survey: Survey, name: str) -> tuple[Array, int]:
    """Each design's standard deviation, eked out with the others'; and their degrees of freedom."""
    means, counts = survey.means(name), survey.counts
    again = np.flatnonzero(counts > 1)
    variances = np.zeros(len(counts))
    with np.errstate(over="ignore"):
        variances[again] = np.square([survey.estimates[at].stderrs[name] for at in again])
        variances = np.nan_to_num(variances * counts, posinf=0)
    freedoms = (counts - 1) * scales.ordinary(means, means[survey.leader(name)])
    pooled = _pooled(means, variances, freedoms)
    own = (counts - 1) / (counts - 1 + _BORROWED)
    return np.sqrt(own * variances + (1 - own) * pooled), min(int(freedoms.sum()), _POOL)


def _pooled(means: Array, variances: Array, freedoms: Places) -> Array:
    """Among all; or where that is clearly amiss, among the designs of the nearest means.

    A queue's noise grows with its mean, so the worst designs would swamp the best.
    """
    lenders = np.flatnonzero(freedoms)
    lenders = lenders[np.argsort(means[lenders])]
    weights = freedoms[lenders].clip(max=_POOL // 4)
    each = np.repeat(variances[lenders], weights)  # An entry for each degree of freedom.
    if not (size := min(_POOL, len(each))):
        return np.zeros(len(means))
    averages = np.convolve(each, np.full(size, 1 / size), "valid")
    firsts = np.searchsorted(np.repeat(means[lenders], weights), means) - size // 2
    near, usual = averages[firsts.clip(0, len(averages) - 1)], (each / len(each)).sum()
    is_amiss = (near > 0) & ((near < usual / 2) | (near / 2 > usual))
    return np.asarray(np.where(is_amiss, near, usual))


def _changes(survey: Survey, name: str, able: Flags, noises: Array) -> tuple[Places, Places]:
    """Designs rank by their means until then, worsened by what the luckiest of them would gain."""
    told, sign, total = survey.told, survey.sign(name), len(survey.told)
    losses, counted = sign * survey.values(name), np.append(able, False)[told]
    earlier = survey.counts - np.bincount(told + 1, minlength=len(able) + 1)[1:]  # From a prior.
    counts = earlier.clip(0) * able
    sums, scores = counts * sign * survey.means(name), np.full(len(able), math.inf)
    steps = np.append(np.linspace(1, total, _MOMENTS), np.geomspace(1, total, _MOMENTS // 3))
    found: list[tuple[int, int]] = []
    for start, end in itertools.pairwise([0, *np.unique(steps.round().astype(int)).tolist()]):
        new = start + np.flatnonzero(counted[start:end])
        np.add.at(counts, told[new], 1)
        np.add.at(sums, told[new], losses[new])
        changed = told[new] if start else np.flatnonzero(counts)
        luck = noises[changed] * np.sqrt(2 * math.log(len(able)) / counts[changed])
        scores[changed] = sums[changed] / counts[changed] + luck
        if counts[leader := int(scores.argmin())] and (not found or found[-1][1] != leader):
            found.append((end, leader))
    winner = min(survey.result.pareto, key=lambda each: sign * each.means[name], default=None)
    last = survey.find([winner]) or ([] if found else [survey.leader(name)])
    if last and (not found or found[-1][1] != last[0]):
        found = [*(each for each in found if each[0] < total), (total, last[0])]
    moments, places = np.array(found).T
    return moments, places


def _shrunk(losses: Array, stderrs: Array, places: Places) -> Array:
    """By empirical Bayes: a design that stands just ahead of a crowd is probably one of it.

    The distribution of the true means is fitted by EM, and stopped early to keep it smooth.
    """
    order = np.argsort(losses)

    def ranks(count: int) -> Places:
        """All of the best, and ever fewer of the rest."""
        return np.unique(np.geomspace(1, len(order), count).round() - 1).astype(np.intp)

    atoms = np.unique(np.append(losses[order[ranks(_ATOMS)]], losses[places]))

    def likelihoods(rows: Places) -> Array:
        with np.errstate(over="ignore"):
            squares = (((losses[rows, None] - atoms) / stderrs[rows, None]) ** 2).clip(0, 1e300)
        return np.asarray(np.exp((squares.min(axis=1, keepdims=True) - squares) / 2))

    taken = ranks(_RANKS)
    table, weights = likelihoods(order[taken]), np.diff(taken, prepend=-1)
    shares = np.ones(len(atoms))
    for _ in range(_ROUNDS):
        shares = shares * ((weights / (table @ shares)) @ table) + 1e-12
    beliefs = likelihoods(places) * shares
    shifts = (beliefs * (atoms - losses[places, None])).sum(axis=1) / beliefs.sum(axis=1)
    return np.asarray(losses[places] + shifts.clip(0))
