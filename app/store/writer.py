"""Writes a running study to its store, from a thread of its own."""

import contextlib
import itertools
import sqlite3
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from time import monotonic
from typing import Any

import msgspec

from simcrew.actors.system.messages import Outcome
from simcrew.base.errors import StoreError
from simcrew.optimizers.contract.dialogue import Trial
from simcrew.optimizers.statistics.design import Design
from simcrew.optimizers.statistics.ranking import observed
from simcrew.results.result import Result
from simcrew.results.retunings import Retuning
from simcrew.store import facts, provenance
from simcrew.store.disk import codec
from simcrew.store.disk.database import FORMAT, MIGRATIONS
from simcrew.store.disk.hindrances import hindrance, is_busy
from simcrew.store.disk.lock import WriterLock, open_to_write
from simcrew.store.replay import Replayed
from simcrew.study.engine import Engine
from simcrew.study.events import Event, Snapshot
from simcrew.study.storage import Asked, Unsaved

Rows = list[tuple[Any, ...]]

_PAUSE = 0.08  # Seconds between commits, so that a crash costs under a quarter second's results.
_CHECKPOINT = 10.0  # Seconds between copying the log into the file itself.
_LAST_TRIES = 12  # Of a tenth of a second each, if another program has the store locked.
_CALM_TRIES = 100  # The same where a mere reader locks it, and nobody is waiting to leave.
_HUGE = 2**62
_json = msgspec.json.Encoder().encode


class Writer:
    """The run only adds to a queue, which costs it next to nothing. This turns that into rows."""

    def __init__(
        self, path: Path, lock: WriterLock, engine: Engine, launch: dict[str, Any], past: Replayed
    ) -> None:
        self._path, self._lock, self._engine = path, lock, engine
        self._database = open_to_write(path)
        self._tidying = _tidying(past, engine.ledger.told)
        self._unsaved = engine.ledger.unsaved = Unsaved()
        self._told = engine.ledger.told
        self._launch = launch
        self._retunings = list(engine.ledger.retunings)
        self._steps = itertools.count(past.steps)
        self._designs: dict[int, int] = {}  # The number of each that is saved, by its index.
        self._past, self._goals = past, engine.settings.problem._goals
        self._held: set[int] = set()
        # In the order of writing. A held row never replaces one that has been told.
        self._rows: dict[str, Rows] = {
            "OR IGNORE INTO designs": [],
            "OR IGNORE INTO evaluations": [],
            "OR REPLACE INTO evaluations": [],
            "OR IGNORE INTO steps": [],
            "OR REPLACE INTO facts": [("launch", codec.dumps(launch)), ("ending", "null")],
        }
        if past.adoption is not None:
            self._note("adoption", past.adoption._asdict())
        self._status: dict[str, Any] | None = None
        self._status_due = 0.0
        self._tries = _LAST_TRIES if self._database.logged else _CALM_TRIES
        self._error: BaseException | None = None
        self._over, self._finishing = threading.Event(), threading.Lock()
        self._thread = threading.Thread(target=self._serve, name="simcrew store", daemon=True)
        engine.ledger.observers.append(self._hear)

    def start(self) -> None:
        self._thread.start()

    def check(self) -> None:
        if self._error is not None:
            cause = hindrance(self._error) or self._error
            raise StoreError(
                f"cannot write to the store {self._path}: {cause}. What it held before is "
                "intact, and the run can be resumed from there"
            ) from self._error

    def wind_up(self) -> None:
        provenance.wind_up(self._engine, self._launch["sittings"])

    def finish(self, result: Result, error: BaseException | None) -> None:
        if error is not None or result.stop_reason == "stopped":
            self._tries = _LAST_TRIES  # Also for a call that is waiting already.
        with self._finishing:
            if self._over.is_set():
                return
            self._over.set()
            try:
                if self._thread.is_alive():
                    self._thread.join()
                self._write_ending(result, error)
            finally:
                self.release()

    def release(self) -> None:
        self._database.close()
        self._lock.release()

    def _hear(self, event: Event) -> None:
        if type(event) is Snapshot:
            ledger, totals = self._engine.ledger, self._engine.totals()
            self._status = facts.status(event, totals, list(ledger.notes), ledger.choosing)

    def _serve(self) -> None:
        checkpoint = monotonic() + _CHECKPOINT
        try:
            while True:
                self._collect()
                self._commit()
                if monotonic() > checkpoint:
                    self._database.checkpoint("PASSIVE")
                    checkpoint = monotonic() + _CHECKPOINT
                if self._over.wait(_PAUSE):
                    return
        except Exception as error:
            self._error = error

    def _write_ending(self, result: Result, error: BaseException | None) -> None:
        self._hear(self._engine.snapshot())
        self._status_due = 0.0
        self._collect()
        designs = list(map(self._number, observed(self._engine.ledger.dialogue.search.designs)))
        self._note("launch", self._launch)
        self._note("ending", facts.ending(result, designs, error))
        try:
            tried = itertools.count(1)
            while not self._commit():
                if next(tried) >= self._tries:
                    raise sqlite3.OperationalError("another program has it locked")
        except (sqlite3.Error, OSError, MemoryError) as trouble:
            self._error = self._error or trouble
        with contextlib.suppress(sqlite3.Error):  # If it fails, the log stays and nothing is lost.
            self._database.checkpoint("TRUNCATE")

    def _collect(self) -> None:
        """Held results are looked at first, so the steps that asked for them are not missed."""
        ledger, rules, rows = self._engine.ledger, self._engine.system.rules, self._rows
        held = [*rules.incoming.copy(), *rules.early.copy().values()]
        for outcome in held:
            if outcome.number not in self._held and (trial := ledger.trial(outcome.number)):
                rows["OR IGNORE INTO evaluations"].append(self._row(outcome, trial, None))
        self._held = {outcome.number for outcome in held}
        for _ in range(len(self._unsaved)):
            entry = self._unsaved.popleft()
            if isinstance(entry, Asked):
                budget = entry.budget and min(entry.budget, _HUGE)
                rows["OR IGNORE INTO steps"].append((next(self._steps), *entry[:3], budget))
            elif isinstance(entry, Retuning):
                self._retunings.append(entry)
                self._note("retunings", self._retunings)
            else:
                places = itertools.count(self._told)
                rows["OR REPLACE INTO evaluations"] += map(self._row, *entry, places)
                self._told += len(entry.outcomes)
        if self._status is not None and (began := monotonic()) >= self._status_due:
            status, self._status = self._status, None
            self._note("status", status)
            self._status_due = began + 20 * (monotonic() - began)

    def _row(self, outcome: Outcome, trial: Trial, told: int | None) -> tuple[Any, ...]:
        (design, replication), result = trial, outcome.result
        number = self._designs.get(design.index)
        if number is None:
            number = self._designs[design.index] = self._number(design)
            entry = number, codec.dumps(design.x), _json(design._point).decode()
            self._rows["OR IGNORE INTO designs"].append(entry)
        values = error = others = None
        if not isinstance(result, tuple):
            error = result.text if result else ""
        elif len(result) == len(self._goals.objectives) and self._goals.plain:
            values = _json(result).decode()
        else:
            values, others = self._divided(result)
        task, low = self._engine.ledger.task_of(outcome.number), int(design.fidelity == "low")
        worker, seconds = outcome.worker, outcome.seconds
        return task, told, number, replication, low, worker, seconds, values, error, others

    def _divided(self, row: tuple[float, ...]) -> tuple[str, str]:
        """The objectives' values, and the other outputs."""
        goals, outputs = self._goals, self._engine.ledger.dialogue.labelling.named(row)
        for place in goals.places:
            if place is not None:
                del outputs[goals.names[place]]
        values = [min(value, sys.float_info.max) for value in goals.values(row)]  # For a miss.
        return _json(values).decode(), _json(outputs).decode()

    def _number(self, design: Design) -> int:
        adoption = self._past.adoption
        return self._past.numbers.get(
            design._point, design.index + (adoption.design if adoption else 0)
        )

    def _note(self, name: str, value: object) -> None:
        rows = self._rows["OR REPLACE INTO facts"]
        rows[:] = [*(row for row in rows if row[0] != name), (name, codec.dumps(value))]

    def _commit(self) -> bool:
        """False if another program holds the write lock. The rows then wait for the next try."""
        if not any(self._rows.values()):
            return True
        try:
            with self._database.transaction():
                for statement in self._tidying:
                    self._database.execute(statement)
                for target, rows in self._rows.items():
                    _insert(self._database, target, rows)
        except (sqlite3.OperationalError, BlockingIOError) as error:
            if is_busy(error):
                return False
            raise
        self._tidying.clear()
        for rows in self._rows.values():
            rows.clear()
        return True


