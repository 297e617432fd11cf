"""`rinott`, `kn` and `gsp`: their constants, their rules, and what voids them."""

import math

import numpy as np
import pytest

import simcrew as sc
from simcrew.optimizers.guarantees.constants import gsp_eta, kn_h_squared, rinott_h
from simcrew.optimizers.guarantees.gsp import survivors
from simcrew.testing import timed_run
from support import bowl, problem

every_procedure = pytest.mark.parametrize("name", ["rinott", "kn", "gsp"])
SLIPPAGE = sc.models.problem("slippage")


def emulated(of, name, delta=0.5, **options):
    options = {"mode": "emulate", "seed": 1, "workers": 8} | options
    return sc.run(of, sc.optimizer(name, delta=delta), **options)


def outputs(of, count, **options):
    designs = [{"i": i} for i in range(1, 11)]
    return np.array([[sc.evaluate(of, x, r, **options) for r in range(count)] for x in designs])


def test_the_constants():
    found = [rinott_h(2, 0.05, 20), rinott_h(10, 0.05, 20), rinott_h(10, 0.05, 10)]
    assert found == pytest.approx([2.452, 3.875, 4.290], abs=5e-4)
    assert kn_h_squared(10, 0.05, 20) == pytest.approx(11.5115, abs=5e-5)
    assert gsp_eta(3249, 0.025, 50) == pytest.approx(0.7402, abs=5e-5)


def test_the_constants_where_the_tails_are_heaviest():
    """With n0 = 2, against a simulation of their definitions."""
    rng, draws = np.random.default_rng(0), 400_000
    x, y = rng.chisquare(1, (2, draws))
    z, tolerance = rng.standard_normal(draws), 4 * math.sqrt(0.05 * 0.95 / draws)
    risk = np.mean(z * np.sqrt(1 / x + 1 / y) > rinott_h(2, 0.05, 2))
    assert risk == pytest.approx(0.05, abs=tolerance)
    risk = np.mean(abs(z) > gsp_eta(2, 0.05, 2) * np.sqrt(np.minimum(x, y)))
    assert risk == pytest.approx(0.05, abs=tolerance)


def test_rinotts_sizes():
    variances = outputs(SLIPPAGE, 20, seed=1).var(axis=1, ddof=1)
    sizes = np.maximum(20, np.ceil(rinott_h(10, 0.05, 20) ** 2 * variances / 0.25))
    assert [each.n for each in emulated(SLIPPAGE, "rinott").estimates] == sizes.tolist()


@pytest.mark.parametrize("seed", range(4))
def test_kn_eliminates_as_its_definition_says_however_far_the_workers_run_ahead(seed):
    close = sc.models.problem("slippage", gap=0.1)
    values, alive, ends = outputs(close, 250, seed=seed), set(range(10)), {}
    pairs = (values[:, None, :20] - values[:, :20]).var(axis=2, ddof=1)
    for r in range(20, 250):
        sums, slack = values[:, :r].sum(axis=1), np.maximum(0, 11.5115 * pairs - r / 4)
        out = {i for i in alive if any(sums[i] - sums[j] > slack[i, j] for j in alive)}
        alive, ends = alive - out, ends | dict.fromkeys(alive, r)
        if len(alive) == 1:
            break
    serial = emulated(
        close, "kn", seed=seed, workers=1, architecture=sc.Architecture(1, 1, 0, 0, True)
    )
    assert [each.n for each in serial.estimates] == [ends[i] for i in range(10)]
    assert {serial.best.x["i"] - 1} == alive
    assert emulated(close, "kn", seed=seed, workers=50).best.x == serial.best.x


def test_gsp_screens_as_its_definition_says():
    rng = np.random.default_rng(0)
    losses, now = rng.normal(size=60), rng.uniform(0.01, 0.05, 60)
    last = now * rng.uniform(0.1, 0.3, 60)
    tau, tau_last = 1 / (now + now[:, None]), 1 / (last + last[:, None])
    kept = ~(tau * (losses[:, None] - losses) > 4 * np.sqrt(tau_last)).any(axis=1)
    assert 1 < kept.sum() < 50
    assert (survivors(losses, now, last, 4) == kept).all()


def test_gsp_spends_far_less_than_rinott_on_a_wide_field():
    field = problem(lambda x, rng: rng.normal(x["i"] / 10), k=150)
    gsp, rinott = emulated(field, "gsp"), emulated(field, "rinott")
    assert gsp.best.x["i"] <= 5
    assert len(gsp.evaluations) < 0.4 * len(rinott.evaluations)
    first = np.var([sc.evaluate(field, gsp.best.x, r, seed=1) for r in range(20)], ddof=1)
    assert gsp.best.n >= rinott_h(150, 0.025, 20) ** 2 * first / 0.25


