"""A result or a comparison as one HTML file, which needs no network."""

import base64
import gzip
import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from html import escape
from typing import Any

from simcrew.comparison.differences import Comparison
from simcrew.exports import contents as parts
from simcrew.exports.about import About
from simcrew.exports.contents import Contents
from simcrew.results import words
from simcrew.results.importance.shares import Shares
from simcrew.results.result import Result
from simcrew.summary import markup
from simcrew.summary.blocks import Cell, Column, Line, Row, Table

_MARK = "<!doctype html><!-- simcrew report -->"
OPENING = re.compile(re.escape(_MARK))

_ROWS, _CELLS = 2000, 40_000  # As many as a browser lays out and sorts in a moment.
_OPTIONS = 6  # Of a plot's first choice, each of which is drawn beforehand.


def page(
    answer: Result | Comparison,
    title: str,
    importance: Sequence[Shares] = (),
    about: About | None = None,
) -> str:
    contents, plotly = Contents(answer), parts.plotly_script()
    menu = contents.charts.menu()
    scripts = [parts.script("report")]
    if plotly and menu:
        scripts.append(plotly.read_bytes().decode())
        plots = _interactive(contents, menu) + _packed("plotly-script", scripts[1])
    else:
        plots = _pictures(contents, menu)
    policy = (
        f"default-src 'none'; script-src {' '.join(map(_digest, scripts))}; "
        "style-src 'unsafe-inline'; img-src data: blob:; base-uri 'none'; form-action 'none'"
    )
    head = (
        f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{_text(title)}</title><style>{parts.style()}</style>"
    )
    body = [
        f"<main><header><h1>{_text(title)}</h1></header>",
        _card("Summary", markup.html(contents.summary)),
        *map(_shares, importance),
        plots,
        *_designs(contents),
        _card("Failures", contents.failures()),
        _card("Settings", parts.settings(about) if about else ""),
        "</main>",
        f"<script>{scripts[0]}</script>",
    ]
    return "\n".join(
        [_MARK, f'<html lang="en"><head>{head}</head><body>', *body, "</body></html>\n"]
    )


def _card(title: str, inside: str, kind: str = "") -> str:
    return inside and f'<section class="card {kind}"><h2>{_text(title)}</h2>{inside}</section>'


def _shares(shares: Shares) -> str:
    (name, share), *rows = shares.cells
    columns = Column(name, "label"), Column(share)
    table = Table("", columns, [Row(list(map(Cell, row))) for row in rows])
    cautions = (Line(words.safe(each), "doubt") for each in shares.cautions)
    return _card(shares.heading, parts.html_of([table, *cautions]))


def _designs(contents: Contents) -> Iterator[str]:
    if not contents.result.estimates:
        return
    designs = contents.designs
    table = designs.table(0, min(_ROWS, _CELLS // designs.width))
    title, notes = words.counted(len(designs), "design"), []
    if len(table.rows) < len(designs):
        title = f"The leading {len(table.rows):,} of {title}"
        notes = [Line("The console and `simcrew export --estimates` have them all.", "quiet")]
    yield _card(title, parts.html_of([table, *notes]), "designs sorted tall")


def _interactive(contents: Contents, menu: list[dict[str, Any]]) -> str:
    plots = []
    for entry in menu:
        choices = [_narrowed(each, entry["slow"], contents) for each in entry["choices"][:1]]
        choices = [each for each in choices if len(each["options"]) > 1]
        variants = [{each["name"]: option} for each in choices for option in each["options"]]
        variants += [{}] * all(each["default"] is None for each in choices)
        drawn = [{"choices": v, "chart": contents.chart(entry["name"], v)} for v in variants]
        plots.append({"entry": entry | {"choices": choices}, "drawn": drawn})
    place = '<div class="plots" id="plots"><noscript>The plots need JavaScript.</noscript></div>'
    return place + _packed("charts", json.dumps(plots, separators=(",", ":"), allow_nan=False))


def _narrowed(choice: dict[str, Any], slow: bool, contents: Contents) -> dict[str, Any]:
    """One that fits a model is drawn only for the objectives."""
    options = [each for each in choice["options"] if not slow or each in contents.result.objectives]
    kept = [each for at, each in enumerate(options) if at < _OPTIONS or each == choice["default"]]
    return choice | {"options": kept}


def _pictures(contents: Contents, menu: list[dict[str, Any]]) -> str:
    cards = []
    for entry in menu:
        chart, title = contents.chart(entry["name"], {}), _text(entry["title"])
        images = "".join(f'<img alt="{title}" src="{each}">' for each in chart.get("images", ()))
        notes = "".join(f'<p class="quiet">{_text(each)}</p>' for each in chart["notes"])
        inside = f'<h3>{title}</h3><div class="pictures">{images}</div>{notes}'
        cards.append(f'<section class="card">{inside}</section>')
    return "\n".join(cards)


def _packed(name: str, text: str) -> str:
    """It takes a fraction of the room so, and a browser shows the page without parsing it."""
    data = base64.b64encode(gzip.compress(text.encode(), 4, mtime=0)).decode()
    return f'<script type="application/gzip" id="{name}">{data}</script>'


def _digest(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def _text(value: object) -> str:
    return escape(words.safe(value))
