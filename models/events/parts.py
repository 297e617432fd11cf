"""The standard components: loads come from a source, wait in a queue, and pass through a server."""

import inspect
import math
from collections import deque
from collections.abc import Callable
from functools import partial
from heapq import heappop, heappush
from typing import Any

from simcrew.base.checks import brief, finite, whole
from simcrew.base.errors import InputError, InputTypeError
from simcrew.models.events.components import Component, Output, Owner
from simcrew.models.events.statistics import Level, Tally

Time = float | Callable[..., float]


class Load:
    """What a `Source` makes: the `number`-th, from 1, at time `created`. Add any attributes."""

    def __init__(self, number: int, created: float) -> None:
        self.number = number
        self.created = created

    def __repr__(self) -> str:
        return f"Load({self.number})"


class Source(Component):
    """Makes a `Load` after each `gap`, a number or a function such as `draws` gives.

    It stops after `limit` loads, if that is given. Output: `created(load)`.
    """

    def __init__(self, owner: Owner, name: str, gap: Time, *, limit: int | None = None) -> None:
        super().__init__(owner, name)
        self.created = Output()
        self._gap = _timer("gap", gap)
        self._limit = math.inf if limit is None else whole("limit", limit)
        if gap == 0 and limit is None:
            raise InputError("a source with gap=0 needs a limit, or time would never pass")
        if self._limit:
            self.schedule(self._gap(), self.create, 1)

    def create(self, number: int) -> None:
        if number < self._limit:
            self.schedule(self._gap(), self.create, number + 1)
        self.created(Load(number, self.simulation.now))


class Queue(Component):
    """Holds up to `capacity` loads: first in, first out, or by least `priority(load)`.

    Input: `put(load)`. Outputs: `arrived()`, when there is a load to `take`, and `rejected(load)`.
    Statistics: `length`, `wait`, and `loss`, whose mean is the share of loads turned away.
    """

    def __init__(
        self,
        owner: Owner,
        name: str,
        *,
        capacity: int | None = None,
        priority: Callable[[Any], Any] | None = None,
    ) -> None:
        super().__init__(owner, name)
        if priority is not None and not callable(priority):
            raise InputTypeError(f"priority must be a function of the load, not {brief(priority)}")
        self.arrived, self.rejected = Output(), Output()
        self.length, self.wait, self.loss = Level(self), Tally(self), Tally(self)
        self._capacity = math.inf if capacity is None else whole("capacity", capacity)
        self._priority = priority
        self._admitted = 0
        self._waiting: list[tuple[Any, int, float, Any]] = []
        # Loads with no room, each with what to call once it has some.
        self._outside: deque[tuple[Any, Callable[[], None] | None]] = deque()

    def __len__(self) -> int:
        return len(self._waiting)

    def put(self, load: Any) -> None:
        self._offer(load, None)

    def take(self) -> Any:
        """Remove the next load and give it."""
        if not self._has_load():
            raise InputError(f"the queue {self.name!r} is empty; check len(queue) first")
        release = None
        if self._outside:
            newcomer, release = self._outside.popleft()
            self._admit(newcomer)
        _, _, since, load = heappop(self._waiting)
        self.length.set(len(self._waiting))
        self.wait.add(self.simulation.now - since)
        if release is not None:
            release()
        return load

    def _has_load(self) -> bool:
        return bool(self._waiting or self._outside)

    def _offer(self, load: Any, release: Callable[[], None] | None) -> None:
        """With `release`, a load that finds no room waits outside and is not rejected."""
        if len(self._waiting) < self._capacity:
            self._admit(load)
            if release is not None:
                release()
            self.arrived()
            return
        entry = (load, release)
        self._outside.append(entry)
        self.arrived()  # With no waiting room, an idle server may still take it.
        if release is None and self._outside and self._outside[-1] is entry:
            self._outside.pop()
            self.loss.add(1)
            self.rejected(load)

    def _admit(self, load: Any) -> None:
        self._admitted += 1
        rank = 0 if self._priority is None else self._priority(load)
        heappush(self._waiting, (rank, self._admitted, self.simulation.now, load))
        self.length.set(len(self._waiting))
        self.loss.add(0)


class Server(Component):
    """Takes loads from `queue`, up to `capacity` at once, and keeps each for the `service` time.

    `service` is a number, a function such as `draws` gives, or a function of the load. A finished
    load goes `into` another queue, if one is given, and blocks its place here while that is full.
    Outputs: `started(load)`, `finished(load)`. Statistics: `busy` and `blocked`, in places.
    """

    def __init__(
        self,
        owner: Owner,
        name: str,
        queue: Queue,
        service: Time,
        *,
        capacity: int = 1,
        into: Queue | None = None,
    ) -> None:
        super().__init__(owner, name)
        if not isinstance(queue, Queue) or not isinstance(into, Queue | None):
            wrong = into if isinstance(queue, Queue) else queue
            raise InputTypeError(f"a server's queues must be Queue components, not {brief(wrong)}")
        self.capacity = self._idle = whole("capacity", capacity, 1)
        self.started, self.finished = Output(), Output()
        self.busy, self.blocked = Level(self), Level(self)
        self._queue, self._into = queue, into
        self._service = _timer("service", service)
        self._by_load = _needs_argument(self._service)
        queue.arrived.connect(self.start)
        if queue._has_load():
            self.schedule(0, self.start)

    @property
    def utilization(self) -> float:
        """The share of its capacity that has been serving."""
        return self.busy.mean / self.capacity

    def start(self) -> None:
        while self._idle and self._queue._has_load():
            self._idle -= 1
            load = self._queue.take()
            self.busy.add(1)
            time = self._service(load) if self._by_load else self._service()
            self.schedule(time, self.finish, load)
            self.started(load)

    def finish(self, load: Any) -> None:
        self.busy.add(-1)
        self.finished(load)
        if self._into is None:
            self._idle += 1
            self.start()
        else:
            self.blocked.add(1)
            self._into._offer(load, self._unblock)

    def _unblock(self) -> None:
        self.blocked.add(-1)
        self._idle += 1
        self.start()


def _timer(name: str, time: Time) -> Callable[..., float]:
    if callable(time):
        return time
    if finite(name, time) < 0:
        raise InputError(f"{name} must be 0 or more, not {time}")
    return partial(float, time)


def _needs_argument(function: Callable[..., float]) -> bool:
    try:
        inspect.signature(function).bind()
    except ValueError:  # A compiled function, as `draws` gives, has no signature to read.
        return False
    except TypeError:
        return True
    return False
