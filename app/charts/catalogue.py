"""Which charts suit a result or a comparison, with their choices; and any of them by name."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from simcrew.base.checks import one_of
from simcrew.charts import course, landscape, parallel, rankings, scatter
from simcrew.charts.marks import Chart
from simcrew.charts.survey import Survey
from simcrew.comparison.differences import Comparison
from simcrew.results.result import Result
from simcrew.results.standings import aims
from simcrew.summary.of_result import Reading


class _Entry(NamedTuple):
    """`make` takes a value for each of the `choices`, which have their options and a default."""

    name: str
    title: str
    make: Callable[..., Chart]
    choices: Mapping[str, tuple[Sequence[str], str | None]]
    slow: bool = False


class Charts:
    """Keep one for as long as its answer, since the charts share their groundwork."""

    def __init__(self, answer: Result | Comparison, reading: Reading | None = None) -> None:
        self._answer, self._reading = answer, reading

    def menu(self) -> list[dict[str, Any]]:
        """As JSON, in the order to show them. A default of None stands for all of the options."""
        return [
            {
                "name": entry.name,
                "title": entry.title,
                "slow": entry.slow,
                "choices": [
                    {"name": name, "options": list(options), "default": default}
                    for name, (options, default) in entry.choices.items()
                    if len(options) > 1
                ],
            }
            for entry in self._entries.values()
        ]

    def draw(self, name: str, choices: Mapping[str, str | None] | None = None) -> Chart:
        """An `InputError` says why, if the data cannot give it."""
        subject = self._subject
        entry = self._entries[one_of("chart", name, self._entries)]
        values = {key: default for key, (_, default) in entry.choices.items()}
        for key, value in (choices or {}).items():
            options, _ = entry.choices[one_of("choice", key, entry.choices)]
            values[key] = values[key] if value is None else one_of(key, value, options)
        return entry.make(subject, *values.values())

    @cached_property
    def survey(self) -> Survey:
        answer = self._answer
        return Survey(answer if isinstance(answer, Result) else answer.result, self._reading)

    @property
    def _subject(self) -> Survey | Comparison:
        return self._answer if isinstance(self._answer, Comparison) else self.survey

    @cached_property
    def _entries(self) -> dict[str, _Entry]:
        if isinstance(self._answer, Result) and not self._answer.estimates:
            return {}
        subject = self._subject
        found = _of_a_run(subject) if isinstance(subject, Survey) else _of_a_comparison(subject)
        return {entry.name: entry for entry in found}


def _of_a_comparison(comparison: Comparison) -> Iterator[_Entry]:
    if outputs := rankings.compared(comparison):
        yield _Entry(
            "differences", "Differences", rankings.differences, {"output": (outputs, None)}
        )


def _of_a_run(survey: Survey) -> Iterator[_Entry]:
    result, variables = survey.result, list(survey.variables)
    objectives = list(result.objectives)
    objective, output = (
        {"objective": (objectives, objectives[0])},
        {"output": (survey.outputs, objectives[0])},
    )
    if len(objectives) > 3:
        pair = {"x": (objectives, objectives[0]), "y": (objectives, objectives[1])}
        yield _Entry("pareto", "Trade-offs", lambda s, x, y: scatter.pareto(s, [x, y]), pair)
    elif len(objectives) > 1:
        yield _Entry("pareto", "Trade-offs", scatter.pareto, {})
    if result.evaluations and result.selected:
        yield _Entry("progress", "Progress", course.progress, {"objective": (objectives, None)})
    yield _Entry(
        "estimates", "Leading designs", lambda s, o: rankings.estimates(s, o, 15), objective
    )
    if wanted := list(aims(result.constraints, result.targets)):
        title = "Limits" if result.constraints else "Targets"
        yield _Entry(
            "constraints", title, scatter.constraints, {"output": (wanted, None)} | objective
        )
    if variables:
        yield _Entry(
            "slices", "Each variable", scatter.slices, output | {"variable": (variables, None)}
        )
    if len(variables) > 1:
        pair = {"x": (variables, variables[0]), "y": (variables, variables[1])}
        yield _Entry("contour", "Two variables", landscape.contour, pair | output, slow=True)
        yield _Entry("parallel", "All variables", parallel.parallel, output)
    if len(variables) + len(survey.permutations) > 1:
        yield _Entry("importance", "What matters", rankings.importance, output, slow=True)
    if result.evaluations:
        yield _Entry("history", "Every evaluation", course.history, objective)
