"""What the console and the report both show of an answer: HTML for words, JSON for charts."""

import base64
import datetime
import importlib.util
import io
import threading
import warnings
from collections.abc import Iterable, Mapping
from html import escape
from importlib import resources
from pathlib import Path
from typing import Any

from simcrew.base.errors import InputError
from simcrew.charts.catalogue import Charts
from simcrew.charts.marks import Chart
from simcrew.charts.plotly_json import as_plotly
from simcrew.comparison.differences import Comparison
from simcrew.exports import failures
from simcrew.exports.about import About
from simcrew.exports.all_designs import AllDesigns
from simcrew.results import words
from simcrew.results.result import Result
from simcrew.summary import markup
from simcrew.summary.blocks import Block
from simcrew.summary.of_others import of_comparison
from simcrew.summary.of_result import Reading

_LEADING = 5
_OUTPUTS = 200
_drawing = threading.Lock()  # Matplotlib is for one thread at a time.


class Contents:
    """Each part is worked out when it is first wanted."""

    def __init__(self, answer: Result | Comparison) -> None:
        self.answer = answer
        self.result = answer if isinstance(answer, Result) else answer.result
        self.reading = Reading(self.result)
        self.charts = Charts(answer, self.reading)
        self.summary = (
            self.reading.summary(_LEADING, _OUTPUTS)
            if isinstance(answer, Result)
            else of_comparison(answer)
        )
        self._designs: AllDesigns | None = None

    @property
    def designs(self) -> AllDesigns:
        if self._designs is None:
            self._designs = AllDesigns(self.reading, is_search=self.answer is self.result)
        return self._designs

    def chart(self, name: str, choices: Mapping[str, str]) -> dict[str, Any]:
        """As `drawn`. One that the data cannot give has only a note, which says why."""
        try:
            return drawn(self.charts.draw(name, choices))
        except InputError as reason:
            text = words.safe(reason)
            return {"figures": [], "notes": [text[:1].upper() + text[1:]]}

    def failures(self) -> str:
        """Empty if there are none."""
        return html_of(failures.by_cause(self.result.failures)) if self.result.failures else ""


def html_of(blocks: Iterable[Block]) -> str:
    return markup.framed("".join(map(markup.block, blocks)))


def settings(about: About) -> str:
    """The page's script puts each date into the reader's time zone."""

    def shown(value: str | datetime.datetime) -> str:
        if isinstance(value, str):
            return escape(value)
        return f'<time datetime="{value.isoformat()}">{value:%Y-%m-%d %H:%M %Z}</time>'

    return (
        f"<dl>{''.join(f'<dt>{escape(k)}</dt><dd>{shown(v)}</dd>' for k, v in about.items())}</dl>"
    )


def drawn(chart: Chart) -> dict[str, Any]:
    """Its `figures` for Plotly; or where that is not installed, `images`."""
    if plotly_script() is not None:
        return as_plotly(chart)
    from simcrew.plots.drawing import draw

    image = io.BytesIO()
    with _drawing, warnings.catch_warnings():  # The tables have the names that its font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw(chart).savefig(image, format="png", dpi=110, metadata={"Software": None})
    source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    return {"title": words.safe(chart.title), "notes": [], "images": [source]}


def plotly_script() -> Path | None:
    """The one that the `plotly` package carries. The package itself is never imported."""
    found = importlib.util.find_spec("plotly")
    folders = (found and found.submodule_search_locations) or ()
    scripts = (Path(folder, "package_data", "plotly.min.js") for folder in folders)
    return next(filter(Path.is_file, scripts), None)


def script(*names: str) -> str:
    """What every page runs, and then these."""
    return "\n".join(_static(f"{name}.js") for name in ("dom", "plots", *names))


def style() -> str:
    return markup.STYLE + _static("page.css")


def _static(name: str) -> str:
    return resources.files("simcrew.exports").joinpath("static", name).read_text("utf-8")
