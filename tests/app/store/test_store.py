"""The run store: resuming, refusing, and surviving."""

import contextlib
import dataclasses
import datetime
import math
import os
import shutil
import sqlite3
import sys
import tempfile
import time

import anyio
import pytest

import simcrew as sc
from fixtures import make_store_2
from simcrew.optimizers.registry import OPTIMIZERS
from simcrew.store import writer
from simcrew.store.disk import codec
from simcrew.study.ledger import Ledger
from support import (
    ROOT,
    bowl,
    every_way,
    posix_only,
    problem,
    python,
    until,
    write,
)

EMULATED = {"mode": "emulate", "workers": 3, "seed": 1}
ERRATIC = sc.Timing(0.01, "uniform(0, 0.5)", "exponential(1)")
GUARANTEED = ("rinott", "kn", "gsp")  # They refuse arrival order.
NEEDS = {name: {"delta": 1.0} for name in GUARANTEED} | {"ocba-saa": {"scenarios": 8}}
NEEDS["optuna"] = {"sampler": "nsgaii", "replications": 2}


class Counted:
    """A model that remembers its calls, and can be interrupted at one."""

    def __init__(self, model=bowl, stop_at=None):
        self.model, self.stop_at, self.calls = model, stop_at, []

    def __call__(self, x, rng):
        if len(self.calls) == self.stop_at:
            raise KeyboardInterrupt
        self.calls.append(self.model(x, rng))
        return self.calls[-1]


def lined(model):
    return sc.Problem(
        model, space={"i": sc.Int(0, 7)}, low_fidelity=lambda x, rng: model(x, rng.spawn(1)[0])
    )


def stored_values(result):
    return {e.values[0] for e in (*result.evaluations, *result.low_evaluations, *result.untold)}


def query(store, text):
    with contextlib.closing(sqlite3.connect(store, isolation_level=None)) as database:
        return database.execute(text).fetchall()


def same(first, second):
    fields = ("evaluations", "low_evaluations", "failures", "estimates", "selected", "stop_reason")
    return all(getattr(first, name) == getattr(second, name) for name in fields)


