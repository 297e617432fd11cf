"""Charts along a run's evaluations: which design led, and all that was tried."""

import numpy as np

from simcrew.base.errors import InputError
from simcrew.charts import scales
from simcrew.charts.leaders import Lead, leads
from simcrew.charts.marks import (
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    SLATE,
    Band,
    Chart,
    Dots,
    Line,
    Look,
    Mark,
    Panel,
    Rule,
)
from simcrew.charts.scatter import inner, output_scale, within
from simcrew.charts.survey import START, WINNER, Names, Places, Survey, first_few, picked, settings
from simcrew.optimizers.problem.goals import MISS
from simcrew.results import words
from simcrew.results.estimates import lent_x
from simcrew.results.standings import DOUBTED

_PENALTY = 1e4  # A search may well gain thirtyfold in one step.
_DOTS = 2000
_STRETCHES = 60
_PANELS = 6


def progress(survey: Survey, objective: Names = None) -> Chart:
    names = picked("objective", objective, survey.result.objectives)
    _check(survey)
    if survey.doubted.all():
        raise InputError("there is no progress to plot: no design is shown to meet the constraints")
    if survey.is_exact:
        notes = ["Replications showed no noise, so this is the best value so far."]
    elif (survey.counts < 2).all():
        notes = ["No design was replicated. If the model is noisy, part of this progress is luck."]
    elif survey.result.targets and names == [MISS]:
        notes = ["The replicated design that led at the time. A small miss may be partly luck."]
    else:
        notes = [
            "The design that led at the time, judged by the whole run, so the line can turn back. "
            "Its likely luck is taken off, and its interval is approximate."
        ]
    if survey.result.constraints:
        notes.append("Only designs that were in the end shown feasible can lead.")
    panels = [_leading(survey, name) for name in names[:_PANELS]]
    return Chart(
        "Progress toward the best", panels, notes + first_few("objectives", names, _PANELS)
    )


class Trail:
    """Each evaluation's value of an objective, and whether its design is not shown feasible."""

    def __init__(self, survey: Survey, objective: str) -> None:
        result, self.values = survey.result, survey.values(objective)
        is_miss = result.targets and objective == MISS
        self.measure = "miss of the design's mean" if is_miss else objective
        self.doubted = np.zeros(len(self.values), dtype=bool)
        if result.constraints:
            self.doubted = np.append(survey.doubted, True)[survey.told]

    def sample(self, most: int) -> Places:
        """At random, since a stride could always meet the same design. They last as a run grows."""
        return np.sort(np.argsort(np.random.default_rng(0).random(len(self.values)))[:most])

    def running_median(self, most: int) -> list[tuple[float, float]]:
        """Points along it, counting evaluations from 1. The doubted would flatter it."""
        kept = np.flatnonzero(~self.doubted)
        stretches = np.array_split(kept, max(1, min(most, len(kept) // 5))) if len(kept) else []
        return [(float(each.mean() + 1), float(np.median(self.values[each]))) for each in stretches]


def history(survey: Survey, objective: str | None = None) -> Chart:
    result, name = survey.result, survey.objective(objective)
    _check(survey)
    trail = Trail(survey, name)
    values, doubted, picks = trail.values, trail.doubted, trail.sample(_DOTS)
    title = survey.title(name) if trail.measure == name else trail.measure
    anchor = survey.means(name)[survey.leader(name)]
    usual = scales.ordinary(values[picks], anchor)
    seen = np.append(values[picks][usual], anchor)
    up = scales.spanning(title, seen.tolist(), scales.is_wide(seen))
    marks: list[Mark] = []
    for look, dots in (
        (Look("evaluations", SLATE, "circle", 4, 0.6), picks[usual & ~doubted[picks]]),
        (Look(DOUBTED, ORANGE, "cross", 5, 0.8), picks[usual & doubted[picks]]),
        (Look("off the scale", SLATE, "triangle", 7), picks[~usual]),
    ):
        if len(dots):
            hover = [
                [
                    f"evaluation {at + 1:,}: {values[at]:.7g}",
                    *settings(lent_x(result.evaluations[at])),
                ]
                for at in dots
            ]
            marks.append(
                Dots(look, (dots + 1).tolist(), values[dots].clip(*inner(up)).tolist(), hover)
            )
    if points := trail.running_median(_STRETCHES):
        xs, ys = zip(*points, strict=True)
        look = Look("running median", BLUE, "solid", 2)
        marks.append(Line(look, xs, np.clip(ys, *inner(up)).tolist()))
    across = scales.spanning("evaluations", (1, len(values)), whole=True)
    if result.best is not None:
        low, high = within(up, *result.best.interval())
        look = Look("its 95% interval", GREEN, opacity=0.2)
        marks.append(Rule(Look("the winner's mean", GREEN, "dash", 1.5), result.best.mean))
        marks += [Band(look, (across.low, across.high), (low, low), (high, high))] * (low < high)
    notes = [f"{_DOTS:,} of {len(values):,} evaluations are drawn, at random."] * (
        len(values) > _DOTS
    )
    return Chart(
        "Every evaluation, in order", [Panel(across, up, marks)], notes + _failures(survey)
    )


def _check(survey: Survey) -> None:
    if not survey.result.evaluations:
        raise InputError("there is nothing to plot: no evaluation succeeded")


def _failures(survey: Survey) -> list[str]:
    count = len(survey.result.failures)
    return [f"Failed evaluations, {count:,} in all, are left out."] * bool(count)


def _leading(survey: Survey, name: str) -> Panel:
    result, total, found = survey.result, len(survey.result.evaluations), leads(survey, name)
    start, means = survey.find([result.start]), [each.mean for each in found]
    values = np.append(means, survey.means(name)[start])
    usual = scales.ordinary(values, means[-1], _PENALTY)
    reaches = np.array([(each.low, each.high) for each in found])[usual[: len(found)]]
    best = [(result.best.mean, *result.best.interval())] if result.best else []
    seen = np.append(values[usual], [mean for mean, _, _ in best])
    up = output_scale(survey, name, seen, np.append(reaches, best), spare=3)
    xs = np.repeat([*(each.moment for each in found), total], 2)[1:-1].tolist()
    ends = np.repeat([within(up, each.low, each.high) for each in found], 2, axis=0)
    hover = [_described(survey, name, each) for each in found for _ in range(2)]
    marks: list[Mark] = []
    if (ends[:, 0] < ends[:, 1]).any():
        marks.append(Band(Look("its 95% interval", BLUE, opacity=0.2), xs, *ends.T.tolist()))
    look = Look("the leader's mean", BLUE, "solid", 2)
    if (survey.counts < 2).all():
        look = Look("the best single replication", SLATE, "dash", 2)
    marks.append(Line(look, xs, np.repeat(means, 2).tolist(), hover))
    if start and usual[-1]:
        label = f"start, {DOUBTED}" if survey.doubted[start[0]] else "start"
        marks.append(Rule(Look(label, PURPLE, "dot", 2), float(values[-1])))
    for mean, low, high in best:
        text = [survey.hover(found[-1].place, [name])]
        marks.append(Dots(survey.look(WINNER), [total], [mean], text, up=[within(up, low, high)]))
    return Panel(scales.spanning("evaluations", (0, total), whole=True), up, marks)


def _described(survey: Survey, name: str, lead: Lead) -> list[str]:
    lines = [f"led from evaluation {lead.moment:,}", *survey.hover(lead.place, [name])]
    if lead.mean != survey.means(name)[lead.place]:
        lines.insert(
            2 + (survey.roles[lead.place] >= START),
            f"without its likely luck: {words.figure(lead.mean)}",
        )
    return lines
