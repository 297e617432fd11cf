"""`compare` stops when its intervals are narrow enough, and they hold."""

import math

import numpy as np
import pytest
from scipy import stats

import simcrew as sc
from simcrew.comparison.margins import Margin
from simcrew.comparison.pairs import Pairs
from support import every_way

SPACE = {"a": sc.Float(0, 10)}
DESIGNS = [{"a": 1.0}, {"a": 2.0}, {"a": 4.0}]


def shop(x, rng):
    return {"value": 10 * x["a"], "wait": rng.gamma(9, 1 / 9) * x["a"], "late": rng.random() < 0.2}


def compare(model=shop, designs=DESIGNS, **options):
    usual = {"mode": "emulate", "workers": 3, "seed": 1}
    return sc.compare(sc.Problem(model, space=SPACE), designs, **usual | options)


def by_name(found):
    return {(each.x["a"], each.output): each for each in found.differences}


def reach(each):
    return max(each.high - each.mean, each.mean - each.low)


def test_every_output_is_measured_to_the_precision():
    found = compare(precision=0.2)
    truths = {(a, "value"): 10 * (a - 1) for a in (2, 4)}
    truths |= {(a, "wait"): a - 1 for a in (2, 4)} | {(a, "late"): 0 for a in (2, 4)}
    assert found.reached
    assert found.first == DESIGNS[0]
    assert found.result.crn
    assert by_name(found).keys() == truths.keys()
    for key, each in by_name(found).items():
        assert each.low <= truths[key] <= each.high
        assert reach(each) <= 0.2
    assert reach(by_name(found)[4, "value"]) == 0
    assert "no figure here holds" not in str(found)
    near, far = (by_name(found)[a, "wait"].n for a in (2, 4))
    assert near < far
    assert len(found.result.evaluations) == near + 2 * far


def test_a_difference_is_the_mean_of_its_pairs():
    found = compare(budget=60, designs=DESIGNS[:2])
    waits = [each.outputs["wait"] for each in found.result.evaluations]
    steps, wait = np.subtract(waits[1::2], waits[::2]), by_name(found)[2, "wait"]
    assert (wait.n, wait.mean, found.reached) == (30, pytest.approx(steps.mean()), None)
    assert reach(wait) > stats.t.isf(0.025 / 3, 29) * stats.sem(steps)
    assert reach(by_name(compare(budget=60, designs=DESIGNS[:2], level=0.5))[2, "wait"]) < reach(
        wait
    )


def test_only_the_named_outputs_decide_and_pairing_saves_evaluations():
    paired, unpaired = (
        compare(designs=[{"a": 2}, {"a": 2.2}], precision={"wait": 0.15}, crn=crn)
        for crn in (True, False)
    )
    assert paired.reached
    assert unpaired.reached
    assert reach(by_name(paired)[2.2, "late"]) > 0.15
    assert 5 * len(paired.result.evaluations) < len(unpaired.result.evaluations)


@pytest.mark.parametrize(
    ("draw", "truth", "precision"),
    [
        (lambda rng, n: rng.normal(size=n), 0, 0.3),
        (lambda rng, n: rng.lognormal(size=n), math.exp(0.5), 0.5),
        (lambda rng, n: 1.0 * (rng.random(n) < 0.02), 0.02, 0.02),
    ],
    ids=["normal", "lognormal", "rare"],
)
def test_a_margin_holds_when_it_decides_its_own_sample_size(draw, truth, precision):
    rng, misses, trials = np.random.default_rng(1), 0, 400
    for _ in range(trials):
        values, n = draw(rng, 4000), 30
        while (margin := Margin.of(np.zeros(n), values[:n])).reach(0.05) > precision and n < 4000:
            n = min(2 * n, 4000, margin.pairs_for(precision, 0.05))
        misses += abs(margin.mean - truth) > margin.reach(0.05)
    assert misses / trials < 0.05 + math.sqrt(0.05 * 0.95 / trials)


def test_a_rare_large_loss_is_waited_for():
    def model(x, rng):
        return rng.normal() + x["a"] * (rng.random() < 0.05) * rng.exponential(20)

    runs = [compare(model, [{"a": 0}, {"a": 1}], precision=1.5, seed=seed) for seed in range(12)]
    assert all(each.low <= 1 <= each.high for found in runs for each in found.differences)


