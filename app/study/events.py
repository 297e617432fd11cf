"""The one stream of events that every observer of a run reads."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any, Protocol, runtime_checkable

from simcrew.actors.system.architecture import Architecture
from simcrew.actors.system.metrics import Metrics, Totals
from simcrew.actors.system.system import System, WorkerStatus
from simcrew.results.estimates import Estimate, Evaluation
from simcrew.results.result import Result
from simcrew.results.retunings import Retuning

_BEAT = 0.25


@dataclass(frozen=True)
class WorkerLost:
    """A worker's process ended or timed out, and is being replaced; or its machine is gone."""

    worker: int
    reason: str


@dataclass(frozen=True)
class DesignDropped:
    """Design `x` kept failing, most recently with `error`, and is out of the running."""

    x: dict[str, Any]
    error: str


@dataclass(frozen=True)
class Note:
    """Something that the run chose for itself, and why."""

    text: str


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """A run at one moment.

    - `progress`: the share of the budget or the time limit that is used; None with neither.
    - `metrics`: for the run so far.
    - `workers`: each one's `state` ("starting", "idle", "busy" or "absent"), `buffered` tasks
      and `busy_seconds`. The list grows if more join than the architecture has.
    - `ready`, `backlog`, `waiting`: at the master, the tasks with no worker yet (|A|), the
      requests with no task yet (|O|), and the results that the optimizer has yet to hear (|M|).
    - `leaders`: a few of the most promising designs. Under constraints they are those that are
      shown feasible; while there is none, `nearest` is the closest.
    - `evaluating`: the design that each worker has in hand, or None.
    - `low_evaluations`: those of `metrics.evaluations` that were of the low-fidelity model.
      `rank_correlation`: as in `Result`.
    - `retunings`: how often an adaptive run has changed its `architecture`.
    - `link`: where a browser tab can join, for as long as one can.
    """

    mode: str
    architecture: Architecture
    progress: float | None
    metrics: Metrics
    workers: list[WorkerStatus]
    ready: int
    backlog: int
    waiting: int
    optimizer: str | None = None
    budget: int | None = None
    leaders: list[Estimate] = field(default_factory=list)
    failures: int = 0
    last_failure: Evaluation | None = None
    workers_lost: int = 0
    evaluating: list[dict[str, Any] | None] = field(default_factory=list)
    low_evaluations: int = 0
    rank_correlation: float | None = None
    nearest: Estimate | None = None
    retunings: int = 0
    last_retuning: Retuning | None = None
    link: str | None = None
    _tabs: list[dict[str, Any]] = field(default_factory=list, repr=False)
    _wanted: dict[str, str] = field(default_factory=dict, repr=False)  # Limits and targets.
    _constrained: bool = field(default=False, repr=False)


Event = Evaluation | WorkerLost | DesignDropped | Note | Retuning | Snapshot | Result
Observer = Callable[[Event], None]


@runtime_checkable
class Hosting(Protocol):
    """A crew of browser tabs."""

    link: str | None

    def tabs(self) -> list[dict[str, Any]]: ...

    async def audit(self, designs: Iterable[Hashable], patience: float | None) -> list[str]: ...


def snapshot_of(system: System, totals: Totals, since: Totals, **details: Any) -> Snapshot:
    rules = system.rules
    if isinstance(crew := system.crew, Hosting):
        details |= {"link": crew.link, "_tabs": crew.tabs()}
    return Snapshot(
        architecture=system.architecture,
        metrics=totals.since(since, system.crew_size),
        workers=system.crew.status(),
        ready=len(rules.outgoing),
        backlog=len(rules.backlog),
        waiting=len(rules.incoming) + len(rules.early),
        **details,
    )


class Pulse:
    """Call it as often as you like. It publishes about four snapshots a second, if any listen."""

    def __init__(self, take: Callable[[], Snapshot], observers: list[Observer]) -> None:
        self._take = take
        self._observers = observers
        self._due = 0.0

    def __call__(self) -> None:
        began = perf_counter()
        if not self._observers or began < self._due:
            return
        snapshot = self._take()
        for observer in self._observers:
            observer(snapshot)
        # Snapshots of a huge run come less often, so they never cost over a twentieth of it.
        self._due = began + max(_BEAT, 20 * (perf_counter() - began))
