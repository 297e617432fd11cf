"""The master's handle on one worker process: its two channels, and the tasks that it holds."""

import contextlib
import socket
import sys
from collections import deque
from collections.abc import Callable
from time import perf_counter

import anyio
import anyio.to_thread
import msgspec

from simcrew.actors.crews.asides import Aside, Hear, Ready, Wanted
from simcrew.actors.crews.process import platform
from simcrew.actors.crews.process.wire import READ_SIZE, Frames, frame
from simcrew.actors.crews.shipping.packing import Shipment
from simcrew.actors.runtime.waking import readable, send_all, while_readable
from simcrew.actors.system.messages import Outcome, Task
from simcrew.base.errors import WorkerError

_PLENTY = 32
_ARRAY = 9  # In MessagePack, how a short array begins. An outcome is one, and so needs no tag.
_NAP = 0.005

_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(Outcome).decode
_decode_aside = msgspec.msgpack.Decoder(Aside | Ready | Wanted).decode


class Link:
    """A running child. It works through its tasks in order, so the oldest is the one running."""

    def __init__(self, address: str, index: int, berth: platform.Berth, hear: Hear) -> None:
        self.address = address
        self.index = index
        self.ready = False
        self._steps = 0  # Of starting, that it has got through.
        self._wanted: int | None = None
        self._hear = hear
        self.held: deque[int] = deque()
        self.since = 0.0  # When the oldest task in `held` began, by `perf_counter`.
        self._busy = self._cpu_before = self._latest = 0.0
        self._frames = Frames()
        with contextlib.ExitStack() as undo:
            try:
                self._socket, end = platform.socket_pair()
                undo.callback(self._socket.close)
                with end:
                    self._inlet, outlet = platform.way_back(self._socket, end)
                    undo.callback(self._inlet.close)
                    with outlet:
                        self.process = platform.launch(address, index, end, outlet, berth)
            except OSError as error:
                raise WorkerError(f"{address} could not be started: {error}") from error
            undo.pop_all()
        self._socket.setblocking(False)
        self._watched = self._socket if sys.platform == "win32" else self._inlet

    @property
    def busy_seconds(self) -> float:
        return self._busy + (perf_counter() - self.since if self.held else 0.0)

    def cpu_seconds(self) -> float:
        """The processor time used since the model was loaded."""
        return max(0.0, platform.cpu_seconds(self.process.pid) - self._cpu_before)

    async def load(self, shipment: Shipment) -> bool:
        """Send the model and wait for it to load. False if the process died first."""
        await self._write(shipment.data)
        while await self._reach(1):
            if self._wanted is None or shipment.supply is None:
                return True
            part, self._wanted, data = self._wanted, None, b""
            with contextlib.suppress(Exception):  # The worker will say what it has to do without.
                data = await anyio.to_thread.run_sync(shipment.supply, part, abandon_on_cancel=True)
            await self._write(data)
        return False

    async def set_up(self) -> bool:
        """Wait for the problem's `setup`. False if the process died first."""
        self.ready = await self._reach(2)
        self._cpu_before = platform.cpu_seconds(self.process.pid)
        return self.ready

    async def _reach(self, step: int) -> bool:
        """Or until it wants something."""
        while self._steps < step and self._wanted is None:
            await readable(self._watched)
            if self.collect() is None:
                return False
        return True

    async def send(self, tasks: list[Task]) -> None:
        if not self.held:
            self.since = perf_counter()
        self.held.extend([task.number for task in tasks])
        await self._write(_encode(tasks))

    async def listen(self, read: Callable[[], int | None]) -> None:
        """Call `read` as outcomes arrive, until it gives None."""
        hung_up = read() is None

        def goes_on() -> bool:
            nonlocal hung_up
            hung_up = read() is None
            return not (hung_up or self._nap())

        while not hung_up:
            await anyio.sleep(self._nap())
            await while_readable(self._watched, goes_on)

    def collect(self) -> list[Outcome] | None:
        """The outcomes that have arrived, without waiting. None once the process has hung up."""
        bodies = self._read()
        if not bodies:
            return None if bodies is None else []
        outcomes, held, busy = [], self.held, 0.0
        for body in bodies:
            if body[0] >> 4 != _ARRAY:
                self._take_aside(_decode_aside(body))
                continue
            outcomes.append(outcome := _decode(body))
            held.popleft()
            busy += outcome.seconds
        if outcomes:
            self._busy += busy
            self.since, self._latest = perf_counter(), outcomes[-1].seconds
        return outcomes

    def hang_up(self) -> None:
        """Tell an idle worker to exit by itself, with its files flushed."""
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_WR)

    def close(self) -> None:
        """Reap the process, which must have been killed, and free its descriptors."""
        self._busy = self.busy_seconds
        self.held.clear()
        self._inlet.close()
        self._socket.close()
        if self.process.stdin is not None:
            self.process.stdin.close()
        self.process.wait()

    def _nap(self) -> float:
        """With plenty of short tasks in hand, let a few results pile up.

        Waking for each one takes a tenth of the cores from workers whose evaluations last 1 ms.
        """
        if len(self.held) >= _PLENTY and _NAP / 20 < self._latest < _NAP:
            return min(_NAP, len(self.held) * self._latest / 4)
        return 0.0

    def _take_aside(self, message: Aside | Ready | Wanted) -> None:
        if isinstance(message, Wanted):
            self._wanted = message.part
        elif not isinstance(message, Ready):
            self._hear(message, self.index)
        elif message.error is None:
            self._steps += 1
        else:
            raise WorkerError(message.error)

    def _read(self) -> list[bytes] | None:
        try:
            data = self._inlet.read(READ_SIZE)
        except ConnectionError:
            return None
        if data is None:
            return []
        return self._frames.feed(data) if data else None

    async def _write(self, body: bytes) -> None:
        with contextlib.suppress(ConnectionError):  # The reader finds out why.
            await send_all(self._socket, frame(body))
