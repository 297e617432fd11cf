"""`auto` under constraints and targets, on problems whose answers are known."""

import itertools
import math

import numpy as np
import pytest

import simcrew as sc
from simcrew.optimizers.goal_seek.links import Logarithmic, Logistic
from simcrew.optimizers.goal_seek.output_fits import _fitted
from simcrew.optimizers.registry import OPTIMIZERS
from simcrew.optimizers.surrogate.gaussian_process import Shape

LIMIT = {"wait": sc.AtMost(1)}
PLANE = dict.fromkeys("ab", sc.Float(1, 20))


def run(model, budget, *, optimizer="auto", seed=1, crn=False, workers=4, start=None, **problem):
    problem = sc.Problem(model, **{"objectives": {"cost": "min"}, "constraints": LIMIT, **problem})
    how = {"seed": seed, "crn": crn, "workers": workers, "start": start or ()}
    return sc.run(problem, optimizer, budget=budget, mode="emulate", **how)


def wait_at(x):
    """The cheapest design with a wait of 1 is a = 3 and b = 6, at a cost of 9."""
    return 1 / x["a"] + 4 / x["b"]


def shop(x, rng):
    return {"cost": x["a"] + x["b"], "wait": wait_at(x) * rng.gamma(100, 0.01)}


def assert_near_the_optimum(result, within=0.06):
    assert result.optimizer == "goal-seek"
    assert wait_at(result.best.x) <= 1
    assert result.best.x["a"] + result.best.x["b"] <= 9 * (1 + within)


@pytest.mark.parametrize(
    "where",
    [
        {"space": PLANE},
        {"space": PLANE, "crn": True},
        {"space": PLANE, "workers": 200},
        {"space": PLANE, "feasible": lambda x: x["a"] < x["b"]},
        {"space": {"a": sc.Float(0.1, 99, log=True), "b": sc.Float(1, 99, step=0.25)}},
        {"designs": [{"a": a / 4, "b": b / 4} for a in range(4, 40) for b in range(4, 40)]},
    ],
    ids=["floats", "crn", "many workers", "a rule", "scales", "a long list"],
)
def test_the_winner_is_feasible_and_nearly_the_cheapest(where):
    assert_near_the_optimum(run(shop, 300, **where))


def test_with_no_noise_it_reaches_the_limit():
    result = run(lambda x, rng: {"cost": x["a"] + x["b"], "wait": wait_at(x)}, 150, space=PLANE)
    assert_near_the_optimum(result, within=0.003)


def test_it_steers_clear_of_designs_that_fail():
    result = run(lambda x, rng: None if x["a"] < 2.5 else shop(x, rng), 300, space=PLANE)
    assert_near_the_optimum(result)
    assert len(result.failures) < 45


def test_a_chance_that_must_be_high():
    def stock(x, rng):
        return {"cost": x["held"], "served": rng.normal(100, 10) <= x["held"]}

    limit = {"served": sc.AtLeast(0.9)}
    best = run(stock, 500, space={"held": sc.Float(0, 400)}, constraints=limit).best
    assert 112.8 <= best.x["held"] <= 122


def test_a_range_with_an_objective_to_maximise():
    def model(x, rng):
        return {"profit": rng.normal(x["a"]), "heat": rng.normal(x["a"] - 10, 0.3)}

    limits = {"heat": [sc.AtLeast(-3), sc.AtMost(-2)]}
    result = run(model, 250, space=PLANE, objectives={"profit": "max"}, constraints=limits)
    assert 7.4 < result.best.x["a"] <= 8


def test_a_permutation():
    times, weights = np.array([[3, 8, 2, 7, 5, 9], [1, 6, 2, 2, 7, 3]])

    def truth(order):
        ends = np.cumsum(times[list(order)])
        return float(weights[list(order)] @ ends), float(ends[list(order).index(5)]) / 16.5

    def model(x, rng):
        cost, wait = truth(x["order"])
        return {"cost": cost, "wait": rng.normal(wait, 0.02)}

    best = min(each for each in map(truth, itertools.permutations(range(6))) if each[1] <= 1)
    assert truth(run(model, 400, space={"order": sc.Permutation(6)}).best.x["order"]) == best


def test_beds_are_shared_among_wards_within_a_limit_on_one_of_them():
    needs = dict(zip("abcd", (1, 4, 9, 16), strict=True))

    def model(x, rng):
        return {"cost": sum(needs[n] / x[n] for n in needs), "wait": rng.normal(9.5 / x["a"], 0.05)}

    space, rule = dict.fromkeys(needs, sc.Int(1, 30)), ["a + b + c + d == 37"]
    result = run(model, 250, space=space, feasible=rule)
    assert result.best.x == {"a": 10, "b": 6, "c": 9, "d": 12}
    assert {sum(each.x.values()) for each in result.evaluations} == {37}


@pytest.mark.parametrize("extra", [{}, {"order": sc.Permutation(3)}], ids=["fitted", "bred"])
def test_a_front_stays_within_the_limit_and_spans_what_is_left(extra):
    def model(x, rng):
        return {"cost": x["a"], "loss": 20 / x["a"] + x["b"], "wait": rng.normal(x["a"] / 10, 0.02)}

    both = {"cost": "min", "loss": "min"}
    front = [each.x for each in run(model, 250, space=PLANE | extra, objectives=both).pareto]
    spread = sorted(x["a"] for x in front)
    assert len(front) > 5
    assert spread[0] < 2
    assert 5 < spread[-1] <= 10
    assert np.median([x["b"] for x in front]) < 2


def test_with_nothing_feasible_it_finds_the_nearest():
    result = run(shop, 200, space=PLANE, constraints={"wait": sc.AtMost(0.1)})
    assert (result.best, result.failures) == (None, [])
    assert wait_at(result.nearest.x) < 0.3


