"""The master's view of the tabs: each Web Worker, the tasks that it holds, and for how long."""

import itertools
import statistics
from collections import Counter, deque
from collections.abc import Callable
from time import perf_counter
from typing import Any

from simcrew.actors.crews.browser.guest.evaluating import sealed
from simcrew.actors.crews.browser.line import Line
from simcrew.actors.crews.browser.reports import Refusal
from simcrew.actors.runtime.wallclock import WallClockContext, WallClockRuntime
from simcrew.actors.system.messages import (
    MASTER,
    TRANSMISSION,
    Outcome,
    Task,
    WorkerJoined,
    WorkerLost,
)
from simcrew.actors.system.roster import Roster
from simcrew.actors.system.system import WorkerStatus

MOST_CORES = 64  # Of one tab.
LEAST_PATIENCE = 5.0  # Seconds before a task may be taken back from a slow tab.

_MOST_SEATS = 1024
_FIRST_PATIENCE = 60.0  # The same, until there is an evaluation to judge by.
_SLOW = 10  # So many times the median of the latest evaluations.
_LATEST = 101
_COINCIDENCES = 2  # A task that has been lost with more workers than this goes to no other tab.


class Tab:
    """Its results are `counted`, some of them `checked`; `failing` counts its errors in a row."""

    def __init__(self, number: int, line: Line) -> None:
        self.name, self.line = f"Tab {number}", line
        self.seats: dict[int, Seat] = {}  # By slot.
        self.counted = self.checked = self.failing = 0
        self.sent_away = False

    def __str__(self) -> str:
        return f"{self.name} ({self.line.visitor})"


class Seat:
    """One Web Worker. It has no `address` once the master has stopped waiting for it."""

    def __init__(self, tab: Tab, slot: int, index: int) -> None:
        self.tab, self.slot, self.index = tab, slot, index
        self.address: str | None = None
        self.held: deque[Task] = deque()
        self.since = 0.0  # When the oldest of those began.
        self.gone = False


class Seats:
    """`keep` is given a task that is not to be sent to the seat's tab."""

    def __init__(
        self, runtime: WallClockRuntime, roster: Roster, keep: Callable[[Seat, Task], None]
    ) -> None:
        self._runtime, self._roster, self._keep = runtime, roster, keep
        self._taken: dict[int, Seat] = {}  # By index.
        self._busy: dict[int, float] = {}
        self._suspects = Counter[int]()
        self._lives = itertools.count()
        self._latest = deque[float](maxlen=_LATEST)

    def status(self, index: int) -> WorkerStatus:
        seat, busy = self._taken.get(index), self._busy.get(index, 0.0)
        if seat is not None and seat.held:
            return WorkerStatus("busy", len(seat.held) - 1, busy + perf_counter() - seat.since)
        return WorkerStatus("absent" if seat is None else "idle", 0, busy)

    def admit(self, tab: Tab, slot: int) -> None:
        if slot in tab.seats or len(tab.seats) >= MOST_CORES:
            raise Refusal(f"offered one core twice, or over {MOST_CORES}")
        if len(self._taken) >= _MOST_SEATS:
            raise Refusal(f"came when the run had its limit of {_MOST_SEATS:,} workers in tabs")
        seat = tab.seats[slot] = Seat(tab, slot, self._roster.enter(self._runtime.now))
        self._taken[seat.index] = seat
        self._join(seat)

    def answered(
        self, tab: Tab, slot: int, number: int, claimed: float
    ) -> tuple[Seat, Task, float]:
        """The task that this result is for, and its seconds, as far as they can be believed."""
        seat, now = tab.seats.get(slot), perf_counter()
        if seat is None or not seat.held or seat.held[0].number != number:
            raise Refusal("sent a result for a task that it does not hold")
        task, seconds = seat.held.popleft(), min(claimed, now - seat.since)
        self._busy[seat.index] = self._busy.get(seat.index, 0.0) + seconds
        self._latest.append(now - seat.since)
        if seat.address is None and not seat.held:  # It has caught up.
            self._join(seat)
        seat.since = now
        return seat, task, seconds

    def deliver(self, seat: Seat, task: Task, result: Any, seconds: float) -> None:
        """If the task has gone to another as well, the master counts whichever answers first."""
        outcome = Outcome(task.address, seat.index, task.number, result, seconds, perf_counter())
        self._runtime.send(TRANSMISSION, outcome)

    def vacate(self, seat: Seat, reason: str) -> None:
        self._busy[seat.index] = self.status(seat.index).busy_seconds
        self._give_up(seat, reason)
        seat.gone = True
        del self._taken[seat.index], seat.tab.seats[seat.slot]
        self._roster.leave(self._runtime.now, seat.index)

    def take_back(self, others_idle: int) -> None:
        """From tabs that are far slower than is usual, for as many workers as are idle."""
        seats = [seat for seat in self._taken.values() if seat.address is not None]
        busy = sorted((seat for seat in seats if seat.held), key=lambda seat: seat.held[0].number)
        patience, now = _FIRST_PATIENCE, perf_counter()
        if self._latest:
            patience = max(LEAST_PATIENCE, _SLOW * statistics.median(self._latest))
        late = [seat for seat in busy if now - seat.since > patience]
        for seat in late[: others_idle + len(seats) - len(busy)]:
            self._give_up(seat, f"{seat.tab} has not answered in {now - seat.since:.0f} s")

    def _join(self, seat: Seat) -> None:
        seat.address = f"tab worker {next(self._lives)}"
        self._runtime.spawn(seat.address, self._agent, seat, daemon=True)
        self._runtime.send(MASTER, WorkerJoined(seat.address, seat.index))

    def _give_up(self, seat: Seat, reason: str) -> None:
        """No task is blamed, since a tab must not be able to make one fail."""
        if seat.address is not None:
            if seat.held:
                self._suspects[seat.held[0].number] += 1
            self._runtime.cancel(seat.address)
            self._runtime.send(MASTER, WorkerLost(seat.address, seat.index, None, reason))
            seat.address = None

    async def _agent(self, ctx: WallClockContext, seat: Seat) -> None:
        """Stand in for one Web Worker, at its address on the master's runtime."""
        while True:
            tasks, sent = await ctx.receive_all(), []
            if not seat.held:
                seat.since = perf_counter()
            for task in tasks:
                if self._suspects[task.number] > _COINCIDENCES:
                    self._keep(seat, task)
                else:
                    seat.held.append(task)
                    sent.append((task.number, sealed(task.payload)))
            seat.tab.line.post({"type": "tasks", "slot": seat.slot, "tasks": sent})
