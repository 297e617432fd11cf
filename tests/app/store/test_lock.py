"""The writer's locks last, whatever else its process does with the files."""

import contextlib
import errno
import os
import signal
import sqlite3

import pytest

import simcrew as sc
from simcrew.store.disk.lock import WriterLock, is_being_written, open_to_write
from support import posix_only, python

# How the last release takes the lock, and how it looks at it.
TAKE, LOOK = "PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE", "PRAGMA schema_version"
ELSEWHERE = """
import sqlite3, sys
database = sqlite3.connect(sys.argv[1], timeout=0, isolation_level=None)
try:
    print([database.execute(each).fetchone() for each in sys.argv[2].split(";")][-1][0])
except sqlite3.Error as error:
    print(error)
database.close()
"""


def elsewhere(path, statements):
    return python("-S", "-c", ELSEWHERE, path, statements).stdout.strip()


def read_every_file(folder):
    return [path.read_bytes() for path in folder.iterdir()]


@pytest.mark.parametrize("kind", ["ext4", "nfs"])
def test_a_model_that_reads_the_folder_lets_no_second_writer_in(kind, store, run, mount):
    def meanwhile():
        read_every_file(store.parent)
        assert {elsewhere(f"{store}-lock", each) for each in (TAKE, LOOK)} == {"database is locked"}
        assert sc.load(store).stop_reason == "running"

    mount(store.parent, kind)
    run(store, meanwhile=meanwhile)
    assert os.listdir(store.parent) == ["run.db"]


@posix_only("its kind of locks")
def test_nor_can_a_reader_that_leaves_take_the_log_or_its_index(store, run):
    def meanwhile():
        read_every_file(store.parent)
        index = store.with_name("run.db-shm")
        os.truncate(index, 2 * 32768)  # Whoever thinks that it is alone begins the index anew.
        assert elsewhere(store, "SELECT count(*) FROM evaluations") == "30"
        assert store.with_name("run.db-wal").exists()
        assert index.stat().st_size == 2 * 32768

    assert run(store, meanwhile=meanwhile).evaluations == sc.load(store).evaluations


@pytest.mark.parametrize(
    ("kind", "statement", "refusal"),
    [("ext4", "PRAGMA wal_checkpoint(TRUNCATE)", "1"), ("nfs", LOOK, "database is locked")],
)
def test_nor_can_anyone_undo_a_commit_that_is_under_way(
    kind, statement, refusal, store, run, mount
):
    mount(store.parent, kind)
    run(store)
    with contextlib.closing(open_to_write(store)) as database:
        database.execute("PRAGMA cache_size = 1")  # So that it writes before it commits.
        with database.transaction():
            database.execute("INSERT INTO facts VALUES ('long', ?)", ["0" * 200_000])
            read_every_file(store.parent)
            assert elsewhere(store, statement) == refusal
    assert elsewhere(store, "SELECT length(value) FROM facts WHERE name = 'long'") == "200000"


@posix_only("its kind of locks")
def test_the_end_of_a_run_leaves_its_hosts_own_connection_locked(store, run):
    def meanwhile():
        mine.append(sqlite3.connect(store))
        mine[0].execute(LOOK).fetchall()

    mine = []
    run(store, meanwhile=meanwhile)
    with contextlib.closing(mine[0]):
        assert elsewhere(store, "SELECT count(*) FROM evaluations") == "60"
        assert store.with_name("run.db-wal").exists()
    run(store, 70)
    held = [os.path.realpath(each) for each in os.scandir("/dev/fd")]
    assert not [name for name in held if name.startswith(str(store))]


def test_a_writer_of_the_last_release_is_seen_and_heeded(store, run):
    run(store)
    with contextlib.closing(sqlite3.connect(f"{store}-lock", isolation_level=None)) as old:
        old.executescript(TAKE)
        assert is_being_written(store)
        with pytest.raises(sc.InputError, match="another run is writing"):
            run(store, 70)


@posix_only("its kind of locks")
def test_a_fork_does_not_keep_a_dead_writers_lock(store):
    script = """
import os, pathlib, sys, time
from simcrew.store.disk.lock import WriterLock
lock = WriterLock(pathlib.Path(sys.argv[1]))
if os.fork():
    os._exit(0)
print(os.getpid(), flush=True)
os.closerange(1, 3)
time.sleep(60)
"""
    fork = int(python("-c", script, store).stdout)
    try:
        assert store.with_name("run.db-lock").exists()
        WriterLock(store).release()
    finally:
        os.kill(fork, signal.SIGKILL)


def failing(number):
    def call(*arguments):
        raise OSError(number, os.strerror(number))

    return call


@pytest.mark.parametrize("kind", ["ext4", "nfs"])
@posix_only("its kind of locks")
def test_a_system_without_lasting_locks_has_sqlites_own(kind, store, run, mount, monkeypatch):
    def meanwhile():
        assert elsewhere(f"{store}-lock", TAKE) == "database is locked"

    mount(store.parent, kind)
    monkeypatch.setattr("fcntl.fcntl", failing(errno.EINVAL))
    assert run(store, meanwhile=meanwhile).evaluations == sc.load(store).evaluations
    assert os.listdir(store.parent) == ["run.db"]


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS])
@posix_only("its kind of locks")
def test_a_disk_with_no_locks_is_refused(number, store, run, monkeypatch):
    monkeypatch.setattr("fcntl.fcntl", failing(number))
    with pytest.raises(sc.InputError, match=r"has no file locks\. Keep it on a local disk"):
        run(store)
    assert not os.listdir(store.parent)


def test_the_writer_asks_for_the_flush_that_macos_needs(store, run):
    run(store, 6)
    with contextlib.closing(open_to_write(store)) as database:
        assert database.execute("PRAGMA fullfsync").fetchone() == (1,)
