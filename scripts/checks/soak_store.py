"""Kills a run's master at random moments, and its workers in between, resuming it each time.

    python -m scripts.checks.soak_store [--kills 100] [--seed 1] [--only ocba gsp]

The kills are shared among the optimizers. Each run must end just as an uninterrupted one does,
with no stored evaluation lost, counted twice or made again.
"""

import argparse
import contextlib
import itertools
import os
import random
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import psutil

import simcrew as sc

BUDGET = 400
KILLED = 15 if sys.platform == "win32" else -9  # The exit status that psutil's kill leaves.
SEARCHES = ("random", "compass", "ga", "ga-ot", "mo2tos", "surrogate", "optuna")
OPTIONS = {
    **{name: {} for name in ("auto", "equal", "random", "ocba", "ocba-greedy", "socba", "ocba-m")},
    **{name: {} for name in ("mocba", "compass", "mo-compass", "ga", "ga-ot", "mo2tos")},
    **{name: {"delta": 0.4} for name in ("rinott", "kn", "gsp")},
    "ocba-saa": {"scenarios": 32},
    "surrogate": {},
    "mo-surrogate": {},
    "optuna": {"replications": 4},
}


def model(x, rng, log, objectives, bias=0.0):
    values = [abs(x["i"] - goal) / 4 + bias + rng.normal() for goal in (3, 8)[:objectives]]
    if log is not None:
        time.sleep(random.uniform(0, 0.006))
        # A file each, as appends from several processes collide on Windows. The first value tells
        # one evaluation from all others.
        Path(log, f"{values[0]!r} {time.time()}").touch()
    return values


def run(name, log=None, **how):
    objectives = {"a": "min", "b": "min"} if name.startswith(("moc", "mo-")) else {"a": "min"}
    real = partial(model, log=log, objectives=len(objectives))
    space = {"i": sc.Int(0, 11)}
    if name.removeprefix("mo-") in SEARCHES:
        space["j"] = sc.Int(0, 40)
    rough = partial(real, bias=1.0)
    problem = sc.Problem(real, space=space, objectives=objectives, low_fidelity=rough)
    optimizer = sc.optimizer(name, **OPTIONS[name])
    return sc.run(problem, optimizer, budget=BUDGET, workers=2, seed=5, retries=99, **how)


def made(log):
    """Each evaluation that the model has finished, and when."""
    lines = map(str.split, os.listdir(log))
    return [(float(value), float(moment)) for value, moment in lines]


def kept(store):
    if not store.exists():
        return []
    result = sc.load(store)
    return [e.values[0] for e in (*result.evaluations, *result.low_evaluations, *result.untold)]


def sitting(name, store, log, rng, share):
    """Start the master, and kill it after about this many evaluations. Returns when, if at all."""
    for path in log.iterdir():
        path.unlink()
    command = [sys.executable, __file__, "--master", name, store, log]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as master:
        process = psutil.Process(int(master.stdout.readline()))  # Past any launcher.
        if rng.random() < 0.2:  # While it makes the store, replays it or starts its workers.
            time.sleep(rng.uniform(0, 0.3) ** 2)
        else:
            first, second = sorted(rng.randint(1, 2 * share) for _ in range(2))
            wait(master, log, first)
            with contextlib.suppress(psutil.Error, IndexError):
                rng.choice(process.children()).kill()
            wait(master, log, second)
            time.sleep(rng.uniform(0, 0.01))
        moment = time.time()
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
    assert master.returncode in (0, KILLED), f"{name}: the master failed"
    return moment if master.returncode else None


def wait(master, log, count):
    while master.poll() is None and len(os.listdir(log)) < count:
        time.sleep(0.005)


def soak(name, kills, folder, rng):
    """The age of the oldest result that a kill cost."""
    whole = run(name, mode="emulate")
    share = max(1, whole.metrics.evaluations // (kills + 1))
    oldest, log = 0.0, folder / name
    log.mkdir()
    for attempt in itertools.count():  # A run that ends before its last kill is begun again.
        store = folder / f"{name}-{attempt}.db"
        while kills:
            before = kept(store)
            if (moment := sitting(name, store, log, rng, share)) is None:
                break
            kills, after, news = kills - 1, kept(store), made(log)
            assert len(after) == len(set(after)), f"{name}: an evaluation is stored twice"
            assert set(before) <= set(after), f"{name}: a stored evaluation was lost"
            assert not set(before) & set(dict(news)), f"{name}: a stored evaluation was made again"
            # A killed worker's last result may never have reached the master, so one is excused.
            ages = sorted(moment - then for value, then in dict(news).items() if value not in after)
            oldest = max([oldest, *ages[:-1]])
        for result in (run(name, log, store=store), sc.load(store)):
            for field in ("evaluations", "low_evaluations", "failures", "estimates", "selected"):
                assert getattr(result, field) == getattr(whole, field), f"{name}: {field} differ"
            assert (result.stop_reason, result.untold) == (whole.stop_reason, [])
        if not kills:
            return oldest
    raise AssertionError


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", nargs="+", default=list(OPTIONS), choices=OPTIONS)
    parser.add_argument("--master", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.master:
        name, store, log = arguments.master
        _ = sc.run, sc.load  # So that the imports are done.
        print(os.getpid(), flush=True)
        run(name, log, store=store)
        return
    rng, names = random.Random(arguments.seed), arguments.only
    with tempfile.TemporaryDirectory() as folder:
        for position, name in enumerate(names):
            kills = len(range(position, arguments.kills, len(names)))
            oldest = soak(name, kills, Path(folder), rng)
            print(
                f"{name}: the same after {kills} kills; oldest result redone: {oldest:.2f} s",
                flush=True,
            )


if __name__ == "__main__":
    main()
