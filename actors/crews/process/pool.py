"""Keeps a crew of worker processes alive: starts, watches, replaces and stops them."""

import contextlib
import itertools
from collections.abc import AsyncIterator
from functools import partial
from time import perf_counter
from typing import Any, cast

import anyio

from simcrew.actors.crews.asides import Hear
from simcrew.actors.crews.deadlines import within
from simcrew.actors.crews.process import child, platform
from simcrew.actors.crews.process.cpus import available_cpus
from simcrew.actors.crews.process.link import Link
from simcrew.actors.crews.shipping.packing import Shipment
from simcrew.actors.runtime.context import Context
from simcrew.actors.runtime.loops import task_group
from simcrew.actors.runtime.wallclock import WallClockContext, WallClockRuntime
from simcrew.actors.system.messages import (
    MASTER,
    TRANSMISSION,
    WorkerJoined,
    WorkerLost,
    worker_address,
)
from simcrew.actors.system.system import WorkerStatus
from simcrew.base.awake import Countdown
from simcrew.base.errors import InputError, WorkerError

MAX_PROCESSES = 1024
START_LIMIT = 300.0  # Seconds for a worker to start and load the model.
_START_TRIES = 3
_POLL = 0.25  # How often to look for an exit that a grandchild's copy of the pipe would hide.
CLEAN_UP = 10.0  # Seconds for a worker's exit handlers, after a run that ended in the normal way.
_GRACE = 0.5  # Seconds for a worker to exit by itself.


