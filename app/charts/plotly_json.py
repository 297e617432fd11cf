"""A chart as the JSON that Plotly's script draws. It suits a light or a dark page, and a phone."""

import html
import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from simcrew.charts.marks import (
    NAME,
    TINT,
    Band,
    Bars,
    Chart,
    Dots,
    Hover,
    Labels,
    Line,
    Look,
    Mark,
    Panel,
    Rule,
    Scale,
    Surface,
    shortened,
)
from simcrew.results.words import safe

Json = dict[str, Any]

_TEXT, _GRID, _CLEAR = "#78818f", "rgba(138,146,158,0.22)", "rgba(0,0,0,0)"
_SYMBOLS = {
    "ring": "circle-open",
    "bead": "circle",
    "cross": "x-thin-open",
    "triangle": "triangle-up",
}
_SIDES = {"right": "middle right", "ne": "top right", "nw": "top left"}
_CONFIG = {
    "responsive": True,
    "displaylogo": False,
    "showSendToCloud": False,
    "modeBarButtonsToRemove": [
        "toImage",
        "select2d",
        "lasso2d",
        "autoScale2d",
        "zoomIn2d",
        "zoomOut2d",
    ],
}


def as_plotly(chart: Chart) -> Json:
    """A figure for each panel. The title, the notes and the keys' labels are for the page to set.

    The figures share those `keys`. Each has a legend of its own only for saving it as a picture.
    """
    keys: dict[str, Json] = {}
    for look in (_look(mark) for panel in chart.panels for mark in panel.marks):
        key = {"label": safe(look.label), "colour": look.colour, "shape": look.shape}
        keys.setdefault(_text(look.label), key | {"opacity": look.opacity})
    return {
        "title": safe(chart.title),
        "notes": list(map(safe, chart.notes)),
        "figures": list(map(_figure, chart.panels)),
        "keys": [key | {"group": group} for group, key in keys.items() if group],
    }


def _look(mark: Mark) -> Look:
    match mark:
        case Labels():
            return Look("", _TEXT)
        case Surface():
            return Look(mark.label, mark.shades[0], "square", opacity=TINT)
        case Band() | Bars():
            return mark.look._replace(shape="square")
        case Dots(look=Look(shape="bead")):
            return mark.look._replace(shape="ring", colour=_TEXT)
    return mark.look


def _figure(panel: Panel) -> Json:
    traces = [trace for mark in panel.marks for trace in _traces(mark, panel)]
    named: set[str] = set()
    for trace in traces:
        name = trace.get("name", "")
        trace |= {"showlegend": bool(name) and name not in named, "legendgroup": name}
        named.add(name)
    has_surface = any(isinstance(mark, Surface) for mark in panel.marks)
    row = 34 if any(len(each) > NAME for each in (panel.y.ticks or {}).values()) else 26
    layout = {
        "height": 80 + row * max(3, panel.rows) if panel.rows else 420 if has_surface else 320,
        "margin": {"l": 10, "r": 12, "t": 28, "b": 10},
        "paper_bgcolor": _CLEAR,
        "plot_bgcolor": _CLEAR,
        "font": {"color": _TEXT, "size": 12, "family": "system-ui, sans-serif"},
        "xaxis": _axis(panel.x),
        "yaxis": _axis(panel.y) | {"fixedrange": bool(panel.rows)},
        "showlegend": False,
        "legend": {
            "orientation": "h",
            "xref": "container",
            "yref": "container",
            "x": 0,
            "y": 0,
            "yanchor": "bottom",
            "tracegroupgap": 0,
            "font": {"size": 11},
        },
        "hovermode": "closest",
        "hoverlabel": {"align": "left", "bgcolor": "#2b323c", "font": {"color": "#ffffff"}},
        "modebar": {"bgcolor": _CLEAR, "color": _TEXT, "activecolor": _TEXT},
    }
    if any(isinstance(mark, Bars) for mark in panel.marks):
        layout["barmode"] = "overlay"
    return {"data": traces, "layout": layout, "config": _CONFIG}


