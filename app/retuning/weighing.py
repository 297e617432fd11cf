"""Whether another architecture is worth a change, by its throughput and its staleness."""

import dataclasses
from typing import NamedTuple

from simcrew.actors.system.architecture import Architecture
from simcrew.prediction.tuning import ENOUGH, Trial, Trials, first_guess, growth

_STALENESS = 0.04  # Twice the tasks in circulation have to buy 2.8% more throughput.
_INERTIA = 1.025  # What a change has to gain beyond that.


class Terms(NamedTuple):
    """`first` is the architecture that the run began with, and `most` a limit on circulation.

    If the optimizer is not `adaptive`, its staleness is no reason to change.
    """

    first: Architecture
    most: int
    adaptive: bool
    may_grow: bool
    may_shrink: bool


def better(trials: Trials, current: Architecture, terms: Terms) -> Architecture | None:
    """None if there is no such architecture for the workers present."""
    workers = trials.limits.count
    guess = _at_least(first_guess(trials.limits, terms.most, ordered=True), terms.first)
    start = trials.of(guess)
    if start[1].utilization < ENOUGH:  # Behind a slow link, even slow evaluations need a buffer.
        stocked = trials.of(dataclasses.replace(guess, lean=False))
        start = stocked if stocked[1].throughput > _INERTIA * start[1].throughput else start
    _, held = trials.of(_among(workers, current))
    speed = held.throughput * min(1.0, current.capacity / workers)

    def worth(trial: Trial) -> float:
        """As a multiple of the current one's."""
        shape, metrics = trial
        gain, bulk = metrics.throughput / speed, shape.capacity / current.capacity
        if not (terms.may_grow if bulk >= 1 else terms.may_shrink):
            return 0.0
        return float(gain / (bulk if terms.adaptive else max(1.0, bulk)) ** _STALENESS)

    best = max(growth(trials, start, terms.most), key=worth)
    return best[0] if worth(best) > _INERTIA else None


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
