"""How sure it is that an output's true mean is within its limit."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simcrew.optimizers.problem.goals import Goals, Limit
from simcrew.optimizers.statistics.allocation import Array
from simcrew.optimizers.statistics.jumps import Jumps, is_yes_or_no


def chances(goals: Goals, counts: Sequence[int], moments: Any, *, hopeful: bool = False) -> Array:
    """A row for each design and a column for each limit: the level at which it could be claimed.

    `moments` is by design and output, as in `Measured`. The designs help one another only with
    the shape of the noise and the size of a jump: if none of them has shown any spread, the output
    is taken to have none, unless it looks like a share.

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
                excess = excesses[:, column]
                suspect = is_share(limit, means)
                jumps = Jumps(n, means, squares, cubes, centre=limit.limit, suspect=suspect)
                plain = _student(n, excess, squares * jumps.varied, limit._sign * cubes)
                found[:, column] = _with_jumps(plain, jumps, n, excess, limit._sign, hopeful)
    return np.where((n[:, None] > 0) & np.isfinite(found), found, 0.5)


def is_share(limit: Limit, means: Array) -> bool:
    """Whether the limit suggests a chance or a percentage."""
    return 0 < limit.limit < (100 if means.max(initial=0) == 100 else 1)


def _with_jumps(
    found: Array, jumps: Jumps, n: Array, excess: Array, sign: float, hopeful: bool
) -> Array:
    """Where a design has met few jumps or none, the exact bound on how common they are."""
    if not jumps.steps.any():
        return found
    bad = np.where(jumps.varied, jumps.highs if sign > 0 else n - jumps.highs, n * (excess > 0))
    bound = _binomial(n, bad - hopeful, np.clip(bad / n - excess / jumps.steps, 0, 1))
    bound = np.maximum(found, bound) if hopeful else np.minimum(found, bound)
    # No bound could show a limit that leaves no room at all.
    applies = (jumps.steps > 0) & (jumps.varied | (excess != 0))
    return np.where(applies, bound, np.where(n > 1, found, 0.5))


def _binomial(n: Array, bad: Array, allowed: Array | float) -> Array:
    """Clopper and Pearson's exact bound, so an event that has yet to be seen is not ruled out."""
    from scipy.special import betainc

    found = betainc(np.where(bad > -1, bad + 1, 1), np.where(bad < n, n - bad, 1), allowed)
    return np.select([bad <= -1, bad < n], [1.0, found], 0.0)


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
