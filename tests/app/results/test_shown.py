"""Outputs, constraints and targets in records, the summary, the report and the plots."""

import dataclasses
import io
import json
import math
import re

import anyio
import numpy as np
import pytest
from rich.console import Console

import simcrew as sc
from simcrew.dashboard.printout import Printout
from simcrew.dashboard.view import View
from simcrew.exports import html_report
from simcrew.exports.json_data import as_json
from simcrew.results import words
from simcrew.results.standings import Standings
from simcrew.summary.of_result import summarize
from support import problem

COST = {"cost": "min"}


def clinic(x, rng):
    late = {"<b>late": rng.random()} if x["i"] < 2 else {}
    return {"cost": 10 * x["i"], "wait": rng.normal(50 - 10 * x["i"], 2), "idle": x["i"]} | late


def run(limit=25, objectives=COST, model=clinic, budget=120, seed=1, **more):
    limits = {} if limit is None else {"wait": sc.AtMost(limit)}
    asked = problem(model, objectives=objectives, constraints=limits)
    return sc.run(asked, "equal", budget=budget, mode="emulate", workers=1, seed=seed, **more)


def lines(result, width=80):
    console = Console(file=io.StringIO(), width=width)
    console.print(Printout(summarize(result)))
    return [" ".join(line.split()) for line in console.file.getvalue().splitlines()]


def test_records_have_every_output_after_the_columns_that_they_always_had():
    result = run()
    assert result.records()[0] == {
        "i": 0, "cost": 0, "replication": 0, "fidelity": "high", "worker": 0, "error": None,
    } | result.evaluations[0].outputs  # fmt: skip
    rows = result.records("estimates")
    assert list(rows[0])[:13] == [
        "i", "cost", "cost_stderr", "n", "failures", "selected", "feasibility",
        "cost_low", "cost_high", "wait", "wait_stderr", "wait_low", "wait_high",
    ]  # fmt: skip
    for row, each in zip(rows, result.estimates, strict=True):
        assert row["feasibility"] == each.feasibility
        for name, mean in each.outputs.items():
            assert (row[name], row[f"{name}_low"], row[f"{name}_high"]) == (
                mean,
                *each.interval(name),
            )
    assert rows[5]["<b>late"] is rows[5]["<b>late_high"] is result.records()[5]["<b>late"] is None
    plain = sc.run(problem(), "equal", budget=6, mode="emulate")
    assert list(plain.records()[0]) == ["i", "value", "replication", "fidelity", "worker", "error"]
    assert list(plain.records("estimates")[0]) == [
        "i", "value", "value_stderr", "n", "failures", "selected",
    ]  # fmt: skip


def test_names_that_clash_stay_apart():
    names = ["wait_low", "cost", "wait", "i", "y.i", "n", "error", "feasibility", "cost_low"]
    result = run(
        0, model=lambda x, rng: {name: 10 + at for at, name in enumerate(names)}, budget=12
    )
    row, estimate = result.records()[0], result.records("estimates")[0]
    assert (row["i"], row["error"], row["y.error"], len(row)) == (0, None, 16, 5 + len(names))
    assert (estimate["n"], estimate["y.n"], estimate["feasibility"]) == (2, 15, 0)
    assert (estimate["wait_low"], estimate["y.wait_low"]) == (12, 10)
    assert (estimate["cost_low"], estimate["y.cost_low"]) == (11, 18)
    assert len(estimate) == 5 + 4 * len(names)


def test_json_is_strict_and_gives_a_set_as_asked():
    huge = run(None, {"a": sc.Target(1)}, lambda x, rng: 1e200, budget=6)
    printed = json.loads(json.dumps(as_json(huge), allow_nan=False))
    assert (printed["evaluations"][0]["values"], printed["best"]["intervals"]["a"]) == (
        [None],
        [None, None],
    )
    value = {1: ({3}, np.float64(math.nan), np.arange(2), True, max)}
    assert as_json(value) == {"1": ["{3}", None, [0, 1], True, "max"]}
    assert as_json(value, list_sets=True)["1"][0] == [3]


