"""Keeps a crew on a Dask cluster: takes on machines as they appear, and lets the lost ones go."""

import contextlib
import itertools
import logging
from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterable, Mapping
from functools import partial
from time import perf_counter

import anyio
import anyio.abc

from simcrew.actors.crews.asides import Hear
from simcrew.actors.crews.cluster.demand import Demand
from simcrew.actors.crews.cluster.line import Line
from simcrew.actors.crews.cluster.portal import Portal
from simcrew.actors.crews.cluster.reports import Briefing, Report
from simcrew.actors.crews.cluster.scheduler import Machine, Scheduler
from simcrew.actors.crews.cluster.seats import Seats
from simcrew.actors.crews.process.pool import MAX_PROCESSES, refuse_while_loading
from simcrew.actors.runtime.loops import task_group
from simcrew.actors.runtime.wallclock import WallClockRuntime
from simcrew.actors.system.architecture import Architecture
from simcrew.actors.system.roster import WAITING
from simcrew.actors.system.system import WorkerStatus, Workload
from simcrew.base.checks import MAX_WORKERS
from simcrew.base.errors import WorkerError

_POLL = 0.25  # How often the scheduler is asked who is present.
_REST = 2.0  # Seconds before a machine that was lost is tried again.
_START_TRIES = 3


