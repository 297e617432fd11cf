"""The portfolio on kinds of problem whose answers are known."""

import math

import numpy as np
import pytest
from scipy import stats

import simcrew as sc

TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(8, 8)))[0]


def run(problem, budget, method=None, **options):
    options = {"seed": 1, "workers": 2, "mode": "emulate", **options}
    optimizer = sc.optimizer("portfolio", method=method) if method else "auto"
    result = sc.run(problem, optimizer, budget=budget, **options)
    assert result.optimizer == "portfolio"
    return result


def floats(count, low=-5, high=5):
    return {f"x{i}": sc.Float(low, high) for i in range(count)}


def bowl(x):
    return sum((value - 1) ** 2 for value in x.values())


def noisy(truth, space, noise=1.0, **options):
    return sc.Problem(lambda x, rng: truth(x) + noise * rng.normal(), space=space, **options)


def test_a_narrow_valley_that_runs_across_the_axes():
    def valley(x):
        return np.logspace(0, 3, 8) @ (TURN @ (np.array(list(x.values())) - 1)) ** 2

    result = run(noisy(valley, floats(8)), 700)
    assert valley(result.best.x) < 0.2
    assert "The portfolio began with the method newton." in result.notes


def test_forty_variables():
    assert bowl(run(noisy(bowl, floats(40)), 600).best.x) < 0.5


def test_whole_numbers_log_scales_bounds_and_a_fixed_variable():
    def loss(x):
        return (x["n"] - 35) ** 2 / 25 + math.log(x["rate"] / 0.02) ** 2 + 2 * x["edge"]

    space = {
        "n": sc.Int(0, 100, step=5),
        "rate": sc.Float(1e-5, 10, log=True),
        "edge": sc.Float(0, 3),
        "fixed": sc.Int(7, 7),
    }
    best = run(noisy(loss, space, 0.1), 250, "newton").best.x
    assert best == {"n": 35, "rate": pytest.approx(0.02, rel=0.1), "edge": 0, "fixed": 7}


@pytest.mark.parametrize(("scale", "level"), [(1e-100, 0), (1e100, 0), (1, 1e9), (-1, 0)])
def test_units_and_direction_do_not_matter(scale, level):
    def model(x, rng):
        return level + scale * (bowl(x) + 0.1 * rng.normal())

    way = {"value": "min" if scale > 0 else "max"}
    assert bowl(run(sc.Problem(model, space=floats(3), objectives=way), 120, "newton").best.x) < 0.1


@pytest.mark.parametrize("method", ["newton", "surrogate"])
@pytest.mark.parametrize("cliff", [1e6, math.nan])
def test_a_penalty_or_a_failure_far_away_does_no_harm(method, cliff):
    problem = noisy(lambda x: cliff if x["x0"] > 3 else bowl(x), floats(4), 0.5)
    assert bowl(run(problem, 200, method).best.x) < 0.6


def test_queues_that_blow_up_noisily_below_a_rate():
    def cost(rate):  # It is least, 5, at a rate of 3.
        return rate, 4 / (rate - 1) if rate > 1 else 1e4

    def model(x, rng):
        return sum(fixed + wait * rng.gamma(10, 0.1) for fixed, wait in map(cost, x.values()))

    best = run(sc.Problem(model, space=floats(4, 0, 8)), 600, "newton").best
    assert sum(map(sum, map(cost, best.x.values()))) < 20.6


def test_a_newsvendor_whose_noise_grows_with_the_order():
    def loss(x, rng):
        return 4 * x["order"] - 8 * min(x["order"], ((1 - rng.random()) ** -0.05 - 1) ** 0.5)

    best = run(sc.Problem(loss, space={"order": sc.Float(0, 1)}), 500).best
    assert best.x["order"] == pytest.approx((2**0.05 - 1) ** 0.5, abs=0.06)


def test_with_many_workers_an_order_is_bred():
    def misplaced(x):
        return sum(abs(place - item) for place, item in enumerate(x["order"]))

    space = {"order": sc.Permutation(10), "unused": sc.Choice(["a", "b"])}
    result = run(noisy(misplaced, space, 0.5), 2000, workers=32)
    assert misplaced(result.best.x) == 0
    assert "The portfolio began with the method evolve." in result.notes