def test_the_summary_sets_the_cheaper_apart_and_the_winner_against_its_limit():
    result = run(start={"i": 5})
    text = lines(result)
    assert text[2] == "Winner: i=3"
    assert text[11] == "i n cost (95%) wait (at most 25) feasible idle (95%)"
    assert [re.match(r"\D*\d", line)[0] for line in text[12:18]] == [
        "winner 3", "4", "start 5", "infeasible 2", "infeasible 1", "infeasible 0",
    ]  # fmt: skip
    assert re.fullmatch(r"wait (19|20)\.\d+ ± \S+ \S+ ± \S+ at most 25", text[5])
    assert text[6] == "idle 3 ± 0 5 ± 0"
    chance, gain = summarize(result).sections["answer"][-2:]
    assert chance.text == "Chance that the winner meets the constraints: over 99.99%."
    assert (gain.text, gain.tone) == (result.notes[-1], "strong")
    assert " ".join(text).count("Against the start") == 1
    assert lines(result, 120)[11].endswith("feasible idle (95%) <b>late (95%)")


def test_no_design_that_was_passed_over_for_doubt_is_shown_as_sound():
    def close(x, rng):
        return {"cost": x["i"], "wait": rng.normal(25 - 0.3 * x["i"])}

    passed_over = 0
    for seed in range(20):
        result = run(model=close, seed=seed)
        standings = Standings(result)
        assert [each.mean for each in standings.sound] == sorted(e.mean for e in standings.sound)
        if any(each.feasibility > 0.9 for each in standings.tempting):
            assert "may look feasible by luck" in " ".join(lines(result))
            passed_over += 1
    assert passed_over > 2


def test_a_chance_of_being_feasible_says_no_more_than_is_known():
    once = run(-9, budget=6)
    assert {each.n for each in once.estimates} == {1}
    text = " ".join(lines(once))
    assert "unknown" in text
    assert "50.0%" not in text
    assert "even the nearest design is beyond a limit" in text
    chances = 0.9, 0.99959, 0.99999  # A design can be passed over at the second.
    shown = [
        words.feasibility(dataclasses.replace(once.nearest, n=9, feasibility=p)) for p in chances
    ]
    assert shown == ["90.0%", "99.95%", "over 99.99%"]


@pytest.mark.parametrize("objectives", [COST, COST | {"idle": "max"}], ids=["one", "two"])
def test_with_no_feasible_design_the_nearest_is_shown(objectives):
    result = run(-9, objectives)
    text = lines(result)
    assert text[2] == "No winner. The nearest: i=5"
    assert " ".join(text).count("No design has been shown to meet the constraints") == 1
    assert "No design has an estimate." not in text
    assert sc.plots.estimates(result).axes[0].get_yticklabels()[0].get_text() == "i=5"
    assert not sc.plots.history(result).axes[0].lines


def test_every_way_that_the_start_fares_stands_out():
    both = COST | {"idle": "max"}
    for objectives, i in ((COST, 3), (both, 3), (both, 0)):
        result = run(25, objectives, start={"i": i})
        assert summarize(result).sections["answer"][-1].text == result.notes[-1]
    assert re.fullmatch(r"wait \S+ \(.*\) (19|20)\S+ ± \S+ .* at most 25", lines(result)[6])


def test_the_live_panel_has_the_leaders_outputs_and_keeps_its_height():
    async def panel(asked):
        async with sc.open_study(asked, "equal", budget=60, mode="emulate", seed=1) as study:
            await study.result()
        console = Console(file=io.StringIO(), width=80)
        console.print(View(None).panel(study.snapshot(), 80))
        return console.file.getvalue()

    limited = problem(clinic, objectives=COST, constraints={"wait": sc.AtMost(25)})
    shown, plain = anyio.run(panel, limited), anyio.run(panel, problem())
    assert re.search(r"leading designs .*\n. i +n +cost \(95%\) .*\n. 3 .*20\.0 ± ", shown)
    assert re.search(r"wait \(at most 25\) +feasible", shown)
    assert "idle (95%)" in anyio.run(panel, problem(clinic, objectives=COST))
    limited.constraints["wait"] = sc.AtMost(-9)
    assert re.search(r"none feasible yet .*\n.*\n. 5 ", anyio.run(panel, limited))
    assert (shown.count("\n"), "feasible" in plain) == (plain.count("\n"), False)


