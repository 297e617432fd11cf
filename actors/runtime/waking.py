"""The waits that a busy master makes thousands of times a second.

On asyncio they go straight to the loop, which costs a third of what anyio's own do. On Windows's
usual loop anyio would watch sockets from a thread, which hangs for good if one is closed at the
wrong moment, or is waited on both ways.
"""

import asyncio
import contextlib
import socket
from asyncio.proactor_events import BaseProactorEventLoop
from collections.abc import Awaitable, Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import anyio
import anyio.lowlevel

if TYPE_CHECKING:
    from _typeshed import HasFileno

Bell = tuple[Callable[[], object], Awaitable[object]]  # What rings it, once; and the wait for that.


def bells() -> Callable[[], Bell]:
    """A maker of bells for the running loop."""
    loop = _asyncio_loop()
    return _event if loop is None else partial(_future, loop)


def bell_for_a_thread() -> Bell:
    """Its ring raises RuntimeError once the loop has ended."""
    ring, rung = bells()()
    token: Any = anyio.lowlevel.current_token().native_token
    soon = token.run_sync_soon if _asyncio_loop() is None else token.call_soon_threadsafe
    return partial(soon, ring), rung


async def readable(channel: "HasFileno") -> None:
    """On Windows it must be a socket."""
    if (loop := _proactor_loop()) is None:
        return await anyio.wait_readable(channel)
    assert isinstance(channel, socket.socket)
    with contextlib.suppress(ConnectionError):  # The read that follows finds that too.
        await loop.sock_recv(channel, 0)  # It ends when there is data, and takes none.
    return None


async def send_all(channel: socket.socket, data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        try:
            rest = rest[channel.send(rest) :]
        except BlockingIOError:
            if (loop := _proactor_loop()) is not None:
                return await loop.sock_sendall(channel, rest)
            await anyio.wait_writable(channel)
    return None


async def while_readable(channel: "HasFileno", read: Callable[[], bool]) -> None:
    """Call `read` whenever there is data, until it returns False. It may be called in no task."""
    loop, number = _asyncio_loop(), channel.fileno()
    if isinstance(loop, asyncio.SelectorEventLoop):
        over = loop.create_future()
        loop.add_reader(number, _attempt, read, over)
        try:
            await over
        finally:
            loop.remove_reader(number)
    else:
        await readable(channel)
        while read():
            await readable(channel)


def _attempt(read: Callable[[], bool], over: asyncio.Future[None]) -> None:
    try:
        if not (over.done() or read()):
            _settle(over)
    except Exception as error:
        over.set_exception(error)


def _asyncio_loop() -> asyncio.AbstractEventLoop | None:
    loop = anyio.lowlevel.current_token().native_token
    return loop if isinstance(loop, asyncio.AbstractEventLoop) else None


def _proactor_loop() -> asyncio.AbstractEventLoop | None:
    loop = _asyncio_loop()
    return loop if isinstance(loop, BaseProactorEventLoop) else None


def _event() -> Bell:
    event = anyio.Event()
    return event.set, event.wait()


def _future(loop: asyncio.AbstractEventLoop) -> Bell:
    future = loop.create_future()
    return partial(_settle, future), future


def _settle(future: asyncio.Future[None]) -> None:
    if not future.done():  # Its waiter may have been cancelled.
        future.set_result(None)
