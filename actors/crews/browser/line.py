"""The WebSocket to one tab, with its pulse and its limits of size and rate."""

import contextlib
from collections.abc import Callable
from time import perf_counter

import anyio
import anyio.abc
import msgspec
from wsproto import WSConnection, events
from wsproto.utilities import ProtocolError

from simcrew.actors.crews.browser import reports
from simcrew.actors.crews.browser.guest.evaluating import MOST_BYTES
from simcrew.actors.crews.browser.reports import Refusal, Report
from simcrew.actors.runtime.loops import task_group

BEAT, BEATS = 1.0, 10  # Seconds between pings, and how many may go unanswered.
BROKEN = (OSError, anyio.BrokenResourceError, anyio.ClosedResourceError, anyio.EndOfStream)

_RATE, _BURST = 10.0, 300.0  # Frames a second, and at once, besides those of results.
_RESULT = 16  # The frames that a result may take.
_BACKLOG = 8  # With so many messages unsent, those that can be spared are left out.
_FAREWELL = 1.0

_encode = msgspec.json.Encoder().encode


class Line:
    """`visitor` says which browser it is, and from what address."""

    def __init__(self, stream: anyio.abc.ByteStream, socket: WSConnection, visitor: str) -> None:
        self.visitor = visitor
        self._stream, self._socket = stream, socket
        self._outbox: list[events.Event] = []
        self._wake = anyio.Event()
        self._scope = anyio.CancelScope()
        self._closing = False
        self._unanswered = 0
        self._allowance, self._reckoned = _BURST, perf_counter()
        self._pieces: list[str] = []
        self._size = 0

    def post(self, message: dict[str, object]) -> None:
        self._post(events.TextMessage(_encode(message).decode()))

    def hang_up(self, reason: str) -> None:
        """The page shows the `reason`, and does not come back by itself."""
        if not self._closing:
            self.post({"type": "end", "reason": reason})
            self._post(events.CloseConnection(1000))
            self._closing = True
            self._scope.deadline = anyio.current_time() + _FAREWELL

    async def run(
        self,
        hear: Callable[[Report], None],
        refuse: Callable[[str], None],
        news: Callable[[], dict[str, object]],
    ) -> str:
        """Pass on reports until the line ends, and say why it did. `news` goes with each beat.

        `hear` may raise a `Refusal`. `refuse` is given the text of that or any other.
        """
        with self._scope, contextlib.suppress(*BROKEN, ProtocolError):
            async with task_group() as group:
                group.start_soon(self._write)
                group.start_soon(self._watch, news)
                try:
                    await self._read(hear)
                except Refusal as refusal:
                    refuse(str(refusal))
                while self._closing:  # To close with data unread could lose the farewell.
                    await self._stream.receive()
                    await anyio.sleep(0.01)
                group.cancel_scope.cancel()
        return "fell silent" if self._unanswered >= BEATS else "left"

    async def _read(self, hear: Callable[[Report], None]) -> None:
        while True:
            self._socket.receive_data(await self._stream.receive())
            for event in self._socket.events():
                if self._closing or isinstance(event, events.CloseConnection):
                    self._closing = self._closing and not isinstance(event, events.CloseConnection)
                    return
                self._charge(getattr(event, "frame_finished", True))
                if isinstance(event, events.TextMessage):
                    self._take(event, hear)
                elif isinstance(event, events.BytesMessage):
                    raise Refusal("sent bytes, where only JSON is taken")
                elif isinstance(event, events.Ping) and len(self._outbox) < _BACKLOG:
                    self._post(event.response())

    def _take(self, piece: events.TextMessage, hear: Callable[[Report], None]) -> None:
        self._size += len(piece.data.encode())
        if self._size > MOST_BYTES:
            raise Refusal(f"sent a message of over {MOST_BYTES:,} bytes")
        self._pieces.append(piece.data)
        if piece.message_finished:
            report = reports.read("".join(self._pieces))
            self._pieces, self._size, self._unanswered = [], 0, 0
            hear(report)
            # It was for a task that the tab held, so the master itself sets the rate of these.
            self._allowance += _RESULT * isinstance(report, reports.Result)

    def _charge(self, frames: int) -> None:
        now = perf_counter()
        self._allowance = min(_BURST, self._allowance + _RATE * (now - self._reckoned)) - frames
        self._reckoned = now
        if self._allowance < 0:
            raise Refusal(f"sent over {_RATE:g} messages a second besides its results")

    def _post(self, event: events.Event) -> None:
        if not self._closing:
            self._outbox.append(event)
            self._wake.set()

    async def _write(self) -> None:
        while True:
            await self._wake.wait()
            self._wake = anyio.Event()
            waiting, self._outbox = self._outbox, []
            await self._stream.send(b"".join(map(self._socket.send, waiting)))

    async def _watch(self, news: Callable[[], dict[str, object]]) -> None:
        """Count beats and not seconds, so that a stall on this side is not blamed on the other.

        The page answers from its handler, which runs even where a hidden tab's timers do not.
        """
        while self._unanswered < BEATS:
            if len(self._outbox) < _BACKLOG:
                self.post({"type": "ping"} | news())
            await anyio.sleep(BEAT)
            self._unanswered += 1
        self._scope.cancel()
