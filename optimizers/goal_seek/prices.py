"""Lagrange's multipliers, found by trial: what a unit of each limit's excess is worth in loss."""

import numpy as np

from simcrew.optimizers.statistics.allocation import Array

_LONGEST = 0.7  # Of a step in a price's logarithm.
_CLIFF = 1e4  # So many times the spread below the median, and that above it is a penalty's.


class Prices:
    """They begin at what makes each limit count as much as the loss, in a cloud of designs."""

    def __init__(self, losses: Array, excesses: Array) -> None:
        self.values: Array = _spreads(losses) / _spreads(excesses)
        self._sides = np.zeros(len(self.values))
        self._strides = np.full(len(self.values), _LONGEST / 2)

    def correct(self, excess: Array, errors: Array, cloud: Array, temperature: float) -> None:
        """By the `excess` of the best design at these prices, given the excesses in the `cloud`.

        It takes half of Newton's step on the dual, for the cloud's variance says how readily an
        output yields. While the excess stays clearly on one side, it takes ever longer strides.
        """
        spreads, sides = _spreads(cloud), np.sign(excess) * (np.abs(excess) > 2 * errors)
        longer = np.minimum(1.7 * self._strides + 0.02, _LONGEST)
        self._strides = np.where(sides * self._sides > 0, longer, self._strides / 2)
        self._sides, strides, usual = sides, sides * self._strides, temperature / spreads
        steps = np.clip(excess / spreads * usual / self.values / 2, -0.3, 0.3)
        values = self.values * np.exp(np.where(np.abs(steps) > np.abs(strides), steps, strides))
        self.values = np.maximum(values, np.where(excess > 0, 0.1, 0.001) * usual)


def _spreads(values: Array) -> Array:
    """Standard deviations that outliers do not sway, unless they are all the spread there is."""
    low, middle, high = np.quantile(values, [0.16, 0.5, 0.84], axis=0)
    cliff = (middle > low) & (high - middle > _CLIFF * (middle - low))
    high = np.where(cliff, 2 * middle - low, high)
    whole = np.ptp(values, axis=0)
    return np.where(high > low, (high - low) / 2, np.where(whole > 0, whole, 1))
