"""Optimizers by name."""

from collections.abc import Callable
from typing import Any

from simcrew.base.checks import brief, build
from simcrew.base.errors import InputTypeError
from simcrew.optimizers.auto import Auto
from simcrew.optimizers.compass import Compass, MoCompass
from simcrew.optimizers.equal import Equal
from simcrew.optimizers.genetic.ga import Ga
from simcrew.optimizers.genetic.ga_ot import GaOt
from simcrew.optimizers.greedy import OcbaGreedy, Socba
from simcrew.optimizers.gsp import Gsp
from simcrew.optimizers.kn import Kn
from simcrew.optimizers.mo2tos import Mo2tos
from simcrew.optimizers.mocba import Mocba
from simcrew.optimizers.ocba import Ocba
from simcrew.optimizers.ocba_m import OcbaM
from simcrew.optimizers.optuna_sampler import OptunaSampler
from simcrew.optimizers.problem import Problem
from simcrew.optimizers.protocol import Optimizer
from simcrew.optimizers.random_search import RandomSearch
from simcrew.optimizers.rinott import Rinott
from simcrew.optimizers.saa import OcbaSaa
from simcrew.optimizers.surrogate.front import MoSurrogate
from simcrew.optimizers.surrogate.search import Surrogate

Settings = Optimizer | Auto

OPTIMIZERS: dict[str, Callable[..., Settings]] = {
    "auto": Auto,
    "equal": Equal,
    "random": RandomSearch,
    "ocba": Ocba,
    "ocba-greedy": OcbaGreedy,
    "socba": Socba,
    "ocba-saa": OcbaSaa,
    "ocba-m": OcbaM,
    "mocba": Mocba,
    "rinott": Rinott,
    "kn": Kn,
    "gsp": Gsp,
    "compass": Compass,
    "mo-compass": MoCompass,
    "ga": Ga,
    "ga-ot": GaOt,
    "mo2tos": Mo2tos,
    "surrogate": Surrogate,
    "mo-surrogate": MoSurrogate,
    "optuna": OptunaSampler,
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
