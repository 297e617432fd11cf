"""Stores on read-only media, on full disks and on network disks."""

import contextlib
import json
import os
import shutil
import sqlite3
import tempfile
import threading
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest

import simcrew as sc
from simcrew.store.disk import database
from simcrew.store.disk.hindrances import network_of
from simcrew.store.disk.lock import open_to_write
from simcrew.store.reader import reading
from support import linux_only, posix_only, python

AS_A_GUEST = """
import json, os, sys, urllib.parse  # A guest may not reach Python's own files later.
from simcrew import InputError, load
if os.geteuid() == 0:  # Nothing is read-only to root.
    os.setuid(65534)
def count(store):
    try:
        return len(load(store).evaluations)
    except InputError as error:
        return str(error)
print(json.dumps({name: count(f"{name}/run.db") for name in sys.argv[1:]}))
"""


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def leave_half_a_commit(store, folder):
    """In `folder`, the store as a kill leaves it while it is being changed under a journal."""
    with contextlib.closing(sqlite3.connect(store, isolation_level=None)) as writer:
        writer.executescript("PRAGMA journal_mode = DELETE; PRAGMA cache_size = 1; BEGIN")
        writer.execute("DELETE FROM evaluations")
        writer.execute("INSERT INTO facts VALUES ('long', ?)", ["0" * 200_000])
        folder.mkdir(exist_ok=True)
        for name in (store.name, f"{store.name}-journal"):
            shutil.copy(store.parent / name, folder)
    assert (folder / store.name).read_bytes() != store.read_bytes()
    return folder / store.name


@posix_only("permissions")
def test_a_crashed_store_is_read_whole_where_nothing_can_be_written(crashed, store, run):
    lacking = {"all": [], "no index": ["shm"], "no lock": ["lock"], "log only": ["shm", "lock"]}
    lacking |= {name: [] for name in ("empty index", "secret index", "bare log", "secret log")}
    lacking |= {"secret file": [], "secret folder": [], "files writable": ["shm"]}
    with tempfile.TemporaryDirectory() as name:  # Only its owner can reach `tmp_path`.
        top = Path(name)
        for case, suffixes in lacking.items():
            ignore = shutil.ignore_patterns(*(f"*-{suffix}" for suffix in suffixes))
            shutil.copytree(crashed.parent, top / case, ignore=ignore)
        os.truncate(top / "empty index/run.db-shm", 0)
        os.truncate(top / "bare log/run.db-wal", 32)
        run(store, 40)
        leave_half_a_commit(store, top / "journal")
        before = contents(top / "files writable")
        for path in [*top.rglob("*"), top]:
            path.chmod(0o555 if path.is_dir() else 0o666 if "writable" in str(path) else 0o444)
        for part in ("index/run.db-shm", "log/run.db-wal", "file/run.db", "folder"):
            (top / f"secret {part}").chmod(0)
        done = python("-c", AS_A_GUEST, *lacking, "journal", cwd=top)
        (top / "secret folder").chmod(0o755)
        assert contents(top / "files writable") == before
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    for case in ("secret log", "secret file", "secret folder"):
        assert found[case].startswith("cannot rea")
        assert "permission" in found[case].lower()
    whole = [case for case in lacking if not case.startswith(("bare", "secret"))]
    assert [found[case] for case in (*whole, "secret index")] == [30] * 7
    assert (found["bare log"], found["journal"]) == (0, 40)


