"""Which designs have shown that they meet the constraints, and which comes nearest."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from simcrew.optimizers.statistics.allocation import Array
from simcrew.optimizers.statistics.design import Design
from simcrew.optimizers.statistics.limits import chances

_HOPELESS, _SURE = 0.01, 0.9999  # A design between these is one that luck could let through.
_HANDFUL = 10
# Rivals count so many times over: each is looked at again and again, and the further out in the
# tail, the more an estimate of skew falls short.
_CAUTION = 3


def is_constrained(designs: Sequence[Design]) -> bool:
    return bool(designs and designs[0]._goals.limits)


def chances_of(designs: Sequence[Design], *, hopeful: bool = False) -> Array:
    """Of constrained designs: a row for each, and a column for each limit."""
    moments = [cast(Any, design).moments for design in designs]
    return chances(designs[0]._goals, [design.n for design in designs], moments, hopeful=hopeful)


def qualified(designs: Sequence[Design]) -> list[Design]:
    """Those that may win. With no constraints, that is all."""
    if not is_constrained(designs):
        return list(designs)
    return [design for design, passes in zip(designs, verdicts(designs)[0], strict=True) if passes]


def verdicts(
    designs: Sequence[Design], to_come: int = 0, strictness: float = 1
) -> tuple[NDArray[np.bool_], float]:
    """Which have shown that they are feasible; and the weight of those that are in doubt.

    Of many designs just beyond a limit, one will look within it, and being cheap it would win. So
    the risk that `confidence` allows is shared among all that are in doubt.
    """
    each = chances_of(designs)
    joint, counts = each.prod(axis=1), np.array([design.n for design in designs], dtype=float)
    doubtful = (joint > _HOPELESS) & (joint < _SURE) & (counts > 1)
    in_doubt = float(_weights(counts[doubtful]).sum())
    shares = np.full(len(counts), 1 / strictness)
    shares[doubtful] *= risk_shares(counts[doubtful], counts[doubtful], in_doubt, to_come)
    risks = np.array([1 - limit.confidence for _, limit in designs[0]._goals.limits])
    passed = (1 - each <= risks * shares[:, None]).all(axis=1) & (1 - joint <= risks.max() * shares)
    return passed & ((counts > 1) | (joint == 1)), in_doubt


def risk_shares(counts: Array, totals: Array, in_doubt: float, to_come: Array | int) -> Array:
    """Of designs with `counts` replications, once they have `totals` and others have `to_come`."""
    own = _weights(totals)
    others = np.maximum(in_doubt - _weights(counts), 0) + own * np.sqrt(to_come / totals)
    return np.asarray(own / (own + _CAUTION * others))


def _weights(counts: Array) -> Array:
    """A design with a handful of replications has no chance, and needs no share.

    Beyond that all weigh much the same, since it is the lucky that get replicated.
    """
    return np.asarray((counts / (counts + _HANDFUL)) ** 3)


def nearest(designs: Sequence[Design]) -> Design | None:
    """Of constrained designs with results: the likeliest to be feasible, or the least far out."""
    if not designs:
        return None
    designs = [design for design in designs if design.n > 1] or designs
    goals = designs[0]._goals
    means = np.array([list(design.outputs.values()) for design in designs])
    excesses = goals.excesses(means)
    if (within := (excesses <= 0).all(axis=1)).any():
        return designs[int(np.where(within, chances_of(designs).prod(axis=1), -1).argmax())]
    limits = np.abs([limit.limit for _, limit in goals.limits])
    units = np.where(limits > 0, limits, np.abs(excesses).mean(axis=0) + 1e-300)
    return designs[int((np.maximum(excesses, 0) / units).sum(axis=1).argmin())]
