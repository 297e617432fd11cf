"""One writer at a time.

The lock is a transaction on an empty SQLite file beside the store. That works between threads and
between processes on every system, and the system drops it when its holder dies.
"""

import contextlib
import os
import sqlite3
from pathlib import Path

from simcrew.base.errors import InputError
from simcrew.store.database import beside, is_new

_PATIENCE = 0.5  # Seconds. Someone who only looks at the lock holds it for a moment.


class WriterLock:
    def __init__(self, store: Path) -> None:
        self._path = beside(store, "lock")
        if not store.parent.is_dir():
            raise InputError(f"cannot make the store {store}: there is no folder {store.parent}")
        for part in (store.parent, store):
            if part.exists() and not os.access(part, os.W_OK):
                raise InputError(f"cannot write the store {store}: {part} is read-only")
        if not is_new(self._path):
            raise InputError(f"{self._path} is in the way of the store's lock; choose another name")
        try:
            while (held := self._take()) is None:
                pass
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise InputError(
                    f"another run is writing to {store}; `simcrew watch` shows it"
                ) from None
            raise InputError(f"cannot write in {store.parent}: {error}") from error
        self._held = held

    def release(self) -> None:
        if os.name != "nt":  # Removing it first leaves no moment at which two could hold it.
            self._remove()
        self._held.close()
        if os.name == "nt":
            self._remove()

    def _take(self) -> sqlite3.Connection | None:
        """None if the file was made or removed meanwhile, so that this lock may guard nothing."""
        before = _identity(self._path)
        held = sqlite3.connect(
            self._path, timeout=_PATIENCE, isolation_level=None, check_same_thread=False
        )
        try:
            held.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except BaseException:
            held.close()
            raise
        if before is not None and before == _identity(self._path):
            return held
        held.close()
        return None

    def _remove(self) -> None:
        with contextlib.suppress(OSError):
            self._path.unlink()


def is_being_written(store: Path) -> bool:
    address = f"{beside(store, 'lock').as_uri()}?mode=ro"
    try:
        with contextlib.closing(sqlite3.connect(address, timeout=0, uri=True)) as lock:
            lock.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
    return False


def _identity(path: Path) -> int | None:
    try:
        return path.stat().st_ino
    except FileNotFoundError:
        return None
