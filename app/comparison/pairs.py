"""Every output of the compared designs, lined up by replication."""

import math
from array import array
from collections.abc import Mapping

import numpy as np

from simcrew.comparison.margins import Margin
from simcrew.optimizers.statistics.allocation import Array

Precision = float | dict[str, float] | None


class Pairs:
    """Designs go by their places, and the first is at 0."""

    def __init__(self, designs: int, level: float) -> None:
        self._level = level
        self._told = [bytearray() for _ in range(designs)]
        self._values: dict[str, list[array[float]]] = {}
        self.successes = 0
        self.is_noisy = False  # Whether any output has varied at any design.
        self._firsts: dict[tuple[int, str], float] = {}

    @property
    def outputs(self) -> list[str]:
        return list(self._values)

    @property
    def risk(self) -> float:
        """Each interval's even share of the chance that any is wrong, by Bonferroni's rule."""
        return (1 - self._level) / ((len(self._told) - 1) * max(1, len(self._values)))

    def add(self, place: int, replication: int, outputs: Mapping[str, float]) -> None:
        """A failure has no outputs."""
        told = self._told[place]
        told.extend(bytes(max(0, replication + 1 - len(told))))
        told[replication] = True
        self.successes += bool(outputs)
        for name, value in outputs.items():
            if name not in self._values:
                self._values[name] = [array("d") for _ in self._told]
            column = self._values[name][place]
            column.extend([math.nan] * (replication + 1 - len(column)))
            column[replication] = value
            self.is_noisy = self.is_noisy or self._firsts.setdefault((place, name), value) != value

    def rounds(self, place: int) -> int:
        """The replications that are in, for it and the first, up to the earliest that is not.

        Those beyond a gap came early by being quick, which may have to do with their values.
        """
        return min((self._told[each] + b"\0").index(0) for each in (0, place))

    def margin(self, place: int, output: str) -> Margin:
        """Of the pairs in which both sides gave this output."""
        first, other = (self._column(each, output, self.rounds(place)) for each in (0, place))
        both = ~(np.isnan(first) | np.isnan(other))
        return Margin.of(first[both], other[both])

    def wanted(self, precision: Precision) -> dict[str, float]:
        """The half-width for each output that has a say in when to stop."""
        if isinstance(precision, float):
            return dict.fromkeys(self._values, precision)
        return precision or {}

    def _column(self, place: int, output: str, length: int) -> Array:
        column = np.full(length, math.nan)
        if output in self._values:
            known = self._values[output][place][:length]
            column[: len(known)] = known
        return column
