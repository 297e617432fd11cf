"""An output over two variables: a fitted surface, coloured only where the designs support it."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from simcrew.base.errors import InputError
from simcrew.charts import scales
from simcrew.charts.fitting import Fitted, predict
from simcrew.charts.marks import (
    BLUE,
    ORANGE,
    SHADES,
    SLATE,
    Chart,
    Dots,
    Look,
    Mark,
    Scale,
    Surface,
    shortened,
)
from simcrew.charts.scales import Variable
from simcrew.charts.scatter import Cloud
from simcrew.charts.survey import Survey
from simcrew.optimizers.statistics.allocation import Array
from simcrew.results.importance.axes import Unsupported
from simcrew.results.standings import limits

_POINTS, _CELLS = 61, 20  # Along a side: of contours, and at most of cells.
_NEAR = 0.2  # Of the ranges: how far from a design the surface may reach.
_SURE = 0.25  # Of the designs' range of means: the widest reach of an interval that is coloured.
_LIMITED = 4  # Outputs with limits that are fitted too.
_DOTS = 600


def contour(
    survey: Survey, x: str | None = None, y: str | None = None, output: str | None = None
) -> Chart:
    name, (across, up) = survey.output(output), _pair(survey, x, y)
    cloud = Cloud(survey, [name], 1, _DOTS)
    try:
        plane = _Plane(survey, across, up, name)
        surfaces, notes = plane.surfaces(), plane.notes
    except Unsupported as reason:
        surfaces, notes = (
            [],
            [f'There is no surface, since {reason}. A larger, replicated "sweep" may give one.'],
        )
    panel = cloud.panel(across, up, *surfaces)
    marks = [_on_shades(each) for each in panel.marks] if surfaces else panel.marks
    title = f"{name} by {across.name} and {up.name}"
    return Chart(
        title, [dataclasses.replace(panel, marks=marks)], notes + cloud.notes(intervals=False)
    )


def _on_shades(mark: Mark) -> Mark:
    """Grey and blue dots would vanish there."""
    if isinstance(mark, Dots) and mark.look.colour in (SLATE, BLUE):
        return dataclasses.replace(mark, look=Look("designs", "#39414d", "bead", 4, 0.9))
    return mark


def _pair(survey: Survey, x: str | None, y: str | None) -> tuple[Variable, Variable]:
    if x is not None and x == y:
        raise InputError(f"a contour needs two different variables, not {x!r} twice")
    spare = (each for each in survey.chosen(None) if each.name not in (x, y))
    across, up = (
        next(spare, None) if name is None else survey.chosen([name])[0] for name in (x, y)
    )
    if across is None or up is None:
        raise InputError("a contour needs two variables that vary and are not permutations")
    return across, up


class _Side:
    """The `values` of a variable to predict at, and their `places` along its axis."""

    def __init__(self, variable: Variable, is_listed: bool) -> None:
        self.variable, self.values = variable, _values(variable)
        self.places = variable.places({variable.name: each} for each in self.values)
        self.is_smooth = not variable.levels and len(self.values) > _CELLS
        self._is_apart = bool(variable.levels) or (is_listed and not self.is_smooth)

    def shares(self, places: Array) -> Array:
        """From 0 to 1. Choices are all far apart, as are the few values of a list of designs."""
        scale = self.variable.scale
        if self._is_apart:
            return np.searchsorted(self.places, places).astype(float)
        turn = np.log if scale.log else np.asarray
        low, high = turn(self.places[[0, -1]])
        return np.asarray((turn(places) - low) / (high - low))

    def edges(self) -> list[float]:
        log = self.variable.scale.log
        places = np.log(self.places) if log else self.places
        padded = np.concatenate(
            [[2 * places[0] - places[1]], places, [2 * places[-1] - places[-2]]]
        )
        middles = padded[1:] / 2 + padded[:-1] / 2
        return list((np.exp(middles) if log else middles).tolist())


def _values(variable: Variable) -> list[Any]:
    data = variable.data
    if variable.levels:
        if len(data["choice"]) > _POINTS:
            raise Unsupported(f"{variable.name} has too many values")
        return list(data["choice"])
    if "choice" in data:
        known = sorted(data["choice"])
        return [
            known[at]
            for at in np.unique(np.linspace(0, len(known) - 1, _POINTS).round().astype(int))
        ]
    low, high = map(float, data["int" if "int" in data else "float"])
    values = (np.geomspace if data.get("log") else np.linspace)(low, high, _POINTS)
    if step := data.get("step", "int" in data):
        values = low + step * np.unique(((values - low) / step).round())
    return list(values.tolist())


class _Plane:
    """Through the leading design. Arrays have an entry for each of its points, row by row."""

    def __init__(self, survey: Survey, across: Variable, up: Variable, output: str) -> None:
        self._survey, self._output = survey, output
        self._sides = [_Side(each, survey.result.space is None) for each in (across, up)]
        self._space = _space(survey, (across.name, up.name))
        held = survey.estimates[survey.leader(output)].x
        xs, ys = (side.values for side in self._sides)
        self._points = {name: [held.get(name)] * (len(xs) * len(ys)) for name in self._space}
        self._points |= {across.name: xs * len(ys), up.name: [y for y in ys for _ in xs]}
        self.notes: list[str] = []

    def surfaces(self) -> list[Surface]:
        survey, usual = self._survey, self._usual(self._output)
        fitted = self._predict(self._output, usual)
        known = (fitted.reaches <= _SURE * fitted.span) & self._supported(usual)
        if fitted.designs < (count := int(usual.sum())):
            self.notes.append(
                f"The fit is to {fitted.designs} of {count:,} designs, spread widely."
            )
        if len(self._space) > 2:
            which = "the winner" if survey.result.best else "the leading design"
            self.notes.append(
                f"The other variables are held as in {which}; at the dots they differ."
            )
        if not known.any():
            raise Unsupported("a fit is unsure everywhere")
        allowed, found = known & ~self._barred(), []
        if (known & ~allowed).any():
            tint = self._rows(np.where(known, 0.0, math.nan))
            found.append(
                Surface(*self._grid(), tint, (ORANGE, ORANGE), label="fitted to break a limit")
            )
        if allowed.any():
            found.append(self._coloured(fitted, allowed))
        return found

    def _coloured(self, fitted: Fitted, shown: Any) -> Surface:
        z, usual = np.where(shown, fitted.values, math.nan), float(np.median(fitted.reaches[shown]))
        doubt = f"{10**usual - 1:,.0%}" if fitted.log else f"± {_rounded(usual, usual):g}"
        note = (
            f"Colours are a fitted mean, typically within {doubt} (95%); blank where it is unsure "
            "or no design is near."
        )
        if len(self._space) > 2 and np.median(fitted.gaps[shown]) > _NEAR:
            note = (
                "Colours are a fitted mean, blank where it is unsure. Few designs lie near this "
                f"slice, so the truth may be steeper, and beyond the fit's own margin of {doubt}."
            )
        self.notes.insert(0, note)
        way = self._survey.result.objectives.get(self._output)
        places, scale = _shading(self._survey.title(self._output), z, usual, fitted.log, way)
        pairs = zip(z.tolist(), fitted.reaches.tolist(), strict=True)
        hover = self._rows(np.array([_fitted(*pair, fitted.log) for pair in pairs]))
        shades = SHADES[::-1] if way == "min" else SHADES
        return Surface(*self._grid(), self._rows(places), shades, scale, hover)

    def _grid(self) -> tuple[list[float], list[float]]:
        across, up = self._sides
        if across.is_smooth and up.is_smooth:
            return across.places.tolist(), up.places.tolist()
        return across.edges(), up.edges()

    def _rows(self, values: Any) -> Any:
        return values.reshape(len(self._sides[1].values), -1).tolist()

    def _usual(self, name: str) -> Any:
        """The designs to fit: a penalty would spoil the surface elsewhere."""
        means = self._survey.means(name)
        anchor = means[self._survey.leader(self._output)]
        if not np.isfinite(means).any():
            raise Unsupported(f"no design has a mean of {name}")
        return scales.ordinary(means, anchor if np.isfinite(anchor) else np.nanmedian(means))

    def _predict(self, name: str, usual: Any) -> Fitted:
        estimates = [self._survey.estimates[at] for at in np.flatnonzero(usual)]
        return predict(estimates, name, self._space, self._points)

    def _barred(self) -> Any:
        constraints, barred = (
            self._survey.result.constraints,
            np.zeros(len(self._shares(None)), dtype=bool),
        )
        unknown = list(constraints)[_LIMITED:]
        for name in list(constraints)[:_LIMITED]:
            usual, means = self._usual(name), self._survey.means(name)
            if all((each._excess(means) <= 0).all() for each in limits(constraints, name)):
                continue
            try:
                fitted = self._predict(name, usual).means
            except Unsupported:
                unknown.append(name)
                continue
            for each in limits(constraints, name):
                barred |= each._excess(fitted) > 0
            barred |= self._beside(~usual, usual)
        if unknown:
            self.notes.append(
                f"The colours ignore the limit on {shortened(', '.join(unknown), 80)}, which "
                "was not fitted."
            )
        return barred

    def _supported(self, usual: Any) -> Any:
        """Among and near the designs, and no nearer to one that failed or had a penalty."""
        from scipy.spatial import ConvexHull, KDTree, QhullError

        designs, points = self._shares(self._xs(usual)), self._shares(None)
        distances = KDTree(designs).query(points)[0]
        near = distances <= _NEAR
        if all(side.is_smooth for side in self._sides):
            try:
                faces = ConvexHull(designs).equations
            except QhullError:
                raise Unsupported("the designs lie along one line") from None
            near &= (points @ faces[:, :2].T + faces[:, 2]).max(axis=1) < 0.03
        if (~usual).any() or self._survey.result.dropped:
            self.notes.append(
                "Designs that kept failing, or are far beyond the rest, are not fitted."
            )
        return near & ~self._beside(~usual, usual, self._survey.result.dropped)

    def _beside(self, odd: Any, usual: Any, more: Sequence[Any] = ()) -> Any:
        """The points whose nearest design is `odd`."""
        from scipy.spatial import KDTree

        points, others = self._shares(None), [*self._xs(odd), *more]
        if not others:
            return np.zeros(len(points), dtype=bool)
        gaps = [KDTree(self._shares(xs)).query(points)[0] for xs in (others, self._xs(usual))]
        return gaps[0] < gaps[1]

    def _xs(self, wanted: Any) -> list[Any]:
        return [self._survey.estimates[at].x for at in np.flatnonzero(wanted)]

    def _shares(self, xs: Sequence[Any] | None) -> Array:
        """Of designs, or of the plane's own points."""
        if xs is None:
            grids = np.meshgrid(*(side.shares(side.places) for side in self._sides))
            return np.column_stack([each.ravel() for each in grids])
        found = np.column_stack([side.shares(side.variable.places(xs)) for side in self._sides])
        return np.unique(np.nan_to_num(found, nan=-9).round(3), axis=0)


