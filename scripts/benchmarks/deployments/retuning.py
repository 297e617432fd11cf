"""`architecture="adaptive"` on real processes behind a 10 ms link, against `auto` and fixed ones.

    python -m scripts.benchmarks.deployments.retuning [--rounds 3] [--seconds 7] [--only CASE]

Each case has two phases of so many seconds. A phase's throughput counts from the moment of the
change, so noticing it and emulating count against `adaptive`, as does its start in the first phase.
"Best fixed" is the fastest of several ordered architectures, each run on that phase alone and
timed after a warm-up. The model sleeps, so that the workers need no cores of their own.
"""

import argparse
import contextlib
import functools
import statistics
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from distributed import LocalCluster

import simcrew as sc

LINK = sc.Timing(transmission=0.010)
WARM_UP = 0.5
NEVER = 1e6


class Phase(NamedTuple):
    evaluation: float
    workers: int
    on_dask: bool = False  # Only a cluster's workers can join.


SLOW, QUICK = Phase(0.040, 4), Phase(0.002, 4)
CASES = {
    "quickens": (SLOW, QUICK),
    "slows": (QUICK, SLOW),
    "doubles": (Phase(0.010, 4, True), Phase(0.010, 8, True)),
    "stays-slow": (SLOW, SLOW),
    "stays-quick": (QUICK, QUICK),
}


class Cycle(sc.Optimizer):
    """Asks for each design in turn. It counts as adaptive, so its staleness is weighed."""

    def ask(self, count):
        return [{"i": (self.search.asked + turn) % 10} for turn in range(count)]


@functools.cache
def start_of(marker: str) -> float:
    """When the run's first evaluation began, in whichever process."""
    with contextlib.suppress(FileExistsError):
        Path(marker).touch(exist_ok=False)
    return Path(marker).stat().st_mtime


def model(x, rng, marker: str, before: float, after: float, change: float) -> float:
    """Its value is the moment at which it finished."""
    start = start_of(marker)
    mean = before if time.time() - start < change else after
    time.sleep(mean * rng.uniform(0.8, 1.2))
    return time.time() - start


@contextlib.contextmanager
def backend_for(first: Phase, second: Phase, marker: Path, change: float) -> Iterator[str]:
    if not first.on_dask:
        yield "process"
        return

    def join() -> None:
        while not marker.exists():
            time.sleep(0.05)
        time.sleep(change)
        cluster.scale(second.workers // 4)

    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with LocalCluster(n_workers=first.workers // 4, threads_per_worker=4, **local) as cluster:
        if second != first:
            threading.Thread(target=join, daemon=True).start()
        yield cluster.scheduler_address


def run(first: Phase, second: Phase, change: float, limit: float, seed: int, **how) -> sc.Result:
    with tempfile.TemporaryDirectory() as folder:
        marker = Path(folder, "began")
        times = {"before": first.evaluation, "after": second.evaluation, "change": change}
        timed = functools.partial(model, marker=str(marker), **times)
        problem = sc.Problem(timed, designs=[{"i": i} for i in range(10)])
        with backend_for(first, second, marker, change) as backend:
            return sc.run(
                problem, Cycle(), time_limit=limit, timing=LINK, backend=backend, seed=seed,
                workers=first.workers, dashboard=False, **how,
            )  # fmt: skip


def rate(result: sc.Result, start: float, seconds: float) -> float:
    finished = [each.values[0] for each in (*result.evaluations, *result.untold)]
    if max(finished) < start + seconds:
        seconds = max(finished) - start
        print(f"    This phase lasted only {seconds:.1f} s. Is the machine busy?")
    return sum(start <= each < start + seconds for each in finished) / seconds


@functools.cache
def best_fixed(phase: Phase) -> float:
    """From just enough buffer to cover the round trip, to four times as much."""
    n, cover = phase.workers, int(2 * LINK.transmission / phase.evaluation) + 1
    shapes = [
        sc.Architecture(n, m, 2 * m + n * times, times * cover, ordered=True)
        for m, times in ((n, 1), (2 * n, 2), (4 * n, 4))
    ]
    rates = [
        rate(run(phase, phase, NEVER, WARM_UP + 3.6, 0, architecture=shape), WARM_UP, 2.5)
        for shape in shapes
    ]
    print(f"  fixed, {phase.workers} workers, {1000 * phase.evaluation:g} ms:", *map(round, rates))
    return max(rates)


def phases(case: str, seconds: float, seed: int, architecture: str) -> tuple[float, float]:
    first, second = CASES[case]
    joining = 5.0 * (second.workers > first.workers)  # For the new processes to start.
    limit = 2 * seconds + joining + 0.6
    result = run(first, second, seconds, limit, seed, architecture=architecture)
    change = seconds
    if joining:
        change = min(each.values[0] for each in result.evaluations if each.worker >= first.workers)
    for each in result.retunings:
        print(f"    {each}")
    return rate(result, 0, seconds), rate(result, change, seconds)


def spread(values: list[float]) -> str:
    return f"{statistics.median(values):.3f} ({min(values):.3f} to {max(values):.3f})"


def report(case: str, rounds: int, seconds: float) -> None:
    print(case, flush=True)
    best = list(map(best_fixed, CASES[case]))
    pairs = [
        (phases(case, seconds, seed, "adaptive"), phases(case, seconds, seed, "auto"))
        for seed in range(rounds)
    ]
    for name, chosen in (("first phase", [0]), ("second phase", [1]), ("whole run", [0, 1])):
        ours = [statistics.fmean(each[at] for at in chosen) for each, _ in pairs]
        auto = [statistics.fmean(each[at] for at in chosen) for _, each in pairs]
        fixed = statistics.fmean(best[at] for at in chosen)
        print(
            f"  {name:13}{statistics.median(ours):7,.0f}/s; "
            f"of auto {spread([a / b for a, b in zip(ours, auto, strict=True)])}; "
            f"of the best fixed {spread([each / fixed for each in ours])}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=7, help="of each phase")
    parser.add_argument("--only", choices=CASES, nargs="+")
    arguments = parser.parse_args()
    print("Targets: 1.5 of auto where it quickens; 0.9 of the best fixed; 0.97 with no change")
    for case in arguments.only or CASES:
        report(case, arguments.rounds, arguments.seconds)


if __name__ == "__main__":
    main()
