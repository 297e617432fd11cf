"""Plots of deployments: the front among the architectures explored, and one of them at work."""

from collections.abc import Iterator

from simcrew.actors.system.architecture import Architecture
from simcrew.actors.timing.timing import Timing
from simcrew.base.checks import instance, seconds
from simcrew.charts import marks
from simcrew.design_search.exploration import Candidate, Exploration
from simcrew.plots import canvas
from simcrew.plots.canvas import On
from simcrew.prediction.blank import blank_system, wind_up
from simcrew.prediction.limits import Limits

_MOST_ROWS = 40


def front(exploration: Exploration, chosen: Candidate | None = None, *, ax: On | None = None) -> On:
    """Throughput against age for every architecture explored, with the front and one `chosen`."""
    instance("exploration", exploration, Exploration)
    axes = canvas.one_panel(ax, "age of information (tasks)", "throughput (a second)")
    explored, label = _points(exploration.explored), f"{len(exploration.explored):,} explored"
    axes.scatter(*explored, s=9, color=canvas.GREY, linewidths=0, label=label, rasterized=True)
    axes.step(
        *_points(exploration.front), "o-", where="post", ms=3.5, color=marks.BLUE, label="front"
    )
    if chosen is not None:
        label = _describe(instance("chosen", chosen, Candidate).architecture)
        axes.scatter(*_points([chosen]), s=150, marker="*", color=marks.RED, zorder=3, label=label)
    axes.set_ylim(bottom=0)
    return canvas.finished(axes, ax, *axes.get_legend_handles_labels())


def timeline(
    architecture: Architecture,
    timing: Timing,
    *,
    horizon: float | None = None,
    seed: int | None = None,
    ax: On | None = None,
) -> On:
    """When the optimizer and each worker (of the first 40) are at work in an emulation.

    By default the `horizon` is long enough for the tasks to go round five times.
    """
    clockwork = wind_up(architecture, timing, seed)
    if horizon is None:
        horizon = 5 * Limits(timing, architecture.workers).lap(architecture)
    shown = min(architecture.workers, _MOST_ROWS)
    rows: list[list[tuple[float, float]]] = [[] for _ in range(shown + 1)]

    def noted(times: Iterator[float], row: int) -> Iterator[float]:
        for duration in times:  # An actor draws a time at the moment that it starts the work.
            rows[row].append((runtime.now, duration))
            yield duration

    clockwork.sampling = noted(clockwork.sampling, 0)
    for index in range(shown):
        clockwork.evaluation[index] = noted(clockwork.evaluation[index], index + 1)
    runtime, _ = blank_system(architecture, clockwork)
    runtime.run(seconds("horizon", horizon, positive=True))

    axes = canvas.one_panel(ax, "virtual seconds", "", 8, 1.3 + min(0.35 * len(rows), 7))
    for row, spans in enumerate(rows):
        shades = [marks.BLUE, marks.SKY] if row else [marks.RED, marks.ORANGE]
        axes.broken_barh(spans, (row - 0.35, 0.7), facecolors=shades)
    axes.set_yticks(range(len(rows)), ["optimizer", *(f"worker {i}" for i in range(shown))])
    axes.set(xlim=(0, horizon), ylim=(shown + 0.6, -0.6))
    axes.set_title(_describe(architecture), fontsize="medium")
    axes.grid(axis="y", visible=False)
    return canvas.finished(axes, ax)


def _points(candidates: list[Candidate]) -> tuple[list[float], list[float]]:
    return [c.metrics.age for c in candidates], [c.metrics.throughput for c in candidates]


def _describe(shape: Architecture) -> str:
    return (
        f"{shape.workers} workers, sample {shape.sample_size}, "
        f"buffers {shape.master_buffer} and {shape.worker_buffer}"
    )
