"""One master, one transmission and a crew of workers, wired together on a runtime."""

from collections.abc import Sequence
from contextlib import AbstractAsyncContextManager
from typing import Literal, NamedTuple, Protocol

from simcrew.actors.runtime.context import Runtime
from simcrew.actors.system import roles
from simcrew.actors.system.architecture import Architecture
from simcrew.actors.system.clockwork import Clockwork
from simcrew.actors.system.messages import (
    MASTER,
    SAMPLER,
    TRANSMISSION,
    Outcome,
    Sample,
    WorkerLost,
)
from simcrew.actors.system.meter import Meter
from simcrew.actors.system.metrics import Totals
from simcrew.actors.system.roster import Roster
from simcrew.actors.system.rules import Rules
from simcrew.actors.system.stopwatch import Stopwatch
from simcrew.actors.timing.timing import Timing


class WorkerStatus(NamedTuple):
    """What a worker is doing, the tasks in its buffer, and its seconds of evaluating so far."""

    state: Literal["starting", "idle", "busy", "absent"]
    buffered: int
    busy_seconds: float


class Workload(NamedTuple):
    """The tasks `circulating`, and the `workers` to ask for. A `growing` run adds tasks to suit."""

    circulating: int
    workers: int
    growing: bool = False


class Crew(Protocol):
    """Where the workers live. One that takes on workers by the `Workload` also has `follow`."""

    remote: bool  # Whether they are on other machines.

    @property
    def roster(self) -> Roster | None:
        """Who is present, if that varies. The crew then tells the master of each who joins."""

    def running(self) -> AbstractAsyncContextManager[None]:
        """The block within which the workers exist."""

    def enlist(self) -> None:
        """Put an actor at each worker's first address."""

    def status(self) -> list[WorkerStatus]:
        """How each worker is doing."""

    def clock(self) -> float:
        """The time now, as the workers read it."""

    def parallel_limit(self) -> float | None:
        """How many of the evaluations seen so far could run at once, at full speed, if known."""


class BlankSource:
    """An endless supply of empty tasks, for emulating the deployment alone."""

    quick = False

    def record(self, outcomes: Sequence[Outcome]) -> None:
        pass

    def decide(self, room: int) -> Sample:
        return Sample([None] * room)

    def note(self, loss: WorkerLost) -> None:
        pass


class System:
    """Spawns the actors. Running the runtime then runs the system until the source is done."""

    def __init__(
        self,
        runtime: Runtime,
        architecture: Architecture,
        crew: Crew,
        source: roles.Source,
        clockwork: Clockwork,
        retries: int = 0,
        stopwatch: Stopwatch | None = None,
    ) -> None:
        self.runtime = runtime
        self.crew = crew
        self.stopwatch = stopwatch
        self.crew_size = architecture.workers  # As planned. The totals' surplus counts from this.
        self.delay = clockwork.delay
        self.rules = Rules(architecture, retries, clockwork.delay, crew.roster, crew.remote)
        self._meter = Meter()
        crew.enlist()
        runtime.spawn(TRANSMISSION, roles.transmission, clockwork.transmission, daemon=True)
        runtime.spawn(SAMPLER, roles.sampler, source, clockwork.sampling, daemon=True)
        master = roles.master if stopwatch is None else stopwatch.timing_of(roles.master)
        runtime.spawn(MASTER, master, self.rules, self._meter, source, clockwork.handling)

    @property
    def architecture(self) -> Architecture:
        """The one in force now."""
        return self.rules.architecture

    def measured_timing(self, *, mixed: bool = False) -> Timing | None:
        if self.stopwatch is None:
            return None
        return self.stopwatch.timing(self.crew.parallel_limit(), mixed=mixed)

    def totals(self) -> Totals:
        now, roster = self.runtime.now, self.crew.roster
        totals = self._meter.totals(
            now,
            self.rules.answered,
            evaluating=sum(worker.busy_seconds for worker in self.crew.status()),
            sampling=self.runtime.activity(SAMPLER).busy_seconds,
        )
        return totals if roster is None else totals._replace(surplus=roster.surplus(now))


def patience(architecture: Architecture) -> int:
    """Steps at one instant that mean a livelock. With constant times, all tasks move at once."""
    return 1_000_000 + 20 * architecture.capacity
