"""The main program of one experiment's process, where it can neither slow nor crash the console.

The job comes on standard input, and the run stops when that closes. One line goes back on standard
output: null once the run has begun, or why it cannot.
"""

import json
import logging
import os
import pickle
import sys
import threading
from typing import Any, TextIO

import anyio

from simcrew import models
from simcrew.actors.crews.shipping.packing import unpack
from simcrew.api.comparing import all_listed, planned
from simcrew.api.running import open_study
from simcrew.base.checks import brief, build, instance
from simcrew.base.errors import InputError, SimcrewError
from simcrew.base.platforms.consoles import redirect, take_input
from simcrew.files import given_designs
from simcrew.files.amendments import amended
from simcrew.files.study_files import with_architecture
from simcrew.optimizers.problem.problem import Problem

_LAST_CALL = 10.0  # Seconds from the order to stop until this process ends, whatever it is doing.


def main() -> None:
    lifeline, reply = take_input(), open(os.dup(1), "w")  # noqa: SIM115
    redirect(1, 2)
    with open(lifeline, "rb", closefd=False) as orders:
        job, dismissed = pickle.load(orders), threading.Event()
    threading.Thread(target=_await_dismissal, args=(lifeline, dismissed), daemon=True).start()
    try:
        anyio.run(_run, job, reply, dismissed)
    except Exception as error:  # Once the run has begun, its store has the error.
        if not reply.closed:
            known = isinstance(error, SimcrewError)
            _answer(reply, str(error) if known else f"{type(error).__name__}: {error}")
        sys.exit(1)


async def _run(job: dict[str, Any], reply: TextIO, dismissed: threading.Event) -> None:
    problem = _problem(job.pop("name"), job.pop("shipment"), job.pop("parameters"))
    problem = amended(problem, job.pop("amendments"))
    if start := _designs(problem, job.pop("start", ""), "the start"):
        job["start"] = start
    sizes = job.pop("sizes", None)
    job = _comparing(problem, job) if "compare" in job else job | {"problem": problem}
    async with open_study(**with_architecture(job | {"sizes": sizes})) as study:
        _answer(reply, None)
        while study._engine.result is None and not dismissed.is_set():
            await anyio.sleep(0.1)


def _comparing(problem: Problem, job: dict[str, Any]) -> dict[str, Any]:
    asked = job.pop("compare")
    if (designs := _designs(problem, asked.designs, "the design") or all_listed(problem)) is None:
        raise InputError("name the designs to compare, a line for each")
    return planned(problem, designs, asked.precision, asked.level, job)


def _designs(problem: Problem, lines: str, role: str) -> list[dict[str, Any]]:
    found = []
    for line in filter(str.strip, lines.split("\n")):
        try:
            found.append(given_designs.from_line(problem, line))
        except InputError as error:
            raise InputError(f"{role} {brief(line)} cannot be used: {error}") from None
    return found


def _problem(name: str, shipment: bytes | None, parameters: dict[str, Any]) -> Problem:
    if shipment is None:
        return models.problem(name, **parameters)
    offered = unpack(shipment, logging.getLogger("simcrew").warning)
    if callable(offered):
        offered = build("problem", name, {name: offered}, parameters)
    return instance(name, offered, Problem)


def _answer(reply: TextIO, complaint: str | None) -> None:
    with reply:
        print(json.dumps(complaint), file=reply)


def _await_dismissal(lifeline: int, dismissed: threading.Event) -> None:
    os.read(lifeline, 1)
    dismissed.set()
    threading.Event().wait(_LAST_CALL)
    os._exit(1)
