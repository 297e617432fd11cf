"""Statistics of one run, with intervals that allow for correlation. Reading one never alters it."""

import math
from abc import ABC, abstractmethod
from array import array

import numpy as np

from simcrew.base.checks import finite
from simcrew.base.intervals import student
from simcrew.models.events.batches import Batches
from simcrew.models.events.components import Owner, simulation_of

_PENDING = 2048  # Values wait in a buffer, so that NumPy does the arithmetic on many at once.


class Statistic(ABC):
    @abstractmethod
    def _summary(self) -> Batches: ...

    @property
    def mean(self) -> float:
        """NaN if there is nothing to average."""
        return self._summary().mean

    @property
    def min(self) -> float:
        return self._summary().low

    @property
    def max(self) -> float:
        return self._summary().high

    @property
    def total(self) -> float:
        """The sum of a tally, or a level's integral over time."""
        return float(self._summary().sums.sum())

    @property
    def stderr(self) -> float:
        """The standard error of `mean`, by batch means. Infinite before there are two batches."""
        return self._summary().stderr

    def batch_means(self) -> list[float]:
        """The means of up to 32 successive stretches of the run. A trend shows too short a one."""
        summary = self._summary()
        return list(map(float, summary.sums[: summary.count] / summary.weights[: summary.count]))

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """A Student-t interval for the long-run mean."""
        summary = self._summary()
        return student(summary.mean, summary.stderr, summary.count, level)

    def __float__(self) -> float:
        return self.mean

    def __repr__(self) -> str:
        return f"{type(self).__name__}(mean={self.mean:.6g}, stderr={self.stderr:.2g})"


class Tally(Statistic):
    """Observations that count alike, such as waiting times. The owner's warm-up resets it."""

    def __init__(self, owner: Owner) -> None:
        simulation_of(owner)._resettables.append(self)
        self.reset_statistics()

    def reset_statistics(self) -> None:
        self._batches = Batches()
        self._pending = array("d")

    def add(self, value: float) -> None:
        pending = self._pending
        pending.append(value)
        if len(pending) >= _PENDING:
            self._batches, self._pending = self._summary(), array("d")

    @property
    def n(self) -> int:
        return self._batches.n + len(self._pending)

    @property
    def sd(self) -> float:
        """The observations' standard deviation."""
        return math.sqrt(self._summary().squares / (self.n - 1)) if self.n > 1 else math.nan

    def _summary(self) -> Batches:
        return self._batches.extended(np.array(self._pending), np.ones(len(self._pending)))


class Level(Statistic):
    """A `value` that holds until it is changed, such as a queue's length, weighted by time.

    A value that lasts no time counts for nothing, even in `min` and `max`.
    """

    def __init__(self, owner: Owner, value: float = 0) -> None:
        self._simulation = simulation_of(owner)
        self._simulation._resettables.append(self)
        finite("a level's value", value)
        self._value = value
        self.reset_statistics()

    def reset_statistics(self) -> None:
        self._batches = Batches()
        self._pending = array("d")  # A value, how long it held, the next value, and so on.
        self._since = self._simulation.now

    @property
    def value(self) -> float:
        return self._value

    def set(self, value: float) -> None:
        now = self._simulation.now
        if now > self._since:
            pending = self._pending
            pending.fromlist([self._value, now - self._since])  # Ctrl-C cannot part the pair.
            self._since = now
            if len(pending) >= _PENDING:
                self._batches, self._pending = self._summary(), array("d")
        self._value = value

    def add(self, change: float) -> None:
        self.set(self._value + change)

    @property
    def sd(self) -> float:
        """The value's standard deviation over time."""
        summary = self._summary()
        return math.sqrt(summary.squares / summary.weight) if summary.n else math.nan

    def _summary(self) -> Batches:
        held = self._simulation.now - self._since
        pairs = np.append(self._pending, (self._value, held) if held else ())
        return self._batches.extended(pairs[::2], pairs[1::2])
