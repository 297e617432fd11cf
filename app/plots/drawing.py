"""Draws a chart with matplotlib: on a figure of its own, or on the caller's axes."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, NullFormatter, NullLocator

from simcrew.base.checks import brief
from simcrew.base.errors import InputError, InputTypeError
from simcrew.charts.marks import (
    TINT,
    Band,
    Bars,
    Chart,
    Dots,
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
from simcrew.plots.canvas import On, dress, literal, new_figure
from simcrew.results.words import safe

_POINT = 0.8  # For a pixel of a `Look`.
_MARKERS = {
    "circle": "o",
    "ring": "o",
    "bead": "o",
    "cross": "x",
    "star": "*",
    "diamond": "D",
    "square": "s",
    "triangle": "^",
}
_DASHES = {"solid": "-", "dash": "--", "dot": ":"}
_SIDES = {
    "right": ("left", "center", (3, 0)),
    "ne": ("left", "bottom", (1, 2)),
    "nw": ("right", "bottom", (-1, 2)),
}
_QUIET = "#5d6878"
_LETTERS, _LINE = 16.0, 0.16  # Of a note: characters to the inch, and inches to a line.
_TYPED, _TABLE = 16.0, 100  # Of a table of rows: characters to the inch, and at most to a line.

Keys = dict[str, Any]  # The legend's artists, by label.


def draw(chart: Chart, ax: On | None = None) -> On:
    """A new figure, or else `ax`: an Axes for each panel, or one whose place they share."""
    if ax is None:
        return cast(On, _on_a_figure(chart))
    every = _given(ax, chart.panels)
    room = sum(each.bbox.width for each in every) / every[0].figure.dpi * _TYPED / 2
    keys = _fill(every, chart.panels, room)
    first, inches = every[0], every[0].bbox.width / every[0].figure.dpi
    lines = _wrapped(chart.notes, inches * _LETTERS * 1.2)
    title = "\n".join(_wrapped([shortened(chart.title, 120)], inches * 11))
    first.set_title(title, loc="left", fontsize="medium", pad=8 + 9.6 * len(lines))
    first.annotate(
        "\n".join(lines),
        (0, 1),
        (0, 3),
        "axes fraction",
        "offset points",
        va="bottom",
        size=7,
        color=_QUIET,
    )
    if keys:
        first.legend(keys.values(), keys, fontsize="x-small", framealpha=0.7, loc="best")
    return ax


def _on_a_figure(chart: Chart) -> Figure:
    panels, (down, across) = chart.panels, _grid(chart.panels)
    if rows := panels[0].rows:
        names = max(map(len, (panels[0].y.ticks or {}).values())) / _LETTERS
        if panels[0].y.columns:
            names = len(_table(panels[0].y, _TABLE)[0]) / _TYPED
        width, height = (
            max(7.0, names + 2.6 * sum(_widths(panels))),
            down * (0.9 + 0.24 * max(3, rows)),
        )
    else:
        width, height = (
            (7.0, 4.2) if len(panels) == 1 else (max(8.0, 2.7 * across), 0.7 + down * 2.8)
        )
        height += down * max(_slanted(each.x, _ticks(panels)) for each in panels)
    title = _wrapped([shortened(chart.title, 160)], width * 11)
    lines = _wrapped(chart.notes, width * _LETTERS)
    head = 0.16 + 0.21 * len(title) + _LINE * len(lines)
    figure = new_figure(width, height := height + head)
    figure.set_layout_engine("constrained", rect=(0, 0, 1, 1 - head / height))
    figure.suptitle("\n".join(title), x=0.1 / width, y=1 - 0.08 / height, ha="left", fontsize=11)
    figure.text(
        0.1 / width,
        1 - (0.12 + 0.21 * len(title)) / height,
        "\n".join(lines),
        va="top",
        size=8,
        color=_QUIET,
        linespacing=1.3,
    )
    grid = figure.add_gridspec(down, across, width_ratios=_widths(panels))
    keys = _fill([figure.add_subplot(grid[at]) for at in range(len(panels))], panels, _TABLE)
    if keys:
        columns = _columns(list(keys), width * 13)
        figure.legend(
            keys.values(),
            keys,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize="small",
        )
    return figure


def _columns(labels: Sequence[str], letters: float) -> int:
    """The most that fit, of a legend."""
    lengths = np.array([len(label) + 7 for label in labels])
    counts = range(1, len(labels) + 1)
    fitting = (n for n in counts if sum(map(max, np.array_split(lengths, n))) <= letters)
    return max(fitting, default=1)


def _grid(panels: Sequence[Panel]) -> tuple[int, int]:
    count = len(panels)
    across = (
        count
        if count <= 3 or (panels[0].rows and count <= 5)
        else 2
        if count == 4
        else 3
        if count in (5, 6, 9)
        else 4
    )
    return -(-count // across), across


def _ticks(panels: Sequence[Panel]) -> int:
    return 7 if len(panels) == 1 else 4


def _widths(panels: Sequence[Panel]) -> list[float]:
    return [each.width for each in panels[: _grid(panels)[1]]]


def _given(ax: Any, panels: Sequence[Panel]) -> list[Axes]:
    every = list(np.ravel(np.array(ax, dtype=object)))
    if not every or not all(isinstance(each, Axes) for each in every):
        raise InputTypeError(f"ax must be a matplotlib Axes, or a list of them, not {brief(ax)}")
    if len(every) == len(panels):
        return every
    if len(every) > 1 or (place := every[0].get_subplotspec()) is None:
        raise InputError(
            f"this plot has {len(panels)} panels, so ax must be one subplot or {len(panels)} "
            f"Axes, not {len(every)}"
        )
    grid = place.subgridspec(*_grid(panels), width_ratios=_widths(panels))
    every[0].set_subplotspec(grid[0])
    return every + [every[0].figure.add_subplot(grid[at]) for at in range(1, len(panels))]


def _fill(every: Sequence[Axes], panels: Sequence[Panel], room: float) -> Keys:
    """`room` is for a table of the rows, in characters."""
    keys: Keys = {}
    for at, (axes, panel) in enumerate(zip(every, panels, strict=True)):
        dress(axes, panel.x.title, panel.y.title)
        for layer, mark in enumerate(panel.marks):
            label, artist = _mark(axes, mark, panel, 1 + layer / 100)
            if label:
                keys.setdefault(" " * label.startswith("_") + literal(label), artist)
        _scale(axes, "x", panel.x, _ticks(panels) if panel.width >= 1 else 1)
        _scale(axes, "y", panel.y, 6)
        if panel.y.columns:  # A row more, for their headings.
            axes.set_ylim(panel.y.low, panel.y.high - 0.6)
        if panel.x.ticks == {}:
            axes.spines[["left", "bottom"]].set_visible(False)
        if at and panel.y == panels[at - 1].y and _is_beside(every[at - 1], axes):
            axes.set_ylabel("")
            axes.tick_params(axis="y", which="both", left=False, labelleft=False)
        elif panel.y.columns:
            heading, *rows = map(literal, _table(panel.y, room))
            font: Any = {"family": "monospace", "size": 7.5}
            axes.set_ylabel("")
            axes.set_yticks([-1, *range(len(rows))], [heading, *rows], **font)
            axes.tick_params(axis="y", left=False)
            axes.get_yticklabels()[0].set_fontweight("bold")
    return keys


def _table(scale: Scale, room: float) -> list[str]:
    """Lines of one length, the headings first. The last column counts those that do not fit."""
    widths = [max(map(len, column)) + 2 for column in scale.columns]
    count = max(1, int((np.cumsum(widths) <= room).sum()))
    columns = list(scale.columns[:count])
    if more := len(widths) - count:
        columns.append([f"+{more:,} more", *"…" * (len(columns[0]) - 1)])
    padded = ([text.rjust(max(map(len, column))) for text in column] for column in columns)
    return list(map("  ".join, zip(*padded, strict=True)))


def _is_beside(left: Axes, right: Axes) -> bool:
    return bool(left.get_position().y0 == right.get_position().y0)


def _slanted(scale: Scale, most: int) -> float:
    """The inches that its ticks' texts hang down, if there is no room for them to lie level."""
    lengths = list(map(len, (scale.ticks or {}).values())) or [0]
    return 0.7 * max(lengths) / _LETTERS * (len(lengths) * (max(lengths) + 1) > 8 * most)


