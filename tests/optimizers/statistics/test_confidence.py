"""The estimated PCS, the confidence set, and stopping on the estimate."""

import math

import numpy as np
import pytest
from scipy import stats

import simcrew as sc
from simcrew.optimizers.statistics.confidence import Evidence
from support import bowl, problem


def evidence(means, variances, counts, top=1):
    means, variances, counts = np.broadcast_arrays(means, variances, np.array(counts, dtype=float))
    picked = stats.rankdata(means, method="ordinal") <= top
    return Evidence(means[:, None] * 1.0, variances[:, None] * 1.0, counts, picked)


def emulated(of, optimizer, budget=None, seed=1, workers=4, **options):
    return sc.run(
        of, optimizer, budget=budget, mode="emulate", workers=workers, seed=seed, **options
    )


@pytest.mark.parametrize("gap", [0, 0.001, 0.003])
@pytest.mark.parametrize("variances", [(1, 1), (1e-6, 1), (1, 1e-6)])
def test_two_designs_with_many_replications_give_the_normal_answer(gap, variances):
    exact = stats.norm.cdf(gap / math.sqrt(sum(variances) / 1e6))
    assert evidence([1e9, 1e9 + gap], variances, 1e6).pcs() == pytest.approx(exact, abs=5e-4)


@pytest.mark.parametrize(("k", "top", "delta"), [(6, 1, 0), (6, 1, 0.5), (6, 3, 0), (2500, 1, 0.3)])
def test_the_pcs_is_that_of_student_t_means(k, top, delta):
    rng, draws = np.random.default_rng(k + top), 5_000_000 // k
    means, variances = np.r_[0, rng.uniform(0.5, 4, k - 1)], rng.uniform(0.5, 2, k)
    counts = rng.integers(2, 9, k) if k < 10 else rng.integers(30, 40, k)
    case = evidence(means, variances, counts, top)
    worlds = means + np.sqrt(variances / counts) * rng.standard_t(counts - 1, (draws, k))
    share = np.mean(worlds[:, case.picked].max(1) <= worlds[:, ~case.picked].min(1) + delta)
    assert 0.05 < share < 0.95
    assert case.pcs(delta) == pytest.approx(share, abs=4 * math.sqrt(0.25 / draws))


def test_the_pcs_of_a_pareto_set():
    """The second objective is certain, so the set is right if the first is in the order seen."""
    means, variances = np.array([[0.0, 1], [0.1, 0]]), np.array([[1.0, 0], [1, 0]])
    case = Evidence(means, variances, np.full(2, 200.0), np.array([True, True]))
    assert case.pcs() == pytest.approx(stats.norm.cdf(1), abs=4 * math.sqrt(0.14 / 1000))


@pytest.mark.parametrize("top", [1, 2])
def test_the_confidence_set_holds_the_best_even_when_all_are_tied(top):
    rng, trials = np.random.default_rng(0), 1500
    samples = rng.normal(size=(trials, 6, 8)) * np.arange(1, 7)[:, None]
    sets = [evidence(s.mean(1), s.var(1, ddof=1), 8, top).contenders() for s in samples]
    held = np.mean([set(range(6 - top, 6)) <= set(rows) for rows in sets])
    assert 0.95 - 3 * math.sqrt(0.95 * 0.05 / trials) < held < 1


@pytest.mark.parametrize("top", [10, 100])
def test_the_confidence_set_reaches_a_little_past_the_border(top):
    rows = evidence(np.arange(300), 100, 100, top).contenders().tolist()
    assert rows == list(range(len(rows)))
    assert top + 4 < len(rows) < top + 12


def test_a_result_reports_both():
    result = emulated(problem(lambda x, rng: rng.normal(5 * (x["i"] // 2))), "equal", 600)
    assert {each.x["i"] for each in result.confidence_set} == {0, 1}
    assert result.confidence_set[0] is result.best
    first, second = result.confidence_set
    z = (second.mean - first.mean) / math.hypot(first.stderr, second.stderr)
    assert stats.norm.cdf(z) - 0.03 < result.pcs < stats.norm.cdf(z) + 0.005  # They may be tied.
    assert result.guarantee is None


def test_with_no_noise_the_answer_is_certain():
    result = emulated(problem(lambda x, rng: x["i"] // 2), "ocba", 100)
    assert (result.pcs, [each.x["i"] for each in result.confidence_set]) == (1, [0, 1])


def test_there_is_no_estimate_without_two_replications_of_every_design():
    assert emulated(problem(), "equal", 11).pcs is None
    assert emulated(problem(), "ocba", time_limit=1.5).pcs is None
    search = emulated(problem(), "random", 300)
    assert (search.pcs, search.confidence_set) == (None, [])


def test_several_objectives_have_both_too():
    def model(x, rng):
        return x["i"] + rng.normal(0, 0.3), bowl(x, rng)

    result = emulated(problem(model, objectives={"a": "min", "b": "min"}), "mocba", 600)
    assert [each.x["i"] for each in result.confidence_set] == [0, 1, 2, 3]
    assert result.selected == result.pareto == result.confidence_set
    assert result.pcs > 0.95


@pytest.mark.parametrize("name", ["equal", "ocba", "ocba-greedy", "socba", "ocba-saa", "ocba-m"])
def test_a_target_ends_the_run_and_is_called_an_estimate(name):
    spread = sc.models.problem("monotone", sd=3, power=0)
    loose, tight = (emulated(spread, sc.optimizer(name, target_pcs=p)) for p in (0.7, 0.99))
    assert (loose.pcs >= 0.7, tight.pcs >= 0.99) == (True, True)
    assert 100 <= len(loose.evaluations) < len(tight.evaluations)
    assert (tight.stop_reason, tight.guarantee) == ("optimizer", None)
    assert tight.notes == ["It stopped at target_pcs=0.99: an estimate, not a guarantee."]


def test_delta_lets_a_run_with_tied_designs_end():
    flat = problem(lambda x, rng: rng.normal())
    capped = emulated(flat, sc.optimizer("ocba", target_pcs=0.99), 3000)
    assert (capped.stop_reason, capped.notes) == ("budget", [])
    ended = emulated(flat, sc.optimizer("ocba", target_pcs=0.99, delta=0.3), 3000)
    assert ended.stop_reason == "optimizer"


def test_a_target_is_met_despite_an_unlucky_start_and_results_that_are_still_out():
    tied, settings = sc.models.problem("slippage"), sc.optimizer("ocba", target_pcs=0.9)
    for seed in range(15):
        result = emulated(tied, settings, 20_000, seed, workers=32)
        assert (result.stop_reason, result.pcs >= 0.9) == ("optimizer", True)
