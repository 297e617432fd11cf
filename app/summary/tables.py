"""Estimates as tables: a row for each design, or a row for each output."""

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from simcrew.results import words
from simcrew.results.estimates import Estimate
from simcrew.results.standings import outputs_of
from simcrew.summary.blocks import Cell, Column, Role, Row, Table, Tone, Variables

Label = tuple[str, Tone]

_EXTRAS = 12
_BLANK = Cell("")


def of_designs(
    estimates: Sequence[Estimate],
    wanted: Mapping[str, str],
    *,
    constrained: bool,
    title: str = "",
    label: Callable[[Estimate], Label] | None = None,
    extras: int = _EXTRAS,
) -> Table:
    """A column for each variable, objective and `wanted` output, and for a few other outputs."""

    def output(name: str, role: Role) -> tuple[Column, list[Cell]]:
        column = Column(f"{words.safe(name)} ({wanted.get(name, '95%')})", role)
        return column, [figure(each, name) for each in estimates]

    names = outputs_of(estimates)
    needed = [name for name in names if name in wanted or name in estimates[0].means]
    labels: list[Label] = [label(each) if label else ("", "plain") for each in estimates]
    columns = [
        *[(Column("", "label"), [Cell(text) for text, _ in labels])] * (label is not None),
        *variables([each.x for each in estimates]),
        (Column("n"), list(map(replications, estimates))),
        *(output(name, "figure") for name in needed),
        *[(Column("feasible"), list(map(chance, estimates)))] * constrained,
        *(output(name, "extra") for name in [n for n in names if n not in needed][:extras]),
    ]
    rows = [Row([cells[at] for _, cells in columns], tone) for at, (_, tone) in enumerate(labels)]
    return Table(title, [column for column, _ in columns], rows)


def of_outputs(
    subjects: Mapping[str, Sequence[Estimate]], names: Sequence[str], wanted: Mapping[str, str]
) -> Table:
    """A row for each of `names`. Each subject is a column, with an estimate for each row."""
    rows = [
        Row(
            [
                Cell(words.safe(name)),
                *(figure(each, name) for each in estimates),
                *[Cell(wanted.get(name, ""))] * bool(wanted),
            ]
        )
        for name, *estimates in zip(names, *subjects.values(), strict=True)
    ]
    columns = [Column("output", "label"), *(Column(f"{title} (95%)") for title in subjects)]
    return Table("", columns + [Column("wanted", "remark")] * bool(wanted), rows)


def in_full(
    title: str, x: Mapping[str, Any], tone: Tone, among: Sequence[Mapping[str, Any]] = ()
) -> Variables:
    """It has the digits that tell it from the designs that it is shown `among`."""
    pairs = zip(x, variables([x, *among]), strict=False)
    return Variables(title, [(column.title, cells[0].text) for _, (column, cells) in pairs], tone)


def variables(xs: Sequence[Mapping[str, Any]]) -> list[tuple[Column, list[Cell]]]:
    """Listed designs need not all have the same variables."""
    columns = []
    for name in dict.fromkeys(name for x in xs for name in x):
        digits = _digits([x[name] for x in xs if name in x])
        cells = [_value(x[name], digits) if name in x else _BLANK for x in xs]
        columns.append((Column(words.safe(name), "variable"), cells))
    return columns


def figure(estimate: Estimate, name: str) -> Cell:
    if name not in estimate.means and name not in estimate.outputs:
        return _BLANK
    mean = estimate.means[name] if name in estimate.means else estimate.outputs[name]
    return Cell(words.with_interval(estimate, name), *map(float, (mean, *estimate.interval(name))))


def _digits(values: Sequence[object]) -> int:
    """Six, or as many as it takes for numbers that differ to look different."""
    floats = {value for value in values if isinstance(value, float)}
    enough = (n for n in range(6, 17) if len({f"{each:.{n}g}" for each in floats}) == len(floats))
    return next(enough, 17)


def _value(value: object, digits: int) -> Cell:
    text = words.safe(words.value(value, digits))
    is_number = isinstance(value, numbers.Real) and -1e308 < value < 1e308  # type: ignore[operator]
    return Cell(text, float(value) if is_number else None)  # type: ignore[arg-type]


def replications(estimate: Estimate) -> Cell:
    failed = f" (+{estimate.failures:,} failed)" if estimate.failures else ""
    return Cell(f"{estimate.n:,}{failed}", estimate.n)


def chance(estimate: Estimate) -> Cell:
    found = estimate.feasibility
    return Cell(words.feasibility(estimate), None if math.isnan(found) else float(found))
