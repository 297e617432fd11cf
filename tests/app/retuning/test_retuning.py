"""architecture="adaptive", mostly in virtual time, where its every decision repeats."""

import contextlib
import dataclasses
import itertools
import json
import sqlite3
import threading
import time

import anyio
import pytest

import simcrew as sc
from simcrew.actors import Join, Loss, Slowdown
from simcrew.dashboard.view import View
from simcrew.prediction import tuning
from simcrew.retuning import retuner
from simcrew.store.watching import look
from support import KILLED, bowl, problem, simcrew, strictly, until, write

LINKED = sc.Timing(0.01, 0.25, "normal(1, 0.1)")  # The usual architecture suits this one.
FAR = dataclasses.replace(LINKED, evaluation="normal(0.1, 0.01)")
USUAL = sc.Architecture(4, 4, 9, 1, ordered=True, lean=True)


class Cycle(sc.Optimizer):
    def ask(self, count):
        return [{"i": (self.search.asked + turn) % 6} for turn in range(count)]


def everyone(at, factor):
    return [Slowdown(at, worker, factor) for worker in range(4)]


def run(timing, *script, optimizer=None, **options):
    timing = dataclasses.replace(timing, script=script)
    options = {"workers": 4, "seed": 1, "architecture": "adaptive", "mode": "emulate"} | options
    return sc.run(problem(), optimizer or Cycle(), timing=timing, **options)


def test_a_run_that_needs_no_change_emulates_nothing_and_is_the_usual_one(monkeypatch):
    monkeypatch.delattr(tuning.Trials, "of")
    ours, usual = (
        run(LINKED, optimizer="ocba", budget=600, architecture=each) for each in ("adaptive", None)
    )
    assert (ours.retunings, ours.timing, ours.architecture) == ([], None, USUAL)
    assert (ours.evaluations, ours.metrics) == (usual.evaluations, usual.metrics)


def test_a_model_that_quickens_gets_deeper_buffers_and_a_seed_repeats_that():
    ours, again, auto = (
        run(LINKED, *everyone(30, 0.05), time_limit=80, architecture=each)
        for each in ("adaptive", "adaptive", "auto")
    )
    (change,) = ours.retunings
    assert 30 < change.elapsed < 35
    assert change.reason.startswith("an evaluation went from 1.0 s to 5")
    assert (ours.architecture, ours.notes[0]) == (change.architecture, str(change))
    assert ours.metrics.evaluations > 0.9 * (30 * 4 + 50 * 80) > 3 * auto.metrics.evaluations
    assert (again.retunings, again.evaluations) == (ours.retunings, ours.evaluations)


@pytest.mark.parametrize("adaptive", [True, False])
def test_a_model_that_slows_gets_fresher_information_if_the_optimizer_uses_any(adaptive):
    optimizer = Cycle()
    optimizer.adaptive = adaptive
    result = run(dataclasses.replace(FAR, transmission=1), *everyone(30, 40), time_limit=900,
                 optimizer=optimizer)  # fmt: skip
    sizes = [each.architecture.capacity for each in result.retunings]
    assert sizes[0] > 80
    assert sizes[1:] == [USUAL.capacity] * adaptive
    assert result.metrics.utilization > 0.98


def test_workers_that_join_are_given_tasks_and_counted_rightly(tmp_path):
    result = run(LINKED, Join(20, 28), time_limit=120, store=tmp_path / "run.db")
    assert result.retunings[0].reason == "the workers went from 4 to 32"
    assert result.architecture.workers == 32
    assert result.metrics.evaluations > 0.9 * (20 * 4 + 100 * 32)
    busy = result.metrics.evaluations / (20 * 4 + 100 * 32)
    assert result.metrics.utilization == pytest.approx(busy, abs=0.02)
    assert sc.load(tmp_path / "run.db").metrics == result.metrics

    # They are not there when it is resumed, so their tasks are taken out of circulation.
    more = run(LINKED, time_limit=300, store=tmp_path / "run.db")
    assert (more.retunings[:-1], more.architecture) == (result.retunings, USUAL)


def test_newcomers_wait_for_only_a_few_evaluations_of_a_slow_model():
    result = run(sc.Timing(evaluation=3600), Join(100, 39), workers=1, budget=2000)
    assert result.retunings[0].elapsed <= 3 * 3600
    assert result.metrics.elapsed < (2000 / 40 + 5) * 3600


