"""The crew of tabs for a run, and what its page tells those who might lend their cores."""

import contextlib
import getpass
import socket
from collections.abc import Callable, Mapping

from simcrew.actors.crews.asides import Hear
from simcrew.actors.crews.browser import pyodide
from simcrew.actors.crews.browser.options import options_of
from simcrew.actors.crews.shipping.packing import pack
from simcrew.actors.runtime.wallclock import WallClockRuntime
from simcrew.actors.system.system import Crew
from simcrew.base.extras import require
from simcrew.evaluation.evaluator import Evaluator
from simcrew.evaluation.faults import bounded
from simcrew.optimizers.problem.rows import Labelling
from simcrew.results import words
from simcrew.results.standings import aims
from simcrew.study.browser.rehearsing import bundle_of
from simcrew.study.settings import Settings

_WAYS = {"min": "the lowest", "max": "the highest"}


def crew_of(
    runtime: WallClockRuntime,
    settings: Settings,
    evaluator: Evaluator,
    parts: Callable[[], Mapping[str, object]],
    remark: Callable[[str], None],
    hear: Hear,
) -> Crew:
    """`parts` is as for `pack`."""
    require("browser", "h11", "wsproto")
    from simcrew.actors.crews.browser.crew import BrowserCrew, Job

    options, model = options_of(str(settings.backend)), settings.problem.model
    job = Job(
        shipment=pack(evaluator, evaluator.reach(), parts, deferring=True),
        bundle=bundle_of(settings),
        labelling=Labelling(settings.problem._goals.names),
        timeout=settings.backstop,
        title=bounded(str(getattr(model, "__name__", type(model).__name__))),
        owner=bounded(options.owner or _user()),
        about=[(name, bounded(text)) for name, text in _about(settings).items() if text],
    )
    return BrowserCrew(runtime, settings.architecture, options, pyodide.find(), job, remark, hear)


def _user() -> str:
    with contextlib.suppress(ImportError, KeyError, OSError):  # A container's user may be nameless.
        return f"{getpass.getuser()} on {socket.gethostname()}"
    return f"A user of {socket.gethostname()}"


def _about(settings: Settings) -> dict[str, str]:
    problem, budget, limit = settings.problem, settings.budget, settings.time_limit
    goals = problem._goals
    described = problem.model.__doc__ if hasattr(problem.model, "__code__") else None
    wanted = [f"{_WAYS[way]} {name}" for name, way in goals.given.items() if isinstance(way, str)]
    wanted += [f"{name}: {aim}" for name, aim in aims(goals.constraints, goals.targets).items()]
    ends = budget and words.counted(budget, "simulation"), limit and words.span(limit)
    return {
        "Model": " ".join((described or "").strip().partition("\n\n")[0].split()),
        "Varying": ", ".join(problem._domain.names()),
        "Seeking": "; ".join(wanted),
        "Method": settings.optimizer.name,
        "Up to": " or ".join(filter(None, ends)),  # type: ignore[arg-type]
    }
