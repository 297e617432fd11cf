"""Several runs in one table and in shared charts."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from simcrew.base.checks import one_of
from simcrew.base.errors import InputError
from simcrew.charts import marks, scales
from simcrew.charts.marks import Band, Chart, Dots, Look, Mark, Panel, Scale
from simcrew.charts.scatter import within
from simcrew.charts.survey import settings
from simcrew.exports.about import About
from simcrew.exports.contents import Contents
from simcrew.results import words
from simcrew.results.estimates import Estimate
from simcrew.results.standings import outputs_of
from simcrew.summary import running, tables
from simcrew.summary.blocks import Block, Cell, Column, Line, Row, Table

_FRONT = 300
_OUTPUTS = 40
_OBJECTIVES = 6
_COLOURS = (*marks.COLOURS, marks.SLATE, "#a68b00")
_SHAPES = ("circle", "square", "diamond", "triangle")
_QUESTION = ("Model", "Wanted", "Variables", "Rules")
_METHOD = ("Optimizer", "Mode", "Architecture", "Seed", "Common random numbers")
_BLANK = Cell("")


@dataclass(frozen=True)
class Entrant:
    """As much of a run as is compared. `answer` is the winner, or the nearest if `is_unmet`."""

    name: str
    about: About
    is_live: bool
    outcome: dict[str, str]
    doubts: list[Line]
    objectives: dict[str, str]
    is_constrained: bool
    answer: Estimate | None
    is_unmet: bool
    front: list[Estimate]
    progress: dict[str, Panel]

    @property
    def winner(self) -> Estimate | None:
        return None if self.is_unmet else self.answer


def entrant_of(name: str, contents: Contents, about: About) -> Entrant:
    result, is_search = contents.result, contents.answer is contents.result
    answer = (result.best or result.nearest) if is_search else None
    front = result.pareto if is_search and answer is None else []
    progress = {}
    for objective in list(result.objectives)[:_OBJECTIVES]:
        with contextlib.suppress(InputError):
            chart = contents.charts.draw("progress", {"objective": objective})
            progress[objective] = chart.panels[0]
    if result.best is not None and is_search:
        kind = "a winner"
    elif front:
        kind = f"a Pareto set of {len(front):,}"
    else:
        kind = "no winner; the nearest" if answer else "none" if is_search else "differences"
    outcome = {
        "State": running.ENDINGS.get(result.stop_reason, "Ended"),
        "Evaluations": f"{len(result.evaluations) + len(result.failures):,}",
        "Time": words.span(result.metrics.elapsed) + ", virtual" * (result.mode == "emulate"),
        "Answer": kind,
    }
    said = contents.summary.sections.get("doubts", ())
    return Entrant(
        words.safe(name),
        about,
        result.stop_reason == "running",
        outcome,
        [each for each in said if isinstance(each, Line)],
        result.objectives,
        bool(result.constraints),
        answer,
        result.nearest is not None,
        front[:: -(-len(front) // _FRONT) or 1],
        progress,
    )


def blocks(runs: Sequence[Entrant]) -> Iterator[Block]:
    if apart := [key for key in _QUESTION if len({each.about.get(key) for each in runs}) > 1]:
        differ = ", ".join(apart).lower()
        yield Line(
            f"These runs were not asked the same question. They differ in: {differ}.", "doubt"
        )
    for each in runs:
        yield from (Line(f"{each.name}: {e.text}", e.tone, each.name) for e in each.doubts)
    rows = [_row(key, [Cell(each.outcome[key]) for each in runs]) for key in runs[0].outcome]
    rows += [*_figures(runs), *_variables(runs)]
    for key in ("Began", *(apart or ["Model"]), *_METHOD):
        values = [each.about.get(key, "") for each in runs]
        texts = [each if isinstance(each, str) else f"{each:%Y-%m-%d %H:%M %Z}" for each in values]
        rows.append(Row(_row(key, list(map(Cell, texts))).cells, "quiet"))
    columns = [Column("", "label"), *(Column(each.name, "remark") for each in runs)]
    note = (
        "Intervals are at 95%. A difference is that of the two answers' means, and its interval "
        "joins theirs as if the runs were independent. For a paired test, compare the designs."
    )
    yield Table("", columns, rows, note * any(each.answer for each in runs))


def menu(runs: Sequence[Entrant]) -> list[dict[str, Any]]:
    """As that of `Charts`."""
    return [
        {
            "name": name,
            "title": title,
            "slow": False,
            "choices": [
                {"name": key, "options": options, "default": options[at]}
                for at, key in enumerate(keys)
            ],
        }
        for name, (title, _, keys, options) in _offered(runs).items()
    ]


def draw(runs: Sequence[Entrant], name: str, choices: Mapping[str, str]) -> Chart:
    offered = _offered(runs)
    title, make, keys, options = offered[one_of("chart", name, offered)]
    chosen = (one_of(key, choices.get(key, options[at]), options) for at, key in enumerate(keys))
    panel, note = make(runs, *chosen)
    return Chart(title, [panel], [note])


def _row(label: str, cells: Sequence[Cell]) -> Row:
    return Row([Cell(label), *cells])


def _figures(runs: Sequence[Entrant]) -> Iterator[Row]:
    def each(cell: Callable[[Estimate], Cell]) -> list[Cell]:
        return [cell(run.answer) if run.answer else _BLANK for run in runs]

    if not (answers := [run.answer for run in runs if run.answer]):
        return
    first = runs[0].winner
    for name in outputs_of(answers)[:_OUTPUTS]:
        yield _row(words.safe(name), each(lambda answer: tables.figure(answer, name)))  # noqa: B023
        if first is not None and name in first.means:
            gaps = [_difference(run.winner, first, name) for run in runs[1:]]
            if any(gap.text for gap in gaps):
                yield _row(f"{words.safe(name)}, less the first's", [_BLANK, *gaps])
    yield _row("Replications", each(tables.replications))
    if any(run.is_constrained for run in runs):
        chances = zip(runs, each(tables.chance), strict=True)
        yield _row("Feasible", [cell if run.is_constrained else _BLANK for run, cell in chances])


def _difference(winner: Estimate | None, first: Estimate, name: str) -> Cell:
    if winner is None or name not in winner.means:
        return _BLANK
    gap = winner.means[name] - first.means[name]
    (low, high), (least, most) = winner.interval(name), first.interval(name)
    below = math.hypot(winner.means[name] - low, most - first.means[name])
    above = math.hypot(high - winner.means[name], first.means[name] - least)
    if not math.isfinite(below + above):
        return Cell(f"{gap:+.4g}, with too few replications for an interval")
    if not below + above:
        return Cell(f"{gap:+.7g}")
    ends = f"{words.figure(gap - below)} to {words.figure(gap + above)}"
    verdict = "lower" if gap + above < 0 else "higher" if gap - below > 0 else "may be noise"
    return Cell(f"{'+' * (gap > 0)}{words.figure(gap)} ({ends}), {verdict}")


def _variables(runs: Sequence[Entrant]) -> Iterator[Row]:
    for column, cells in tables.variables([run.answer.x if run.answer else {} for run in runs]):
        yield Row(_row(column.title, cells).cells, "good")


_Offer = tuple[str, Callable[..., tuple[Panel, str]], Sequence[str], list[str]]


def _offered(runs: Sequence[Entrant]) -> dict[str, _Offer]:
    """Each chart's title, its maker, the names of its choices, and their options."""
    outputs = outputs_of(run.answer for run in runs if run.answer)
    followed = list(dict.fromkeys(name for run in runs for name in run.progress))
    traded = list(dict.fromkeys(name for run in runs if run.front for name in run.objectives))
    every: dict[str, _Offer] = {
        "fronts": ("The Pareto sets", _fronts, ("x", "y"), traded),
        "answers": ("The answers", _answers, ("output",), outputs),
        "progress": ("Progress", _progress, ("objective",), followed),
    }
    return {name: offer for name, offer in every.items() if offer[-1]}


