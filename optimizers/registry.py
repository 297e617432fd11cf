"""Optimizers by name."""

from collections.abc import Callable
from typing import Any

from simcrew.base.checks import brief, build
from simcrew.base.errors import InputTypeError
from simcrew.optimizers.auto import Auto
from simcrew.optimizers.compass import Compass, MoCompass
from simcrew.optimizers.equal import Equal
from simcrew.optimizers.mocba import Mocba
from simcrew.optimizers.ocba import Ocba
from simcrew.optimizers.problem import Problem
from simcrew.optimizers.protocol import Optimizer
from simcrew.optimizers.random_search import RandomSearch

Settings = Optimizer | Auto

OPTIMIZERS: dict[str, Callable[..., Settings]] = {
    "auto": Auto,
    "equal": Equal,
    "random": RandomSearch,
    "ocba": Ocba,
    "mocba": Mocba,
    "compass": Compass,
    "mo-compass": MoCompass,
}


def optimizer(name: str, **options: Any) -> Settings:
    """The settings of a bundled optimizer, checked now, and reusable across runs."""
    return build("optimizer", name, OPTIMIZERS, options)


def resolve(choice: object, problem: Problem, budget: int | None) -> Optimizer:
    """The optimizer that a run's `optimizer` argument stands for."""
    if isinstance(choice, str):
        choice = optimizer(choice)
    if isinstance(choice, Auto):
        return choice.choose(problem, budget)
    if isinstance(choice, Optimizer):
        return choice
    hint = f"; did you mean {choice.__name__}()?" if isinstance(choice, type) else ""
    raise InputTypeError(
        f"optimizer must be a name, or an instance of simcrew.Optimizer, not {brief(choice)}{hint}"
    )
