"""What is wanted of a model's outputs: objectives, targets, and limits on their means."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from simcrew.base.checks import brief, finite, one_of
from simcrew.base.errors import InputError, InputTypeError

MISS = "miss"
"""The objective that all of a problem's targets make together."""

ROUNDING = 1e-12
"""By so much of their size, floats may miss a constraint and still meet it."""


@dataclass(frozen=True)
class _Limit:
    limit: float
    _: KW_ONLY
    confidence: float = 0.9

    _sign: ClassVar[float]  # Times the mean less the limit, it gives the excess.

    def __post_init__(self) -> None:
        kind = type(self).__name__
        object.__setattr__(self, "limit", finite(f"{kind}'s limit", self.limit))
        object.__setattr__(self, "confidence", finite(f"{kind}'s confidence", self.confidence))
        if not 0.5 <= self.confidence < 1:
            raise InputError(f"confidence must be from 0.5 to below 1, not {self.confidence:g}")

    def __str__(self) -> str:
        return f"at {'most' if self._sign > 0 else 'least'} {self.limit:g}"

    def _excess(self, means: NDArray[np.float64]) -> NDArray[np.float64]:
        """By how much each breaks it. One that differs only by rounding is just at it."""
        excess = self._sign * (means - self.limit)
        return np.where(np.abs(excess) <= ROUNDING * abs(self.limit), 0.0, excess)


@dataclass(frozen=True)
class AtMost(_Limit):
    """An output's true mean may be at most `limit`. A winner must show that with `confidence`.

    For a chance constraint, let the output be 0 or 1.
    """

    _sign = 1.0


@dataclass(frozen=True)
class AtLeast(_Limit):
    """An output's true mean must be at least `limit`. A winner must show that with `confidence`."""

    _sign = -1.0


@dataclass(frozen=True)
class Target:
    """In place of "min" or "max": bring this output's mean to `value`.

    All of a problem's targets make one objective, "miss": the sum of weight × ((mean − value) /
    value)². For a value of 0 nothing is divided.
    """

    value: float
    _: KW_ONLY
    weight: float = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", finite("Target's value", self.value))
        object.__setattr__(self, "weight", finite("Target's weight", self.weight))
        if self.weight <= 0:
            raise InputError(f"Target's weight must be above 0, not {self.weight:g}")


Limit = AtMost | AtLeast
Objectives = Mapping[str, str | Target]
Constraints = Mapping[str, Limit | Sequence[Limit]]


class Goals:
    """A problem's objectives and constraints, checked.

    - `names`: the outputs that every evaluation must give. A *row* has a number for each.
    - `objectives`: each one's direction, with "miss" in the place of the first target.
    - `limits`: every constraint, with its output's place in a row.
    - `plain`: that a row is just the objectives' values.
    """

    def __init__(self, objectives: Objectives | None, constraints: Constraints | None) -> None:
        self.given = {"value": "min"} if objectives is None else _objectives(objectives)
        self.constraints = {} if constraints is None else _constraints(constraints)
        self.targets = {name: way for name, way in self.given.items() if isinstance(way, Target)}
        if self.targets and MISS in {**self.given, **self.constraints}:
            raise InputError(f"the targets make an objective {MISS!r}; rename that output")
        self.names = tuple({**self.given, **self.constraints})
        self.objectives: dict[str, str] = dict(
            (MISS, "min") if isinstance(way, Target) else (name, way)
            for name, way in self.given.items()
        )
        self.signs = [1.0 if way == "min" else -1.0 for way in self.objectives.values()]
        self.limits = [
            (self.names.index(name), each)
            for name, given in self.constraints.items()
            for each in (given if isinstance(given, tuple) else [given])
        ]
        self.plain = not (self.targets or self.limits)
        # For each objective, its place in a row; and each target's place, value and coefficient.
        self.places = [self.names.index(n) if n in self.given else None for n in self.objectives]
        self.aims = [
            (self.names.index(name), each.value, each.weight / (each.value**2 or 1))
            for name, each in self.targets.items()
        ]

    def values(self, row: Sequence[Any]) -> tuple[Any, ...]:
        """The objectives, in the user's sign. The row may be of means, or of arrays."""
        return tuple(
            sum(scale * (row[at] - aim) * (row[at] - aim) for at, aim, scale in self.aims)
            if place is None
            else row[place]
            for place in self.places
        )

    def losses(self, rows: NDArray[np.float64]) -> NDArray[np.float64]:
        """For an array whose last axis is a row of means. Less is better."""
        return np.asarray(np.stack(self.values(np.moveaxis(rows, -1, 0)), -1) * self.signs)  # type: ignore[arg-type]

    def excesses(self, rows: NDArray[np.float64]) -> NDArray[np.float64]:
        """Likewise, by how much each limit is broken. It is met at 0 or below."""
        found = np.empty((*rows.shape[:-1], len(self.limits)))
        for column, (place, limit) in enumerate(self.limits):
            found[..., column] = limit._excess(rows[..., place])
        return found


def _objectives(objectives: object) -> dict[str, str | Target]:
    if not isinstance(objectives, Mapping) or not all(isinstance(key, str) for key in objectives):
        raise InputTypeError(
            f"objectives must be a dict like {{'cost': 'min'}}, not {brief(objectives)}"
        )
    if not objectives:
        raise InputError("objectives is empty: name at least one, like {'cost': 'min'}")
    for name, way in objectives.items():
        if isinstance(way, _Limit):
            raise InputTypeError(f"{way!r} on {name!r} belongs in constraints, not in objectives")
    return {
        name: way if isinstance(way, Target) else one_of(f"{name!r} direction", way, ("min", "max"))
        for name, way in objectives.items()
    }


def _constraints(constraints: object) -> dict[str, Limit | tuple[Limit, ...]]:
    if not isinstance(constraints, Mapping) or not all(isinstance(key, str) for key in constraints):
        raise InputTypeError(
            f"constraints must be a dict by output, like {{'wait': AtMost(30)}}, not "
            f"{brief(constraints)}; rules about the variables go in `feasible`"
        )
    return {name: _limits(name, given) for name, given in constraints.items()}


def _limits(name: str, given: Any) -> Limit | tuple[Limit, ...]:
    limits = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not limits or not all(isinstance(each, Limit) for each in limits):
        raise InputTypeError(
            f"constraints[{name!r}] must be AtMost(limit), AtLeast(limit) or a list of both, "
            f"not {brief(given)}"
        )
    low = max((each.limit for each in limits if isinstance(each, AtLeast)), default=-math.inf)
    high = min((each.limit for each in limits if isinstance(each, AtMost)), default=math.inf)
    if low > high:
        raise InputError(
            f"the constraints on {name!r} contradict each other: at least {low:g}, at most {high:g}"
        )
    return limits[0] if len(limits) == 1 else limits
