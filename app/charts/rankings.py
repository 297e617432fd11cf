"""Charts with a row for each item: the leading designs, differences, and variables' shares."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simcrew.base.checks import instance, whole
from simcrew.base.errors import InputError
from simcrew.charts import scales
from simcrew.charts.marks import (
    BLUE,
    GREEN,
    NAME,
    ORANGE,
    RED,
    SLATE,
    Bars,
    Chart,
    Dots,
    Labels,
    Look,
    Mark,
    Panel,
    Rule,
    Scale,
    shortened,
)
from simcrew.charts.scatter import within
from simcrew.charts.survey import SELECTED, Names, Survey, first_few, picked, settings
from simcrew.comparison.differences import Comparison, Difference, label, verdict
from simcrew.optimizers.problem.values import handle
from simcrew.results import words
from simcrew.results.estimates import Estimate
from simcrew.results.result import Result
from simcrew.results.standings import DOUBTED, Standings, aims
from simcrew.summary import tables

_OUTPUTS = 4
_LABEL = 60  # Characters.
_ROWS, _SHARES = 40, 15
_PANELS = 6


def estimates(survey: Survey, objective: str | None = None, most: int = 25) -> Chart:
    result, name = survey.result, survey.objective(objective)
    standings = survey.reading.standings if name == survey.output(None) else Standings(result, name)
    shown = standings.leading(whole("most", most, 1, 200))
    chosen = set(map(id, result.selected))
    kind = "winner" if result.best and len(chosen) == 1 else survey.look(SELECTED).label

    def look_of(each: Estimate) -> Look:
        if id(each) in chosen:
            return Look(kind, GREEN, size=7)
        if standings.doubts(each):
            return Look(DOUBTED, ORANGE, size=7)
        if each in survey.reading.rivals:
            return Look("not ruled out", BLUE, size=7)
        if each.n < 2 and not survey.is_exact:
            return Look("one replication", SLATE, "ring", 7)
        return Look("ruled out" if result.confidence_set else "others", SLATE, size=7)

    looks, wanted = list(map(look_of, shown)), aims(result.constraints, result.targets)
    names = list(dict.fromkeys([name, *result.objectives, *wanted]))[:_OUTPUTS]
    xs, places = [each.x for each in shown], survey.reading.standings.places(shown)
    up = _designs(xs, list(map(words.design, xs)), "place among the designs", places)
    hover = [survey.hover(at, names) for at in survey.find(shown)]
    panels = []
    for output in names:
        figures = [(float(each._figures(output)[0]), *each.interval(output)) for each in shown]
        rules = survey.rules(output, upright=True)
        panels.append(_intervals(survey.title(output), up, figures, looks, hover, rules))
    counts = [each.n for each in shown]
    marks: list[Mark] = [
        Bars(look, [counts[row] for row in rows], rows, [hover[row] for row in rows])
        for look, rows in _grouped(looks).items()
    ]
    marks.append(Labels(counts, range(len(shown)), [f"{count:,}" for count in counts]))
    across = Scale("replications", 0, 1.35 * max(counts), whole=True)
    panels.append(Panel(across, up, marks, len(shown), 0.5))
    return Chart(_title(result, len(shown)), panels, ["Bars about the means are 95% intervals."])


def differences(comparison: Comparison, outputs: Names = None) -> Chart:
    result = instance("comparison", comparison, Comparison).result
    if not (known := compared(comparison)):
        raise InputError("there is nothing to plot: no design has a pair with the first")
    names, panels, notes = picked("output", outputs, known), [], [verdict(comparison)]
    others = dict.fromkeys(handle(each.x) for each in comparison.differences)
    numbers = {key: number for number, key in enumerate(others, 2)}
    for name in names[:_PANELS]:
        every = [each for each in comparison.differences if each.output == name]
        shown = every[:_ROWS]
        xs = [each.x for each in shown]
        labels = [label(x, comparison.first) for x in xs]
        up = _designs(xs, labels, "design", [numbers[handle(x)] for x in xs], [comparison.first])
        figures = [(each.mean, each.low, each.high) for each in shown]
        looks = [_verdict(each, result.objectives.get(name)) for each in shown]
        hover = [_described(each, comparison.first) for each in shown]
        zero = Rule(Look("", SLATE, "solid", 1.5), 0.0, upright=True)
        panels.append(
            _intervals(f"difference in {shortened(name, 40)}", up, figures, looks, hover, [zero])
        )
    if len(every) > _ROWS:
        notes.append(f"These are the first {_ROWS} of {len(every):,} designs.")
    if result.constraints:
        notes.append("A design that is better here may still break a constraint.")
    if result.failures:
        notes.append(
            f"Pairs with a failure are left out; {len(result.failures):,} evaluations failed."
        )
    title = f"Each design less the first, {words.design(comparison.first, room=_LABEL)}"
    return Chart(title, panels, notes + first_few("outputs", names, _PANELS))


def compared(comparison: Comparison) -> list[str]:
    """The outputs that have a pair."""
    return list(dict.fromkeys(each.output for each in comparison.differences if each.n))


def importance(survey: Survey, output: str | None = None) -> Chart:
    found = survey.result._shares(survey.output(output))
    names, shares = list(found.shares)[:_SHARES], list(found.shares.values())[:_SHARES]
    error, rows = found.error, range(len(names))
    ends = [(max(0.0, share - error), min(1.0, share + error)) for share in shares]
    hover = [
        [shortened(variable, _LABEL), f"{share:.1%} of the variation, give or take {error:.1%}"]
        for variable, share in zip(names, shares, strict=True)
    ]
    percents, spans = [100 * share for share in shares], [(100 * a, 100 * b) for a, b in ends]
    marks: list[Mark] = [
        Bars(Look("", BLUE, opacity=0.8), percents, rows, hover),
        Dots(Look("", SLATE, size=4), percents, rows, hover, across=spans),
        Labels([high for _, high in spans], rows, [f"{share:.0%}" for share in shares]),
    ]
    across = Scale("share of the variation (%)", 0, 1.15 * spans[0][1])
    panel = Panel(
        across, scales.rows([shortened(each, _LABEL) for each in names]), marks, len(names)
    )
    notes = [
        *found.cautions,
        "Shares are over the whole space, by a fitted model. Whiskers show about how far the least "
        "certain may be off.",
    ]
    if len(found.shares) > _SHARES:
        notes.append(f"These are the largest {_SHARES} of {len(found.shares):,}.")
    return Chart(found.heading, [panel], notes)


def _intervals(
    title: str,
    up: Scale,
    figures: Sequence[tuple[float, float, float]],
    looks: Sequence[Look],
    hover: Sequence[Sequence[str]],
    rules: Sequence[Rule],
) -> Panel:
    """`figures` has each row's mean and interval. A few very wide ones do not set the scale."""
    means = [mean for mean, _, _ in figures if math.isfinite(mean)] + [each.at for each in rules]
    widths = [high - low for _, low, high in figures if math.isfinite(high - low)]
    spare = max(max(means) - min(means), 2 * float(np.median(widths or [0]))) or math.inf
    ends = [
        min(max(end, min(means) - spare), max(means) + spare)
        for _, *interval in figures
        for end in interval
        if math.isfinite(end)
    ]
    across, marks = scales.spanning(title, means + ends), list[Mark]()
    for look, rows in _grouped(looks).items():
        xs, spans = (
            [figures[row][0] for row in rows],
            [within(across, *figures[row][1:]) for row in rows],
        )
        marks.append(Dots(look, xs, rows, [hover[row] for row in rows], across=spans))
    return Panel(across, up, [*marks, *rules], len(figures))


