"""Optimal computing budget allocation (OCBA)."""

from simcrew.base.errors import InputError
from simcrew.optimizers.allocation import Array, ocba_shares
from simcrew.optimizers.share_rule import ShareRule


class Ocba(ShareRule):
    """Spends replications on the designs that are hardest to tell from the best.

    Every design first gets `initial` replications (n0).
    """

    name = "ocba"

    def start(self) -> None:
        objectives = self.search.problem.objectives
        if len(objectives) > 1:
            raise InputError(
                f"ocba needs one objective, and this problem has {len(objectives)}; use 'mocba'"
            )
        super().start()

    def shares(self, means: Array, variances: Array, counts: Array) -> Array:
        return ocba_shares(means[:, 0], variances[:, 0], counts)