def _look(runs: Sequence[Entrant], at: int, size: float) -> Look:
    return Look(runs[at].name, _COLOURS[at], _SHAPES[at % len(_SHAPES)], size)


def _hover(run: Entrant, estimate: Estimate, *names: str) -> list[str]:
    figures = (f"{name}: {words.with_interval(estimate, name)}" for name in names)
    return [run.name, *figures, words.counted(estimate.n, "replication"), *settings(estimate.x)]


def _spanning(title: str, estimates: Sequence[Estimate], name: str) -> Scale:
    """The intervals of a few replications may be wide enough to flatten the rest."""
    cells = [(tables.figure(each, name), each.n) for each in estimates]
    ends = [end for cell, n in cells if n >= 5 for end in (cell.low, cell.high)]
    return scales.spanning(
        title, [v for v in [*ends, *(c.value for c, _ in cells)] if v is not None]
    )


def _answers(runs: Sequence[Entrant], name: str) -> tuple[Panel, str]:
    having = {
        at: (run.answer, mean)
        for at, run in enumerate(runs)
        if run.answer and (mean := tables.figure(run.answer, name).value) is not None
    }
    across = _spanning(name, [each for each, _ in having.values()], name)
    dots = []
    for at, (each, mean) in having.items():
        look = _look(runs, at, 9)._replace(
            label="", shape="cross" if runs[at].is_unmet else "circle"
        )
        ends = within(across, *each.interval(name))
        dots.append(Dots(look, [mean], [at], [_hover(runs[at], each, name)], [ends]))
    note = "Bars are 95% intervals."
    note += " A cross is not shown feasible." * any(run.is_unmet for run in runs)
    return Panel(across, scales.rows([run.name for run in runs]), dots, max(6, len(runs))), note


