"""A run's `prior`, as evaluations that its search can take in."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from simcrew.base.checks import brief
from simcrew.base.errors import InputError, SimcrewError
from simcrew.evaluation.verdicts import label_for
from simcrew.optimizers.contract.head_start import Known
from simcrew.optimizers.problem.domains import Point
from simcrew.optimizers.problem.problem import Problem
from simcrew.optimizers.statistics.allocation import Array
from simcrew.results import words
from simcrew.results.estimates import Evaluation, lent_x
from simcrew.results.result import Result
from simcrew.study.settings import Settings

OF_THE_PRIOR = "The prior's "  # How the note begins that doubts it.

_CHANCE = 1e-4  # Of crying wolf over a prior.
_COMPARED = 20_000


class Adopted(NamedTuple):
    """One of this run's own evaluations, made under another release."""

    known: Known
    worker: int
    error: str | None


@dataclasses.dataclass(frozen=True)
class HeadStart:
    """`left_out` of the prior's evaluations were of designs that this problem does not allow.

    Its failures come after all its successes.
    """

    problem: Problem
    prior: Sequence[Known] = ()
    left_out: int = 0
    adopted: Sequence[Adopted] = ()

    @classmethod
    def of(cls, settings: Settings) -> Self:
        problem, prior = settings.problem, settings.prior
        if not isinstance(prior, Result):
            return cls(problem)
        known, points = [], _Points(problem)
        for each in prior.evaluations:
            if (point := points.of(each)) is not None:
                known.append(Known(point, each.replication, _renamed(each, problem)))
        if prior.evaluations and not known:
            raise InputError(f"none of the prior's designs suits this problem: {points.refusal}")
        left_out = len(prior.evaluations) - len(known)
        for each in prior.failures if known else ():
            if (point := points.of(each)) is not None:
                known.append(Known(point, each.replication, None))
        return cls(problem, known, left_out)

    def account(self) -> Iterator[str]:
        if self.prior:
            worked = [each.point for each in self.prior if each.outputs is not None]
            count, points = words.counted(len(worked), "prior evaluation"), set(worked)
            if failures := sum(each.point in points for each in self.prior) - len(worked):
                count += f" and {words.counted(failures, 'failure')}"
            outside = f"; {self.left_out:,} outside this problem do not" if self.left_out else ""
            yield f"The estimates count {count}{outside}."

    def doubts(self, evaluations: Sequence[Evaluation]) -> Iterator[str]:
        """Where a design has both, its new results should look like its prior ones."""
        if not self.prior:
            return
        names, points = self.problem._goals.names, _Points(self.problem)
        old, new = (defaultdict[Point | None, list[list[float]]](list) for _ in range(2))
        for known in self.prior:
            if known.outputs is not None:
                old[known.point].append([known.outputs[name] for name in names])
        for each in evaluations[:_COMPARED]:
            if (point := points.of(each)) in old:
                outputs = each.outputs
                new[point].append([outputs[name] for name in names])
        pairs: list[tuple[Array, Array]] = [
            (np.array(old[point]), np.array(rows)) for point, rows in new.items()
        ]
        if pairs and (differing := [n for at, n in enumerate(names) if _differ(pairs, at)]):
            yield (
                f"{OF_THE_PRIOR}{', '.join(differing)} and this run's differ at the same designs, "
                "so it seems to be of another model. It counts in the estimates; leave it out, and "
                "give its best designs as start."
            )


class _Points:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._found: dict[int, Point | None] = {}
        self.refusal = "none is feasible"

    def of(self, evaluation: Evaluation) -> Point | None:
        x, problem = lent_x(evaluation), self._problem
        if id(x) not in self._found:
            self._found[id(x)] = None
            try:
                point = problem._domain.encode(x)
            except SimcrewError as error:
                self.refusal = str(error)
            else:
                if problem.feasible is None or problem.feasible(problem._domain.decode(point)):
                    self._found[id(x)] = point
        return self._found[id(x)]


def _renamed(evaluation: Evaluation, problem: Problem) -> dict[str, float]:
    """Its outputs, under this problem's names for them."""
    outputs = evaluation.outputs
    for name in problem._goals.names:
        try:
            label = label_for(name, outputs)
        except ValueError as error:
            raise InputError(f"in the prior, {error}") from None
        if label is None:
            raise InputError(f"the prior has no output {name!r}, only {brief(list(outputs))}")
        if label != name:
            outputs = {name if key == label else key: value for key, value in outputs.items()}
    return outputs


def _differ(pairs: Sequence[tuple[Array, Array]], column: int) -> bool:
    """By ranks within each design, as in van Elteren's test, which no heavy tail can fool."""
    from scipy.stats import norm, rankdata

    score = variance = 0.0
    constant = []
    for old, new in pairs:
        before, after = old[:, column], new[:, column]
        if min(len(before), len(after)) > 1:
            constant.append(None if np.ptp(before) or np.ptp(after) else before[0] == after[0])
        count = len(before) + len(after)
        ranks = rankdata(np.concatenate([before, after])) / (count + 1) - 0.5
        score += ranks[: len(before)].sum()
        variance += len(before) * len(after) / (count - 1) * ranks.var()
    if len(constant) > 2 and set(constant) == {False}:  # There is no noise, and they differ.
        return True
    return bool(variance and abs(score) / math.sqrt(variance) > norm.isf(_CHANCE / 2))
