"""What a run comes to: the doubts, the answer, its rivals, and whether to go on."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence

from simcrew.results import words
from simcrew.results.estimates import Estimate
from simcrew.results.result import Result
from simcrew.results.standings import DOUBTED, Standings, aims, outputs_of
from simcrew.summary import notes, running, tables
from simcrew.summary.blocks import Block, Line, Summary, Table
from simcrew.summary.outlook import outlook
from simcrew.summary.rivals import RULED_OUT, Rivals

_TEMPTING = 3
_SELECTED = 20
_CUT_SHORT = ("interrupted", "error", "running", "unfinished")
_MEANINGS = {"close": "not shown to be behind", "unproven": DOUBTED}


def summarize(result: Result, *, rows: int = 5, outputs: int = 20) -> Summary:
    """With about `rows` leading designs, more of a Pareto set, and up to `outputs` outputs."""
    return Reading(result).summary(rows, outputs)


class Reading:
    """A result with its designs ranked and judged, which is the slow part of showing it."""

    def __init__(self, result: Result) -> None:
        self.result, self.standings = result, Standings(result)
        self.rivals = Rivals(result, self.standings)
        self._picked = set(map(id, result.selected))
        self._wanted = aims(result.constraints, result.targets)
        self._notes = notes.sorted_out(result.notes)

    def summary(self, rows: int, outputs: int) -> Summary:
        result, (shown, title) = self.result, self._leading(rows)
        doubts = [Line(note, "doubt") for note in self._notes["doubt"]]
        routine = [Line(note, "quiet") for note in self._notes["routine"]]
        is_alone = len(shown) == 1 and (result.best or result.nearest) is shown[0]
        return Summary.of(
            running.heading(result),
            doubts=[*doubts, *running.trouble(result)],
            answer=[*self._answer(shown), *self._outputs(outputs), *self.verdicts()],
            designs=[self.table(shown, title)] if shown and not is_alone else [],
            trust=list(self._trust()),
            run=[*routine, *running.account(result)],
        )

    def table(self, estimates: Sequence[Estimate], title: str = "") -> Table:
        """Any of the result's estimates, each with a word for where it stands."""
        constrained = bool(self.result.constraints)
        table = tables.of_designs(
            estimates, self._wanted, constrained=constrained, title=title, label=self.label
        )
        used = {row.cells[0].text.partition(",")[0] for row in table.rows}
        note = "; ".join(f"{word}: {text}" for word, text in _MEANINGS.items() if word in used)
        return dataclasses.replace(table, note=note, ranked=len(self.result.pareto) < 2)

    def label(self, estimate: Estimate) -> tables.Label:
        word, tone = self._standing(estimate)
        return ", ".join(filter(None, [word, "start" * (estimate is self.result.start)])), tone

    def _standing(self, estimate: Estimate) -> tables.Label:
        result = self.result
        if id(estimate) in self._picked:
            if result.best is None:
                return "Pareto", "plain"
            return ("winner", "good") if estimate is result.best else ("selected", "plain")
        if self.standings.doubts(estimate):
            is_shown = estimate.n > 1 and estimate._hope < RULED_OUT
            return "infeasible" if is_shown and estimate not in self.rivals else "unproven", "doubt"
        return "close" if estimate in self.rivals else "", "plain"

    def _leading(self, rows: int) -> tuple[list[Estimate], str]:
        result, standings, most = self.result, self.standings, max(rows, _SELECTED)
        if not result.selected:
            return standings.doubted[:rows], "The nearest designs"
        tempting = [each for each in standings.tempting[:_TEMPTING] if each.n > 1]
        if result.best is None:
            front = standings.sound[: len(result.selected)]
            places = {round(step * (len(front) - 1) / (most - 1)) for step in range(most)}
            title = f"{most:,} of them, from end to end" if front[most:] else ""
            return [front[at] for at in sorted(places)] + tempting, title
        if len(result.selected) > 1:
            title = f"The best {len(result.selected):,} designs"
            title += f", the first {most:,} shown" if result.selected[most:] else ""
            return result.selected[:most] + tempting, title
        close = [each for each in self.rivals.close if not standings.doubts(each)]
        least = 1 if self.rivals.is_exact else min(2, result.best.n)
        others = [each for each in standings.sound[:rows] if each.n >= least]
        shown = {id(each): each for each in (result.best, *close[: rows - 1], *others)}
        best, *rest = list(shown.values())[:rows]
        ((name, way),) = result.objectives.items()
        rest.sort(key=lambda each: each.means[name], reverse=way == "max")
        return [best, *rest, *tempting], "The winner and the runners-up"

    def _answer(self, shown: Sequence[Estimate]) -> Iterator[Block]:
        result, among = self.result, [each.x for each in shown]
        if result.best is not None:
            title = "Winner so far" if result.stop_reason in _CUT_SHORT else "Winner"
            yield tables.in_full(title, result.best.x, "good", among)
        elif result.nearest is not None:
            yield tables.in_full("No winner. The nearest", result.nearest.x, "doubt", among)
        elif result.pareto:
            lead = f"Pareto set: {words.counted(len(result.pareto), 'design')}"
            yield Line(f"{lead}, which no other beats on every objective.", lead=lead)
        else:
            yield Line("No design has an estimate.", "doubt")

    def _outputs(self, most: int) -> Iterator[Block]:
        """Any that has a limit or a target is among the `most`."""
        result = self.result
        answer = result.pareto or ([result.nearest] if result.nearest else [])
        names = outputs_of(answer)
        shown = names[: max(most, len(result.objectives) + len(self._wanted))]
        if len(answer) > 1:
            subjects = {
                "least in set": [_extreme(min, answer, name) for name in shown],
                "greatest": [_extreme(max, answer, name) for name in shown],
            }
        else:
            subjects = {"winner" if result.pareto else "nearest": answer * len(shown)}
        if result.start is not None and (len(answer) > 1 or result.start not in answer):
            subjects["start"] = [result.start] * len(shown)
        if len(names) == len(subjects) == 1 and not self._wanted:
            figure, count = words.with_interval(answer[0], names[0]), answer[0].n
            basis = ", at 95%" * (count > 1) + f", from {words.counted(count, 'replication')}"
            yield Line(f"Its {words.safe(names[0])} is {figure}{basis}.")
        elif answer:
            ways = (result.objectives, self._wanted)
            wanted = {name: ", ".join(way[name] for way in ways if name in way) for name in shown}
            note = f"and {len(names) - len(shown):,} more outputs" if names != shown else ""
            yield dataclasses.replace(tables.of_outputs(subjects, shown, wanted), note=note)

    def verdicts(self) -> Iterator[Line]:
        result = self.result
        if result.nearest is not None:
            yield Line(f"{notes.UNMET}.", "strong")
        elif result.constraints and result.best is not None:
            chance = words.feasibility(result.best)
            yield Line(f"Chance that the winner meets the constraints: {chance}.")
        yield from (Line(note, "strong") for note in self._notes["gain"])

    def _trust(self) -> Iterator[Line]:
        result = self.result
        if result.guarantee:
            yield Line(f"Guarantee: {words.safe(result.guarantee)}", lead="Guarantee")
        if result.pcs is not None:
            yield Line(f"Estimated {words.chance(result.pcs, result.delta)}.")
        if sentence := self.rivals.sentence():
            yield Line(sentence)
        if result.constraints and self.standings.is_strict:
            yield Line(
                "Of many designs, one may look feasible by luck, so a winner needs a higher chance "
                "than the constraints' confidence, the more so with few replications.",
                "quiet",
            )
        if result.estimates and result.stop_reason != "error":
            yield outlook(result)


def _extreme(pick: Callable[..., Estimate], estimates: Sequence[Estimate], name: str) -> Estimate:
    having = (each for each in estimates if name in each.means or name in each.outputs)
    return pick(having, key=lambda each: each.means.get(name, each.outputs.get(name)))
