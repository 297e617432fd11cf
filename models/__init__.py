"""The bundled problems."""

from collections.abc import Callable
from typing import Any

from simcrew.base.checks import build
from simcrew.models import testbeds
from simcrew.optimizers.problem import Problem

__all__ = ["BUNDLED", "problem"]

_MAKERS: dict[str, Callable[..., Problem]] = {**testbeds.MAKERS}

BUNDLED = tuple(_MAKERS)
"""The names of the bundled problems."""


def problem(name: str, **options: Any) -> Problem:
    """The bundled problem of that name. `simcrew list` shows each one's options."""
    return build("problem", name, _MAKERS, options)
