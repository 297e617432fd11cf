"""A run's state for the page, from its store's facts alone, which are quick to read."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from simcrew.base.errors import InputError
from simcrew.exports import contents
from simcrew.exports.about import about
from simcrew.results import words
from simcrew.results.standings import DOUBTED, aims
from simcrew.store import facts
from simcrew.store.comparisons import pairing_of
from simcrew.store.disk.database import is_new
from simcrew.store.reader import Stored, reading, version_of
from simcrew.study.events import Snapshot
from simcrew.summary import notes, tables
from simcrew.summary.blocks import Block, Line
from simcrew.summary.leaders import retuning

View = dict[str, Any]

_WORKERS = 1000


class Cards:
    """Remembers each, for as long as its store stays the same."""

    def __init__(self) -> None:
        self._known: dict[Path, tuple[object, View]] = {}

    def card(self, path: Path) -> View | None:
        """A line for the list of runs. None for a file that is not a store, or not yet."""
        try:
            version, known = version_of(path), self._known.get(path)
            if known is None or known[0] != version or known[1]["state"] == "running":
                if is_new(path):
                    return None
                with reading(path) as stored, stored.checked():
                    known = self._known[path] = version, _card(stored)
        except (InputError, OSError):
            return None
        return known[1]


def status_of(path: Path, *, glance: bool = False) -> View:
    """With `glance`, it has something of the answer too."""
    with reading(path) as stored, stored.checked():
        snapshot = (status := stored.fact("status")) and facts.snapshot_from(status)
        return _card(stored) | {
            "crew": snapshot and _crew(snapshot),
            "rules": list(map(words.safe, stored.study.get("feasible", ()))),
            "failures": snapshot.failures if snapshot else 0,
            "settings": contents.settings(about(stored)),
            "glance": contents.html_of(_glance(stored, snapshot)) if glance and snapshot else None,
        }


def tabs_of(path: Path) -> View | None:
    """The link of a run that takes browser tabs, and what each tab's cores are doing."""
    with reading(path) as stored, stored.checked():
        snapshot = (status := stored.fact("status")) and facts.snapshot_from(status)
        if not snapshot or not str(snapshot.link).startswith(("http://", "https://")):
            return None
        workers = dict(enumerate(_crew(snapshot)["workers"]))
        tabs = [
            tab | {"workers": [[at, *workers[at]] for at in tab["workers"] if at in workers]}
            for tab in snapshot._tabs
        ]
        card = _card(stored)
        return {
            "name": card["name"],
            "problem": card["problem"],
            "link": snapshot.link,
            "tabs": tabs,
        }


def _card(stored: Stored) -> View:
    study, launch, status = stored.study, stored.launch, stored.fact("status")
    snapshot, ending = status and facts.snapshot_from(status), stored.fact("ending")
    return {
        "name": stored.path.stem,
        "problem": words.safe((launch["recipe"] or {}).get("problem") or study["model"]),
        "recipe": launch["recipe"],
        "state": "running" if stored.live else ending["stop_reason"] if ending else "unfinished",
        "optimizer": words.safe(study["optimizer"]),
        "mode": study["mode"],
        "seed": str(study["seed"]),
        "began": study["began"],
        "budget": launch["budget"],
        "time_limit": launch["time_limit"],
        "done": snapshot.metrics.evaluations - snapshot.low_evaluations if snapshot else 0,
        "progress": snapshot.progress if snapshot else 0,
        "timed": bool(ending and ending["timing"]),
    }


def _crew(snapshot: Snapshot) -> View:
    shape, in_hand = snapshot.architecture, dict(enumerate(snapshot.evaluating))
    return {
        "metrics": dataclasses.asdict(snapshot.metrics),
        "elapsed": words.span(snapshot.metrics.elapsed),
        "count": len(snapshot.workers),
        "workers": [
            [worker.state, worker.buffered, words.design(in_hand.get(index) or {})]
            for index, worker in enumerate(snapshot.workers[:_WORKERS])
        ],
        "buffers": [
            ["Ready at the master", snapshot.ready, max(snapshot.ready, shape.master_buffer)],
            [
                "Queued at workers",
                sum(worker.buffered for worker in snapshot.workers),
                sum(shape.worker_buffers),
            ],
            ["Results held back", snapshot.waiting, shape.capacity],
        ],
    }


def _glance(stored: Stored, snapshot: Snapshot) -> Iterator[Block]:
    """What the run itself last reported, which takes no reading of evaluations."""
    goals, ending = stored.goals, stored.fact("ending")
    said = (ending or stored.fact("status"))["notes"] + _error(ending)
    yield from (Line(note, "doubt") for note in notes.sorted_out(said)["doubt"])
    yield from retuning(snapshot)
    if pairing_of(stored) is not None:
        return
    chosen = ending["selected"] if ending else []
    leaders = snapshot.leaders or ([snapshot.nearest] if snapshot.nearest else [])
    winner = stored.design(chosen[0]) if chosen and len(goals.objectives) == 1 else None
    if winner is not None:
        yield tables.in_full("Winner", winner, "good", [each.x for each in leaders])
    elif chosen and len(goals.objectives) > 1:
        yield Line(f"Pareto set: {words.counted(len(chosen), 'design')}.", lead="Pareto set")
    if leaders:
        table = tables.of_designs(
            leaders,
            aims(goals.constraints, goals.targets),
            constrained=bool(goals.limits),
            title="Leaders, as last reported" if snapshot.leaders else f"Nearest, {DOUBTED}",
            label=lambda each: ("winner", "good") if each.x == winner else ("", "plain"),
        )
        note = "These intervals do not yet allow for the choice among the designs."
        yield dataclasses.replace(table, note=note)


def _error(ending: View | None) -> list[str]:
    return list(((ending or {}).get("error") or "").splitlines()[:1])
