"""What a run gives back."""

import logging
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from simcrew.actors.system.architecture import Architecture
from simcrew.actors.system.metrics import Metrics
from simcrew.actors.timing.timing import Timing
from simcrew.base.checks import one_of
from simcrew.base.errors import InputError, SimcrewError
from simcrew.base.shown import Shown
from simcrew.optimizers.problem.goals import Constraints, Target
from simcrew.results import rows
from simcrew.results.estimates import Estimate, Evaluation
from simcrew.results.retunings import Retuning

if TYPE_CHECKING:
    import pandas

    from simcrew.results.importance.shares import Shares


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Shown):
    """The outcome of a run.

    - `best`: the winner. None with several objectives, or if nothing was evaluated, or if no
      design has shown that it meets the `constraints`; `nearest` is then the closest.
    - `start`: the first of the designs that the run was given to start from.
    - `pareto`: the designs that none beats on every objective; with one, just the winner.
    - `selected`: all that the optimizer picked: the winner, the best few, or the Pareto set.
    - `pcs`: an estimate, not a guarantee, of the probability that `selected` is right to
      within `delta`, the optimizer's option. None unless the optimizer compares every design,
      and each has two replications.
    - `confidence_set`: the designs that the data do not rule out at 95%, best first. Empty
      unless the optimizer compares every design.
    - `guarantee`: what `rinott`, `kn` or `gsp` has proved, as a sentence. None if nothing is.
    - `estimates`: every design that has a value and was not dropped.
    - `evaluations`, `failures`: the replications that did and did not succeed, in the order told.
    - `low_evaluations`: the runs of the low-fidelity model, failed ones too. They are in no
      estimate. `rank_correlation`: Spearman's, between the fidelities, over the designs that had
      both; None if there were fewer than three.
    - `untold`: evaluations that had finished ahead of their turn when an ordered run was cut
      short. They are in no estimate, since that would favour quick replications.
    - `dropped`: the designs given up on because they kept failing.
    - `timing`: as measured, ready for `emulate` and `design`. None if the run was emulated.
    - `notes`: what the run chose for itself, and why.
    - `stop_reason`: "budget", "time_limit", "optimizer" (it asked for nothing more), "stopped",
      "interrupted" or "error". From `load`, also "running", or "unfinished" after a crash.
    - `objectives`, `constraints`, `targets`: as the problem has them. `space`: as a study file
      has it; None for a list of designs.
    - `seed`, `crn`, `architecture`, `optimizer` (its name): what the run used.
    - `retunings`: each change that an adaptive run made. `architecture` is then the last.
    """

    best: Estimate | None
    pareto: list[Estimate]
    selected: list[Estimate]
    nearest: Estimate | None = None
    start: Estimate | None = None
    pcs: float | None = None
    delta: float = 0.0
    confidence_set: list[Estimate] = field(default_factory=list)
    guarantee: str | None = None
    estimates: list[Estimate]
    evaluations: list[Evaluation]
    failures: list[Evaluation]
    low_evaluations: list[Evaluation] = field(default_factory=list)
    rank_correlation: float | None = None
    untold: list[Evaluation]
    dropped: list[dict[str, Any]]
    metrics: Metrics
    timing: Timing | None
    objectives: dict[str, str]
    constraints: Constraints = field(default_factory=dict)
    targets: dict[str, Target] = field(default_factory=dict)
    optimizer: str
    mode: str
    architecture: Architecture
    retunings: list[Retuning] = field(default_factory=list)
    seed: int
    crn: bool
    stop_reason: str
    notes: list[str]
    space: dict[str, Any] | None = field(default=None, compare=False)

    def records(self, of: str = "evaluations") -> list[dict[str, Any]]:
        """Flat rows for `pandas.DataFrame`: of the "evaluations", failed ones too, or "estimates".

        There is a column for each variable, objective and other output. One whose name is taken
        gets "x." or "y." in front.
        """
        if one_of("kind of records", of, ("evaluations", "estimates")) == "estimates":
            constrained = bool(self.constraints)
            return rows.of_estimates(self.estimates, self.selected, self.objectives, constrained)
        evaluations = [*self.evaluations, *self.failures, *self.low_evaluations]
        return rows.of_evaluations(evaluations, self.objectives)

    def to_frame(self, of: str = "evaluations") -> "pandas.DataFrame":
        """The `records`, as a table of pandas, which must be installed."""
        try:
            import pandas
        except ImportError as error:
            raise SimcrewError("to_frame needs `pip install pandas`; records does not") from error
        return pandas.DataFrame(self.records(of))

    def importance(self, output: str | None = None) -> dict[str, float]:
        """Each variable's share of the variation in an output's mean, the largest first.

        The output is by default the one objective. The shares are Shapley effects over the whole
        space, by a model fitted to the designs: they sum to 1, and variables that act together
        split that part evenly. If the designs cannot give an answer, an `InputError` says why.
        """
        found = self._shares(output)
        for text in found.cautions:
            logging.getLogger("simcrew").warning("%s", text)
        return found.shares

    def _shares(self, output: str | None) -> "Shares":
        from simcrew.results.importance.shares import importance

        if output is None and len(self.objectives) > 1:
            raise InputError(f"there are several objectives; pick one of {list(self.objectives)}")
        output = next(iter(self.objectives)) if output is None else output
        if not (isinstance(output, str) and output in self.objectives):
            outputs = (name for each in self.estimates for name in each.outputs)
            one_of("output", output, self.objectives | dict.fromkeys(outputs))
        return importance(self.estimates, output, self.space, self.evaluations if self.crn else [])

    def __repr__(self) -> str:
        answer = f"best={self.best}" if self.best else f"{len(self.pareto)} designs in pareto"
        answer = f"best=None, nearest={self.nearest}" if self.nearest else answer
        return (
            f"Result({answer}, {len(self.evaluations)} evaluations, {len(self.failures)} "
            f"failures, seed={self.seed}, stop_reason={self.stop_reason!r})"
        )
