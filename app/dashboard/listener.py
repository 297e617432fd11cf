"""What every display of a run has: a thread of its own, for which the run only leaves snapshots."""

import contextvars
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator

import scipy.special  # noqa: F401  For intervals. Loading it mid-run would slow the master.

from simcrew.comparison.differences import Comparison
from simcrew.dashboard.view import View
from simcrew.results.result import Result
from simcrew.results.retunings import Retuning
from simcrew.study.events import Event, Observer, Snapshot
from simcrew.summary.blocks import Summary
from simcrew.summary.of_any import summary_of
from simcrew.summary.running import of_metrics

Answer = Result | Comparison

_FRAME = 0.25
_LAST_WORD = 1.5  # Seconds to wait for a stalled screen at the end.


class Listener(ABC):
    """Good for one run. `answer` makes, of the run's result, what its caller will be given."""

    def __init__(self, title: str | None) -> None:
        self.answer: Callable[[Result], Answer] = lambda result: result
        self._view = View(title)
        self._snapshot: Snapshot | None = None
        self._result: Result | None = None
        self._changes = deque[Retuning]()  # Those that have yet to be shown.
        self._over = threading.Event()
        self._thread: threading.Thread | None = None

    def open(self, observers: list[Observer]) -> None:
        observers.append(self._hear)
        within = contextvars.copy_context().run  # A notebook's kernel knows the cell by this.
        self._thread = threading.Thread(
            None, within, "simcrew dashboard", [self._show], daemon=True
        )
        self._thread.start()

    def close(self) -> None:
        self._over.set()
        if self._thread is not None and self._thread.is_alive():
            self._thread.join(_LAST_WORD)

    @abstractmethod
    def _show(self) -> None: ...

    def _hear(self, event: Event) -> None:
        if type(event) is Snapshot:
            self._snapshot = event
        elif type(event) is Retuning:
            self._changes.append(event)
        elif type(event) is Result:
            self._result = event

    def _frames(self) -> Iterator[Snapshot]:
        pause = _FRAME / 5
        while not self._over.wait(pause):
            if (snapshot := self._snapshot) is not None:
                pause = _FRAME
                self._view.take(snapshot)
                yield snapshot

    def _last_word(self) -> Summary | None:
        if self._result is not None:
            return summary_of(self.answer(self._result))
        if self._snapshot is None:
            return None
        return of_metrics(self._snapshot.metrics, self._snapshot.architecture)
