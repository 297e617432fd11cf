"""Answers the page's questions about one store, from its evaluations as they were last read."""

import threading
from pathlib import Path
from time import monotonic
from typing import Any, NamedTuple

from simcrew.console.findings import findings_of
from simcrew.console.side_by_side import Entrant, entrant_of
from simcrew.exports import html_report
from simcrew.exports.about import About, about
from simcrew.exports.contents import Contents, html_of
from simcrew.results import words
from simcrew.store.comparisons import answer_of
from simcrew.store.disk.lock import is_being_written
from simcrew.store.reader import reading, version_of
from simcrew.summary import markup

Json = dict[str, Any]


class _Read(NamedTuple):
    """`kept` has what has been worked out from it. A live run is not read again until `due`."""

    version: tuple[object, bool]
    due: float
    contents: Contents
    about: About
    kept: dict[str, Any]


class Reader:
    """Its methods take and give only what can be pickled."""

    def __init__(self, store: Path) -> None:
        self._store, self._lock = store, threading.Lock()
        self._read: _Read | None = None

    def answer(self, known: str | None) -> Json:
        """Only its `revision`, if that is `known` already."""
        read = self._fresh()
        revision, contents = {"revision": str(read.version)}, read.contents
        if revision["revision"] == known:
            return revision
        return revision | {
            "summary": markup.html(contents.summary),
            "failures": contents.failures(),
            "designs": len(contents.result.estimates),
            "plots": contents.charts.menu(),
        }

    def designs(self, first: int, rows: int, column: int, descending: bool) -> Json:
        designs = self._last().contents.designs
        table = designs.table(first, rows, column, descending)
        return {"table": html_of([table]), "count": len(designs)}

    def is_slow(self, name: str) -> bool:
        return any(e["slow"] for e in self._last().contents.charts.menu() if e["name"] == name)

    def plot(self, name: str, choices: dict[str, str]) -> Json:
        return (self._fresh() if self.is_slow(name) else self._last()).contents.chart(name, choices)

    def entrant(self) -> Entrant:
        read = self._fresh()
        return entrant_of(self._store.stem, read.contents, read.about)

    def report(self) -> str:
        read = self._fresh()
        return html_report.page(read.contents.answer, self._store.name, about=read.about)

    def findings(self) -> Json:
        read = self._fresh()
        if "findings" not in read.kept:
            read.kept["findings"] = findings_of(read.contents)
        return dict(read.kept["findings"])

    def importance(self, output: str) -> Json:
        result = self._fresh().contents.result
        found = result._shares(output)
        return {
            "heading": found.heading,
            "shares": [[words.safe(name), share] for name, share in found.shares.items()],
            "cautions": found.cautions,
            "evaluations": len(result.evaluations),
        }

    def _last(self) -> _Read:
        return self._read or self._fresh()

    def _fresh(self) -> _Read:
        """Reading every evaluation of a live run may take up a tenth of the time, and no more."""
        with self._lock:
            began, read, files = monotonic(), self._read, version_of(self._store)
            live = is_being_written(self._store)
            if read and (read.version == (files, live) or (live and began < read.due)):
                return read
            with reading(self._store) as stored:
                answer, facts = answer_of(stored), about(stored)
            contents = Contents(answer)
            due = began + 10 * (monotonic() - began) * stored.live
            read = self._read = _Read((files, stored.live), due, contents, facts, {})
            return read
