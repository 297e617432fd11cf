"""`start` and `prior`, for every search."""

import dataclasses
import re

import pytest

import simcrew as sc
from simcrew.optimizers.registry import OPTIMIZERS
from support import problem

EMULATED = {"mode": "emulate", "workers": 3, "seed": 1}
PROVING = ("rinott", "kn", "gsp")
TODAY = {"a": 5, "b": 0}


def bowl(x, rng):
    return (x["a"] - 2) ** 2 + (x["b"] - 3) ** 2 + 0.3 * rng.normal()


def plane(high=5, model=bowl, **options):
    return sc.Problem(model, space={"a": sc.Int(0, high), "b": sc.Int(0, high)}, **options)


def settings(name):
    options = {"delta": 1} if name in PROVING else {"initial": 3} if "ocba" in name else {}
    return sc.optimizer(name, **options)


def keys(evaluations):
    return [(*each.x.values(), each.replication) for each in evaluations]


@pytest.mark.parametrize("name", OPTIMIZERS)
def test_every_optimizer_takes_a_start_and_measures_the_gain(name):
    budget = None if name in PROVING else 400 if name == "sweep" else 130
    cheap = plane(low_fidelity=bowl) if name in ("ga-ot", "mo2tos") else plane()
    result = sc.run(cheap, settings(name), budget=budget, start=[TODAY], **EMULATED)
    assert name in PROVING or result.evaluations[0].x == TODAY
    assert len(set(keys(result.evaluations))) == len(result.evaluations) <= (budget or 9999)
    assert result.start.x == TODAY
    assert bowl(result.best.x, type("Still", (), {"normal": float})) <= 1
    assert "Against the start, the winner's value is better by 1" in result.notes[-1]


@pytest.mark.parametrize("name", [name for name in OPTIMIZERS if name not in PROVING])
def test_every_search_learns_from_a_prior_free_of_budget(name):
    prior = sc.run(plane(), "equal", budget=360, **EMULATED)
    cheap = plane(9, low_fidelity=bowl) if name in ("ga-ot", "mo2tos") else plane(9)
    finite = "ocba" in name or name == "equal"
    result = sc.run(
        plane() if finite else cheap, settings(name), budget=12, prior=prior, **EMULATED
    )
    assert len(result.evaluations) == 12
    assert not set(keys(result.evaluations)) & set(keys(prior.evaluations))
    assert sum(each.n for each in result.estimates) == 372
    assert result.best.x == {"a": 2, "b": 3}
    assert "The estimates count 360 prior evaluations." in result.notes
    assert not any("another model" in note for note in result.notes)


@pytest.mark.parametrize("name", ["surrogate", "ga", "compass", "optuna"])
def test_a_prior_steers_the_search(name):
    prior = sc.run(plane(300), sc.optimizer("sweep", replications=2), **EMULATED)

    def near(**given):
        result = sc.run(plane(300), name, budget=40, **given, **EMULATED)
        return sum(max(each.x.values()) < 80 for each in result.evaluations)

    assert near(prior=prior) > near() + 8


def test_a_guarantee_cannot_rest_on_a_prior():
    prior = sc.run(plane(), "equal", budget=36, **EMULATED)
    with pytest.raises(sc.InputError, match="kn cannot use results that it did not ask for"):
        sc.run(plane(), settings("kn"), prior=prior, **EMULATED)


def test_the_gains_interval_covers():
    covered = 0
    for seed in range(100):
        profit = problem(
            lambda x, rng: rng.normal(4 * x["i"], 1 + x["i"]), k=2, objectives={"p": "max"}
        )
        result = sc.run(profit, "equal", budget=24, start={"i": 0}, mode="emulate", seed=seed)
        low, high = map(float, re.search(r"interval (\S+) to (\S+)\)", result.notes[-1]).groups())
        covered += low <= 4 <= high
    assert 90 <= covered < 100