@pytest.mark.parametrize(
    ("model", "truth", "pairs"),
    [
        (lambda x, rng: 3 * x["a"], 3, 30),
        (lambda x, rng: rng.normal(), 0, 100),
        (lambda x, rng: 1e9 + x["a"] / 10 + rng.normal(), 0.1, 100),
        (lambda x, rng: 1e150 * x["a"], 1e150, 30),
    ],
)
def test_a_difference_with_no_noise_ends_whatever_the_precision(model, truth, pairs):
    found = compare(model, DESIGNS[:2], precision=1e-30)
    (only,) = found.differences
    assert found.reached
    assert only.n == pairs
    assert only.low == pytest.approx(truth, abs=1e-6) == only.high
    assert ("same in every pair" in str(found)) == (pairs == 100)
    assert ("fixes its own seed" in str(found)) == (pairs == 30)


def test_an_event_that_was_never_seen_is_not_ruled_out_nor_awaited_for_ever(monkeypatch):
    (only,) = compare(lambda x, rng: 0, DESIGNS[:2], precision=0.02).differences
    assert (1 - only.high) ** only.n < 0.025
    assert only.high <= 0.02
    for module in ("pairing", "conclusion"):
        monkeypatch.setattr(f"simcrew.comparison.{module}.PATIENCE", 200)
    found = compare(lambda x, rng: 0, DESIGNS[:2], precision=1e-9)
    assert (found.reached, found.differences[0].n) == (False, 200)
    assert "Give a budget to look for rarer events" in str(found)


@pytest.mark.parametrize("limit", [{"budget": 100}, {"time_limit": 33.5}])
def test_a_limit_that_comes_first_is_said(limit):
    found = compare(precision={"wait": 0.01}, **limit)
    assert found.reached is False
    assert found.result.stop_reason == next(iter(limit))
    assert "NOT reached" in str(found)
    assert "pairs, for wait at a=4" in str(found)


def test_a_precision_out_of_reach_is_warned_of(caplog):
    compare(precision=1e-6, time_limit=40)
    assert "replications for wait" in caplog.text


def test_pairs_with_a_side_missing_are_left_out_and_said():
    def model(x, rng):
        common, luck = rng.normal(size=2)
        if x["a"] == 4 or (x["a"] == 2 and luck > 1):
            raise ValueError("jammed")
        answer = {"value": x["a"] + common, "odd": x["a"] + common if luck > 0 else math.nan}
        return answer | ({"own": 1.5} if x["a"] == 2 else {})

    found = compare(model, precision=0.1, retries=0)
    each = by_name(found)
    assert each[2, "value"].mean == pytest.approx(1) == each[2, "odd"].mean
    assert each[2, "odd"].n < each[2, "value"].n
    assert found.result.dropped == [{"a": 4}]
    for key in [(2, "own"), (4, "value")]:
        assert (each[key].n, each[key].low, each[key].high) == (0, -math.inf, math.inf)
    assert found.reached is False
    assert "are left out" in str(found)
    assert "jammed" in str(found)


def test_replications_that_came_ahead_of_a_slower_one_wait_for_it():
    pairs = Pairs(2, 0.95)
    for place, replication in [(0, 0), (1, 0), (0, 1), (0, 2), (1, 2)]:
        pairs.add(place, replication, {"y": place * (replication + 1.5)})
    assert pairs.margin(1, "y").mean == 1.5
    pairs.add(1, 1, {})
    assert pairs.margin(1, "y").mean == 2.5


@every_way
def test_a_seed_gives_one_answer_everywhere(way):
    problem = sc.Problem(shop, space=SPACE)
    found = sc.compare(problem, DESIGNS, precision=0.5, seed=1, workers=2, **way)
    assert found.differences == compare(precision=0.5, workers=7).differences


