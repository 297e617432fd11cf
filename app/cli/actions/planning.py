"""From a command line's target and flags to the arguments of `run`."""

import os
from collections.abc import Iterable
from typing import Any

from simcrew.actors.timing.timing import Timing
from simcrew.base.checks import brief
from simcrew.base.errors import InputError
from simcrew.base.reading.files import file_and_sheet
from simcrew.files import given_designs, targets
from simcrew.files.amendments import amended
from simcrew.files.study_files import StudyFile, with_architecture
from simcrew.optimizers import registry
from simcrew.optimizers.problem.problem import Problem
from simcrew.store.recipes import Source

Plan = dict[str, Any]


def study_of(source: Source) -> StudyFile | None:
    return StudyFile(source.target, source.reading) if targets.is_study(source.target) else None


def problem(source: Source) -> Problem:
    target, parameters, designs, reading, amendments = source
    if study := study_of(source):
        return amended(study.problem(parameters, designs), amendments)
    return amended(targets.load(target, parameters, designs, reading), amendments)


def load(source: Source, optimizer: str | None, options: dict[str, Any]) -> Plan:
    """The problem and the optimizer; and all else in a study file, but its start and its timing."""
    if study := study_of(source):
        plan, chosen = study.settings(), study.optimizer(optimizer, options)
    else:
        plan, chosen = {}, registry.optimizer(optimizer or "auto", **options)
    return plan | {"optimizer": chosen or "auto", "problem": problem(source)}


def designs(
    key: str, items: Iterable[str] | None, of: Problem, source: Source
) -> list[dict[str, Any]]:
    """The designs that the flag --`key` gives, or else a study file's `key`.

    An item is NAME=VALUE,... or a table's file.
    """
    if not items and (study := study_of(source)):
        return study.designs(key, of)
    found = []
    for item in items or ():
        if "=" not in item or os.path.exists(file_and_sheet(item)[0]):
            found += given_designs.from_table(of, item, source.reading)
            continue
        try:
            found.append(given_designs.from_line(of, item))
        except InputError as error:
            raise InputError(f"--{key} {brief(item)}: {error}") from None
    return found


def timing(source: Source) -> Timing | None:
    """A study file's own."""
    return study.timing() if (study := study_of(source)) else None


def choose_architecture(
    plan: Plan, auto: str | None, workers: int | None, sizes: dict[str, Any]
) -> Plan:
    """`sizes` has the fields that flags give. With none, a resumed run keeps its own."""
    if workers is not None:
        plan["workers"] = workers
    fixed = sizes.keys() - {"ordered"} or not sizes.get("ordered", True)
    if auto is None and (fixed or "architecture" not in plan):
        return with_architecture(plan | {"sizes": plan.get("sizes", {}) | sizes})
    if fixed:
        raise InputError(
            f"--architecture {auto} chooses the sample size, the buffers and the order"
        )
    return with_architecture(plan | {"architecture": auto or plan["architecture"], "sizes": None})
