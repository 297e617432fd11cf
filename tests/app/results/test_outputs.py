"""Every named number is kept; and what constraints and targets make of a result."""

import dataclasses
import pickle

import numpy as np
import pytest
from scipy import stats

import simcrew as sc
from support import every_way, problem

EMULATED = {"mode": "emulate", "workers": 2, "seed": 1}
COST = {"cost": "min"}


def clinic(x, rng):
    wait = rng.exponential(60 / (1 + x["i"]))
    late = {"late": wait} if wait > 20 else {"late": float("nan")}
    return {
        "Cost": 10 * x["i"],
        "wait": wait,
        "full": wait > 30,
        "site": "north",
        "beds": np.int8(3),
    } | late


@every_way
def test_outputs_reach_the_result_and_the_store(way, tmp_path):
    limited = problem(clinic, objectives=COST, constraints={"wait": sc.AtMost(25)})
    result = sc.run(
        limited, "equal", budget=300, workers=2, seed=1, store=tmp_path / "run.db", **way
    )
    first = result.evaluations[0]
    assert first.values == (0,)
    assert set(first.outputs) - {"late"} == {"cost", "wait", "full", "beds"}
    assert first.outputs["wait"] == sc.evaluate(limited, first.x, seed=1)["wait"]
    for found in (
        result,
        sc.load(tmp_path / "run.db"),
        pickle.loads(pickle.dumps(dataclasses.replace(result, timing=None))),
    ):
        assert [e.outputs for e in found.evaluations] == [e.outputs for e in result.evaluations]
        assert (found.best.x, found.constraints) == (result.best.x, limited.constraints)
        assert found.best.feasibility == result.best.feasibility > 0.9
        for name in ("wait", "full", "late"):
            values = [
                e.outputs[name]
                for e in found.evaluations
                if e.x == found.best.x and name in e.outputs
            ]
            assert found.best.outputs[name] == pytest.approx(np.mean(values))
            expected = stats.ttest_1samp(values, 0).confidence_interval()
            if name == "full":
                expected = stats.binomtest(int(sum(values)), len(values)).proportion_ci()
            if name == "wait":  # It was chosen for passing its limit.
                assert found.best.interval(name) == result.best.interval(name)
                assert found.best.interval(name)[1] > expected.high
            else:
                assert found.best.interval(name) == pytest.approx(tuple(expected))
        assert found.best.interval("beds") == (3, 3)
    longer = sc.run(limited, "equal", budget=306, store=tmp_path / "run.db", **way)
    assert [e.outputs for e in longer.evaluations[:300]] == [e.outputs for e in result.evaluations]


def test_an_unlabelled_answer_has_its_objectives_then_its_constraints():
    pair = problem(
        lambda x, rng: (x["i"], 5 - x["i"]), objectives=COST, constraints={"gap": sc.AtMost(3)}
    )
    result = sc.run(pair, "equal", budget=12, **EMULATED)
    assert (result.best.outputs, result.best.feasibility, result.nearest) == (
        {"cost": 2, "gap": 3},
        1,
        None,
    )
    assert sc.run(problem(), "equal", budget=6, **EMULATED).evaluations[0].outputs.keys() == {
        "value"
    }


def test_with_no_feasible_design_there_is_a_nearest_and_no_failure():
    limited = problem(clinic, objectives=COST, constraints={"wait": sc.AtMost(2)})
    result = sc.run(limited, "equal", budget=600, **EMULATED)
    assert (result.best, result.pareto, result.failures, result.dropped) == (None, [], [], [])
    assert result.nearest.x == {"i": 5}
    assert result.nearest.feasibility < 0.001
    assert "No design has been shown to meet the constraints. The nearest is i=5" in result.notes[0]


def test_a_chance_constraint_is_judged_by_the_exact_binomial_bound():
    def found(budget):
        never = problem(
            lambda x, rng: (1, False), k=1, objectives=COST, constraints={"p": sc.AtMost(0.05)}
        )
        return sc.run(never, "equal", budget=budget, **EMULATED)

    assert found(44).nearest.feasibility == pytest.approx(1 - 0.95**44)
    assert found(45).best.feasibility > 0.9