def _axis(scale: Scale) -> Json:
    ends = [math.log10(end) if scale.log else end for end in (scale.low, scale.high)]
    axis = {
        "title": {"text": _text(shortened(scale.title, 48)), "standoff": 8},
        "type": "log" if scale.log else "linear",
        "range": ends,
        "automargin": True,
        "gridcolor": _GRID,
        "zeroline": False,
        "exponentformat": "e",
        "minexponent": 5,
    }
    if scale.ticks is not None:
        texts = list(map(_tick, scale.ticks.values()))
        return axis | {"tickvals": list(scale.ticks), "ticktext": texts, "ticklabelstandoff": 4}
    if scale.log:
        decades = ends[1] - ends[0]
        return axis | (
            {"dtick": 1 + decades // 7} if decades > 2.5 else {"minorloglabels": "complete"}
        )
    return axis | ({"dtick": 1} if scale.whole and scale.high - scale.low < 7 else {})


def _tick(text: str) -> str:
    """In up to two lines."""
    first, *rest = textwrap.wrap(text, NAME, drop_whitespace=False) or [""]
    return "<br>".join(_text(shortened(line, NAME)) for line in (first, "".join(rest)) if line)


def _traces(mark: Mark, panel: Panel) -> Iterator[Json]:
    match mark:
        case Dots():
            yield from _dots(mark)
        case Line():
            yield _line(mark.look, mark.x, mark.y) | _hover(mark.hover)
        case Band():
            yield from (_area(mark.look, *each) for each in mark.outlines())
        case Rule():
            yield from _rule(mark, panel)
        case Bars():
            yield (
                _trace(mark.look, mark.lengths, mark.y)
                | _hover(mark.hover)
                | {
                    "type": "bar",
                    "orientation": "h",
                    "width": 0.6,
                    "marker": {"color": mark.look.colour},
                }
            )
        case Labels():
            yield _trace(Look("", _TEXT), mark.x, mark.y) | {
                "mode": "text",
                "text": [f" {_text(each)} " for each in mark.texts],
                "textposition": _SIDES[mark.side],
                "textfont": {"size": 11},
                "cliponaxis": False,
            }
        case Surface():
            yield from _surface(mark)


def _trace(look: Look, x: Iterable[float], y: Iterable[float]) -> Json:
    return {
        "type": "scatter",
        "name": _text(look.label),
        "x": _numbers(x),
        "y": _numbers(y),
        "opacity": look.opacity,
        "hoverinfo": "skip",
    }


def _line(look: Look, x: Iterable[float], y: Iterable[float]) -> Json:
    line = {"color": look.colour, "width": look.size, "dash": look.shape}
    return _trace(look, x, y) | {"mode": "lines", "line": line}


def _area(look: Look, x: Iterable[float], y: Iterable[float]) -> Json:
    return _trace(look, x, y) | {"mode": "none", "fill": "toself", "fillcolor": look.colour}


def _dots(dots: Dots) -> Iterator[Json]:
    look = dots.look
    edge = (
        {"width": 1, "color": "#ffffff"}
        if look.size > 7
        else {"width": 1.2 * (look.shape in ("ring", "cross"))}
    )
    marker = {
        "color": look.colour,
        "size": look.size,
        "symbol": _SYMBOLS.get(look.shape, look.shape),
        "line": edge,
    }
    if look.shape == "bead":
        marker |= {"color": "#ffffff", "line": {"width": 0.8, "color": look.colour}}
    trace = (
        _trace(look, dots.x, dots.y) | _hover(dots.hover) | {"mode": "markers", "marker": marker}
    )
    for key, middles, ends in (("error_x", dots.x, dots.across), ("error_y", dots.y, dots.up)):
        if ends:
            low, high = np.array(ends).T
            trace[key] = {
                "array": _numbers(high - middles),
                "arrayminus": _numbers(middles - low),
                "color": look.colour + "60" * dots.faint,
                "thickness": 1 if dots.faint else 1.5,
                "width": 0,
            }
    yield trace


def _rule(rule: Rule, panel: Panel) -> Iterator[Json]:
    own, other = (panel.x, panel.y) if rule.upright else (panel.y, panel.x)
    turn = 1 if rule.upright else -1
    if rule.barred:
        edge = own.high if rule.barred > 0 else own.low
        corners = [rule.at, rule.at, edge, edge], [other.low, other.high, other.high, other.low]
        yield _area(Look("", rule.look.colour, opacity=0.07), *corners[::turn])
    yield _line(rule.look, *([rule.at, rule.at], [other.low, other.high])[::turn])


def _surface(surface: Surface) -> Iterator[Json]:
    shades, scale = surface.shades, surface.scale
    trace: Json = {
        "type": "contour" if surface.is_smooth else "heatmap",
        "x": _numbers(surface.x),
        "y": _numbers(surface.y),
        "z": list(map(_numbers, surface.z)),
        "colorscale": [[at / (len(shades) - 1), shade] for at, shade in enumerate(shades)],
        "hoverongaps": False,
    }
    if surface.is_smooth:
        line = {"width": 0.5 * bool(scale), "color": "rgba(255,255,255,0.6)"}
        trace |= {"line": line, "ncontours": 14}
    if scale is None:
        yield trace | {
            "showscale": False,
            "hoverinfo": "skip",
            "zmin": -1,
            "zmax": 2,
            "opacity": TINT,
        }
        key = {"color": shades[0], "symbol": "square", "size": 12}
        yield _trace(Look(surface.label, "", opacity=TINT), [math.nan], [math.nan]) | {
            "mode": "markers",
            "marker": key,
        }
        return
    title = {"text": _text(shortened(scale.title, 48)), "side": "right"}
    bar = {"thickness": 12, "outlinewidth": 0, "xpad": 4, "title": title}
    if scale.ticks is not None:
        bar |= {"tickvals": list(scale.ticks), "ticktext": list(scale.ticks.values())}
    hover = [list(map(_text, row)) for row in surface.hover]
    trace |= {"zmin": scale.low, "zmax": scale.high, "colorbar": bar}
    yield trace | {"text": hover, "hoverinfo": "text"}


def _hover(hover: Hover) -> Json:
    """It is not given as a template, in which a name could stand for a field."""
    texts = ["<br>".join(map(_text, lines)) for lines in hover]
    return {"hovertext": texts, "hoverinfo": "text"} if texts else {}


def _text(text: str) -> str:
    """Plotly reads some tags, `%{…}` as a field, and `$…$` as mathematics."""
    return html.escape(safe(text), quote=False).replace("%{", "&#37;{").replace("$", "&#36;")


def _numbers(values: Iterable[float]) -> Sequence[float | None]:
    return [float(each) if math.isfinite(each) else None for each in values]
