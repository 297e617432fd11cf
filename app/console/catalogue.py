"""What the console may run, and which of its settings a request may touch.

Those are numbers, flags and choices from a fixed list. Free text could be a path or code.
"""

import inspect
import typing
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from simcrew import models
from simcrew.actors.crews.shipping.packing import pack
from simcrew.base.checks import brief, finite, flag, one_of, signature_of, whole
from simcrew.base.errors import InputError, InputTypeError
from simcrew.base.introspection.reach import Reach
from simcrew.exports.about import described
from simcrew.optimizers.problem.feasible.rules import Rules
from simcrew.optimizers.problem.problem import Problem
from simcrew.optimizers.problem.spaces import space_as_data
from simcrew.optimizers.registry import OPTIMIZERS
from simcrew.results.standings import aims
from simcrew.results.words import safe

Offered = Problem | Callable[..., Problem]

_CHOICES = {("spare-parts", "scenario"): ["small", "medium", "large"]}
_HINTED = 20  # Variables and the like, in a hint or an outline.
_KINDS = {bool: "flag", int: "whole", float: "number"}


class Entry:
    """A problem or an optimizer, with the fields of its form."""

    def __init__(self, name: str, maker: object) -> None:
        self.name = name
        documented = maker.model if isinstance(maker, Problem) else maker
        plain = inspect.isfunction(documented) or inspect.isclass(documented)
        self.description = (plain and inspect.getdoc(documented)) or ""
        self.variables = maker._domain.names() if isinstance(maker, Problem) else []
        self.outline = _outline(maker) if isinstance(maker, Problem) else []
        parameters = _parameters(maker) if callable(maker) else ()
        fields = (_field(name, parameter) for parameter in parameters)
        self.fields = {field["name"]: field for field in fields if field is not None}

    def described(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "description": self.description,
            "outline": self.outline,
            "fields": [*self.fields.values()],
            "variables": list(map(safe, self.variables[:_HINTED])),
        }

    def checked(self, given: Mapping[str, object]) -> dict[str, Any]:
        return {name: self._checked(name, value) for name, value in given.items()}

    def _checked(self, name: str, value: object) -> object:
        field = self.fields[one_of(f"{self.name} setting", name, self.fields)]
        if field["kind"] == "choice":
            return one_of(name, value, field["choices"])
        if field["kind"] == "whole":
            return whole(name, value, -(10**9), 10**9)
        return flag(name, value) if field["kind"] == "flag" else finite(name, value)


class Catalogue:
    def __init__(self, own: Mapping[str, Offered]) -> None:
        if not isinstance(own, Mapping):
            raise InputTypeError(
                f"problems must be a dict from names to problems, not {brief(own)}"
            )
        for name, offered in own.items():
            if name in models.BUNDLED:
                raise InputError(f"{name!r} is the name of a bundled problem; choose another")
            if not isinstance(name, str) or not (isinstance(offered, Problem) or callable(offered)):
                raise InputTypeError(
                    f"problems[{brief(name)}] must be a Problem or a function that makes one"
                )
        # Packed now, so that one that cannot reach a run's process is refused at the start.
        self.shipments = {name: _packed(name, offered) for name, offered in own.items()}
        self.problems = {
            name: Entry(name, each) for name, each in {**own, **models._MAKERS}.items()
        }
        self.optimizers = {name: Entry(name, each) for name, each in OPTIMIZERS.items()}

    def problem(self, name: object) -> Entry:
        return self.problems[one_of("problem", name, self.problems)]

    def optimizer(self, name: object) -> Entry:
        return self.optimizers[one_of("optimizer", name, self.optimizers)]


def _outline(problem: Problem) -> list[str]:
    """What it asks as it comes, and of which designs."""
    goals, rules = problem._goals, problem.feasible
    ways = {name: way for name, way in goals.given.items() if isinstance(way, str)}
    wanted = [*ways.items(), *aims(goals.constraints, goals.targets).items()]
    parts = {
        "Variables": [described(*each) for each in (space_as_data(problem.space) or {}).items()],
        "Rules": rules.texts if isinstance(rules, Rules) else [],
        "Wanted": [f"{name} ({aim})" for name, aim in wanted],
    }
    return [
        safe(f"{title}: {'; '.join(items[:_HINTED])}{'; …' * (len(items) > _HINTED)}")
        for title, items in parts.items()
        if items
    ]


def _packed(name: str, offered: Offered) -> bytes:
    return pack(offered, Reach({name: offered}), lambda: {name: offered}).data


def _parameters(maker: Callable[..., object]) -> Iterable[inspect.Parameter]:
    try:
        return signature_of(maker, eval_str=True).parameters.values()
    except (NameError, AttributeError):  # An annotation names what only a type checker imports.
        return signature_of(maker).parameters.values()


def _field(owner: str, parameter: inspect.Parameter) -> dict[str, Any] | None:
    if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
        return None
    name, hint, default = parameter.name, parameter.annotation, parameter.default
    literals = typing.get_args(hint) if typing.get_origin(hint) is typing.Literal else ()
    choices = _CHOICES.get((owner, name)) or [each for each in literals if isinstance(each, str)]
    kinds = [hint, *typing.get_args(hint), type(default)]
    if typing.get_origin(hint) in (list, tuple, dict):
        return None
    kind = "choice" if choices else next((_KINDS[k] for k in kinds if k in tuple(_KINDS)), None)
    shown = default if isinstance(default, int | float | str) else None
    return {"name": name, "kind": kind, "default": shown, "choices": choices} if kind else None