def test_a_range_and_an_optimizer_of_your_own_that_ignores_it():
    class Cheapest(sc.Optimizer):
        def ask(self, count):
            return self.search.all_designs()[self.search.asked % 6 :][:1]

        def tell(self, observation):
            assert observation.outputs.keys() == {"cost", "load", "other"}
            assert observation.design.outputs.keys() == {"cost", "load"}
            assert observation.design.n < 5 or (observation.design.feasibility > 0.5) == (
                observation.design.index == 3
            )

        def winners(self):
            return self.search.designs[:1]

    def model(x, rng):
        return {"cost": x["i"], "load": x["i"] + rng.normal(0, 0.1), "other": 1}

    between = problem(
        model, objectives=COST, constraints={"load": [sc.AtLeast(2.5), sc.AtMost(3.5)]}
    )
    assert sc.run(between, Cheapest(), budget=60, **EMULATED).best.x == {"i": 3}


def test_a_target_is_the_miss_of_the_mean_and_rewards_no_low_variance(tmp_path):
    def model(x, rng):  # Design 0 is on target and noisy; design 1 is off it and steady.
        return {"stay": rng.normal(*[(10, 5), (11, 0.1)][x["i"]]), "net": 0.1}

    aims = {"stay": sc.Target(10, weight=2), "net": sc.Target(0)}
    result = sc.run(
        problem(model, k=2, objectives=aims),
        "equal",
        budget=2000,
        store=tmp_path / "a.db",
        **EMULATED,
    )
    assert (result.best.x, result.objectives, result.targets) == ({"i": 0}, {"miss": "min"}, aims)
    for each in sc.load(tmp_path / "a.db").estimates:
        assert each.mean == pytest.approx(2 * (each.outputs["stay"] / 10 - 1) ** 2 + 0.01)
        low, high = each.interval()
        assert 0 <= low <= [0.01, 0.03][each.x["i"]] <= high < 0.032


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"constraints": {"wait": 30}}, r"must be AtMost\(limit\)"),
        ({"constraints": ["wait <= 30"]}, "rules about the variables go in `feasible`"),
        ({"constraints": {"wait": [sc.AtMost(3), sc.AtLeast(5)]}}, "contradict each other"),
        ({"objectives": {"wait": sc.AtMost(3)}}, "belongs in constraints"),
        ({"objectives": {"a": sc.Target(1), "miss": "min"}}, "rename that output"),
    ],
)
def test_bad_goals(options, complaint):
    with pytest.raises(sc.SimcrewError, match=complaint):
        problem(**options)


def test_bad_limits():
    for make in (
        lambda: sc.AtMost(1, confidence=1),
        lambda: sc.AtLeast(np.nan),
        lambda: sc.Target(1, weight=0),
    ):
        with pytest.raises(sc.InputError):
            make()


@pytest.mark.parametrize(
    ("model", "complaint"),
    [(clinic, "unknown output 'wiat'.*'wait'"), (lambda x, rng: 3.0, "returned only 3.0")],
)
def test_an_unknown_output_ends_the_run_at_once(model, complaint):
    misspelt = problem(model, objectives=COST, constraints={"wiat": sc.AtMost(30)})
    with pytest.raises(sc.InputError, match=complaint) as caught:
        sc.run(misspelt, "equal", budget=999, **EMULATED)
    assert len(caught.value.partial_result.failures) <= 4


def test_other_constraints_are_another_study_and_a_changed_attribute_counts(tmp_path):
    limited = problem(clinic, objectives=COST, constraints={"wait": sc.AtMost(25)})
    sc.run(limited, "equal", budget=60, store=tmp_path / "run.db", **EMULATED)
    limited.constraints["wait"], limited.objectives["cost"] = sc.AtMost(99), "max"
    with pytest.raises(sc.InputError, match=r"constraints\['wait'\]"):
        sc.run(limited, "equal", budget=60, store=tmp_path / "run.db", **EMULATED)
    assert sc.run(limited, "equal", budget=6, prior=tmp_path / "run.db", **EMULATED).best.x == {
        "i": 5
    }


@pytest.mark.parametrize(("other", "notes"), [("wait", 0), ("cpu_seconds", 1)])
def test_a_fixed_cost_beside_a_noisy_output_is_no_sign_of_a_fixed_seed(other, notes):
    fixed = problem(lambda x, rng: {"cost": x["i"], other: rng.random()}, objectives=COST)
    assert len(sc.run(fixed, "equal", budget=18, **EMULATED).notes) == notes
