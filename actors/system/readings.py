"""The times of a run, taken by standing between the master and its context."""

from collections import defaultdict
from collections.abc import Awaitable, Callable
from time import perf_counter
from typing import Any

from simcrew.actors.runtime.context import Context
from simcrew.actors.system.messages import Batch, Outcome, Sample, Task, WorkerJoined
from simcrew.actors.timing.durations import Observed

_KEPT = 1024
# After so many tasks, the messages of only one in so many are timed, which spares the master.
_THOROUGH, _THINNING = 5000, 7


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

    def observed(self, plus: float = 0.0) -> Observed:
        """Those kept, scaled to the mean of all, since a rare long time may have been let go."""
        kept = list(self.kept)
        scale = self.total / self.count * len(kept) / sum(kept) if sum(kept) > 0 else 0.0
        return Observed([float(f"{max(0.0, each * scale + plus):.4g}") for each in kept])


class Recent:
    """Every time since this was made. The actor `watcher` is woken when there are `enough`.

    It is also woken when a worker joins.
    """

    def __init__(self, watcher: str, enough: int) -> None:
        self.watcher, self.enough = watcher, enough
        self.outcomes: list[Outcome] = []
        self.steps: list[tuple[int, float]] = []  # The results that each heard, and its seconds.
        self.delays: list[float] = []


class Readings:
    def __init__(
        self, workers: int, clock: Callable[[], float], is_low: Callable[[Any], bool] | None
    ) -> None:
        self.clock = clock
        self.evaluation = [Series() for _ in range(workers)]
        self.is_low = is_low
        self.low, self.mixed = Series(), Series()
        self.inward = Series()  # From a worker's finishing to the master's hearing of it.
        self.outward = Series()  # From the master's sending to an idle worker's starting.
        self.turnaround = Series()  # From a worker's finishing to its starting a buffered task.
        self.sampling: defaultdict[int, Series] = defaultdict(Series)  # By the tasks made.
        self.handling = 0.0
        self.messages = self.steps = 0
        self.recent: Recent | None = None


def _is_timed(number: int) -> bool:
    return number < _THOROUGH or not number % _THINNING


class TimedContext:
    """As much of `Context` as the master uses."""

    def __init__(self, ctx: Context, readings: Readings) -> None:
        self._ctx, self._send, self._receive = ctx, ctx.send, ctx.receive
        self._readings = readings
        self._woke, self._asked = perf_counter(), readings.clock()
        self._heard = 0
        self._sent: dict[int, float] = {}  # By task, on the workers' clock.
        self._low: set[int] = set()
        self._freed: dict[str, float] = {}  # When each worker last finished.

    @property
    def now(self) -> float:
        return self._ctx.now

    def send(self, to: str, message: object, delay: float = 0.0) -> None:
        if type(message) is Task:
            if _is_timed(message.number):
                self._sent[message.number] = self._readings.clock()
            if self._readings.is_low and self._readings.is_low(message.payload):
                self._low.add(message.number)
        elif type(message) is Batch:
            self._asked, self._heard = self._readings.clock(), len(message.outcomes)
        self._send(to, message, delay)

    def sleep(self, seconds: float) -> Awaitable[None]:
        return self._ctx.sleep(seconds)

    async def receive(self) -> Any:
        readings = self._readings
        readings.handling += perf_counter() - self._woke
        message = await self._receive()
        self._woke = perf_counter()
        readings.messages += 1
        if type(message) is Outcome:
            self._time(message)
        elif type(message) is Sample:
            seconds = readings.clock() - self._asked
            if readings.recent is not None:
                readings.recent.steps.append((self._heard, seconds))
            if message.payloads:
                readings.steps += 1
                readings.sampling[len(message.payloads)].add(seconds)
        elif type(message) is WorkerJoined and readings.recent is not None:
            self._send(readings.recent.watcher, None, 0.0)
        return message

    def _time(self, outcome: Outcome) -> None:
        readings, number, worker = self._readings, outcome.number, outcome.worker
        recent = readings.recent
        if recent is not None:
            recent.outcomes.append(outcome)
            if len(recent.outcomes) == recent.enough:
                self._send(recent.watcher, None, 0.0)
        if readings.is_low is not None:
            readings.mixed.add(outcome.seconds)
        if self._low and number in self._low:
            self._low.remove(number)
            readings.low.add(outcome.seconds)
        else:
            while worker >= len(readings.evaluation):  # It joined during the run.
                readings.evaluation.append(Series())
            series = readings.evaluation[worker]
            series.add(outcome.seconds)
        sent = self._sent.pop(number, None) if _is_timed(number) else None
        freed = None if sent is None else self._freed.get(outcome.address)
        self._freed[outcome.address] = outcome.finished
        if sent is None:
            return
        readings.inward.add(back := readings.clock() - outcome.finished)
        if recent is not None:
            recent.delays.append(back)
        if freed is None:
            return
        began = outcome.finished - outcome.seconds
        if freed < sent:
            readings.outward.add(began - sent)
        elif sent + 2 * back < freed < began:  # The task was surely there already.
            readings.turnaround.add(began - freed)
