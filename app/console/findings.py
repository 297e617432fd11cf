"""An answer as the figures and texts that `api/runs/NAME` gives to a program."""

import dataclasses
import math
from typing import Any

import numpy as np

from simcrew.charts.course import Trail
from simcrew.comparison import differences
from simcrew.comparison.differences import Comparison
from simcrew.exports.contents import Contents
from simcrew.results import words
from simcrew.results.estimates import Estimate
from simcrew.results.standings import outputs_of
from simcrew.summary.blocks import Line, Summary, Table
from simcrew.summary.of_result import Reading

Json = dict[str, Any]

_ROWS = 12
_OUTPUTS = 200
_DIFFERENCES = 500
_DOTS = 600


def findings_of(contents: Contents) -> Json:
    if isinstance(contents.answer, Comparison):
        return _compared(contents.answer)
    result, reading, summary = contents.result, contents.reading, contents.summary
    names, standings = list(result.objectives), reading.standings
    front = sorted(result.pareto, key=lambda each: each.means[names[0]]) if names[1:] else []
    leading = front[:: -(-len(front) // _ROWS)] if front else standings.leading(_ROWS)
    titles, rows = _table(reading, leading)
    measured = outputs_of(result.estimates)
    is_plain = measured == names and not result.constraints
    outputs = [each for each in summary.sections["answer"] if isinstance(each, Table)]
    return {
        "objectives": [[words.safe(name), way] for name, way in result.objectives.items()],
        "titles": titles,
        "estimates": rows,
        "designs": len(result.estimates),
        "front": _table(reading, _thinned(front))[1],
        "front_size": len(front),
        "others": _means(standings.sound) if front else [],
        "doubted": _means(standings.doubted) if front else [],
        "history": _history(contents),
        "outputs": _texts(outputs[0]) if outputs and not is_plain else [],
        "measured": [[name, words.safe(name)] for name in measured[:_OUTPUTS]],
        "verdicts": [line.text for line in reading.verdicts()],
        "unmet": result.nearest is not None,
        "failures": len(result.failures),
        "findings": _lines(summary, "trust", "doubts", "run"),
    }


def _compared(comparison: Comparison) -> Json:
    result, shown = comparison.result, comparison.differences[:_DIFFERENCES]
    if result.stop_reason == "running":  # It is too soon to say that the precision was missed.
        comparison = dataclasses.replace(comparison, reached=None)
    titles, *rows = differences.cells(dataclasses.replace(comparison, differences=shown))
    return {
        "comparison": {
            "heading": differences.heading(comparison),
            "titles": titles,
            "rows": [
                {"texts": texts, "ends": [each.low, each.mean, each.high]}
                for each, texts in zip(shown, rows, strict=True)
            ],
            "count": len(comparison.differences),
            "goals": differences.against_goals(comparison)[: _DIFFERENCES + 1],
        },
        "measured": [],
        "verdicts": [differences.verdict(comparison)] if result.evaluations else [],
        "unmet": comparison.reached is False,
        "failures": len(result.failures),
        "findings": list(map(words.safe, comparison.notes)),
    }


def _lines(summary: Summary, *sections: str) -> list[str]:
    blocks = (each for name in sections for each in summary.sections.get(name, ()))
    return [each.text for each in blocks if isinstance(each, Line)]


def _texts(table: Table) -> list[list[str]]:
    rows = ([cell.text for cell in row.cells] for row in table.rows)
    return [[column.title for column in table.columns], *rows]


def _table(reading: Reading, shown: list[Estimate]) -> tuple[list[str], list[Json]]:
    """The titles of the figures that follow `n`, and the rows."""
    if not shown:
        return [], []
    table, picked = reading.table(shown), set(map(id, reading.result.selected))
    after = 1 + next(at for at, each in enumerate(table.columns) if each.role == "figure")
    titles, *rows = (texts[after:] for texts in _texts(table))
    return titles, [
        _row(each)
        | {
            "texts": texts,
            "selected": id(each) in picked,
            "doubted": reading.standings.doubts(each),
        }
        for each, texts in zip(shown, rows, strict=True)
    ]


def _row(estimate: Estimate) -> Json:
    """`reach` is that of an interval's longer side."""
    means = estimate.means.items()
    reach = [max(abs(end - mean) for end in estimate.interval(name)) for name, mean in means]
    return {
        "design": words.design(estimate.x),
        "n": estimate.n,
        "means": list(estimate.means.values()),
        "reach": [each if math.isfinite(each) else None for each in reach],
    }


def _history(contents: Contents) -> Json:
    """Of the first objective."""
    name = next(iter(contents.result.objectives))
    if not contents.result.estimates:
        return {"measure": words.safe(name), "dots": [], "median": []}
    trail = Trail(contents.charts.survey, name)
    picks = trail.sample(_DOTS)
    return {
        "measure": words.safe(trail.measure),
        "dots": np.column_stack([picks + 1, trail.values[picks], trail.doubted[picks]]).tolist(),
        "median": trail.running_median(40),
    }


def _means(estimates: list[Estimate]) -> list[list[float]]:
    return [[*each.means.values()] for each in _thinned(estimates)]


def _thinned(estimates: list[Estimate]) -> list[Estimate]:
    return estimates[:: max(1, -(-len(estimates) // _DOTS))]