def _tidying(past: Replayed, told: int) -> list[str]:
    """Results that no step has heard are told anew, and those after a cut are struck out."""
    untell = f"UPDATE evaluations SET told = NULL WHERE told >= {told:d}"
    first = [statement for old in range(past.format, FORMAT) for statement in MIGRATIONS[old]]
    first += (
        f"UPDATE evaluations SET told = {at:d} WHERE task = {task:d}"
        for task, at in past.untold.items()
    )
    if past.cut is None:
        return [*first, untell]
    return [
        *first,
        f"DELETE FROM evaluations WHERE told IS NULL OR told >= {past.cut:d}",
        f"DELETE FROM steps WHERE step >= {past.steps:d}",
        "DELETE FROM designs WHERE design NOT IN (SELECT design FROM evaluations)",
        untell,
    ]


def _insert(database: sqlite3.Connection, target: str, rows: Sequence[tuple[Any, ...]]) -> None:
    """Many rows to a statement.

    Each statement lets go of the interpreter, and a busy master takes 5 ms to give it back, so
    `executemany` would manage only 200 rows a second. The last row is repeated to make up a
    power of two, so that few statements need compiling.
    """
    if not rows:
        return
    width = len(rows[0])
    most = min(2048, database.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER) // width)
    for start in range(0, len(rows), most):
        part = rows[start : start + most]
        size = min(most, 1 << (len(part) - 1).bit_length())
        slots = ",".join([f"({','.join('?' * width)})"] * size)
        cells = [*itertools.chain.from_iterable(part), *part[-1] * (size - len(part))]
        database.execute(f"INSERT {target} VALUES {slots}", cells)
