"""A loss as a sum of effects of an order: which items are before which, beside which, and where.

Here an order is a row that has each item's place.
"""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from simcrew.optimizers.statistics.allocation import Array, Rows
from simcrew.optimizers.statistics.regression import Regression

_LEAST = 1e-6  # Of any part's variance, beside the values'.
_SURE = 6  # So many climbs look for the best order by the fit itself.


class Effects:
    """Fitted again and again, for orders of `size` items. `best` is the best order by the fit."""

    def __init__(self, size: int) -> None:
        self._size, self._pairs = size, np.triu_indices(size, 1)
        self._sizes: Array | None = None
        self.best: Rows | None = None

    def fit(self, orders: Rows, values: Array, noises: Array, remoteness: Array) -> Regression:
        parts = [each - each.mean(axis=0) for each in self._features(orders)]
        kernels = [each @ each.T for each in parts]
        units = np.array([each.diagonal().mean() or 1 for each in kernels] + [1])
        values = values - values.mean()
        spread, first = float(values.var()) or 1.0, self._sizes is None
        sizes = spread / len(units) / units if self._sizes is None else self._sizes
        for _ in range(4 if first else 1):
            sizes = np.maximum(sizes, _LEAST * spread / units)
            fit = Regression(kernels, values, noises, remoteness, sizes, spread)
            self._sizes = sizes = fit.wanted
        self._fit, self._matrix = fit, np.hstack(parts)
        self._priors = np.repeat(fit.sizes[:-1], [each.shape[1] for each in parts])
        self._weights = self._priors * (fit.duals @ self._matrix)
        if self.best is None:
            self.best = orders[values.argmin()]
        return fit

    def draws(self, count: int, daring: float, rng: Generator) -> Rows:
        """Orders that are good in as many worlds, drawn with `daring` times the fit's doubt."""
        assert self.best is not None
        fit, matrix = self._fit, self._matrix
        doubts = rng.standard_normal((count, len(self._priors))) * np.sqrt(self._priors)
        seen = doubts @ matrix.T + rng.standard_normal((count, len(matrix))) * np.sqrt(fit.errors)
        doubts -= self._priors * (seen @ fit.inverse @ matrix)
        sure = np.zeros((_SURE, len(self._priors)))
        worlds = self._weights + np.vstack([sure, daring * doubts])
        orders = self._climb(np.tile(self.best, (len(worlds), 1)), worlds, rng)
        self.best = orders[self._losses(orders, self._weights[None]).argmin()]
        return orders[len(sure) :]

    def _climb(self, orders: Rows, worlds: Array, rng: Generator) -> Rows:
        losses, rows = self._losses(orders, worlds), np.arange(len(orders))[:, None]
        for moves in _moves(min(150, 6 * self._size), len(orders), self._size, rng):
            moved = moves[rows, orders]
            found = self._losses(moved, worlds)
            orders = np.where((found < losses)[:, None], moved, orders)
            losses = np.fmin(found, losses)
        return orders

    def _losses(self, orders: Rows, worlds: Array) -> Array:
        return np.asarray(np.einsum("ij,ij->i", np.hstack(self._features(orders)), worlds))

    def _features(self, orders: Rows) -> list[NDArray[Any]]:
        size, (first, second) = self._size, self._pairs
        gaps = orders[:, first] - orders[:, second]
        apart, shares = np.abs(gaps), 2 * orders / (size - 1) - 1
        places = (orders[:, :, None] == np.arange(size)).reshape(len(orders), -1)
        beside = (apart == 1) | (apart == size - 1)
        return [gaps < 0, beside, places, shares, shares**2]


def _moves(steps: int, count: int, size: int, rng: Generator) -> Rows:
    """Where each place goes, as an item is moved, two are swapped, or a stretch is reversed."""
    shape, places = (steps, count, 1), np.arange(size)
    lengths = (size ** rng.random(shape)).astype(int)
    low = rng.integers(size - lengths)
    high = low + lengths
    ways = [
        np.where(places == low, high, places - 1),
        np.where(places == high, low, places + 1),
        np.where((places == low) | (places == high), low + high - places, places),
        low + high - places,
    ]
    moved = np.choose(rng.integers(len(ways), size=shape), ways)
    return np.where((low <= places) & (places <= high), moved, places)
