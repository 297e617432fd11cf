"""Starts a worker on Windows, where a socket cannot be inherited, and a pair of them is TCP."""

import contextlib
import socket
import subprocess
import sys
import threading

from simcrew.actors.crews.process.wire import READ_SIZE
from simcrew.base.platforms import consoles, jobs

assert sys.platform == "win32"


def launch(flags: list[str], environment: dict[str, str], end: socket.socket) -> jobs.Job:
    # A virtual environment's python.exe only starts the real one, and a socket is shared with one
    # process. So the real one is started, and told which environment it is in.
    python = getattr(sys, "_base_executable", sys.executable)
    if python != sys.executable:
        environment = environment | {"__PYVENV_LAUNCHER__": sys.executable}
    streams = {"stdin": subprocess.PIPE, **consoles.lacking("stdout", "stderr")}
    process = jobs.Job([python, *flags], env=environment, bufsize=0, **streams)
    assert process.stdin is not None
    with contextlib.suppress(OSError):  # It has died, which its reader will find.
        process.stdin.write(end.share(process.pid).hex().encode() + b"\n")
    threading.Thread(target=_outlive, args=(process, end.dup()), daemon=True).start()
    return process


def adopt(lifeline: int) -> socket.socket:
    """In the worker: the socket that `launch` has shared."""
    with open(lifeline, "rb", buffering=0, closefd=False) as pipe:
        channel = socket.fromshare(bytes.fromhex(pipe.readline().decode()))
    with contextlib.suppress(AttributeError):  # What a console would show must not fail in a file.
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    return channel


def _outlive(process: jobs.Job, end: socket.socket) -> None:
    """Hang up for the worker, once it has gone.

    Windows resets a dead process's connections, and drops what the other side has yet to read.
    Those would be outcomes, and a crash would then be blamed on the wrong task.
    """
    with end, contextlib.suppress(OSError):
        process.wait()
        end.shutdown(socket.SHUT_WR)
        while end.recv(READ_SIZE):
            pass