def test_a_run_outlasts_a_time_with_no_workers():
    result = run(FAR, *(Loss(10, each) for each in range(4)), Join(50, 2), budget=900)
    assert len({(each.x["i"], each.replication) for each in result.evaluations}) == 900


def test_one_slow_worker_no_longer_holds_the_rest_up():
    ours, usual = (
        run(LINKED, Slowdown(20, 0, 10), time_limit=900, architecture=each).metrics.throughput
        for each in ("adaptive", None)
    )
    assert ours > 0.9 * 3.1 > 1.3 * usual


def test_a_slow_optimizer_gets_a_larger_sample_only_as_far_as_that_helps():
    fixed = run(sc.Timing("2 + 0.1*m", 0, 1), time_limit=500)
    assert fixed.architecture.sample_size >= 14  # From there on, a step makes 4 tasks a second.
    assert 0.93 * 4 < fixed.metrics.throughput <= 4
    by_task = run(sc.Timing("0.5*m", 0, 1), time_limit=500)
    assert by_task.architecture.capacity < 1.5 * USUAL.capacity
    assert by_task.metrics.throughput == pytest.approx(2, rel=0.05)


def test_a_model_that_keeps_changing_is_not_followed_back_and_forth():
    flips = [each for turn in range(1, 16) for each in everyone(45 * turn, 0.15 if turn % 2 else 1)]
    result = run(dataclasses.replace(LINKED, transmission=0.4), *flips, time_limit=720)
    assert 1 < len(result.retunings) <= 5
    assert result.retunings[-1].elapsed < 360
    assert result.metrics.utilization > 0.95


@pytest.mark.parametrize("seed", range(2))
def test_stragglers_are_not_taken_for_drift(seed):
    result = run(sc.Timing(0, 0, "lognormal(1, 1.5)"), budget=2500, seed=seed)
    sizes = [each.architecture.capacity for each in result.retunings]
    assert 1 <= len(sizes) <= 3
    assert sizes == sorted(sizes)
    assert result.metrics.utilization > 0.88


def test_an_optimizer_that_needs_all_that_it_was_first_offered_is_not_starved():
    class Rounds(Cycle):
        size = 0

        def ask(self, count):
            self.size = self.size or count
            return super().ask(count - count % self.size)

    timing = dataclasses.replace(FAR, transmission=0.5)
    result = run(timing, *everyone(30, 200), budget=100 * USUAL.capacity, optimizer=Rounds())
    sizes = [each.architecture.capacity for each in result.retunings]
    assert sizes[0] > sizes[-1] >= USUAL.capacity
    assert result.stop_reason == "budget"


def test_each_change_is_shown(capsys, tmp_path):
    result = run(FAR, *everyone(20, 20), time_limit=200, dashboard=True, store=tmp_path / "run.db")
    first, last = result.retunings
    assert {str(first), str(last)} <= set(capsys.readouterr().err.splitlines())
    assert result.notes == [f"{last} That followed 1 earlier change."]
    _, snapshot = look(tmp_path / "run.db")
    assert (snapshot.retunings, snapshot.last_retuning) == (2, last)
    rows = View(None).panel(snapshot, 110).renderable.renderables
    assert any(str(row).startswith("retuning 2, ") and last.reason in str(row) for row in rows)


def test_the_command_and_a_study_file_take_it(tmp_path):
    write(tmp_path / "s.toml", 'problem = "queue"\narchitecture = "adaptive"')
    flags = "--budget 400 --workers 4 --mode emulate --transmission 3 --seed 1 --json"
    by_flag, by_file = (
        json.loads(simcrew("run", *words, *flags.split(), cwd=tmp_path).stdout)
        for words in (["queue", "--architecture", "adaptive"], ["s.toml"])
    )
    assert by_flag["retunings"] == by_file["retunings"]
    assert by_flag["retunings"][-1]["architecture"] == by_flag["architecture"]


