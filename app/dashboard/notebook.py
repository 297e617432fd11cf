"""A run in a notebook: one output of its cell, which is redrawn and then becomes the summary."""

import sys
import threading
from time import monotonic
from typing import Any

from simcrew.dashboard.listener import Answer, Listener
from simcrew.dashboard.printout import Printout
from simcrew.study.events import Snapshot
from simcrew.summary import leaders, markup
from simcrew.summary.blocks import Block, Line, Summary
from simcrew.summary.of_any import summary_of

_PATIENCE = 1.0  # Seconds for which a run that asked for no display has none.
_COLUMNS = 100  # For a front end that shows no HTML.
_KEPT_AS = "partial_result"


class NotebookDisplay(Listener):
    """One that was not `asked` for spares a quick run, and a finished one all but a line."""

    def __init__(self, shell: Any, title: str | None, *, asked: bool, summary: bool) -> None:
        super().__init__(title)
        self._shell, self._asked, self._summary = shell, asked, summary
        self._handle: Any = None
        self._drawing = threading.Lock()  # So that no late frame covers the summary.

    def close(self) -> None:
        super().close()
        result = self._result
        if result and result.evaluations and result.stop_reason in ("interrupted", "error"):
            self._salvage(self.answer(result))
        elif (self._asked or self._handle) and (summary := self._last_word()) is not None:
            self._sum_up(summary if self._asked and self._summary else Summary(summary.heading, {}))

    def _show(self) -> None:
        due = monotonic() + (0 if self._asked else _PATIENCE)
        for snapshot in self._frames():
            with self._drawing:
                if monotonic() >= due and not self._over.is_set():
                    self._publish(self._panel(snapshot), self._view.line(snapshot))

    def _panel(self, snapshot: Snapshot) -> str:
        title, share = self._view.heading(snapshot, " · "), snapshot.progress
        bar = (
            "<progress></progress>"
            if share is None
            else f'<progress value="{share:.3f}"></progress>'
        )
        rest: list[Block] = [Line(", ".join(self._view.figures(snapshot)))]
        if snapshot.optimizer is not None:
            rest += [leaders.leaders(snapshot) or Line("no leader yet", "quiet")]
            rest += [leaders.trouble(snapshot), *leaders.retuning(snapshot)]
        top = markup.block(Line(title, lead=title))
        return markup.framed(top + bar + "".join(map(markup.block, rest)))

    def _salvage(self, answer: Answer) -> None:
        """The error goes on, so that no later line takes the answer for a finished one."""
        name, variables = _KEPT_AS, self._shell.user_ns
        while not isinstance(variables.get(name, answer), Answer):
            name += "_"
        variables[name] = answer
        where = f"What the run had found is in the variable {name}."
        if isinstance(error := sys.exception(), KeyboardInterrupt):
            # IPython prints this in place of a page of frames that say only where it was waiting.
            error._render_traceback_ = lambda: [f"KeyboardInterrupt: {where}"]  # type: ignore[attr-defined]
        summary = summary_of(answer)
        self._sum_up(Summary(summary.heading, summary.sections | {"kept": [Line(where, "strong")]}))

    def _sum_up(self, summary: Summary) -> None:
        with self._drawing:
            lines = (line.plain for line in Printout(summary).lines(_COLUMNS))
            self._publish(markup.html(summary), "\n".join(lines))

    def _publish(self, html: str, text: str) -> None:
        from IPython.display import display

        forms = {"text/html": markup.styled(html), "text/plain": text}
        if self._handle is None:
            self._handle = display(forms, raw=True, display_id=True)
        else:
            self._handle.update(forms, raw=True)
