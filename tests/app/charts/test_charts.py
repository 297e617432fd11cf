"""What the charts show, and that both renderers draw it."""

import dataclasses
import functools
import io
import json
import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import simcrew as sc
from simcrew.charts import marks
from simcrew.charts.catalogue import Charts
from simcrew.charts.leaders import leads
from simcrew.charts.plotly_json import as_plotly
from simcrew.charts.survey import Survey
from support import problem

SQUARE = {"a": sc.Float(0, 1), "b": sc.Float(0, 1)}
ODD = ["<script>", "<b>", r"$\frac$", "%{x}", "[/]"]


def run(asked, optimizer="equal", budget=60, seed=1, **more):
    return sc.run(asked, optimizer, budget=budget, mode="emulate", workers=1, seed=seed, **more)


def of(panel, kind, label=None):
    found = [each for each in panel.marks if isinstance(each, kind)]
    return found if label is None else next(each for each in found if each.look.label == label)


def panel_of(result, name, **choices):
    return Charts(result).draw(name, choices).panels[0]


def hill(x):
    return 10 * (x["a"] - 0.3) ** 2 + 4 * x["b"]


@functools.cache
def limited():
    """The cheapest designs wait too long."""

    def model(x, rng):
        cost = x["n"] + math.log10(x["rate"]) ** 2 + 2 * (x["rule"] == "lifo")
        return {"cost": rng.normal(cost, 0.1), "wait": rng.normal(10 - x["n"], 0.1)}

    rate, rule = sc.Int(1, 4, log=True), sc.Choice(["fifo", "lifo"])
    space = {"n": sc.Int(1, 6), "rate": rate, "rule": rule}
    limits = {"wait": sc.AtMost(6.5)}
    asked = sc.Problem(model, space=space, objectives={"cost": "min"}, constraints=limits)
    return run(asked, budget=240)


@pytest.mark.parametrize("way", ["min", "max"])
def test_the_progress_line_is_not_the_luckiest_replication(way):
    """All designs are alike, and the best of so many values is over two deviations out."""
    flat = sc.Problem(lambda x, rng: rng.normal(), space=SQUARE, objectives={"y": way})
    sign, lines, covered = 1 if way == "min" else -1, [], []
    for seed in range(5):
        result = run(flat, "random", 300, seed, crn=False)
        assert min(sign * each.values[0] for each in result.evaluations) < -2
        found = leads(Survey(result), "y")
        assert result.estimates[found[-1].place] is result.best
        during = [[each for each in found if each.moment <= at][-1] for at in range(20, 300, 20)]
        lines += [sign * each.mean for each in during]
        covered += [each.low <= 0 <= each.high for each in during]
    assert np.mean(lines) > -0.5
    assert np.mean(covered) > 0.85


def test_without_noise_progress_is_the_best_so_far_and_without_replications_it_warns():
    exact = problem(lambda x, rng: [3, 1, 5, 4, 9, 2][x["i"]], objectives={"y": "max"})
    panel = panel_of(run(exact, budget=12), "progress")
    assert list(dict.fromkeys(of(panel, marks.Line)[0].y)) == [3, 5, 9]
    assert not of(panel, marks.Band)
    assert "luck" in Charts(run(problem(), budget=6)).draw("progress").notes[0]


def test_an_infeasible_design_never_looks_the_best():
    result = limited()
    assert result.best.x == {"n": 4, "rate": 1, "rule": "fifo"}
    assert min(of(panel_of(result, "progress"), marks.Line)[0].y) > 3.8
    panel = panel_of(result, "constraints")
    assert (of(panel, marks.Rule)[0].at, of(panel, marks.Rule)[0].barred) == (6.5, 1)
    assert min(of(panel, marks.Dots, "not shown feasible").x) > 6.5
    winner = of(panel, marks.Dots, "winner")
    assert (winner.across, winner.up) == ([result.best.interval("wait")], [result.best.interval()])
    tint, surface = of(panel_of(result, "contour"), marks.Surface)
    assert np.isfinite(tint.z).all()
    assert np.isfinite(surface.z).all(axis=0).tolist() == [False] * 3 + [True] * 3
    best = of(panel_of(result, "parallel"), marks.Line, "best tenth")
    assert {lines[0] for lines in best.hover if lines and lines[0].startswith("n =")} == {"n = 4"}


