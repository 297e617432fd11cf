"""Decides what counts of the tabs' answers, by having a process work some of them out again.

No failure in a tab counts until the process has failed too, and no value until one has agreed.
"""

import math
import random
from collections import deque
from collections.abc import Callable, Mapping
from time import perf_counter
from typing import Any, NamedTuple, Protocol

import anyio

from simcrew.actors.crews.asides import Doubt, Hear, Labels
from simcrew.actors.crews.browser.checker import Checker
from simcrew.actors.crews.browser.reports import Refusal, Result
from simcrew.actors.crews.browser.seats import Seat, Tab
from simcrew.actors.system.messages import Fault, Task, WorkerLost
from simcrew.base.checks import brief

Row = tuple[float, ...]

# The two maths libraries round a few results in a hundred differently, in the last bit.
RELATIVE, ABSOLUTE = 1e-9, 1e-12

_EARLY = 8  # Of a tab's first results, which are checked if the time can be spared.
_WARY = 20  # The results that are all checked after a surprise.
_MOST_FAILING = 5
_MOST_OUTPUTS, _LONGEST_NAME = 10_000, 8_100
_UNREPEATABLE = Doubt(
    "tabs unchecked",
    "The model gave two results for one random stream, so what the tabs send cannot be checked. "
    "simcrew.check tells why it does not repeat.",
)


class Labelling(Protocol):
    """Between a row of numbers and outputs by name. `names` are those that the goals ask for."""

    names: tuple[str, ...]
    others: dict[float, tuple[str, ...]]

    def named(self, row: Row) -> dict[str, float]: ...

    def row(self, outputs: Mapping[str, float]) -> Row: ...


class _Case(NamedTuple):
    """With no `outputs`, `fault` is what the tab said; or None, if it was never sent the task."""

    seat: Seat
    task: Task
    outputs: dict[str, float] | None = None
    fault: str | None = None
    seconds: float = 0.0
    required: bool = True


