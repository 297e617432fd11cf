"""A run's arguments: their defaults, and their checks."""

from dataclasses import dataclass
from typing import Any

from simcrew.actors.architecture import MAX_WORKERS, Architecture, check_feasible
from simcrew.actors.local import Stretch
from simcrew.actors.process.cpus import available_cpus
from simcrew.actors.timing import Timing
from simcrew.base import checks
from simcrew.base.errors import InputError
from simcrew.external.binding import bind
from simcrew.optimizers.problem import Problem
from simcrew.optimizers.protocol import Optimizer
from simcrew.optimizers.registry import resolve
from simcrew.study.backends import Backend, check_backend, default_workers


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The arguments of `run`, checked and with every default filled in."""

    problem: Problem
    optimizer: Optimizer
    budget: int | None
    time_limit: float | None
    mode: str
    architecture: Architecture
    automatic: bool  # The architecture is only the first: the run is to choose its own.
    timing: Timing | None
    backend: Backend
    seed: int
    crn: bool
    timeout: float | None
    given_timeout: float | None  # A program times itself, and `timeout` then allows it longer.
    retries: int
    stretch: Stretch | None = None  # Scales each emulated evaluation's time.

    def require_an_end(self) -> None:
        if self.budget is None and self.time_limit is None and not self.optimizer.finishes:
            name = self.optimizer.name
            raise InputError(f"{name} never ends by itself; give a budget or a time_limit")


def settle(
    problem: Problem,
    optimizer: object,
    *,
    budget: int | None = None,
    time_limit: float | None = None,
    mode: str = "execute",
    workers: int | None = None,
    architecture: Architecture | str | None = None,
    timing: Timing | None = None,
    backend: Backend = "process",
    seed: int | None = None,
    crn: bool = False,
    timeout: float | None = None,
    retries: int = 2,
) -> Settings:
    checks.instance("problem", problem, Problem)
    budget = None if budget is None else checks.whole("budget", budget, 1)
    chosen = resolve(optimizer, problem, budget)
    automatic = isinstance(architecture, str) and bool(
        checks.one_of("architecture", architecture, ["auto"])
    )
    mode, backend = checks.one_of("mode", mode, ("execute", "emulate")), check_backend(backend)
    if workers is None and (architecture is None or automatic):
        workers = default_workers(backend, mode)
    timeout = _limit("timeout", timeout)
    problem, backstop = bind(problem, timeout, executing=mode == "execute")
    return Settings(
        problem=problem,
        optimizer=chosen,
        budget=budget,
        time_limit=_limit("time_limit", time_limit),
        mode=mode,
        architecture=_architecture(None if automatic else architecture, workers, chosen),
        automatic=automatic,
        timing=None if timing is None else checks.instance("timing", timing, Timing),
        backend=backend,
        seed=checks.seed_or_fresh(seed),
        crn=checks.flag("crn", crn),
        timeout=backstop,
        given_timeout=timeout,
        retries=checks.whole("retries", retries),
    )


def default_architecture(workers: int | None, adaptive: bool = True, **sizes: Any) -> Architecture:
    """An ordered architecture with no timing in it, so a seed gives one search in every mode.

    The slack in the master's buffer lets other workers carry on past a slow evaluation. It
    costs an adaptive optimizer freshness, and any other nothing. `sizes` are fields to change.
    """
    if workers is None:
        workers = available_cpus()
    workers = checks.whole("workers", workers, 1, MAX_WORKERS)
    usual = 1 if workers == 1 else max(4, (workers + 3) // 4)
    sample_size = checks.whole("sample_size", sizes.get("sample_size", usual), 1)
    slack = (2 if adaptive else 14) * (workers - 1)
    fields: dict[str, Any] = {
        "sample_size": sample_size,
        "master_buffer": slack + sample_size - 1,
        "worker_buffer": 1,
        "ordered": True,
        "lean": "worker_buffer" not in sizes,
    }
    return Architecture(workers, **fields | sizes)


def _architecture(given: object, workers: int | None, optimizer: Optimizer) -> Architecture:
    if given is None:
        return default_architecture(workers, optimizer.adaptive)
    architecture = checks.instance("architecture", given, Architecture)
    if workers not in (None, architecture.workers):
        raise InputError(
            f"workers={workers} contradicts the architecture, which has {architecture.workers}"
        )
    check_feasible(architecture)
    return architecture


def _limit(name: str, value: object) -> float | None:
    return None if value is None else checks.seconds(name, value, positive=True)