def test_log_scales_and_choices_reach_both_renderers():
    _, rate, rule = sc.plots.slices(limited()).axes
    assert rate.get_xscale() == "log"
    assert [each.get_text() for each in rule.get_xticklabels()] == ["fifo", "lifo"]
    _, rate, rule = (
        f["layout"]["xaxis"] for f in as_plotly(Charts(limited()).draw("slices"))["figures"]
    )
    assert (rate["type"], rule["ticktext"]) == ("log", ["fifo", "lifo"])
    assert rate["range"] == pytest.approx([0, math.log10(4)], abs=0.05)


def test_a_contour_is_true_where_there_are_designs_and_blank_elsewhere():
    def model(x, rng):
        return 1e9 if x["b"] < 0.15 else rng.normal(hill(x), 0.2)

    result = run(sc.Problem(model, space=SQUARE, feasible=["a + b <= 1"]), "random", 150)
    (surface,) = of(panel_of(result, "contour"), marks.Surface)
    errors = []
    for b, row in zip(surface.y, surface.hover, strict=True):
        for a, text in zip(surface.x, row, strict=True):
            if text:
                mean, reach = map(float, text.removeprefix("fitted:").split("±"))
                errors.append(abs(mean - hill({"a": a, "b": b})) / reach)
                assert a + b < 1.05
                assert b > 0.05
    assert len(errors) > 700
    assert np.mean(np.array(errors) <= 1) > 0.9
    panel = panel_of(result, "slices")
    assert panel.y.high < 20
    assert len(of(panel, marks.Dots, "off the scale").x) == sum(
        e.mean > 20 for e in result.estimates
    )


def test_noise_alone_gives_no_surface():
    noise = sc.Problem(lambda x, rng: rng.normal(), space=SQUARE)
    chart = Charts(run(noise, "random", crn=False)).draw("contour")
    assert not of(chart.panels[0], marks.Surface)
    assert chart.notes[0].startswith("There is no surface")


def test_importance_has_the_results_shares():
    panel, shares = panel_of(limited(), "importance"), limited().importance()
    assert list(panel.y.ticks.values()) == list(shares)
    assert of(panel, marks.Bars)[0].lengths == [100 * each for each in shares.values()]


def test_differences_are_better_or_worse_by_the_objectives_direction():
    asked = problem(lambda x, rng: [0, 5, -5, 0][x["i"]] + rng.normal(), 4, objectives={"y": "max"})
    comparison = sc.compare(asked, asked.designs, budget=80, mode="emulate", seed=1, crn=False)
    dots = of(panel_of(comparison, "differences"), marks.Dots)
    assert [each.look.label for each in dots] == ["better", "worse", "no clear difference"]
    assert [each.across for each in dots] == [[(d.low, d.high)] for d in comparison.differences]
    assert len(sc.plots.differences(comparison).axes[0].collections) == 3


def test_a_front_has_each_pair_and_the_results_own_set():
    ways = {"p": "min", "q": "max", "r": "min"}
    result = run(problem(lambda x, rng: (x["i"], x["i"] % 3, rng.random()), objectives=ways))
    panels = Charts(result).draw("pareto").panels
    assert [each.x.title[0] + each.y.title[0] for each in panels] == ["pq", "pr", "qr"]
    assert sorted(of(panels[0], marks.Dots, "Pareto set").x) == sorted(
        e.x["i"] for e in result.pareto
    )
    assert sc.plots.pareto(result, ["r", "q"]).axes[0].get_ylabel() == "q (higher is better)"


def test_a_long_run_is_thinned_with_a_note_and_keeps_its_winner():
    result = run(sc.Problem(lambda x, rng: rng.normal(hill(x)), space=SQUARE), "random", 4000)
    charts = Charts(result)
    for name, most in (("slices", 1500), ("history", 2000)):
        chart = charts.draw(name)
        assert sum(len(each.x) for each in of(chart.panels[0], marks.Dots)) == most
        assert any(note.startswith(f"{most:,} of ") for note in chart.notes)
    assert of(charts.draw("slices").panels[0], marks.Dots, "winner").x == [result.best.x["a"]]