def test_a_target_is_met_where_the_noise_is_great():
    """The mean miss is least at 5.7."""

    def model(x, rng):
        return {"flow": rng.normal(x["a"], x["a"] * 0.87)}

    aim = {"flow": sc.Target(10)}
    result = run(model, 400, space={"a": sc.Float(1, 20)}, objectives=aim, constraints=None)
    assert result.best.x["a"] == pytest.approx(10, abs=2)


@pytest.mark.parametrize("budget", [1, 3, 12, 30])
def test_a_tiny_budget_is_kept(budget):
    result = run(shop, budget, space=PLANE)
    assert len(result.evaluations) == budget
    assert result.best is None or wait_at(result.best.x) <= 1


def test_with_only_a_time_limit_it_has_an_answer():
    problem = sc.Problem(shop, space=PLANE, objectives={"cost": "min"}, constraints=LIMIT)
    result = sc.run(problem, time_limit=80, mode="emulate", workers=4, seed=1)
    assert_near_the_optimum(result, within=0.12)


@pytest.mark.parametrize("name", OPTIMIZERS)
def test_an_optimizer_respects_constraints_or_names_one_that_does(name):
    options = {"delta": 1} if name in ("rinott", "kn", "gsp") else {}
    where = {"space": {"a": sc.Int(2, 4), "b": sc.Int(5, 8)}, "low_fidelity": shop}
    limit = {"wait": sc.AtMost(1.04)}

    def best(optimizer):
        return run(shop, 600, optimizer=optimizer, constraints=limit, **where).best.x

    try:
        x = best(sc.optimizer(name, **options))
    except sc.InputError as error:
        x = best(
            str(error).partition("cannot respect constraints on outputs; use '")[2].split("'")[0]
        )
    assert wait_at(x) <= 1.04
    assert sum(x.values()) <= 10


def test_a_search_that_steers_by_single_misses_says_so():
    aim = {"objectives": {"wait": sc.Target(1)}, "constraints": None}
    assert "little noise" in run(shop, 30, optimizer="ga", space=PLANE, **aim).notes[0]


@pytest.mark.parametrize("kind", ["skewed", "yes or no"])
def test_a_fit_on_another_scale_still_gives_the_mean(kind):
    """A plain fit to the logarithms of exponential values would be 44% too low."""
    rng, places, counts = np.random.default_rng(1), np.linspace(-1, 1, 400), np.ones(400)
    means = 0.2 * np.exp(places)
    if kind == "skewed":
        link = Logarithmic(rng.exponential(means), counts, 0.2, 0.2)
    else:
        link = Logistic(1.0 * (rng.random(400) < means), counts, 0.2)
    process, level, spread = _fitted(link, places[:, None], Shape(noise=2), 3)
    fitted = link.output(level + spread * process.fitted())
    assert fitted.mean() == pytest.approx(means.mean(), abs=2 * 0.42 / math.sqrt(400))


@pytest.mark.parametrize(
    ("noise", "trouble", "how"),
    [(0.3, 0, {}), (0, 0, {"workers": 100}), (0.3, math.nan, {"crn": True})],
)
def test_many_numbers_end_just_within_the_limit_that_binds(noise, trouble, how):
    def truth(x):  # The best has 0.25 everywhere, at a cost of 16 × 0.75² = 9.
        values = np.array(list(x.values()))
        return np.array([((values - 1) ** 2).sum(), values.sum() / 4, values[0]])

    def model(x, rng):
        values = truth(x) + noise * rng.normal(size=3) + (trouble if x["x3"] < -3 else 0)
        return dict(zip(["cost", "wait", "slack"], values, strict=True))

    space = {f"x{i}": sc.Float(-5, 5) for i in range(16)}
    limits = LIMIT | {"slack": sc.AtMost(4)}
    cost, wait, _ = truth(run(model, 1500, space=space, constraints=limits, **how).best.x)
    assert wait <= 1
    assert cost < 11


def test_many_numbers_reach_a_limit_that_the_objective_pushes_straight_at():
    def model(x, rng):
        wait = sum(x.values()) / 4
        return {"cost": rng.normal(-wait, 0.1), "wait": rng.normal(wait, 0.1)}

    best = run(model, 1500, space={f"x{i}": sc.Float(-5, 5) for i in range(16)}).best
    assert 0.85 < sum(best.x.values()) / 4 <= 1


@pytest.mark.parametrize(("unit", "penalty"), [(1e-9, 0), (1, 1e12)])
def test_prices_suit_a_tiny_limit_and_a_loss_with_a_penalty(unit, penalty):
    def model(x, rng):
        values = np.array(list(x.values()))
        cost = ((values - 1) ** 2).sum() + penalty * (x["x0"] < -1) + 0.2 * rng.normal()
        return {"cost": cost, "wait": unit * (values.sum() / 4 + 0.2 * rng.normal())}

    space = {f"x{i}": sc.Float(-5, 5) for i in range(16)}
    best = run(model, 900, space=space, constraints={"wait": sc.AtMost(unit)}).best
    assert sum(best.x.values()) <= 4
    assert best.means["cost"] < 20  # The best is 9, and a typical design has 150.


@pytest.mark.parametrize("level", [0, 1])
def test_an_output_very_near_0_or_1_is_not_taken_for_a_yes_or_no(level):
    def model(x, rng):
        return {"cost": x["i"], "wait": abs(level - 1e-11 * (5.5 - x["i"] + 0.1 * rng.random()))}

    limit = sc.AtLeast(1 - 3e-11) if level else sc.AtMost(3e-11)
    best = run(model, 100, space={"i": sc.Int(1, 5)}, constraints={"wait": limit}).best
    assert best.x == {"i": 3}
