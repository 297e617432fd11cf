"""Plots of a result or a comparison.

Each gives a new figure. With `ax` it draws there instead, and gives that back: an Axes for each
panel, or one subplot whose place the panels share.
"""

from collections.abc import Sequence

from simcrew.charts import course, landscape, rankings, scatter
from simcrew.charts.parallel import parallel as parallel_chart
from simcrew.charts.survey import Survey
from simcrew.comparison.differences import Comparison
from simcrew.plots.canvas import On
from simcrew.plots.drawing import draw
from simcrew.results.result import Result


def progress(result: Result, objective: str | None = None, *, ax: On | None = None) -> On:
    """The design that led after each number of evaluations, with an approximate 95% interval.

    It stands at the mean of all its replications, less its likely luck. Only a design that was
    shown feasible can lead. By default each objective has a panel.
    """
    return draw(course.progress(Survey(result), objective), ax)


def history(result: Result, objective: str | None = None, *, ax: On | None = None) -> On:
    """Each evaluation in the order told, their running median, and the winner's mean.

    Those of designs that are not shown feasible are marked, and are not in the median. For targets,
    an evaluation stands at the miss of its design's mean.
    """
    return draw(course.history(Survey(result), objective), ax)


def estimates(
    result: Result, objective: str | None = None, *, most: int = 25, ax: On | None = None
) -> On:
    """The `most` leading designs' means and 95% intervals, beside their replications.

    `objective` is by default the first. The first three outputs that have a limit or a target are
    shown too, with a line at it.
    """
    return draw(rankings.estimates(Survey(result), objective, most), ax)


def slices(
    result: Result,
    output: str | None = None,
    *,
    variables: str | Sequence[str] | None = None,
    ax: On | None = None,
) -> On:
    """The designs' means of an output, by default the first objective, against each variable.

    Unless they are named, the `variables` are the first 12.
    """
    return draw(scatter.slices(Survey(result), output, variables), ax)


def contour(
    result: Result,
    x: str | None = None,
    y: str | None = None,
    *,
    output: str | None = None,
    ax: On | None = None,
) -> On:
    """An output's fitted mean over two variables, by default the first; the rest as the winner's.

    It is blank where no design is near or the fit is unsure, and tinted where a limit is broken.
    If the fit fails its cross-validation, only the designs are drawn, and a note says why.
    """
    return draw(landscape.contour(Survey(result), x, y, output), ax)


def parallel(
    result: Result,
    output: str | None = None,
    *,
    variables: str | Sequence[str] | None = None,
    ax: On | None = None,
) -> On:
    """Parallel coordinates: a line for each design, coloured by its rank in an output."""
    return draw(parallel_chart(Survey(result), output, variables), ax)


def importance(result: Result, output: str | None = None, *, ax: On | None = None) -> On:
    """The shares of `Result.importance`, with how far they may be off, and its cautions."""
    return draw(rankings.importance(Survey(result), output), ax)


def constraints(
    result: Result,
    output: str | None = None,
    *,
    objective: str | None = None,
    ax: On | None = None,
) -> On:
    """An objective against an output that has a limit or a target; by default against each."""
    return draw(scatter.constraints(Survey(result), output, objective), ax)


def pareto(result: Result, objectives: Sequence[str] | None = None, *, ax: On | None = None) -> On:
    """The Pareto set among all the designs, for each pair of the first three `objectives`."""
    return draw(scatter.pareto(Survey(result), objectives), ax)


def differences(comparison: Comparison, output: str | None = None, *, ax: On | None = None) -> On:
    """Each design's difference from the first, with its interval; by default in each output."""
    return draw(rankings.differences(comparison, output), ax)