def _space(survey: Survey, wanted: tuple[str, str]) -> dict[str, Any]:
    """In a list, a column that only names the designs is no variable."""
    if (space := survey.result.space) is not None:
        return space
    return {
        name: each.data
        for name, each in survey.variables.items()
        if name in wanted or len(each.levels) < len(survey.estimates)
    }


def _shading(title: str, z: Array, reach: float, log: bool, way: str | None) -> tuple[Array, Scale]:
    """Where most of a surface is near its best, that part gets more of the shades."""
    low, high = float(np.nanmin(z)), float(np.nanmax(z))
    if high - low < reach:  # Or mere noise would be spread over all the shades.
        low, high = (low + high - reach) / 2, (low + high + reach) / 2
    best, sign = (high, -1) if way == "max" else (low, 1)
    is_even = log or abs(np.nanmedian(z) - best) > (high - low) / 4
    if is_even and not log:
        return z, Scale(title, low, high)
    unit = 1e3 * (high - low) if is_even else max(reach, (high - low) / 50)

    def place(values: Any) -> Any:
        return sign * np.log1p((sign * (values - best)).clip(-unit / 2) / unit)

    first, last = place(np.array([low, high])).tolist()
    marked = best + sign * unit * np.expm1(sign * np.linspace(first, last, 13)[1::2])
    marked = 10**marked if log else marked
    marked = np.array(list(map(_rounded, marked, 3 * np.gradient(marked))))
    places = place(np.log10(marked) if log else marked).tolist()
    ticks = {at: f"{value:.12g}" for at, value in zip(places, marked, strict=True)}
    return place(z), Scale(title, first, last, ticks=ticks)


def _rounded(value: float, precision: float) -> float:
    """To the second digit of `precision`."""
    return round(float(value), 1 - math.floor(math.log10(precision))) + 0.0


def _fitted(z: float, reach: float, log: bool) -> str:
    if math.isnan(z):
        return ""
    if log:
        return f"fitted: {10**z:.3g} ({10 ** (z - reach):.3g} to {10 ** (z + reach):.3g})"
    return f"fitted: {_rounded(z, reach):.12g} ± {_rounded(reach, reach):g}"
