"""What the rules for choosing among a finite set of designs have in common."""

from collections.abc import Iterator, Sequence

from simcrew.base.checks import finite, probability
from simcrew.base.errors import InputError
from simcrew.optimizers.contract.optimizer import Optimizer
from simcrew.optimizers.contract.search import Search
from simcrew.optimizers.statistics.confidence import Evidence
from simcrew.optimizers.statistics.design import Design
from simcrew.optimizers.statistics.feasibility import qualified
from simcrew.optimizers.statistics.jumps import Jumps
from simcrew.optimizers.statistics.ranking import cautious_leaders, leaders, observed, plain_losses

_SHORT = 20


class Selection(Optimizer):
    """Replicates every feasible design, and picks by the sample means.

    A pick within `delta` of the best counts as right. The run ends once the estimated
    probability of that reaches `target_pcs`, if there is one.
    """

    top = 1  # How many designs it picks, with one objective.
    several_objectives = True
    _covers = True

    def __init__(self, *, target_pcs: float | None = None, delta: float = 0.0) -> None:
        self.target_pcs = None if target_pcs is None else probability("target_pcs", target_pcs)
        self.finishes = target_pcs is not None
        self.delta = finite("delta", delta)
        if self.delta < 0:
            raise InputError(f"delta must be 0 or more, not {delta}")

    def start(self) -> None:
        count = len(self.search.problem.objectives)
        if count > 1 and (self.delta or not self.several_objectives):
            what = "delta" if self.several_objectives else self.name
            remedy = "leave it out" if self.several_objectives else "use 'mocba'"
            raise InputError(f"{what} needs one objective, and this problem has {count}; {remedy}")
        try:
            self.designs = sorted(self.search.all_designs(), key=lambda design: design.index)
        except InputError as error:
            raise InputError(f"{self.name} compares every design, but {error}") from None
        self.turns = in_turn(self.designs, self.search)
        self._sure = self._gave_up = False
        self._next_look = 0

    def require_budget(self, each: int, remedy: str = "") -> None:
        """Refuse a budget that cannot give every design `each` replications."""
        budget, k = self.search.budget, len(self.designs)
        needed = sum(max(0, each - design.n) for design in self.designs)
        if budget is not None and budget < needed and not self.search.asked:
            raise InputError(
                f"budget={budget:,} is below {self.name}'s first stage of {needed:,} "
                f"({k:,} designs, {each} each); raise the budget{remedy}"
            )

    def winners(self) -> Sequence[Design]:
        return self.best_of(self.designs)

    def best_of(self, designs: Sequence[Design]) -> list[Design]:
        designs = observed(designs)
        if any(design.n == 1 for design in designs):  # Cut short: one observation may be luck.
            return cautious_leaders(designs, self.top)
        designs = qualified(designs)
        return leaders(designs, plain_losses(designs), self.top)

    def evidence(self, winners: Sequence[Design]) -> Evidence:
        return Evidence.of([design for design in self.designs if not design.dropped], winners)

    def guarantee(self) -> str | None:
        """What is proved of the winner, if anything."""
        return None

    def caveats(self) -> list[str]:
        """What must be said of the way that the run ended."""
        if not self._sure:
            return []
        if self._gave_up:
            return [
                f"It stopped short of target_pcs={self.target_pcs:g}, since an objective has had "
                "only one value. If that is for want of a rare event, give a budget or a delta."
            ]
        return [f"It stopped at target_pcs={self.target_pcs:g}: an estimate, not a guarantee."]

    def is_sure(self, least: int) -> bool:
        """Whether `target_pcs` is met, with at least `least` replications of each design.

        Results that are still out may undo that, so it looks again when the last is in.
        """
        answered = self.search._answered
        due = answered == self.search.asked if self._sure else answered >= self._next_look
        if self.target_pcs is not None and due:
            # A look costs O(k), so it waits until the data have grown by a hundredth.
            self._next_look = answered + 1 + answered // 100
            if all(design.n >= least or design.dropped for design in self.designs):
                pcs = self.evidence(self.winners()).pcs(self.delta)
                self._sure = pcs is not None and pcs >= self.target_pcs
                self._gave_up = not self._sure and self._may_never_end()
                self._sure |= self._gave_up
        return self._sure

    def _may_never_end(self) -> bool:
        """An objective that is the same everywhere may be a constant, and tie them for good."""
        if self.search.budget is not None or self.delta:
            return False
        return any(each.is_blank for each in Jumps.of(observed(self.designs)))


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