def _fronts(runs: Sequence[Entrant], x: str, y: str) -> tuple[Panel, str]:
    having = {at: run for at, run in enumerate(runs) if run.front and {x, y} <= set(run.objectives)}
    if not having:
        raise InputError(f"no run has both {x!r} and {y!r} among its objectives")
    every = [each for run in having.values() for each in run.front]
    across, up = (_spanning(name, every, name) for name in (x, y))
    dots = [
        Dots(
            _look(runs, at, 7),
            [each.means[x] for each in run.front],
            [each.means[y] for each in run.front],
            hover=[_hover(run, each, x, y) for each in run.front],
            across=[within(across, *each.interval(x)) for each in run.front],
            up=[within(up, *each.interval(y)) for each in run.front],
        )
        for at, run in having.items()
    ]
    return Panel(across, up, dots), f"Up to {_FRONT} designs of each, with 95% intervals."


def _progress(runs: Sequence[Entrant], name: str) -> tuple[Panel, str]:
    panels = {at: run.progress[name] for at, run in enumerate(runs) if name in run.progress}
    drawn: list[Mark] = []
    for at, panel in panels.items():
        look = _look(runs, at, 2)._replace(shape="solid")
        for mark in panel.marks:
            if isinstance(mark, Band):
                drawn.append(dataclasses.replace(mark, look=look._replace(label="", opacity=0.15)))
            elif isinstance(mark, marks.Line):
                hover = [[look.label, *lines] for lines in mark.hover]
                drawn.append(dataclasses.replace(mark, look=look, hover=hover))

    def joined(axes: list[Scale]) -> Scale:
        low, high = min(each.low for each in axes), max(each.high for each in axes)
        return dataclasses.replace(axes[0], low=low, high=high, log=all(e.log for e in axes))

    across, up = joined([p.x for p in panels.values()]), joined([p.y for p in panels.values()])
    note = "The design that led each run at the time, with an approximate 95% interval."
    if lacking := [run.name for at, run in enumerate(runs) if at not in panels]:
        note += f" There is no line for {', '.join(lacking)}: it takes a winner in this objective."
    return Panel(across, up, drawn), note
