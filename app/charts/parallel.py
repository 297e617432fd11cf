"""Parallel coordinates. The axes lie level, one above another, so that forty fit on a phone."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from simcrew.charts import scales
from simcrew.charts.marks import (
    BLUE,
    ORANGE,
    SKY,
    SLATE,
    Chart,
    Dots,
    Labels,
    Line,
    Look,
    Mark,
    Panel,
    Scale,
    shortened,
)
from simcrew.charts.scales import Variable
from simcrew.charts.scatter import Cloud, left_out, within
from simcrew.charts.survey import (
    BEYOND,
    NEAREST,
    SELECTED,
    START,
    UNSURE,
    WINNER,
    Names,
    Survey,
    first_few,
)
from simcrew.optimizers.statistics.allocation import Array
from simcrew.results import words

_LINES = 150
_VARIABLES, _OUTPUTS = 60, 6
_NAMED = 6  # Choices along an axis.


class _Axis(NamedTuple):
    """`places` are from 0 to 1, for each design drawn. `ticks` has texts by place."""

    name: str
    places: Array
    texts: list[str]
    ticks: dict[float, str]


def parallel(survey: Survey, output: str | None = None, variables: Names = None) -> Chart:
    result, name, chosen = survey.result, survey.output(output), survey.chosen(variables)
    outputs = list(dict.fromkeys([name, *result.objectives, *result.constraints]))[:_OUTPUTS]
    cloud = Cloud(survey, outputs, 1, _LINES)
    axes = [_of_output(survey, cloud, each) for each in outputs]
    axes += [_of_variable(survey, cloud, each) for each in chosen[:_VARIABLES]]
    rows = range(len(axes))
    marks: list[Mark] = []
    for look, wanted in _groups(survey, cloud, name):
        if len(lines := np.flatnonzero(wanted)):
            xs = [x for at in lines for x in (*(float(axis.places[at]) for axis in axes), math.nan)]
            hover = [
                list(dict.fromkeys([axis.texts[at], axes[0].texts[at]])) if axis else []
                for at in lines
                for axis in (*axes, None)
            ]
            marks.append(Line(look, xs, [*rows, math.nan] * len(lines), hover))
    for row, each in enumerate(outputs):
        marks += _about(survey, cloud, each, row)
    for side in ("ne", "nw"):
        ticks = [
            (x, row, text)
            for row in rows
            for x, text in axes[row].ticks.items()
            if (x > 0.85) == (side == "nw")
        ]
        if ticks:
            across, down, texts = zip(*ticks, strict=True)
            marks.append(Labels(across, down, texts, side))
    up = scales.rows([axis.name for axis in axes])
    panel = Panel(
        Scale("", -0.01, 1.01, ticks={}), up, marks, min(2 * len(axes) + 2, len(axes) + 8)
    )
    notes = ["A line is a design, at its means. Bars are the 95% intervals of the marked ones."]
    if (survey.roles[cloud.shown] == UNSURE).any():
        notes.append("Some that are within the limits, the best too, are not yet shown feasible.")
    notes += cloud.notes(intervals=False) + first_few("variables", chosen, _VARIABLES)
    return Chart(f"The variables together, by {name}", [panel], notes + left_out(survey, variables))


def _groups(survey: Survey, cloud: Cloud, name: str) -> Iterator[tuple[Look, Any]]:
    """In the order to draw them. One whose means break a limit is never among the best."""
    losses, beyond = survey.sign(name) * survey.means(name), survey.roles == BEYOND
    sound = losses[~beyond & np.isfinite(losses)]
    tenth, third = np.quantile(sound, [0.1, 1 / 3]) if len(sound) else (0, 0)
    shown = cloud.shown
    losses, doubted, roles = losses[shown], beyond[shown], survey.roles[shown]
    plain, way = (
        ~doubted & (roles < START),
        "best" if name in survey.result.objectives else "lowest",
    )
    yield Look("beyond a limit", ORANGE, "solid", 0.8, 0.35), doubted & (roles < START)
    yield Look("others", SLATE, "solid", 0.8, 0.35), plain & (losses > third)
    yield Look(f"{way} third", SKY, "solid", 1, 0.6), plain & (losses > tenth) & (losses <= third)
    yield Look(f"{way} tenth", BLUE, "solid", 1.2, 0.7), plain & (losses <= tenth)
    for role in (SELECTED, START, NEAREST, WINNER):
        look = survey.look(role)._replace(shape="dash" if role == START else "solid", size=2.5)
        if role == SELECTED:  # Dozens would hide all else.
            look = look._replace(size=1.2, opacity=1 if (roles == role).sum() <= 10 else 0.5)
        yield look, roles == role


def _about(survey: Survey, cloud: Cloud, name: str, row: int) -> Iterator[Mark]:
    """An output's limits, and the intervals of the answer and the start."""
    scale = cloud.scales[name]
    for rule in survey.rules(name):
        at = _shares(scale, [rule.at] * 2).tolist()
        yield Line(rule.look._replace(shape="solid", size=2.5), at, (row - 0.3, row + 0.3))
    for role in (START, NEAREST, WINNER):
        for place in np.flatnonzero(survey.roles == role):
            if np.isfinite(mean := survey.means(name)[place]):
                low, high = _shares(scale, within(scale, *survey.estimates[place].interval(name)))
                look = survey.look(role)._replace(label="", shape="circle", size=7)
                yield Dots(
                    look,
                    _shares(scale, [mean]).tolist(),
                    [row],
                    [survey.hover(int(place), [name])],
                    [(low, high)],
                )


