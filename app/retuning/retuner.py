"""The actor that watches a run, emulates beside it when its timing drifts, and reshapes it."""

import operator
import statistics
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from simcrew.actors.runtime.context import Context
from simcrew.actors.system.architecture import Architecture
from simcrew.actors.system.messages import MASTER, Reshape
from simcrew.actors.system.metrics import Totals
from simcrew.actors.system.readings import Recent
from simcrew.actors.system.system import System
from simcrew.actors.timing.timing import Timing
from simcrew.prediction.limits import Limits
from simcrew.prediction.tuning import Trials, give_way
from simcrew.retuning.drift import DRIFT, Regime, account, is_like
from simcrew.retuning.estimation import StepCost, estimate
from simcrew.retuning.spells import Signs, Spell, spell_of
from simcrew.retuning.weighing import Terms, better

_RESULTS = 24  # In a spell, at least.
_SECONDS = 0.1  # Of a real spell, at least.
_BUSY = 0.95  # With this utilization there is no throughput worth a change.
_REST = 30  # After a fruitless search there is no other for so many times as long as it took,
_FALL = 0.15  # unless utilization falls by this much.
_LAPS, _MOST_LAPS = 2, 128  # How often the tasks go round in one regime before they are cut back.


@dataclass(frozen=True)
class Brief:
    """What the retuner needs of its study.

    `timing` is that of an emulated run, and None for a real one. `record` hears of each change,
    and its reason, before the master does.
    """

    first: Architecture
    adaptive: bool
    seed: int
    timing: Timing | None
    most_tasks: Callable[[Limits], int]
    record: Callable[[Architecture, str], None]


class _Abandoned(Exception):
    """The run ended in the middle of an emulation."""


