"""Bayesian regression on a sum of parts, each with as much freedom as the data bear out."""

from collections.abc import Sequence

import numpy as np

from simcrew.optimizers.statistics.allocation import Array


class Regression:
    """Each of the `kernels` is a part, and the last part is misfit, which grows as `remoteness`.

    `noises` has each value's own variance. `sizes` are the parts' variances in this fit, and
    `wanted` those that it suggests for the next. `spread` is the values' own variance.
    """

    def __init__(
        self,
        kernels: Sequence[Array],
        values: Array,
        noises: Array,
        remoteness: Array,
        sizes: Array,
        spread: float,
    ) -> None:
        self.sizes, count = sizes, len(values)
        matrix = np.full((count, count), 10 * spread)
        for variance, kernel in zip(sizes, kernels, strict=False):
            matrix += variance * kernel
        self.errors = noises + sizes[-1] * remoteness
        matrix[np.diag_indices(count)] += self.errors + 1e-10 * matrix.diagonal()
        self.inverse = inverse = _inverse(matrix)
        self.duals = duals = inverse @ values
        self.misses = duals / inverse.diagonal()  # Of each value, were it left out of the fit.
        # MacKay's fixed point: what a part explains, over the freedom that it takes.
        explained = [duals @ kernel @ duals for kernel in kernels] + [duals**2 @ remoteness]
        taken = [np.vdot(inverse, each) for each in kernels] + [inverse.diagonal() @ remoteness]
        self.wanted = sizes * np.clip(np.array(explained) / np.maximum(taken, 1e-300), 0.1, 30)


def _inverse(matrix: Array) -> Array:
    from scipy.linalg.lapack import dpotrf, dpotri

    lower, _ = dpotri(
        dpotrf(matrix.T, lower=True, overwrite_a=True)[0], lower=True, overwrite_c=True
    )
    inverse = lower + lower.T
    inverse[np.diag_indices(len(inverse))] /= 2
    return np.asarray(inverse)