@pytest.mark.parametrize(
    ("name", "ordered"),
    [(name, True) for name in OPTIMIZERS]
    + [(name, False) for name in OPTIMIZERS if name not in GUARANTEED],
)
def test_every_optimizer_resumes_without_repeating_an_evaluation(name, ordered, store):
    optimizer = sc.optimizer(name, **NEEDS.get(name, {}))
    shape = sc.Architecture(3, 4, 6, 1, ordered)
    options = {"budget": 200, "architecture": shape, "timing": ERRATIC, **EMULATED}
    whole = sc.run(lined(bowl), optimizer, **options)
    before = None
    for stop_at in (5, whole.metrics.evaluations // 3, None):
        model = Counted(stop_at=stop_at)
        try:
            result = sc.run(lined(model), optimizer, store=store, **options)
        except KeyboardInterrupt as interrupt:
            result = interrupt.partial_result
        assert same(sc.load(store), result)
        if before is not None:
            assert result.evaluations[: len(before.evaluations)] == before.evaluations
            assert stored_values(before) <= stored_values(result)
            assert not stored_values(before) & set(model.calls)
        before = result
    assert result.stop_reason in ("budget", "optimizer")
    assert len({(e.x["i"], e.replication) for e in result.evaluations}) == len(result.evaluations)
    assert same(result, whole) or not ordered


def test_a_search_that_follows_run_times_resumes_too(store):
    options = {"timing": ERRATIC, "store": store, **EMULATED}
    optimizer = sc.optimizer("ocba", by_time=True)
    first = sc.run(problem(), optimizer, budget=150, **options)
    assert (
        sc.run(problem(), optimizer, budget=200, **options).evaluations[:150] == first.evaluations
    )


@every_way
def test_load_gives_the_result_back(way, store):
    def model(x, rng):
        return {"cost": x["i"] + rng.normal(), "gain": x["i"] + 1 / x["i"] + x["order"][0]}

    space = {"i": sc.Int(0, 2), "order": sc.Permutation(2), "tag": sc.Choice([("a", 1.5)])}
    two = sc.Problem(model, space=space, objectives={"cost": "min", "gain": "max"})
    result = sc.run(two, "equal", budget=60, workers=2, retries=0, store=store, **way)
    assert result.failures
    assert result.dropped
    loaded = sc.load(store)
    assert loaded == dataclasses.replace(result, timing=loaded.timing)
    assert (loaded.timing is None) == (result.timing is None)
    assert [each.worker for each in loaded.evaluations] == [e.worker for e in result.evaluations]
    assert os.listdir(store.parent) == ["run.db"]


def test_a_finished_run_is_returned_as_it_was_with_what_was_left_open(store):
    first = sc.run(problem(), budget=100, mode="emulate", workers=5, store=store)
    again = sc.run(problem(Counted(stop_at=0)), mode="emulate", store=store)
    assert again.notes.pop().startswith("The model has changed")  # It would now raise if called.
    assert again == first


@pytest.mark.parametrize("name", ["auto", "random", "compass"])
def test_a_larger_budget_goes_on(name, store):
    first = sc.run(lined(bowl), name, budget=50, store=store, **EMULATED)
    for budget in (120, 300):
        more = sc.run(lined(bowl), name, budget=budget, store=store, **EMULATED)
        assert more.evaluations[:50] == first.evaluations
        assert (len(more.evaluations), more.metrics.evaluations) == (budget, budget)
    assert more.metrics.elapsed > 99
    assert more.notes[-1] == "Resumed after 120 evaluations."
    with pytest.raises(sc.InputError, match="budget=200 is below the 300 evaluations"):
        sc.run(lined(bowl), name, budget=200, store=store, **EMULATED)


def test_a_time_limit_counts_from_the_first_start(store):
    def run(limit):
        return sc.run(problem(), "equal", time_limit=limit, timing=ERRATIC, store=store, **EMULATED)

    first, again, more = run(21), run(21), run(30)
    assert first.untold
    assert same(first, again)
    assert again.untold == first.untold
    assert (more.metrics.elapsed, more.stop_reason) == (30, "time_limit")
    assert len(more.evaluations) > len(first.evaluations)


def test_an_architecture_chosen_by_the_run_is_kept(store):
    options = {"architecture": "auto", "timing": ERRATIC, "store": store, **EMULATED}
    first = sc.run(problem(), "equal", budget=150, **options)
    more = sc.run(problem(), "equal", budget=900, **options)
    assert (more.architecture, more.notes[0]) == (first.architecture, first.notes[0])


@pytest.mark.parametrize(
    ("change", "shown"),
    [
        ({"seed": 2}, "seed: 1 in the store, 2 now"),
        ({"crn": True}, "crn: False in the store, True now"),
        ({"mode": "execute"}, "mode: 'emulate' in the store, 'execute' now"),
        ({"workers": 4}, "workers: 3 in the store, 4 now"),
        ({"architecture": "auto"}, "architecture: 'fixed' in the store, 'auto' now"),
        ({"architecture": sc.Architecture(3, 2, 7, 1, True)}, "sample_size: 4 in the store, 2 now"),
        ({"optimizer": "equal"}, "optimizer: 'ocba' in the store, 'equal' now"),
        ({"optimizer": sc.optimizer("ocba", initial=5)}, "option initial: 10 in the store, 5 now"),
        ({"problem": problem(k=7)}, "the number of designs: 6 in the store, 7 now"),
        ({"problem": lined(bowl)}, "space: None in the store, {'i': {'int': [0, 7]}} now"),
        ({"problem": problem(objectives={"value": "max"})}, "['value']: 'min' in the store, 'max'"),
        (
            {"problem": sc.Problem(bowl, designs=[{"i": i} for i in (0, 1, 2, 3, 4, 9)])},
            "designs[5]: {'i': 5} in the store, {'i': 9} now",
        ),
        ({"problem": problem(feasible=lambda x: x["i"])}, "no longer asks for what it did then"),
    ],
)
def test_another_study_is_refused_and_the_store_is_untouched(change, shown, store):
    arguments = {
        "problem": problem(),
        "optimizer": "ocba",
        "budget": 80,
        "store": store,
        **EMULATED,
    }
    sc.run(**arguments)
    before = store.read_bytes()
    with pytest.raises(sc.InputError) as refusal:
        sc.run(**arguments | change)
    assert shown in str(refusal.value)
    assert (store.read_bytes(), os.listdir(store.parent)) == (before, ["run.db"])


def test_bad_arguments_leave_no_file(store):
    with pytest.raises(sc.InputError, match="never ends"):
        sc.run(problem(), "equal", store=store)
    assert not os.listdir(store.parent)


@pytest.mark.parametrize(("space", "good"), [(sc.Float(0, 5), 100), (sc.Int(0, 5), 0)])
def test_a_mended_model_goes_on_as_if_it_had_never_failed(space, good, store):
    def run(model, **options):
        return sc.run(
            sc.Problem(model, space={"i": space}), "random", budget=900, **EMULATED, **options
        )

    tiring = Counted(lambda x, rng: bowl(x, rng) if len(tiring.calls) < good else 1 / 0)
    with pytest.raises(sc.ModelError):
        run(tiring, store=store)
    assert sc.load(store).notes[-1].endswith("ZeroDivisionError: division by zero")
    result = run(mended := Counted(), store=store)
    assert len(mended.calls) == 900 - good
    assert same(result, run(bowl))
    assert same(result, sc.load(store))


@pytest.mark.anyio
async def test_a_run_that_is_cancelled_as_it_prepares_lets_go_of_the_store(store):
    def slowly(x):
        time.sleep(0.05)
        return True

    with anyio.move_on_after(0.1) as scope:
        await sc.arun(problem(feasible=slowly), "equal", budget=9, store=store)
    assert scope.cancelled_caught
    until(lambda: os.listdir(store.parent) == ["run.db"])


def test_killed_masters_and_workers_change_nothing():
    done = python(ROOT / "scripts/checks/soak_store.py", "--kills", 3, "--only", "ocba")
    assert done.returncode == 0, done.stderr
    assert "the same after 3 kills" in done.stdout


@pytest.mark.anyio
async def test_results_that_wait_behind_a_straggler_are_saved_at_once(store):
    async def model(x, rng):
        await anyio.sleep(math.inf if x["i"] == 0 else 0)
        return 1.0

    shape = sc.Architecture(2, 2, 4, 0, ordered=True)
    async with sc.open_study(
        problem(model), "equal", architecture=shape, backend="inline", store=store
    ):
        await anyio.to_thread.run_sync(until, lambda: len(sc.load(store).untold) == 5)
        assert sc.load(store).stop_reason == "running"
        with pytest.raises(sc.InputError, match="another run is writing"):
            await sc.arun(problem(model), "equal", budget=9, store=store)
    assert (sc.load(store).stop_reason, len(sc.load(store).untold)) == ("stopped", 5)


@pytest.mark.parametrize("begin", ["BEGIN", "BEGIN IMMEDIATE"], ids=["reader", "intruder"])
def test_another_connections_transaction_does_no_harm(begin, store):
    def model(x, rng):
        if len(counted.calls) == 10:
            other.append(sqlite3.connect(store, isolation_level=None))
            other[0].execute(begin)
            other[0].execute("SELECT * FROM evaluations").fetchall()
        if len(counted.calls) == 50:
            time.sleep(0.4)
            if begin != "BEGIN":
                other[0].rollback()
        return bowl(x, rng)

    counted, other = Counted(model), []
    first = sc.run(problem(counted), "equal", budget=100, store=store, **EMULATED)
    with contextlib.closing(other[0]):
        assert same(sc.load(store), first)
        assert (
            len(sc.run(problem(), "equal", budget=150, store=store, **EMULATED).evaluations) == 150
        )


SCRIPT = """
    import os, resource, sys
    import simcrew as sc
    problem = sc.Problem(lambda x, rng: rng.normal(), space={"i": sc.Int(0, 5)})
    def run(store, budget):
        return sc.run(problem, "equal", budget=budget, mode="emulate", seed=1, store=store)
"""


@posix_only("a limit on the size of files")
def test_a_full_disk_stops_the_run_and_spoils_nothing(store, tmp_path):
    ending = """
    run("run.db", 100)
    resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, -1))
    try:
        run("run.db", 10**7)
    except sc.StoreError as error:
        print(len(error.partial_result.evaluations), error)
    """
    done = python(write(tmp_path / "fill.py", SCRIPT + ending), cwd=tmp_path)
    assert "cannot write to the store" in done.stdout, done.stderr
    saved = sc.load(store)
    assert 100 <= len(saved.evaluations) < int(done.stdout.split()[0]) < 10**7
    assert query(store, "PRAGMA integrity_check") == [("ok",)]
    noise = sc.Problem(lambda x, rng: rng.normal(), space={"i": sc.Int(0, 5)})
    budget = len(saved.evaluations) + 500
    more = sc.run(noise, "equal", budget=budget, mode="emulate", store=store)
    assert more.evaluations[: budget - 500] == saved.evaluations


@posix_only("permissions")
def test_a_read_only_folder_is_named_and_can_be_read(tmp_path):
    ending = """
    run("run.db", 50)
    sc.load("run.db")
    os.chmod(".", 0o555)
    if os.geteuid() == 0:  # Nothing is read-only to root.
        os.setuid(65534)
    print(len(sc.load("run.db").evaluations))
    for store in ("run.db", "new.db"):
        try:
            run(store, 60)
        except sc.InputError as error:
            print(error)
    """
    with tempfile.TemporaryDirectory() as folder:  # Only its owner can reach `tmp_path`.
        done = python(write(tmp_path / "locked.py", SCRIPT + ending), cwd=folder)
    assert done.stdout.startswith("50\n"), done.stderr
    assert done.stdout.count("is read-only") == 2


def text_file(path):
    path.write_text("precious notes\n" * 100)


def another_database(path):
    query(path, "CREATE TABLE mine (a)")


def newer_format(path):
    sc.run(problem(), budget=60, store=path, **EMULATED)
    query(path, "PRAGMA user_version = 3")


def cut_short(path):
    sc.run(problem(), budget=600, store=path, **EMULATED)
    path.write_bytes(path.read_bytes()[:9000])


def meddled_with(path):
    sc.run(problem(), budget=60, store=path, **EMULATED)
    query(path, "UPDATE evaluations SET result = 'x'")


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (text_file, "is not a simcrew store"),
        (another_database, "is not a simcrew store"),
        (newer_format, "format 3, which takes a newer simcrew"),
        (cut_short, "malformed"),
        (meddled_with, "is damaged"),
    ],
)
def test_a_file_that_will_not_do_is_named_and_left_alone(make, complaint, store):
    make(store)
    before = store.read_bytes()
    with pytest.raises(sc.InputError, match=complaint):
        sc.load(store)
    with pytest.raises(sc.InputError, match=complaint):
        sc.run(problem(), budget=600, store=store, **EMULATED)
    assert (store.read_bytes(), os.listdir(store.parent)) == (before, ["run.db"])


