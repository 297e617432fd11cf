"""What the rules for choosing among a finite set of designs have in common."""

from collections.abc import Iterator, Sequence

from simcrew.base.errors import InputError
from simcrew.optimizers.protocol import Optimizer
from simcrew.optimizers.ranking import cautious_leaders, leaders, observed, plain_losses
from simcrew.optimizers.search import Design, Search

_SHORT = 20


class Selection(Optimizer):
    """Replicates every feasible design, and picks by the sample means."""

    def start(self) -> None:
        try:
            self.designs = self.search.all_designs()
        except InputError as error:
            raise InputError(f"{self.name} compares every design, but {error}") from None
        self.turns = in_turn(self.designs, self.search)

    def require_budget(self, each: int, remedy: str = "") -> None:
        """Refuse a budget that cannot give every design `each` replications."""
        budget, k = self.search.budget, len(self.designs)
        if budget is not None and budget < k * each:
            raise InputError(
                f"budget={budget:,} is below {self.name}'s first stage of {k * each:,} "
                f"({k:,} designs, {each} each); raise the budget{remedy}"
            )

    def winners(self) -> Sequence[Design]:
        designs = observed(self.designs)
        if any(design.n == 1 for design in designs):  # Cut short: one observation may be luck.
            return cautious_leaders(designs)
        return leaders(designs, plain_losses(designs))


def in_turn(designs: list[Design], search: Search) -> Iterator[Design]:
    """Round after round of the designs, until all are dropped.

    A long list is shuffled once, so that a run which ends early has seen a fair spread of it.
    """
    if len(designs) > _SHORT:
        designs = [designs[position] for position in search.rng.permutation(len(designs))]
    standing = True
    while standing:
        standing = False
        for design in designs:
            if not design.dropped:
                standing = True
                yield design
