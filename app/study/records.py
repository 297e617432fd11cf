"""A result as flat rows, with a column for each variable and each objective."""

import itertools
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simcrew.study.results import Evaluation, Result

_OWN = ("task", "told", "replication", "fidelity", "worker", "seconds", "error")


class Columns:
    """Names for users' variables and objectives that clash with nothing."""

    def __init__(
        self, xs: Iterable[Mapping[str, Any]], objectives: Iterable[str], own: Iterable[str] = _OWN
    ) -> None:
        taken = set(own)

        def free(name: str, prefix: str) -> str:
            while name in taken:
                name = prefix + name
            taken.add(name)
            return name

        self.objectives = [free(name, "y.") for name in objectives]
        names = dict.fromkeys(itertools.chain.from_iterable(xs))
        self.variables = {name: free(name, "x.") for name in names}

    def of_design(self, x: Mapping[str, Any]) -> dict[str, Any]:
        return {column: x.get(name) for name, column in self.variables.items()}

    def of_values(self, values: Iterable[float]) -> dict[str, Any]:
        """A failure has None for each."""
        return dict.fromkeys(self.objectives) | dict(zip(self.objectives, values, strict=False))


def of_evaluations(result: "Result") -> list[dict[str, Any]]:
    kinds = result.evaluations, result.failures, result.low_evaluations
    columns = Columns((each.x for each in itertools.chain(*kinds)), result.objectives)

    def row(each: "Evaluation") -> dict[str, Any]:
        return {
            **columns.of_design(each.x),
            **columns.of_values(each.values),
            "replication": each.replication,
            "fidelity": each.fidelity,
            "worker": each.worker,
            "error": each.error,
        }

    return list(map(row, itertools.chain(*kinds)))


def of_estimates(result: "Result") -> list[dict[str, Any]]:
    errors = [f"{name}_stderr" for name in result.objectives]
    own = "n", "failures", "selected", *errors
    columns = Columns((each.x for each in result.estimates), result.objectives, own)
    selected = set(map(id, result.selected))
    return [
        {
            **columns.of_design(each.x),
            **columns.of_values(each.means.values()),
            **dict(zip(errors, each.stderrs.values(), strict=True)),
            "n": each.n,
            "failures": each.failures,
            "selected": id(each) in selected,
        }
        for each in result.estimates
    ]
