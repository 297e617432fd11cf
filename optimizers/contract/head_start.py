"""What a search begins with: results from before, and designs to try first."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from simcrew.base.errors import InputError
from simcrew.optimizers.contract.optimizer import Optimizer
from simcrew.optimizers.contract.search import Search
from simcrew.optimizers.problem.domains import Point
from simcrew.optimizers.problem.problem import Noiseless
from simcrew.optimizers.statistics.design import Design

_SHARE = 0.05  # Of the budget, for all the designs of `start` together.
_MOST, _USUAL = 30, 10  # Replications of each.


class Known(NamedTuple):
    """An evaluation that was made before this search. A failure has no `outputs`.

    One that is `owned` was made by this same run, and so counts toward its budget.
    """

    point: Point
    replication: int
    outputs: Mapping[str, float] | None
    owned: bool = False
    low: bool = False


def count_prior_failure(design: Design) -> bool:
    """After the prior's successes. False if there were none, and so no mean for it to bias.

    The model may have been mended since, so it drops no design, and leaves such a one untried.
    """
    design.failures += design.n > 0
    return design.n > 0


def entered(search: Search, start: Sequence[Mapping[str, Any]]) -> list[Design]:
    designs = []
    for position, x in enumerate(start):
        try:
            designs.append(search.design(x))
        except InputError as error:
            raise InputError(f"start[{position}] cannot be used: {error}") from None
    return list(dict.fromkeys(designs))


def opening(search: Search, optimizer: Optimizer) -> deque[Design]:
    """The evaluations of `search.start` that come before any of the optimizer's, round by round.

    They are enough to measure the winner's gain by.
    """
    start, budget = search.start, search.budget
    if not start or not optimizer._inherits:
        return deque()
    if budget is not None and budget < len(start):
        raise InputError(f"budget={budget:,} is below the {len(start):,} designs of start")
    each = _USUAL if budget is None else min(_MOST, int(_SHARE * budget / len(start)))
    first = max(each, 2 if (budget or _USUAL) > 4 * len(start) else 1)
    if (
        optimizer._covers
        or getattr(optimizer, "noisy", None) is False
        or isinstance(search.problem, Noiseless)
    ):
        each = first = 1
    wanted = dict.fromkeys(start, max(1, each)) | {start[0]: first}
    rounds = ((design, turn) for turn in range(first) for design in start)
    return deque(d for d, turn in rounds if d.n + d.failures <= turn < wanted[d])
