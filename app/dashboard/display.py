"""A run's display on standard error."""

import contextlib
import sys
from time import monotonic

from rich.console import Console, Group
from rich.live import Live

from simcrew.dashboard.listener import Listener
from simcrew.dashboard.printout import Printout
from simcrew.dashboard.terminal import Terminal, console_for
from simcrew.results import words
from simcrew.study.events import Observer

_WIDEST = 110


class Dashboard(Listener):
    """A live panel on a terminal; elsewhere, a plain line now and then."""

    def __init__(self, title: str | None = None, *, summary: bool = True) -> None:
        super().__init__(title)
        self._summary = summary
        self._terminal: Terminal | None = None

    def open(self, observers: list[Observer]) -> None:
        self._terminal = Terminal.claim()
        super().open(observers)

    def close(self) -> None:
        if self._terminal is not None:
            self._terminal.restore()
        super().close()

    def _show(self) -> None:
        # A closed pipe or terminal is the end of the display, and no reason to end the run.
        with contextlib.suppress(OSError, SystemExit):
            if self._terminal is None:
                self._print_lines()
            else:
                self._animate(self._terminal)

    def _animate(self, terminal: Terminal) -> None:
        console = terminal.console
        live = Live(
            console=console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            vertical_overflow="crop",
        )
        with live:
            console.show_cursor()  # So that even a kill leaves the terminal as it was.
            for snapshot in self._frames():
                terminal.measure()
                self._print_changes(console)
                panel = self._view.panel(snapshot, min(console.width, _WIDEST), terminal.note())
                # The cursor rests on a line of its own, where an echoed ^C does no harm.
                live.update(Group(panel, " "), refresh=True)
        with terminal.stream:
            self._print_changes(console)
            terminal.replay()
            self._sum_up(console)

    def _print_lines(self) -> None:
        """A line after a second, and then at gaps that grow to a minute."""
        began = monotonic()
        due = 1.0
        for snapshot in self._frames():
            self._print_changes()
            running = monotonic() - began
            if running >= due:
                print(self._view.line(snapshot), file=sys.stderr, flush=True)
                due = running + min(60.0, max(2.0, running / 4))
        self._print_changes()
        self._sum_up(console_for(sys.stderr))

    def _print_changes(self, console: Console | None = None) -> None:
        """Each has a line that stays, above the panel if there is one."""
        while self._changes:
            text = words.safe(str(self._changes.popleft()))
            (console or console_for(sys.stderr)).print(text, soft_wrap=console is None)

    def _sum_up(self, console: Console) -> None:
        if self._summary and (summary := self._last_word()) is not None:
            console.print(Printout(summary))
