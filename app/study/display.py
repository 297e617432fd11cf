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

_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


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
    """Where SIGTERM or SIGHUP would end the process at once, clean up first, and then let it."""
    in_main = threading.current_thread() is threading.main_thread()
    fatal = [
        number for number in _ENDINGS if in_main and signal.getsignal(number) is signal.SIG_DFL
    ]
    received = []

    def unwind(number: int, frame: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    for number in fatal:
        signal.signal(number, unwind)
    try:
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])
