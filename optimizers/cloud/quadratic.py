"""A quadratic, fitted with as much freedom as the data bear out."""

import math
from typing import NamedTuple

import numpy as np

from simcrew.optimizers.statistics.allocation import Array
from simcrew.optimizers.statistics.regression import Regression

_BENT = 3.0  # Third and fourth powers stop growing so many deviations out.
_LEAST = 1e-10  # Of any part's variance, beside the values'.


class Sizes(NamedTuple):
    """The variance that each part of the model accounts for, at a typical point."""

    slope: float
    bowl: float  # The same curvature in every direction.
    axes: float  # A curvature for each variable.
    cross: float  # Any other.
    cubes: float
    fourths: float
    misfit: float


class Quadratic:
    """Bayesian regression on places that are about standard normal.

    `turned` has them with the variables' correlations taken out, and `plain` as they are. `noises`
    has each value's own variance. Misfit is taken to grow with the cube of the distance.
    """

    def __init__(
        self, turned: Array, plain: Array, values: Array, noises: Array, sizes: Sizes | None
    ) -> None:
        size = turned.shape[1]
        self._turned, radii = turned, (turned**2).sum(axis=1)
        remoteness = np.maximum(1, radii / size) ** 3
        self.weights = weights = 1 / remoteness / (1 / remoteness).sum()
        centred = values - weights @ values
        spread = float(weights @ centred**2) or 1.0
        bent = np.clip(plain, -_BENT, _BENT)
        self._features = [
            turned / math.sqrt(size),
            (radii[:, None] - size) / math.sqrt(2 * size),
            (plain**2 - 1) / math.sqrt(2 * size),
            (bent**3 - 3 * bent) / math.sqrt(6 * size),
            (bent**4 - 6 * bent**2 + 3) / math.sqrt(24 * size),
        ]
        kernels = [each @ each.T for each in self._features]
        # (z·w)² less its means over z and over w.
        cross = size * kernels[0] ** 2 - np.add.outer(radii, radii) / size + 1
        kernels.insert(3, cross / (size + 1))
        found = np.array(sizes or [spread * each for each in (0.3, 0.2, 0.1, 0.1, 0.02, 0.02, 0.1)])
        least = np.full(len(found), _LEAST * spread)
        # Else a slope that is faint beside the noise would be taken for none at all.
        least[0] += 2 * size * float(weights**2 @ noises)
        for _ in range(1 if sizes else 3):
            fit = Regression(kernels, centred, noises, remoteness, np.maximum(found, least), spread)
            found = fit.wanted
        self._sizes, self._duals, self.misses = fit.sizes, fit.duals, fit.misses
        self.sizes = Sizes(*found.tolist())
        self.spread = spread

    def shape(self, turn: Array) -> tuple[Array, Array, Array]:
        """The gradient over the whole cloud, that at its centre, and the Hessian.

        They are by turned places, of which `turn` makes plain ones.
        """
        turned, duals, size = self._turned, self._duals, self._turned.shape[1]
        slope, bowl, axes, cubes, _ = (each.T @ duals for each in self._features)
        sizes = Sizes(*self._sizes)
        average = sizes.slope * slope / math.sqrt(size)
        local = average - turn @ (3 * sizes.cubes * cubes / math.sqrt(6 * size))
        root, cross = math.sqrt(2 / size), 2 * sizes.cross / (size * (size + 1))
        hessian = (turn * (sizes.axes * root * axes)) @ turn.T + cross * (turned.T * duals) @ turned
        level = sizes.bowl * root * bowl[0] - cross * duals.sum()
        return average, local, hessian + level * np.eye(size)