def test_a_read_needs_no_room_on_any_disk(crashed, store, run, room):
    run(store)
    with contextlib.closing(sqlite3.connect(store)) as writer, writer:
        # More than SQLite would sort in memory, if left to itself.
        writer.execute("UPDATE evaluations SET result = result || ?", [" " * 100_000])
    crashed.with_name("run.db-shm").unlink()
    with room(0):
        counts = [len(sc.load(each).evaluations) for each in (store, crashed)]
    assert counts == [60, 30]


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("PRAGMA max_page_count = 1; CREATE TABLE more (a)", "make room"),
        ("PRAGMA query_only = ON; CREATE TABLE more (a)", "permissions"),
        ("ATTACH '{path}/absent' AS other", "permissions"),
        ("ATTACH '{path}' AS other; BEGIN EXCLUSIVE", "another program has it locked"),
        ("INSERT INTO t VALUES (zeroblob(5000000))", "full, over its quota, failing"),
        ("SELECT * FROM absent", "is damaged"),
    ],
)
def test_trouble_around_a_store_is_not_called_damage(script, cause, store, run, room):
    run(store, 6)
    path = store.with_name("other.db")
    with contextlib.closing(sqlite3.connect(path, timeout=0)) as other, reading(store) as stored:
        other.execute("CREATE TABLE t (a)")
        with pytest.raises(sc.InputError, match=cause) as raised, room(10**6), stored.checked():
            other.executescript(script.format(path=path))
    assert ("is damaged" in str(raised.value)) == (cause == "is damaged")


def test_nor_is_want_of_memory(store, run):
    run(store, 6)
    refusal = pytest.raises(sc.InputError, match=r"cannot read .*not enough memory")
    with reading(store) as stored, refusal, stored.checked():
        bytearray(2**62)


def test_nor_is_a_change_under_a_readers_hands(store, run):
    def read():
        with reading(store) as stored:
            run(store, 70)
            os.utime(store, (0, 0))
            with stored.checked():
                raise KeyError("a design that came later")

    run(store)
    with pytest.raises(sc.InputError, match="was resumed while it was being read"):
        read()


@posix_only("a symbolic link, which on Windows needs a privilege")
def test_a_store_that_is_out_of_reach_is_not_taken_for_a_new_one(store):
    store.symlink_to(store)
    with pytest.raises(sc.InputError, match="cannot reach the store"):
        database.is_new(store)


@pytest.mark.parametrize(
    ("kind", "source", "network"),
    [
        *[(kind, "server", kind) for kind in ("nfs", "nfs4", "cifs", "smb3", "smbfs", "lustre")],
        *[(kind, "server", kind) for kind in ("gpfs", "beegfs", "ceph", "9p", "virtiofs")],
        ("fuse.sshfs", "me@server:", "sshfs"),
        ("fuse.ceph-fuse", "ceph-fuse", "ceph-fuse"),
        ("fuse", "mountpoint-s3", "fuse"),
        ("fuse.novel", "https://server/files", "novel"),
        ("macfuse", "me@server:/home", "macfuse"),
        *[(kind, "/dev/sdb", None) for kind in ("xfs", "tmpfs", "overlay", "fuseblk", "nfsd")],
        ("fuse.gocryptfs", "/home/me/a:b", None),
        ("zfs", "pool:a/home", None),
    ],
)
@linux_only("its table of mounts")
def test_network_disks_are_known_by_their_kind(kind, source, network, mount):
    mount("/our home", kind, source)
    assert network_of(PurePosixPath("/our home/me/run.db")) == network


@linux_only("its table of mounts")
def test_the_nearest_and_latest_mount_counts(mount):
    mount("/home/me/scratch", "xfs")
    mount("/home", "autofs")
    mount("/home", "nfs")
    paths = ("/home/me/run.db", "/home/me/scratch/run.db", "/home/me/scratchy.db", "/homely/run.db")
    assert [network_of(PurePosixPath(each)) for each in paths] == ["nfs", None, "nfs", None]


@pytest.mark.filterwarnings("ignore:pathlib.PurePath.as_uri")  # It stands in for a WindowsPath.
def test_a_unc_path_is_a_network_disk_that_sqlite_can_open():
    shares = (r"\\server\share\run.db", r"\\?\UNC\server\share\run.db")
    assert all(network_of(PureWindowsPath(each)) for each in shares)
    assert not any(network_of(PureWindowsPath(each)) for each in (r"C:\a.db", r"\\?\C:\a.db"))
    assert database.uri(PureWindowsPath(shares[0]), "") == "file:////server/share/run.db?"


