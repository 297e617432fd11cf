"""Puts a dashboard up around a blocking run, and sees that a signal takes it down again."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING

from simcrew.base.checks import flag
from simcrew.study.events import Observer

if TYPE_CHECKING:
    from simcrew.dashboard.display import Dashboard


def choose_display(dashboard: object) -> "Dashboard | None":
    if dashboard is None or dashboard is False:
        return None
    from simcrew.dashboard.display import Dashboard

    if isinstance(dashboard, Dashboard):
        return dashboard
    return Dashboard() if flag("dashboard", dashboard) else None


@contextlib.contextmanager
def showing(display: "Dashboard | None", observers: list[Observer]) -> Iterator[None]:
    with _tidy_termination():
        try:
            if display is not None:
                display.open(observers)
            yield
        finally:
            if display is not None:
                display.close()


@contextlib.contextmanager
def _tidy_termination() -> Iterator[None]:
    """Where SIGTERM would end the process at once, clean up first, and then let it."""
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL:
        yield
        return
    terminated = False

    def unwind(number: int, frame: object) -> None:
        nonlocal terminated
        terminated = True
        raise KeyboardInterrupt

    signal.signal(signal.SIGTERM, unwind)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if terminated:
            signal.raise_signal(signal.SIGTERM)