def _scale(axes: Axes, which: str, scale: Scale, most: int) -> None:
    axes.set(**{f"{which}scale": "log" if scale.log else "linear"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    if scale.ticks is not None:
        texts = list(map(literal, scale.ticks.values()))
        is_tight = which == "x" and _slanted(scale, most) > 0
        slant: Any = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_tight else {}
        axis.set_ticks(list(scale.ticks), texts, fontsize=8, **slant)
    elif not scale.log:
        axis.set_major_locator(MaxNLocator(most + 1, steps=[1, 2, 5, 10], integer=scale.whole))
    elif scale.high < 30 * scale.low:  # Too few powers of ten to go by.
        axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], integer=scale.whole))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_locator(NullLocator())
    else:
        axis.set_minor_formatter(NullFormatter())
    axes.set(**{f"{which}lim": (scale.low, scale.high)})


def _mark(axes: Axes, mark: Mark, panel: Panel, layer: float) -> tuple[str, Any]:
    """Its label, and what stands for it in the legend."""
    if isinstance(mark, Surface):
        _surface(axes, mark, layer)
        return mark.label, Patch(color=mark.shades[0], alpha=TINT, linewidth=0)
    if isinstance(mark, Labels):
        ha, va, shift = _SIDES[mark.side]
        for x, y, text in zip(mark.x, mark.y, mark.texts, strict=True):
            box = {"fc": "white", "ec": "none", "alpha": 0.7, "pad": 0.5}
            axes.annotate(
                literal(text),
                (x, y),
                shift,
                textcoords="offset points",
                ha=ha,
                va=va,
                size=7.5,
                color=_QUIET,
                bbox=box,
                in_layout=False,
            )
        return "", None
    look = mark.look
    paint: Any = {
        "color": look.colour,
        "alpha": look.opacity,
        "zorder": layer,
        "label": literal(look.label),
    }
    artist: Any
    match mark:
        case Dots():
            artist = _dots(axes, mark, paint)
        case Line():
            (artist,) = axes.plot(mark.x, mark.y, **_stroke(look), **paint)
        case Band():
            artist, *_ = [axes.fill(*each, linewidth=0, **paint)[0] for each in mark.outlines()]
        case Bars():
            artist = axes.barh(mark.y, mark.lengths, 0.6, **paint)
        case Rule():
            artist = (axes.axvline if mark.upright else axes.axhline)(
                mark.at, **_stroke(look), **paint
            )
            if mark.barred:
                scale, span = (panel.x, axes.axvspan) if mark.upright else (panel.y, axes.axhspan)
                span(
                    mark.at,
                    scale.high if mark.barred > 0 else scale.low,
                    color=look.colour,
                    alpha=0.06,
                    linewidth=0,
                    zorder=0,
                )
    return look.label, artist


