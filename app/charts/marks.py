"""The parts of a chart. Text is plain, and a renderer escapes it. A NaN is a gap."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

Numbers = Sequence[float]
Hover = Sequence[Sequence[str]]  # For each point, some lines.

# Okabe and Ito's colours, which stay distinct to colour-blind readers.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = COLOURS = (
    "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9",
)  # fmt: skip
SLATE = "#8a929e"  # It shows on a light page and on a dark one.
TINT = 0.3  # The opacity of a `Surface` with no scale.
NAME = 24  # Characters in a line of a row's label, which leave a phone some room for the plot.
SHADES = ("#dcebf7", "#97c6e6", "#4f98cb", "#2264a8")


class Look(NamedTuple):
    """`label` is for the legend. `size` is a dot's width or a line's, in pixels.

    `shape` is for a dot circle, ring, bead (white within), cross, star, diamond, square or
    triangle; and for a line solid, dash or dot.
    """

    label: str
    colour: str
    shape: str = "circle"
    size: float = 6
    opacity: float = 1


@dataclass(frozen=True)
class Scale:
    """An axis from `low` to `high`. With `ticks` it is labelled only there, by those texts.

    A picture has no hover, so there rows are labelled by any `columns` instead, as far as those
    fit. Each has a heading, and then a text for each tick.
    """

    title: str
    low: float
    high: float
    log: bool = False
    whole: bool = False
    ticks: dict[float, str] | None = None
    columns: Sequence[Sequence[str]] = ()


@dataclass(frozen=True)
class Dots:
    """`across` and `up` have each one's interval, if any has one. Many are better `faint`."""

    look: Look
    x: Numbers
    y: Numbers
    hover: Hover = ()
    across: Sequence[tuple[float, float]] = ()
    up: Sequence[tuple[float, float]] = ()
    faint: bool = False


@dataclass(frozen=True)
class Line:
    look: Look
    x: Numbers
    y: Numbers
    hover: Hover = ()


@dataclass(frozen=True)
class Band:
    look: Look
    x: Numbers
    low: Numbers
    high: Numbers

    def outlines(self) -> Iterator[tuple[Numbers, Numbers]]:
        """Of each stretch between gaps."""
        points = zip(self.x, self.low, self.high, strict=True)
        for is_known, run in itertools.groupby(points, lambda each: each[1] <= each[2]):
            if is_known:
                x, low, high = zip(*run, strict=True)
                yield x + x[::-1], low + high[::-1]


@dataclass(frozen=True)
class Rule:
    """A line right across at y = `at`, or if `upright` at x. It shades the side `barred`, ±1."""

    look: Look
    at: float
    upright: bool = False
    barred: float = 0


@dataclass(frozen=True)
class Bars:
    """They lie level, from 0."""

    look: Look
    lengths: Numbers
    y: Numbers
    hover: Hover = ()


@dataclass(frozen=True)
class Labels:
    """Each text stands on the `side` of its point: "right", or above it to the "ne" or "nw"."""

    x: Numbers
    y: Numbers
    texts: Sequence[str]
    side: str = "right"


@dataclass(frozen=True)
class Surface:
    """`z` has a row for each y, and is coloured by `shades` over `scale`.

    It is in contours if x and y are its points, and in cells if they are one more, their edges.
    `hover` has a line for each value. With no scale it is one tint, which `label` explains.
    """

    x: Numbers
    y: Numbers
    z: Sequence[Numbers]
    shades: Sequence[str]
    scale: Scale | None = None
    hover: Sequence[Sequence[str]] = ()
    label: str = ""

    @property
    def is_smooth(self) -> bool:
        return len(self.y) == len(self.z)


Mark = Dots | Line | Band | Rule | Bars | Labels | Surface


@dataclass(frozen=True)
class Panel:
    """Marks are drawn in order. If it has `rows`, y counts them from the top, and sets a height."""

    x: Scale
    y: Scale
    marks: Sequence[Mark]
    rows: int = 0
    width: float = 1  # Beside the others of its chart.


@dataclass(frozen=True)
class Chart:
    """`notes` say how to read it, and what it leaves out."""

    title: str
    panels: Sequence[Panel]
    notes: Sequence[str] = field(default_factory=list)


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"
