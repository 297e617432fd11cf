"""The waits for a socket, which have a way for each kind of loop."""

import socket

import anyio
import pytest

from simcrew.actors.runtime.waking import readable, send_all, while_readable

pytestmark = pytest.mark.anyio


@pytest.fixture
def ends():
    near, far = socket.socketpair()
    with near, far:
        near.setblocking(False)
        yield near, far


async def test_it_reads_until_told_to_stop_and_no_further(ends):
    (near, far), heard = ends, []

    def read():
        heard.append(near.recv(1))
        return heard[-1] != b"."

    far.send(b"ab.c")
    await while_readable(near, read)
    await anyio.sleep(0.01)
    assert heard == [b"a", b"b", b"."]


async def test_the_readers_error_comes_out(ends):
    near, far = ends
    far.send(b"a")
    with pytest.raises(ValueError, match="invalid literal"):
        await while_readable(near, lambda: int(near.recv(1)))


async def test_nothing_is_read_after_a_cancellation(ends):
    near, far = ends
    with anyio.move_on_after(0.01):
        await while_readable(near, lambda: near.recv(1))
    far.send(b"a")
    await anyio.sleep(0.01)
    assert near.recv(1) == b"a"


async def test_a_full_socket_is_written_to_while_it_is_watched(ends):
    (near, far), data = ends, bytes(range(256)) * 40_000
    near.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 65536)

    def drain():
        with far.makefile("rb") as file:
            far.send(b"y" if file.read(len(data)) == data else b"n")

    with anyio.fail_after(30):
        async with anyio.create_task_group() as group:
            group.start_soon(readable, near)
            group.start_soon(send_all, near, data)
            await anyio.sleep(0.05)
            await anyio.to_thread.run_sync(drain, abandon_on_cancel=True)
    assert near.recv(1) == b"y"


async def test_closing_a_socket_after_a_cancelled_wait_spoils_no_later_one(ends):
    for _ in range(300):
        one, other = socket.socketpair()
        with one, other, anyio.move_on_after(0):
            await readable(one)
    near, far = ends
    far.send(b"a")
    with anyio.fail_after(10):
        await readable(near)
    assert near.recv(1) == b"a"
