"""What a script has set for its whole process, and a worker takes on."""

import contextlib
import importlib
import os
import re
import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

from simcrew.actors.crews.shipping import logs, pickler
from simcrew.base.introspection.reach import Reach


@dataclass(frozen=True)
class Habits:
    """If `sparing`, the model uses no library, and is spared the imports that they would take."""

    process: int
    environment: dict[str, str]
    argv: list[str]
    recursion_limit: int
    filters: list[tuple[str, str, str, str, str, int]]
    loggers: logs.Setup
    decimals: Any
    sparing: bool
    key: bytes | None  # What the proxies of a `multiprocessing` manager identify themselves by.

    @classmethod
    def of_this_process(cls, reach: Reach, *, remote: bool) -> Self:
        sparing = reach.closed
        decimal, process = sys.modules.get("decimal"), sys.modules.get("multiprocessing.process")
        filters = [
            (action, _text(message), kind.__module__, kind.__qualname__, _text(module), line)
            for action, message, kind, module, line in warnings.filters
            if isinstance(kind, type)
        ]
        return cls(
            os.getpid(),
            variables_set(reach) if remote else {},
            list(map(str, sys.argv)),
            sys.getrecursionlimit(),
            filters,
            logs.setup_here(),
            None if sparing or not decimal else decimal.getcontext().copy(),
            sparing,
            None if remote or not process else bytes(process.current_process().authkey),
        )

    @contextlib.contextmanager
    def loading(self, forward: logs.Forward | None) -> Iterator[None]:
        """The block in which the model's modules are imported."""
        os.environ.update(self.environment)
        sys.argv[:] = self.argv
        sys.setrecursionlimit(max(self.recursion_limit, sys.getrecursionlimit()))
        warnings.simplefilter("ignore")  # The script has had those of its imports already.
        if not self.sparing:
            self._serve_multiprocessing()
        with logs.holding_back(self.loggers):
            yield
        logs.take_on(self.loggers, forward)
        self._take_on_the_rest()

    def _take_on_the_rest(self) -> None:
        if self.decimals is not None:
            sys.modules["decimal"].setcontext(self.decimals)
        warnings.resetwarnings()
        for action, message, home, name, module, line in reversed(self.filters):
            if action == "error":  # Any other is not worth an import.
                with contextlib.suppress(Exception):
                    importlib.import_module(home)
            kind: Any = getattr(sys.modules.get(home), name, None)
            with contextlib.suppress(AssertionError, TypeError, re.error):
                warnings.filterwarnings(action, message, kind, module, line)  # type: ignore[arg-type]

    def _serve_multiprocessing(self) -> None:
        import multiprocessing.reduction

        if self.key is not None:
            multiprocessing.current_process().authkey = self.key
        # The processes of a model's own pool could not import the functions that it gives them.
        kind: Any = multiprocessing.reduction.ForkingPickler
        kind.reducer_override = staticmethod(pickler.by_value)


def variables_set(reach: Reach, *, surely: bool = False) -> dict[str, str]:
    """Those of the environment that the model names, and that the script itself has set.

    Windows keeps no record of a process's first environment. Unless they must `surely` be the
    script's, that of the parent process stands in for it.
    """
    if not reach.names & {"environ", "getenv"}:
        return {}
    import psutil

    process, named = psutil.Process(), {word: word for word in reach.words}
    first = process.environ()
    if sys.platform == "win32":
        named = {word.upper(): word for word in reach.words}  # As `os.environ` has them.
        if not surely:
            first = {}
            with contextlib.suppress(psutil.Error, OSError):
                first = psutil.Process(process.ppid()).environ()
    return {named[k]: v for k, v in os.environ.items() if k in named and first.get(k) != v}


def _text(pattern: "re.Pattern[str] | str | None") -> str:
    return (
        rf"{re.escape(pattern)}\Z" if isinstance(pattern, str) else getattr(pattern, "pattern", "")
    )
