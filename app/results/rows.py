"""A result as flat rows, with a column for each variable, each objective and each other output."""

import itertools
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from simcrew.results.estimates import Estimate, Evaluation

_OWN = ("task", "told", "replication", "fidelity", "worker", "seconds", "error")
_ENDS = ("_low", "_high")
_FIGURES = ("", "_stderr", *_ENDS)


class Columns:
    """Names for users' variables, objectives and other outputs, that clash with nothing."""

    def __init__(
        self,
        xs: Iterable[Mapping[str, Any]],
        objectives: Collection[str],
        outputs: Iterable[Iterable[str]],
        own: Iterable[str] = _OWN,
        *,
        intervals: bool = False,
    ) -> None:
        """With `intervals`, each of `ends` and `outputs` is the stem of several columns' names."""
        self._taken = set(own)
        self.objectives = [self._free(name, "y.") for name in objectives]
        self.variables = {name: self._free(name, "x.") for name in _all(xs)}
        self.ends = {name: self._free(name, "y.", _ENDS) for name in objectives if intervals}
        endings = _FIGURES if intervals else ("",)
        others = [name for name in _all(outputs) if name not in objectives]
        # The shorter first, so that "wait_low" is the end of wait's interval in every run.
        stems = {name: self._free(name, "y.", endings) for name in sorted(others, key=len)}
        self.outputs = {name: stems[name] for name in others}

    def _free(self, name: str, prefix: str, endings: Sequence[str] = ("",)) -> str:
        while any(name + ending in self._taken for ending in endings):
            name = prefix + name
        self._taken.update(name + ending for ending in endings)
        return name

    def of_design(self, x: Mapping[str, Any]) -> dict[str, Any]:
        return {column: x.get(name) for name, column in self.variables.items()}

    def of_values(self, values: Iterable[float]) -> dict[str, Any]:
        """A failure has None for each."""
        return dict.fromkeys(self.objectives) | dict(zip(self.objectives, values, strict=False))

    def of_outputs(self, outputs: Mapping[str, float]) -> dict[str, Any]:
        return {column: outputs.get(name) for name, column in self.outputs.items()}


def of_evaluations(
    evaluations: Sequence[Evaluation], objectives: Collection[str]
) -> list[dict[str, Any]]:
    xs, outputs = (each.x for each in evaluations), (each.outputs for each in evaluations)
    columns = Columns(xs, objectives, outputs)

    def row(each: Evaluation) -> dict[str, Any]:
        return {
            **columns.of_design(each.x),
            **columns.of_values(each.values),
            "replication": each.replication,
            "fidelity": each.fidelity,
            "worker": each.worker,
            "error": each.error,
            **(columns.of_outputs(each.outputs) if columns.outputs else {}),
        }

    return list(map(row, evaluations))


def of_estimates(
    estimates: Sequence[Estimate],
    winners: Iterable[Estimate],
    objectives: Collection[str],
    constrained: bool,
) -> list[dict[str, Any]]:
    """Where there are only objectives, there are no columns for intervals."""
    errors = [f"{name}_stderr" for name in objectives]
    own = "n", "failures", "selected", *errors, *["feasibility"] * constrained
    xs, outputs = (each.x for each in estimates), (each.outputs for each in estimates)
    columns = Columns(xs, objectives, outputs, own, intervals=True)
    ends = columns.ends if constrained or columns.outputs else {}
    selected = set(map(id, winners))

    def row(each: Estimate) -> dict[str, Any]:
        found = {
            **columns.of_design(each.x),
            **columns.of_values(each.means.values()),
            **dict(zip(errors, each.stderrs.values(), strict=True)),
            "n": each.n,
            "failures": each.failures,
            "selected": id(each) in selected,
            **({"feasibility": each.feasibility} if constrained else {}),
        }
        for name, stem in ends.items():
            found.update(zip((stem + end for end in _ENDS), each.interval(name), strict=True))
        for name, stem in columns.outputs.items():
            cells: Sequence[float | None] = (None,) * len(_FIGURES)
            if name in each.outputs:
                cells = *each._figures(name)[:2], *each.interval(name)
            found.update(zip((stem + end for end in _FIGURES), cells, strict=True))
        return found

    return list(map(row, estimates))


def _all(names: Iterable[Iterable[str]]) -> dict[str, None]:
    return dict.fromkeys(itertools.chain.from_iterable(names))