def _of_output(survey: Survey, cloud: Cloud, name: str) -> _Axis:
    scale, means = cloud.scales[name], survey.means(name)[cloud.shown]
    texts = [
        f"{shortened(name, 30)}: {words.with_interval(survey.estimates[at], name)}, "
        f"n = {survey.counts[at]:,}"
        for at in cloud.shown
    ]
    seen = means[(means >= scale.low) & (means <= scale.high)].tolist() or [scale.low]
    ticks = _ends(scale, min(seen), max(seen))
    if len(seen) < len(means):
        ticks = {
            at: text
            + " or beyond"
            * bool((means > scale.high).any() if at > 0.5 else (means < scale.low).any())
            for at, text in ticks.items()
        }
    return _Axis(_label(name, scale), _shares(scale, means), texts, ticks)


def _of_variable(survey: Survey, cloud: Cloud, variable: Variable) -> _Axis:
    xs, name, scale = [survey.estimates[at].x for at in cloud.shown], variable.name, variable.scale
    texts = [f"{shortened(name, 30)} = {shortened(words.value(x.get(name)), 30)}" for x in xs]
    if scale.ticks is None:
        (values,) = (
            variable.data[key] for key in ("int", "float", "choice") if key in variable.data
        )
        scale = Scale(name, float(min(values)), float(max(values)), scale.log)
        ticks = _ends(scale, scale.low, scale.high)
    else:
        named = list(scale.ticks.items())[:: -(-len(scale.ticks) // _NAMED)]
        scale = Scale(name, 0, len(variable.levels) - 1)
        ticks = {at / scale.high: shortened(text, 30 // len(named) + 2) for at, text in named}
    return _Axis(_label(name, scale), _shares(scale, variable.places(xs)), texts, ticks)


def _label(name: str, scale: Scale) -> str:
    return shortened(name, 16) + " (log)" if scale.log else shortened(name, 40)


def _ends(scale: Scale, low: float, high: float) -> dict[float, str]:
    """With as many digits as tell them apart."""
    texts = [words.figure(low), words.figure(high)]
    texts = [f"{low:.12g}", f"{high:.12g}"] if texts[0] == texts[1] else texts
    return dict(zip(_shares(scale, [low, high]).tolist(), texts, strict=True))


def _shares(scale: Scale, values: Sequence[float] | Array) -> Array:
    turn = np.log if scale.log else np.asarray
    low, high = turn([scale.low, scale.high])
    return np.asarray((turn(np.clip(values, scale.low, scale.high)) - low) / (high - low))
