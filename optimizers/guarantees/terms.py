"""What the procedures with a guarantee have in common: their terms, and what voids them."""

import math
from collections.abc import Sequence
from itertools import islice

from simcrew.base.checks import finite, whole
from simcrew.base.errors import InputError
from simcrew.optimizers.selection.finite import Selection
from simcrew.optimizers.statistics.design import Design
from simcrew.optimizers.statistics.jumps import Jumps
from simcrew.optimizers.statistics.ranking import observed


class Guaranteed(Selection):
    """Narrows `alive` down, and sets `complete` once the best of them is proved good enough."""

    several_objectives = False
    _inherits = False
    _instead = "ocba"
    independent = True  # Whether the proof needs the designs' results to be independent.
    claim = "the winner is within {delta:g} of the best"

    def __init__(
        self, initial: int = 20, *, delta: float | None = None, alpha: float = 0.05
    ) -> None:
        if delta is None:
            raise InputError(
                f"{self.name} needs the option delta: the smallest difference that matters, "
                f"as in simcrew.optimizer({self.name!r}, delta=0.1)"
            )
        if finite("delta", delta) <= 0:
            raise InputError(f"delta must be more than 0, not {delta}")
        super().__init__(delta=delta)
        self.finishes = True
        self.initial = whole("initial", initial, 2)
        self.alpha = finite("alpha", alpha)
        if not 1e-9 <= self.alpha < 0.5:
            raise InputError(
                f"alpha, the chance of a wrong pick, must be from 1e-9 to below 0.5, not {alpha}"
            )

    def start(self) -> None:
        if self.search._goals.targets:
            raise InputError(
                f"{self.name}'s guarantee is for the mean of an output, and the miss of a Target "
                "is not one; use 'ocba', whose target_pcs and delta give an estimate instead"
            )
        if not self.search.ordered:
            raise InputError(
                f"{self.name}'s guarantee needs results in the order asked, since quick "
                "replications may differ from slow ones; give the architecture ordered=True"
            )
        if self.search.crn and self.independent:
            raise InputError(
                f"{self.name}'s guarantee needs independent designs; use crn=False, or 'kn'"
            )
        super().start()
        self.require_budget(self.initial, ", or lower `initial`")
        self.alive = list(islice(self.turns, len(self.designs)))
        self.complete = False

    def winners(self) -> Sequence[Design]:
        return self.best_of(self.alive) or self.best_of(self.designs)

    def guarantee(self) -> str | None:
        if self.obstacle():
            return None
        claim = self.claim.format(delta=self.delta)
        text = f"With probability at least {1 - self.alpha:.10g}, {claim}, for normal output."
        if any(design.failures for design in self.designs):
            text += " Failed replications and dropped designs are left out of account."
        return text

    def caveats(self) -> list[str]:
        obstacle = self.obstacle()
        return [f"No guarantee holds: {obstacle}."] if obstacle else []

    def obstacle(self) -> str | None:
        """Why no guarantee holds; None if it does."""
        if not self.complete:
            return (
                f"the run ended before {self.name} had finished, with {len(self.alive):,} of "
                f"{len(self.designs):,} designs still in contention"
            )
        if any(design.dropped and design.n >= self.initial for design in self.designs):
            return "a design was dropped for failing after it had been compared with others"
        return self._unseen_jump() if self.alive else "every design was dropped"

    def _unseen_jump(self) -> str | None:
        """The proof takes a design that has not varied to be exact. Would a rare event matter?"""
        designs, (winner,) = observed(self.designs), self.winners()
        (jumps,), (sign,) = Jumps.of(designs), self.search._goals.signs
        rival = min((each.loss for each in designs if each is not winner), default=math.inf)
        for row in jumps.unseen.nonzero()[0].tolist():
            design, jump = designs[row], jumps.at(row)
            is_winner, mean = design is winner, sign * design.loss
            lead = rival - design.loss if is_winner else design.loss - winner.loss
            room = jump.ceiling - mean if is_winner == (sign > 0) else mean - jump.floor
            if min(room, max(jump.reaches(1 - 2 * self.alpha))) > lead + self.delta:
                return (
                    f"a leading design gave one value in all its {design.n:,} replications, too "
                    "few to rule out a rare event that matters; raise `initial`"
                )
        return None