@pytest.mark.parametrize(
    ("name", "complaint"), [("no/run.db", "there is no folder"), (".", "it is a folder")]
)
def test_a_path_that_will_not_do_is_named(name, complaint, tmp_path):
    with pytest.raises(sc.InputError, match=complaint):
        sc.run(problem(), budget=60, store=tmp_path / name, **EMULATED)


def test_the_last_tenth_of_a_long_run_takes_no_more_work_than_the_first(store, monkeypatch):
    """Work is counted in Python's calls and SQLite's steps, which no machine's speed changes."""
    marks, calls, opened, record = [], [0] * 10, writer.open_to_write, Ledger.record

    def counting(path):
        database = opened(path)
        database.set_progress_handler(lambda: marks.append(database.total_changes), 200)
        return database

    def recording(ledger, outcomes):
        tenth, place = divmod(ledger.told, 10_000)

        def count(*event):
            calls[tenth] += 1

        sys.setprofile(count if place < 1000 else None)
        record(ledger, outcomes)

    def steps_a_row(start, end):
        low, high = marks[int(start * len(marks))], marks[int(end * len(marks)) - 1]
        return (marks.index(high) - marks.index(low)) / (high - low)

    monkeypatch.setattr(writer, "open_to_write", counting)
    monkeypatch.setattr(Ledger, "record", recording)
    shape = sc.Architecture(1, 100, 100, 0, ordered=True)
    sc.run(problem(), "equal", budget=100_000, architecture=shape, mode="emulate", store=store)
    assert query(store, "SELECT count(*) FROM evaluations") == [(100_000,)]
    assert 0 < calls[-1] < 1.2 * calls[0]
    assert 0 < steps_a_row(0.9, 1) < 1.5 * steps_a_row(0, 0.1)


