"""The main program of a process that tries the model with no more than a tab has.

It reads its orders on standard input. It appends a line of JSON to a file for each thing that it
finds, at once, since a slow evaluation is cut short.
"""

import asyncio
import contextlib
import importlib
import json
import os
import pickle
import sys
import sysconfig
import types
from collections.abc import Callable, Iterator
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from typing import Any, NamedTuple

from simcrew.actors.crews.browser.guest.evaluating import Guest
from simcrew.actors.crews.browser.guest.generator import NeedsNumPy
from simcrew.base.introspection.ownership import is_installed, package_of

Tell = Callable[..., None]

# What Pyodide leaves out of the standard library altogether.
_REMOVED = (
    "_multiprocessing curses dbm ensurepip fcntl grp idlelib lib2to3 msvcrt pty pwd readline "
    "resource syslog termios tkinter tty turtle venv winsound"
)
_FORBIDDEN = {
    **dict.fromkeys(("subprocess.Popen", "os.system", "os.spawn", "os.exec"), "starts a program"),
    **dict.fromkeys(("os.fork", "os.posix_spawn"), "starts a process"),
    **dict.fromkeys(("socket.connect", "socket.getaddrinfo", "socket.bind"), "uses the network"),
    "_thread.start_new_thread": "starts a thread",
    "_thread.start_joinable_thread": "starts a thread",
}
_COMPILED = tuple(EXTENSION_SUFFIXES)
_GO_BETWEENS = ("importlib", "_frozen_importlib", "cloudpickle", "simcrew.actors.crews", "__main__")


class Orders(NamedTuple):
    """`imports` are those inside the model's functions, and whether each is sure to be made.

    `supplied` and `lacking` are as in `Pyodide`. `home` is the master's current folder.
    """

    shipment: bytes
    payloads: list[str]
    imports: dict[str, bool]
    supplied: list[str]
    lacking: list[str]
    home: str


class _Gate:
    """Notes each module that is imported, and turns away those that a tab could not have."""

    def __init__(self, orders: Orders, tell: Tell) -> None:
        self._supplied, self._tell = set(orders.supplied), tell
        self._absent = {*_REMOVED.split(), *orders.lacking} & sys.stdlib_module_names
        self.folders: list[str] = []  # Of the packages that go along whole.
        self.turned_away: dict[str, str] = {}  # With the module that imported each.
        for name, module in list(sys.modules.items()):
            if package_of(name) in self._absent:
                del sys.modules[name]
            elif package_of(name) == "simcrew":
                tell("module", name, module.__file__)

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        package = package_of(name)
        if package in self._supplied:
            self._tell("supplied", package)
        elif package in self._absent:
            self._turn_away(name)
        elif package not in sys.stdlib_module_names and not name.startswith("_sysconfigdata"):
            finders = (each for each in sys.meta_path[1:] if hasattr(each, "find_spec"))
            spec = next(filter(None, (each.find_spec(name, path) for each in finders)), None)
            if spec is not None and spec.has_location:
                self._admit(name, str(spec.origin), spec.submodule_search_locations is not None)
        return None

    def _admit(self, name: str, file: str, is_package: bool) -> None:
        if file.startswith(tuple(self.folders)):
            return
        whole = is_package and package_of(name) != "simcrew" and is_installed(file)
        folder = os.path.dirname(file)
        names = (each for _, _, files in os.walk(folder) for each in files) if whole else ()
        if not file.endswith(".py") or any(each.endswith(_COMPILED) for each in names):
            self._turn_away(name)
        if whole:
            self.folders.append(folder + os.sep)
        self._tell("package" if whole else "module", name, folder if whole else file)

    def _turn_away(self, name: str) -> None:
        importers = (str(frame.f_globals.get("__name__")) for frame in _frames())
        self.turned_away[name] = next((n for n in importers if not n.startswith(_GO_BETWEENS)), "")
        raise ModuleNotFoundError(f"No module named {name!r}", name=name)


class _Watch:
    """Reports what works here, and would not in a tab."""

    def __init__(self, gate: _Gate, home: str, tell: Tell) -> None:
        self._gate, self._home, self._tell = gate, home, tell
        self._open = os.path.dirname(os.getcwd()), sysconfig.get_path("stdlib"), "/dev/"

    def hear(self, event: str, details: tuple[Any, ...]) -> None:
        if event == "open" and isinstance(details[0], str | bytes | os.PathLike):
            self._opening(os.fsdecode(details[0]), details[2])
        elif event in _FORBIDDEN:
            self._stop("obstacle", f"it {_FORBIDDEN[event]}, which a tab cannot")

    def _opening(self, name: str, flags: int) -> None:
        path = os.path.join(self._home, name)
        folder, file = os.path.split(path)
        if folder.endswith(".dist-info"):
            if file == "METADATA" and os.path.isfile(path):  # For a package's own version.
                self._tell("metadata", path)
        elif not (file.endswith(".py") or ".pyc" in file or self._is_there(name)):
            if os.path.isabs(name) and flags & (os.O_WRONLY | os.O_RDWR):
                self._stop("obstacle", f"it writes the file {name}, which a tab cannot")
            if os.path.isfile(path) and not flags & os.O_WRONLY:
                self._stop("file", name)

    def _is_there(self, name: str) -> bool:
        """Whether a tab would have it too: as part of a package, or because the model made it."""
        near = os.path.abspath(name).startswith((*self._gate.folders, *self._open))
        return near and (os.path.isabs(name) or os.path.exists(name))

    def _stop(self, *finding: str) -> None:
        """At once, so that the model can neither do it nor catch an error."""
        self._tell(*finding)
        os._exit(0)


def main(findings: str) -> None:
    orders: Orders = pickle.load(sys.stdin.buffer)
    with open(findings, "a", encoding="ascii", buffering=1) as file, asyncio.Runner() as loop:

        def tell(*finding: object) -> None:
            print(json.dumps(finding), file=file)

        gate = _Gate(orders, tell)
        sys.meta_path.insert(0, gate)
        sys.addaudithook(_Watch(gate, orders.home, tell).hear)
        try:
            _rehearse(orders, gate, loop, tell)
        except BaseException as error:
            text = f"{type(error).__name__}: {error}"
            if not _explain(text, gate, tell):
                tell("obstacle", f"loading it raises {text}")
        tell("done")
        os._exit(0)


def _rehearse(orders: Orders, gate: _Gate, loop: asyncio.Runner, tell: Tell) -> None:
    guest = Guest(orders.shipment, lambda complaint: _explain(complaint, gate, tell))
    for name, certain in orders.imports.items():
        with contextlib.suppress(*(() if certain else (Exception,))):
            importlib.import_module(name)
    tell("loaded")
    guest.prepare(0)
    for payload in orders.payloads:
        answer: Any = guest.evaluate(0, 0, payload)
        result = json.loads(answer if isinstance(answer, str) else loop.run(answer))
        _explain(result.get("fault", ""), gate, tell)
        tell("outputs", result.get("outputs"))


def _explain(error: str, gate: _Gate, tell: Tell) -> bool:
    """Whether the error comes of something that a tab lacks. If so, that is told."""
    for name, importer in reversed(gate.turned_away.items()):
        if f"No module named {name!r}" in error:
            tell("import", name, importer)
            return True
    if lack := next(iter(NeedsNumPy.raised), error * error.endswith("which needs numpy")):
        tell("numpy", lack)
    return bool(lack)


def _frames() -> Iterator[types.FrameType]:
    frame: types.FrameType | None = sys._getframe()
    while frame is not None:
        yield frame
        frame = frame.f_back
