"""Designs as places in the unit cube."""

import math

import numpy as np

from simcrew.optimizers.contract.search import Search
from simcrew.optimizers.problem.domains import Point, Spanned
from simcrew.optimizers.problem.scales import Scale, codes_at, scale_of, shares_of
from simcrew.optimizers.problem.spaces import Float, Int
from simcrew.optimizers.statistics.allocation import Array
from simcrew.optimizers.statistics.design import Design

_PROBES = 50


class Frame:
    """Variables that are not numbers stay as `origin` has them. `grains` are the others' steps."""

    def __init__(self, search: Search, origin: Point) -> None:
        self._search, self._origin, self._scales = search, origin, numbers(search)
        self.fixed = [at for at in range(len(origin)) if at not in self._scales]
        steps = (each.variable._count() or math.inf for each in self._scales.values())
        self.grains = np.array([1 / (count - 1) for count in steps])

    def holds(self, design: Design) -> bool:
        return all(design._point[at] == self._origin[at] for at in self.fixed)

    def place(self, design: Design) -> Array:
        pairs = self._scales.items()
        return np.array([shares_of(scale, [design._point[at]])[0] for at, scale in pairs])

    def design(self, place: Array) -> Design | None:
        point = list(self._origin)
        for (at, scale), share in zip(self._scales.items(), place.tolist(), strict=True):
            (point[at],) = codes_at(scale, [share])
        return self._search._at(tuple(point))


def numbers(search: Search) -> dict[int, Scale]:
    """The variables that a cloud can move, by their places in a point."""
    domain = search._domain
    variables = domain.variables.values() if isinstance(domain, Spanned) else ()
    return {
        place: scale_of(each)
        for place, each in enumerate(variables)
        if isinstance(each, Int | Float) and each._count() != 1 and each.low < each.high
    }


def has_others(search: Search) -> bool:
    """Whether there is more to choose than numbers."""
    variables = (search.problem.space or {}).values()
    return len(numbers(search)) < sum(each._count() != 1 for each in variables)


def is_hemmed_in(search: Search) -> bool:
    """Whether `feasible` rules out part of the space, which a cloud would keep falling into."""
    if search.problem.feasible is None:
        return False
    draws = (search._draw() for _ in range(_PROBES))
    return search._is_confined or not all(map(search._allows, draws))