def _stroke(look: Look) -> Any:
    return {"linestyle": _DASHES[look.shape], "linewidth": look.size * _POINT}


def _dots(axes: Axes, dots: Dots, paint: Any) -> Any:
    look = dots.look
    faint = {"alpha": 0.35, "linewidth": 0.7} if dots.faint else {"alpha": 1, "linewidth": 1.4}
    for turn, places, ends in ((1, dots.y, dots.across), (-1, dots.x, dots.up)):
        if ends:
            bars = [end for pair in ends for end in (*pair, math.nan)], np.repeat(places, 3)
            axes.plot(*bars[::turn], solid_capstyle="butt", **paint | faint | {"label": None})
    if look.shape in ("ring", "bead"):
        edge: Any = {"facecolors": "none" if look.shape == "ring" else "white", "linewidths": 0.7}
    elif look.shape == "cross":
        edge = {"linewidths": 0.8}
    else:
        edge = {"edgecolors": "white", "linewidths": 0.6 * (look.size > 7)}
    size = (look.size * _POINT * (1.3 if look.shape == "star" else 1)) ** 2
    return axes.scatter(dots.x, dots.y, size, marker=_MARKERS[look.shape], **paint, **edge)


def _surface(axes: Axes, surface: Surface, layer: float) -> None:
    z, scale = np.ma.masked_invalid(surface.z), surface.scale or Scale("", -1, 1)
    paint: Any = {"cmap": LinearSegmentedColormap.from_list("", surface.shades), "zorder": layer}
    paint["alpha"] = None if surface.scale else TINT
    if surface.is_smooth:
        levels = MaxNLocator(12).tick_values(scale.low, scale.high)
        drawn: Any = axes.contourf(surface.x, surface.y, z, levels, **paint)
        if surface.scale is not None:
            axes.contour(
                surface.x,
                surface.y,
                z,
                levels,
                colors="white",
                linewidths=0.4,
                alpha=0.6,
                linestyles="solid",
                zorder=layer,
            )
    else:
        drawn = axes.pcolormesh(surface.x, surface.y, z, vmin=scale.low, vmax=scale.high, **paint)
    if surface.scale is not None:
        bar = axes.figure.colorbar(drawn, ax=axes, label=literal(scale.title), pad=0.02)
        bar.ax.spines[:].set_visible(False)
        if scale.ticks is not None:
            bar.set_ticks(list(scale.ticks), labels=list(scale.ticks.values()))


def _wrapped(texts: Sequence[str], width: float) -> list[str]:
    return [
        literal(line)
        for text in texts
        for line in textwrap.wrap(safe(text), max(20, math.floor(width)))
    ]
