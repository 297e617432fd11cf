"""Starts a study in a new store, or resumes the one that is there."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simcrew.optimizers.problem import Problem
from simcrew.store import database, facts
from simcrew.store.lock import WriterLock
from simcrew.store.matching import is_auto, settings_to_resume
from simcrew.store.reader import reading
from simcrew.store.recorder import Recorder
from simcrew.store.replay import Replayed, replay
from simcrew.study.engine import Engine
from simcrew.study.settings import Settings, settle


@dataclasses.dataclass(frozen=True)
class Launched:
    """A store's path, with the recipe by which a command got the problem and can get it again."""

    path: Path
    recipe: Mapping[str, Any]


def kept_engine(
    store: object, problem: Problem, optimizer: object, arguments: Mapping[str, Any], endless: bool
) -> Engine:
    """Nothing is written until every argument has been accepted."""
    store, recipe = (store.path, store.recipe) if isinstance(store, Launched) else (store, None)
    path = database.store_path(store)

    def ending(settings: Settings) -> Settings:
        if not endless:
            settings.require_an_end()
        return settings

    lock = WriterLock(path)
    try:
        if database.is_new(path):
            settings = ending(settle(problem, optimizer, **arguments))
            engine, past = Engine(settings), Replayed()
            launch = facts.launch(settings, recipe)
            study = facts.study(engine.settings, by_auto=is_auto(optimizer))
            database.create(path, {"study": study, "launch": launch, "designs": problem.designs})
        else:
            with reading(path) as stored:
                settings = ending(settings_to_resume(stored, problem, optimizer, arguments, recipe))
                engine = Engine(settings, first_budget=stored.study["budget"] or 0)
                past = replay(stored, engine)
                launch = facts.launch(settings, recipe or stored.launch["recipe"])
        engine.keeper = Recorder(path, lock, engine, launch, past)
    except BaseException:
        lock.release()
        raise
    return engine
