"""The summaries of a comparison, a check and one design."""

import dataclasses
from collections.abc import Iterator

from simcrew.checking.findings import Check
from simcrew.comparison import differences
from simcrew.comparison.differences import Comparison
from simcrew.optimizers.problem.values import handle
from simcrew.results import words
from simcrew.results.estimates import Estimate
from simcrew.results.standings import aims, outputs_of
from simcrew.summary import notes, running, tables
from simcrew.summary.blocks import Block, Cell, Column, Detail, Line, Row, Summary, Table, Tone

_SHORT = 40  # Characters in which a design can be named by its values; beyond them it has a number.


def of_comparison(comparison: Comparison, *, rows: int = 500) -> Summary:
    """With up to `rows` differences."""
    result, said = comparison.result, notes.sorted_out(comparison.notes)
    if result.stop_reason == "running":  # It is too soon to say that the precision was missed.
        comparison = dataclasses.replace(comparison, reached=None)
    shown = dataclasses.replace(comparison, differences=comparison.differences[:rows])
    names = _names(shown)
    answer: list[Block] = [tables.in_full("Each design less the first", comparison.first, "plain")]
    if shown.differences:
        more = len(comparison.differences) - len(shown.differences)
        answer.append(_differences(shown, names, f"and {more:,} more" if more else ""))
    if result.evaluations:
        tone: Tone = "doubt" if comparison.reached is False else "plain"
        answer.append(Line(differences.verdict(comparison), tone))
    doubts = [Line(note, "doubt") for note in said["doubt"] + said["unmet"]]
    return Summary.of(
        running.heading(result),
        doubts=[*doubts, *(d for each in result.failures[:1] for d in running.traceback(each))],
        answer=answer,
        designs=list(_own_means(comparison, names)),
        run=[Line(note, "quiet") for note in said["routine"]],
    )


def of_check(check: Check) -> Summary:
    problems = sum(each.serious for each in check.findings)
    lead = f"{words.counted(problems, 'problem')} found" if problems else "No problem found"
    takes = "" if check.seconds is None else f", which take {words.span(check.seconds)} each"
    heading = f"{lead} in {words.counted(check.evaluations, 'evaluation')}{takes}"
    doubts: list[Block] = []
    for each in sorted(check.findings, key=lambda each: not each.serious):
        first, *rest = map(words.safe, each.text.splitlines())
        word = "Problem" if each.serious else "Note"
        doubts.append(Line(f"{word}: {first}", "bad" if each.serious else "doubt", word))
        doubts += [Detail("In full", "\n".join([first, *rest]))] * bool(rest)
        doubts.append(Line(words.safe(each.remedy)))
    return Summary.of(
        Line(f"{heading} (seed {check.seed})", lead=lead),
        doubts=doubts,
        trust=[Line(f"ok: {words.safe(text)}", lead="ok") for text in check.passed],
        answer=list(_returns(check)),
    )


def of_estimate(estimate: Estimate) -> Summary:
    names, count = outputs_of([estimate]), words.counted(estimate.n, "replication")
    failed = f", and {estimate.failures:,} that failed" if estimate.failures else ""
    answer: list[Block] = [
        tables.in_full("Design", estimate.x, "plain"),
        tables.of_outputs({"mean": [estimate] * len(names)}, names, {}),
    ]
    if estimate.feasibility != 1:
        chance = words.feasibility(estimate)
        answer.append(Line(f"Chance that it meets the constraints: {chance}."))
    return Summary.of(Line(f"Estimate from {count}{failed}", lead="Estimate"), answer=answer)


def _names(comparison: Comparison) -> dict[str, str]:
    """For each design, what sets it apart from the first; or its number, if any is long."""
    first = comparison.first
    apart = {handle(each.x): differences.label(each.x, first) for each in comparison.differences}
    if len(set(apart.values())) < len(apart) or any(len(text) > _SHORT for text in apart.values()):
        apart = {key: f"#{place}" for place, key in enumerate(apart, 2)}
    return {handle(first): "first", **apart}


def _differences(comparison: Comparison, names: dict[str, str], note: str) -> Table:
    titles, *texts = differences.cells(comparison)
    rows = []
    for each, (_, output, mean, low, high, pairs, way) in zip(
        comparison.differences, texts, strict=True
    ):
        figures = (
            Cell(mean, each.mean, each.low, each.high),
            Cell(low, each.low),
            Cell(high, each.high),
        )
        cells = Cell(names[handle(each.x)]), Cell(output), *figures, Cell(pairs, each.n), Cell(way)
        rows.append(Row(cells))
    columns = [Column(title, "label") for title in titles[:2]]
    return Table("", [*columns, *map(Column, titles[2:-1]), Column("", "remark")], rows, note)


def _own_means(comparison: Comparison, names: dict[str, str]) -> Iterator[Table]:
    result = comparison.result
    known = {handle(each.x): each for each in result.estimates}
    if shown := [known[key] for key in names if key in known]:

        def label(estimate: Estimate) -> tables.Label:
            name = names[handle(estimate.x)]
            return name if name == "first" or name[0] == "#" else "", "plain"

        wanted, constrained = aims(result.constraints, result.targets), bool(result.constraints)
        title = "Each design's own means"
        table = tables.of_designs(shown, wanted, constrained=constrained, title=title, label=label)
        note = "A leader's interval allows for its having come first, and so is lopsided."
        yield dataclasses.replace(table, note=note * any(each._luck for each in shown))


def _returns(check: Check) -> Iterator[Block]:
    if not check.values:
        return
    yield tables.in_full("Tried first", check.x, "plain")
    rows = [
        Row([Cell(words.safe(name)), *(_number(each.get(name)) for each in check.values)])
        for name in dict.fromkeys(name for each in check.values for name in each)
    ]
    columns = [Column(f"replication {number}") for number in range(len(check.values))]
    yield Table("", [Column("output", "label"), *columns], rows)


def _number(value: float | None) -> Cell:
    return Cell("") if value is None else Cell(words.figure(value), float(value))
