"""Models and helpers that several test files share."""

import atexit
import ctypes
import functools
import os
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import simcrew as sc
from for_models import bowl
from for_models import first_time as first_time
from for_models import until as until
from for_models import write as write

ROOT = Path(__file__).parents[2]
WINDOWS = sys.platform == "win32"
WINE = WINDOWS and hasattr(ctypes.windll.ntdll, "wine_get_version")
KILLED = 9 if WINDOWS else -9  # The exit status after `os.kill(pid, 9)`.
SLEEPER = [sys._base_executable, "-S", "-c", "import time; time.sleep(100)"]

WAYS = {
    "emulate": {"mode": "emulate"},
    "process": {"backend": "process"},
    "inline": {"backend": "inline"},
}
every_way = pytest.mark.parametrize("way", [*WAYS, "dask"], indirect=True)
in_processes = pytest.mark.parametrize("way", ["process", "dask"], indirect=True)


def posix_only(reason):
    """Marks a test of what Windows does not have."""
    return pytest.mark.skipif(WINDOWS, reason=f"POSIX only: {reason}")


def linux_only(reason):
    return pytest.mark.skipif(sys.platform != "linux", reason=f"Linux only: {reason}")


def problem(model=bowl, k=6, **options):
    return sc.Problem(model, designs=[{"i": i} for i in range(k)], **options)


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    options = {"encoding": "utf-8", "timeout": 100} | options
    return subprocess.run(command, capture_output=True, **options)


def simcrew(*arguments, **options):
    return _warmly("-P", "-m", "simcrew", *arguments, **options)


def strictly(script, **options):
    """Run a script, with warnings as errors."""
    return _warmly("-W", "error", script, **options)


def _warmly(*arguments, **options):
    """As `python`, by way of warm.py if that makes no difference."""
    environments = os.environ, options.get("env", os.environ)
    if not hasattr(os, "pidfd_open") or any(_read_at_start(e) != _AT_START for e in environments):
        return python(*arguments, **options)
    server = _warm_server().fileno()
    return python("-P", "-S", _WARM, "ask", server, *arguments, pass_fds=[server], **options)


def _read_at_start(environment):
    prefixes = "PYTHON", "OMP_", "OPENBLAS_", "MPL", "LANG", "LC_", "HOME", "SIMCREW_PURE"
    return {name: value for name, value in environment.items() if name.startswith(prefixes)}


_AT_START = _read_at_start(os.environ)
_WARM = Path(__file__).with_name("warm.py")


@functools.cache
def _warm_server():
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    atexit.register(ours.close)
    command = [sys.executable, "-P", _WARM, "serve", str(theirs.fileno())]
    # Python notes at its start what kind of file each stream is, and the programs get pipes.
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with theirs, subprocess.Popen(command, pass_fds=[theirs.fileno()], **pipes) as server:
        assert server.wait() == 0, server.stderr.read()
    return ours
