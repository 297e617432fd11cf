"""Readies a problem's programs for one run."""

import copy
import difflib
import re

from simcrew.base.checks import unknown
from simcrew.base.errors import InputError
from simcrew.base.layout import key
from simcrew.external.command import Command
from simcrew.optimizers.problem import Problem
from simcrew.optimizers.values import handle

_GRACE = 2.0
_OWN = ("seed", "home")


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
    bound = copy.copy(problem)
    for role, command in commands.items():
        _check(command, problem, whole=role == "model")
        setattr(bound, role, command._with(timeout=timeout if executing else None, keep=keep))
    only = all(model is None or role in commands for role, model in models.items())
    return bound, timeout + _GRACE if timeout and executing and only else timeout


def _check(command: Command, problem: Problem, *, whole: bool) -> None:
    """Refuse a placeholder that stands for nothing; and if `whole`, a variable that is not used."""
    variables, (in_arguments, in_templates) = problem._domain.names(), command._placeholders()
    for name in sorted(set(_OWN) & set(variables)):
        raise InputError(f"a Command has its own {{{name}}}; rename the variable {name!r}")
    for name in sorted(in_arguments - {*variables, *_OWN}):
        if re.fullmatch(r"\w[\w.:-]*", name):
            raise InputError(
                f"in the command: {unknown('placeholder', name, [*variables, *_OWN])}; "
                f"for the text itself, write {{{{{name}}}}}"
            )
    strays, spellings = sorted(in_templates - set(variables)), {key(n): n for n in variables}
    for name in strays:
        if meant := spellings.get(key(name)):
            raise InputError(f"a template has {{{name}}}, but the variable is spelt {meant!r}")
    unused = [name for name in variables if name not in in_arguments | in_templates]
    if whole and (lost := _making_no_difference(problem, unused)):
        near = "".join(
            f"; a template has {{{n}}}" for n in difflib.get_close_matches(lost, strays, 1)
        )
        raise InputError(
            f"the program is never told {lost!r}: put {{{lost}}} in an argument or a template{near}"
        )


def _making_no_difference(problem: Problem, unused: list[str]) -> str | None:
    """One of the `unused` variables, if the program could not tell two designs apart."""
    if (space := problem.space) is not None:
        return next((name for name in unused if space[name]._count() != 1), None)
    designs = (problem.designs or []) if unused else []
    seen = {handle({name: x[name] for name in x if name not in unused}) for x in designs}
    return unused[0] if len(seen) < len(designs) else None  # A mere label may go unused.
