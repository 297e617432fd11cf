"""`design`: the trade-off between throughput and freshness, over many architectures."""

import dataclasses
from collections.abc import Mapping, Sequence

from simcrew.actors.crews.process.cpus import available_cpus
from simcrew.actors.timing.timing import Timing, workers_of
from simcrew.api.wiring import choose_display
from simcrew.base import checks
from simcrew.base.checks import MAX_WORKERS
from simcrew.base.errors import InputError, InputTypeError
from simcrew.design_search.exploration import Exploration, busy_workers
from simcrew.design_search.guesses import guesses
from simcrew.design_search.heuristic import LARGEST_BUFFER, Heuristic
from simcrew.design_search.pool import OBJECTIVES, SIZES, Pool, confirm
from simcrew.design_search.trials import Trial, for_workers, is_feasible
from simcrew.optimizers.compass.compass import MoCompass
from simcrew.optimizers.problem.spaces import Int
from simcrew.optimizers.selection.equal import Equal
from simcrew.prediction.caveats import warn_if_crowded
from simcrew.prediction.limits import LARGEST_SAMPLE, Limits

Bounds = Sequence[int] | Mapping[str, Sequence[int]]

_STRETCH = 4  # How many times longer the front is emulated again.


def design(
    timing: Timing,
    *,
    workers: int | None = None,
    max_workers: int | None = None,
    method: str = "mo-compass",
    bounds: Bounds = (1, 20),
    budget: int = 360,
    seed: int | None = None,
    horizon: float | None = None,
    ordered: bool = False,
    processes: int | None = None,
    dashboard: bool | None = None,
) -> Exploration:
    """Find the architectures that give the most throughput for their age of information.

    - `workers` fixes their number; `max_workers` lets it range from 1. By default it is that
      of a measured timing, or else the CPUs available.
    - `method`: "mo-compass" emulates `budget` distinct architectures, and "grid" all of them.
      "heuristic" grows one buffer at a time, and has no use for `bounds` or `budget`.
    - `bounds`: (low, high) for the sample size and both buffers, or a dict of them by name.
    - `horizon`: virtual seconds for each emulation; by default, enough for 2,000 evaluations.
    - `ordered`: design for runs that tell results in the order asked.
    - `processes`: how many run the emulations; by default, the CPUs available.
    """
    checks.instance("timing", timing, Timing)
    counts, seed = _counts(timing, workers, max_workers), checks.seed_or_fresh(seed)
    Limits(for_workers(timing, counts.high), counts.high)  # Refuses a timing that cannot serve.
    trial = Trial(
        dataclasses.replace(timing, parallel_limit=None, script=None),
        checks.flag("ordered", ordered),
        None if horizon is None else checks.seconds("horizon", horizon, positive=True),
        seed,
    )
    pool = Pool(available_cpus() if processes is None else checks.whole("processes", processes, 1))
    notes: list[str] = []
    display = choose_display(dashboard, "design", summary=False)  # A summary would say nothing.
    if checks.one_of("method", method, ("mo-compass", "heuristic", "grid")) == "heuristic":
        space = {"workers": counts} | dict.fromkeys(SIZES, Int(0, LARGEST_BUFFER))
        objectives = OBJECTIVES | {"utilization": "max"}
        climbs = Heuristic(_sample_sizes(timing, counts, notes))
        explored = pool.study(trial, objectives, climbs, None, display, space=space)
    else:
        space = _space(counts, bounds)
        if method == "grid":
            explored = pool.study(trial, OBJECTIVES, Equal(), None, display, space=space)
        else:
            budget = checks.whole("budget", budget, 1)
            compass = MoCompass(start=guesses(timing, space, budget // 5) or None, noisy=False)
            objectives = {"pace": "max", "age": "min"}
            explored = pool.study(trial, objectives, compass, budget, display, space=space)

    front = confirm(explored, dataclasses.replace(trial, seed=seed + 1, stretch=_STRETCH), pool)
    warn_if_crowded(timing, max(map(busy_workers, front)))
    return Exploration(
        front=front,
        explored=list(explored.values()),
        timing=timing,
        method=method,
        seed=seed,
        notes=notes,
    )


def _counts(timing: Timing, workers: int | None, max_workers: int | None) -> Int:
    if max_workers is None:
        count = (workers_of(timing) or available_cpus()) if workers is None else workers
        count = checks.whole("workers", count, 1, MAX_WORKERS)
        return Int(count, count)
    if workers is not None:
        raise InputError("give workers or max_workers, not both")
    return Int(1, checks.whole("max_workers", max_workers, 1, MAX_WORKERS))


def _space(counts: Int, bounds: Bounds) -> dict[str, Int]:
    given = bounds if isinstance(bounds, Mapping) else dict.fromkeys(SIZES, bounds)
    space = {"workers": counts} | dict.fromkeys(SIZES, Int(1, 20))
    for name, pair in given.items():
        checks.one_of("setting in bounds", name, SIZES)
        if isinstance(pair, str) or not isinstance(pair, Sequence) or len(pair) != 2:
            raise InputTypeError(f"bounds must be (low, high), not {checks.brief(pair)}")
        low = checks.whole(f"the low bound of {name}", pair[0])
        least = max(low, 1) if name == "sample_size" else low  # (0, 20) is meant for the buffers.
        high = checks.whole(f"the high bound of {name}", pair[1], least, LARGEST_BUFFER)
        space[name] = Int(least, high)
    roomiest = {name: span.high for name, span in space.items()}
    if not is_feasible(roomiest | {"sample_size": space["sample_size"].low}):
        held = counts.high * (roomiest["worker_buffer"] + 1) + roomiest["master_buffer"]
        raise InputError(
            f"no architecture within these bounds is feasible. The bottleneck is the buffers: they "
            f"hold at most {held} tasks, and the smallest sample needs {space['sample_size'].low}"
        )
    return space


def _sample_sizes(timing: Timing, counts: Int, notes: list[str]) -> dict[int, int]:
    """For each number of workers that the optimizer can keep up with, the least m that does."""
    sizes: dict[int, int] = {}
    for workers in range(counts.low, counts.high + 1):
        limits = Limits(for_workers(timing, workers), workers)
        m = limits.sample_size_for(limits.workers)
        if m is None:
            reason = (
                f"The bottleneck is the optimizer: it makes {limits.optimizer(LARGEST_SAMPLE):.4g} "
                f"tasks/s even at sample_size={LARGEST_SAMPLE:,}, and {workers:,} workers can "
                f"do {limits.workers:.4g}/s"
            )
            if not sizes:
                raise InputError(f"the heuristic has no architecture. {reason}; try 'mo-compass'")
            notes.append(f"No architecture for {workers:,} workers or more. {reason}.")
            break
        sizes[workers] = m
    return sizes
