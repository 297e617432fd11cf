"""A worker process on the master's machine, which evaluates one payload at a time on request."""

import contextlib
from collections.abc import AsyncIterator
from typing import Any

import anyio

from simcrew.actors.crews.asides import Hear
from simcrew.actors.crews.process.platform import Berth
from simcrew.actors.crews.process.pool import ProcessCrew
from simcrew.actors.crews.shipping.packing import Shipment
from simcrew.actors.runtime.context import Context
from simcrew.actors.runtime.loops import task_group
from simcrew.actors.runtime.wallclock import WallClockRuntime
from simcrew.actors.system.messages import MASTER, TRANSMISSION, Outcome, Task, WorkerLost


class Checker:
    """It is the process back end with a stand-in for the master. `number` is its worker's."""

    def __init__(self, shipment: Shipment, timeout: float | None, hear: Hear, number: int) -> None:
        self._runtime = WallClockRuntime()
        berth = Berth("checking ", numbers=[number])
        self._crew = ProcessCrew(self._runtime, 1, shipment, timeout, hear, berth)
        self._address: str | None = self._crew.address(0)
        self._answer: Outcome | WorkerLost | None = None

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        self._changed = anyio.Event()
        self._crew.enlist()
        self._runtime.spawn(TRANSMISSION, self._listen, daemon=True)
        self._runtime.spawn(MASTER, self._listen)
        async with self._crew.running(), task_group() as group:
            group.start_soon(self._runtime.arun)
            yield
            group.cancel_scope.cancel()

    async def evaluate(self, payload: Any) -> Outcome | WorkerLost:
        """A loss is a crash or a time-out in this very evaluation."""
        while True:
            while self._address is None:
                await self._change()
            self._answer = None
            self._runtime.send(self._address, Task(self._address, 0, payload))
            while self._answer is None:
                await self._change()
            if isinstance(self._answer, Outcome) or self._answer.running is not None:
                return self._answer

    async def _change(self) -> None:
        self._changed = anyio.Event()
        await self._changed.wait()

    async def _listen(self, ctx: Context) -> None:
        while True:
            message = await ctx.receive()
            if isinstance(message, Outcome | WorkerLost):
                self._answer = self._answer or message
            if not isinstance(message, Outcome):
                self._address = None if isinstance(message, WorkerLost) else message.address
            self._changed.set()
