"""An output that has not varied yet is not taken to be exact, unless nothing suggests otherwise."""

import numpy as np
import pytest
from scipy import stats

import simcrew as sc
from simcrew.optimizers.problem.goals import Goals
from simcrew.optimizers.statistics.feasibility import chances_of
from simcrew.optimizers.statistics.measured import new_design
from simcrew.results.estimates import estimates_of
from simcrew.summary.of_result import Reading
from simcrew.summary.outlook import POSSIBLE, outlook

COST = {"cost": "min"}


def designs(columns, limit):
    goals = Goals(COST, {"y": limit})
    made = [new_design(i, (i,), {"i": i}, goals) for i in range(len(columns))]
    for design, values in zip(made, columns, strict=True):
        for value in values:
            design._take((design.index, value))
    return made


def events(count, size=1.0, usual=0.0):
    return [usual + size] * count + [usual] * (100 - count)


def run(model, optimizer="auto", budget=None, *, last=3, seed=1, **goals):
    problem = sc.Problem(lambda x, rng: model(x["i"], rng), space={"i": sc.Int(0, last)}, **goals)
    return sc.run(problem, optimizer, budget=budget, mode="emulate", workers=2, seed=seed)


@pytest.mark.parametrize("hopeful", [False, True])
@pytest.mark.parametrize("kind", [sc.AtMost, sc.AtLeast])
@pytest.mark.parametrize(("size", "usual"), [(3, 0), (-100, 100), (0.5, 1e6)])
def test_few_jumps_are_judged_as_a_yes_or_no_would_be(size, usual, kind, hopeful):
    counts, twin = (0, 1, 2, 20), kind
    if size < 0:
        twin = sc.AtLeast if kind is sc.AtMost else sc.AtMost
    exact = chances_of(designs(list(map(events, counts)), twin(0.015)), hopeful=hopeful)[:3]
    field = designs([events(each, size, usual) for each in counts], kind(usual + 0.015 * size))
    found = chances_of(field, hopeful=hopeful)[:3]
    assert found == pytest.approx(exact, abs=1e-6)


def test_one_small_jump_does_not_vouch_for_the_size_of_the_next():
    field = designs([events(1, 0.01), *[events(5, 4)] * 3], sc.AtMost(0.02))
    assert chances_of(field)[0, 0] == pytest.approx(1 - (1 - 0.02 / 4) ** 100, abs=0.01)
    assert estimates_of(field)[0].interval("y")[1] == pytest.approx(4 * 0.0362, abs=0.002)


def test_a_percentage_that_has_always_been_full_may_yet_fall():
    field = designs([events(0, usual=100)] * 2, sc.AtLeast(99))
    assert chances_of(field)[:, 0] == pytest.approx(1 - 0.99**100)
    assert estimates_of(field)[0].interval("y") == pytest.approx((100 * 0.025**0.01, 100))


def test_a_rare_count_lets_no_infeasible_design_win():
    def model(i, rng):
        return i, rng.poisson(0.8 / 2**i)

    goals = {"objectives": COST, "constraints": {"y": sc.AtMost(0.02)}}
    winners = [run(model, budget=500, last=9, seed=seed, **goals).best for seed in range(8)]
    assert min(each.x["i"] for each in winners if each) >= 6


@pytest.mark.parametrize("optimizer", ["ocba", "goal-seek"])
def test_a_design_that_truly_never_waits_still_wins(optimizer):
    def model(i, rng):
        return i, 0 if i > 5 else rng.exponential(20 / (i + 1))

    goals = {"objectives": COST, "constraints": {"wait": sc.AtMost(0.5)}}
    best = run(model, optimizer, 200, last=9, **goals).best
    low, high = best.interval("wait")
    assert (best.x, best.interval()) == ({"i": 6}, (6, 6))
    assert low <= 0 < high < 1


@pytest.mark.parametrize("size", [1, 100])
def test_a_winner_that_has_never_failed_has_an_interval_that_covers(size):
    def model(i, rng):
        return size * (rng.random() < 0.88)

    goals = {"last": 29, "objectives": {"ok": "max"}}
    winners = [run(model, "equal", 900, seed=seed, **goals).best for seed in range(6)]
    perfect = [each.interval() for each in winners if not each.stderr]
    assert len(perfect) > 1
    assert all(0.5 * size < low < 0.88 * size and high == size for low, high in perfect)


def test_designs_that_have_all_seen_nothing_are_tied():
    result = run(lambda i, rng: 0, budget=100)
    assert result.pcs == pytest.approx(1 / 4, abs=0.03)
    assert outlook(result).lead == POSSIBLE
    exact = stats.binomtest(0, 25).proportion_ci()
    assert result.estimates[-1].interval() == pytest.approx(tuple(exact))


def test_such_a_tie_ends_a_run_only_if_nothing_else_would():
    aiming = sc.optimizer("ocba", target_pcs=0.9)
    assert run(lambda i, rng: 0, aiming, 100).stop_reason == "budget"
    assert "stopped short of target_pcs=0.9" in run(lambda i, rng: 0, aiming).notes[0]


def test_a_flag_that_follows_from_the_design_stays_exact():
    result = run(lambda i, rng: {"off": i != 2, "on": 1}, budget=40, objectives={"off": "min"})
    assert (result.pcs, result.best.interval(), result.best.interval("on")) == (1, (0, 0), (1, 1))
    assert Reading(result).rivals.sentence() == "Every other design is shown to be behind, at 95%."


def test_the_gain_over_the_start_allows_for_what_neither_has_met():
    turns = [iter(values) for values in (events(0), events(0, usual=-0.1), events(5, 5) * 2)]
    problem = sc.Problem(lambda x, rng: next(turns[x["i"]]), space={"i": sc.Int(0, 2)})
    result = sc.run(problem, "equal", budget=60, start=[{"i": 0}], mode="emulate", seed=1)
    assert result.best.x == {"i": 1}
    assert "may be only noise" in result.notes[-1]


@pytest.mark.parametrize("name", ["rinott", "kn", "gsp"])
def test_no_guarantee_rests_on_an_event_not_having_come_yet(name):
    def guarantee(model, delta):
        return run(model, sc.optimizer(name, delta=delta)).guarantee

    assert guarantee(lambda i, rng: rng.random() < 1e-4 * i, 0.01) is None
    assert guarantee(lambda i, rng: rng.random() < 1e-4 * i, 0.2)
    assert guarantee(lambda i, rng: i * rng.normal(3), 0.1)


@pytest.mark.parametrize("limit", [sc.AtMost(0.3), [sc.AtLeast(0.3), sc.AtMost(0.3)]])
def test_rounding_breaks_no_limit(limit):
    goals = {"objectives": {"profit": "max"}, "constraints": {"load": limit}}
    assert run(lambda i, rng: (i, i * 0.1), budget=40, **goals).best.x == {"i": 3}
    assert Goals(COST, {"y": limit}).excesses(np.array([0, 0.3 + 1e-11])).max() > 0
