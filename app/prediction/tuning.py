"""A quick search for one fast architecture: arithmetic for a start, then a few emulations."""

import dataclasses
import math
import time
from collections.abc import Callable, Iterator

from simcrew.actors.system.architecture import Architecture
from simcrew.actors.system.metrics import Metrics, Totals
from simcrew.actors.timing.timing import Timing
from simcrew.prediction.blank import blank_system, wind_up
from simcrew.prediction.limits import Limits

Trial = tuple[Architecture, Metrics]

STALL = 0.003  # Seconds that a short look at a real machine leaves out of a step or a message.
ENOUGH = 0.97  # This share of what the workers could do ends the search.
_GAIN = 1.015  # More staleness has to buy at least this.
_BREATH = 0.0003


def first_guess(limits: Limits, most_tasks: int, *, ordered: bool) -> Architecture:
    """Buffers that cover the mean delays, and a sample large enough to keep up, if any is."""
    n, rate = limits.count, min(limits.workers, limits.master)
    largest = max(1, most_tasks // 3)
    attainable = 0.9 * limits.optimizer(largest)
    m = limits.sample_size_for(min(1.25 * rate, attainable), largest) or largest
    rate = min(rate, limits.optimizer(m))
    master_buffer = m - 1 + min(math.ceil(rate * limits.sampling(m)), m)
    deepest = max(1, (most_tasks - master_buffer) // n - 1)
    worker_buffer = min(math.ceil(rate * limits.round_trip / n), deepest)
    return Architecture(n, m, master_buffer, worker_buffer, ordered, lean=True)


class Trials:
    """Emulates architectures for one timing and one number of workers.

    `pause` is called after every few dozen emulated evaluations. `delay` is the transmission time
    that the real master has been told of, if that is not the timing's. `length` multiplies the
    time for which each is watched.
    """

    def __init__(
        self,
        timing: Timing,
        workers: int,
        most_tasks: int,
        seed: int,
        pause: Callable[[], None] | None = None,
        delay: float | None = None,
        length: float = 1.0,
    ) -> None:
        self.limits = limits = Limits(timing, workers)
        self._timing, self._seed, self._pause, self._delay = timing, seed, pause, delay
        # One window and one seed for all, as far as may be, so that they meet the same stragglers.
        self._window = 2500 / limits.ceiling(first_guess(limits, most_tasks, ordered=True))
        self._length = length

    def of(self, architecture: Architecture) -> Trial:
        window, pause, lap = self._window, self._pause, self.limits.lap(architecture)
        warmup, stride = max(window / 10, 2 * lap), window / 60
        clockwork = wind_up(architecture, self._timing, self._seed)
        if self._delay is not None:
            clockwork.delay = self._delay
        runtime, system = blank_system(architecture, clockwork)

        def totals_at(until: float) -> Totals:
            while pause and runtime.now + stride < until:
                runtime.run(runtime.now + stride)
                pause()
            runtime.run(until)
            return system.totals()

        start = totals_at(warmup)
        end = totals_at(warmup + self._length * max(window, 12 * lap))
        return architecture, end.since(start, architecture.workers)


def tune(
    timing: Timing,
    workers: int,
    *,
    ordered: bool,
    most_tasks: int,
    seed: int,
    pause: Callable[[], None] | None = None,
) -> Trial:
    """Grow the first guess while that pays, up to about `most_tasks` in circulation."""
    trials = Trials(timing, workers, most_tasks, seed, pause)
    guess = first_guess(trials.limits, most_tasks, ordered=ordered)
    return growth(trials, trials.of(guess), most_tasks)[-1]


def growth(trials: Trials, start: Trial, most_tasks: int) -> list[Trial]:
    """`start`, and each larger architecture that was a gain on those before it."""
    gains, latest, fruitless = [start], start, 0
    while gains[-1][1].utilization < ENOUGH and fruitless < 2:
        steps = [each for each in _larger(latest[0]) if each.capacity <= most_tasks]
        if not steps:
            break
        latest = max(map(trials.of, steps), key=lambda each: each[1].throughput)
        fruitless += 1
        if latest[1].throughput > _GAIN * gains[-1][1].throughput:
            gains.append(latest)
            fruitless = 0
    return gains


def give_way() -> None:
    """Otherwise the master would wait 5 ms for the interpreter after each of its system calls."""
    time.sleep(_BREATH)


def _larger(now: Architecture) -> Iterator[Architecture]:
    slack = max(now.workers, now.capacity // 2)
    deeper = now.worker_buffers[0] + max(1, now.worker_buffers[0] // 3)
    more = (now.sample_size + 1) // 2
    yield dataclasses.replace(now, master_buffer=now.master_buffer + slack)
    yield dataclasses.replace(now, worker_buffer=deeper)
    yield dataclasses.replace(
        now, sample_size=now.sample_size + more, master_buffer=now.master_buffer + 2 * more
    )
