"""A normal cloud in the unit cube, which Newton's steps move and a temperature shapes."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from simcrew.optimizers.cloud.quadratic import Quadratic, Sizes
from simcrew.optimizers.statistics.allocation import Array, Rows

WIDE, _WIDEST, _FINEST = 0.22, 0.3, 1e-11  # Standard deviations. A first cloud is wide.
_MISFIT = 0.15  # Beside the noise's variance, a misfit this large is worth a wide cloud.
_PACE = 0.4  # The share of what is left of the budget in which it means to finish cooling.
_DEPTH = 15  # With no noise, it always means to cool by so many more factors of e.
_RARE = 1000  # Times the median variance, which only a rare loss reaches.
_SPAN = 3  # The fall in the values' log variance over which the noise's own fall is judged.


class Sample(NamedTuple):
    """A row for each design: its mean, and the count and squared deviations behind that."""

    places: Array
    means: Array  # Infinite for a design that fails.
    counts: Array
    squares: Array
    good_days: Array


class Pace(NamedTuple):
    designs: int  # Heard of since the last step.
    share: float  # Of the budget that was left, which those took.
    progress: float
    noisy: bool


class Cloud:
    """It tends to the shape of exp(−loss / temperature), kept off the cube's faces by a barrier.

    It cools until a quadratic fits about as well as the noise allows, and no further: the wider
    the cloud, the better the fit can place the optimum. But where the noise shrinks with the loss,
    it goes on cooling. `grains` are the steps of whole numbers.
    """

    def __init__(self, centre: Array, spreads: Array, grains: Array) -> None:
        self.size = size = len(centre)
        self.centre = self.optimum = np.clip(centre, spreads / 2, 1 - spreads / 2)
        self.memory = min(1300, max(200, (size + 1) * (size + 2)))  # The most designs in a fit.
        self.is_noise_bound = False  # Whether noise, and not misfit, is what blurs the fit.
        self._margins = np.diag((0.4 * grains) ** 2)
        self._covariance = np.diag(spreads**2)
        self.temperature = 0.0
        self._sizes: Sizes | None = None
        # The log variances of the values and of the noise, and the variance of the latter.
        self._past: deque[tuple[float, float, float]] = deque(maxlen=200)
        self._factor()

    @property
    def is_spent(self) -> bool:
        return bool(self._covariance.diagonal().max() < (100 * _FINEST) ** 2)

    def draw(self, rng: Generator) -> Array:
        place = self.centre + self._root @ rng.standard_normal(self.size)
        return np.clip(_rounded(place, self._root.diagonal()), 0, 1)

    def step(self, sample: Sample, pace: Pace) -> Rows:
        """Learn from the designs, which are oldest first. It gives the rows that are outliers."""
        root, size = self._root, self.size
        rows, turned, radii = self._window(sample)
        sample = Sample(*(column[rows] for column in sample))
        places, counts = sample.places, sample.counts
        values, outliers, noise = _tamed(sample, radii, 2 * pace.designs)
        spreads = np.linalg.norm(root, axis=1)
        fit = Quadratic(
            turned, (places - self.centre) / spreads, values, noise / counts, self._sizes
        )
        self._sizes = Sizes(*_coarse(np.array(fit.sizes)).tolist())
        average, local, hessian = fit.shape(root.T / spreads)
        curvatures, directions = np.linalg.eigh(hessian)
        hessian = (directions * np.maximum(curvatures, 0)) @ directions.T
        focus = fit.weights**2
        blur = float(focus @ (noise / counts) / focus.sum())
        error, dilution = float(focus @ fit.misses**2 / focus.sum()), float(size * focus.sum())
        heat = self.temperature or math.sqrt(2 * fit.spread / size)
        # No curvature is taken to be less than the fit's doubt of it.
        doubt = np.eye(size) * np.clip(0.4 * math.sqrt(error * dilution), 1e-6 * heat, heat / 2)
        reach = 0.8 * math.sqrt(size + 2)
        self.optimum = self._boxed_optimum(local, hessian + doubt, 2 * reach)

        # At first it follows the slope of the whole cloud, which passes over small valleys.
        gradient = average + (local - average) * min(1, 2 * pace.progress) ** 2
        low, high = np.maximum([self.centre, 1 - self.centre], 1e-12)
        barrier = (root.T * (1.5 / low**2 + 1.5 / high**2)) @ root
        gradient = gradient + heat * root.T @ (1 / high - 1 / low)
        stride, wanted = _within(gradient, hessian + doubt + heat * barrier, reach)
        move = root @ stride
        self.centre = self.centre + np.clip(move, -0.7 * low, 0.7 * high)

        misfit = max(error - blur, 0) + 2 * (fit.sizes.cubes + fit.sizes.fourths)
        self.is_noise_bound = pace.noisy and misfit < 3 * blur
        fading = self._fading(fit.spread, *_usual_noise(sample, radii))
        self.is_noise_bound &= fading < 0.5
        cooling = self._cooling(pace, misfit / (blur + 1e-300), wanted / reach, fading)
        if pace.noisy:  # Any cooler, and the noise would hide the curvature.
            least = math.sqrt(blur * max(2.25 * dilution, 3 / size)) * (1 - 0.9 * fading) + 1e-300
            cooling = max(-0.3, min(cooling, 0.3 * math.log(heat / least)))
        signal = math.sqrt(fit.spread)
        heat = np.clip(heat * math.exp(-cooling), 1e-3 * signal / math.sqrt(size), 4 * signal)
        self.temperature = float(_coarse(heat))
        rate = min(0.6, 0.15 + 2 * pace.designs * dilution / size)
        trail = 0.3 * rate * np.outer(move, move) / max(1, float(stride @ stride) / 4)
        self._reshape(hessian / heat + barrier, rate, trail)
        return rows[outliers]

    def _window(self, sample: Sample) -> tuple[Rows, Array, Array]:
        """The rows that tell the most; their turned places; their squared distances, from 1."""
        from scipy.linalg import solve_triangular

        turned = solve_triangular(self._root, (sample.places - self.centre).T, lower=True).T
        radii = np.maximum(1, (turned**2).mean(axis=1))
        ages = np.arange(len(radii))[::-1] / self.memory
        doubts = np.maximum(radii, 1.5) ** 3 * (1 + ages) / sample.counts
        rows = np.argsort(doubts, kind="stable")[: self.memory]
        rows = rows[(radii[rows] < 30) | (np.arange(len(rows)) < 2 * self.size + 6)]
        return rows, turned[rows], radii[rows]

    def _fading(self, spread: float, noise: float, repeats: float) -> float:
        """From 0, if the noise has stayed as the cloud narrowed, to 1 if it has kept pace."""
        if not noise or repeats < 1:
            return 0.0
        self._past.append((math.log(spread), math.log(noise), 2 / repeats))
        spreads, noises, doubts = np.array(self._past)[::-1].T
        narrowed = spreads - spreads[0]
        quietened = noises - noises[0] - 1.5 * np.sqrt(doubts + doubts[0])
        recent = 1 + (np.maximum.accumulate(narrowed) <= _SPAN).sum()
        return float(np.clip((2.5 * quietened / np.maximum(1.5, narrowed))[:recent].max(), 0, 1))

    def _cooling(self, pace: Pace, misfit: float, wanted: float, fading: float) -> float:
        """The fall in the temperature's logarithm. There is none while the optimum is far off."""
        depth: float = _DEPTH
        if pace.noisy:
            depth = math.log(min(misfit, 1e20) / _MISFIT + 0.5) / 2 + (misfit > 1.5)
            depth *= 2 if 0 < depth < 1 else 1
            depth += fading * _DEPTH * 2 / 3
        quickest = pace.designs / (2 * (self.size + 3))
        cooling = min(max(-0.2, depth * pace.share / _PACE), quickest, 1)
        held = min(1, math.log(max(1, wanted)))
        return cooling - held * (max(cooling, 0) + min(0.3, quickest / 2))

    def _reshape(self, precision: Array, rate: float, trail: Array) -> None:
        narrowing, directions = np.linalg.eigh(precision)
        axes = self._root @ directions
        covariance = (axes / np.clip(narrowing, 0.35, 6) ** rate) @ axes.T + trail
        cuts = np.minimum(1, _WIDEST / np.sqrt(covariance.diagonal()))
        covariance *= np.outer(cuts, cuts)
        self._covariance = covariance + np.diag(1e-12 * covariance.diagonal() + _FINEST**2)
        self._factor()

    def _factor(self) -> None:
        root = np.asarray(np.linalg.cholesky(self._covariance + self._margins), dtype=float)
        self._root = _rounded(root, root.diagonal()[:, None])
        self.centre = np.clip(_rounded(self.centre, root.diagonal()), 0, 1)

    def _boxed_optimum(self, gradient: Array, hessian: Array, reach: float) -> Array:
        """Variables that would leave the cube are held at its faces, a few at a time."""
        unturn, centre = np.linalg.inv(self._root), self.centre
        gradient, hessian = unturn.T @ gradient, unturn.T @ hessian @ unturn
        free, move = np.ones(self.size, dtype=bool), np.zeros(self.size)
        for _ in range(8):
            pull = gradient[free] + hessian[np.ix_(free, ~free)] @ move[~free]
            try:
                move[free] = -np.linalg.solve(hessian[np.ix_(free, free)], pull)
            except np.linalg.LinAlgError:
                break
            outside = free & ((move < -centre) | (move > 1 - centre))
            move, free = np.clip(move, -centre, 1 - centre), free & ~outside
            if not (outside.any() and free.any()):
                break
        place = centre + move / max(1, float(np.linalg.norm(unturn @ move)) / reach)
        return np.clip(_rounded(place, self._root.diagonal() / 16), 0, 1)


