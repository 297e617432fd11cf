"""Dask's adaptive scaling and idle time-out, on real clusters."""

import contextlib
import time
import types

import anyio
import pytest
from distributed import LocalCluster
from distributed.core import Status

import simcrew as sc
from simcrew.actors.crews.cluster import demand
from simcrew.actors.crews.cluster.scheduler import Scheduler
from support import bowl, problem, until
from support.cluster import Cluster

pytestmark = pytest.mark.anyio


@pytest.fixture
def anyio_backend():
    return "asyncio"


def local(workers=0, threads=1, **scheduler):
    """Its Dask workers are in this process, which saves each a second of imports."""
    http = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    return LocalCluster(
        n_workers=workers, threads_per_worker=threads, processes=False, asynchronous=True,
        host="127.0.0.1", protocol="tcp://", scheduler_port=0, dashboard_address=None,
        worker_dashboard_address=None, memory_limit=0, scheduler_kwargs=http | scheduler,
    )  # fmt: skip


async def eventually(condition):
    with anyio.fail_after(30):
        while not condition():
            await anyio.sleep(0.02)


def gated(gate):
    def model(x, rng):
        while not gate.exists():
            time.sleep(0.02)
        return (x["i"] - 3) ** 2 + rng.normal()

    return problem(model)


async def test_a_cluster_grows_for_a_run_keeps_its_busy_workers_and_shrinks_after(tmp_path):
    options = {"budget": 40, "workers": 2, "seed": 1}
    async with local(idle_timeout="1h") as cluster:
        scaling, scheduler = cluster.adapt(minimum=0, interval="20ms"), cluster.scheduler
        address = cluster.scheduler_address
        async with sc.open_study(gated(tmp_path / "go"), "equal", backend=address, **options) as it:
            await eventually(lambda: [w.state for w in it.snapshot().workers] == ["busy"] * 2)
            scheduler.idle_timeout, before = 0.01, set(scheduler.workers)
            await anyio.sleep(1)  # Dask would have acted on either in half of this.
            assert (scheduler.status, set(scheduler.workers)) == (Status.running, before)
            assert scheduler.workers_to_close(target=0) == []
            assert "down" not in [each["status"] for _, each in scaling.log]
            scheduler.idle_timeout = None
            (tmp_path / "go").touch()
            result = await it.result()
        assert (len(before), it.snapshot().workers_lost) == (2, 0)
        await eventually(lambda: not (scheduler.workers or cluster.workers))
        await eventually(lambda: scheduler.idle_since)  # The time-out is counting again.
    assert result.evaluations == sc.run(problem(), "equal", mode="emulate", **options).evaluations


async def test_an_adaptive_run_takes_on_more_workers_than_it_had_tasks_for():
    napping = problem(lambda x, rng: time.sleep(0.05) or 0.0)
    async with local(threads=3) as cluster:
        options = {"workers": 1, "architecture": "adaptive", "backend": cluster.scheduler_address}
        async with sc.open_study(napping, "equal", **options) as study:
            await eventually(lambda: demand.OPERATION in cluster.scheduler.plugins)
            assert study.snapshot().architecture.capacity == 2
            cluster.scale(1)
            await eventually(lambda: [w.state for w in study.snapshot().workers] == ["busy"] * 3)


async def test_the_target_counts_threads_and_lasts_as_long_as_each_connection():
    async with local(workers=2, threads=4) as cluster:
        scheduler = cluster.scheduler
        used, spare = scheduler.workers
        one, other = (Scheduler.at(cluster.scheduler_address) for _ in range(2))
        assert await one.declare(demand.Demand(3, (used,))) is None
        assert (scheduler.adaptive_target(), scheduler.workers_to_close(target=0)) == (1, [spare])
        await other.declare(demand.Demand(17, ()))
        assert scheduler.adaptive_target() == 5
        other.close()
        await eventually(lambda: scheduler.adaptive_target() == 1)
        await one.declare(demand.Demand(5, (used,)))
        await eventually(lambda: scheduler.adaptive_target() == 2)
        one.close()
        await eventually(lambda: scheduler.adaptive_target() == 0)


async def test_no_more_workers_are_asked_for_than_the_budget_can_use():
    async with local() as cluster:
        scheduler = cluster.scheduler
        options = {"budget": 6, "workers": 50, "backend": cluster.scheduler_address}
        async with sc.open_study(problem(), "equal", **options):
            await eventually(lambda: demand.OPERATION in scheduler.plugins)
            registrar = scheduler.plugins[demand.OPERATION]
            await eventually(lambda: list(registrar._demands.values()) == [(6, ())])
            assert scheduler.adaptive_target() == 1  # Until it is known how large one is.


def test_the_dask_workers_of_one_batch_job_are_kept_together():
    class Worker(types.SimpleNamespace):
        __hash__ = object.__hash__

    names = ["queue-0-0", "queue-0-1", "queue-1-0", 0, 1]
    workers = {name: Worker(host="node", name=name) for name in names}
    scheduler = types.SimpleNamespace(workers=workers, adaptive_target=None, check_idle=None)
    registrar = demand.Registrar(scheduler)
    registrar._demands["run"] = demand.Demand(2, ("queue-0-1", 1, "gone"))
    free = registrar.valid_workers_downscaling(scheduler, workers.values())
    assert [each.name for each in free] == ["queue-1-0", 0]


def test_a_scheduler_that_will_not_hear_of_a_run_still_serves_it(dask_host):
    with contextlib.closing(Cluster(dask_host, blocked_handlers=["run_function"])) as cluster:
        cluster.add()
        result = sc.run(problem(bowl), "equal", budget=12, backend=cluster.address)
        until(lambda: not cluster.models())
    assert len(result.evaluations) == 12
    assert result.notes[0].startswith("The Dask scheduler cannot be told of this run (ValueError")
