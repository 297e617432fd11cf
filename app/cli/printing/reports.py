"""Prints what a store holds: a search's result or a comparison, and what matters in it."""

from collections.abc import Sequence
from pathlib import Path

from simcrew.cli.printing import output
from simcrew.comparison.differences import Comparison
from simcrew.exports.json_data import as_json as as_data
from simcrew.results.importance.shares import Shares
from simcrew.results.result import Result
from simcrew.store.comparisons import answer_of
from simcrew.store.reader import reading


def answer_in(store: Path) -> Result | Comparison:
    with reading(store) as stored:
        return answer_of(stored)


def print_report(
    answer: Result | Comparison, importance: Sequence[Shares] = (), *, as_json: bool = False
) -> None:
    if as_json:
        shares = [each._asdict() for each in importance]
        output.print_json(as_data(answer) | {"importance": shares} if shares else answer)
        return
    output.print_summary(answer)
    screen = output.console()
    for each in importance:
        width = max(len(name) for name, _ in each.cells)
        rows = (f"{name:{width}}  {share:>4}" for name, share in each.cells)
        screen.out("", each.heading, *rows, *each.cautions, sep="\n", highlight=False)
