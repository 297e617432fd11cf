"""The native core: that it is there, that it is the pure code's twin, and that it stands aside."""

import gc
import os
import pickle
import shutil
import signal
import subprocess
import sys
import threading
import tracemalloc
import weakref
from pathlib import Path

import pytest

import simcrew as sc
from simcrew.actors import VirtualRuntime
from simcrew.base import compiled, native
from simcrew.models import Queue, Server, Simulation, Source
from support import ROOT, programs, python
from support.desk import Desk

USUAL = {name: value for name, value in os.environ.items() if name != "SIMCREW_PURE"}
SURVEY = """
import importlib
from simcrew.base import compiled
kinds = {importlib.import_module(name).__spec__.origin.endswith(".py") for name in compiled.MODULES}
from simcrew.base.native import CORE
print({(True,): "sources", (False,): "binary"}[*kinds], CORE)
"""


@pytest.mark.parametrize(
    ("setting", "expected"),
    [("0", "binary native core\n"), ("1", "sources pure Python: SIMCREW_PURE is set\n")],
)
def test_the_core_is_built_and_can_be_turned_off(setting, expected):
    assert python("-P", "-c", SURVEY, env=USUAL | {"SIMCREW_PURE": setting}).stdout == expected


@pytest.mark.parametrize(
    ("damaged", "reason"),
    [
        ("actors/system/rules.py", "sources have changed"),
        ("actors/system/rules.pxd", "sources have changed"),
        ("base/core/primitives.pyx", "sources have changed"),
        ("base/_binary.*", "cannot be loaded"),
    ],
)
def test_a_stale_or_broken_binary_gives_way_to_the_sources(damaged, reason, tmp_path):
    package, copy = Path(compiled.__file__).parents[1], tmp_path / "simcrew"
    for name in ("actors", "base", "models", "optimizers"):
        shutil.copytree(package / name, copy / name)
    (copy / "__init__.py").touch()
    for path in copy.glob(damaged):
        path.write_bytes(b"# An edit.\n" + path.read_bytes())
    done = python("-c", SURVEY, cwd=tmp_path, env=USUAL)
    assert done.stdout.startswith("sources pure Python"), done.stderr
    assert reason in done.stdout


def test_every_file_for_the_compiler_belongs_to_a_listed_module():
    package = Path(compiled.__file__).parents[1]
    folders = [package / name for name in ("actors", "base", "models", "optimizers")]
    kinds = "*.pxd", "*.pyx"
    found = {str(path) for folder in folders for kind in kinds for path in folder.rglob(kind)}
    assert found
    assert found <= {path for name in compiled.MODULES for path in compiled.sources(name)}


def test_native_and_pure_agree_on_random_programs_and_read_each_others_pickles():
    begun = programs.Factory(1, 1).run(until=30)
    settings = {"SIMCREW_PURE": str(int(native.NATIVE)), "PYTHONPATH": str(ROOT / "tests")}
    command = [sys.executable, "-P", "-X", "dev", "-m", "support.programs"]
    done = subprocess.run(
        command, input=pickle.dumps(begun), env=USUAL | settings, capture_output=True
    )
    assert (done.returncode, done.stderr.decode()) == (0, "")
    other_is_native, theirs, continued = pickle.loads(done.stdout)
    assert other_is_native != native.NATIVE
    ours = programs.logs()
    assert sum(map(len, ours.values())) > 15_000
    for key, log in ours.items():
        assert log == theirs[key], key
    assert repr(continued.run(until=90).results()) == repr(begun.run(until=90).results())


def plant():
    simulation = Simulation(None, 1)
    line = Queue(simulation, "line")
    Source(simulation, "door", 1).created.connect(line.put)
    Server(simulation, "desk", line, simulation.draws("work", "random"))
    return simulation


def abandoned_runtime(steps):
    async def ticker(ctx):
        while True:
            ctx.send("ticker", ctx, 3)
            await ctx.compute(None, None, 1)
            await ctx.receive()

    runtime = VirtualRuntime()
    runtime.spawn("ticker", ticker)
    runtime.run(steps)


WORK = {
    "emulate": lambda size: sc.emulate(
        sc.Architecture(2, 2, 2, 2), sc.Timing(1, "exponential(1)"), horizon=size, seed=1
    ),
    "actors": abandoned_runtime,
    "parts": lambda size: plant().run(until=size),
    "processes": lambda size: Desk({"servers": 1, "load": 1.5, "patience": 2}, 1).run(until=size),
}


def peak(work, size):
    tracemalloc.start()
    try:
        work(size)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def blocks_after(work, runs):
    for _ in range(runs):
        work(10)
    gc.collect()
    # The cache of types keeps the names that were looked up.
    (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
    return sys.getallocatedblocks()


@pytest.mark.parametrize("work", WORK.values(), ids=WORK)
def test_memory_is_flat_in_the_horizon_and_in_runs_made_and_dropped(work):
    work(10)
    assert peak(work, 40_000) < 1.2 * peak(work, 4000) + 2000
    blocks_after(work, 100)
    before = blocks_after(work, 0)
    assert blocks_after(work, 300) - before < 150  # One object left by each run would be more.


def test_a_result_that_its_own_designs_lead_back_to_is_freed():
    class Owner:
        pass

    owner = Owner()
    problem = sc.Problem(lambda x, rng: rng.random(), designs=[{"by": 1}, {"by": owner}])
    owner.result = sc.run(problem, "equal", budget=20, mode="emulate")
    alive = weakref.ref(owner)
    del owner, problem
    gc.collect()
    assert alive() is None


def test_compiled_events_let_threads_run_and_hear_ctrl_c():
    simulation = plant()
    timer = threading.Timer(0.01, signal.raise_signal, [signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):  # noqa: PT012
        simulation.schedule(1, timer.start)
        simulation.run()
    timer.join()


def test_long_chains_are_freed_without_recursion():
    async def passing(process):
        return process

    async def actor(ctx, number):
        ctx.send(str(max(0, number - 1)), None)

    def build_and_drop():
        simulation, runtime, process = Simulation(), VirtualRuntime(), None
        for number in range(50_000):
            process = simulation.start(passing(process))
            runtime.spawn(str(number), actor, number)
        runtime.run()
        ended.append(simulation.run().events_run)
        del simulation, runtime, process
        gc.collect()

    ended, usual = [], threading.stack_size(1 << 21)
    try:
        (thread := threading.Thread(target=build_and_drop)).start()
    finally:
        threading.stack_size(usual)
    thread.join()
    assert ended == [50_000]


def test_an_endless_recursion_through_the_parts_is_an_error_and_no_crash():
    line = Queue(Simulation(), "line", capacity=0)
    line.rejected.connect(line.put)
    with pytest.raises(RecursionError):
        line.put(1)
