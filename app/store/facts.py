"""What a store says of its study: the settings, the latest state, and the ending."""

import contextlib
import datetime
import inspect
from collections.abc import Mapping
from typing import Any, TypeVar

from simcrew.actors.system.architecture import Architecture
from simcrew.actors.system.metrics import Metrics, Totals
from simcrew.actors.system.system import WorkerStatus
from simcrew.actors.timing.timing import Timing
from simcrew.base.checks import signature_of
from simcrew.base.errors import InputError, InputTypeError
from simcrew.base.version import VERSION
from simcrew.files.timing_files import timing_text
from simcrew.optimizers.contract.optimizer import Optimizer
from simcrew.optimizers.problem.domains import Point
from simcrew.optimizers.problem.feasible.rules import Rules
from simcrew.optimizers.problem.goals import Goals
from simcrew.optimizers.problem.goals_as_data import (
    constraints_as_data,
    constraints_from,
    objectives_as_data,
    objectives_from,
)
from simcrew.optimizers.problem.problem import Problem
from simcrew.optimizers.problem.spaces import space_as_data
from simcrew.results.estimates import Estimate, Evaluation
from simcrew.results.result import Result
from simcrew.results.retunings import Retuning
from simcrew.study.events import Snapshot
from simcrew.study.settings import Settings

T = TypeVar("T")

_IN_HAND = 256  # The workers whose designs are kept. A display has no room for more.


def study(settings: Settings, *, by_auto: bool) -> dict[str, Any]:
    """What a run must share with the store to resume it, and how it began."""
    model = settings.problem.model
    return {
        "model": getattr(model, "__name__", type(model).__name__),
        **shape(settings.problem),
        "optimizer": settings.optimizer.name,
        "options": options_of(settings.optimizer),
        "by_auto": by_auto,
        "architecture": settings.architecture,
        "automatic": settings.automatic,
        "retuning": settings.retuning,
        "mode": settings.mode,
        "seed": settings.seed,
        "crn": settings.crn,
        "start": start_of(settings),
        "budget": settings.budget,
        "began": _now(),
    }


def shape(problem: Problem) -> dict[str, Any]:
    goals, rules = problem._goals, problem.feasible
    return {
        "space": space_as_data(problem.space),
        "objectives": goals.objectives,
        "targets": objectives_as_data(goals.given) if goals.targets else {},
        "constraints": constraints_as_data(goals.constraints),
        "feasible": list(rules.texts) if isinstance(rules, Rules) else [],
    }


def goals_from(study: Mapping[str, Any]) -> Goals:
    objectives = objectives_from(study.get("targets") or study["objectives"])
    return Goals(objectives, constraints_from(study.get("constraints", {})))


def launch(
    settings: Settings, recipe: Mapping[str, Any] | None, sittings: list[dict[str, Any]]
) -> dict[str, Any]:
    """What may change from one sitting to the next. `recipe` is how a command got the problem."""
    return {
        "budget": settings.budget,
        "time_limit": settings.time_limit,
        "backend": settings.backend if isinstance(settings.backend, str) else None,
        "timing": _timing(settings.timing),
        "timeout": settings.timeout,
        "retries": settings.retries,
        "recipe": recipe,
        "version": VERSION,
        "sittings": sittings,
        "began": _now(),
    }


def status(snapshot: Snapshot, totals: Totals, notes: list[str], choosing: bool) -> dict[str, Any]:
    shown = vars(snapshot) | {
        "workers": list(map(list, snapshot.workers)),
        "evaluating": snapshot.evaluating[:_IN_HAND],
    }
    return {"snapshot": shown, "totals": totals._asdict(), "notes": notes, "choosing": choosing}


def ending(result: Result, designs: list[int], error: BaseException | None) -> dict[str, Any]:
    """`designs` has the number of each of the result's estimates."""
    numbers = dict(zip(map(id, result.estimates), designs, strict=False))
    return {
        "stop_reason": result.stop_reason,
        "selected": [numbers[id(each)] for each in result.selected],
        "confidence_set": [numbers[id(each)] for each in result.confidence_set],
        "pcs": result.pcs,
        "delta": result.delta,
        "guarantee": result.guarantee,
        "notes": result.notes,
        "timing": _timing(result.timing),
        "error": f"{type(error).__name__}: {error}" if isinstance(error, Exception) else None,
    }


def snapshot_from(status: Mapping[str, Any]) -> Snapshot:
    shown = status["snapshot"]
    parts = {
        "architecture": rebuilt(Architecture, shown["architecture"]),
        "metrics": rebuilt(Metrics, shown["metrics"]),
        "workers": [WorkerStatus(*each) for each in shown["workers"]],
        "leaders": [rebuilt(Estimate, each) for each in shown["leaders"]],
        "nearest": shown.get("nearest") and rebuilt(Estimate, shown["nearest"]),
        "last_failure": shown["last_failure"] and rebuilt(Evaluation, shown["last_failure"]),
        "last_retuning": shown.get("last_retuning") and retuning_from(shown["last_retuning"]),
    }
    return rebuilt(Snapshot, shown | parts)


def retuning_from(fields: Mapping[str, Any]) -> Retuning:
    architecture = rebuilt(Architecture, fields["architecture"])
    return rebuilt(Retuning, {**fields, "architecture": architecture})


def retunings_from(stored: list[Mapping[str, Any]] | None) -> list[Retuning]:
    return list(map(retuning_from, stored or ()))


def choice_of(study: Mapping[str, Any]) -> str | None:
    """The `architecture` argument, if the run was to choose for itself."""
    return "adaptive" if study.get("retuning") else "auto" if study["automatic"] else None


def totals_from(status: Mapping[str, Any] | None) -> Totals:
    return rebuilt(Totals, status["totals"]) if status else Totals()


def architecture_from(study: Mapping[str, Any], status: Mapping[str, Any] | None) -> Architecture:
    """The one that was last in force."""
    return rebuilt(Architecture, (status["snapshot"] if status else study)["architecture"])


def rebuilt(kind: type[T], fields: Mapping[str, Any]) -> T:
    """Fields that a later version added within this format are passed over."""
    known = inspect.signature(kind).parameters
    return kind(**{name: value for name, value in fields.items() if name in known})


def start_of(settings: Settings) -> list[Point]:
    """A design that is not in the space is left for the search to refuse."""
    with contextlib.suppress(InputError):
        return list(map(settings.problem._domain.encode, settings.start))
    return []


def options_of(optimizer: Optimizer) -> dict[str, Any]:
    """The constructor's arguments that it keeps under their names, with or without a `_`."""
    kept = {name.removeprefix("_"): value for name, value in sorted(vars(optimizer).items())}
    names = signature_of(type(optimizer)).parameters
    return {name: kept[name] for name in names if name in kept}


def _timing(timing: Timing | None) -> str | None:
    with contextlib.suppress(InputTypeError):  # Functions and scipy's objects have no text.
        return None if timing is None else timing_text(timing)
    return None


def _now() -> str:
    return datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
