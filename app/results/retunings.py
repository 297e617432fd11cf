"""The changes that a run makes to its own architecture."""

from collections.abc import Sequence
from dataclasses import dataclass

from simcrew.actors.system.architecture import Architecture
from simcrew.results import words


@dataclass(frozen=True)
class Retuning:
    """An adaptive run took a new `architecture` after `elapsed` seconds and `told` results."""

    elapsed: float
    told: int
    architecture: Architecture
    reason: str

    def __str__(self) -> str:
        shape = self.architecture
        return (
            f"Retuned at {words.span(self.elapsed)} to sample_size={shape.sample_size}, "
            f"master_buffer={shape.master_buffer}, worker_buffer={shape.worker_buffer}: "
            f"{self.reason}."
        )


def noted(retunings: Sequence[Retuning]) -> list[str]:
    """One note for them all, since a long run may have many."""
    earlier = len(retunings) - 1
    before = f" That followed {words.counted(earlier, 'earlier change')}." if earlier else ""
    return [f"{retunings[-1]}{before}"] if retunings else []