def _grouped(looks: Sequence[Look]) -> dict[Look, list[int]]:
    return {look: [row for row, each in enumerate(looks) if each == look] for look in looks}


def _designs(
    xs: Sequence[Mapping[str, Any]],
    names: Sequence[str],
    title: str,
    numbers: Sequence[int],
    beside: Sequence[Mapping[str, Any]] = (),
) -> Scale:
    """Rows by name. If any is long they go by number, with a column for each variable.

    Those in which they differ come first. With a design `beside` them, there are only those.
    """
    if max(map(len, names)) <= NAME and len(set(names)) == len(names):
        return scales.rows(names)
    every = [
        [column.title, *(cell.text for cell in cells)]
        for column, cells in tables.variables([*xs, *beside])
    ]
    every.sort(key=lambda texts: len(set(texts[1:])) < 2)
    apart = [texts for texts in every if not beside or len(set(texts[1:])) > 1] or every
    columns = [[shortened(text, 2 * NAME) for text in texts[: 1 + len(xs)]] for texts in apart]
    rows = scales.rows([f"#{number:,}" for number in numbers])
    return dataclasses.replace(rows, title=title, columns=columns)


def _title(result: Result, shown: int) -> str:
    count = words.counted(len(result.estimates), "design")
    title = f"{result.optimizer}: {f'{shown} of ' if shown < len(result.estimates) else ''}{count}"
    if result.nearest is not None:
        return f"{title}; none is shown feasible, and the first is the nearest"
    if result.pcs is None:
        return title
    return f"{title}; estimated {words.chance(result.pcs, result.delta)}"


def _verdict(each: Difference, way: str | None) -> Look:
    if each.n < 2:
        return Look("too few pairs", SLATE, "ring", 7)
    if each.low <= 0 <= each.high:
        return Look("no clear difference", SLATE, size=7)
    if way is None:
        return Look("differs", BLUE, size=7)
    is_better = (each.low > 0) == (way == "max")
    return Look("better", GREEN, size=7) if is_better else Look("worse", RED, "square", 7)


def _described(each: Difference, first: Mapping[str, Any]) -> list[str]:
    interval = f" ({each.low:+.4g} to {each.high:+.4g})" * math.isfinite(each.high - each.low)
    apart = [name for name, value in each.x.items() if handle(value) != handle(first.get(name))]
    figure = f"{shortened(each.output, 30)}: {each.mean:+.4g}{interval}"
    return [figure, words.counted(each.n, "pair"), *settings(each.x, apart)]
