"""Finds the problem that the command line names."""

import importlib
import importlib.machinery
import importlib.util
import os
import sys
import traceback
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from simcrew import models
from simcrew.base.checks import brief, build, unknown
from simcrew.base.errors import InputError, InputTypeError
from simcrew.optimizers.problem import Problem

T = TypeVar("T")


def load(target: str, parameters: dict[str, Any]) -> Problem:
    """A bundled problem, or NAME in FILE.py or MODULE: a Problem, or a function that makes one."""
    source, colon, name = target.rpartition(":")
    if target.endswith(".py"):
        source, name = target, "problem"
    elif not colon:
        if target not in models.BUNDLED:
            hint = "; for your own, write FILE.py:NAME"
            raise InputError(unknown("problem", target, models.BUNDLED) + hint)
        return models.problem(target, **parameters)

    module = _from_file(Path(source)) if source.endswith(".py") else _from_name(source)
    found = getattr(module, name, None)
    if found is None:
        problems = [key for key, value in vars(module).items() if isinstance(value, Problem)]
        raise InputError(f"in {source}: {unknown('problem', name, problems)}")
    if callable(found):
        found = _users(target, partial(build, "problem", name, {name: found}, parameters))
    elif parameters:
        raise InputError(f"{target} is not a function, so it takes no --parameter")
    if not isinstance(found, Problem):
        raise InputTypeError(f"{target} must give a simcrew.Problem, not {brief(found)}")
    return found


def _from_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    path = path.resolve()
    sys.path.insert(0, str(path.parent))  # As for a script: helpers beside it can be imported.
    # No worker can import this name, so the model travels by value and the file runs only once.
    name = "_simcrew_target"
    loader = importlib.machinery.SourceFileLoader(name, str(path))
    spec = importlib.util.spec_from_file_location(name, path, loader=loader)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    _users(path.name, lambda: loader.exec_module(module))
    return module


def _from_name(name: str) -> ModuleType:
    sys.path.insert(0, os.getcwd())
    return _users(name, lambda: importlib.import_module(name))


def _users(what: str, action: Callable[[], T]) -> T:
    """Run the user's own code. If it raises, show their part of the traceback."""
    try:
        return action()
    except (Exception, SystemExit) as error:
        frames = traceback.walk_tb(error.__traceback__)
        theirs = [
            (frame, line)
            for frame, line in frames
            if frame.f_globals.get("__name__", "").partition(".")[0] not in ("simcrew", "importlib")
        ]
        lines = traceback.StackSummary.extract(iter(theirs)).format()
        cause = "".join([*traceback.format_exception_only(error), *lines]).rstrip()
        raise InputError(f"cannot load {what}: {cause}") from error