@pytest.mark.parametrize("workers", [1, 32])
def test_the_effects_of_an_order_are_fitted_through_the_noise(workers):
    times, weights = np.random.default_rng(0).uniform(0.1, 1, (2, 14))

    def cost(x):
        return weights[list(x["order"])] @ times[list(x["order"])].cumsum()

    result = run(noisy(cost, {"order": sc.Permutation(14)}, 0.3), 700, workers=workers)
    assert cost(result.best.x) < cost({"order": np.argsort(times / weights)}) + 0.15  # Smith's rule
    assert "The portfolio began with the method sequence." in result.notes


def test_an_order_that_the_fit_cannot_follow_is_annealed():
    def longest_run_out_of_place(x, rng):
        return max(np.abs(np.cumsum(np.array(x["order"]) - 4.5)))

    result = run(sc.Problem(longest_run_out_of_place, space={"order": sc.Permutation(10)}), 600)
    assert result.best.mean == 2.5
    assert any(note.endswith("went on with the method anneal.") for note in result.notes)


def test_a_lopsided_valley_whose_noise_shrinks_with_the_loss():
    def valley(x):
        gaps = TURN @ (np.array(list(x.values())) - 1)
        return np.where(gaps > 0, gaps**2, 25 * gaps**2).sum()

    problem = sc.Problem(lambda x, rng: valley(x) * rng.normal(1, 0.2), space=floats(8))
    assert valley(run(problem, 1500).best.x) < 0.1


def test_margins_reach_the_steep_end_of_a_front_of_cost_and_shortage():
    prices, demands = np.geomspace(1, 30, 8), np.linspace(3, 0.5, 8)
    shortages = demands[:, None] * stats.poisson.sf(np.arange(-1, 12), demands[:, None])

    def stock(x, rng):
        levels = list(x.values())
        return prices @ levels, shortages[np.arange(8), levels].sum()

    space = {f"x{i}": sc.Int(0, 12) for i in range(8)}
    problem = sc.Problem(stock, space=space, objectives={"cost": "min", "short": "min"})
    optimizer = sc.optimizer("portfolio", noisy=False)
    result = sc.run(problem, optimizer, budget=700, seed=1, workers=2, mode="emulate")
    front = np.array([list(each.means.values()) for each in result.pareto])
    for worth in (30, 300, 3000):  # Of a shortage. Each part's best stock is then its own affair.
        best = (prices[:, None] * np.arange(13) + worth * shortages).min(axis=1).sum()
        assert (front @ [1, worth]).min() < 1.02 * best


def test_a_rare_large_loss_counts_in_full():
    def model(x, rng):  # The mean is 1 + 3 risk, though nearly every value is 1 − risk.
        return 1 - x["risk"] + 100 * (rng.random() < 0.04 * x["risk"]) + 0.1 * rng.normal()

    problem = sc.Problem(model, space={"risk": sc.Float(0, 1)})
    assert max(run(problem, 2000, seed=seed).best.x["risk"] for seed in range(2)) < 0.25


def test_common_random_numbers_do_not_tie_it_to_one_sample_path():
    def model(x, rng):
        return (x["x0"] - rng.normal(1)) ** 2 + (x["x1"] - rng.normal(1)) ** 2

    result = run(sc.Problem(model, space=floats(2)), 400, "newton", crn=True)
    assert bowl(result.best.x) < 0.2
    assert len({each.replication for each in result.evaluations}) > 200


@pytest.mark.parametrize("name", ["auto", "surrogate"])
def test_the_winner_is_not_refuted_by_the_measurements(name):
    def miss(x, rng):
        return abs(math.log10(2000 * math.pi * x["R"] * x["C"])) + 0.01 * rng.normal()

    problem = sc.Problem(miss, space={"R": sc.Float(100, 1e6), "C": sc.Float(1e-10, 1e-5)})
    for seed in range(3):
        result = sc.run(problem, name, budget=120, mode="emulate", workers=2, seed=seed)
        assert result.best.mean < min(each.mean for each in result.estimates) + 0.1


@pytest.mark.parametrize("noise", [0, 0.1])
def test_the_shortest_round_of_towns_on_a_circle(noise):
    towns = np.exp(2j * np.pi * np.random.default_rng(0).permutation(12) / 12)

    def length(x):
        return np.abs(towns[list(x["order"])] - np.roll(towns[list(x["order"])], 1)).sum()

    best = run(noisy(length, {"order": sc.Permutation(12)}, noise), 1200).best
    assert length(best.x) == pytest.approx(24 * math.sin(math.pi / 12))


