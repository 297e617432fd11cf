"""Selection among a finite set, under constraints on outputs."""

import numpy as np
import pytest

import simcrew as sc
from simcrew.optimizers.statistics.confidence import Evidence
from simcrew.optimizers.statistics.measured import new_design


def run(waits, optimizer="auto", *, costs=None, budget=400, seed=1, noise=0, **options):
    def model(x, rng):
        cost = (costs or range(len(waits)))[x["i"]]
        return {"cost": rng.normal(cost, noise), "wait": rng.normal(waits[x["i"]]), "room": -cost}

    problem = sc.Problem(
        model,
        space={"i": sc.Int(0, len(waits) - 1)},
        **{"objectives": {"cost": "min"}, "constraints": {"wait": sc.AtMost(0)}, **options},
    )
    return sc.run(problem, optimizer, budget=budget, mode="emulate", workers=2, seed=seed)


def test_replications_go_where_they_can_show_the_cheapest_feasible():
    waits = [3, 2.5, 2, 1.5, 1, -0.25, -2, -3, -4, -5, -6, -7]
    picks = {
        name: sum(run(waits, name, seed=seed).best.x["i"] == 5 for seed in range(12))
        for name in ("ocba", "equal")
    }
    assert picks["ocba"] >= 11 > 9 >= picks["equal"]


def test_a_noisy_cost_is_settled_among_the_feasible():
    costs = [-9, 0, 0.5, 3, 3, 3]
    result = run([3, -3, -3, -3, -3, -3], costs=costs, noise=1)
    counts = [each.n for each in sorted(result.estimates, key=lambda each: each.x["i"])]
    assert result.best.x == {"i": 1}
    assert min(counts[1:3]) > 3 * max(counts[0], *counts[3:])


def test_chasing_many_designs_just_beyond_the_limit_seldom_ends_with_one():
    winners = [run([0.002] * 10 + [-2], budget=250, seed=seed).best.x["i"] for seed in range(40)]
    assert np.mean(np.less(winners, 10)) <= 0.1 + 0.3 / np.sqrt(40)


def test_the_pcs_and_the_contenders_leave_out_what_is_infeasible():
    clear = run([5, 4, -2, -3])
    assert (clear.best.x, clear.pcs) == ({"i": 2}, 1)
    assert clear.confidence_set == [clear.best]
    close = run([5, 0, -2, -3], "equal", seed=2)
    (rival,) = (each for each in close.estimates if each.x["i"] == 1)
    assert close.pcs == pytest.approx(1 - rival.feasibility, abs=0.05)
    assert close.confidence_set == [rival, close.best]


def test_it_can_stop_at_a_target_pcs():
    result = run([2, -1, -3], sc.optimizer("ocba", target_pcs=0.95), budget=None)
    assert (result.best.x, result.stop_reason) == ({"i": 1}, "optimizer")


def test_the_pareto_set_is_that_of_the_feasible():
    result = run([2, -1, 1, -0.5, -3], objectives={"cost": "min", "room": "min"})
    assert result.optimizer == "mocba"
    assert [each.x["i"] for each in result.pareto] == [1, 3, 4]
    assert result.pcs > 0.9


def test_with_nothing_feasible_there_is_no_winner_and_no_pcs():
    result = run([3, 1, 2])
    assert (result.best, result.pcs, result.nearest.x) == (None, None, {"i": 1})


def test_a_rival_that_fails_early_by_chance_keeps_the_benefit_of_the_doubt():
    goals = sc.Problem(
        print, designs=[{"i": 0}], objectives={"cost": "min"}, constraints={"p": sc.AtMost(0.001)}
    )._goals
    rival, winner = (new_design(i, (i,), {"i": i}, goals) for i in range(2))
    for design, failures in ((rival, [1] + [0] * 39), (winner, [0] * 5000)):
        for failed in failures:
            design._take((design.index, failed))
    evidence = Evidence.of([rival, winner], [winner])
    early = 1 - 0.999**40  # The chance of that for a design at the limit.
    assert evidence.pcs() == pytest.approx((1 - 0.999**5000) * (1 - early), abs=0.02)
    assert evidence.possible[0] == pytest.approx(early)
