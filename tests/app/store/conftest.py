import contextlib
import queue
import shutil
import sys

import psutil
import pytest

import simcrew as sc
from simcrew.store import start_or_resume
from simcrew.store.disk import database, lock
from support import bowl, problem, until


@pytest.fixture
def store(tmp_path):
    return tmp_path / "run.db"


@pytest.fixture
def run():
    """Runs one study. Its model does `meanwhile` once, when 30 results are in the store."""

    def run(store, budget=60, meanwhile=None, seed=1):
        def halfway():
            until(lambda: sc.load(store).metrics.evaluations == 30)
            meanwhile()

        # A queue is no part of the model's fingerprint or its state, so this draws no note.
        errands = queue.SimpleQueue()
        for errand in [int] * 30 + [halfway] if meanwhile else ():
            errands.put(errand)

        def model(x, rng):
            if not errands.empty():
                errands.get()()
            return bowl(x, rng)

        options = {"mode": "emulate", "workers": 1, "seed": seed, "retries": 0}
        result = sc.run(problem(model), "equal", budget=budget, store=store, **options)
        assert [each.error for each in result.failures] == []
        return result

    return run


@pytest.fixture
def crashed(run, tmp_path_factory):
    """A store as `kill -9` leaves it, with 30 results that are only in its log."""
    live, dead = tmp_path_factory.mktemp("live"), tmp_path_factory.mktemp("dead")
    run(live / "run.db", 31, lambda: shutil.copytree(live, dead, dirs_exist_ok=True))
    return dead / "run.db"


def mount_without_a_table(monkeypatch):
    networks = {}
    for module in (database, lock, start_or_resume):
        monkeypatch.setattr(module, "network_of", lambda path: networks.get(path.parent))
    return lambda folder, kind="nfs4": networks.update({folder: None if kind == "ext4" else kind})


@pytest.fixture
def mount(tmp_path_factory, monkeypatch):
    """Adds a line to a mount table, which takes the place of the system's."""
    if sys.platform != "linux":
        return mount_without_a_table(monkeypatch)
    table = tmp_path_factory.mktemp("proc") / "self" / "mounts"
    table.parent.mkdir()
    table.write_text("/dev/sda1 / ext4 rw 0 0\n")
    real = psutil.disk_partitions

    def partitions(**options):
        with monkeypatch.context() as patch:
            patch.setattr(psutil, "PROCFS_PATH", str(table.parents[1]))
            return real(**options)

    def mount(folder, kind="nfs4", source="server:/home"):
        place = str(folder).replace(" ", r"\040")
        table.write_text(f"{table.read_text()}{source} {place} {kind} rw 0 0\n")

    monkeypatch.setattr(psutil, "disk_partitions", partitions)
    return mount


@pytest.fixture
def room():
    """Within its block, no file can grow beyond so many bytes."""

    resource = pytest.importorskip("resource", reason="POSIX only: a limit on the size of files")

    @contextlib.contextmanager
    def room(size):
        before = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)

    return room
