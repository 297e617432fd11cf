"""Readies a problem's programs for one run."""

import copy

from simcrew.external.command import Command
from simcrew.optimizers.problem import Problem

_GRACE = 2.0


def bind(
    problem: Problem, timeout: float | None, *, executing: bool, keep: bool = False
) -> tuple[Problem, float | None]:
    """The problem and the time-out for the run.

    A program is timed where it runs, which spares its worker and keeps its error output. The run's
    own time-out is then only a backstop.
    """
    models = {"model": problem.model, "low_fidelity": problem.low_fidelity}
    commands = {role: model for role, model in models.items() if isinstance(model, Command)}
    if not commands:
        return problem, timeout
    bound, names = copy.copy(problem), problem._domain.names()
    for role, command in commands.items():
        command._check(names)
        setattr(bound, role, command._with(timeout=timeout if executing else None, keep=keep))
    only = all(model is None or role in commands for role, model in models.items())
    return bound, timeout + _GRACE if timeout and executing and only else timeout
