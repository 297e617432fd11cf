"""What a stored run was asked to do, how, and when."""

import datetime
from collections.abc import Mapping
from typing import Any

from simcrew.actors.system.architecture import Architecture
from simcrew.results import words
from simcrew.results.standings import aims
from simcrew.store import facts
from simcrew.store.reader import Stored, version_of

About = dict[str, str | datetime.datetime]

_VALUES = 30  # Of a choice.


def about(stored: Stored) -> About:
    """By label, leaving out what does not apply."""
    with stored.checked():
        study, launch, goals = stored.study, stored.launch, stored.goals
        recipe = launch["recipe"] or {}
        wanted = [*goals.objectives.items(), *aims(goals.constraints, goals.targets).items()]
        options = {k: v for k, v in study["options"].items() if k != "designs" and v is not None}
        shape = facts.architecture_from(study, stored.fact("status"))
        texts = {
            "Model": _called(recipe.get("problem") or study["model"], recipe.get("parameters")),
            "Wanted": "; ".join(f"{name} ({aim})" for name, aim in wanted),
            "Variables": "; ".join(described(*each) for each in (study["space"] or {}).items()),
            "Rules": "; ".join(study.get("feasible", ())),
            "Optimizer": _called(study["optimizer"], options),
            "Budget": launch["budget"] and words.counted(launch["budget"], "evaluation"),
            "Time limit": launch["time_limit"] and words.span(launch["time_limit"]),
            "Mode": study["mode"],
            "Architecture": _architecture(shape) + ", chosen by the run" * study["automatic"],
            "Seed": str(study["seed"]),
            "Common random numbers": "yes" if study["crn"] else "no",
            "Version": f"simcrew {launch['version']}",
        }
        began, latest = map(datetime.datetime.fromisoformat, (study["began"], launch["began"]))
        resumed = len(launch.get("sittings", ())) > 1
        dates: About = {"Began": began, **({"Last resumed": latest} if resumed else {})}
        found: About = {label: words.safe(text) for label, text in texts.items() if text}
        return dates | {"File last changed": _last_change(stored)} | found


def _last_change(stored: Stored) -> datetime.datetime:
    """A store does not record when its run ended."""
    latest = max((moment for moment, size in version_of(stored.path) if size), default=0)
    return datetime.datetime.fromtimestamp(latest // 10**9, datetime.UTC)


def _called(name: str, settings: Mapping[str, Any] | None) -> str:
    given = ", ".join(f"{key}={words.value(each)}" for key, each in (settings or {}).items())
    return f"{name} ({given})" if given else name


def described(name: str, data: Mapping[str, Any]) -> str:
    if "permutation" in data:
        return f"{name}: an order of {data['permutation']}"
    if "choice" in data:
        more = f" and {len(data['choice']) - _VALUES:,} more" * bool(data["choice"][_VALUES:])
        return f"{name}: one of {', '.join(map(words.value, data['choice'][:_VALUES]))}{more}"
    low, high = map(words.value, data.get("int") or data["float"])
    step = f" by {words.value(data['step'])}" if "step" in data else ""
    return f"{name}: {low} to {high}{step}" + ", on a log scale" * ("log" in data)


def _architecture(shape: Architecture) -> str:
    return (
        f"{words.counted(shape.workers, 'worker')}, sample size {shape.sample_size:,}, "
        f"master buffer {shape.master_buffer:,}, worker buffer {shape.worker_buffer}, "
        f"{'ordered' if shape.ordered else 'unordered'}"
    )
