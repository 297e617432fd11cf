"""Functions that return a matplotlib figure. None of them opens a window or touches pyplot."""

from typing import TYPE_CHECKING

from simcrew.base.lazy import exporter

if TYPE_CHECKING:
    from simcrew.plots.deployment import front, timeline
    from simcrew.plots.schedules import gantt
    from simcrew.plots.search import history, pareto
    from simcrew.plots.selection import estimates, pcs
else:
    __getattr__ = exporter(
        __name__,
        {
            "simcrew.plots.deployment": "front timeline",
            "simcrew.plots.schedules": "gantt",
            "simcrew.plots.search": "history pareto",
            "simcrew.plots.selection": "estimates pcs",
        },
    )

__all__ = ["estimates", "front", "gantt", "history", "pareto", "pcs", "timeline"]