class ClusterCrew:
    """A worker process for each thread of each Dask worker, which is here called a machine.

    The machines that are there at the start give at most the architecture's workers between
    them. Later ones add to those, up to one worker for each task in circulation, unless
    the run will add tasks for them.

    An elastic cluster is asked for the architecture's workers, and to keep those in use.
    """

    remote = True

    def __init__(
        self,
        runtime: WallClockRuntime,
        architecture: Architecture,
        scheduler: Scheduler,
        briefing: Briefing,
        remark: Callable[[str], None],
        hear: Hear,
    ) -> None:
        refuse_while_loading()
        self._seats = Seats(runtime, architecture.workers, remark)
        self.roster = self._seats.roster
        planned = Workload(architecture.capacity, architecture.workers)
        self._tasks: Callable[[], Workload] = lambda: planned
        self._scheduler = scheduler
        self._briefing = briefing
        self._hear_aside = hear
        self._portal = Portal()
        self._lines: set[Line] = set()
        self._founders: set[str] = set()  # Their posts.
        self._resting: dict[str, float] = {}  # By address, until when.
        self._refused: set[str] = set()  # Their lives.
        self._deaths = Counter[str]()  # By post: those in a row, while loading the model.
        self._said: set[str] = set()
        self._serial = itertools.count()
        self._false_starts = 0
        self._begun = self._served = self._closed = self._unheard = False

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Inside this block, the machines that were there at the start have loaded the model."""
        with self._portal:
            try:
                async with task_group() as group:
                    try:
                        await self._begin(group)
                        yield
                        await self._dismiss()
                    finally:
                        self._closed = True
                        for line in self._lines:
                            line.hang_up()
                    group.cancel_scope.cancel()
            finally:
                self._portal.soon(self._scheduler.close)

    def follow(self, tasks: Callable[[], Workload]) -> None:
        """From now on, ask `tasks` how much there is to do."""
        self._tasks = tasks

    def enlist(self) -> None:
        """Workers are given their addresses as they join."""

    def status(self) -> list[WorkerStatus]:
        return self._seats.status()

    def clock(self) -> float:
        return perf_counter()  # The seats put each outcome's time on this clock.

    def parallel_limit(self) -> float | None:
        return None

    async def _begin(self, group: anyio.abc.TaskGroup) -> None:
        machines = await self._portal.call(self._scheduler.machines())
        self._founders = {machine.post for machine in machines}
        self._recruit(group, machines)
        await self._declare()
        while not all(line in self._seats for line in self._lines):
            await anyio.sleep(0.005)
        self._begun = True
        self._say_if_deserted()
        group.start_soon(self._keep_up, group)

    async def _dismiss(self) -> None:
        self._closed = True
        for line in self._lines:
            line.hang_up(calmly=line in self._seats)
        while self._lines:
            await anyio.sleep(0.005)

    async def _keep_up(self, group: anyio.abc.TaskGroup) -> None:
        machines: list[Machine] = []
        for turn in itertools.cycle(range(round(_REST / _POLL))):
            await anyio.sleep(_POLL)
            # One that was refused may have been mended, and be back at the same address.
            afresh = not turn and any(machine.life in self._refused for machine in machines)
            try:
                machines = await self._portal.call(self._scheduler.machines(afresh=afresh))
                self._recruit(group, machines)
                await self._declare()
            except WorkerError:
                if not self._lines:  # With the scheduler gone too, nobody can join.
                    raise

    async def _declare(self) -> None:
        if self._unheard:
            return
        addresses = tuple(sorted({line.machine.address for line in self._lines}))
        demand = Demand(self._tasks().workers, addresses)
        if trouble := await self._portal.call(self._scheduler.declare(demand)):
            self._unheard = True
            self._say_once(
                f"The Dask scheduler cannot be told of this run ({trouble}), so adaptive scaling "
                "and idle time-outs will take the cluster for idle."
            )

    def _recruit(self, group: anyio.abc.TaskGroup, machines: Iterable[Machine]) -> None:
        if self._closed:
            return
        used, quota = Counter[str](), self.roster.planned
        for line in self._lines:
            used[line.machine.address] += line.workers
            quota -= line.workers * (line.machine.post in self._founders)
        free = {
            machine: min(machine.threads, MAX_PROCESSES) - used[machine.address]
            for machine in filter(self._is_welcome, machines)
        }
        tasks = self._tasks()
        room = (MAX_WORKERS if tasks.growing else tasks.circulating) - used.total()
        newcomers = {m: n for m, n in free.items() if m.post not in self._founders}
        taken = _spread({m: n for m, n in free.items() if m not in newcomers}, min(room, quota))
        if sum(newcomers.values()) > (room := room - taken.total()) and not tasks.growing:
            self._say_once(
                f"The cluster has more workers than the {tasks.circulating:,} tasks in "
                "circulation can keep busy; a run with a larger `workers` or `master_buffer` "
                "would use them."
            )
        for machine, workers in (taken + _spread(newcomers, room)).items():
            numbers = self._free_numbers(machine, workers)
            line = Line(self._portal, machine, numbers, f"line {next(self._serial)}, ")
            self._lines.add(line)
            group.start_soon(self._attend, line)

    def _is_welcome(self, machine: Machine) -> bool:
        return (
            self._resting.get(machine.address, 0.0) <= perf_counter()
            and machine.life not in self._refused
            and self._deaths[machine.post] < _START_TRIES
        )

    def _free_numbers(self, machine: Machine, count: int) -> list[int]:
        """Several Dask workers may share a host, and its ports and licences."""
        near = (line for line in self._lines if line.machine.host == machine.host)
        taken = {number for line in near for number in line.numbers}
        return [number for number in range(len(taken) + count) if number not in taken][:count]

    async def _attend(self, line: Line) -> None:
        refused = False
        try:
            end = await line.run(self._scheduler, self._briefing, partial(self._hear, line))
        except WorkerError as error:
            end, refused = str(error), True
        self._lines.remove(line)
        if self._closed:
            return
        self._resting[line.machine.address] = perf_counter() + _REST
        if refused:
            self._refused.add(line.machine.life)
        if line not in self._seats:
            self._false_start(line, end, refused)
        elif refused and not self._lines:  # The last machine cannot replace a process.
            raise WorkerError(f"the Dask worker at {line.machine} cannot be used: {end}")
        else:
            self._seats.dismiss(line, f"the Dask worker at {line.machine} was lost: {end}")
            self._say_if_deserted()

    def _false_start(self, line: Line, end: str, refused: bool) -> None:
        """A cluster that is set up wrongly is an error; one odd machine must not end a run."""
        self._false_starts += 1
        trouble = f"the Dask worker at {line.machine} cannot be used: {end}"
        if not (refused or line.reached):
            trouble = f"the master cannot reach the Dask worker at {line.machine} ({end})"
        elif not refused:
            self._deaths[line.machine.post] += 1
            if self._deaths[line.machine.post] == _START_TRIES:
                trouble += f". It was lost {_START_TRIES} times while loading, and is given up"
        lasting = refused or not line.reached or self._false_starts >= _START_TRIES
        if (refused and not self._begun) or (lasting and not (self._served or self._lines)):
            raise WorkerError(trouble)
        self._say_once(f"Going on without one machine, because {trouble}")

    def _hear(self, line: Line, report: Report) -> None:
        for aside, worker in report.asides:
            self._hear_aside(aside, line.numbers[worker])
        if self._closed:
            return
        if line not in self._seats:
            self._seats.admit(line)
            self._served = True
            del self._deaths[line.machine.post]
            if self._begun:
                self.roster.announce(
                    f"{line.machine} joined, and brought the workers to {self.roster.present:,}."
                )
        self._seats.hear(line, report)

    def _say_if_deserted(self) -> None:
        if self._begun and not self.roster.present:
            self.roster.announce(WAITING)
            # Without a dashboard, a run that waits would look like one that hangs.
            logging.getLogger("simcrew").warning(
                "%s To add one: simcrew worker %s", WAITING, self._scheduler.address
            )

    def _say_once(self, news: str) -> None:
        if news not in self._said:
            self._said.add(news)
            self.roster.announce(news)


def _spread(free: Mapping[Machine, int], most: int) -> Counter[Machine]:
    """At most so many of the machines' free threads, from each machine in turn."""
    turns = sorted((turn, machine) for machine, count in free.items() for turn in range(count))
    return Counter(machine for _, machine in turns[: max(0, most)])
