"""What the master, the transmission and the workers say to each other.

Messages are msgspec structs: several times cheaper to make than dataclasses, and ready for
the wire. None of them is ever part of a reference cycle, so the collector can skip them.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from msgspec import Struct

if TYPE_CHECKING:
    from simcrew.actors.system.architecture import Architecture

MASTER = "master"
SAMPLER = "sampler"
TRANSMISSION = "transmission"


class Task(Struct, frozen=True, gc=False, array_like=True):
    """One evaluation for the worker at `address`. Tasks are numbered in the order asked."""

    address: str
    number: int
    payload: Any


class Fault(Struct, frozen=True, gc=False):
    """Why an evaluation gave no values, and whether trying again could help."""

    text: str
    retry: bool = True


class Outcome(Struct, frozen=True, gc=False, array_like=True):
    """What came of task `number`, and the seconds it took, and when, by the worker's clock."""

    address: str
    worker: int
    number: int
    result: tuple[float, ...] | Fault | None
    seconds: float
    finished: float = 0.0


class Batch(Struct, frozen=True, gc=False):
    """Outcomes for the optimizer, and how many new tasks the master has room for."""

    outcomes: Sequence[Outcome]
    room: int


class Sample(Struct, frozen=True, gc=False):
    """The optimizer's answer to a batch: a payload for each new task.

    A resumed run has some of their outcomes already. Those tasks go to no worker.
    """

    payloads: Sequence[Any]
    known: Sequence[Outcome] = ()


class WorkerJoined(Struct, frozen=True, gc=False, tag=True):
    """A worker is ready. A replacement has its forerunner's index, and a new address."""

    address: str
    worker: int


class WorkerLost(Struct, frozen=True, gc=False, tag=True):
    """A worker is gone. `running` is the number of the task it was evaluating, if any."""

    address: str
    worker: int
    running: int | None
    reason: str


class Reshape(Struct, frozen=True, gc=False):
    """Go on with another architecture, which has the same order. The crew stays as it is."""

    architecture: "Architecture"


class Finished(Struct, frozen=True, gc=False):
    """Every task has been told, and the optimizer wants no more."""


def worker_address(worker: int, life: int = 0) -> str:
    return f"worker {worker}.{life}" if life else f"worker {worker}"
