"""What a run gives back."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from simcrew.actors.architecture import Architecture
from simcrew.actors.metrics import Metrics
from simcrew.actors.timing import Timing
from simcrew.base.checks import one_of
from simcrew.base.errors import InputError
from simcrew.base.intervals import student
from simcrew.optimizers.search import Design
from simcrew.study import records


@dataclass(frozen=True, slots=True)
class Evaluation:
    """One replication of design `x`, counted from 0.

    `values` has a number for each objective. For a failure it is empty, and `error` says why.
    `fidelity` is "low" for a run of the problem's low-fidelity model.
    Evaluations that differ only in their `worker` are equal.
    """

    x: dict[str, Any]
    replication: int
    values: tuple[float, ...]
    worker: int = field(compare=False)
    error: str | None = None
    fidelity: str = "high"


class Lent(dict[str, Any]):
    """A design's variables, shared by its evaluations. Each takes a copy when it is first read."""


def _copying(slot: Any) -> property:
    def read(evaluation: Evaluation) -> Any:
        x = slot.__get__(evaluation)
        if type(x) is Lent:
            slot.__set__(evaluation, x := dict(x))
        return x

    return property(read, slot.__set__)


# A dict for each evaluation would be half of a long run's memory, and most are never looked at.
setattr(Evaluation, "x", _copying(vars(Evaluation)["x"]))  # noqa: B010


@dataclass(frozen=True, slots=True)
class Estimate:
    """Design `x` after `n` successful replications, by objective and in the user's sign.

    A standard error is infinite until there are two replications. `failures` counts those of
    its replications that gave no value.
    """

    x: dict[str, Any]
    n: int
    means: dict[str, float]
    stderrs: dict[str, float]
    failures: int = 0

    @property
    def mean(self) -> float:
        return self.means[self._only()]

    @property
    def stderr(self) -> float:
        return self.stderrs[self._only()]

    def interval(self, objective: str | None = None, *, level: float = 0.95) -> tuple[float, float]:
        """A Student-t interval for this design's true mean. It does not allow for selection."""
        name = self._only() if objective is None else one_of("objective", objective, self.means)
        return student(self.means[name], self.stderrs[name], self.n, level)

    def _only(self) -> str:
        if len(self.means) > 1:
            raise InputError(f"there are several objectives; pick one of {list(self.means)}")
        return next(iter(self.means))


def estimates_of(designs: Iterable[Design], objectives: Mapping[str, str]) -> list[Estimate]:
    return [
        Estimate(
            design.x.copy(),
            design.n,
            failures=design.failures,
            means={
                name: (mean if way == "min" else -mean) + 0.0  # Never -0.0.
                for (name, way), mean in zip(objectives.items(), design.losses, strict=True)
            },
            stderrs={
                name: math.sqrt(variance / design.n)
                for name, variance in zip(objectives, design.variances, strict=True)
            },
        )
        for design in designs
    ]


def places(
    selected: list[Estimate], objectives: Mapping[str, str]
) -> tuple[Estimate | None, list[Estimate]]:
    """A result's `best` and `pareto`."""
    if len(objectives) > 1:
        return None, selected.copy()
    return (selected[0] if selected else None), selected[:1]


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """The outcome of a run.

    - `best`: the winner. None with several objectives, or if nothing was evaluated.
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
    - `seed`, `crn`, `architecture`, `optimizer` (its name): what the run used.
    """

    best: Estimate | None
    pareto: list[Estimate]
    selected: list[Estimate]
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
    optimizer: str
    mode: str
    architecture: Architecture
    seed: int
    crn: bool
    stop_reason: str
    notes: list[str]

    def records(self, of: str = "evaluations") -> list[dict[str, Any]]:
        """Flat rows for `pandas.DataFrame`: of the "evaluations", failed ones too, or "estimates".

        There is a column for each variable and objective. One whose name is taken gets "x." or
        "y." in front.
        """
        if one_of("kind of records", of, ("evaluations", "estimates")) == "estimates":
            return records.of_estimates(self)
        return records.of_evaluations(self)

    def __repr__(self) -> str:
        answer = f"best={self.best}" if self.best else f"{len(self.pareto)} designs in pareto"
        return (
            f"Result({answer}, {len(self.evaluations)} evaluations, {len(self.failures)} "
            f"failures, seed={self.seed}, stop_reason={self.stop_reason!r})"
        )