def test_names_stay_text():
    def model(x, rng):
        return {"<b>": ODD.index(x["<script>"]) + x[ODD[2]] + rng.random(), "%{x}": x[ODD[2]]}

    space = {"<script>": sc.Choice(ODD), ODD[2]: sc.Int(0, 2)}
    limits = {"%{x}": sc.AtLeast(1)}
    result = run(sc.Problem(model, space=space, objectives={"<b>": "min"}, constraints=limits))
    charts = Charts(result)
    for entry in charts.menu():
        text = json.dumps(as_plotly(charts.draw(entry["name"]))["figures"], allow_nan=False)
        assert "&lt;b&gt;" in text or entry["name"] == "importance"
        assert not any(each in text.replace("<br>", "") for each in ("<", "$", "%{"))
    for draw in (sc.plots.contour, sc.plots.parallel):  # As mathematics, it would not parse.
        draw(result).savefig(io.BytesIO(), dpi=30)


def half_failing(x, rng):
    return None if x["i"] % 2 else rng.normal(x["i"])


@pytest.mark.parametrize(
    "make",
    [
        lambda: run(problem(k=1), budget=1),
        lambda: run(problem(lambda x, rng: 0)),
        lambda: run(problem(lambda x, rng: 1e9 + x["i"] + rng.normal())),
        lambda: run(problem(half_failing)),
        lambda: run(problem(objectives={"y": sc.Target(2)})),
        lambda: run(problem(constraints={"value": sc.AtMost(-9)})),
        lambda: run(problem(), budget=12, prior=run(problem())),
        lambda: run(sc.Problem(lambda x, rng: len(x), designs=[{"a": [1]}, {"b": None, "a": 2}])),
        lambda: run(
            sc.Problem(lambda x, rng: x["p"][0], space={"p": sc.Permutation(3)} | SQUARE),
            "random",
            20,
        ),
    ],
    ids=["one", "flat", "far", "failing", "target", "infeasible", "prior", "ragged", "order"],
)
def test_every_chart_on_the_menu_has_its_dots_in_view(make):
    charts = Charts(make())
    names = [entry["name"] for entry in charts.menu() if entry["name"] != "importance"]
    assert {"estimates", "history"} <= set(names)
    for chart in map(charts.draw, names):
        json.dumps(as_plotly(chart), allow_nan=False)
        for panel in chart.panels:
            for scale, side in ((panel.x, "x"), (panel.y, "y")):
                low, high = sorted([scale.low, scale.high])
                assert low < high
                assert all(
                    low <= at <= high for d in of(panel, marks.Dots) for at in getattr(d, side)
                )


def test_a_plot_takes_one_axes_or_one_for_each_panel():
    figure = Figure()
    first, *others = figure.subplots(1, 4)
    assert sc.plots.slices(limited(), ax=others) is others
    assert [each.get_xlabel() for each in others] == ["n", "rate", "rule"]
    assert sc.plots.slices(limited(), "wait", variables=["rule", "n"], ax=first) is first
    assert (len(figure.axes), first.get_xlabel(), first.get_ylabel()) == (5, "rule", "wait")
    assert figure.axes[-1].get_position().x1 < others[0].get_position().x0


