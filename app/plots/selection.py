"""How the chance of a correct selection grew, over one run or many."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from simcrew.base.checks import brief, finite, instance
from simcrew.base.errors import InputError, InputTypeError
from simcrew.charts.marks import COLOURS
from simcrew.charts.survey import Survey
from simcrew.optimizers.problem.goals import Goals
from simcrew.optimizers.problem.values import handle
from simcrew.optimizers.statistics.allocation import Array
from simcrew.optimizers.statistics.confidence import Evidence
from simcrew.optimizers.statistics.design import Design
from simcrew.optimizers.statistics.feasibility import qualified
from simcrew.optimizers.statistics.measured import new_design
from simcrew.optimizers.statistics.ranking import leaders, plain_losses
from simcrew.plots.canvas import On, finished, literal, one_panel
from simcrew.results import words
from simcrew.results.result import Result

_POINTS = 40


def pcs(
    results: Result | Iterable[Result] | Mapping[str, Result | Iterable[Result]],
    *,
    best: Mapping[str, Any] | None = None,
    delta: float = 0.0,
    ax: On | None = None,
) -> On:
    """The probability of correct selection against the evaluations made, for one objective.

    Runs are grouped by optimizer, or by the keys of a dict. A curve is its runs' mean estimate
    of the chance that the leader is within `delta` of the best. Given the truly `best` design,
    it is instead the share of the runs that it leads. Bands are two standard errors each way.
    Runs with constraints need `best`, and a run with a prior is refused.
    """
    if finite("delta", delta) < 0 or (delta and best is not None):
        raise InputError(f"delta must be 0 or more, and 0 if `best` is given, not {delta}")
    groups = _groups(results)
    measure = "estimated probability" if best is None else "share"
    axes = one_panel(ax, "evaluations", f"{measure} of correct selection")
    lines = []
    for number, runs in enumerate(groups.values()):
        budgets, values = _curves(runs, best, delta)
        colour, style = COLOURS[number % len(COLOURS)], ("-", "--", ":")[number // len(COLOURS) % 3]
        mean = values.mean(axis=0)
        lines += axes.plot(budgets, mean, style, color=colour, marker="o" * (len(budgets) == 1))
        if len(runs) > 1:
            reach = 2 * values.std(axis=0, ddof=1) / np.sqrt(len(runs))
            band = np.clip([mean - reach, mean + reach], 0, 1)
            axes.fill_between(budgets, band[0], band[1], color=colour, alpha=0.15, linewidth=0)
    axes.set_ylim(top=min(1.005, axes.get_ylim()[1]))
    names = [f"{literal(key)} ({words.counted(len(runs), 'run')})" for key, runs in groups.items()]
    axes.legend(lines, names, loc="lower right", frameon=False)
    return finished(axes, ax)


def _groups(results: Any) -> dict[str, list[Result]]:
    groups: dict[str, list[Result]] = {}
    for key, runs in results.items() if isinstance(results, Mapping) else [(None, results)]:
        for run in runs if isinstance(runs, Iterable) else [runs]:
            if len(instance("each result", run, Result).objectives) > 1:
                raise InputError(f"pcs needs one objective, not {list(run.objectives)}")
            groups.setdefault(run.optimizer if key is None else key, []).append(run)
    if not groups:
        raise InputError("there is nothing to plot: results is empty")
    return groups


def _curves(
    runs: Sequence[Result], best: Mapping[str, Any] | None, delta: float
) -> tuple[Array, Array]:
    """Budgets, and a row of values for each run. A run that has ended keeps its last value."""
    replays = [_Replay(run) for run in runs]
    first, last = max(each.ready for each in replays), max(len(each.rows) for each in replays)
    budgets = np.unique(np.linspace(first, last, _POINTS).round())
    return budgets, np.array([list(each.curve(budgets, best, delta)) for each in replays])


class _Replay:
    """A run's statistics as they stood after any number of its evaluations."""

    def __init__(self, run: Result) -> None:
        self.run, self.rows = run, Survey(run).told
        counts = np.bincount(self.rows + 1, minlength=len(run.estimates) + 1)[1:]
        if counts.sum() < sum(each.n for each in run.estimates):
            raise InputError("pcs cannot replay a run with a prior, whose evaluations it lacks")
        if not len(counts) or counts.min() < 2:
            raise InputError(
                f"pcs needs two replications of every design, which this run of {run.optimizer} "
                "does not have"
            )
        order = np.argsort(self.rows, kind="stable")
        firsts = np.searchsorted(self.rows[order], np.arange(len(counts)))
        self.ready = int(order[firsts + 1].max()) + 1

    def curve(
        self, budgets: Array, best: Mapping[str, Any] | None, delta: float
    ) -> Iterator[float]:
        truth = None if best is None else self._place(best)
        if truth is None and self.run.constraints:
            raise InputError("with constraints, pcs needs the truly best feasible design, as best=")
        for designs in self._stages(budgets):
            able, top = qualified(designs), len(self.run.selected) if truth is None else 1
            picked = leaders(able, plain_losses(able), top)
            if truth is None:
                chance = Evidence.of(designs, picked).doubted_pcs(delta)
                yield np.nan if chance is None else chance
            else:
                yield float(designs[truth] in picked)

    def _place(self, best: object) -> int:
        if not isinstance(best, Mapping):
            raise InputTypeError(f"best must be a design, as a dict, not {brief(best)}")
        handles = [handle(each.x) for each in self.run.estimates]
        if handle(best) not in handles:
            raise InputError(f"best={brief(best)} is not among the designs with an estimate")
        return handles.index(handle(best))

    def _stages(self, budgets: Array) -> Iterator[list[Design]]:
        run = self.run
        goals = Goals(run.targets or run.objectives, run.constraints)
        designs = [new_design(at, (), each.x, goals) for at, each in enumerate(run.estimates)]
        for start, end in itertools.pairwise([0, *budgets.astype(int)]):
            for row, each in zip(self.rows[start:end], run.evaluations[start:end], strict=True):
                if row >= 0 and goals.plain:
                    designs[row]._take(each.values)
                elif row >= 0:
                    designs[row]._take(tuple(map(each.outputs.__getitem__, goals.names)))
            yield designs
