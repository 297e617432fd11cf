"""COMPASS's geometry: the visited points, and draws from the most promising area among them."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from simcrew.optimizers.allocation import Array
from simcrew.optimizers.spaces import Int

_EXACT = 10**6  # Up to this range, squared distances by dot products are exact in floats.
_DIAGONAL = 0.3  # The share of moves along two axes, which can follow a ridge or a constraint.


class Map:
    """Points of an integer box, numbered as they are added."""

    def __init__(self, variables: Sequence[Int]) -> None:
        self._low = [variable.low for variable in variables]
        self._spans = [variable.high - variable.low for variable in variables]
        self._axes = [axis for axis, span in enumerate(self._spans) if span] or [0]
        self._points: list[tuple[int, ...]] = []
        self._offsets: Array = np.zeros((64, len(variables)), order="F")
        self._norms: Array = np.zeros(64)

    def add(self, point: tuple[int, ...]) -> None:
        row = len(self._points)
        if row == len(self._norms):
            self._offsets = np.asfortranarray(np.vstack([self._offsets, 0 * self._offsets]))
            self._norms = np.concatenate([self._norms, 0 * self._norms])
        self._points.append(point)
        self._offsets[row] = [value - low for value, low in zip(point, self._low, strict=True)]
        self._norms[row] = self._offsets[row] @ self._offsets[row]

    def around(self, centre: int, beaten: NDArray[np.bool_]) -> "Area":
        """The points that are nearer to point `centre` than to any that is `beaten`."""
        offsets = self._offsets[: len(beaten)]
        here = offsets[centre]
        if max(self._spans) <= _EXACT:  # Ten times quicker than subtracting, with 50 variables.
            distances = self._norms[: len(beaten)] - 2 * (offsets @ here) + self._norms[centre]
        else:
            distances = ((offsets - here) ** 2).sum(axis=1)
        return Area(self, centre, np.where(beaten, distances, np.inf))


class Area:
    """One leader's part of the most promising area."""

    def __init__(self, chart: Map, centre: int, distances: Array) -> None:
        self._map = chart
        self._centre = centre
        self._distances = distances

    def ray(self, rng: Generator) -> tuple[list[tuple[int, ...]], int | None]:
        """A point drawn along a random direction, and others back toward the centre in case it
        is infeasible; and the beaten point that bounds that direction, if one does."""
        chart, origin = self._map, self._map._points[self._centre]
        count = 2 if len(chart._axes) > 1 and rng.random() < _DIAGONAL else 1
        moves = {
            chart._axes[int(rng.random() * len(chart._axes))]: 1 if rng.random() < 0.5 else -1
            for _ in range(count)
        }
        room = min(
            chart._low[axis] + chart._spans[axis] - origin[axis]
            if sign > 0
            else origin[axis] - chart._low[axis]
            for axis, sign in moves.items()
        )
        if not room:
            return [], None
        reach, bound = self._reach(moves)
        # The next point along is always in play, or a diagonal could never be tried.
        step = int(rng.integers(1, max(1, int(min(room, reach))), endpoint=True))
        points = []
        while step:
            point = list(origin)
            for axis, sign in moves.items():
                point[axis] += sign * step
            points.append(tuple(point))
            step //= 2
        return points, bound

    def _reach(self, moves: dict[int, int]) -> tuple[float, int | None]:
        """The least ‖y − p‖² / (2 (y − p)·u) over beaten y that lie ahead, and that y."""
        offsets = self._map._offsets[: len(self._distances)]
        ahead = sum(sign * (offsets[:, a] - offsets[self._centre, a]) for a, sign in moves.items())
        rows = np.flatnonzero(np.asarray(ahead) > 0)
        if not rows.size:
            return np.inf, None
        limits = self._distances[rows] / (2 * np.asarray(ahead)[rows])
        nearest = limits.argmin()
        return float(limits[nearest]), int(rows[nearest]) if limits[nearest] < np.inf else None
