"""Runs one program to its end, and leaves none of its processes behind."""

import contextlib
import locale
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from simcrew.actors.crews.process import platform
from simcrew.base.awake import STEP, Countdown
from simcrew.base.errors import ProgramFailed
from simcrew.base.platforms.shells import batch_line

_ERROR_BYTES = 2000


def run_program(
    arguments: list[str], folder: Path, timeout: float | None, output: IO[bytes]
) -> str:
    """The end of its error output, to add to a message.

    Both outputs go to files, which no amount can fill and no stray child can hold open.
    """
    with tempfile.TemporaryFile() as errors:
        with _started(arguments, cwd=folder, stdout=output, stderr=errors) as process:
            overdue = _wait(process, timeout)
        ending = _tail(errors, _ERROR_BYTES).strip().replace("\r\n", "\n")
        details = f"\nThe end of its error output:\n{ending}" if ending else ""
        if overdue:
            raise ProgramFailed(f"timed out after {timeout:g} s, and was killed{details}")
        if process.returncode:
            last = f": {ending.splitlines()[-1][:200]}" if ending else ""
            raise ProgramFailed(f"{platform.describe_exit(process.returncode)}{last}{details}")
        return details


def whole_text(file: IO[bytes], most: int) -> str:
    if file.seek(0, os.SEEK_END) > most:
        raise ValueError(f"more than the {most // 10**6} MB that can be searched")
    return _tail(file, file.tell())


def ends(file: IO[bytes], most: int) -> str:
    """All of it; or if it is long, its start, for a header, and the last `most` bytes."""
    last = _tail(file, most)
    if file.tell() <= most:
        return last
    encoding = _encoding(file)
    return f"{_decoded(file.read(most // 10), encoding)}\n{last}"


def _tail(file: IO[bytes], most: int) -> str:
    encoding = _encoding(file)
    file.seek(max(0, file.seek(0, os.SEEK_END) - most))
    return _decoded(file.read(most), encoding)


def _decoded(data: bytes, encoding: str) -> str:
    """What is not UTF-8 is in the system's code page, as most programs on Windows write."""
    text = data.decode(encoding, "replace")
    if encoding == "utf-8" and "\ufffd" in text and text.replace("\ufffd", "").isascii():
        return data.decode(locale.getencoding(), "replace")
    return text


def _encoding(file: IO[bytes]) -> str:
    file.seek(0)
    mark = file.read(2)
    file.seek(0)
    return marked_encoding(mark)


def marked_encoding(data: bytes) -> str:
    """One that keeps a byte-order mark as a character."""
    return {b"\xff\xfe": "utf-16-le", b"\xfe\xff": "utf-16-be"}.get(data[:2], "utf-8")


def _wait(process: "subprocess.Popen[bytes]", timeout: float | None) -> bool:
    """Whether it had to be killed. `wait(timeout)` would poll, and add up to 50 ms to each run."""
    if timeout is None:
        process.wait()
        return False
    countdown, ended, overdue = Countdown(timeout), threading.Event(), threading.Event()

    def watch() -> None:
        while left := countdown.left():
            if ended.wait(min(left, STEP)):
                return
        overdue.set()
        _kill(process)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        process.wait()
    finally:
        ended.set()
    if overdue.is_set():
        watcher.join()
    return overdue.is_set() and process.returncode != 0  # It may have ended while we were stopped.


@contextlib.contextmanager
def _started(arguments: list[str], **options: Any) -> Iterator["subprocess.Popen[bytes]"]:
    """On Linux it has a process group of its own, which dies with this process however that ends.

    On Windows it has a job, and elsewhere it stays in the worker's group, to the same effect.
    """
    with contextlib.ExitStack() as stack:
        if sys.platform == "linux":
            import fcntl

            lifeline, held = os.pipe()
            stack.callback(os.close, lifeline)
            stack.callback(os.close, held)
            fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
            fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
            options |= {"start_new_session": True, "pass_fds": [lifeline]}
        try:
            process = _popen(arguments, stdin=subprocess.DEVNULL, **options)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise ProgramFailed(f"could not be started: {cause}") from None
        stack.callback(process.wait)
        stack.callback(_kill, process)
        if sys.platform == "linux":
            with contextlib.suppress(ProcessLookupError):
                fcntl.fcntl(lifeline, fcntl.F_SETOWN, -process.pid)
        yield process


def _popen(arguments: list[str], cwd: Path, **options: Any) -> "subprocess.Popen[bytes]":
    script = cwd / arguments[0]
    bare = sys.platform == "win32" or not os.access(script, os.X_OK)
    if bare and script.suffix.lower() == ".py" and script.is_file():
        arguments = [sys.executable, *arguments]  # No one name for Python is on every system.
    if sys.platform == "win32":
        from simcrew.base.platforms.jobs import Job

        words = [_executable(arguments[0], cwd), *arguments[1:]]
        batch = words[0].lower().endswith((".bat", ".cmd"))
        return Job(batch_line(words) if batch else words, cwd=cwd, **options)
    return subprocess.Popen(arguments, cwd=cwd, **options)


def _executable(name: str, folder: Path) -> str:
    """What a prompt in that folder would run.

    Windows itself would look in this process's folder, find no batch file, and take "python" from
    beside the interpreter, outside any virtual environment.
    """
    if os.path.dirname(name):
        name = os.path.normpath(folder / name)
    endings = ("", *os.environ.get("PATHEXT", ".EXE").split(";"))
    found = (shutil.which(name + ending) for ending in endings if ending or Path(name).suffix)
    return os.path.abspath(path) if (path := next(filter(None, found), None)) else name


def _kill(process: "subprocess.Popen[bytes]") -> None:
    """What it left running in its group goes when the lifeline closes."""
    if process.returncode is None:
        platform.kill(process, platform.descendants([process.pid]))
    elif sys.platform == "win32":
        process.kill()  # The rest of its job.
