"""How a selection is shown: its plots and its summary."""

import io
import math
import pickle

import numpy as np
import pytest
from rich.console import Console

import simcrew as sc
from simcrew.dashboard.printout import Printout
from simcrew.plots import estimates, pcs
from simcrew.summary.of_result import summarize
from simcrew.testing import timed_run
from support import bowl, problem

SPREAD = sc.models.problem("monotone", sd=4, power=0)


def emulated(of=SPREAD, optimizer="ocba", budget=300, seed=1):
    return sc.run(of, optimizer, budget=budget, mode="emulate", workers=2, seed=seed)


def summary(result):
    console = Console(file=io.StringIO(), width=200)
    console.print(Printout(summarize(result)))
    return console.file.getvalue()


def test_the_plot_of_estimates_shows_intervals_and_replications_best_first():
    result = emulated(problem(lambda x, rng: -bowl(x, rng), objectives={"profit": "max"}))
    left, right = estimates(result, most=4).axes
    shown = sorted(result.estimates, key=lambda each: -each.mean)[:4]
    assert [text.get_text() for text in left.get_yticklabels()] == [f"i={e.x['i']}" for e in shown]
    bars = [bar for line in left.lines for bar in line.get_xdata().reshape(-1, 3)[:, :2].tolist()]
    assert bars == [list(each.interval()) for each in shown]
    assert [bar.get_width() for bar in right.patches] == [each.n for each in shown]


def test_names_stay_text_and_one_replication_is_drawn():
    designs = [{"$x^$": name} for name in (r"$\frac$", "\x1b[2J", "_" * 500)]
    odd = sc.Problem(lambda x, rng: (1, 2), designs=designs, objectives={"$_$": "min", "b": "max"})
    figure = estimates(emulated(odd, "equal", 3))
    figure.savefig(io.BytesIO())
    texts = [each.get_text().strip() for each in figure.axes[0].get_yticklabels()]
    assert texts[:3] == [r"\$x^\$", r"\$\frac\$", r"\x1b[2J"]
    figure = pcs({r"_$\frac$": emulated()})
    figure.savefig(io.BytesIO())
    assert figure.axes[0].get_legend().texts[0].get_text() == r"_\$\frac\$ (1 run)"


@pytest.mark.parametrize("optimizer", ["ocba", "ocba-m"])
def test_the_estimated_curve_ends_at_the_results_own_estimate(optimizer):
    flaky = problem(lambda x, rng: None if x["i"] == 0 else rng.normal(x["i"], 5))
    result = emulated(flaky, optimizer)
    (line,) = pcs(result).axes[0].lines
    assert line.get_xydata()[-1] == pytest.approx([len(result.evaluations), result.pcs], abs=1e-4)


def test_given_the_best_design_the_curve_is_the_share_of_runs_that_it_leads():
    results = [
        emulated(optimizer=name, seed=seed) for name in ("ocba", "equal") for seed in range(20)
    ]
    lines = pcs(results, best={"i": 1}).axes[0].lines
    for line, runs in zip(lines, (results[:20], results[20:]), strict=True):
        assert line.get_xdata()[0] == 20
        assert line.get_ydata()[-1] == np.mean([run.best.x == {"i": 1} for run in runs])


def test_what_cannot_be_plotted_is_refused():
    result = emulated()
    for draw, complaint in (
        (lambda: estimates(result, "valeu"), "did you mean 'value'"),
        (lambda: estimates("result"), "must be a simcrew.Result"),
        (lambda: pcs([]), "nothing to plot"),
        (lambda: pcs(result, best={"i": 99}), "not among the designs"),
        (lambda: pcs(emulated(optimizer="equal", budget=15)), "two replications of every design"),
    ):
        with pytest.raises(sc.SimcrewError, match=complaint):
            draw()


def test_the_summary_tells_an_estimate_from_a_guarantee():
    result = emulated()
    text = summary(result)
    assert f"Estimated chance of being right: {result.pcs:.1%}" in text
    assert (
        f"\n{len(result.confidence_set) - 1} other designs cannot be told from the winner" in text
    )
    assert "uarantee" not in text
    rinott = sc.optimizer("rinott", delta=2)
    text = summary(emulated(optimizer=rinott, budget=None))
    assert "Guarantee: With probability" in text
    assert "Estimated chance of being within 2 of the best" in text
    assert "No guarantee holds" in summary(emulated(optimizer=rinott))
    assert "The best 3 designs" in summary(emulated(optimizer="ocba-m"))


def test_evaluations_that_share_a_design_still_own_their_variables():
    first, second = emulated(problem(k=1), "equal", 2).evaluations
    assert pickle.loads(pickle.dumps(first)) == first
    first.x["note"] = 1
    assert (first.x, second.x, type(second.x)) == ({"i": 0, "note": 1}, {"i": 0}, dict)


def test_a_timed_run_takes_the_time_that_its_results_dictate():
    result = timed_run(problem(), "equal", lambda x, v: x["i"] + abs(v[0]), budget=60, workers=1)
    spans = [each.x["i"] + abs(each.values[0]) for each in result.evaluations]
    assert result.metrics.elapsed == pytest.approx(sum(spans))
    with pytest.raises(sc.InputError, match=r"seconds\(x, values\) must be a finite number"):
        timed_run(problem(), "equal", lambda x, values: math.nan, budget=60)
    with pytest.raises(sc.InputError, match="unknown timed_run option 'mode'"):
        timed_run(problem(), "equal", lambda x, values: 1, budget=60, mode="execute")
