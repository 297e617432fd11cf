"""The parts of starting, tethering and killing a worker that depend on the operating system."""

import contextlib
import io
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from simcrew.base.platforms.consoles import take_input

if TYPE_CHECKING:
    import psutil

# The child takes the parent's import path before it imports anything, and never runs the
# parent's script, so no `__main__` guard is needed.
_BOOT = (
    "import gc, sys; gc.disable(); _, a, i, n, h, o, p, *sys.path[:] = sys.argv; del sys.argv[1:]; "
    "from simcrew.actors.crews.process.child import main; main(a, *map(int, (i, n, h, o, p)))"
)
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)
# Dask's nanny sets these in its worker, and in the script that makes a `LocalCluster`. The first
# has each large array fetched from the system anew, which makes some models several times slower.
_NANNYS_VARIABLES = {"MALLOC_TRIM_THRESHOLD_": "65536", "PYTHONHASHSEED": "6640"}
_CRASHES = {
    0xC0000005: "an access violation",
    0xC00000FD: "a stack overflow",
    0xC0000135: "a missing DLL",
    0xC0000374: "a damaged heap",
    0xC0000409: "an abort",
}
_SPARE_DESCRIPTORS = 128
COUNTS_CHILDREN = sys.platform not in ("win32", "darwin")  # In `cpu_seconds`.


class Berth(NamedTuple):
    """Where and how a crew's processes start.

    Their addresses begin with `prefix`, and `folders` are added to their import path. `numbers`
    has each one's `worker_number`, if that is not its index.
    """

    prefix: str = ""
    folders: Sequence[str] = ()
    numbers: Sequence[int] = ()
    hash_seed: str | None = None


def socket_pair() -> tuple[socket.socket, socket.socket]:
    """The master's end and the worker's. Where they are TCP, neither holds back a short message."""
    pair = socket.socketpair()
    for end in pair:
        if end.family in (socket.AF_INET, socket.AF_INET6):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return pair


def way_back(near: socket.socket, far: socket.socket) -> tuple[io.RawIOBase, io.RawIOBase]:
    """What the master reads, without blocking, and what its worker writes.

    A short write to a pipe costs a third of one to a socket, but Windows cannot wait on a pipe.
    """
    if sys.platform == "win32":
        return near.makefile("rb", 0), far.makefile("wb", 0)
    reading, writing = os.pipe()
    os.set_blocking(reading, False)
    return io.FileIO(reading), io.FileIO(writing, "w")


def launch(
    address: str, index: int, end: socket.socket, outlet: io.RawIOBase, berth: Berth
) -> "subprocess.Popen[bytes]":
    """Start a worker that reads `end`. It has its own process group, which Ctrl-C misses."""
    number = berth.numbers[index] if berth.numbers else index
    paths = [path or os.getcwd() for path in (*sys.path, *berth.folders) if isinstance(path, str)]
    handles = end.fileno(), outlet.fileno()
    arguments = [address, *map(str, (index, number, *handles, os.getpid())), *paths]
    flags = ["-P", "-c", _BOOT, *arguments]
    if sys.platform == "win32":
        from simcrew.actors.crews.process import windows

        return windows.launch(flags, _environment(berth), end)
    _make_room(max(handles))
    return subprocess.Popen(
        [sys.executable, *flags],
        stdin=subprocess.PIPE,
        env=_environment(berth),
        pass_fds=handles,
        start_new_session=True,
    )


def adopt(handle: int, parent: int) -> socket.socket:
    """In the worker: take over the channel, and arrange to die with the parent."""
    lifeline = take_input()  # The parent holds this pipe open for as long as it lives.
    if sys.platform == "win32":
        from simcrew.actors.crews.process import windows

        channel = windows.adopt(lifeline)
    else:
        channel = socket.socket(fileno=handle)
    channel.set_inheritable(False)
    channel.setblocking(True)
    if sys.platform == "linux":
        import fcntl

        # The kernel kills the whole group when the pipe closes, even if the model is deep in
        # C code that never lets the watching thread run.
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpgrp())
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
    threading.Thread(target=_watch, args=(lifeline, parent), daemon=True).start()
    return channel


def outlet(channel: socket.socket, pipe: int) -> io.RawIOBase:
    """In the worker: its end of the `way_back`."""
    if sys.platform == "win32":
        return channel.makefile("wb", 0)
    os.set_inheritable(pipe, False)
    return io.FileIO(pipe, "w")


def hash_seed() -> str:
    """With one for all, a loop over a set of strings goes the same way in every worker."""
    return _users_variables().get("PYTHONHASHSEED") or "0"


def descendants(pids: Iterable[int]) -> "list[psutil.Process]":
    """Every process below these, including any that left their process group."""
    import psutil

    found = []
    for pid in pids:
        with contextlib.suppress(psutil.Error):
            found += psutil.Process(pid).children(recursive=True)
    return found


def cpu_seconds(pid: int) -> float:
    """The processor time of a process; and where the system tells, of its children that ended."""
    import psutil

    try:
        return float(sum(psutil.Process(pid).cpu_times()[:4]))
    except psutil.Error:
        return 0.0


def kill(process: "subprocess.Popen[bytes]", below: "Iterable[psutil.Process]") -> None:
    """Kill a worker, its process group and the processes `below` it."""
    import psutil

    if sys.platform != "win32":
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    for descendant in below:
        with contextlib.suppress(psutil.Error):
            descendant.kill()


def describe_exit(status: int) -> str:
    if status >= 0xC0000000:  # Windows's codes for a crash.
        cause = _CRASHES.get(status)
        return f"crashed with {cause + ', ' if cause else ''}status 0x{status:X}"
    if status >= 0:
        return f"exited with status {status}"
    with contextlib.suppress(ValueError):
        return f"was killed by {signal.Signals(-status).name} (exit status {status})"
    return f"was killed by signal {-status} (exit status {status})"


if sys.platform != "win32":

    def _make_room(descriptor: int) -> None:
        """Each worker takes three descriptors, and macOS allows 256 until it is asked for more."""
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < descriptor + _SPARE_DESCRIPTORS:
            wanted = descriptor + 4 * _SPARE_DESCRIPTORS
            with contextlib.suppress(OSError, ValueError):
                most = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
                resource.setrlimit(resource.RLIMIT_NOFILE, (most, hard))


def _watch(lifeline: int, parent: int) -> None:
    if sys.platform == "win32":
        os.read(lifeline, 1)  # In case the worker could not be put in a job.
        for descendant in descendants([os.getpid()]):
            descendant.kill()
        os._exit(1)
    # A fork of the parent may hold the pipe open, so look at the parent itself.
    while os.getppid() == parent:
        time.sleep(0.5)
    os.killpg(0, signal.SIGKILL)


def _environment(berth: Berth) -> dict[str, str]:
    """One BLAS thread a worker. The libraries fall back on OMP_NUM_THREADS if the user set it."""
    threads = {} if "OMP_NUM_THREADS" in os.environ else dict.fromkeys(_THREAD_VARIABLES, "1")
    return threads | _users_variables() | {"PYTHONHASHSEED": berth.hash_seed or hash_seed()}


def _users_variables() -> dict[str, str]:
    foreign = _NANNYS_VARIABLES if "distributed" in sys.modules else {}
    return {name: value for name, value in os.environ.items() if foreign.get(name) != value}
