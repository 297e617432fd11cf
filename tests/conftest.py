import contextlib
import gc
import importlib
import os
import sys

# Before NumPy loads. BLAS's idle threads spin, on cores that the other runners need.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import psutil
import pytest
from hypothesis import HealthCheck, settings

from support import WAYS, WINDOWS, WINE, until, write
from support.cluster import Cluster, host

if WINDOWS:
    os.environ["PYTHONIOENCODING"] = "utf-8"  # For pipes. Files keep the system's code page.
else:
    collect_ignore = ["windows"]

if WINE:  # Trio's check of the network stack asks for a socket's handle in a way that wine lacks.
    from trio._core import _io_windows

    _base_handle = _io_windows._get_underlying_socket
    _io_windows._get_underlying_socket = lambda socket, which=None: _base_handle(socket)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What is imported and collected lasts to the end, so the collector need never walk it."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.collect()
        gc.freeze()
        gc.enable()


def pytest_collection_modifyitems(items):
    """The files with the longest tests go first, so that no runner is left alone with one."""
    longest = {"test_console", "test_manual", "test_package", "test_pages"}
    items.sort(key=lambda item: item.path.stem not in longest)


@pytest.fixture(params=["asyncio", "trio"])
def anyio_backend(request):
    return request.param


@pytest.fixture(scope="session")
def dask_host():
    with host() as start:
        yield start


@pytest.fixture(scope="session")
def shared_cluster(dask_host):
    with contextlib.closing(Cluster(dask_host)) as cluster:
        cluster.add()
        cluster.add()
        yield cluster


@pytest.fixture
def cluster(shared_cluster):
    """Two Dask workers of one thread each. A test must leave them alive, with nothing running."""
    yield shared_cluster
    until(lambda: not shared_cluster.models(), 5)


@pytest.fixture
def own_cluster(dask_host):
    """A scheduler with no workers yet, for a test to do as it likes with."""
    with contextlib.closing(Cluster(dask_host)) as cluster:
        yield cluster


@pytest.fixture
def way(request):
    """The arguments of `run` for a mode or a back end."""
    if request.param == "dask":
        return {"backend": request.getfixturevalue("cluster").address}
    return WAYS[request.param]


@pytest.fixture(autouse=True)
def no_child_is_left():
    yield
    if sys.platform == "linux":  # The kernel knows at once, where psutil reads every process.
        try:
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return
    left = psutil.Process().children(recursive=True)
    if WINDOWS:  # There a killed process takes a moment to go.
        left = psutil.wait_procs(left, 5)[1]
    for child in left:
        child.kill()
    assert not left


@pytest.fixture
def module(tmp_path, monkeypatch):
    """Writes a module beside the user's script, and imports it."""
    monkeypatch.syspath_prepend(tmp_path)
    names = []

    def make(source, name="plant"):
        write(tmp_path / f"{name}.py", source)
        importlib.invalidate_caches()
        names.append(name)
        return importlib.import_module(name)

    yield make
    for name in names:
        sys.modules.pop(name, None)
