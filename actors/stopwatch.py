"""Measures a real run's timing, by standing between the master and its context."""

from collections import defaultdict
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

from simcrew.actors.context import Actor, Context
from simcrew.actors.durations import Observed
from simcrew.actors.messages import Batch, Outcome, Sample
from simcrew.actors.timing import PerWorker, Timing

_KEPT = 1024


class Series:
    """Times, of which an evenly spaced few hundred are kept however many there are."""

    __slots__ = ("_stride", "count", "kept", "total")

    def __init__(self) -> None:
        self.count, self.total = 0, 0.0
        self.kept: list[float] = []
        self._stride = 1

    def add(self, seconds: float) -> None:
        if not self.count % self._stride:
            self.kept.append(seconds)
            if len(self.kept) == _KEPT:
                # An odd stride cannot fall into step with a batch whose size is a power of two.
                self.kept = self.kept[::3]
                self._stride *= 3
        self.count += 1
        self.total += seconds

    def observed(self) -> Observed:
        """Those kept, scaled to the mean of all, since a rare long time may have been let go."""
        kept = list(self.kept)
        scale = self.total / self.count * len(kept) / sum(kept) if sum(kept) > 0 else 0.0
        return Observed(float(f"{max(0.0, each * scale):.4g}") for each in kept)


class Stopwatch:
    """`clock` reads the time as the workers do."""

    def __init__(self, workers: int, clock: Callable[[], float]) -> None:
        self.clock = clock
        self.evaluation = [Series() for _ in range(workers)]
        self.transmission = Series()  # From a worker's finishing to the master's hearing of it.
        self.sampling: defaultdict[int, Series] = defaultdict(Series)  # By the tasks made.
        self.handling = 0.0
        self.messages = self.steps = 0

    def timing_of(self, master: Actor) -> Actor:
        async def timed(ctx: Context, *arguments: object) -> None:
            await master(_TimedContext(ctx, self), *arguments)

        return timed

    def timing(self, parallel_limit: float | None) -> Timing | None:
        """What has been measured so far; None before the first result."""
        heard = next((series for series in self.evaluation if series.count), None)
        if heard is None:
            return None
        # A worker that has yet to finish anything is taken to be like the others.
        times = [(series if series.count else heard).observed() for series in self.evaluation]
        return Timing(
            sampling_formula(dict(self.sampling)),
            self.transmission.observed(),
            PerWorker(times, pooled=True),
            handling=float(f"{self.handling / self.messages:.3g}"),
            parallel_limit=parallel_limit and float(f"{parallel_limit:.3g}"),
        )


class _TimedContext:
    """As much of `Context` as the master uses in a real run."""

    def __init__(self, ctx: Context, stopwatch: Stopwatch) -> None:
        self._ctx = ctx
        self._stopwatch = stopwatch
        self._woke = self._asked = perf_counter()

    @property
    def now(self) -> float:
        return self._ctx.now

    def send(self, to: str, message: object, delay: float = 0.0) -> None:
        if type(message) is Batch:
            self._asked = perf_counter()
        self._ctx.send(to, message, delay)

    async def receive(self) -> Any:
        watch = self._stopwatch
        watch.handling += perf_counter() - self._woke
        message = await self._ctx.receive()
        self._woke = perf_counter()
        watch.messages += 1
        if type(message) is Outcome:
            watch.evaluation[message.worker].add(message.seconds)
            watch.transmission.add(watch.clock() - message.finished)
        elif type(message) is Sample and message.payloads:
            watch.steps += 1
            watch.sampling[len(message.payloads)].add(self._woke - self._asked)
        return message


def sampling_formula(steps: dict[int, Series]) -> str | float:
    """A straight line in m through the steps' times, with their spread in proportion to it."""
    if not any(series.total for series in steps.values()):
        return 0.0
    # One step at an odd size, such as the very first, tells of the slope only if nothing else does.
    repeated = {size: series for size, series in steps.items() if series.count > 1}
    steps = repeated if len(repeated) > 1 else steps
    sizes = np.array(list(steps), dtype=float)
    counts = np.array([series.count for series in steps.values()], dtype=float)
    means = np.array([series.total / series.count for series in steps.values()])
    size, mean = np.average(sizes, weights=counts), np.average(means, weights=counts)
    spread = counts @ (sizes - size) ** 2
    slope = counts @ ((sizes - size) * (means - mean)) / spread if spread else 0.0
    slope = min(max(slope, 0.0), mean / size)
    base = max(mean - slope * size, 0.0)
    ratios = [each / (base + slope * m) for m, series in steps.items() for each in series.kept]
    line = f"{base:.4g} + {slope:.4g}*m"
    variation = np.std(ratios)
    return f"lognormal({line}, {variation:.2g} * ({line}))"
