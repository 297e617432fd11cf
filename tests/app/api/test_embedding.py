"""`arun` and `open_study` inside a host application, on asyncio and on trio."""

import asyncio
import os
import threading
import time

import anyio
import psutil
import pytest

import simcrew as sc
from simcrew.optimizers.selection.equal import Equal
from support import WAYS, bowl, every_way, first_time, problem

pytestmark = pytest.mark.anyio


@every_way
async def test_two_studies_at_once_equal_the_same_two_alone(way):
    results = {}

    async def study(seed):
        results[seed] = await sc.arun(problem(), "ocba", budget=200, workers=2, seed=seed, **way)

    async with anyio.create_task_group() as group:
        group.start_soon(study, 1)
        group.start_soon(study, 2)
    for seed in (1, 2):
        alone = sc.run(problem(), "ocba", budget=200, workers=2, seed=seed, mode="emulate")
        assert results[seed].evaluations == alone.evaluations


@every_way
async def test_the_host_runs_while_a_model_blocks(way, tmp_path):
    def model(x, rng):
        (tmp_path / "waiting").touch()
        deadline = time.monotonic() + 30
        while not (tmp_path / "go").exists():
            assert time.monotonic() < deadline
            time.sleep(0.005)
        return 0.0

    options = {"budget": 6, "workers": 1, "retries": 0}
    async with sc.open_study(problem(model), "equal", **options, **way) as study:
        while not (tmp_path / "waiting").exists():
            await anyio.sleep(0.005)
        assert study.snapshot().metrics.evaluations == 0
        (tmp_path / "go").touch()
        assert len((await study.result()).evaluations) == 6


@every_way
async def test_stop_gives_a_prefix_of_the_whole_run(way):
    options = {"workers": 2, "seed": 1}
    async with sc.open_study(problem(), "ocba", budget=10**9, **options, **way) as study:
        async for event in study.events():
            if isinstance(event, sc.Snapshot) and event.metrics.evaluations > 100:
                assert event.leaders[0].x == {"i": 3}
                assert len(event.workers) == 2
                study.stop()
    result = await study.result()
    assert (event, result.stop_reason) == (result, "stopped")
    whole = sc.run(
        problem(), "ocba", budget=len(result.evaluations) + 50, mode="emulate", **options
    )
    assert result.evaluations == whole.evaluations[:-50]


@every_way
async def test_leaving_the_block_stops_the_study(way):
    async with sc.open_study(problem(), budget=10**9, **way) as study:
        pass
    assert (await study.result()).stop_reason == "stopped"


async def test_a_late_reader_gets_every_event(tmp_path):
    def model(x, rng):
        if first_time(tmp_path / "crashed"):
            os._exit(9)
        return None if x["i"] == 0 else bowl(x, rng)

    async with sc.open_study(problem(model), "equal", budget=60, workers=1) as study:
        result = await study.result()
        events = [event async for event in study.events()]

    def only(kind):
        return [event for event in events if isinstance(event, kind)]

    assert [each for each in only(sc.Evaluation) if not each.error] == result.evaluations
    assert only(sc.WorkerLost) == [sc.WorkerLost(0, "the worker process exited with status 9")]
    assert [each.x for each in only(sc.DesignDropped)] == result.dropped == [{"i": 0}]
    assert events[-1] is result


@every_way
async def test_cancelling_stops_a_hung_model_and_leaves_no_child(way, tmp_path):
    def model(x, rng):
        (tmp_path / "hung").touch()
        time.sleep(30)

    async with anyio.create_task_group() as group:
        group.start_soon(lambda: sc.arun(problem(model), budget=100, workers=2, **way))
        while not (tmp_path / "hung").exists():
            await anyio.sleep(0.005)
        cancelled = time.monotonic()
        group.cancel_scope.cancel()
    assert time.monotonic() - cancelled < 2
    assert not psutil.Process().children()


@pytest.mark.parametrize("delay", [0.001, 0.05, 0.8])
def test_asyncio_time_outs_leave_no_child(delay):
    async def host():
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(sc.arun(problem(), budget=10**9, workers=2), delay)
        assert not psutil.Process().children()

    asyncio.run(host())


async def test_errors_of_the_block_and_of_the_study_come_out_as_themselves():
    with pytest.raises(KeyError, match="the host's"):
        async with sc.open_study(problem(), budget=10**9, workers=1):
            raise KeyError("the host's")

    async def ignore_the_error():
        async with sc.open_study(hopeless, budget=100, **WAYS["emulate"]) as study:
            async for event in study.events():
                if isinstance(event, sc.Result):
                    break

    hopeless = problem(lambda x, rng: None)
    with pytest.raises(sc.ModelError) as caught:
        await ignore_the_error()
    assert caught.value.partial_result.failures


@every_way
async def test_blocking_run_works_inside_a_running_loop(way):
    assert sc.run(problem(), "ocba", budget=100, workers=1, seed=1, **way).best.x == {"i": 3}


@pytest.mark.parametrize("way", [WAYS["emulate"], WAYS["inline"]], ids=str)
async def test_an_async_model_runs_on_the_hosts_own_loop(way):
    threads = set()

    async def model(x, rng):
        await anyio.sleep(0)
        threads.add(threading.current_thread())
        return 0.0

    await sc.arun(problem(model), "equal", budget=12, **way)
    assert threads == {threading.current_thread()}


@pytest.mark.parametrize("method", ["ask", "tell", "winners"])
async def test_a_stuck_optimizer_does_not_hold_up_the_end(method):
    stuck, release = threading.Event(), threading.Event()

    class Steady(sc.Optimizer):
        def ask(self, count):
            return [{"i": 3}] * count

    def stick(self, *arguments):
        if self.search.asked > 20:
            stuck.set()
            release.wait(30)
        return getattr(Steady, method)(self, *arguments)

    optimizer = type("Sticky", (Steady,), {method: stick})()
    async with sc.open_study(problem(), optimizer, backend="inline") as study:
        while not stuck.is_set() and study.snapshot().metrics.evaluations < 100:
            await anyio.sleep(0.005)
        leaving = time.monotonic()
    assert time.monotonic() - leaving < 2
    release.set()
    assert (await study.result()).best.x == {"i": 3}


@pytest.mark.parametrize(
    ("optimizer", "on_the_loop"),
    [(Equal(), True), (Equal(target_pcs=0.99), False), (type("Mine", (Equal,), {})(), False)],
)
async def test_only_plain_equal_allocation_takes_its_steps_on_the_hosts_loop(
    optimizer, on_the_loop, monkeypatch
):
    threads, ask = set(), Equal.ask

    def noted(self, count):
        threads.add(threading.current_thread())
        return ask(self, count)

    monkeypatch.setattr(Equal, "ask", noted)
    await sc.arun(problem(), optimizer, budget=12, backend="inline")
    assert [thread is threading.current_thread() for thread in threads] == [on_the_loop]


async def test_arun_needs_an_end():
    with pytest.raises(sc.InputError, match="give a budget"):
        await sc.arun(problem())
