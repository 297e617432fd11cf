"""Whether more budget is likely to help. `scripts/benchmarks/more_budget.py` tests the rule."""

import itertools
import math

import numpy as np

from simcrew.results import words
from simcrew.results.estimates import Estimate
from simcrew.results.result import Result
from simcrew.results.standings import excesses
from simcrew.summary.blocks import Line

Verdict = tuple[str, str]  # What is said, and why.

LIKELY = "More budget is likely to help"
POSSIBLE = "More budget may help"
UNLIKELY = "More budget is unlikely to help"
UNKNOWN = "Cannot tell whether more budget would help"

_SURE = 0.95
_FEWEST = 20  # Designs from which to judge a search.
_FIRST = 10  # Those that stand for where it began.
# As shares of the way from there to the winner: a gain that counts, and the bounds on the unrest.
_GAIN, _SETTLED, _UNSETTLED = 0.02, 0.05, 0.3


def outlook(result: Result) -> Line:
    verdict, reason = _verdict(result)
    return Line(f"{verdict}: {reason}.", lead=verdict)


def _verdict(result: Result) -> Verdict:
    if result.stop_reason == "optimizer":
        return "More budget alone would not help", "the optimizer asked for no more"
    if (near := result.nearest) is not None:
        if math.isnan(near.feasibility):
            if excesses([near], result.constraints).any():
                return UNKNOWN, "even the nearest design is beyond a limit, in its one replication"
            return POSSIBLE, "the nearest design is within the limits, but has one replication"
        if near.feasibility > 1 - _SURE:
            chance = words.feasibility(near)
            return POSSIBLE, f"the chance that the nearest design is feasible is {chance}"
        if near._hope > 1 - _SURE:
            return POSSIBLE, "the nearest design has too few replications to be judged"
        return UNKNOWN, "no design so far seems feasible, and there may be none"
    if result.confidence_set:
        return _of_a_selection(result)
    if result.best is None:
        return UNKNOWN, "a search's Pareto set can nearly always be filled in further"
    if result.low_evaluations or result.optimizer == "sweep":
        return UNKNOWN, "the order of the designs says nothing of this search's progress"
    return _of_a_search(result, result.best)


def _of_a_selection(result: Result) -> Verdict:
    if result.pcs is None:
        return POSSIBLE, "some designs have fewer than two replications"
    if result.pcs >= _SURE:
        return UNLIKELY, "the choice is very likely right already"
    return POSSIBLE, "the choice among the leading designs is not yet clear"


def _of_a_search(result: Result, winner: Estimate) -> Verdict:
    """A search has settled if it has stopped gaining, its leaders agree, and the noise is small."""
    ((name, way),) = result.objectives.items()
    sign = 1 if way == "min" else -1
    is_within = excesses(result.estimates, result.constraints) == 0
    tried = list(itertools.compress(result.estimates, is_within))  # In the order tried.
    if len(tried) < _FEWEST:
        kind = "feasible designs" if result.constraints else "designs"
        return UNKNOWN, f"too few {kind} have been tried"
    behind = sign * (np.array([each.means[name] for each in tried]) - winner.means[name])
    if not 0 < (progress := float(np.median(behind[:_FIRST]))) < math.inf:
        return UNKNOWN, "the search has found nothing better than its first designs"
    cautious = behind + _luck(tried, name)
    low, high = winner.interval(name)
    early_leader, fourth = cautious[: len(tried) // 2].argmin(), np.argpartition(cautious, 3)[3]
    signs = {
        "the second half of the search was still gaining": behind[early_leader],
        "the leading designs are still far apart": behind[fourth],
        "the noise is large beside what was gained": (high - low) / 2 if winner.n > 1 else 0.0,
    }
    unrest = sum(max(0.0, each) for each in signs.values()) / progress
    if unrest >= _UNSETTLED:
        return LIKELY, max(signs, key=signs.__getitem__)
    if unrest > _SETTLED:
        return UNKNOWN, "the search has slowed, but not settled"
    gain = words.figure(float(f"{_GAIN * progress:.2g}"))
    return f"{UNLIKELY} by more than {gain}", "the search has settled, if only locally"


def _luck(tried: list[Estimate], name: str) -> np.ndarray:
    """What the luckiest of so many designs would gain from noise alone, at each one's count."""
    counts = np.array([each.n for each in tried])
    variances = [each.stderrs[name] * each.stderrs[name] * each.n for each in tried if each.n > 1]
    pooled = np.average(variances, weights=counts[counts > 1] - 1) if variances else 0.0
    return np.asarray(np.sqrt(pooled / counts * 2 * math.log(len(tried))))