class Retuner:
    """It counts in results and not in seconds, so it suits any model, on either clock."""

    def __init__(self, system: System, brief: Brief) -> None:
        assert system.stopwatch is not None
        self._system, self._stopwatch, self._brief = system, system.stopwatch, brief
        self._real = brief.timing is None
        self._regime, self._cost = Regime(), StepCost()
        self._basis: Signs | None = None  # What the architecture in force was chosen for.
        # Where it has been found good enough, and whether it might have grown or shrunk there.
        self._cleared = deque[tuple[Signs, bool, bool]](maxlen=16)
        self._laps, self._rest = _LAPS, 0.0
        self._shrunk = self._over = False

    async def watch(self, ctx: Context) -> None:
        rules = self._system.rules
        try:
            await self._spell(ctx, max(2, 2 * len(self._present())))  # First calls are slow.
            while True:
                while rules.outstanding > rules.capacity:  # Meanwhile the optimizer makes nothing.
                    await self._spell(ctx, rules.outstanding - rules.capacity)
                working = min(len(self._present()), rules.capacity)
                enough = max(_RESULTS, 3 * working, 2 * rules.sample_size)
                spell = await self._spell(ctx, enough, _SECONDS)
                if (signs := self._regime.add(spell, self._stopwatch.clock())) is not None:
                    await self._consider(ctx, signs)
        finally:
            self._over, self._stopwatch.recent = True, None

    async def _spell(self, ctx: Context, results: int, seconds: float = 0.0) -> Spell:
        """Newcomers cut it short, since with a slow model they might otherwise idle for hours."""
        system, before, roster = self._system, self._system.totals(), self._system.crew.roster
        recent = self._stopwatch.recent = Recent(ctx.name, results)
        spells = self._regime.spells
        crew = len(spells[-1].present) if spells else system.crew_size
        while len(recent.outcomes) < recent.enough:
            if roster and roster.present > DRIFT * crew:
                least = max(len(recent.outcomes) + 1, 2 * system.rules.sample_size)
                recent.enough = min(recent.enough, least)
            await ctx.receive()
        if self._real:
            await ctx.sleep(max(0.0, before.time + seconds - ctx.now))
        self._stopwatch.recent = None
        span = Totals._make(map(operator.sub, system.totals(), before))
        return spell_of(recent, span, system.crew_size, self._present(), self._regime.began)

    def _present(self) -> list[int]:
        workers = self._system.crew.status()
        return [index for index, each in enumerate(workers) if each.state != "absent"]

    async def _consider(self, ctx: Context, signs: Signs) -> None:
        self._cost.learn(signs)
        self._basis = self._basis or signs
        may_grow, may_shrink = signs.utilization < _BUSY, self._may_shrink(signs)
        if not (may_grow or (may_shrink and self._brief.adaptive)):
            return
        if ctx.now < self._rest and signs.utilization > self._cleared[-1][0].utilization - _FALL:
            return
        if self._is_cleared(signs, may_grow, may_shrink):
            return
        began = ctx.now
        chosen = await ctx.compute(self._search(signs, may_grow, may_shrink), None)
        if chosen is None:
            self._cleared.append((signs, may_grow, may_shrink))
            self._rest = ctx.now + _REST * (ctx.now - began)
            return
        self._adopt(chosen, signs)
        ctx.send(MASTER, Reshape(chosen))
        await self._spell(ctx, chosen.capacity)  # It takes a lap to settle.

    def _may_shrink(self, signs: Signs) -> bool:
        tasks = self._system.architecture.capacity
        return (
            tasks > self._brief.first.capacity
            and self._regime.results >= self._laps * tasks
            and signs.spells >= 4 * _patience(signs) ** 2
        )

    def _search(
        self, signs: Signs, may_grow: bool, may_shrink: bool
    ) -> Callable[[None], Architecture | None]:
        """Work for another thread. It touches nothing of the run's."""
        brief, current, delay = self._brief, self._system.architecture, self._system.delay
        timing, scope = self._timing(signs), 1 / max(signs.utilization, 1e-9) if may_grow else 1.0
        # Behind a slow link, even an evaluation that a lean master counts as long needs a buffer.
        lean = not self._system.rules.long / 2 < signs.evaluation < 100 * signs.message

        def search(_: None) -> Architecture | None:
            most, length = brief.most_tasks(Limits(timing, signs.workers)), _patience(signs)
            terms = Terms(brief.first, most, brief.adaptive, lean, scope, may_shrink, self._real)
            trials = Trials(timing, signs.workers, most, brief.seed, self._pause, delay, length)
            return better(trials, current, terms)

        return search

    def _is_cleared(self, now: Signs, may_grow: bool, may_shrink: bool) -> bool:
        """A verdict holds for like signs, until there is four times the evidence."""
        return any(
            grow >= may_grow
            and shrink >= may_shrink
            and now.spells < 4 * then.spells
            and is_like(then, now)
            for then, grow, shrink in self._cleared
        )

    def _timing(self, signs: Signs) -> Timing:
        given, watch = self._brief.timing, self._stopwatch
        if given is not None:
            return estimate(self._regime, signs, self._cost, given.handling, 0.0, real=False)
        handling = watch.handling / watch.messages
        gap = statistics.median(watch.turnaround.kept or [0.0])
        return estimate(self._regime, signs, self._cost, handling, gap, real=True)

    def _pause(self) -> None:
        if self._over:
            raise _Abandoned
        if self._real:
            give_way()

    def _adopt(self, chosen: Architecture, signs: Signs) -> None:
        shrinks = chosen.capacity < self._system.architecture.capacity
        if self._shrunk and not shrinks:  # That was too soon, so the next time it waits longer.
            self._laps = min(4 * self._laps, _MOST_LAPS)
        otherwise = (
            "fewer tasks in circulation do as well"
            if shrinks
            else f"the workers were busy {signs.utilization:.0%} of the time"
        )
        self._brief.record(chosen, account(self._basis or signs, signs) or otherwise)
        self._shrunk, self._basis, self._rest = shrinks, None, 0.0
        self._cleared.clear()
        self._cost.leave(signs)
        self._regime.reshaped()


def _patience(signs: Signs) -> float:
    """Times that vary widely take longer to show their stragglers, in a run or an emulation."""
    return min(1 + 2 * (signs.spread * signs.typical / signs.cycle) ** 2, 3.5)
