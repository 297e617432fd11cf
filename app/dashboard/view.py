"""Draws a snapshot: as a panel of fixed height, or as one plain line."""

import itertools
import math
from collections import Counter, deque
from collections.abc import Sequence
from time import monotonic

from rich.console import Group, RenderableType
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from simcrew.actors.system.system import WorkerStatus
from simcrew.dashboard import tables
from simcrew.dashboard.parts import bar, level, sparkline
from simcrew.dashboard.printout import flowed, lines_of
from simcrew.results import words
from simcrew.study.events import Snapshot
from simcrew.summary import leaders

_STATES = {
    "busy": ("●", "green"),
    "idle": ("○", "yellow"),
    "starting": ("◌", "magenta"),
    "absent": ("·", "bright_black"),
}
_WAITING = "waiting for a worker to join"
_WORKER_ROWS = 3
_CELL = 24  # Columns for one worker.
_LEADER_ROWS = 7


class View:
    """Remembers enough of the snapshots that it is given to show a trend and the time left."""

    def __init__(self, title: str | None) -> None:
        self._title = title
        self._began: tuple[float, float] | None = None  # When progress was first seen, how much.
        self._marks: deque[tuple[float, int]] = deque([(0.0, 0)], maxlen=200)

    def take(self, snapshot: Snapshot) -> None:
        metrics = snapshot.metrics
        if self._began is None or not metrics.elapsed:
            self._began = monotonic(), snapshot.progress or 0.0
        then, done = self._marks[-1]
        if metrics.elapsed < then:  # A warm-up has ended.
            self._marks = deque([(metrics.elapsed, metrics.evaluations)], maxlen=200)
        # A bar spans a few results from each worker, or a slow model would draw only spikes.
        elif metrics.elapsed > then and metrics.evaluations >= done + 2 * len(snapshot.workers):
            self._marks.append((metrics.elapsed, metrics.evaluations))

    def panel(self, snapshot: Snapshot, width: int, note: str = "") -> RenderableType:
        inner = max(20, width - 4)
        rows: list[RenderableType] = [
            self._progress(snapshot, inner),
            Text(_fidelity(snapshot), "dim"),
            self._gauges(snapshot, inner),
            Text(_shape(snapshot), "dim"),
            *_workers(snapshot, inner),
        ]
        if snapshot.optimizer is not None:
            leading = _leaders(snapshot, inner)
            blanks = [Text() for _ in range(_LEADER_ROWS - len(leading))]
            rows += [*leading, *blanks, *lines_of(leaders.trouble(snapshot), inner)]
        for row in rows:
            if isinstance(row, Text):
                row.no_wrap, row.overflow = True, "ellipsis"
        return Panel(
            Group(*rows),
            title=Text(self.heading(snapshot, " · "), "bold"),
            title_align="left",
            subtitle=Text(note, "dim") if note else None,
            border_style="cyan",
            width=width,
        )

    def line(self, snapshot: Snapshot) -> str:
        parts = self.figures(snapshot)
        if snapshot.failures:
            parts.append(words.counted(snapshot.failures, "failure"))
        if snapshot.leaders:
            parts.append(f"leading: {words.design(snapshot.leaders[0].x)}")
        return f"{self.heading(snapshot, ', ')}: {', '.join(parts)}"

    def figures(self, snapshot: Snapshot) -> list[str]:
        metrics = snapshot.metrics
        parts = [
            _count(snapshot),
            self._times(snapshot),
            f"{words.figure(metrics.throughput)}/s",
            f"utilization {metrics.utilization:.0%}",
            f"age {metrics.age:.1f}",
        ]
        if not leaders.present(snapshot):
            parts.append(_WAITING)
        if snapshot.low_evaluations:
            parts.append(_fidelity(snapshot))
        return parts

    def heading(self, snapshot: Snapshot, separator: str) -> str:
        crew = f"{snapshot.mode} on {words.counted(leaders.present(snapshot), 'worker')}"
        names = filter(None, [self._title or "simcrew", snapshot.optimizer, crew])
        return separator.join(map(words.safe, names))

    def _times(self, snapshot: Snapshot) -> str:
        clock = "virtual" if snapshot.mode == "emulate" else "elapsed"
        times = f"{words.span(snapshot.metrics.elapsed)} {clock}"
        began, before = self._began or (0.0, 1.0)
        if snapshot.progress is None or snapshot.progress <= before:
            return times
        left = (monotonic() - began) * (1 - snapshot.progress) / (snapshot.progress - before)
        return f"{times}, {words.span(left)} left"

    def _progress(self, snapshot: Snapshot, width: int) -> Text:
        text = f"{_count(snapshot)}  {self._times(snapshot)}"
        if snapshot.progress is None:
            return Text(text)
        # The bar's width is fixed, so that it does not jump as the figures grow.
        length = max(6, width - 58)
        return Text.assemble(bar(snapshot.progress, length, "cyan"), " ", text)

    def _gauges(self, snapshot: Snapshot, width: int) -> Table:
        metrics, architecture = snapshot.metrics, snapshot.architecture
        rates = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in itertools.pairwise(self._marks)]
        length = max(4, (width - 54) // 2)

        def share(label: str, value: float, style: str) -> list[RenderableType]:
            return [label, bar(value, length, style), f"{value:.0%}"]

        def fill(label: str, count: int, room: int) -> list[RenderableType]:
            return [
                label,
                bar(count / room if room else 0.0, length, "blue"),
                f"{count:,}/{room:,}",
            ]

        buffered = sum(worker.buffered for worker in snapshot.workers)
        grid = Table.grid(padding=(0, 1))
        for size, style in (
            (12, "dim"),
            (length, ""),
            (9, ""),
            (14, "dim"),
            (length, ""),
            (13, ""),
        ):
            grid.add_column(width=size, style=style, no_wrap=True, overflow="crop")
        grid.add_row(
            "throughput",
            Text(sparkline(rates[-length:]), "cyan"),
            f"{words.figure(metrics.throughput)}/s",
            *fill("master buffer", snapshot.ready, max(snapshot.ready, architecture.master_buffer)),
        )
        grid.add_row(
            *share("utilization", metrics.utilization, "green"),
            *fill("worker buffers", buffered, max(buffered, sum(architecture.worker_buffers))),
        )
        grid.add_row(
            *share("optimizer", metrics.optimizer_utilization, "magenta"),
            *fill("results held", snapshot.waiting, architecture.capacity),
        )
        grid.add_row(
            *share("transmission", metrics.transmission_wait, "yellow"),
            "age of info",
            f"{words.figure(round(metrics.age, 1))} tasks",
        )
        return grid


def _count(snapshot: Snapshot) -> str:
    done = snapshot.metrics.evaluations - snapshot.low_evaluations
    count = f"{done:,}/{snapshot.budget:,}" if snapshot.budget else f"{done:,} done"
    return count if snapshot.progress is None else f"{int(100 * snapshot.progress)}% {count}"


def _fidelity(snapshot: Snapshot) -> str:
    low = snapshot.low_evaluations
    return words.low_fidelity(low, snapshot.rank_correlation) if low else ""


def _shape(snapshot: Snapshot) -> str:
    if (last := snapshot.last_retuning) is None:
        return ""
    shape = last.architecture
    return words.safe(
        f"retuning {snapshot.retunings:,}, at {words.span(last.elapsed)}: sample "
        f"{shape.sample_size:,} of {shape.capacity:,} tasks; {last.reason}"
    )


def _workers(snapshot: Snapshot, width: int) -> list[Text]:
    """A line of totals, then a cell for each worker; with many, a mark for each or each group."""
    workers = snapshot.workers
    tally = Counter[str](worker.state for worker in workers)
    totals = Text.assemble(("workers      ", "dim"))
    for state, (mark, style) in _STATES.items():
        if tally[state] or state in ("busy", "idle"):
            totals.append(mark, style).append(f" {tally[state]:,} {state}   ")
    if leaders.present(snapshot):
        totals.append(f"backlog {snapshot.backlog:,}", "dim")
    else:
        totals.append(_WAITING, "bold yellow")
    across = max(1, width // _CELL)
    if len(workers) <= across * _WORKER_ROWS:
        cells = [_cell(index, worker) for index, worker in enumerate(workers)]
    else:
        size = math.ceil(len(workers) / (width * _WORKER_ROWS))
        cells = [_mark(workers[start : start + size]) for start in range(0, len(workers), size)]
        across = width
        if size > 1:
            totals.append(f"   {size:,} to a mark", "dim")
    return [totals, *(Text().join(cells[i : i + across]) for i in range(0, len(cells), across))]


def _cell(index: int, worker: WorkerStatus) -> Text:
    mark, style = _STATES[worker.state]
    cell = Text.assemble((f"{index:>3} ", "dim"), (f"{mark} {worker.state}", style))
    if worker.buffered:
        cell.append(f" +{worker.buffered:,} queued", "blue")
    cell.truncate(_CELL, overflow="crop", pad=True)
    return cell


def _mark(group: Sequence[WorkerStatus]) -> Text:
    if len(group) == 1:
        return Text(*_STATES[group[0].state])
    busy = sum(worker.state == "busy" for worker in group) / len(group)
    return Text(level(busy), "green" if busy > 0.5 else "yellow")


def _leaders(snapshot: Snapshot, width: int) -> list[Text]:
    """Where the variables' columns do not fit, the first leader's take the others' rows."""
    table = leaders.leaders(snapshot)
    if table is None:
        return [Text(), Text("no leader yet", "dim")]
    strips, styles = tables.strips_of(table, "±"), [tables.STYLES[row.tone] for row in table.rows]
    if tables.fit(strips, width):
        return [Text(table.title, "dim"), *tables.lines(tables.bands(strips, width)[0], styles)]
    figures = [tables.Strip(role, texts[:2]) for role, texts in strips if role != "variable"]
    pairs = [(texts[0], texts[1]) for role, texts in strips if role == "variable" and texts[1]]
    room = _LEADER_ROWS - 3
    opening = "none feasible yet; the nearest:" if snapshot.nearest else "leading:"
    lines = flowed(opening, pairs, width)
    if lines[room:]:
        kept = (n for n in range(len(pairs)) if flowed(opening, pairs[: n + 1], width)[room - 1 :])
        count = next(kept)
        more = words.counted(len(pairs) - count, "more variable")
        lines = [*flowed(opening, pairs[:count], width), f"  and {more}"]
    return [Text(), *map(Text, lines), *tables.lines(tables.bands(figures, width)[0], styles[:1])]
