"""The chance of a right pick, allowing that many designs may be all but equal.

Judged one by one, the luckiest of forty equals looks likely to be the best. Their means together
show that they differ no more than the noise would make them.
"""

import numpy as np

from simcrew.optimizers.statistics.allocation import Array

_MOST = 200  # The best so many designs are looked at.
_DRAWS = 2000
_SPREADS = 2.0 ** np.array([-7, -2, -1, 0, 1, 2, 3, 4])  # Of the cluster, in standard errors.
_STRAYS = np.array([0.002, 0.1, 0.5, 0.9, 0.998])  # The share of designs that are not in it.
_TIGHT, _WHOLE = 16, 3  # How much likelier, beforehand, the first of each is than any other.


def pcs_among_ties(means: Array, errors: Array, pick: int, delta: float) -> float:
    """Each true mean is from one normal cluster, or else anywhere. Its shape is integrated out."""
    rows = np.argsort(means - 2 * errors, kind="stable")[:_MOST]
    rows = np.r_[pick, rows[rows != pick]]
    unit = float(np.median(errors[rows]))
    means, errors = (means[rows] - means[pick]) / unit, errors[rows] / unit
    middle = np.average(means, weights=errors**-2)
    places = np.r_[middle, np.quantile(means, [0.1, 0.25, 0.5, 0.75]), np.sort(means)[:3].mean()]
    centres, spreads, strays = (e.reshape(-1, 1) for e in np.meshgrid(places, _SPREADS, _STRAYS))
    variances = spreads**2 + errors**2
    inside = (1 - strays) * np.exp(-((means - centres) ** 2) / variances / 2)
    inside /= np.sqrt(2 * np.pi * variances)
    either = inside + strays / (np.ptp(means) + 8)
    scores = np.log(either).sum(axis=1)
    if not np.isfinite(scores.max()):
        return 1.0
    priors = np.where(spreads == _SPREADS[0], _TIGHT, 1) * np.where(strays == _STRAYS[0], _WHOLE, 1)
    odds = priors[:, 0] * np.exp(scores - scores.max())
    rng = np.random.default_rng(0)  # The same data always give the same estimate.
    drawn = rng.choice(len(odds), _DRAWS, p=odds / odds.sum())
    within = rng.random((_DRAWS, len(means))) < (inside / either)[drawn]
    kept = np.where(within, (spreads**2 / variances)[drawn], 1)
    worlds = centres[drawn] + kept * (means - centres[drawn])
    worlds += np.sqrt(kept) * errors * rng.standard_normal(worlds.shape)
    return float((worlds[:, 0] - delta / unit <= worlds[:, 1:].min(axis=1)).mean())