def _within(gradient: Array, hessian: Array, reach: float) -> tuple[Array, float]:
    """The best step that is no longer than `reach`, and the length of Newton's own."""
    curvatures, directions = np.linalg.eigh(hessian)
    slopes = directions.T @ gradient
    step = slopes / curvatures
    wanted = length = float(np.linalg.norm(step))
    for _ in range(30):  # Moré and Sorensen's iteration.
        if length <= 1.02 * reach:
            break
        curvatures += (length / reach - 1) * length**2 / (step**2 / curvatures).sum()
        step = slopes / curvatures
        length = float(np.linalg.norm(step))
    return -directions @ step, wanted


def _tamed(sample: Sample, radii: Array, least: int) -> tuple[Array, Rows, float]:
    """The means, with those drawn in that neither the slope nor the noise explains; their rows; and
    the noise's variance.

    So a cliff cannot hide the valley, while a rare loss, which repeats show to be noise, counts.
    """
    means, finite = sample.means, np.isfinite(sample.means)
    near = radii <= max(2, np.quantile(radii[finite], min(1, least / finite.sum())))
    low, middle, high = np.quantile(means[near & finite], [0.25, 0.5, 0.75])
    usual = min(4 * (high - low), 12 * (middle - low) or math.inf)
    usual = usual or np.abs(means[finite] - middle).mean() or 1
    weights = radii**-3 * (sample.good_days <= middle + usual / 3)
    noise = float(weights @ sample.squares) / max(float(weights @ (sample.counts - 1)), 1e-300)
    room = (usual + 6 * math.sqrt(noise)) * radii
    excess = np.where(finite, (means - middle) / room, 1)
    drawn = 1 + np.log(np.clip(excess, 1, 8)) / 2
    return np.where(excess < 1, means - middle, room * drawn), np.flatnonzero(excess >= 1), noise


def _usual_noise(sample: Sample, radii: Array) -> tuple[float, float]:
    """Its variance and the repeats behind that; or none, among rare losses that come and go."""
    repeated = sample.counts > 1
    freedoms = sample.counts[repeated] - 1
    variances, weights = sample.squares[repeated] / freedoms, freedoms / radii[repeated] ** 3
    if not variances.size or variances.max() > _RARE * np.median(variances):
        return 0.0, 0.0
    return float(np.average(variances, weights=weights)), float(weights.sum())


def _rounded(values: Array, spreads: Array) -> Array:
    """To about a thousandth of the spreads, so that another machine's rounding seldom shows."""
    grains = 2.0 ** (np.frexp(spreads * 1.01)[1] - 11)
    return np.asarray(np.round(values / grains) * grains)


def _coarse(values: Array) -> Array:
    return _rounded(values, values)
