"""An output's mean between the designs, by the model that also gives the variables' importance."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from simcrew.charts.scales import is_wide
from simcrew.optimizers.statistics.allocation import Array
from simcrew.optimizers.surrogate.threads import one_thread
from simcrew.results.estimates import Estimate
from simcrew.results.importance.axes import Axis, Unsupported, axis_of
from simcrew.results.importance.coverage import spread_out
from simcrew.results.importance.means import Means
from simcrew.results.importance.model import Fit, Model

_MOST, _TUNED, _REPLICATED = 400, 160, 40  # Designs: in the fit, that tune it, and sure of a place.
_FEWEST = 6
_FOLDS = 4
_CLOSE = 12  # Designs nearest to the points, which show how good the fit is just there.
# A fit is of use if it leaves less than this share of the variation unexplained. Noise alone may
# be more, so the second share will do, if it beats the average by so many standard errors.
_UNEXPLAINED, _NOISY, _CLEAR = 0.7, 0.9, 2.0


class Fitted(NamedTuple):
    """Means, or if `log` their logs to base 10, with the `reaches` of their 95% intervals.

    `span` is the designs' range on that scale. A share of their variance is `unexplained`,
    and the fit is `ahead` of their average by so many standard errors. `gaps` has each point's
    distance from the nearest design, in all variables, with a whole range as about 1.
    """

    values: Array
    reaches: Array
    log: bool
    span: float
    unexplained: float
    ahead: float
    gaps: Array
    designs: int

    @property
    def means(self) -> Array:
        return 10**self.values if self.log else self.values


def predict(
    estimates: Sequence[Estimate],
    output: str,
    space: Mapping[str, Mapping[str, Any]],
    points: Mapping[str, Sequence[Any]],
) -> Fitted:
    """At the `points`, given by variable. `Unsupported` says why, if there is no sound fit."""
    if len(estimates) < _FEWEST:
        raise Unsupported(f"that takes at least {_FEWEST} designs")
    means = Means(estimates, output, [])
    if not means.vary():
        raise Unsupported(f"{output} is the same at every design")
    with one_thread():
        axes = _axes(space, {name: [x.get(name) for x in means.xs] for name in space})
        rows, weights = spread_out(axes, _MOST)
        rows = np.append(rows, np.setdiff1d(np.argsort(-means.counts)[:_REPLICATED], rows))
        axes = _axes(space, {n: [*(means.xs[at].get(n) for at in rows), *points[n]] for n in space})
        weights = np.pad(weights, (0, len(rows) - len(weights)))
        unit, raw = float(np.abs(means.raw).max()), means.raw[rows]
        fits = [_fit(axes, means.values[rows], means.noises[rows], weights, unit)]
        if is_wide(raw):
            noises = _relative_noise(estimates, output) / math.log(10) ** 2 / means.counts[rows]
            fits.append(_fit(axes, np.log10(raw), noises, weights, 1.0)._replace(log=True))
    best = min(fits, key=lambda each: each.unexplained)
    if best.unexplained > (_NOISY if best.ahead >= _CLEAR else _UNEXPLAINED):
        raise Unsupported("a fit predicts the designs hardly better than their average does")
    return best


def _axes(space: Mapping[str, Any], columns: Mapping[str, Sequence[Any]]) -> list[Axis]:
    axes = [axis for name in space if (axis := axis_of(name, columns[name], space[name]))]
    if lacking := [axis.name for axis in axes if not axis.table.size]:
        raise Unsupported(f"{lacking[0]} has too many values")
    return axes


def _fit(axes: Sequence[Axis], values: Array, noises: Array, weights: Array, unit: float) -> Fitted:
    """The axes have the designs, and then the points. It is judged where it was not tuned.

    The `weights` discount a crowd of designs, among which there is only noise to see.
    """
    centre, spread, rows = values.mean(), values.std() or 1.0, np.arange(len(values))
    model = Model(axes, (values - centre) / spread, noises / spread**2, exact=False)
    shuffled = np.random.default_rng(0).permutation(rows)
    is_ample = len(rows) > 1.4 * _TUNED
    folds = [shuffled[_TUNED:]] if is_ample else np.array_split(shuffled, _FOLDS)
    misses, surprises = [], []
    for held in folds:
        fit = _Predictor(
            model, rows, settings := model.tuned(np.setdiff1d(rows, held), model.usual)
        )
        misses += fit.misses()[held].tolist()
        surprises += fit.surprises()[held].tolist()
    if not is_ample:
        fit = _Predictor(model, rows, model.tuned(rows, settings))
    found, deviations = fit.at(np.arange(len(rows), len(axes[0].codes)))
    local = fit.surprises()[_nearest(axes, len(rows))]
    excess = max(1.0, *(float(np.mean(np.square(each))) for each in (surprises, local)))
    reaches = 1.96 * spread * deviations * math.sqrt(excess)
    held = np.concatenate(folds)
    weights = weights[held] / weights[held].sum()
    squares = (model.values[held] - weights @ model.values[held]) ** 2
    unexplained = float(weights @ np.square(misses) / (weights @ squares or 1e-300))
    gains = squares - np.square(misses)
    ahead = float(weights @ gains / (np.linalg.norm(weights * (gains - weights @ gains)) or 1e-300))
    found, span = unit * (centre + spread * found), unit * float(np.ptp(values))
    gaps = _gaps(axes, len(rows))
    return Fitted(found, unit * reaches, False, span, unexplained, ahead, gaps, len(rows))


def _gaps(axes: Sequence[Axis], count: int) -> Array:
    from scipy.spatial.distance import cdist

    places = np.hstack([axis.place for axis in axes]) / math.sqrt(12)  # They have variance 1.
    return np.asarray(cdist(places[count:], places[:count]).min(axis=1))


def _nearest(axes: Sequence[Axis], count: int) -> Any:
    """Of the first `count` rows, the nearest to the rest in the variables that those hold fixed."""
    fixed = [axis.place for axis in axes if np.ptp(axis.codes[count:]) == 0]
    if not fixed:
        return np.arange(count)
    places = np.hstack(fixed)
    return np.argsort(((places[:count] - places[count]) ** 2).sum(axis=1))[:_CLOSE]


class _Predictor(Fit):
    def at(self, rows: Any) -> tuple[Array, Array]:
        """The means at these rows of the axes, and their standard deviations."""
        cross, own = (
            np.full((len(rows), len(self._weights)), self._scale),
            np.full(len(rows), self._scale),
        )
        for axis, known, strengths in zip(self._axes, self._features, self._strengths, strict=True):
            codes, back = np.unique(axis.codes[rows], return_inverse=True)
            cross *= (1 + (axis.table[codes] * strengths) @ known.T)[back]
            own *= (1 + axis.table[codes] ** 2 @ strengths)[back]
        cross += 1
        variances = own + 1 - ((cross @ self._inverse) * cross).sum(axis=1)
        return cross @ self._weights, np.sqrt(variances.clip(0) + self._nugget)

    def surprises(self) -> Array:
        """Its `misses`, in the standard deviations that it expects of them."""
        return np.asarray(self._weights / np.sqrt(self._inverse.diagonal()))


def _relative_noise(estimates: Sequence[Estimate], output: str) -> float:
    """The usual variance over the squared mean: on a log scale, noise grows with the mean."""
    figures = (each._figures(output) for each in estimates if each.n > 1)
    shares = [(stderr / mean) ** 2 * n for mean, stderr, n in figures if mean and n > 1]
    return float(np.median(shares or [0]))
