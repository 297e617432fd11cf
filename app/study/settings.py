"""A run's settings: their defaults, and their checks."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from simcrew.actors.crews.local import Stretch
from simcrew.actors.crews.process.cpus import available_cpus
from simcrew.actors.system.architecture import Architecture, check_feasible
from simcrew.actors.timing.timing import Timing
from simcrew.base import checks
from simcrew.base.checks import MAX_WORKERS
from simcrew.base.errors import InputError, InputTypeError
from simcrew.base.reading.decoding import FilePath
from simcrew.evaluation.programs import bind
from simcrew.optimizers.contract.optimizer import Optimizer
from simcrew.optimizers.problem.problem import Problem
from simcrew.optimizers.problem.values import listed
from simcrew.optimizers.registry import OptimizerChoice, resolve
from simcrew.results.result import Result
from simcrew.study.backends import Backend, check_backend, default_workers

CHOICES = ("auto", "adaptive")  # The ways in which a run can choose its own architecture.

Start = Mapping[str, Any] | Iterable[Mapping[str, Any]]


@dataclass(frozen=True)
class Arguments:
    """A run's settings, as they were given. `simcrew.run` says what each means.

    A new one needs a field here, a check in `settle`, and its place in the public signatures.
    """

    problem: Problem
    optimizer: str | OptimizerChoice = "auto"
    _: KW_ONLY
    budget: int | None = None
    time_limit: float | None = None
    mode: str = "execute"
    workers: int | None = None
    architecture: Architecture | str | None = None
    timing: Timing | None = None
    backend: Backend = "process"
    seed: int | None = None
    crn: bool = False
    timeout: float | None = None
    retries: int = 2
    start: Start | None = None
    prior: Result | FilePath | None = None
    store: FilePath | None = None
    dashboard: bool | None = None


@dataclass(frozen=True, kw_only=True)
class Settings(Arguments):
    """The same, checked, and with all that was left open decided."""

    optimizer: Optimizer = field()
    architecture: Architecture = field()
    seed: int = field()
    start: tuple[Mapping[str, Any], ...] = field()
    automatic: bool  # The architecture is only the first: the run is to choose its own.
    retuning: bool = False  # And to choose again whenever its timing drifts.
    backstop: float | None  # The workers' time-out. A program times itself, and gets longer.
    stretch: Stretch | None = None  # Scales each emulated evaluation's time.

    def require_an_end(self) -> None:
        if self.budget is None and self.time_limit is None and not self.optimizer.finishes:
            name = self.optimizer.name
            raise InputError(f"{name} never ends by itself; give a budget or a time_limit")


def settle(given: Arguments) -> Settings:
    checks.instance("problem", given.problem, Problem)
    budget = None if given.budget is None else checks.whole("budget", given.budget, 1)
    chosen = resolve(given.optimizer, given.problem, budget)
    architecture, workers = given.architecture, given.workers
    automatic = isinstance(architecture, str) and bool(
        checks.one_of("architecture", architecture, CHOICES)
    )
    mode = checks.one_of("mode", given.mode, ("execute", "emulate"))
    backend = check_backend(given.backend)
    if workers is None and (architecture is None or automatic):
        workers = default_workers(backend, mode)
    timeout = _limit("timeout", given.timeout)
    problem, backstop = bind(given.problem, timeout, executing=mode == "execute")
    decided: dict[str, Any] = {
        "problem": problem,
        "optimizer": chosen,
        "budget": budget,
        "time_limit": _limit("time_limit", given.time_limit),
        "architecture": _architecture(None if automatic else architecture, workers, chosen),
        "timing": None if given.timing is None else checks.instance("timing", given.timing, Timing),
        "backend": backend,
        "seed": checks.seed_or_fresh(given.seed),
        "crn": checks.flag("crn", given.crn),
        "timeout": timeout,
        "start": _start(given.start),
        "retries": checks.whole("retries", given.retries),
        "retuning": automatic and architecture == "adaptive",
    }
    return Settings(**vars(given) | decided, automatic=automatic, backstop=backstop)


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


def _start(given: object) -> tuple[Mapping[str, Any], ...]:
    """A lone design stands for a list of it."""
    if given is None or (isinstance(given, list | tuple) and not given):
        return ()
    designs = (given,) if isinstance(given, Mapping) else listed("start", given)
    for position, x in enumerate(designs):
        if not isinstance(x, Mapping):
            raise InputTypeError(f"start[{position}] must be a dict, not {checks.brief(x)}")
    return designs


def _limit(name: str, value: object) -> float | None:
    return None if value is None else checks.seconds(name, value, positive=True)
