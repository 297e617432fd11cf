"""The arithmetic of budget allocation, on arrays with an entry for each design."""

import heapq

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def ocba_shares(means: Array, variances: Array, counts: Array) -> Array:
    """Each design's share of the budget, by the asymptotic OCBA ratios, for minimising.

    With b the best, N_i ∝ (σ_i / (J_i − J_b))² and N_b = σ_b √Σ N_i² / σ_i². Where those say
    nothing (one design, no noise at all, an overflow) the shares are equal.
    """
    equal = np.full(len(means), 1 / len(means))
    noisy = variances[variances > 0]
    if len(means) < 2 or not noisy.size:
        return equal
    with np.errstate(all="ignore"):
        # Work in units of the least noise seen, so that the model's own scale does not matter.
        unit = noisy.min()
        best = means.argmin()
        gaps = (means - means[best]) ** 2 / unit
        # No spread so far may be chance, as with a rare event; that grows less likely with n.
        variances = np.where(variances > 0, variances / unit, 1 / counts)
        # A tie would claim the whole budget. Count it as a gap of half a standard error.
        gaps = np.where(gaps > 0, gaps, 0.25 / counts)
        weights = variances / gaps
        weights[best] = 0
        weights[best] = np.sqrt(variances[best] * np.sum(weights**2 / variances))
        total = weights.sum()
        return weights / total if 0 < total < np.inf else equal


def furthest_below(shares: Array, counts: Array, extra: int) -> list[int]:
    """Give out `extra` replications, each to the design then furthest below its share."""
    excess = counts - shares * (counts.sum() + extra)
    if extra == 1:
        return [int(excess.argmin())]
    # Only the `extra` neediest can get any. Ties are kept, so no sort order can leak in.
    cut = np.partition(excess, extra - 1)[extra - 1] if extra < len(excess) else np.inf
    needy = np.flatnonzero(excess <= cut)
    heap = list(zip(excess[needy].tolist(), needy.tolist(), strict=True))
    heapq.heapify(heap)
    given = []
    for _ in range(extra):
        over, position = heap[0]
        heapq.heapreplace(heap, (over + 1, position))
        given.append(position)
    return given