def test_a_run_on_a_network_disk_warns_once_and_keeps_no_log(store, run, mount, caplog):
    def meanwhile():
        (warning,) = caplog.messages
        assert f"{store}: The store is on a network disk (lustre)" in warning
        assert "local disk" in warning
        assert not {"run.db-wal", "run.db-shm"} & set(os.listdir(store.parent))

    mount(store.parent, "lustre")
    (note,) = run(store, meanwhile=meanwhile).notes
    assert run(store, 70).notes == sc.load(store).notes == ["Resumed after 60 evaluations.", note]
    assert [each.endswith(note) for each in caplog.messages] == [True]
    mount(store.parent, "ext4")
    result = run(store, 80)
    assert note not in result.notes
    assert result.evaluations == run(store.with_name("whole.db"), 80).evaluations


def test_a_log_on_a_network_disk_is_read_and_resumed_without_its_index(crashed, run, mount, caplog):
    mount(crashed.parent)
    crashed.with_name("run.db-shm").unlink()
    before = contents(crashed.parent)
    assert len(sc.load(crashed).evaluations) == 30
    assert contents(crashed.parent) == before
    assert "a reader may see an older state" in caplog.text  # Its run may be on another machine.
    assert run(crashed).notes[0] == "Resumed after 30 evaluations."
    assert os.listdir(crashed.parent) == ["run.db"]


@pytest.mark.parametrize("kind", ["ext4", "nfs"])
def test_half_a_commit_is_not_seen_and_only_a_run_undoes_it(kind, store, run, mount, monkeypatch):
    first = run(store)
    killed = leave_half_a_commit(store, store.parent / "killed")
    mount(killed.parent, kind)
    before = contents(killed.parent)
    monkeypatch.setattr(tempfile, "tempdir", str(store.parent / "absent"))
    assert sc.load(killed).evaluations == first.evaluations
    assert contents(killed.parent) == before
    assert run(killed, 70).notes[0] == "Resumed after 60 evaluations."
    assert os.listdir(killed.parent) == ["run.db"]


def test_a_read_starts_over_if_a_run_on_another_machine_commits(store, run, mount, monkeypatch):
    def meddled_with(path):
        copy = recovered(path)
        if commits:
            with contextlib.closing(open_to_write(store)) as writer, writer.transaction():
                writer.execute("DELETE FROM evaluations WHERE task >= ?", [commits.pop()])
            os.utime(store, (0, 0))  # The disk is slow to show a new time.
        return copy

    mount(store.parent)
    run(store)
    store.with_name("run.db-lock").touch()
    os.utime(store, (0, 0))
    commits, recovered = [40, 50], database._recovered
    monkeypatch.setattr(database, "_recovered", meddled_with)
    assert len(sc.load(store).evaluations) == 40
    os.truncate(store, 9000)  # As if its size were out of date.
    monkeypatch.setattr(database, "PATIENCE", 0.05)
    with pytest.raises(sc.InputError, match="cannot get a steady view"):
        sc.load(store)


def test_readers_do_not_harm_a_run_on_a_network_disk(store, run, mount):
    def meanwhile():
        ours.append(stack.enter_context(reading(store)))
        other = sqlite3.connect(store, isolation_level=None, check_same_thread=False)
        other.executescript("BEGIN; SELECT * FROM facts")
        timer = threading.Timer(2, other.close)  # Long after the model's last call.
        timer.start()
        stack.callback(timer.join)

    mount(store.parent)
    ours = []
    with contextlib.ExitStack() as stack:
        result = run(store, meanwhile=meanwhile)
        assert ours[0].count() == 30
    assert sc.load(store).evaluations == result.evaluations
