"""An optimizer of your own: successive halving, which runs in either mode like any other."""

import simcrew as sc


class Halving(sc.Optimizer):
    """Replicate the survivors, drop the worse half, double the replications, and repeat."""

    finishes = True  # It ends the run itself, so no budget is needed.

    def __init__(self, first=10):
        self.replications = first

    def start(self):
        self.survivors = self.search.all_designs()
        self.todo = self.survivors * self.replications

    def ask(self, count):
        if not self.todo:
            if any(design.pending for design in self.survivors):
                return []  # Wait for the round's results.
            # A lower loss is better, even for a maximised objective.
            ranked = sorted(self.survivors, key=lambda design: design.loss)
            self.survivors = ranked[: (len(ranked) + 1) // 2]
            self.replications *= 2
            if len(self.survivors) > 1:
                self.todo = self.survivors * self.replications
        chosen, self.todo = self.todo[:count], self.todo[count:]
        return chosen  # Nothing to ask for and nothing pending: the run ends.

    def winners(self):
        return [min(self.survivors, key=lambda design: design.loss)]


for mode in ("emulate", "execute"):
    result = sc.run(sc.models.problem("queue"), Halving(first=30), workers=2, seed=1, mode=mode)
    print(f"{mode}: {result.best.x} after {len(result.evaluations)} evaluations")
