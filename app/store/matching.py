"""Whether a run's arguments are those of a stored study; and the settings to resume it with."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

from simcrew.actors.system.architecture import Architecture
from simcrew.base import checks
from simcrew.base.checks import brief
from simcrew.base.errors import InputError
from simcrew.files.timing_files import timing_from_text
from simcrew.optimizers import registry
from simcrew.optimizers.auto import Auto
from simcrew.optimizers.problem.problem import Problem
from simcrew.store import facts
from simcrew.store.comparisons import pairing_of
from simcrew.store.disk import codec
from simcrew.store.reader import Stored
from simcrew.study.settings import Arguments, Settings, settle

_SHARED = ("optimizer", "seed", "crn", "mode")
_SHOWN = 8
_ABSENT = object()


def is_auto(optimizer: object) -> bool:
    return isinstance(optimizer, Auto) or (isinstance(optimizer, str) and optimizer == "auto")


def arguments_of(stored: Stored) -> dict[str, Any]:
    """All that `run` needs to resume it, but for the problem."""
    with stored.checked():
        study, launch = stored.study, stored.launch
        name = study["optimizer"]
        arguments = {key: study[key] for key in ("mode", "seed", "crn")}
        arguments |= {key: launch[key] for key in ("budget", "time_limit", "timeout", "retries")}
        # An address is never taken from a store, which may be a stranger's.
        local = launch["backend"] in ("process", "inline", "browser")
        arguments["backend"] = launch["backend"] if local else None
        if study["mode"] == "emulate":
            arguments["backend"] = "process"
        arguments["timing"] = launch["timing"] and timing_from_text(launch["timing"])
        if name in registry.OPTIMIZERS:
            return arguments | {"optimizer": registry.optimizer(name, **study["options"])}
        return arguments | {"optimizer": pairing_of(stored) or name}


def check_problem(stored: Stored, problem: Problem) -> None:
    with stored.checked():
        _refuse(stored, list(_problem_differences(stored, problem)))


def settings_to_resume(
    stored: Stored, given: Arguments, recipe: Mapping[str, Any] | None
) -> Settings:
    """What the arguments leave open is as it was."""
    study, status = stored.study, stored.fact("status")
    kept: dict[str, Any] = {}
    with stored.checked():
        first = facts.rebuilt(Architecture, study["architecture"])
        latest = facts.architecture_from(study, status)
        if given.seed is None:
            kept["seed"] = study["seed"]
        if given.budget is given.time_limit is None:
            kept |= {name: stored.launch[name] for name in ("budget", "time_limit")}
        if given.architecture is None and given.workers is None:
            kept["architecture"] = facts.choice_of(study) or first
        if given.workers is None and isinstance(kept.get("architecture", given.architecture), str):
            kept["workers"] = first.workers
        if study["by_auto"] and is_auto(given.optimizer):  # A larger budget must not change it.
            kept["optimizer"] = registry.optimizer(study["optimizer"], **study["options"])
    if given.start is None and study.get("start"):
        check_problem(stored, checks.instance("problem", given.problem, Problem))
        kept["start"] = list(map(given.problem._domain.decode, study["start"]))
    settings = settle(dataclasses.replace(given, **kept))
    with stored.checked():
        _refuse(stored, list(_differences(stored, settings, recipe)))
    if facts.choice_of(study) == "auto" and status and not status["choosing"]:
        return dataclasses.replace(settings, architecture=latest, automatic=False)
    return settings


def _differences(
    stored: Stored, settings: Settings, recipe: Mapping[str, Any] | None
) -> Iterator[str]:
    then, now = stored.study, _as_stored(facts.study(settings, by_auto=False))
    yield from (of_problem := list(_problem_differences(stored, settings.problem)))
    if not of_problem and then.get("start", []) != now["start"]:
        starts = [
            list(map(settings.problem._domain.decode, each.get("start", [])))
            for each in (then, now)
        ]
        yield _line("start", *starts)
    for name in _SHARED:
        yield from _compare(name, then[name], now[name])
    if then["optimizer"] == now["optimizer"]:  # An option added since then is at its default.
        for name, value in then["options"].items():
            yield from _compare(f"option {name}", value, now["options"].get(name, value))
    yield from _compare("architecture", *(facts.choice_of(each) or "fixed" for each in (then, now)))
    for name, value in then["architecture"].items():
        if name == "workers" or not then["automatic"]:
            yield from _compare(name, value, now["architecture"][name])
    if recipe and (earlier := stored.launch["recipe"]):
        yield from _compare("parameters", earlier["parameters"], _as_stored(recipe["parameters"]))
        if earlier["bundled"] or recipe["bundled"]:
            yield from _compare("problem", earlier["problem"], recipe["problem"])


def _problem_differences(stored: Stored, problem: Problem) -> Iterator[str]:
    then, now = stored.study, _as_stored(facts.shape(problem))
    then = {"targets": {}, "constraints": {}, "feasible": now["feasible"]} | then  # Of format 1.
    yield from _compare("feasible", then["feasible"], now["feasible"])
    for name in ("space", "objectives", "targets", "constraints"):
        yield from _compare(name, then[name], now[name])
        if then[name] and then[name] == now[name] and list(then[name]) != list(now[name]):
            yield _line(f"the order of the {name}", list(then[name]), list(now[name]))
    if then["space"] is now["space"] is None:
        yield from _compare("designs", stored.fact("designs"), _as_stored(problem.designs))


def _refuse(stored: Stored, differences: list[str]) -> None:
    if differences[_SHOWN:]:
        differences[_SHOWN:] = [f"and {len(differences) - _SHOWN:,} more"]
    if differences:
        listed = "".join(f"  {each}\n" for each in differences)
        raise InputError(
            f"{stored.path} holds another study, and is unchanged:\n{listed}"
            "Give the stored settings, or choose another store."
        )


def _compare(name: str, then: Any, now: Any) -> Iterator[str]:
    """The innermost parts that differ."""
    if then == now or codec.dumps(then) == codec.dumps(now):  # The second is for NaN.
        return
    if isinstance(then, dict) and isinstance(now, dict) and name.count("[") < 1:
        for key in then | now:
            yield from _compare(f"{name}[{key!r}]", then.get(key, _ABSENT), now.get(key, _ABSENT))
    elif name == "designs" and len(then) != len(now):
        yield _line("the number of designs", len(then), len(now))
    elif name == "designs":
        for position, pair in enumerate(zip(then, now, strict=True)):
            yield from _compare(f"designs[{position}]", *pair)
    else:
        yield _line(name, then, now)


def _line(name: str, then: object, now: object) -> str:
    before, after = ("none" if each is _ABSENT else brief(each) for each in (then, now))
    return f"{name}: {before} in the store, {after} now"


def _as_stored(value: object) -> Any:
    return codec.loads(codec.dumps(value))
