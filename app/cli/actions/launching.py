"""Runs a command's plan with a store, and makes the plan again from that store."""

import os
from pathlib import Path
from typing import Any

from simcrew.api.wiring import make_engine
from simcrew.base.errors import InputError
from simcrew.base.platforms.shells import command_line
from simcrew.base.reading.objections import overruled
from simcrew.base.reading.tables import UNNAMED
from simcrew.cli.actions import planning
from simcrew.cli.printing.output import say
from simcrew.files import targets
from simcrew.optimizers.problem.domains import Listed
from simcrew.results.result import Result
from simcrew.results.words import safe
from simcrew.store import recipes
from simcrew.store.disk import database
from simcrew.store.matching import arguments_of
from simcrew.store.reader import Stored, reading
from simcrew.store.recipes import Source
from simcrew.store.start_or_resume import Launched
from simcrew.study.settings import Arguments

_FINISHED = ("budget", "optimizer", "time_limit")


def run(plan: planning.Plan, source: Source | None) -> Result:
    """With no `source` to get the problem from again, nothing is kept."""
    plan = dict(plan)
    if plan.get("backend", "process") is None:
        raise InputError(
            "this run was on a cluster, or on tabs with options; give --backend ADDRESS, "
            "--backend browser:OPTIONS or --backend process"
        )
    display, path = plan.pop("dashboard"), plan.pop("store", None)
    if source is None:
        return make_engine(Arguments(**plan)).run(display)
    unnamed = path is None
    if unnamed and (path := _default_store(source.target)) is None:
        return run(plan | {"dashboard": display}, None)
    try:
        target, parameters, designs, *flags = source
        store = Launched(path, recipes.recipe(target, parameters, designs, path, *flags))
        engine = make_engine(Arguments(**plan, store=store))
    except BaseException:
        if unnamed and database.is_new(path):
            path.unlink(missing_ok=True)
        raise
    name = safe(command_line([path]))
    if display is not None:
        say(f"If cut short: simcrew resume {name}")
    try:
        return engine.run(display)
    finally:
        if engine.result is None or engine.result.stop_reason not in _FINISHED:
            say(f"To go on: simcrew resume {name}")


def recall(store: Path, given: Source) -> tuple[planning.Plan, Source]:
    """The stored run's plan. Unless a target is given, this changes to the run's own folder."""
    with reading(store) as stored:
        if given.target:
            source = _completed(given, recipes.source_of(stored))
            recipes.home_of_rules(stored, source, [Path.cwd()])
        elif given.parameters or given.designs:
            raise InputError("--parameter and --designs go with --problem")
        else:
            folder, kept = recipes.follow(stored)
            source = kept._replace(reading=kept.reading | given.reading)
            if folder != Path.cwd().resolve():
                say(f"Working in {safe(folder)}")
                store = stored.path
                os.chdir(folder)
        plan, indexed = arguments_of(stored), _designs_with_index(stored)
    say(f"Loading {safe(source.target)}")
    with overruled() as doubts:
        problem = planning.problem(source)
    if indexed and problem.designs == [_without_index(x) for x in indexed]:
        problem = problem._over(Listed(indexed))
    for doubt in doubts:
        say(f"simcrew: warning: going on as the run began, but {safe(doubt)}")
    return plan | {"problem": problem, "store": store}, source


def _designs_with_index(stored: Stored) -> list[dict[str, Any]]:
    """The designs of a run that began when pandas's "Unnamed: 0" was taken for a variable."""
    with stored.checked():
        designs = stored.fact("designs") or []
        return designs if designs and _without_index(designs[0]) != designs[0] else []


def _without_index(x: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in x.items() if not UNNAMED.fullmatch(name)}


def _completed(given: Source, kept: Source | None) -> Source:
    """With what the store knows of it: a bundled problem's parameters, and the other flags."""
    if kept is None:
        return given
    again = targets.is_bundled(given.target) and given.target == kept.target
    if again and not given.parameters and not given.designs:
        given = given._replace(parameters=kept.parameters)
    if (given.designs and given.designs.name) == (kept.designs and kept.designs.name):
        given = given._replace(reading=kept.reading | given.reading)
    return given._replace(amendments=kept.amendments)


def _default_store(target: str) -> Path | None:
    try:
        return recipes.new_store(recipes.runs_folder(), target)
    except OSError as error:
        say(
            f"simcrew: warning: this run is not kept, since {safe(recipes.runs_folder())} cannot "
            f"be written ({error.strerror}); give --store FILE"
        )
        return None
