"""Keeps a crew of browser tabs, and of local processes beside them."""

import contextlib
import itertools
import logging
from collections.abc import AsyncIterator, Callable, Hashable, Iterable
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import anyio
import msgspec

from simcrew.actors.crews.asides import Aside, Hear, Labels
from simcrew.actors.crews.browser import line, reports
from simcrew.actors.crews.browser.bundle import Bundle
from simcrew.actors.crews.browser.checker import Checker
from simcrew.actors.crews.browser.options import Options
from simcrew.actors.crews.browser.pyodide import Pyodide
from simcrew.actors.crews.browser.referee import Labelling, Referee
from simcrew.actors.crews.browser.seats import MOST_CORES, Seats, Tab
from simcrew.actors.crews.browser.server import Server
from simcrew.actors.crews.process.platform import hash_seed
from simcrew.actors.crews.process.pool import ProcessCrew
from simcrew.actors.crews.shipping.packing import Shipment
from simcrew.actors.runtime.context import Context
from simcrew.actors.runtime.loops import task_group
from simcrew.actors.runtime.wallclock import WallClockRuntime
from simcrew.actors.system.architecture import Architecture
from simcrew.actors.system.messages import MASTER, WorkerJoined
from simcrew.actors.system.roster import WAITING, Roster
from simcrew.actors.system.system import WorkerStatus, Workload

_STATIC = Path(__file__).with_name("static")
_MOST_TABS = 256
_log = logging.getLogger("simcrew")


class Job(NamedTuple):
    """The work: as a `bundle` for tabs, and as a `shipment` for processes.

    `about` is what the page says of it, as pairs of a heading and a text.
    """

    bundle: Bundle
    shipment: Shipment
    labelling: Labelling
    timeout: float | None
    title: str
    owner: str
    about: list[tuple[str, str]]