KILLS_ITSELF = """
    import itertools, os, time
    import simcrew as sc

    calls = itertools.count()

    def model(x, rng):
        if next(calls) == 500:
            while sc.load("run.db").metrics.evaluations < 450:
                time.sleep(0.01)
            os.kill(os.getpid(), 9)
        return (x["i"] - 3) ** 2 + rng.normal()

    sc.run(
        sc.Problem(model, designs=[{"i": i} for i in range(6)]), "ocba", budget=900, workers=4,
        mode="emulate", timing=sc.Timing(0.01, 0.25, "normal(0.1, 0.01)"), seed=1, retries=0,
        architecture="adaptive", store="run.db",
    )
"""


def test_a_killed_run_resumes_under_the_architecture_that_it_had_reached(tmp_path):
    store = tmp_path / "run.db"
    assert strictly(write(tmp_path / "s.py", KILLS_ITSELF), cwd=tmp_path).returncode == KILLED
    killed, whole = sc.load(store), run(FAR, optimizer="ocba", budget=900)
    assert (killed.stop_reason, len(killed.retunings)) == ("unfinished", 1)
    assert killed.architecture == whole.architecture != USUAL

    with pytest.raises(sc.InputError, match="'adaptive' in the store, 'auto' now"):
        run(FAR, optimizer="ocba", store=store, architecture="auto")
    calls = []
    counted = problem(lambda x, rng: calls.append(x) or bowl(x, rng))
    resumed = sc.run(counted, "ocba", mode="emulate", timing=FAR, store=store)
    assert len(calls) == 900 - killed.metrics.evaluations
    assert (resumed.evaluations, resumed.estimates) == (whole.evaluations, whole.estimates)
    assert resumed.retunings == sc.load(store).retunings == whole.retunings
    assert (
        whole.evaluations != run(FAR, optimizer="ocba", budget=900, architecture=None).evaluations
    )


def test_a_run_that_was_cut_back_replays_though_its_optimizer_was_offered_nothing(tmp_path):
    options = {"optimizer": "ocba", "budget": 1400, "store": tmp_path / "run.db"}
    first = run(FAR, *everyone(20, 20), **options)
    with contextlib.closing(sqlite3.connect(tmp_path / "run.db")) as database:
        assert database.execute("SELECT MIN(room) FROM steps").fetchone() == (0,)
    again = run(FAR, **options)
    assert (again.evaluations, again.retunings) == (first.evaluations, first.retunings)


@pytest.mark.anyio
@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_real_workers_are_served_while_it_emulates_and_then_get_buffers(monkeypatch):
    def held_up(*arguments):
        done = study.snapshot().metrics.evaluations
        until(lambda: study.snapshot().metrics.evaluations > done + 20)
        return better(*arguments)

    better = retuner.better
    monkeypatch.setattr(retuner, "better", held_up)
    napping = problem(lambda x, rng: time.sleep(0.002) or 0.0)
    options = {"workers": 2, "timing": sc.Timing(transmission=0.02), "architecture": "adaptive"}
    async with sc.open_study(napping, Cycle(), **options) as study:
        async for change in study.events():
            if isinstance(change, sc.Retuning):
                break
        await anyio.to_thread.run_sync(
            until, lambda: study.snapshot().architecture.worker_buffer > 1
        )
    assert change.architecture.worker_buffer > 1


def test_an_emulation_ends_with_its_run(monkeypatch):
    def endless(trials, current, terms):
        threads.append(threading.current_thread())
        for _ in itertools.count():
            trials.of(current)

    threads = []
    monkeypatch.setattr(retuner, "better", endless)

    class Brief(Cycle):
        finishes = True

        def ask(self, count):
            return [] if threads else super().ask(count)

    timing = sc.Timing(transmission=0.005)
    sc.run(problem(), Brief(), workers=2, timing=timing, backend="inline", architecture="adaptive")
    until(lambda: not threads[0].is_alive())


def test_deeper_buffers_do_not_put_a_whole_generation_on_one_worker():
    wide = sc.Problem(lambda x, rng: x["i"] + rng.normal(), space={"i": sc.Int(1, 10**6)})
    options = {"budget": 600, "workers": 16, "seed": 1, "mode": "emulate"}
    options["timing"] = sc.Timing(0.01, 0.5, "normal(0.1, 0.01)", script=everyone(25, 60))
    ours, usual = (
        sc.run(wide, sc.optimizer("ga", synchronous=True), architecture=each, **options)
        for each in ("adaptive", None)
    )
    assert ours.retunings
    assert ours.metrics.elapsed < 1.05 * usual.metrics.elapsed
