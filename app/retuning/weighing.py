"""Whether another architecture is worth a change, by its throughput and its staleness."""

import dataclasses
import math
from typing import NamedTuple

from simcrew.actors.system.architecture import Architecture
from simcrew.prediction.tuning import Trial, Trials, first_guess, growth

_STALENESS = 0.04  # Twice the tasks in circulation have to buy 2.8% more throughput.
_INERTIA = 1.025  # What a change has to gain beyond that.
_WINDFALL = 1.5
_CUT = 0.9  # With under this share of the tasks, an architecture has been cut back.


class Terms(NamedTuple):
    """`first` is the architecture that the run began with, and `most` a limit on circulation.

    If the optimizer is not `adaptive`, its staleness is no reason to change. `scope` is the
    most that throughput could really be multiplied by, whatever an emulation says. It is `urgent`
    if the run's clock goes on meanwhile.
    """

    first: Architecture
    most: int
    adaptive: bool
    lean: bool
    scope: float
    may_shrink: bool
    urgent: bool


def better(trials: Trials, current: Architecture, terms: Terms) -> Architecture | None:
    """None if there is no such architecture for the workers present."""
    workers = trials.limits.count
    guess = _at_least(first_guess(trials.limits, terms.most, ordered=True), terms.first)
    start = trials.of(dataclasses.replace(guess, lean=terms.lean))
    _, held = trials.of(_among(workers, current))
    speed = held.throughput * min(1.0, current.capacity / workers)

    def worth(trial: Trial, scope: float = math.inf) -> float:
        """As a multiple of the current one's."""
        shape, metrics = trial
        gain, bulk = min(metrics.throughput / speed, scope), shape.capacity / current.capacity
        if bulk < _CUT:  # If fewer tasks seem to go faster, that is the emulation's luck.
            gain = min(gain, 1.0) * terms.may_shrink
        return float(gain / (bulk if terms.adaptive else max(1.0, bulk)) ** _STALENESS)

    if terms.urgent and worth(start, terms.scope) > _WINDFALL:
        return start[0]  # The run would lose more by waiting. A later look can improve on it.
    best = max(growth(trials, start, terms.most), key=worth)
    return best[0] if worth(best, terms.scope) > _INERTIA else None


def _at_least(guess: Architecture, first: Architecture) -> Architecture:
    """An optimizer may have sized its rounds by the tasks that it was first offered.

    With fewer in circulation it could wait for room that never comes, and so end the run early.
    """
    short = max(0, first.capacity - guess.capacity)
    size = max(guess.sample_size, min(first.sample_size, guess.sample_size + short))
    return dataclasses.replace(guess, sample_size=size, master_buffer=guess.master_buffer + short)


def _among(workers: int, shape: Architecture) -> Architecture:
    """The same tasks, shared among another number of workers; but at least one for each."""
    credit = max(1, min(shape.worker_buffers[0] + 1, shape.capacity // workers))
    rest = max(0, shape.capacity - workers * credit)
    return dataclasses.replace(shape, workers=workers, master_buffer=rest, worker_buffer=credit - 1)
