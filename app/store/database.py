"""The store's file: its tables, and how it is made and opened."""

import contextlib
import os
import sqlite3
from collections.abc import Iterator, Mapping
from pathlib import Path

from simcrew.base.checks import brief
from simcrew.base.errors import InputError, InputTypeError, SimcrewError
from simcrew.store import codec

FORMAT = 1
APPLICATION = 0x53494D43  # "SIMC"

_SCHEMA = f"""
PRAGMA application_id = {APPLICATION};
PRAGMA user_version = {FORMAT};
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE designs (design INTEGER PRIMARY KEY, x TEXT NOT NULL, point TEXT NOT NULL);
CREATE TABLE evaluations (
    task INTEGER PRIMARY KEY, told INTEGER, design INTEGER NOT NULL, replication INTEGER NOT NULL,
    low INTEGER NOT NULL, worker INTEGER NOT NULL, seconds REAL NOT NULL, result TEXT, error TEXT
);
CREATE TABLE steps (
    step INTEGER PRIMARY KEY, told INTEGER NOT NULL, room INTEGER NOT NULL, asked INTEGER NOT NULL,
    budget INTEGER
);
"""


def store_path(store: object) -> Path:
    """Absolute, so that a change of folder during the run cannot lose it."""
    if not isinstance(store, str | os.PathLike):
        raise InputTypeError(f"store must be a file's path, not {brief(store)}")
    if not os.fspath(store) or "\0" in str(store):
        raise InputError(f"store={brief(store)} is not a file's name")
    path = Path(os.path.realpath(os.path.expanduser(store)))
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path} is not a simcrew store: it is a folder or a device")
    return path


def beside(path: Path, suffix: str) -> Path:
    return path.with_name(f"{path.name}-{suffix}")


def is_new(path: Path) -> bool:
    """An empty file counts, as `mktemp` makes them."""
    try:
        return not path.stat().st_size
    except OSError:
        return True


def create(path: Path, facts: Mapping[str, object]) -> None:
    """Make a store whole under another name, so that no crash can leave half of one."""
    draft = path.with_name(f".{path.name}.draft")
    try:
        for leftover in (draft, beside(path, "wal"), beside(path, "shm")):
            leftover.unlink(missing_ok=True)
        with contextlib.closing(sqlite3.connect(draft, isolation_level=None)) as database:
            database.executescript(f"PRAGMA journal_mode = MEMORY; BEGIN; {_SCHEMA}")
            rows = [(name, codec.dumps(value)) for name, value in facts.items()]
            database.executemany("INSERT INTO facts VALUES (?, ?)", rows)
            database.executescript("PRAGMA journal_mode = WAL")
        draft.replace(path)
    except (OSError, sqlite3.Error) as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise InputError(f"cannot make the store {path}: {error}") from error


def open_to_write(path: Path) -> sqlite3.Connection:
    """With a write-ahead log, readers and the writer never wait for each other."""
    with _opening(path, "mode=rw", timeout=0.1) as database:
        database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
        return database


def open_to_read(path: Path) -> sqlite3.Connection:
    """A connection that changes nothing, and sees the store as it is at this moment."""
    if not path.exists():
        raise InputError(f"there is no store {path}")
    # With no log, all is in the one file. Read it as it is: its folder may be read-only.
    how = "mode=ro" if beside(path, "wal").exists() else "mode=ro&immutable=1"
    with _opening(path, how, timeout=5) as database:
        database.execute("BEGIN")
        (application,) = database.execute("PRAGMA application_id").fetchone()
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if application != APPLICATION:
            raise InputError(f"{path} is not a simcrew store; it has been left as it is")
        if version > FORMAT:
            raise InputError(
                f"{path} has store format {version}, which takes a newer simcrew; "
                f"this one reads up to format {FORMAT}"
            )
        return database


@contextlib.contextmanager
def _opening(path: Path, how: str, timeout: float) -> Iterator[sqlite3.Connection]:
    """Closes the connection only if the block fails."""
    database = None
    try:
        database = sqlite3.connect(
            f"{path.as_uri()}?{how}",
            uri=True,
            timeout=timeout,
            isolation_level=None,
            check_same_thread=False,
        )
        database.execute("PRAGMA trusted_schema = OFF")
        yield database
    except (sqlite3.Error, SimcrewError) as error:
        if database is not None:
            database.close()
        if isinstance(error, SimcrewError):
            raise
        if error.sqlite_errorcode == sqlite3.SQLITE_NOTADB:
            raise InputError(f"{path} is not a simcrew store; it has been left as it is") from None
        raise InputError(f"cannot open the store {path}: {error}") from error
