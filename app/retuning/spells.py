"""A run's timing over short stretches, and what several of them say together."""

import itertools
import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from simcrew.actors.system.metrics import Totals
from simcrew.actors.system.readings import Recent
from simcrew.actors.timing.durations import Observed

T = TypeVar("T")

_KEPT = 128  # Of each kind of time, in one spell.
_INSTANT = 1e-9  # No evaluation is taken to be quicker, so that all have a ratio and a logarithm.


class Sums(NamedTuple):
    """Those of several spells add up."""

    results: int
    evaluating: float  # Seconds
    logs: float  # Of the evaluations' seconds
    squares: float  # Of those logs
    steps: int
    heard: int  # Results, by those steps
    stepping: float  # Seconds
    messages: int
    travelling: float  # Seconds
    busy: float  # Worker-seconds
    staffed: float  # Worker-seconds


class Spell(NamedTuple):
    """A stretch under one architecture: its sums, some of its times, and who was there last."""

    sums: Sums
    evaluations: list[tuple[int, float]]  # Each with its worker.
    steps: list[float]
    delays: list[float]
    present: list[int]


def spell_of(recent: Recent, span: Totals, planned: int, present: list[int], since: float) -> Spell:
    """`span` is what the run's totals grew by. Evaluations begun before `since` are left out."""
    outcomes = [each for each in recent.outcomes if each.finished - each.seconds >= since]
    outcomes, delays = outcomes or recent.outcomes, recent.delays
    times, steps = [each.seconds for each in outcomes], [seconds for _, seconds in recent.steps]
    logs = np.log(np.maximum(times, _INSTANT))
    sums = Sums(
        results=len(times),
        evaluating=sum(times),
        logs=float(logs.sum()),
        squares=float(np.square(logs).sum()),
        steps=len(steps),
        heard=sum(count for count, _ in recent.steps),
        stepping=sum(steps),
        messages=len(delays),
        travelling=sum(delays),
        busy=max(0.0, span.evaluating),  # A crew's count of an evaluation under way is a guess.
        # Those who joined late count in full, to show whether there is work for them.
        staffed=max(planned * span.time + span.surplus, len(present) * span.time),
    )
    kept = [(each.worker, max(each.seconds, _INSTANT)) for each in thinned(outcomes, len(present))]
    return Spell(sums, kept, thinned(steps), thinned(delays), present)


def thinned(items: Sequence[T], workers: int = 0) -> list[T]:
    """Evenly spread, at a spacing that cannot fall into step with the workers' turns."""
    most, count = max(_KEPT, 4 * workers), len(items)
    if count <= most:
        return list(items)
    golden = (math.sqrt(5) - 1) / 2
    return [items[int(count * (turn * golden % 1))] for turn in range(most)]


class Signs(NamedTuple):
    """What some spells show: mean seconds, but for the counts and the shares."""

    workers: int
    evaluation: float
    typical: float  # The geometric mean, which one straggler hardly moves.
    spread: float  # The standard deviation of the evaluations' logarithms.
    step: float
    size: float  # The results to a step.
    message: float
    utilization: float
    results: int
    spells: int

    @property
    def cycle(self) -> float:
        """The time for a task to go round once, if it never queues."""
        return self.typical + self.step + 2 * self.message

    @property
    def load(self) -> float:
        """The share of the time that the optimizer would need, to keep every worker busy."""
        return self.step / self.size * self.workers / self.typical


def signs_of(spells: Sequence[Spell]) -> Signs:
    total = Sums._make(map(sum, zip(*(each.sums for each in spells), strict=True)))
    middle = total.logs / total.results
    return Signs(
        workers=max(1, len(spells[-1].present)),
        evaluation=total.evaluating / total.results,
        typical=math.exp(middle),
        spread=math.sqrt(max(0.0, total.squares / total.results - middle**2)),
        step=total.stepping / max(1, total.steps),
        size=max(1, total.heard) / max(1, total.steps),
        message=max(0.0, total.travelling / max(1, total.messages)),
        utilization=min(1.0, total.busy / total.staffed) if total.staffed > 0 else 1.0,
        results=total.results,
        spells=len(spells),
    )


def evaluation_times(spells: Sequence[Spell]) -> tuple[Observed, dict[int, Observed]]:
    """The times of most workers; and of those that are plainly unlike them, by place in line."""
    present = spells[-1].present
    by_worker = defaultdict[int, list[float]](list)
    for worker, seconds in itertools.chain.from_iterable(each.evaluations for each in spells):
        by_worker[worker].append(seconds)
    logs = {worker: list(map(math.log, times)) for worker, times in by_worker.items()}
    middles = {worker: statistics.fmean(each) for worker, each in logs.items()}
    usual = statistics.median_low(middles.values())
    misses = [each - middles[worker] for worker in logs for each in logs[worker]]
    spread = math.hypot(*misses) / math.sqrt(max(1, len(misses) - len(logs)))
    odd = {
        worker
        for worker, middle in middles.items()
        if abs(middle - usual) > math.log(1.3) + 3 * spread / math.sqrt(len(logs[worker]))
        and len(logs[worker]) > 1
    }
    rest = Observed(each for worker in by_worker.keys() - odd for each in by_worker[worker])
    return rest, {at: Observed(by_worker[each]) for at, each in enumerate(present) if each in odd}