def test_choices_are_settled_first_and_then_the_numbers():
    def loss(x):
        return {"a": 3, "b": 0, "c": 5}[x["kind"]] + (x["x0"] - 1) ** 2 + (x["x1"] + 2) ** 2

    result = run(noisy(loss, {"kind": sc.Choice(["a", "b", "c"])} | floats(2), 0.3), 320)
    assert loss(result.best.x) < 0.02
    assert any(note.endswith("went on with the method newton.") for note in result.notes)


def test_a_front_in_many_variables():
    def truth(x):
        first, *rest = x.values()
        return first, 1 - first + 9 * np.mean(rest)  # At random, the sum is about 5.5.

    problem = sc.Problem(
        lambda x, rng: rng.normal(truth(x), 0.02),
        space=floats(32, 0, 1),
        objectives={"f": "min", "g": "min"},
    )
    front = np.array([truth(each.x) for each in run(problem, 1500).pareto])
    assert np.median(front.sum(axis=1)) < 2
    assert np.ptp(front[:, 0]) > 0.8


def test_many_workers_are_kept_busy():
    result = run(noisy(bowl, floats(4)), 5000, workers=64)
    assert result.metrics.utilization > 0.9
    assert bowl(result.best.x) < 0.02


def test_a_run_that_ends_on_time_has_a_replicated_answer():
    best = run(noisy(bowl, floats(12)), None, time_limit=200).best
    assert best.n > 1
    assert bowl(best.x) < 0.5


def test_it_goes_on_searching_when_resumed_with_more(tmp_path):
    problem = noisy(bowl, floats(12))
    first, second = (run(problem, budget, store=tmp_path / "a.db") for budget in (60, 400))
    assert second.evaluations[:60] == first.evaluations
    assert bowl(second.best.x) < bowl(first.best.x)
    assert sc.load(tmp_path / "a.db").best.interval() == second.best.interval()


def test_it_sets_out_from_the_start():
    def well(x):  # Flat, but for a dip that it would not find by itself.
        return -math.exp(-sum((value + 3.5) ** 2 for value in x.values()) / 30)

    start = dict.fromkeys(floats(12), -3.0)
    assert well(run(noisy(well, floats(12), 0.01), 500, start=start).best.x) < -0.97


def test_with_no_noise_a_small_space_is_used_up_and_the_run_ends():
    problem = sc.Problem(lambda x, rng: bowl(x), space=dict.fromkeys("ab", sc.Int(0, 5)))
    result = run(problem, 170, "newton")
    assert (result.best.x, result.stop_reason) == ({"a": 1, "b": 1}, "optimizer")


@pytest.mark.parametrize(
    ("method", "space", "objectives", "message"),
    [
        ("newton", floats(1), "fg", "'newton' needs one objective"),
        ("newton", {"order": sc.Permutation(4)}, "f", "needs a space with an Int or a Float"),
        ("sequence", floats(1), "f", "needs one Permutation"),
        ("margins", floats(1), "fg", "needs noisy=False, several objectives"),
        ("surrogate", {"order": sc.Permutation(4)}, "f", "cannot search a Permutation"),
    ],
)
def test_a_method_that_does_not_suit_is_refused(method, space, objectives, message):
    problem = sc.Problem(lambda x, rng: 0, space=space, objectives=dict.fromkeys(objectives, "min"))
    with pytest.raises(sc.InputError, match=message):
        run(problem, 100, method)


@pytest.mark.parametrize(("penalty", "workers"), [(1e300, 4), (0, 256)])
def test_an_order_is_fitted_beside_a_penalty_and_with_workers_for_the_budget(penalty, workers):
    times, weights = np.random.default_rng(0).uniform(0.1, 1, (2, 9))
    best = np.argsort(times / weights).tolist()

    def cost(x):
        order = list(x["order"])
        return weights[order] @ times[order].cumsum() + penalty * (order.index(best[0]) > 5)

    result = run(noisy(cost, {"order": sc.Permutation(9)}, 0.1), 400, workers=workers)
    assert cost(result.best.x) < cost({"order": best}) + 0.15