class Referee:
    """It checks a `share` at random, and more for as long as that takes a twentieth of the time.

    `deliver` is given each result that counts, and `send_away` each tab that is not to go on.
    """

    def __init__(
        self,
        checker: Checker,
        labelling: Labelling,
        share: float,
        hear: Hear,
        deliver: Callable[[Seat, Task, Any, float], None],
        send_away: Callable[[Tab, str], None],
    ) -> None:
        self._checker, self._labelling, self._share = checker, labelling, share
        self._hear, self._deliver, self._send_away = hear, deliver, send_away
        self._cases: deque[_Case] = deque()
        self._wake: anyio.Event | None = None
        self._lots = random.SystemRandom()  # A tab cannot tell which will be checked.
        self._began: float | None = None
        self._spent = 0.0
        self._owed = 0
        self._agreed = self._doubted = False
        self._comparing = True

    def review(self, seat: Seat, task: Task, seconds: float, result: Result) -> None:
        if (outputs := result.outputs) is not None:
            self._vet(outputs)
        if result.doubted and not self._doubted:  # The process is to see it, and to say what.
            self._doubted, self._owed = True, _WARY
        required = outputs is None or self._owed > 0 or self._lots.random() < self._share
        self._owed = max(0, self._owed - 1)
        case = _Case(seat, task, outputs, result.fault, seconds, required)
        timely = seat.tab.counted < _EARLY or not self._cases
        if self._is_due(case, timely):
            self._enter(case)
        else:
            self._count(case)

    def keep(self, seat: Seat, task: Task) -> None:
        self._enter(_Case(seat, task))

    async def work(self) -> None:
        while True:
            while not self._cases:
                self._wake = anyio.Event()
                await self._wake.wait()
            case = self._cases[0]
            if not case.seat.gone:  # Or else the master has given its tasks to others.
                if self._is_due(case, True):
                    await self._judge(case)
                else:
                    self._count(case)
            self._cases.popleft()

    def _vet(self, outputs: dict[str, float]) -> None:
        names = self._labelling.names
        if not all(name in outputs for name in names):
            raise Refusal("sent a result without the problem's outputs")
        if len(outputs) > len(names) + _MOST_OUTPUTS or max(map(len, outputs)) > _LONGEST_NAME:
            raise Refusal("sent a result with too many outputs, or too long a name")

    def _is_due(self, case: _Case, timely: bool) -> bool:
        self._began = self._began or perf_counter()
        spare = self._spent < 1 + (perf_counter() - self._began) / 20
        return case.required or (self._comparing and (not self._agreed or (timely and spare)))

    def _enter(self, case: _Case) -> None:
        self._cases.append(case)
        if self._wake is not None:
            self._wake.set()

    def _count(self, case: _Case, *, checked: bool = False) -> None:
        assert case.outputs is not None
        tab, count = case.seat.tab, len(self._labelling.names)
        row = self._labelling.row(case.outputs)
        if len(row) > count:
            self._hear(Labels(row[count], self._labelling.others[row[count]]), case.seat.index)
        tab.counted, tab.checked, tab.failing = tab.counted + 1, tab.checked + checked, 0
        self._deliver(case.seat, case.task, row, case.seconds)

    async def _judge(self, case: _Case) -> None:
        ours, seconds = await self._evaluate(case)
        if case.outputs is None:
            self._deliver(case.seat, case.task, ours, seconds)
            if case.fault is not None and not isinstance(ours, Fault):
                self._failed_alone(case.seat.tab, case.fault)
        elif self._agree(case.outputs, ours):
            self._agreed = True
            self._count(case, checked=True)
        elif not self._comparing:
            self._deliver(case.seat, case.task, ours, seconds)
        else:
            await self._settle(case, case.outputs, ours, seconds)

    async def _settle(
        self, case: _Case, theirs: dict[str, float], ours: Row | Fault, seconds: float
    ) -> None:
        """The tab is at fault only if the process agrees with itself."""
        again, _ = await self._evaluate(case)
        self._deliver(case.seat, case.task, again if isinstance(ours, Fault) else ours, seconds)
        if isinstance(ours, Fault) != isinstance(again, Fault):
            return  # A failure that does not last says nothing of the tab.
        if not isinstance(ours, Fault) and not self._agree(self._labelling.named(ours), again):
            self._comparing = False
            self._hear(_UNREPEATABLE, case.seat.index)
            return
        tab, self._owed = case.seat.tab, _WARY
        unchecked = tab.counted - tab.checked
        seen = f"gave {self._shown(theirs)} where a process here "
        if isinstance(ours, Fault):
            seen += f"failed with {brief(ours.text.partition(chr(10))[0])}"
        else:
            seen += f"gave {self._shown(self._labelling.named(ours))}"
        text = (
            f"{tab} {seen}. Either the tab is false, or the model depends on where it runs: on "
            f"the order of a set, a file or the last bit of a function. Of its results, "
            f"{unchecked:,} had been counted unchecked."
        )
        self._hear(Doubt(f"{tab} differs" if unchecked else "a tab differs", text), 0)
        self._send_away(tab, seen)

    async def _evaluate(self, case: _Case) -> tuple[Row | Fault, float]:
        began = perf_counter()
        answer = await self._checker.evaluate(case.task.payload)
        self._spent += perf_counter() - began
        if isinstance(answer, WorkerLost):
            return Fault(answer.reason), 0.0
        assert answer.result is not None
        return answer.result, answer.seconds

    def _failed_alone(self, tab: Tab, fault: str) -> None:
        tab.failing += 1
        if tab.failing == _MOST_FAILING:
            where = f"failed {_MOST_FAILING} times in a row where a process here did not"
            self._send_away(tab, f"{where}, the last time with {fault[:200]!r}")

    def _agree(self, outputs: Mapping[str, float], row: Row | Fault) -> bool:
        """On the goals' outputs. Another may be a running time."""
        return not isinstance(row, Fault) and all(
            math.isclose(outputs[name], value, rel_tol=RELATIVE, abs_tol=ABSOLUTE)
            for name, value in zip(self._labelling.names, row, strict=False)
        )

    def _shown(self, outputs: Mapping[str, float]) -> str:
        return ", ".join(f"{name}={outputs[name]:.12g}" for name in self._labelling.names[:4])
