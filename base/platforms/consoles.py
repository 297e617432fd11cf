"""Terminals, and the descriptors of the standard streams."""

import contextlib
import io
import os
import struct
import sys
from typing import IO, Any

_ESCAPE_CODES = 0x1 | 0x4  # ENABLE_PROCESSED_OUTPUT and ENABLE_VIRTUAL_TERMINAL_PROCESSING.


def obeys_escape_codes(stream: IO[Any]) -> bool:
    """Whether it is a terminal that does. A console of Windows must be asked to, and may refuse."""
    try:
        if sys.platform == "win32":  # There even NUL says that it is a terminal.
            mode = _ask("GetConsoleMode", stream.fileno(), "I")[0]
            _call("SetConsoleMode", stream.fileno(), mode | _ESCAPE_CODES)
        return stream.isatty()
    except (AttributeError, OSError, ValueError):
        return False


def size_of(descriptor: int) -> tuple[int, int]:
    """A terminal's columns and lines. On Windows, `os` would take only descriptors 0 to 2."""
    if sys.platform == "win32":
        left, top, right, bottom = _ask("GetConsoleScreenBufferInfo", descriptor, "11h")[5:9]
        return right - left + 1, bottom - top + 1
    columns, lines = os.get_terminal_size(descriptor)
    return columns, lines


def lacking(*names: str) -> dict[str, Any]:
    """Arguments of `Popen` for those of "stdout" and "stderr" that this process is without.

    So it is under pythonw, whose children would get a pipe that fails every print.
    """
    import subprocess

    return {name: subprocess.DEVNULL for name in names if getattr(sys, f"__{name}__") is None}


def take_input() -> int:
    """A descriptor for what was standard input, which from now on is empty.

    Besides keeping others from reading it: on Windows, loading a library may look at standard
    input, and so wait for ever behind another thread's read.
    """
    taken = os.dup(0)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return taken


def redirect(number: int, target: int) -> None:
    """Send standard output (1) or error (2) where the descriptor `target` leads."""
    stream = sys.__stdout__ if number == 1 else sys.__stderr__
    for each in (sys.stdout, sys.stderr, stream):
        with contextlib.suppress(AttributeError, OSError, ValueError):
            each.flush()  # type: ignore[union-attr]
    os.dup2(target, number)
    if sys.platform == "win32" and stream is not None and not stream.closed:
        # A console is written to by other calls than a file. The stream is remade in place,
        # since loggers and the like hold on to it.
        buffer = open(number, "wb", closefd=False)  # noqa: SIM115
        encoding = None if isinstance(buffer.raw, io.FileIO) else "utf-8"
        io.TextIOWrapper.__init__(stream, buffer, encoding, "backslashreplace", line_buffering=True)


if sys.platform == "win32":
    import ctypes
    import msvcrt

    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)

    def _call(function: str, descriptor: int, argument: object) -> None:
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(descriptor))
        if not getattr(_kernel, function)(handle, argument):
            raise ctypes.WinError(ctypes.get_last_error())

    def _ask(function: str, descriptor: int, layout: str) -> tuple[int, ...]:
        answer = ctypes.create_string_buffer(struct.calcsize(layout))
        _call(function, descriptor, answer)
        return struct.unpack(layout, answer.raw)
