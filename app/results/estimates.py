"""One replication of a design, and what all of its replications come to."""

import math
import struct
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import starmap
from typing import Any

import numpy as np
from msgspec import Struct

from simcrew.base.checks import one_of
from simcrew.base.errors import InputError
from simcrew.base.intervals import student
from simcrew.base.shown import Shown
from simcrew.optimizers.problem.goals import MISS
from simcrew.optimizers.problem.rows import Labelling, Row
from simcrew.optimizers.statistics.design import Design
from simcrew.optimizers.statistics.feasibility import chances_of, is_constrained
from simcrew.optimizers.statistics.luck import Luck
from simcrew.optimizers.statistics.measured import Measured

Spread = tuple[float, int]  # A standard error, and the replications behind it.


@dataclass(frozen=True, slots=True)
class Evaluation:
    """One replication of design `x`, counted from 0.

    `values` has a number for each objective, and `outputs` every named number that the model
    returned. For a failure both are empty, and `error` says why. `fidelity` is "low" for a run
    of the problem's low-fidelity model. Equality ignores `worker` and `outputs`.
    """

    x: dict[str, Any]
    replication: int
    values: tuple[float, ...]
    worker: int = field(compare=False)
    error: str | None = None
    fidelity: str = "high"
    outputs: dict[str, float] = field(default_factory=dict, compare=False, repr=False)


class Lent(dict[str, Any]):
    """A design's variables, shared by its evaluations. Each takes a copy when it is first read."""


class _Unnamed(Struct, gc=False):
    labelling: Labelling
    row: Row


_slots = vars(Evaluation).copy()
lent_x = _slots["x"].__get__  # Without taking a copy.
_set_x, _set_outputs = _slots["x"].__set__, _slots["outputs"].__set__
_Unfrozen = type("_Unfrozen", (), {"__slots__": Evaluation.__slots__})


def success(
    x: Lent, replication: int, values: Row, worker: int, row: Row, labelling: Labelling
) -> Evaluation:
    """It takes a fifth of the time of the frozen class's `__init__`, and names no output yet."""
    evaluation: Any = _Unfrozen()
    evaluation.x = x
    evaluation.replication = replication
    evaluation.values = values
    evaluation.worker = worker
    evaluation.error = None
    evaluation.fidelity = "high"
    evaluation.outputs = labelling if row is values else _Unnamed(labelling, row)
    evaluation.__class__ = Evaluation
    return evaluation  # type: ignore[no-any-return]


def _x(evaluation: Evaluation) -> Any:
    x = lent_x(evaluation)
    if type(x) is Lent:
        _set_x(evaluation, x := dict(x))
    return x


def _outputs(evaluation: Evaluation) -> Any:
    held = _slots["outputs"].__get__(evaluation)
    if type(held) is Labelling:
        return held.named(evaluation.values)
    return held.labelling.named(held.row) if type(held) is _Unnamed else held


# Dicts for each evaluation would be most of a long run's memory, and few are ever looked at.
setattr(Evaluation, "x", property(_x, _set_x))  # noqa: B010
setattr(Evaluation, "outputs", property(_outputs, _set_outputs))  # noqa: B010


