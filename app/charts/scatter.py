"""Charts with a dot for each design: by variable, against a limit, and among the objectives."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from simcrew.base.errors import InputError
from simcrew.charts import scales
from simcrew.charts.marks import GREEN, RED, SLATE, Chart, Dots, Line, Look, Mark, Panel, Scale
from simcrew.charts.scales import Variable
from simcrew.charts.survey import (
    SELECTED,
    START,
    Names,
    Places,
    Survey,
    first_few,
    picked,
    settings,
)
from simcrew.optimizers.statistics.allocation import Array
from simcrew.results import words
from simcrew.results.standings import aims

_DOTS = 3000  # In a chart, unless that leaves a panel fewer than `_FEWEST`.
_FEWEST, _MOST = 300, 1500
_BARS = 80  # Intervals in a panel. More would hide the dots.
_BOLD = 3  # Intervals of one look. More are drawn faintly.
_PANELS = 12
_FAILED = Look("failed", RED, "cross", 6)
_OUTSIDE = Look("off the scale", SLATE, "triangle", 7)

Ends = list[tuple[float, float]]


def slices(survey: Survey, output: str | None = None, variables: Names = None) -> Chart:
    name, chosen = survey.output(output), survey.chosen(variables)
    most = _PANELS if variables is None else 5 * _PANELS
    cloud = Cloud(survey, [name], min(most, len(chosen)))
    panels = [cloud.panel(each, name) for each in chosen[:most]]
    notes = cloud.notes() + first_few("variables", chosen, most) + left_out(survey, variables)
    if len(survey.variables) + len(survey.permutations) > 1:
        notes.append("The other variables differ from dot to dot too.")
    return Chart(
        f"{name} by {chosen[0].name if len(chosen) == 1 else 'each variable'}", panels, notes
    )


def constraints(survey: Survey, outputs: Names = None, objective: str | None = None) -> Chart:
    result, name = survey.result, survey.objective(objective)
    if not (wanted := aims(result.constraints, result.targets)):
        raise InputError("this run has no constraint and no target to plot")
    names = picked("limited output", outputs, dict.fromkeys([*result.constraints, *wanted]))
    cloud = Cloud(survey, [name, *names[:_PANELS]], len(names[:_PANELS]))
    panels = [cloud.panel(each, name) for each in names[:_PANELS]]
    notes = cloud.notes() + first_few("outputs", names, _PANELS)
    if len(result.constraints) > 1:
        notes.append("A design may be within one limit and beyond another.")
    return Chart(
        f"{name} against the {'limits' if result.constraints else 'targets'}", panels, notes
    )


def pareto(survey: Survey, objectives: Names = None) -> Chart:
    every = survey.result.objectives
    if len(names := picked("objective", objectives, every)) < 2:
        raise InputError("a Pareto plot needs several objectives, and a design with an estimate")
    pairs = list(itertools.combinations(names[:3], 2))
    cloud = Cloud(survey, names[:3], len(pairs))
    panels = [
        cloud.panel(x, y, *([_staircase(cloud, x, y)] if len(every) == 2 else [])) for x, y in pairs
    ]
    notes = cloud.notes() + first_few("objectives", names, 3)
    if len(every) > 2:
        notes.append("A design that looks beaten in one pair is in the set for another objective.")
    count = words.counted(len(survey.result.pareto), "design")
    return Chart(f"The Pareto set: {count} of {len(survey.estimates):,}", panels, notes)


def left_out(survey: Survey, variables: Names) -> list[str]:
    names = ", ".join(survey.permutations[:5]) if variables is None else ""
    return [f"A permutation cannot stand along an axis, so {names} is left out."] * bool(names)


class Cloud:
    """The designs to draw, the same in every panel, and the scales of some outputs."""

    def __init__(
        self, survey: Survey, outputs: Sequence[str], panels: int, most: int = _MOST
    ) -> None:
        self._survey, self._outputs = survey, outputs
        having: Any = np.isfinite([survey.means(name) for name in outputs]).all(axis=0)
        self._count = int(having.sum())
        if not self._count:
            raise InputError(f"there is nothing to plot: no design has a mean of {outputs[0]!r}")
        self.shown = survey.sample(min(most, max(_FEWEST, _DOTS // panels)), having)
        replicated = self.shown[survey.counts[self.shown] > 1]
        order = np.lexsort(
            (-survey.counts[replicated], -np.maximum(survey.roles[replicated], START - 1))
        )
        self._barred, self._unbarred = set(replicated[order[:_BARS]].tolist()), len(order) > _BARS
        self.scales = {name: self._scale(name) for name in outputs}
        self._failed = _failed(survey)
        self._outside = False

    def panel(self, x: str | Variable, y: str | Variable, *under: Mark) -> Panel:
        """Each axis is an output's name, or a variable."""
        survey, marks = self._survey, list(under)
        for axis, upright in ((x, True), (y, False)):
            marks += survey.rules(axis, upright) if isinstance(axis, str) else []
        (across, xs, out_x), (up, ys, out_y) = self._along(x), self._along(y)
        outside, roles = out_x | out_y, survey.roles[self.shown]
        first = [each.name for each in (x, y) if isinstance(each, Variable)]
        outputs = [each for each in (y, x) if isinstance(each, str)] or self._outputs[:1]
        groups = [(_OUTSIDE, outside)]
        groups += [(survey.look(role), (roles == role) & ~outside) for role in np.unique(roles)]
        self._outside |= bool(outside.any())
        marks += self._failures(x, y, up)
        for look, wanted in groups:
            if len(places := self.shown[wanted]):
                hover = [survey.hover(at, outputs, first) for at in places]
                ends = [self._ends(places, axis) if look is not _OUTSIDE else [] for axis in (x, y)]
                faint = len(places) > _BOLD and len(self._barred) > 5 * _BOLD
                faint |= bool((survey.counts[places] == 2).any())  # Such bars can span the panel.
                at = xs[wanted].tolist(), ys[wanted].tolist()
                marks.append(Dots(look, *at, hover, ends[0], ends[1], faint))
        return Panel(across, up, marks)

    def notes(self, intervals: bool = True) -> list[str]:
        survey, notes = self._survey, []
        if survey.result.nearest is not None:
            notes.append("No design is shown to meet the constraints.")
        if intervals and self._barred and not survey.is_exact:
            which = f", for the answer and the most replicated, {_BARS} in all" * self._unbarred
            notes.append(f"Dots are designs' means. Bars are 95% intervals{which}.")
        elif (survey.counts < 2).all():
            notes.append("No design was replicated, so any noise is unknown.")
        if len(self.shown) < self._count:
            is_whole = (survey.roles[self.shown] == SELECTED).sum() == (
                survey.roles == SELECTED
            ).sum()
            notes.append(
                f"{len(self.shown):,} of {self._count:,} designs are drawn: "
                f"{'the answer' if is_whole else 'part of the answer'}, the most replicated, the "
                "first tried, and others at random."
            )
        if lacking := len(survey.estimates) - self._count:
            notes.append(f"Left out, for want of a value: {words.counted(lacking, 'design')}.")
        if self._outside:
            notes.append("Triangles at the edge stand for means far beyond the rest.")
        return notes

    def _scale(self, name: str) -> Scale:
        survey, means = self._survey, self._survey.means(name)
        featured = self.shown[survey.roles[self.shown] >= SELECTED]
        values, anchor = means[self.shown], means[survey.leader(name)]
        usual = values[
            scales.ordinary(values, anchor if np.isfinite(anchor) else np.median(values))
        ]
        intervals = np.array([survey.estimates[at].interval(name) for at in featured[:_BARS]])
        spare = 0.1 if len(featured) > _BOLD else 1
        return output_scale(survey, name, np.append(usual, means[featured]), intervals, spare)

    def _along(self, axis: str | Variable) -> tuple[Scale, Array, Any]:
        """Its scale, the designs' places along it, and which of them are off it."""
        if isinstance(axis, Variable):
            xs = [self._survey.estimates[at].x for at in self.shown]
            crowded = len(self._survey.variables) + len(self._survey.permutations) > 1
            return axis.scale, _spread(axis, xs, crowded), np.zeros(len(xs), dtype=bool)
        scale, values = self.scales[axis], self._survey.means(axis)[self.shown]
        outside = (values < scale.low) | (values > scale.high)
        return scale, np.where(outside, values.clip(*inner(scale)), values), outside

    def _ends(self, places: Places, axis: str | Variable) -> Ends:
        if isinstance(axis, Variable) or self._barred.isdisjoint(places.tolist()):
            return []
        estimates, none = self._survey.estimates, (math.nan, math.nan)
        ends = (estimates[at].interval(axis) if at in self._barred else none for at in places)
        return [within(self.scales[axis], *each) for each in ends]

    def _failures(self, x: str | Variable, y: str | Variable, up: Scale) -> Iterator[Dots]:
        """Along the top, if y is an output."""
        if self._failed and isinstance(x, Variable):
            ys = (
                _spread(y, self._failed)
                if isinstance(y, Variable)
                else np.full(len(self._failed), inner(up)[1])
            )
            hover = [["failed at least once", *settings(each, [x.name])] for each in self._failed]
            yield Dots(_FAILED, _spread(x, self._failed).tolist(), ys.tolist(), hover)


