"""Decides what counts of the tabs' answers, by having a process work some of them out again.

No failure in a tab counts until the process has failed too, and no value until one has agreed.
In the end it looks again at the leading designs, since a tab's error may be why they lead.
"""

import math
import random
from collections import OrderedDict, deque
from collections.abc import Callable, Hashable, Iterable, Mapping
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
# The absolute tolerance is for an output that reaches 1, and is less for one that stays smaller.
RELATIVE, ABSOLUTE = 1e-9, 1e-12

_SPARE = 1.0, 0.05  # For checks that are not required: seconds, and a share of the run's time.
_EARLY = 8  # Of a tab's first results, which are checked if the time can be spared.
_WARY = 20  # The results that are all checked after a surprise.
_MOST_FAILING = 5
_OUTLANDISH = 100  # So many times the largest that the process has given.
_REMEMBERED = 50_000  # Designs
_UNREPEATABLE = Doubt(
    "tabs unchecked",
    "The model gave two results for one random stream, so what the tabs send cannot be checked. "
    "simcrew.check tells why it does not repeat.",
)
_CAUSES = (
    "Either the tab is false, or the model depends on where it runs: on the order of a set, a "
    "file or the last bit of a function."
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
    counted: bool = False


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
        self._shapes: set[tuple[str, ...]] = set()  # The names in the process's results.
        self._largest: dict[str, float] = {}
        self._odd: set[str] = set()  # Further outputs on which there has been disagreement.
        # By design, a result that was counted unchecked; or None, once another has been checked.
        self._on_trust: OrderedDict[Hashable, _Case | None] = OrderedDict()
        self._false_leads: list[str] = []

    def review(self, seat: Seat, task: Task, seconds: float, result: Result) -> None:
        outputs = result.outputs
        if outputs is not None and not all(name in outputs for name in self._labelling.names):
            raise Refusal("sent a result without the problem's outputs")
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

    async def audit(self, designs: Iterable[Hashable], patience: float | None) -> list[str]:
        """Once the run is over, check those of which nothing has been. It gives the doubts."""
        if self._comparing and (cases := list(filter(None, map(self._on_trust.get, designs)))):
            while len(self._cases) > 1:  # The first is under way.
                self._cases.pop()
            for case in cases:
                self._enter(case)
            with anyio.move_on_after(patience):
                while self._cases:
                    await anyio.sleep(0.005)
        return self._false_leads[:1]

    async def work(self) -> None:
        while True:
            while not self._cases:
                self._wake = anyio.Event()
                await self._wake.wait()
            case = self._cases[0]
            if case.counted:
                await self._look_again(case)
            elif not case.seat.gone:  # Or else the master has given its tasks to others.
                if self._is_due(case, True):
                    await self._judge(case)
                else:
                    self._count(case)
            self._cases.popleft()

    def _is_due(self, case: _Case, timely: bool) -> bool:
        self._began = self._began or perf_counter()
        spare = self._spent < _SPARE[0] + _SPARE[1] * (perf_counter() - self._began)
        if case.required or case.outputs is None or self._is_novel(case.outputs):
            return True
        return self._comparing and (not self._agreed or (timely and spare))

    def _is_novel(self, outputs: dict[str, float]) -> bool:
        """So no name of a tab's making gets into a result, and no number that could wreck one."""
        return tuple(outputs) not in self._shapes or any(
            abs(value) > _OUTLANDISH * self._largest[name] for name, value in outputs.items()
        )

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
        design, *_, low = case.task.payload
        if low is not True and (checked or design not in self._on_trust):
            outputs = dict(zip(self._labelling.names, row, strict=False))
            kept = None if checked else case._replace(outputs=outputs, counted=True)
            self._on_trust[design] = kept
            if len(self._on_trust) > _REMEMBERED:
                self._on_trust.popitem(last=False)

    async def _look_again(self, case: _Case) -> None:
        assert case.outputs is not None
        for _ in range(2):  # A failure or a difference that does not last says nothing.
            ours, _ = await self._evaluate(case)
            if self._agree(case.outputs, ours):
                return
        self._false_leads.append(
            f"Do not rely on this answer: for a leading design, {case.seat.tab} "
            f"{self._difference(case.outputs, ours)}, and that had been counted. {_CAUSES}"
        )

    async def _judge(self, case: _Case) -> None:
        ours, seconds = await self._evaluate(case)
        if case.outputs is None:
            self._deliver(case.seat, case.task, ours, seconds)
            if case.fault is not None and not isinstance(ours, Fault):
                self._failed_alone(case.seat.tab, case.fault)
        elif not isinstance(ours, Fault) and self._agree(case.outputs, ours):
            self._agreed = True
            await self._confirm(case, case.outputs, ours, seconds)
        elif not self._comparing:
            self._deliver(case.seat, case.task, ours, seconds)
        else:
            await self._settle(case, case.outputs, ours, seconds)

    async def _confirm(
        self, case: _Case, theirs: dict[str, float], row: Row, seconds: float
    ) -> None:
        """The goals' outputs agree. Another may be a running time, and so costs no tab its seat."""
        ours = self._labelling.named(row)
        odd = {name for name in ours if not self._is_close(name, ours[name], theirs.get(name))}
        if not odd and list(ours) == list(theirs):
            self._count(case, checked=True)
            return
        if fresh := odd - self._odd:
            self._odd |= fresh
            again, _ = await self._evaluate(case)
            repeated = {} if isinstance(again, Fault) else self._labelling.named(again)
            if steady := sorted(name for name in fresh if ours[name] == repeated.get(name)):
                text = (
                    f"{case.seat.tab} and a process here disagree on the output "
                    f"{brief(steady[0])}, which the search does not use. Do not rely on it."
                )
                self._hear(Doubt("a tab's further output", text), case.seat.index)
        self._count(case._replace(outputs=ours, seconds=seconds), checked=True)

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
        seen = self._difference(theirs, ours)
        text = f"{tab} {seen}. {_CAUSES} Of its results, {unchecked:,} had been counted unchecked."
        self._hear(Doubt(f"{tab} differs" if unchecked else "a tab differs", text), 0)
        self._send_away(tab, seen)

    async def _evaluate(self, case: _Case) -> tuple[Row | Fault, float]:
        began = perf_counter()
        answer = await self._checker.evaluate(case.task.payload)
        self._spent += perf_counter() - began
        if isinstance(answer, WorkerLost):
            return Fault(answer.reason), 0.0
        assert answer.result is not None
        if not isinstance(answer.result, Fault):
            self._shapes.add(tuple(outputs := self._labelling.named(answer.result)))
            for name, value in outputs.items():
                self._largest[name] = max(abs(value), self._largest.get(name, 0.0))
        return answer.result, answer.seconds

    def _failed_alone(self, tab: Tab, fault: str) -> None:
        tab.failing += 1
        if tab.failing == _MOST_FAILING:
            where = f"failed {_MOST_FAILING} times in a row where a process here did not"
            self._send_away(tab, f"{where}, the last time with {fault[:200]!r}")

    def _agree(self, outputs: Mapping[str, float], row: Row | Fault) -> bool:
        """On the goals' outputs."""
        return not isinstance(row, Fault) and all(
            self._is_close(name, value, outputs[name])
            for name, value in zip(self._labelling.names, row, strict=False)
        )

    def _is_close(self, name: str, ours: float, theirs: float | None) -> bool:
        least = ABSOLUTE * min(1, self._largest[name])
        return theirs is not None and math.isclose(ours, theirs, rel_tol=RELATIVE, abs_tol=least)

    def _difference(self, theirs: Mapping[str, float], ours: Row | Fault) -> str:
        seen = f"gave {self._shown(theirs)} where a process here"
        if isinstance(ours, Fault):
            return f"{seen} failed with {brief(ours.text.partition(chr(10))[0])}"
        return f"{seen} gave {self._shown(self._labelling.named(ours))}"

    def _shown(self, outputs: Mapping[str, float]) -> str:
        return ", ".join(f"{name}={outputs[name]:.12g}" for name in self._labelling.names[:4])