@dataclass(frozen=True, slots=True)
class Estimate(Shown):
    """Design `x` after `n` successful replications, in the user's sign.

    - `means`, `stderrs`: by objective. A standard error is infinite until there are two
      replications. `failures` counts the replications that gave no value.
    - `outputs`: the mean of every named number, over the replications that gave it.
    - `feasibility`: the chance that all the problem's constraints hold; 1 if it has none. It is NaN
      where one replication, which shows no noise, is all there is to judge by.
    """

    x: dict[str, Any]
    n: int
    means: dict[str, float]
    stderrs: dict[str, float]
    failures: int = 0
    outputs: dict[str, float] = field(default_factory=dict, compare=False, repr=False)
    feasibility: float = field(default=1.0, compare=False, repr=False)
    _spreads: dict[str, Spread] = field(default_factory=dict, compare=False, repr=False)
    _luck: dict[str, tuple[float, Luck]] = field(default_factory=dict, compare=False, repr=False)
    # The level at which no limit can be shown to be broken. A low `feasibility` does not show that.
    _hope: float = field(default=1.0, compare=False, repr=False)

    @property
    def mean(self) -> float:
        return self.means[self._only()]

    @property
    def stderr(self) -> float:
        return self.stderrs[self._only()]

    def interval(self, objective: str | None = None, *, level: float = 0.95) -> tuple[float, float]:
        """An interval for the true mean of an objective, or of any other output.

        For a selected design's objectives it allows for the choice and for skew, and so is
        lopsided. Any other is Student's.
        """
        name = self._only() if objective is None else objective
        low, high = student(*self._figures(name), level)
        if name in self._luck:
            sign, luck = self._luck[name]
            better, worse = luck.reaches(level)
            low, high = sorted(self.means[name] + sign * each for each in (-better, worse))
        return (max(0.0, low) if name == MISS and name not in self.outputs else low), high

    def _figures(self, name: str) -> tuple[float, float, int]:
        """The mean, its standard error, and the replications behind it."""
        if not (isinstance(name, str) and (name in self.means or name in self.outputs)):
            one_of("objective", name, self.means | self.outputs)
        if name in self.means:
            return self.means[name], self.stderrs[name], self.n
        return self.outputs[name], *self._spreads.get(name, (math.inf, 1))

    def _only(self) -> str:
        if len(self.means) > 1:
            raise InputError(f"there are several objectives; pick one of {list(self.means)}")
        return next(iter(self.means))


def estimates_of(designs: Sequence[Design], labelling: Labelling | None = None) -> list[Estimate]:
    """Without a `labelling`, of only the outputs that the goals name."""
    if not is_constrained(designs):
        return [_estimate(design, 1.0, 1.0, labelling) for design in designs]
    chances, lone = chances_of(designs).prod(axis=1), np.array([each.n < 2 for each in designs])
    chances[lone & (chances > 0) & (chances < 1)] = math.nan
    hopes = chances_of(designs, hopeful=True).min(axis=1)
    rows = zip(designs, chances.tolist(), hopes.tolist(), strict=True)
    return [_estimate(*row, labelling) for row in rows]


def _estimate(design: Design, chance: float, hope: float, labelling: Labelling | None) -> Estimate:
    goals, n = design._goals, design.n
    means, stderrs = {}, {}
    columns = goals.objectives, goals.signs, design.losses, design.variances
    for name, sign, loss, variance in zip(*columns, strict=True):
        means[name], stderrs[name] = sign * loss + 0.0, math.sqrt(variance / n)  # Never -0.0.
    outputs, spreads = means.copy(), {}
    if isinstance(design, Measured):
        outputs = design.outputs
        for name, (_, squares, _) in zip(goals.names, design.moments, strict=True):
            spreads[name] = _spread(squares, n)
    if design._rows and labelling is not None:
        for name, mean, spread in _others(design._rows, labelling):
            outputs[name], spreads[name] = mean, spread
    x = design.x.copy()
    return Estimate(x, n, means, stderrs, design.failures, outputs, chance, spreads, {}, hope)


def _others(rows: list[Row], labelling: Labelling) -> Iterator[tuple[str, float, Spread]]:
    at = len(labelling.names)
    if len(rows) == 1:  # Most designs of a search, for which NumPy would be slow.
        pairs = zip(labelling.others[rows[0][at]], rows[0][at + 1 :], strict=True)
        yield from ((name, value, (math.inf, 1)) for name, value in pairs)
        return
    by_mark, columns = defaultdict(list), defaultdict(list)
    for row in rows:
        by_mark[row[at]].append(row)
    for mark, group in by_mark.items():
        pack = struct.Struct(f"{len(group[0])}d").pack  # Five times as quick as `np.array`.
        table = np.frombuffer(b"".join(starmap(pack, group))).reshape(len(group), -1)
        for name, column in zip(labelling.others[mark], table.T[at + 1 :], strict=True):
            columns[name].append(column)
    with np.errstate(all="ignore"):
        for name, parts in columns.items():
            values = np.concatenate(parts)
            steps = values - values[0]  # So that a constant's mean is exact.
            shift = float(steps.mean())
            squares = float(((steps - shift) ** 2).sum())
            yield name, float(values[0]) + shift, _spread(squares, len(values))


def _spread(squares: float, n: int) -> Spread:
    return math.sqrt(squares / (n - 1) / n) if n > 1 else math.inf, n
