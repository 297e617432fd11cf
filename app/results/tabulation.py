"""Estimates as tables of text."""

from collections.abc import Mapping, Sequence

from simcrew.results import words
from simcrew.results.estimates import Estimate
from simcrew.results.standings import outputs_of

Cells = list[list[str]]  # Rows, of which the first has the titles.

_GAP = 2
# Characters kept for a long design: beside outputs with a limit or a target, and beside others.
_LEAST, _ENOUGH = 18, 40
_NAME = 24


def of_designs(
    estimates: Sequence[Estimate],
    wanted: Mapping[str, str],
    *,
    constrained: bool,
    width: int,
    heading: str = "design",
    sign: str = "±",
) -> Cells:
    """Their replications, their objectives, and as many other outputs as fit in `width`."""

    def column(name: str) -> list[str]:
        title = f"{words.safe(name)[:_NAME]} ({wanted.get(name, '95%')})"
        return [title, *(words.with_interval(each, name, sign) for each in estimates)]

    names, count = outputs_of(estimates), len(estimates[0].means)
    designs = [heading, *(words.design(each.x) for each in estimates)]
    first = [["n", *map(_replications, estimates)], *map(column, names[:count])]
    chances = [["feasible", *map(words.feasibility, estimates)]] * constrained
    width -= sum(map(_width, first + chances))
    others: list[list[str]] = []
    for name in names[count:]:
        kept = _LEAST if name in wanted else _ENOUGH
        if (width := width - _width(cells := column(name))) < min(kept, _width(designs)):
            break
        (first if name in wanted else others).append(cells)
    return list(map(list, zip(designs, *first, *chances, *others, strict=True)))


def _replications(estimate: Estimate) -> str:
    return f"{estimate.n:,}" + (f" (+{estimate.failures:,} failed)" if estimate.failures else "")


def _width(cells: Sequence[str]) -> int:
    return max(map(len, cells)) + _GAP