class BrowserCrew:
    """A worker for each core that a tab lends. The local processes have the first indices."""

    remote = True

    def __init__(
        self,
        runtime: WallClockRuntime,
        architecture: Architecture,
        options: Options,
        pyodide: Pyodide,
        job: Job,
        remark: Callable[[str], None],
        hear: Hear,
    ) -> None:
        self.roster = Roster(architecture.workers, remark)
        self._runtime, self._remark, self._hear_aside = runtime, remark, hear
        self._labelling, planned = job.labelling, Workload(architecture.capacity, 0)
        self._tasks: Callable[[], Workload] = lambda: planned
        self._local = ProcessCrew(runtime, options.local, job.shipment, job.timeout, hear)
        self._checker = Checker(job.shipment, job.timeout, self._hear_checker, options.local)
        self._seats = Seats(runtime, self.roster, lambda *case: self._referee.keep(*case))
        self._referee: Referee = Referee(
            self._checker, job.labelling, options.check, hear, self._seats.deliver, self._send_away
        )
        self._server = Server(options, _files(job, pyodide))
        self._tabs: list[Tab] = []
        self._serial = itertools.count(1)
        self._counted = 0  # By tabs that have gone.
        self._closed = self._crowded = False
        self.link: str | None = self._server.link
        _log.warning("To lend cores to this run, open %s", self.link)
        if self._server.exposed and not self.link.startswith("https:"):
            _log.warning("Other machines can reach that, and its token travels unencrypted.")

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Inside this block the processes have loaded the model, and tabs may come."""
        try:
            async with self._checker.running(), self._local.running(), task_group() as group:
                group.start_soon(self._serve)
                group.start_soon(self._referee.work)
                group.start_soon(self._hurry)
                yield
                group.cancel_scope.cancel()
        finally:
            self.link = None

    def follow(self, tasks: Callable[[], Workload]) -> None:
        self._tasks = tasks

    def enlist(self) -> None:
        """Tabs are given their addresses as they join."""
        self._local.enlist()
        for _ in self._local.status():
            index = self.roster.enter(0.0)
            joined = WorkerJoined(self._local.address(index), index)
            self._runtime.spawn(f"usher {index}", _usher, joined, daemon=True)

    def status(self) -> list[WorkerStatus]:
        local = self._local.status()
        return [*local, *map(self._seats.status, range(len(local), len(self.roster)))]

    def clock(self) -> float:
        return perf_counter()  # A tab's own clock is not believed.

    def parallel_limit(self) -> float | None:
        return None

    def tabs(self) -> list[dict[str, Any]]:
        """For showing: who each is, the indices of its workers, and its results so far."""
        return [
            {
                "name": tab.name,
                "visitor": tab.line.visitor,
                "workers": [seat.index for seat in tab.seats.values()],
                "counted": tab.counted,
                "checked": tab.checked,
            }
            for tab in self._tabs
            if not tab.sent_away
        ]

    async def audit(self, designs: Iterable[Hashable], patience: float | None) -> list[str]:
        """The doubts from a last check of these designs, which are as payloads begin."""
        return await self._referee.audit(designs, patience)

    async def _serve(self) -> None:
        """However the run ends, the tabs are told before their lines close."""
        serving = anyio.CancelScope(shield=True)

        async def serve() -> None:
            with serving:
                await self._server.serve(self._attend)

        async with task_group() as group:
            group.start_soon(serve)
            try:
                await anyio.sleep_forever()
            finally:
                self._closed = True
                for tab in self._tabs:
                    tab.line.hang_up("The run is over. Thank you.")
                with anyio.move_on_after(1, shield=True):
                    while self._tabs:
                        await anyio.sleep(0.005)
                serving.cancel()

    async def _hurry(self) -> None:
        while True:
            await anyio.sleep(line.BEAT)
            self._seats.take_back(sum(each.state == "idle" for each in self._local.status()))

    async def _attend(self, to: line.Line) -> None:
        tab = Tab(next(self._serial), to)
        if self._closed or len(self._tabs) >= _MOST_TABS:
            to.hang_up("The run has all the tabs that it can take.")
        self._tabs.append(tab)
        try:
            end = await to.run(
                partial(self._hear, tab), partial(self._send_away, tab), partial(self._news, tab)
            )
        finally:
            self._tabs.remove(tab)
            self._counted += tab.counted
        if tab.seats and not self._closed:
            self._vacate(tab, f"{tab} {end}")
            self.roster.announce(f"{tab} {end}, {self._present()}")
            self._say_if_deserted()

    def _hear(self, tab: Tab, report: reports.Report) -> None:
        if isinstance(report, reports.Result):
            case = self._seats.answered(tab, report.slot, report.number, report.seconds)
            self._referee.review(*case, report)
        elif isinstance(report, reports.Ready):
            self._seats.admit(tab, report.slot)
            if len(tab.seats) == 1:
                self.roster.announce(f"{tab} joined, {self._present()}")
            self._say_if_crowded()
        elif isinstance(report, reports.Gone):
            if (seat := tab.seats.get(report.slot)) is None:
                raise reports.Refusal("took back a core that it had not lent")
            self._seats.vacate(seat, f"{tab} took a core back")
        elif isinstance(report, reports.Unable):
            raise reports.Refusal(f"could not load the model: {report.text[:300]!r}")

    def _hear_checker(self, aside: Aside, worker: int) -> None:
        if isinstance(aside, Labels):
            self._labelling.others[aside.mark] = aside.names
        self._hear_aside(aside, -1)

    def _send_away(self, tab: Tab, reason: str) -> None:
        if tab.sent_away or self._closed:
            return
        tab.sent_away, served = True, bool(tab.seats)
        tab.line.hang_up(f"This tab was sent away, because it {reason}.")
        self._vacate(tab, news := f"{tab} was sent away, because it {reason}")
        self.roster.announce(f"{news}.")
        if not self.roster.present:
            _log.warning("%s.", news)
        if served:
            self._say_if_deserted()

    def _vacate(self, tab: Tab, reason: str) -> None:
        for seat in list(tab.seats.values()):
            self._seats.vacate(seat, reason)

    def _news(self, tab: Tab) -> dict[str, object]:
        others = self._counted + sum(each.counted for each in self._tabs) - tab.counted
        return {"name": tab.name, "workers": self.roster.present, "others": others}

    def _present(self) -> str:
        return f"and brought the workers to {self.roster.present:,}."

    def _say_if_deserted(self) -> None:
        if not self.roster.present:
            self.roster.announce(WAITING)
            # Without a dashboard, a run that waits would look like one that hangs.
            _log.warning("%s To add one, open %s", WAITING, self.link)

    def _say_if_crowded(self) -> None:
        tasks = self._tasks()
        if self.roster.present > tasks.circulating and not (self._crowded or tasks.growing):
            self._crowded = True
            self._remark(
                f"The tabs lend more cores than the {tasks.circulating:,} tasks in circulation can "
                "keep busy; a run with a larger `workers` would use them."
            )


async def _usher(ctx: Context, joined: WorkerJoined) -> None:
    """The master has no address yet when the crew enlists."""
    ctx.send(MASTER, joined)


def _files(job: Job, pyodide: Pyodide) -> dict[str, bytes | Path]:
    facts = {
        "title": job.title,
        "owner": job.owner,
        "about": job.about,
        "timeout": job.timeout,
        "packages": job.bundle.packages,
        "hashSeed": hash_seed(),
        "mostCores": MOST_CORES,
    }
    return {
        **{name: _STATIC / name for name in ("page.js", "page.css", "core.js", "worker.js")},
        **{f"pyodide/{name}": path for name, path in pyodide.files.items()},
        "": _STATIC / "index.html",
        "job.json": msgspec.json.encode(facts),
        "job/bundle.zip": job.bundle.archive,
    }