@every_procedure
def test_the_guarantee_holds_when_poor_replications_are_slow(name):
    trials, hard = 200, sc.models.problem("slippage", designs=4, gap=1)
    settings = sc.optimizer(name, delta=1, alpha=0.1, initial=5)
    results = [
        timed_run(hard, settings, lambda x, values: math.exp(values[0]), workers=8, seed=seed)
        for seed in range(trials)
    ]
    assert all(each.guarantee.startswith("With probability at least 0.9,") for each in results)
    share = np.mean([each.best.x["i"] == 1 for each in results])
    assert share > 0.9 - 3 * math.sqrt(0.9 * 0.1 / trials)


@every_procedure
def test_it_makes_the_same_search_on_real_processes(name):
    real = emulated(SLIPPAGE, name, mode="execute", workers=2)
    assert real.evaluations == emulated(SLIPPAGE, name, workers=2).evaluations
    assert (real.stop_reason, bool(real.guarantee), real.notes) == ("optimizer", True, [])


@every_procedure
@pytest.mark.parametrize("limit", [{"budget": 210}, {"time_limit": 26}, {"time_limit": 0.5}])
def test_a_run_cut_short_says_that_no_guarantee_holds(name, limit):
    result = emulated(SLIPPAGE, name, **limit)
    assert result.guarantee is None
    assert result.notes[0].startswith(f"No guarantee holds: the run ended before {name}")


@every_procedure
def test_a_budget_that_is_just_enough_keeps_the_guarantee(name):
    needed = len(emulated(SLIPPAGE, name).evaluations)
    assert emulated(SLIPPAGE, name, budget=needed).guarantee


@every_procedure
def test_arrival_order_is_refused(name):
    with pytest.raises(sc.InputError, match="ordered=True"):
        emulated(SLIPPAGE, name, architecture=sc.Architecture(8, 1, 0, 1))


@pytest.mark.parametrize("name", ["rinott", "gsp"])
def test_common_random_numbers_are_refused_where_independence_is_assumed(name):
    with pytest.raises(sc.InputError, match="crn=False"):
        emulated(SLIPPAGE, name, crn=True)


def test_kn_gains_from_common_random_numbers():
    common, apart = (emulated(SLIPPAGE, "kn", delta=0.2, crn=crn) for crn in (True, False))
    assert (common.best.x, bool(common.guarantee)) == ({"i": 1}, True)
    assert len(common.evaluations) < len(apart.evaluations) / 2


def flaky(x, rng):
    return None if x["i"] == 0 or rng.random() < 0.2 else bowl(x, rng)


@every_procedure
def test_failures_are_made_good_and_declared(name):
    result = emulated(problem(flaky), name)
    assert (result.best.x, result.dropped) == ({"i": 3}, [{"i": 0}])
    assert min(each.n for each in result.estimates) >= 20
    assert "Failed replications" in result.guarantee


def test_failures_void_kn_under_common_random_numbers():
    result = emulated(problem(flaky), "kn", crn=True)
    assert result.guarantee is None
    assert "out of step" in result.notes[0]


@every_procedure
def test_a_design_that_breaks_down_late_voids_the_guarantee(name):
    calls = []

    def model(x, rng):
        calls.append(x["i"])
        return None if x["i"] == 0 and calls.count(0) > 22 else rng.normal()

    result = emulated(problem(model, k=3), name, delta=0.2)
    assert (result.guarantee, result.dropped) == (None, [{"i": 0}])
    assert "was dropped" in result.notes[0]


@every_procedure
@pytest.mark.parametrize("k", [1, 4])
def test_exact_ties_and_a_single_design_end_by_themselves(name, k):
    result = emulated(problem(lambda x, rng: 7, k=k), name)
    assert result.guarantee
    assert len(result.evaluations) <= 20 * k + result.architecture.capacity


@every_procedure
@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({}, "needs the option delta"),
        ({"delta": 0}, "delta must be more than 0"),
        ({"delta": 1, "alpha": 0.95}, "alpha, the chance of a wrong pick"),
        ({"delta": 1, "initial": 1}, "initial must be at least 2"),
    ],
)
def test_bad_terms_are_named(name, options, complaint):
    with pytest.raises(sc.InputError, match=complaint):
        sc.optimizer(name, **options)


def test_kn_refuses_more_pairs_than_it_can_hold():
    with pytest.raises(sc.InputError, match="limit of 4,000; use 'gsp'"):
        emulated(sc.models.problem("slippage", designs=4001), "kn")


@every_procedure
def test_the_miss_of_a_target_is_refused(name):
    with pytest.raises(ValueError, match="the miss of a Target"):
        emulated(problem(objectives={"wait": sc.Target(10)}), name)
