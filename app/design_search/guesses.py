"""Architectures that arithmetic suggests for the front, from which a search can begin."""

import math
from collections.abc import Mapping

import numpy as np

from simcrew.actors.timing.timing import Timing
from simcrew.design_search.trials import for_workers
from simcrew.optimizers.problem.spaces import Int
from simcrew.prediction.limits import Limits

_AGES = 24  # The most that are tried.


def guesses(timing: Timing, space: Mapping[str, Int], most: int) -> list[dict[str, int]]:
    """Up to `most`, for ages from 0 to the one at which the workers could be kept busy.

    The age is the capacity less the sample size. Throughput peaks where the sample is as large
    as it may be, or one or two samples just fit in the age, so that no task waits for more.
    """
    workers, sizes = space["workers"].high, space["sample_size"]
    limits = Limits(for_workers(timing, workers), workers)
    m = limits.sample_size_for(limits.workers, sizes.high) or sizes.high
    rate = min(limits.workers, limits.optimizer(m))
    oldest = math.ceil(rate * (limits.sampling(m) + limits.round_trip + limits.evaluation))
    found: dict[tuple[int, ...], dict[str, int]] = {}
    for age in np.linspace(0, oldest, _AGES).round().astype(int).tolist():
        for size in (sizes.high, age, age // 2):
            if sizes.low <= size <= sizes.high and (x := _with_capacity(space, size, size + age)):
                found[tuple(x.values())] = x
    listed = list(found.values())
    places = np.linspace(0, len(listed) - 1, min(most, len(listed))).round().astype(int)
    return [listed[place] for place in places]


def _with_capacity(space: Mapping[str, Int], size: int, capacity: int) -> dict[str, int] | None:
    """With as many workers as fit, and their buffers as deep as may be."""
    counts, master, each = (space[name] for name in ("workers", "master_buffer", "worker_buffer"))
    workers = min(counts.high, (capacity - master.low) // (each.low + 1))
    if workers < counts.low:
        return None
    depth = min(each.high, (capacity - master.low) // workers - 1)
    if (rest := capacity - workers * (depth + 1)) > master.high:
        return None
    return {"workers": workers, "sample_size": size, "master_buffer": rest, "worker_buffer": depth}