def test_a_start_leads_into_a_set_too_small_to_draw_from():
    names = [f"ward{i}" for i in range(14)]
    tight = sc.Problem(
        lambda x, rng: sum((x[n] - i // 2) ** 2 for i, n in enumerate(names)) + rng.normal(),
        space=dict.fromkeys(names, sc.Int(0, 40)),
        feasible=lambda x: sum(x.values()) <= 50,
    )
    result = sc.run(tight, budget=400, start=[dict.fromkeys(names, 3)], **EMULATED)
    assert result.best.mean < 0.4 * result.start.mean


def test_an_optimizer_of_your_own_is_told_before_it_is_asked():
    class Follower(sc.Optimizer):
        heard = 0

        def tell(self, observation):
            self.heard += 1

        def ask(self, count):
            assert self.heard >= 38
            return self.search.start[:1]

    prior = sc.run(plane(), "equal", budget=36, **EMULATED)
    result = sc.run(
        plane(9), Follower(), budget=40, prior=prior, start={"a": 9, "b": 9}, **EMULATED
    )
    assert result.start.n == 40


def test_a_prior_of_another_model_or_beyond_the_space_is_named():
    prior = sc.run(plane(), "equal", budget=180, **EMULATED)
    shifted = plane(3, lambda x, rng: bowl(x, rng) + 1)
    notes = sc.run(shifted, "equal", budget=48, prior=prior, **EMULATED).notes
    assert notes[0] == "The estimates count 80 prior evaluations; 100 outside this problem do not."
    assert "seems to be of another model" in notes[1]


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"start": [{"a": 9, "b": 0}]}, r"start\[0\] cannot be used: 'a' is outside"),
        ({"start": [TODAY, 3]}, r"start\[1\] must be a dict"),
        ({"start": [{"a": i, "b": 0} for i in range(5)], "budget": 4}, "below the 5 designs"),
        ({"prior": 3}, "prior must be a Result or a store"),
        ({"prior": "absent.db"}, "there is no store"),
        ({"prior": lambda: problem()}, "none of the prior's designs suits.*unknown variable 'i'"),
        ({"prior": lambda: plane(objectives={"cost": "min"})}, "prior has no output 'value'"),
    ],
)
def test_bad_input(given, complaint):
    if callable(given.get("prior")):
        given = {"prior": sc.run(given["prior"](), "random", budget=9, **EMULATED)}
    with pytest.raises(sc.SimcrewError, match=complaint):
        sc.run(plane(), "random", **{"budget": 50} | given, **EMULATED)


@pytest.mark.parametrize("name", ["ocba", "ga"])
def test_a_store_keeps_both_and_resumes_without_them(name, tmp_path):
    sc.run(plane(3), "equal", budget=32, store=tmp_path / "first.db", **EMULATED)
    given = {"prior": tmp_path / "first.db", "start": [TODAY], "budget": 150} | EMULATED
    whole = sc.run(plane(), settings(name), **given)
    calls = iter(range(60))

    def stopping(x, rng):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return bowl(x, rng)

    with pytest.raises(KeyboardInterrupt):
        sc.run(plane(model=stopping), settings(name), store=tmp_path / "run.db", **given)
    (tmp_path / "first.db").unlink()
    with pytest.raises(sc.InputError, match="start: "):
        sc.run(
            plane(), settings(name), store=tmp_path / "run.db", start={"a": 0, "b": 0}, **EMULATED
        )
    result = sc.run(plane(), settings(name), store=tmp_path / "run.db", mode="emulate")
    assert (result.evaluations, result.estimates) == (whole.evaluations, whole.estimates)
    assert result.notes[-1] == whole.notes[-1]
    assert sc.load(tmp_path / "run.db") == dataclasses.replace(result, timing=None)


def flattered(x, rng):
    """Design 0 fails on its bad days, and design 2 always."""
    value = rng.normal(*[(10, 4), (9, 1), (99, 1)][x["i"]])
    if x["i"] != 1 and value > 12:
        raise TimeoutError
    return value


@pytest.mark.parametrize("name", ["equal", "ocba", "ga"])
def test_a_priors_failures_count_are_not_repeated_and_are_stored(name, tmp_path):
    flaky, store = problem(flattered, k=3), tmp_path / "run.db"
    prior = sc.run(flaky, "equal", budget=300, **EMULATED)
    sc.run(flaky, name, budget=20, prior=prior, store=store, **EMULATED)
    result = sc.run(flaky, name, budget=40, store=store, **EMULATED)
    made = keys([*prior.evaluations, *prior.failures, *result.evaluations, *result.failures])
    assert len(set(made)) == len(made)
    failed = prior.best.failures + sum(each.x == {"i": 0} for each in result.failures)
    assert (result.best.x, result.best.failures) == ({"i": 0}, failed)
    assert f"prior evaluations and {prior.best.failures} failures." in result.notes[0]
    assert sum(f"The winner failed in {failed} of" in note for note in result.notes) == 1
    assert sc.load(store) == dataclasses.replace(result, timing=None)


@pytest.mark.parametrize("name", ["ocba", "ga", "portfolio"])
@pytest.mark.parametrize("successes", [0, 1])
def test_a_design_that_the_prior_dropped_can_win_once_the_model_is_mended(name, successes):
    def mended(x, rng):
        return rng.normal(10 * x["i"])

    allowed = iter(range(successes))

    def broken(x, rng):
        return mended(x, rng) if x["i"] or next(allowed, None) is not None else float("nan")

    prior = sc.run(problem(broken, k=3), "equal", budget=60, **EMULATED)
    assert prior.dropped == [{"i": 0}]
    result = sc.run(problem(mended, k=3), name, budget=60, prior=prior, **EMULATED)
    assert (result.best.x, result.dropped) == ({"i": 0}, [])
    assert bool(result.best.failures) == bool(successes)
