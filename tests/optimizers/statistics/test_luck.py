"""What is reported of a winner allows for its having been chosen."""

import math

import numpy as np
import pytest
from scipy import stats

import simcrew as sc
from simcrew.base.intervals import student
from simcrew.optimizers.statistics.confidence import Evidence
from simcrew.optimizers.statistics.design import Design
from simcrew.optimizers.statistics.luck import Field


def designs_of(table):
    designs = [Design(index, (), {}, 1) for index in range(len(table))]
    for design, values in zip(designs, table.tolist(), strict=True):
        for value in values:
            design._add([value])
    return designs


def run(model, count, optimizer="equal", budget=300, **options):
    problem = sc.Problem(model, space={"i": sc.Int(0, count - 1)}, **options)
    return sc.run(problem, optimizer, budget=budget, mode="emulate", workers=2, seed=1)


def test_the_running_third_moment():
    values = 1e6 + np.random.default_rng(0).exponential(size=(1, 50))
    assert designs_of(values)[0]._cubes[0] == pytest.approx(50 * stats.moment(values[0], 3))


@pytest.mark.parametrize("skewed", [False, True])
def test_the_best_of_many_equals_is_covered_where_students_interval_is_not(skewed):
    rng, ours, students = np.random.default_rng(0), 0, 0
    for _ in range(100):
        table = rng.normal(size=(30, 12))
        table = np.exp(table) - math.exp(0.5) if skewed else table
        row = int(table.mean(axis=1).argmin())
        better, worse = Field.of_objectives(designs_of(table)).luck(row)[0].reaches(0.95)
        ours += -better <= -table[row].mean() <= worse
        students += stats.ttest_1samp(table[row], 0).pvalue > 0.05
    assert ours >= 93
    assert students <= 65


@pytest.mark.parametrize(("limit", "mean"), [(sc.AtMost(0), -0.5), (sc.AtLeast(0), 0.5)])
def test_an_output_is_covered_though_luck_helped_it_to_pass_its_limit(limit, mean):
    problem = sc.Problem(
        lambda x, rng: {"cost": x["i"], "load": rng.normal(mean)},
        space={"i": sc.Int(0, 29)},
        objectives={"cost": "min"},
        constraints={"load": limit},
    )
    runs = (sc.run(problem, "equal", budget=600, mode="emulate", seed=seed) for seed in range(50))
    winners = [each.best for each in runs if each.best]
    ends = np.array([each.interval("load") for each in winners])
    plain = np.array([student(*each._figures("load"), 0.95) for each in winners])
    covered = [np.mean((each[:, 0] < mean) & (mean < each[:, 1])) for each in (ends, plain)]
    assert len(winners) > 30
    assert covered[0] > 0.95 - 2 * math.sqrt(0.05 * 0.95 / len(winners)) > covered[1]


def test_a_clear_winner_keeps_students_interval():
    best = run(lambda x, rng: rng.normal(10 * x["i"]), 3, budget=600).best
    reach = best.stderr * stats.t.ppf(0.975, best.n - 1)
    assert best.interval() == pytest.approx((best.mean - reach, best.mean + reach), abs=0.01)


def test_the_allowance_is_on_the_bad_side_in_the_users_sign():
    least = run(lambda x, rng: rng.normal(), 30).best
    most = run(lambda x, rng: -rng.normal(), 30, objectives={"value": "max"}).best
    low, high = least.interval()
    assert high - least.mean > 1.3 * (least.mean - low)
    assert most.interval() == pytest.approx((-high, -low))


def test_records_give_the_winner_the_same_interval():
    result = run(
        lambda x, rng: {"value": rng.normal(), "other": 1}, 30, objectives={"value": "min"}
    )
    (row,) = (each for each in result.records("estimates") if each["i"] == result.best.x["i"])
    assert (row["value_low"], row["value_high"]) == result.best.interval()


def test_the_pcs_is_low_among_equals_and_as_it_was_with_a_clear_lead():
    rng = np.random.default_rng(0)

    def both(means):
        designs = designs_of(rng.normal(means, 1, (15, len(means))).T)
        evidence = Evidence.of(designs, [min(designs, key=lambda design: design.loss)])
        return evidence.pcs(), evidence.doubted_pcs()

    plain, doubted = np.mean([both(np.zeros(40)) for _ in range(12)], axis=0)
    assert doubted < 1 / 40 + 0.1 < plain
    plain, doubted = both(np.r_[-2, np.zeros(39)])
    assert doubted == plain > 0.9


@pytest.mark.parametrize("name", ["mo-surrogate", "random"])
def test_no_design_of_a_pareto_set_beats_another(name):
    problem = sc.Problem(
        lambda x, rng: rng.normal([x["a"], (1 - x["a"]) ** 2 + x["b"]], 0.2),
        space=dict.fromkeys("ab", sc.Float(0, 1)),
        objectives={"f": "min", "g": "min"},
    )
    result = sc.run(problem, name, budget=200, mode="emulate", workers=2, seed=0)
    front = sorted(tuple(each.means.values()) for each in result.pareto)
    assert len(front) > 2
    assert (np.diff(np.array(front)[:, 1]) < 0).all()