def test_the_page_has_the_limits_and_names_stay_text():
    summary, designs = html_report.page(run(), "run").split("</main>")[0].split("card designs")
    assert ">at most 25</td>" in summary
    assert "&lt;b&gt;late (95%)" in designs
    assert re.findall(r'<tr class="sc-doubt">.*?"sc-variable".*?>(\d)', designs) == ["2", "1", "0"]
    assert "No winner. The nearest" in html_report.page(run(-9), "run")


def test_plots_do_not_follow_infeasible_designs():
    result = run()
    median, winner = sc.plots.history(result).axes[0].lines
    assert min(median.get_ydata()) >= winner.get_ydata()[0] == 30
    cost, wait, _ = sc.plots.estimates(result).axes
    assert "".join(text.get_text()[-1] for text in cost.get_yticklabels()) == "345210"
    assert list(wait.lines[-1].get_xdata()) == [25, 25]
    doubted, front = sc.plots.pareto(run(25, COST | {"idle": "max"})).axes[0].collections
    assert (len(front.get_offsets()), doubted.get_label()) == (3, "not shown feasible")
    assert sc.plots.pcs(result, best={"i": 3}).axes[0].lines[0].get_ydata()[-1] == 1
    with pytest.raises(sc.InputError, match="needs the truly best feasible design"):
        sc.plots.pcs(result)
    with pytest.raises(sc.InputError, match="a run with a prior"):
        sc.plots.pcs(run(None, prior=result))


def test_a_target_stands_beside_its_mean_and_is_plotted_as_the_miss_of_the_mean():
    def model(x, rng):  # The design that is on target is the noisy one.
        return rng.normal(10 + x["i"], 0.1 if x["i"] else 3)

    result = run(None, {"stay": sc.Target(10)}, model, budget=300)
    assert result.best.x == {"i": 0}
    assert "i n miss (95%) stay (target 10)" in lines(result)
    (dots,) = sc.plots.history(result).axes[0].collections
    assert set(dots.get_offsets()[:, 1]) == {each.mean for each in result.estimates}
    assert sc.plots.pcs(result).axes[0].lines[0].get_ydata()[-1] == pytest.approx(result.pcs)


def test_one_replication_gives_no_figure_for_feasibility():
    limits = {"wait": sc.AtMost(99), "idle": sc.AtMost(9)}
    asked = problem(clinic, objectives=COST, constraints=limits)
    once = sc.run(asked, "equal", budget=6, mode="emulate", seed=1)
    assert all(math.isnan(row["feasibility"]) for row in once.records("estimates"))
    assert as_json(once.nearest)["feasibility"] is None
    assert "More evaluations may settle it" in once.notes[0]


def rare(x, rng):
    return {"cost": x["i"], "fails": False}


def test_an_event_too_rare_to_have_been_seen_is_no_sign_of_being_infeasible():
    asked = problem(rare, objectives=COST, constraints={"fails": sc.AtMost(0.001)})
    result = sc.run(asked, "equal", budget=30, mode="emulate", seed=1)
    assert result.nearest.feasibility == pytest.approx(1 - 0.999**5)
    text = " ".join(lines(result))
    assert "infeasible" not in text
    assert "More budget may help" in text
    assert "More evaluations may settle it" in result.notes[-1]
    assert len(result.confidence_set) == 6


def test_a_start_within_its_limits_is_not_said_to_miss_them():
    class Uneven(sc.Optimizer):
        def ask(self, count):
            return [self.search.design({"i": 0 if self.search.asked > 10 else 5})]

    asked = problem(rare, objectives=COST, constraints={"fails": sc.AtMost(0.02)})
    result = sc.run(asked, Uneven(), budget=200, start={"i": 5}, mode="emulate", workers=1, seed=1)
    assert (result.best.x, result.start.outputs["fails"]) == ({"i": 0}, 0)
    assert result.start.feasibility < 0.5
    assert "misses" not in result.notes[-1]
    assert "misses the constraints" in run(start={"i": 0}).notes[-1]
