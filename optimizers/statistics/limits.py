"""How sure it is that an output's true mean is within its limit."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simcrew.optimizers.problem.goals import Goals
from simcrew.optimizers.statistics.allocation import Array


def chances(goals: Goals, counts: Sequence[int], moments: Any, *, hopeful: bool = False) -> Array:
    """A row for each design and a column for each limit: the level at which it could be claimed.

    `moments` is by design and output, as in `Measured`. The designs help one another only with
    the shape of the noise: if none of them has shown any spread, the output is taken to have none.

    If `hopeful`, it is the level at which the limit cannot be denied. For counts that is more: an
    event that has yet to be seen is no proof that it is rare enough, and still less that it is not.
    """
    n = np.array(counts, dtype=float)
    moments = np.array(moments, dtype=float).reshape(len(n), len(goals.names), 3)
    found = np.full((len(n), len(goals.limits)), 0.5)
    excesses = goals.excesses(moments[:, :, 0])
    with np.errstate(all="ignore"):
        for column, (place, limit) in enumerate(goals.limits):
            means, squares, cubes = moments[:, place].T
            if 0 < limit.limit < 1 and is_yes_or_no(n, means, squares):
                bad = means if limit._sign > 0 else 1 - means
                allowed = limit.limit if limit._sign > 0 else 1 - limit.limit
                found[:, column] = _binomial(n, np.round(n * bad) - hopeful, allowed)
            else:
                found[:, column] = _student(n, excesses[:, column], squares, limit._sign * cubes)
    return np.where((n[:, None] > 0) & np.isfinite(found), found, 0.5)


def is_yes_or_no(n: Array, means: Array, squares: Array) -> bool:
    """Whether every value was 0 or 1, which is when the spread is the most that the mean allows."""
    ones = n * means
    whole = np.isclose(ones, np.round(ones), rtol=0, atol=1e-6)
    # Values that are merely very near 0, or very near 1, are within those tolerances too.
    whole &= (means == 0) | (means == 1) | ((ones > 0.5) & (ones < n - 0.5))
    return bool((whole & np.isclose(squares, ones * (1 - means), rtol=1e-7, atol=1e-9)).all())


def _binomial(n: Array, bad: Array, allowed: float) -> Array:
    """Clopper and Pearson's exact bound, so an event that has yet to be seen is not ruled out."""
    from scipy.special import betainc

    found = betainc(np.maximum(bad + 1, 1), np.maximum(n - bad, 1), allowed)
    return np.select([bad < 0, bad < n], [1.0, found], 0.0)


def _student(n: Array, excess: Array, squares: Array, cubes: Array) -> Array:
    """Student's t, made more cautious for skew by the likelihood ratio of a shifted gamma.

    To first order that is the correction of Hall (1992), whose cubic all but stalls in the tail.
    """
    from scipy.special import stdtr

    noisy = squares > 0
    if not noisy.any():
        return (excess <= 0).astype(float) if (n > 1).any() else np.full(len(n), 0.5)
    freedom = np.maximum(n - 1, 1)
    # No spread so far may be chance, which grows less likely with n.
    variances = np.where(noisy, squares / freedom, (squares / freedom)[noisy].min() / n)
    t = excess / np.sqrt(variances / n)
    lean = skewness(n, squares, cubes)[0] / np.sqrt(n)
    # If the mean were at the limit, a gamma variable of this skew would be so much more spread.
    growth = np.maximum(-t * lean / 2, 1e-4)
    corrected = t * np.sqrt(2 * (np.log1p(growth) - growth / (1 + growth))) / growth + lean / 6
    found = stdtr(freedom, -np.where(t < 0, corrected, t))
    # Always just at the limit, as with a shortfall that must be 0: Laplace's rule of succession.
    found = np.where(~noisy & (excess == 0), (n + 1) / (n + 2), found)
    return np.where(n > 1, found, 0.5)


def skewness(n: Array, squares: Array, cubes: Array) -> tuple[Array, float]:
    """Towards breaking the limit. A sample that flatters its mean has also missed the long tail.

    So each design is taken to be as skewed as all of them are on average, if that is more.
    It gives each design's, and that average.
    """
    own = n * np.sqrt(n - 1) / (n - 2) * cubes / squares**1.5
    known = (n > 2) & np.isfinite(own)
    if not known.any():
        return np.zeros(len(n)), 0.0
    # Small samples understate it. Hydrologists correct that by Hazen's factor, 1 + 8.5 / n.
    shared = max(0.0, float(np.average((own * (1 + 8.5 / n))[known], weights=n[known])))
    return np.clip(np.maximum(np.where(known, own, 0), shared), 0, np.sqrt(n)), shared