def test_what_cannot_be_drawn_is_refused():
    result, plots = limited(), sc.plots
    empty = dataclasses.replace(result, estimates=[], evaluations=[], best=None)
    orders = run(sc.Problem(lambda x, rng: x["p"][0], space={"p": sc.Permutation(3)}))
    assert Charts(empty).menu() == []
    for draw, complaint in (
        (lambda: plots.progress(empty), "no design has an estimate"),
        (lambda: plots.slices(result, "wiat"), "did you mean 'wait'"),
        (lambda: plots.slices(result, variables=3), "a name or a list of names"),
        (lambda: plots.slices(result, ax=Figure().subplots(2)), "has 3 panels"),
        (lambda: plots.slices(result, ax=Figure()), "must be a matplotlib Axes"),
        (lambda: plots.contour(result, "n", "n"), "two different variables"),
        (lambda: plots.contour(run(problem())), "needs two variables"),
        (lambda: plots.parallel(orders), "a permutation cannot stand along an axis"),
        (lambda: plots.constraints(orders), "no constraint and no target"),
        (lambda: plots.pareto(result), "several objectives"),
        (lambda: plots.differences(result), "must be a simcrew.Comparison"),
        (lambda: Charts(result).draw("slices", {"colour": "red"}), "unknown choice"),
    ):
        with pytest.raises(sc.SimcrewError, match=complaint):
            draw()


def test_progress_is_true_where_the_noise_grows_with_the_mean():
    def wait(x):
        return 5 / (0.03 + x["a"] * x["b"])

    queue = sc.Problem(lambda x, rng: wait(x) * rng.gamma(40, 1 / 40), space=SQUARE)
    result = run(queue, sc.optimizer("sweep", points=200, replications=2), 400, crn=False)
    last = leads(Survey(result), "value")[-1]
    assert last.low < wait(result.best.x) < last.high < last.low + 6
    assert last.mean == pytest.approx(wait(result.best.x), abs=1.5)  # Three standard errors.


def test_a_clear_effect_in_much_noise_has_a_surface_which_says_that_it_is_inferred():
    """Noise is over 70% of the variation among the means."""
    space = {f"x{at}": sc.Float(0, 1) for at in range(12)}
    noisy = sc.Problem(lambda x, rng: rng.normal(x["x0"], 0.65), space=space)
    result = run(noisy, sc.optimizer("sweep", points=400, replications=2), 800, crn=False)
    chart = Charts(result).draw("contour")
    (surface,) = of(chart.panels[0], marks.Surface)
    assert np.nanmean(np.array(surface.z)[:, :20]) < np.nanmean(np.array(surface.z)[:, -20:])
    assert "Few designs lie near this slice" in chart.notes[0]
    assert "(95%)" in Charts(limited()).draw("contour").notes[0]


def test_long_designs_are_a_table_in_a_picture_and_go_by_their_place_in_a_page():
    designs = [{"same": 1, "a_long_name_for_a_variable": 7, "$b$": b} for b in (3, 1, 2)]
    designs[2]["a_long_name_for_a_variable"] = 8
    result = run(sc.Problem(lambda x, rng: rng.normal(x["$b$"], 0.01), designs=designs), budget=9)
    left, right = sc.plots.estimates(result).axes
    assert [each.get_text().split() for each in left.get_yticklabels()] == [
        ["a_long_name_for_a_variable", r"\$b\$", "same"],
        ["7", "1", "1"],
        ["8", "2", "1"],
        ["7", "3", "1"],
    ]
    assert left.get_ylim() == right.get_ylim()
    narrow = sc.plots.estimates(result, ax=Figure((4, 3)).subplots())
    assert narrow.get_yticklabels()[0].get_text().endswith("variable  +2 more")

    page = as_plotly(Charts(result).draw("estimates"))
    assert page["figures"][0]["data"][0]["hovertext"][0].startswith("winner<br>")
    layouts = [each["layout"] for each in page["figures"]]
    assert [each["yaxis"]["ticktext"] for each in layouts] == [["#1", "#2", "#3"]] * 2
    assert [key["label"] for key in page["keys"]] == ["winner", "ruled out"]


def test_the_plots_of_one_panel_take_axes_too():
    timing = sc.Timing(evaluation=1.0)
    shape = sc.Architecture(2, 1, 1, 0)
    draws = (
        functools.partial(sc.plots.pcs, run(problem())),
        functools.partial(sc.plots.timeline, shape, timing),
    )
    for draw in draws:
        axes = Figure().subplots()
        assert draw(ax=axes) is axes
        assert axes.has_data()
        with pytest.raises(TypeError, match="ax must be a matplotlib Axes"):
            draw(ax=Figure())
