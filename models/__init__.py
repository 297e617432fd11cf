"""The event-simulation library, and the bundled problems."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from simcrew.base.checks import build
from simcrew.base.lazy import exporter
from simcrew.models import testbeds
from simcrew.models.mmn import mmn as _mmn
from simcrew.optimizers.problem import Problem

if TYPE_CHECKING:
    from simcrew.base.files import FilePath
    from simcrew.models import spare_parts
    from simcrew.models.events.components import Component, Output
    from simcrew.models.events.dilation import Dilation, dilate
    from simcrew.models.events.parts import Load, Queue, Server, Source
    from simcrew.models.events.simulation import Simulation
    from simcrew.models.events.statistics import Level, Tally
else:
    __getattr__ = exporter(
        __name__,
        {
            "simcrew.models.events.components": "Component Output",
            "simcrew.models.events.dilation": "Dilation dilate",
            "simcrew.models.events.parts": "Load Queue Server Source",
            "simcrew.models.events.simulation": "Simulation",
            "simcrew.models.events.statistics": "Level Tally",
            "simcrew.models.spare_parts": "spare_parts",
        },
    )

__all__ = [
    "BUNDLED", "Component", "Dilation", "Level", "Load", "Output", "Queue", "Server", "Simulation",
    "Source", "Tally", "dilate", "problem", "spare_parts",
]  # fmt: skip


def _spare_parts(
    scenario: "spare_parts.Scenario | FilePath" = "small", most: int | None = None
) -> Problem:
    """How many aircraft spares at each airport, for the least cost and the best service?

    `scenario` is a `Scenario`, or what `spare_parts.load` takes. A shelf holds up to `most`; by
    default, enough to supply the whole network.
    """
    from simcrew.models.spare_parts.stocking import stocking_problem

    return stocking_problem(scenario, most)


_MAKERS: dict[str, Callable[..., Problem]] = {
    **testbeds.MAKERS,
    "mmn": _mmn,
    "spare-parts": _spare_parts,
}

BUNDLED = tuple(_MAKERS)
"""The names of the bundled problems."""


def problem(name: str, **options: Any) -> Problem:
    """The bundled problem of that name. `simcrew list` shows each one's options."""
    return build("problem", name, _MAKERS, options)


def __dir__() -> list[str]:
    return __all__
