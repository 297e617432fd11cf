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
from simcrew.optimizers.statistics.beliefs import moments_of
from simcrew.optimizers.statistics.design import Design
from simcrew.optimizers.statistics.feasibility import chances_of, is_constrained
from simcrew.optimizers.statistics.jumps import Jump, Jumps
from simcrew.optimizers.statistics.limits import is_share
from simcrew.optimizers.statistics.luck import Luck
from simcrew.optimizers.statistics.measured import Measured

Spread = tuple[float, int]  # A standard error, and the replications behind it.
Moments = tuple[int, float, float, float]  # A count, a mean, and sums of squares and of cubes.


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
    _jumps: dict[str, Jump] | None = field(default=None, compare=False, repr=False)

    @property
    def mean(self) -> float:
        return self.means[self._only()]

    @property
    def stderr(self) -> float:
        return self.stderrs[self._only()]

    def interval(self, objective: str | None = None, *, level: float = 0.95) -> tuple[float, float]:
        """An interval for the true mean of an objective, or of any other output.

        For a selected design's objectives and limited outputs it allows for the choice and for
        skew, and so is lopsided. An output that is 0 or 1 has Clopper and Pearson's. One that has
        seldom or never varied here allows for its jumps at other designs. Any other is Student's.
        """
        name = self._only() if objective is None else objective
        mean, stderr, count = self._figures(name)
        low, high = student(mean, stderr, count, level)
        if name in self._luck:
            sign, luck = self._luck[name]
            better, worse = luck.reaches(level)
            low, high = sorted(mean + sign * each for each in (-better, worse))
        if jump := self._jump(name):
            if jump.is_exact and name not in self._luck:
                low = high = mean
            down, up = jump.reaches(level)
            low = max(jump.floor, min(low, mean - down))
            high = min(jump.ceiling, max(high, mean + up))
        return (max(0.0, low) if name == MISS and name not in self.outputs else low), high

    def _jump(self, name: str) -> Jump | None:
        return self._jumps.get(name) if self._jumps else None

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
    chances = hopes = np.ones(len(designs))
    if is_constrained(designs):
        chances, lone = chances_of(designs).prod(axis=1), np.array([each.n < 2 for each in designs])
        chances[lone & (chances > 0) & (chances < 1)] = math.nan
        hopes = chances_of(designs, hopeful=True).min(axis=1)
    estimates, repeated = [], defaultdict[str, dict[int, Moments]](dict)
    for row, design in enumerate(designs):
        others = list(_others(design._rows, labelling)) if design._rows and labelling else []
        estimates.append(_estimate(design, float(chances[row]), float(hopes[row]), others))
        for name, moments in others:
            if moments[0] > 1:
                repeated[name][row] = moments
    for name, rows, jumps in _jumps(designs, repeated):
        for at in np.flatnonzero(jumps.steps).tolist():
            estimate = estimates[rows[at]]
            object.__setattr__(estimate, "_jumps", {**(estimate._jumps or {}), name: jumps.at(at)})
    return estimates


def _jumps(
    designs: Sequence[Design], others: dict[str, dict[int, Moments]]
) -> Iterator[tuple[str, Sequence[int], Jumps]]:
    """For each output: its name, the places of the designs that have it, and their jumps."""
    if not any(design.n > 1 for design in designs):
        return
    goals, every = designs[0]._goals, range(len(designs))
    for name, jumps in zip(goals.objectives, Jumps.of(designs), strict=True):
        yield name, every, jumps
    if not goals.plain:
        counts, moments = moments_of(designs)
        for place, name in enumerate(goals.names):
            if name not in goals.objectives:
                means, squares, cubes = moments[:, place].T
                suspect = any(is_share(each, means) for at, each in goals.limits if at == place)
                yield name, every, Jumps(counts, means, squares, cubes, suspect=suspect)
    for name, found in others.items():
        yield name, list(found), Jumps(*np.array(list(found.values())).T)


def _estimate(
    design: Design, chance: float, hope: float, others: Sequence[tuple[str, Moments]]
) -> Estimate:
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
    for name, (count, mean, squares, _) in others:
        outputs[name], spreads[name] = mean, _spread(squares, count)
    x = design.x.copy()
    return Estimate(x, n, means, stderrs, design.failures, outputs, chance, spreads, {}, hope)


def _others(rows: list[Row], labelling: Labelling) -> Iterator[tuple[str, Moments]]:
    at = len(labelling.names)
    if len(rows) == 1:  # Most designs of a search, for which NumPy would be slow.
        pairs = zip(labelling.others[rows[0][at]], rows[0][at + 1 :], strict=True)
        yield from ((name, (1, value, 0.0, 0.0)) for name, value in pairs)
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
            steps -= shift
            squares = steps * steps
            sums = float(squares.sum()), float(squares @ steps)
            yield name, (len(values), float(values[0]) + shift, *sums)


def _spread(squares: float, n: int) -> Spread:
    return math.sqrt(squares / (n - 1) / n) if n > 1 else math.inf, n
