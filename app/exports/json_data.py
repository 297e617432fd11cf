"""Results, and users' values, in JSON's own types."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from simcrew.actors.system.metrics import Metrics
from simcrew.optimizers.problem.goals_as_data import constraints_as_data, objectives_as_data
from simcrew.results.estimates import Estimate, Evaluation, lent_x
from simcrew.results.result import Result


def as_json(value: Any, list_sets: bool = False) -> Any:
    """A number that is not finite is null, and an object is its text; a set too, unless listed."""
    kind = type(value)
    if kind is int or kind is str or value is None:
        return value
    if kind is float:
        return value if math.isfinite(value) else None
    if kind is list and set(map(type, value)) == {Evaluation}:
        return _evaluations(value)
    if isinstance(value, dict | Mapping):
        return {str(key): as_json(item, list_sets) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item, list_sets) for item in value]
    if kind is Estimate:
        return _estimate(value)
    if isinstance(value, np.generic | np.ndarray):
        return as_json(value.tolist(), list_sets)
    if isinstance(value, float | str | int):
        return as_json(float(value)) if isinstance(value, float) else value
    if list_sets and isinstance(value, set | frozenset):
        return as_json(sorted(value, key=repr), list_sets)
    if not dataclasses.is_dataclass(value) or isinstance(value, type):
        return getattr(value, "__name__", None) or str(value)
    return as_json(_fields(value), list_sets)


def _fields(value: Any) -> dict[str, Any]:
    names = (field.name for field in dataclasses.fields(value) if field.name[0] != "_")
    fields = {name: getattr(value, name) for name in names}
    if isinstance(value, Metrics):
        fields["bottleneck"] = value.bottleneck
    elif isinstance(value, Result):  # Their fields alone would not tell AtMost from AtLeast.
        fields["constraints"] = constraints_as_data(value.constraints)
        fields["targets"] = objectives_as_data(value.targets)
    return fields


def _evaluations(evaluations: list[Evaluation]) -> list[dict[str, Any]]:
    """Written out, since there may be millions, and Ctrl-C is waiting. Most share their `x`."""
    xs = list(map(lent_x, evaluations))
    shared = {key: as_json(x) for key, x in dict(zip(map(id, xs), xs, strict=True)).items()}
    return [
        {
            "x": shared[id(x)],
            "replication": each.replication,
            "values": as_json(each.values) if math.inf in each.values else each.values,  # A miss.
            "worker": each.worker,
            "error": each.error,
            "fidelity": each.fidelity,
            "outputs": each.outputs,
        }
        for x, each in zip(xs, evaluations, strict=True)
    ]


def _estimate(each: Estimate) -> dict[str, Any]:
    found = {name: as_json(getattr(each, name)) for name in _OF_AN_ESTIMATE}
    found["intervals"] = {
        name: tuple(map(as_json, each.interval(name))) for name in each.outputs | each.means
    }
    if len(each.means) == 1:
        found["mean"], found["stderr"] = as_json(each.mean), as_json(each.stderr)
    return found


_OF_AN_ESTIMATE = [each.name for each in dataclasses.fields(Estimate) if each.name[0] != "_"]