class ProcessCrew:
    """Worker actors in child processes. Each has an agent at its address on the master's runtime.

    `shipment` is the packed `Work`. An evaluation that takes over `timeout` seconds has its
    process tree killed. `hear` is given the workers' asides.
    """

    remote = False
    roster = None

    def __init__(
        self,
        runtime: WallClockRuntime,
        workers: int,
        shipment: Shipment,
        timeout: float | None,
        hear: Hear,
        berth: platform.Berth | None = None,
    ) -> None:
        if workers > MAX_PROCESSES:
            raise InputError(
                f"workers={workers:,} is over the limit of {MAX_PROCESSES:,} processes; "
                "mode='emulate' takes more"
            )
        refuse_while_loading()
        self._berth = berth or platform.Berth()
        self._hear = hear
        self._runtime = runtime
        self._shipment = shipment
        self._timeout = timeout
        self._links: list[Link | None] = [None] * workers
        self._past_busy = [0.0] * workers
        self._cpu_share = 0.0
        self._closed = False
        self._dismissed: dict[Link, list[Any]] = {}  # With the processes below each.
        self._lives = [itertools.count(1) for _ in range(workers)]

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Inside this block every worker has started. After it, none is left."""
        try:
            async with task_group() as group:
                for index in range(len(self._links)):
                    group.start_soon(self._start, index, self.address(index))
                    await anyio.sleep(0)
            yield
            await self._dismiss(CLEAN_UP)
        finally:
            try:
                with anyio.CancelScope(shield=True):
                    await self._dismiss(_GRACE)
            finally:  # Nothing here waits on the loop, so no cancellation can leave a child behind.
                for link, below in self._dismissed.items():
                    platform.kill(link.process, below)
                for link in self._dismissed:
                    link.close()

    def address(self, index: int, life: int = 0) -> str:
        return self._berth.prefix + worker_address(index, life)

    def enlist(self) -> None:
        for index in range(len(self._links)):
            self._runtime.spawn(self.address(index), self._agent, index, daemon=True)

    def status(self) -> list[WorkerStatus]:
        return [_status(*each) for each in zip(self._links, self._past_busy, strict=True)]

    def clock(self) -> float:
        return perf_counter()  # It is one clock for the whole machine.

    def parallel_limit(self) -> float | None:
        if not self._closed:
            self._cpu_share = _cpu_share([link for link in self._links if link and link.ready])
        return available_cpus() / self._cpu_share if self._cpu_share else None

    async def _start(self, index: int, address: str) -> None:
        ends = []
        for _ in range(_START_TRIES):
            link = self._links[index] = Link(address, index, self._berth, self._hear)
            loaded = await within(START_LIMIT, partial(link.load, self._shipment), None)
            if loaded is None:
                raise WorkerError(
                    f"{address} did not load the model in {START_LIMIT:g} seconds; "
                    "Problem(setup=...) has no such limit"
                )
            if loaded and await link.set_up():
                return
            ends.append(await self._bury(link))
        raise WorkerError(
            f"workers cannot start: {address} died {_START_TRIES} times while loading the "
            f"model; the first time it {ends[0]}"
        )

    async def _agent(self, ctx: Context, index: int) -> None:
        """Stand in for one process until it is lost; then start its replacement."""
        link = self._links[index]
        assert link is not None
        overdue = False
        async with task_group() as group:
            group.start_soon(_forward, cast(WallClockContext, ctx), link)
            group.start_soon(_listen, ctx, link, group.cancel_scope)
            overdue = await self._watch(ctx, link)
            group.cancel_scope.cancel()
        running = link.held[0] if link.held else None
        end = await self._bury(link, patiently=not overdue)
        reason = f"the worker process {end}"
        if overdue:
            reason = f"timed out after {self._timeout:g} s, so the worker process was killed"
        ctx.send(MASTER, WorkerLost(link.address, index, running, reason))

        address = self.address(index, next(self._lives[index]))
        await self._start(index, address)
        ctx.spawn(address, self._agent, index, daemon=True)
        ctx.send(MASTER, WorkerJoined(address, index))

    async def _watch(self, ctx: Context, link: Link) -> bool:
        """Wait until the process has exited (False) or its evaluation is overdue (True)."""
        since, countdown = None, Countdown(0)
        while link.process.poll() is None:
            left = _POLL
            if self._timeout is not None and link.held:
                if since != link.since:  # It began within the last poll, but for a suspension.
                    since = link.since
                    countdown = Countdown(self._timeout - min(perf_counter() - since, _POLL))
                left = countdown.left()
                # If the host held up the loop, the answer may be waiting unread.
                if left <= 0 and not _pass_on(ctx, link):
                    return True
            await anyio.sleep(min(max(left, 0), _POLL))
        while _pass_on(ctx, link):
            pass
        return False

    async def _bury(self, link: Link, *, patiently: bool = True) -> str:
        """Clear away a lost worker, and say how it ended."""
        below = platform.descendants([link.process.pid])
        if patiently:  # Its pipe closes a moment before its own exit status can be had.
            await _exits([link], _GRACE)
        platform.kill(link.process, below)
        await _exits([link], _GRACE)
        link.close()
        self._past_busy[link.index] += link.busy_seconds
        self._links[link.index] = None
        return platform.describe_exit(link.process.returncode)

    async def _dismiss(self, seconds: float) -> None:
        """Kill the busy workers, and give the idle ones so long to exit by themselves."""
        if not self._closed:
            self.parallel_limit()
            self._closed = True
            for link in filter(None, self._links):
                self._dismissed[link] = platform.descendants([link.process.pid])
        idle = [link for link in self._dismissed if link.ready and not link.held]
        for link, below in self._dismissed.items():
            if link in idle:
                link.hang_up()
            elif seconds > _GRACE:
                platform.kill(link.process, below)
        countdown = Countdown(seconds)
        while any(link.process.returncode is None for link in idle) and countdown.left():
            await anyio.sleep(0.002)
            for link in idle:
                link.process.poll()
                link.collect()  # What it logs on its way out.


def refuse_while_loading() -> None:
    if child.loading:
        raise WorkerError(
            "importing the model's module starts a run; put that call under "
            "`if __name__ == '__main__':`"
        )


async def _forward(ctx: WallClockContext, link: Link) -> None:
    """Write tasks to the process, all that are waiting in one frame."""
    while True:
        await link.send(await ctx.receive_all())


async def _listen(ctx: Context, link: Link, life: anyio.CancelScope) -> None:
    await link.listen(partial(_pass_on, ctx, link))
    life.cancel()


def _pass_on(ctx: Context, link: Link) -> int | None:
    """Send on the outcomes that have arrived, and count them. None if the process has hung up."""
    outcomes, send = link.collect(), ctx.send
    for outcome in outcomes or ():
        send(TRANSMISSION, outcome)
    return None if outcomes is None else len(outcomes)


async def _exits(links: list[Link], seconds: float) -> None:
    countdown = Countdown(seconds)
    while any(link.process.poll() is None for link in links) and countdown.left():
        await anyio.sleep(0.002)


def _cpu_share(links: list[Link]) -> float:
    """The cores that a worker uses while it evaluates. Too short a run to tell gives 0."""
    busy = sum(link.busy_seconds for link in links)
    if busy <= 0.2:
        return 0.0
    share = sum(link.cpu_seconds() for link in links) / busy
    # Else a worker that waits for a program would seem to need no core at all.
    return share if platform.COUNTS_CHILDREN else max(1.0, share)


def _status(link: Link | None, past_busy: float) -> WorkerStatus:
    if link is None:
        return WorkerStatus("starting", 0, past_busy)
    busy = past_busy + link.busy_seconds
    if link.held:
        return WorkerStatus("busy", len(link.held) - 1, busy)
    return WorkerStatus("idle" if link.ready else "starting", 0, busy)
