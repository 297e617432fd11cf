"""What a study tells its store, and what it asks of it."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from simcrew.actors.system.messages import Outcome
from simcrew.optimizers.contract.dialogue import Trial
from simcrew.results.result import Result
from simcrew.results.retunings import Retuning


class Told(NamedTuple):
    """These outcomes, of these trials, went into the statistics."""

    outcomes: Sequence[Outcome]
    trials: Sequence[Trial]


class Asked(NamedTuple):
    """With `told` results in all, the optimizer was offered `room`, and `asked` for so many."""

    told: int
    room: int
    asked: int
    budget: int | None


Unsaved = deque[Told | Asked | Retuning]


class Storage(Protocol):
    """Saves what a study has been told and has asked."""

    def start(self) -> None:
        """The run begins."""

    def check(self) -> None:
        """Raise the error, if saving has failed."""

    def wind_up(self) -> None:
        """The run is ending in the normal way, and can still take notes."""

    def finish(self, result: Result, error: BaseException | None) -> None:
        """Save the rest, and let go. Only the first call counts."""

    def release(self) -> None:
        """Let go, for a run that will never begin."""