@pytest.mark.parametrize(
    "value",
    [
        {
            "$tuple": (1, [2.5, None]),
            "x[i]": {(1, 2): {3, 4}},
            "'; DROP TABLE facts; --": -math.inf,
        },
        {"big": 10**40, "lone": "\ud800\0\x1b[2J", "tiny": 5e-324, "yes": True},
    ],
)
def test_plain_data_comes_back_as_it_was(value, store):
    odd = sc.Problem(lambda x, rng: 1.0, designs=[value], objectives={"'); --\0": "max"})
    for budget in (3, 6):
        sc.run(odd, "equal", budget=budget, store=store, **EMULATED)
    assert (sc.load(store).best.x, sc.load(store).best.means) == (value, {"'); --\0": 1.0})


def test_other_objects_are_stored_as_text_and_never_pickled():
    value = [bowl, datetime.date(2030, 1, 2), object()]
    assert codec.loads(codec.dumps(value)) == ["bowl", "2030-01-02", "<object object>"]


def format_1_problem():
    def model(x, rng):
        return math.nan if x["i"] == 5 and rng.random() < 0.2 else bowl(x, rng)

    return sc.Problem(model, space={"i": sc.Int(0, 5), "way": sc.Choice([("a", 1)])})


def test_a_format_1_store_opens_and_resumes(store):
    shutil.copy(ROOT / "tests/fixtures/store-1.db", store)
    old = sc.load(store)
    assert [len(each) for each in (old.evaluations, old.failures, old.untold)] == [131, 3, 1]
    assert (old.best.x, old.stop_reason, old.seed) == ({"i": 3, "way": ("a", 1)}, "time_limit", 1)
    assert (old.metrics.elapsed, old.architecture.workers, old.pcs > 0.9) == (45, 3, True)
    resumed = sc.run(format_1_problem(), "ocba", budget=200, mode="emulate", store=store)
    assert same(resumed, sc.run(format_1_problem(), "ocba", budget=200, **EMULATED))


