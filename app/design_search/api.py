"""`design`: the trade-off between throughput and freshness, over many architectures."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

from simcrew.actors.architecture import MAX_WORKERS, Architecture
from simcrew.actors.process.cpus import available_cpus
from simcrew.actors.timing import Timing, workers_of
from simcrew.base import checks
from simcrew.base.errors import InputError, InputTypeError
from simcrew.design_search.exploration import Candidate, Exploration, busy_workers, front_of
from simcrew.design_search.heuristic import LARGEST_BUFFER, Heuristic
from simcrew.design_search.limits import LARGEST_SAMPLE, Limits
from simcrew.design_search.trials import Trial, as_problem, for_workers, is_feasible
from simcrew.emulation import warn_if_crowded
from simcrew.optimizers.compass import MoCompass
from simcrew.optimizers.equal import Equal
from simcrew.optimizers.protocol import Optimizer
from simcrew.optimizers.search import Search
from simcrew.optimizers.spaces import Int
from simcrew.study.api import run

Bounds = Sequence[int] | Mapping[str, Sequence[int]]

_SETTINGS = ("sample_size", "master_buffer", "worker_buffer")
_OBJECTIVES = {"throughput": "max", "age": "min"}
_STRETCH = 4  # How many times longer the front is emulated again.
_CONFIRMATIONS = 8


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
    pool = _Pool(available_cpus() if processes is None else checks.whole("processes", processes, 1))
    notes: list[str] = []
    dashboard = _display(dashboard)
    if checks.one_of("method", method, ("mo-compass", "heuristic", "grid")) == "heuristic":
        space = {"workers": counts} | dict.fromkeys(_SETTINGS, Int(0, LARGEST_BUFFER))
        objectives = _OBJECTIVES | {"utilization": "max"}
        climbs = Heuristic(_sample_sizes(timing, counts, notes))
        explored = pool.study(trial, objectives, climbs, None, dashboard, space=space)
    else:
        space = _space(counts, bounds)
        if method == "grid":
            explored = pool.study(trial, _OBJECTIVES, Equal(), None, dashboard, space=space)
        else:
            compass, budget = MoCompass(noisy=False), checks.whole("budget", budget, 1)
            objectives = {"pace": "max", "age": "min"}
            explored = pool.study(trial, objectives, compass, budget, dashboard, space=space)

    front = _confirm(explored, dataclasses.replace(trial, seed=seed + 1, stretch=_STRETCH), pool)
    warn_if_crowded(timing, max(map(busy_workers, front)))
    return Exploration(
        front=front,
        explored=list(explored.values()),
        timing=timing,
        method=method,
        seed=seed,
        notes=notes,
    )


@dataclasses.dataclass
class _Pool:
    processes: int

    def study(
        self,
        trial: Trial,
        objectives: dict[str, str],
        optimizer: Optimizer,
        budget: int | None,
        dashboard: bool | None,
        **designs: Any,
    ) -> dict[Architecture, Candidate]:
        problem, metrics = as_problem(trial, objectives, **designs)
        if isinstance(optimizer, Equal):
            budget = len(Search(problem, None, 0).all_designs())
            shape = Architecture(min(self.processes, budget), 4, 8, 2)
        else:  # The same sample size and capacity on any machine, so that a seed repeats.
            workers = min(self.processes, 8)
            shape = Architecture(workers, 4, 16 - 2 * workers, 1, ordered=True)
        result = run(
            problem,
            optimizer,
            budget=budget,
            architecture=shape,
            backend="inline" if shape.workers == 1 or (budget or math.inf) < 8 else "process",
            seed=trial.seed,
            retries=1,
            dashboard=dashboard,
        )
        if result.failures:
            first = result.failures[0]
            raise InputError(f"cannot emulate {first.x}: {str(first.error).splitlines()[0]}")
        found = [Candidate(trial.architecture(e.x), metrics(e.values)) for e in result.evaluations]
        found.sort(key=lambda candidate: dataclasses.astuple(candidate.architecture))
        return {candidate.architecture: candidate for candidate in found}


def _confirm(explored: dict[Architecture, Candidate], trial: Trial, pool: _Pool) -> list[Candidate]:
    """Emulate the front again, afresh and for longer, until it holds no merely lucky member."""
    confirmed: set[Architecture] = set()
    for _ in range(_CONFIRMATIONS):
        front = front_of(explored.values())
        doubted = {candidate.architecture for candidate in front} - confirmed
        if not doubted:
            break
        # Their understudies are the likeliest to take their places, so do those too.
        rest = [each for shape, each in explored.items() if shape not in doubted]
        doubted |= {candidate.architecture for candidate in front_of(rest)} - confirmed
        designs = [
            {name: getattr(shape, name) for name in ("workers", *_SETTINGS)}
            for shape in explored
            if shape in doubted
        ]
        explored |= pool.study(trial, _OBJECTIVES, Equal(), None, None, designs=designs)
        confirmed |= doubted
    return front_of(explored.values())


def _display(wanted: object) -> Any:
    """Progress only: the study's own summary would say nothing of use."""
    if wanted is None or not checks.flag("dashboard", wanted):
        return None
    from simcrew.dashboard.display import Dashboard

    return Dashboard("design", summary=False)


def _counts(timing: Timing, workers: int | None, max_workers: int | None) -> Int:
    if max_workers is None:
        count = (workers_of(timing) or available_cpus()) if workers is None else workers
        count = checks.whole("workers", count, 1, MAX_WORKERS)
        return Int(count, count)
    if workers is not None:
        raise InputError("give workers or max_workers, not both")
    return Int(1, checks.whole("max_workers", max_workers, 1, MAX_WORKERS))


def _space(counts: Int, bounds: Bounds) -> dict[str, Int]:
    given = bounds if isinstance(bounds, Mapping) else dict.fromkeys(_SETTINGS, bounds)
    space = {"workers": counts} | dict.fromkeys(_SETTINGS, Int(1, 20))
    for name, pair in given.items():
        checks.one_of("setting in bounds", name, _SETTINGS)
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
