"""Which designs lead, by their means or with an allowance for luck."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from simcrew.optimizers.search import Design

Losses = NDArray[np.float64]  # A row for each design, a column for each objective.


def observed(designs: Iterable[Design], least: int = 1) -> list[Design]:
    """Those that can win and have `least` replications, or as many as any of them has."""
    standing = [design for design in designs if design.n and not design.dropped]
    return [design for design in standing if design.n >= least] or standing


def plain_losses(designs: Sequence[Design]) -> Losses:
    return np.array([design.means for design in designs])


def cautious_losses(designs: Sequence[Design]) -> Losses:
    """Each mean, worsened by what the luckiest of so many designs would gain from noise alone.

    That is √(2 ln k) standard errors, from the pooled variance. With no noise it is nothing.
    """
    counts = np.array([design.n for design in designs])
    freedom = counts.sum() - len(designs)
    if not freedom:
        return plain_losses(designs)
    with np.errstate(all="ignore"):
        pooled = np.sum([design._squares for design in designs if design.n > 1], axis=0) / freedom
        luck = np.sqrt(2 * math.log(len(designs)) * pooled / counts[:, None])
    cautious: Losses = plain_losses(designs) + np.nan_to_num(luck, posinf=0.0)
    return cautious


def leaders(designs: Sequence[Design], losses: Losses, count: int = 1) -> list[Design]:
    """With one objective the best `count`, best first; with several, the whole Pareto set."""
    if not designs:
        return []
    order = np.argsort(losses[:, 0], kind="stable")
    if losses.shape[1] == 1:
        return [designs[position] for position in order[:count]]
    import moocore

    efficient = moocore.is_nondominated(losses, keep_weakly=True)
    return [designs[position] for position in order if efficient[position]]


def cautious_leaders(designs: Sequence[Design], count: int = 1) -> list[Design]:
    return leaders(designs, cautious_losses(designs), count) if designs else []