def test_a_format_2_store_opens_whole_and_resumes(store):
    shutil.copy(ROOT / "tests/fixtures/store-2.db", store)
    with contextlib.closing(sqlite3.connect(store)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (2,)
    old = sc.load(store)
    assert (len(old.evaluations), sum(each.n for each in old.estimates)) == (36, 46)  # And a prior.
    assert (old.best.x, old.start.x, old.stop_reason) == ({"beds": 30}, {"beds": 50}, "time_limit")
    assert old.constraints == make_store_2.PROBLEM.constraints
    means = {"cost": 300, "wait": 19.837997, "idle": 0.6088596, "late": 5 / 9}
    assert old.best.outputs == pytest.approx(means)
    assert old.best.interval("idle") == pytest.approx((0.3803154, 0.8374038))
    assert "the winner's cost is better by 200" in old.notes[-1]
    resumed = sc.run(make_store_2.PROBLEM, "equal", budget=60, mode="emulate", store=store)
    whole = make_store_2.run(budget=60)
    assert same(resumed, whole)
    assert resumed.start == whole.start
    outputs = [[each.outputs for each in run.evaluations] for run in (old, sc.load(store), whole)]
    assert (outputs[0], outputs[1]) == (outputs[2][:36], outputs[2])


def test_records_go_straight_into_pandas():
    import pandas as pd

    clash = sc.Problem(lambda x, rng: 1 / x["worker"], space={"worker": sc.Int(0, 2)})
    result = sc.run(clash, "equal", budget=12, retries=0, **EMULATED)
    frame = pd.DataFrame(result.records())
    assert list(frame) == ["x.worker", "value", "replication", "fidelity", "worker", "error"]
    assert frame.groupby("x.worker")["value"].mean().dropna().to_dict() == {1: 1.0, 2: 0.5}
    assert frame["error"].notna().sum() == len(result.failures) == 4
    frame = pd.DataFrame(result.records("estimates"))
    assert frame[frame.selected].to_dict("records") == [
        {"worker": 2, "value": 0.5, "value_stderr": 0, "n": 4, "failures": 0, "selected": True}
    ]
