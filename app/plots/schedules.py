"""The Gantt chart of a shop's schedule."""

from itertools import cycle

from matplotlib.patches import Patch

from simcrew.base.checks import brief
from simcrew.base.errors import InputTypeError
from simcrew.charts import marks
from simcrew.models.fms.timetable import Schedule
from simcrew.plots import canvas
from simcrew.plots.canvas import On

_LABELLED = 0.045  # The share of the makespan that a bar needs, to have room for its text.


def gantt(schedule: Schedule, *, ax: On | None = None) -> On:
    """A row for each machine and vehicle. A job keeps its colour, and empty trips are grey."""
    if not isinstance(schedule, Schedule):
        raise InputTypeError(f"gantt takes what fms.schedule returns, not {brief(schedule)}")
    machines = {name: row for row, name in enumerate(schedule.machines)}
    used = max(trip.vehicle for trip in schedule.trips)
    names = [*machines, *(f"vehicle {number}" for number in range(1, used + 1))]
    jobs = sorted({each.job for each in schedule.operations}, key=lambda job: (len(job), job))
    colours: dict[str | None, str] = dict(zip(jobs, cycle(marks.COLOURS)))
    colours[None] = canvas.GREY
    bars = [
        (
            machines[each.machine],
            each.start,
            each.end,
            colours[each.job],
            f"{each.job}.{each.number}",
        )
        for each in schedule.operations
    ] + [
        (len(machines) + trip.vehicle - 1, trip.start, trip.end, colours[trip.job], trip.job or "")
        for trip in schedule.trips
    ]
    axes = canvas.one_panel(ax, "time", "", 9, 1.4 + min(0.36 * len(names), 12))
    rows, starts, ends, shades, _ = zip(*bars, strict=True)
    widths = [end - start for start, end in zip(starts, ends, strict=True)]
    drawn = axes.barh(rows, widths, 0.7, starts, color=shades, edgecolor="white", linewidth=0.6)
    for patch, (row, start, end, _, text) in zip(drawn, bars, strict=True):
        if text and end - start > _LABELLED * schedule.makespan:
            label = axes.text(
                (start + end) / 2, row, canvas.literal(text), ha="center", va="center", size=8
            )
            label.set(color="white", weight="bold", clip_on=True, clip_path=patch, in_layout=False)
    axes.set_yticks(range(len(names)), [canvas.literal(name) for name in names])
    axes.set(xlim=(0, schedule.makespan or 1), ylim=(len(names) - 0.4, -0.6))
    axes.set_title(f"makespan {schedule.makespan:g}", fontsize="medium")
    axes.grid(axis="y", visible=False)
    shown = [*jobs, None] if len(jobs) <= len(marks.COLOURS) else [None]
    labels = ["empty trip" if job is None else canvas.literal(job) for job in shown]
    return canvas.finished(axes, ax, [Patch(color=colours[job]) for job in shown], labels)