def output_scale(survey: Survey, name: str, values: Array, intervals: Array, spare: float) -> Scale:
    """With room for its limits, and for `intervals` to `spare` times the values' range beyond."""
    rules = [each.at for each in survey.rules(name)]
    log = scales.is_wide(values) and min(rules, default=1) > 0
    low, high = float(values.min()), float(values.max())
    room = spare * (high - low) or math.inf
    ends = intervals[np.isfinite(intervals)].clip(low / 3 if log else low - room, high + room)
    return scales.spanning(survey.title(name), [low, high, *rules, *ends.tolist()], log)


def within(scale: Scale, low: float, high: float) -> tuple[float, float]:
    """An interval, cut at the scale's ends. An endless one is not drawn."""
    if not math.isfinite(high - low):
        return math.nan, math.nan
    return min(max(low, scale.low), scale.high), max(min(high, scale.high), scale.low)


def inner(scale: Scale) -> tuple[float, float]:
    """Just within its ends."""
    if scale.log:
        step = scale.high**0.015 / scale.low**0.015
        return scale.low * step, scale.high / step
    step = 0.015 * (scale.high - scale.low)
    return scale.low + step, scale.high - step


def _spread(variable: Variable, xs: Sequence[Any], crowded: bool = True) -> Array:
    """Designs with one choice are moved a little apart, so that each can be seen."""
    shifts = np.random.default_rng(list(variable.name.encode(errors="replace"))).uniform(
        -0.25, 0.25, len(xs)
    )
    return variable.places(xs) + shifts * bool(variable.levels and crowded)


def _failed(survey: Survey) -> list[dict[str, Any]]:
    failures = survey.result.failures
    picks = np.random.default_rng(0).permutation(len(failures))[:_FEWEST]
    return list({words.design(failures[at].x): failures[at].x for at in picks}.values())


def _staircase(cloud: Cloud, x: str, y: str) -> Line:
    """The edge of what the Pareto set beats."""
    survey = cloud._survey
    front = cloud.shown[survey.roles[cloud.shown] == SELECTED]
    front = front[np.argsort(survey.sign(x) * survey.means(x)[front])]
    ups = survey.sign(y) * np.minimum.accumulate(survey.sign(y) * survey.means(y)[front])
    xs, ys = np.repeat(survey.means(x)[front], 2)[1:], np.repeat(ups, 2)[:-1]
    return Line(Look("", GREEN, "solid", 1, 0.5), xs.tolist(), ys.tolist())
