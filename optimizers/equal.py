"""Equal allocation: the baseline that every other rule is measured against."""

from itertools import islice

from simcrew.optimizers.search import Design
from simcrew.optimizers.selection import Selection


class Equal(Selection):
    """Gives every design the same number of replications."""

    name = "equal"
    adaptive = False

    def start(self) -> None:
        super().start()
        self.require_budget(1, ", or use 'random'")

    def ask(self, count: int) -> list[Design]:
        return list(islice(self.turns, count))
