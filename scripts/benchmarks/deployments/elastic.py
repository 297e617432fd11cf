"""A `LocalCluster` under `adapt(minimum=0)`: how it grows for a run, and shrinks after it.

    python -m scripts.benchmarks.deployments.elastic [--workers 4] [--seconds 8]

Dask's scaling has its default settings, and the scheduler an idle time-out of 10 s. An evaluation
sleeps for `--seconds`, which is longer than Dask takes to retire a worker that it thinks idle.
"""

import argparse
import functools
import itertools
import time

import anyio
from distributed import LocalCluster

import simcrew as sc


def model(x, rng, seconds: float) -> float:
    time.sleep(seconds)
    return 0.0


async def watch(cluster: LocalCluster, sizes: list[tuple[float, int]], began: float) -> None:
    while True:
        sizes.append((time.monotonic() - began, len(cluster.scheduler.workers)))
        await anyio.sleep(0.05)


async def measure(cluster: LocalCluster, workers: int, seconds: float) -> None:
    problem = sc.Problem(functools.partial(model, seconds=seconds), designs=[{"i": 0}])
    options = {"budget": 3 * workers, "workers": workers, "backend": cluster.scheduler_address}
    sizes: list[tuple[float, int]] = []
    began = time.monotonic()
    async with anyio.create_task_group() as group:
        group.start_soon(watch, cluster, sizes, began)
        async with sc.open_study(problem, "equal", **options) as study:
            result = await study.result()
        ended = time.monotonic() - began
        with anyio.fail_after(30):
            while sizes[-1][1]:
                await anyio.sleep(0.05)
        group.cancel_scope.cancel()
    for size, moments in itertools.groupby(sizes, lambda each: each[1]):
        print(f"{next(moments)[0]:5.1f} s: {size} Dask workers")
    lost = study.snapshot().workers_lost
    print(f"The run ended at {ended:.1f} s: {len(result.evaluations)} evaluations, {lost} lost")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--workers", type=int, default=4)
    parser.add_argument("--seconds", type=float, default=8, help="of each evaluation")
    arguments = parser.parse_args()
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    idle = {"idle_timeout": "10s", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, threads_per_worker=1, scheduler_kwargs=idle, **local) as cluster:
        cluster.adapt(minimum=0)
        anyio.run(measure, cluster, arguments.workers, arguments.seconds)


if __name__ == "__main__":
    main()
