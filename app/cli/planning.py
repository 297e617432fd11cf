"""From a command line's target and flags to the arguments of `run`."""

import dataclasses
from pathlib import Path
from typing import Any

from simcrew import targets
from simcrew.actors.architecture import Architecture
from simcrew.base.errors import InputError
from simcrew.optimizers import registry
from simcrew.optimizers.protocol import Optimizer
from simcrew.store.facts import options_of
from simcrew.study.backends import check_backend, default_workers
from simcrew.study.settings import default_architecture
from simcrew.study_files import read_study

Plan = dict[str, Any]


def load(target: str, parameters: dict[str, Any], designs: Path | None) -> Plan:
    """The problem; and from a study file, whatever else it gives."""
    if targets.is_study(target):
        return read_study(target, parameters, designs)
    return {"problem": targets.load(target, parameters, designs)}


def choose_optimizer(plan: Plan, name: str | None, options: dict[str, Any]) -> None:
    """Options without a name are added to those of the study file's optimizer."""
    if name is None and not options:
        return
    planned = plan.get("optimizer")
    if name is None and isinstance(planned, Optimizer):
        name, options = planned.name, options_of(planned) | options
    plan["optimizer"] = registry.optimizer(name or "auto", **options)


def choose_architecture(
    plan: Plan, auto: str | None, workers: int | None, sizes: dict[str, Any]
) -> None:
    """`sizes` has the fields that flags give. With none, a resumed run keeps its own."""
    if workers is not None:
        plan["workers"] = workers
    if auto is not None:
        if sizes.keys() - {"ordered"} or not sizes.get("ordered", True):
            raise InputError(
                "--architecture auto chooses the sample size, the buffers and the order"
            )
        plan["architecture"] = auto
    elif isinstance(planned := plan.get("architecture"), Architecture):
        lean = planned.lean and "worker_buffer" not in sizes
        count = planned.workers if workers is None else workers
        plan["architecture"] = dataclasses.replace(planned, workers=count, lean=lean, **sizes)
    elif sizes:
        chosen = registry.resolve(
            plan.get("optimizer", "auto"), plan["problem"], plan.get("budget")
        )
        if (workers := plan.get("workers")) is None:
            backend = check_backend(plan.get("backend", "process"))
            workers = default_workers(backend, plan.get("mode", "execute"))
        plan["architecture"] = default_architecture(workers, chosen.adaptive, **sizes)
