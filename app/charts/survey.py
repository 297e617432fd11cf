"""What the charts of one result share: its designs as arrays, and the standing of each."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simcrew.base.checks import brief, instance, one_of
from simcrew.base.errors import InputError, InputTypeError
from simcrew.charts import scales
from simcrew.charts.marks import BLUE, GREEN, ORANGE, PURPLE, RED, SLATE, Look, Rule, shortened
from simcrew.optimizers.problem.goals import MISS
from simcrew.optimizers.problem.values import handle
from simcrew.optimizers.statistics.allocation import Array
from simcrew.results import words
from simcrew.results.estimates import Estimate, lent_x
from simcrew.results.result import Result
from simcrew.results.standings import DOUBTED, limits
from simcrew.summary.of_result import Reading

Places = NDArray[np.intp]  # Among a result's estimates.
Flags = NDArray[np.bool_]
Names = str | Sequence[str] | None

# A design's standing, in the order to draw them.
SINGLE, OTHER, BEYOND, UNSURE, RIVAL, START, SELECTED, NEAREST, WINNER = range(9)
_LOOKS = (
    Look("one replication", SLATE, "ring", 5, 0.6),
    Look("others", SLATE, "circle", 5, 0.8),
    Look(DOUBTED, ORANGE, "cross", 5, 0.8),
    Look("within the limits, but not surely", SLATE, "ring", 5, 0.8),
    Look("not ruled out", BLUE, "circle", 5),
    Look("start", PURPLE, "square", 8),
    Look("selected", GREEN, "circle", 7),
    Look("nearest to feasible", RED, "diamond", 9),
    Look("winner", GREEN, "star", 14),
)
_HOVERED = 12  # Variables.


class Survey:
    """Arrays have an entry for each of the result's estimates."""

    def __init__(self, result: Result, reading: Reading | None = None) -> None:
        self.result, self.estimates = instance("result", result, Result), result.estimates
        if not self.estimates:
            failed = f"; {words.counted(len(result.failures), 'evaluation')} failed"
            cause = "no design has an estimate" + failed * bool(result.failures)
            raise InputError(f"there is nothing to plot: {cause}")
        self._means: dict[str, Array] = {}
        self._reading = reading

    @cached_property
    def reading(self) -> Reading:
        return self._reading or Reading(self.result)

    @cached_property
    def outputs(self) -> list[str]:
        """The objectives first."""
        named = itertools.chain.from_iterable(each.outputs for each in self.estimates)
        return list(dict.fromkeys(itertools.chain(self.result.objectives, named)))

    @cached_property
    def variables(self) -> dict[str, scales.Variable]:
        xs = [each.x for each in self.estimates] + list(map(lent_x, self.result.failures))
        return scales.variables_of(self.result.space, xs + self.result.dropped)

    @cached_property
    def permutations(self) -> list[str]:
        return [name for name, data in (self.result.space or {}).items() if "permutation" in data]

    @cached_property
    def counts(self) -> Places:
        return np.array([each.n for each in self.estimates])

    @property
    def is_exact(self) -> bool:
        return self.reading.rivals.is_exact

    @cached_property
    def doubted(self) -> Flags:
        if not self.result.constraints:
            return np.zeros(len(self.estimates), dtype=bool)
        return np.array(list(map(self.reading.standings.doubts, self.estimates)))

    @cached_property
    def roles(self) -> Places:
        result = self.result
        roles = np.where((self.counts > 1) | self.is_exact, OTHER, SINGLE)
        roles[self.find(self.reading.rivals.close)] = RIVAL
        roles[self.doubted] = UNSURE
        for name in result.constraints:
            for each in limits(result.constraints, name):
                roles[self.doubted & (each._excess(self.means(name)) > 0)] = BEYOND
        roles[self.find([result.start])] = START
        roles[self.find(result.selected)] = SELECTED
        roles[self.find([result.nearest])] = NEAREST
        roles[self.find([result.best])] = WINNER
        return roles

    @cached_property
    def told(self) -> Places:
        """For each evaluation, its design's place; -1 if that was dropped."""
        xs = list(map(lent_x, self.result.evaluations))
        distinct = {id(x): x for x in xs}  # Most are shared, and need looking up only once.
        keys = _keys(
            [*(each.x for each in self.estimates), *distinct.values()], len(self.estimates)
        )
        known = dict(zip(keys, range(len(self.estimates)), strict=False))
        pairs = zip(distinct, keys[len(self.estimates) :], strict=True)
        found = {address: known.get(key, -1) for address, key in pairs}
        return np.array([found[id(x)] for x in xs], dtype=np.intp)

    @cached_property
    def _places(self) -> dict[int, int]:
        return {id(each): at for at, each in enumerate(self.estimates)}

    def find(self, estimates: Iterable[Estimate | None]) -> list[int]:
        return [self._places[id(each)] for each in estimates if id(each) in self._places]

    def look(self, role: int) -> Look:
        if role == SELECTED and len(self.result.objectives) > 1:
            return _LOOKS[role]._replace(label="Pareto set")
        if role == START and self.doubted[self.roles == START].any():
            return _LOOKS[role]._replace(label=f"start, {DOUBTED}")
        return _LOOKS[role]

    def means(self, output: str) -> Array:
        """NaN for a design that never gave it."""
        if output not in self._means:
            if output in self.result.objectives:
                found = [each.means[output] for each in self.estimates]
            else:
                found = [each.outputs.get(output, math.nan) for each in self.estimates]
            self._means[output] = np.array(found, dtype=float)
        return self._means[output]

    def values(self, objective: str) -> Array:
        """Each evaluation's. A single miss is mostly noise, so its design's stands for it."""
        column = list(self.result.objectives).index(objective)
        values = np.array([each.values[column] for each in self.result.evaluations])
        if self.result.targets and objective == MISS:
            return np.where(self.told < 0, values, self.means(objective)[self.told])
        return values

    def sign(self, output: str) -> int:
        """Times it, less is better, or for a mere output just less."""
        return -1 if self.result.objectives.get(output) == "max" else 1

    def title(self, output: str) -> str:
        way = {"min": " (lower is better)", "max": " (higher is better)"}
        return shortened(output, 40) + way.get(self.result.objectives.get(output, ""), "")

    def rules(self, output: str, upright: bool = False) -> list[Rule]:
        """At its limits and its target."""
        found = [
            Rule(
                Look(f"{shortened(output, 24)} {each}", RED, "dash", 1.5),
                each.limit,
                upright,
                each._sign,
            )
            for each in limits(self.result.constraints, output)
        ]
        if target := self.result.targets.get(output):
            look = Look(f"{shortened(output, 24)} target {target.value:g}", PURPLE, "dot", 2)
            found.append(Rule(look, target.value, upright))
        return found

    def leader(self, output: str) -> int:
        """The winner, the nearest, or of the Pareto set the best in this output."""
        places = self.find(self.result.pareto or [self.result.nearest])
        places = places or list(range(len(self.estimates)))
        losses = np.nan_to_num(self.sign(output) * self.means(output)[places], nan=math.inf)
        return places[int(losses.argmin())]

    def sample(self, most: int, having: Flags) -> Places:
        """The answer, the most replicated, and the first, which lie widest; others at random."""
        luck = np.random.default_rng(0).random(len(having))
        places = np.flatnonzero(having)
        if len(places) > most:
            again = places[np.argsort(-self.counts[places] - luck[places])[: most // 10]]
            luck[again[self.counts[again] > self.counts.min()]] += 1
            luck[places[: most // 4]] += 1
            luck += 4 * (self.roles == SELECTED) + 8 * np.isin(self.roles, (START, NEAREST, WINNER))
            if len(selected := np.flatnonzero(self.roles == SELECTED)) > most // 2:
                luck[np.random.default_rng(0).permutation(selected)[most // 2 :]] = -1
            places = np.sort(places[np.argsort(-luck[places])[:most]])
        return places

    def hover(self, at: int, outputs: Iterable[str], first: Iterable[str] = ()) -> list[str]:
        """Its outputs with their intervals, and its variables, with some `first`.

        A marked design says which it is, since others may lie beneath its mark.
        """
        estimate = self.estimates[at]
        lines = [self.look(role).label] if (role := self.roles[at]) >= START else []
        lines += [
            f"{shortened(name, 30)}: {words.with_interval(estimate, name)}"
            for name in dict.fromkeys(outputs)
        ]
        failed = f", and {estimate.failures:,} failed" * bool(estimate.failures)
        lines.append(words.counted(estimate.n, "replication") + failed)
        if self.result.constraints:
            lines.append(f"chance of being feasible: {words.feasibility(estimate)}")
        return lines + settings(estimate.x, first)

    def output(self, name: str | None) -> str:
        """By default the first objective."""
        if name is None:
            return next(iter(self.result.objectives))
        return one_of("output", name, self.outputs)

    def objective(self, name: str | None) -> str:
        return (
            self.output(None) if name is None else one_of("objective", name, self.result.objectives)
        )

    def chosen(self, names: Names) -> list[scales.Variable]:
        """Those variables, by default all that can be drawn."""
        for name in () if names is None else listing("variables", names):
            if name in self.permutations:
                raise InputError(f"{name!r} is a permutation, which cannot stand along an axis")
            if name in self.estimates[0].x and name not in self.variables:
                raise InputError(f"{name!r} is the same in every design")
        if not self.variables:
            cause = (
                "a permutation cannot stand along an axis" if self.permutations else "none varies"
            )
            raise InputError(f"there is no variable to plot: {cause}")
        return [self.variables[name] for name in picked("variable", names, self.variables)]


def settings(x: Mapping[str, Any], first: Iterable[str] = ()) -> list[str]:
    names = list(dict.fromkeys([*(name for name in first if name in x), *x]))
    lines = [f"{shortened(n, 30)} = {shortened(words.value(x[n]), 30)}" for n in names[:_HOVERED]]
    return lines + [f"and {len(names) - _HOVERED:,} more"] * (len(names) > _HOVERED)


def listing(what: str, names: Any) -> list[str]:
    found = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not all(isinstance(each, str) for each in found):
        raise InputTypeError(f"{what} must be a name or a list of names, not {brief(names)}")
    if not found:
        raise InputError(f"{what} must not be empty")
    return list(dict.fromkeys(found))


def picked(what: str, names: Names, known: Iterable[str]) -> list[str]:
    """By default all."""
    if names is None:
        return list(known)
    return [one_of(what, name, known) for name in listing(f"{what}s", names)]


def first_few(what: str, items: Sequence[Any], most: int) -> list[str]:
    """A note, if there are more than `most`."""
    note = f"These are the first {most} of {len(items):,} {what}; choose others by name."
    return [note] * (len(items) > most)


def _keys(xs: list[dict[str, Any]], distinct: int) -> list[Any]:
    """Equal for equal designs. The first so many differ. Handles are sure, but far slower."""
    try:
        keys = [(*x, *x.values()) for x in xs]
        if len(known := set(keys[:distinct])) == distinct and known.issuperset(keys):
            return list(keys)
        if all(type(value) in (int, float, str) for x in xs for value in x.values()):
            return [frozenset(x.items()) for x in xs]
    except TypeError:  # Some value cannot be hashed.
        pass
    return list(map(handle, xs))
