"""What every plot shares: its figure, its colours, and text that stays text."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from simcrew.base.checks import brief, one_of
from simcrew.base.errors import InputError, InputTypeError
from simcrew.results.words import safe

if TYPE_CHECKING:
    from typing_extensions import TypeVar

    On = TypeVar("On", default=Figure)
else:
    On = Any

GREY = "#b8bcc2"

_SHOWN = 96  # Pixels to the inch, in a notebook.


class Picture(Figure):
    """A figure that a notebook shows by itself, with no `%matplotlib` line."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """It has twice the pixels that it is shown at, for sharp screens."""
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=2 * _SHOWN)
        return image.getvalue(), {"width": round(self.get_figwidth() * _SHOWN)}


def new_figure(width: float = 7.0, height: float = 4.5) -> Figure:
    return Picture(figsize=(width, height), dpi=110, layout="constrained")


def one_panel(ax: object, x: str, y: str, width: float = 7.0, height: float = 4.5) -> Axes:
    """The caller's Axes, or else that of a new figure of this size; labelled."""
    if ax is None:
        ax = new_figure(width, height).subplots()
    if not isinstance(ax, Axes):
        raise InputTypeError(f"ax must be a matplotlib Axes, not {brief(ax)}")
    return dress(ax, x, y)


def finished(axes: Axes, ax: On | None, keys: Sequence[Any] = (), labels: Sequence[str] = ()) -> On:
    """The caller's `ax`, or else the figure. Only a figure of our own has its legend outside."""
    if keys and ax is None:
        axes.figure.legend(
            keys, labels, loc="outside lower center", ncols=len(keys), frameon=False, fontsize=8.5
        )
    elif keys:
        axes.legend(keys, labels, fontsize="x-small", framealpha=0.7, loc="best")
    return cast(On, axes.figure) if ax is None else ax


def dress(axes: Axes, x: str, y: str) -> Axes:
    """Label the axes, and give them the common look."""
    axes.set_xlabel(literal(x))
    axes.set_ylabel(literal(y))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e6e8eb", linewidth=0.8)
    axes.set_axisbelow(True)
    return axes


def literal(text: object) -> str:
    """Text that matplotlib will not take for mathematics."""
    return safe(text).replace("$", r"\$")


def check_target(path: Path) -> None:
    """Refuse, before any long work, a file that a figure could not be saved to."""
    one_of("plot format", path.suffix[1:].lower(), FigureCanvasBase.get_supported_filetypes())
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