def test_listed_designs_with_goals_are_compared_by_their_raw_outputs():
    policies = [{"a": 1, "rule": min}, {"a": 2, "rule": max}, {"a": 3, "rule": object()}]
    goals = {"objectives": {"wait": sc.Target(2), "value": "max"}}
    problem = sc.Problem(shop, designs=policies, constraints={"late": sc.AtMost(0.5)}, **goals)
    found = sc.compare(problem, policies[:0:-1], precision=0.3, mode="emulate", seed=1)
    means = {each.output: each.mean for each in found.differences}
    assert means == {"wait": pytest.approx(-1, abs=0.3), "value": -10, "late": 0}


def test_an_interrupted_comparison_gives_what_it_has_and_resumes(tmp_path):
    def halting(x, rng):
        if next(calls, None) == 70:
            raise KeyboardInterrupt
        return shop(x, rng)

    calls, store = iter(range(71)), tmp_path / "run.db"
    with pytest.raises(KeyboardInterrupt) as caught:
        compare(halting, precision=0.3, store=store)
    partial = caught.value.partial_result
    assert partial.result.stop_reason == "interrupted"
    assert partial.reached is False
    assert 15 < partial.differences[0].n < 24
    assert not compare(halting, precision=0.3, store=store, budget=150).reached
    whole = compare(halting, precision=0.3, store=store, budget=9000)
    assert whole.reached
    assert whole.differences == compare(precision=0.3).differences
    with pytest.raises(sc.InputError, match="option designs"):
        compare(halting, DESIGNS[::-1], precision=0.3, store=store)


def test_the_table_shows_what_differs_and_keeps_names_as_text():
    designs = [{"k": 7, "a": "one"}, {"k": 7, "a": "\x1b[2J"}]
    problem = sc.Problem(lambda x, rng: len(x["a"]) * rng.normal(9), designs=designs)
    lines = str(sc.compare(problem, designs, budget=80, mode="emulate", seed=1)).splitlines()
    name, output, mean, low, high, pairs, way = lines[2].split()
    assert (name, output, pairs, way) == (r"a=\x1b[2J", "value", "40", "higher")
    assert float(low) < float(mean) < float(high)
    assert float(low) < 9 < float(high)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"designs": DESIGNS[:1]}, "two designs or more"),
        ({"designs": DESIGNS[0]}, "designs must be a list"),
        ({"designs": [1, 2]}, r"designs\[0\] must be a dict"),
        ({"designs": [{"a": 1}, {"a": 2}, {"a": 1.0}]}, "twice, at 0 and 2"),
        ({"designs": [{"a": 1}, {"a": 11}]}, r"designs\[1\] cannot be used: 'a' is outside"),
        ({"precision": None}, "give a precision, a budget or a time_limit"),
        ({"precision": 0}, "more than 0"),
        ({"precision": {}}, "a dict by output"),
        ({"precision": {"wait": "1"}}, r"precision\['wait'\] must be a number"),
        ({"level": 95}, "between 0 and 1"),
        ({"budget": 5}, "take 6 evaluations"),
        ({"optimizer": "ocba"}, "takes no optimizer"),
        ({"start": DESIGNS}, "takes no start"),
        ({"prior": "old.db"}, "takes no prior"),
        ({"budgte": 9}, "did you mean 'budget'"),
    ],
)
def test_bad_input_is_refused_before_any_evaluation(options, message):
    with pytest.raises((sc.InputError, sc.InputTypeError), match=message):
        compare(lambda x, rng: pytest.fail("it ran"), **{"precision": 1} | options)


def test_an_unknown_output_is_refused_after_a_few_evaluations():
    with pytest.raises(sc.InputError, match="did you mean 'wait'") as caught:
        compare(precision={"wiat": 1})
    assert len(caught.value.partial_result.result.evaluations) < 20


def test_a_steady_output_of_a_noisy_model_is_waited_for_and_then_said_to_be_taken_as_exact():
    def model(x, rng):
        return {"value": 100 * x["a"], "hours": rng.normal(0, x["a"])}

    for named, pairs in {"value": 100, "hours": 30}.items():
        found = compare(model, DESIGNS[:2], precision={named: 10})
        assert by_name(found)[2, "value"].n == pairs
        (note,) = found.notes
        assert note.startswith(f"Nothing varied in {pairs} pairs for value, so that is taken as")
