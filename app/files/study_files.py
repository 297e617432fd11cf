"""A study file: the arguments of a run and of a comparison, in TOML."""

import contextlib
import dataclasses
import inspect
import logging
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from simcrew.actors.system.architecture import Architecture
from simcrew.actors.timing.timing import Timing
from simcrew.base.checks import MAX_WORKERS, brief, one_of, probability, unknown, whole
from simcrew.base.errors import InputError, InputTypeError
from simcrew.base.reading.decoding import FilePath
from simcrew.base.reading.files import READING, read_toml
from simcrew.comparison.pairing import checked_precision
from simcrew.external.command import Command
from simcrew.files import amendments, given_designs, targets
from simcrew.files.design_lists import load_designs, with_designs
from simcrew.files.timing_files import load_timing, timing_from_fields
from simcrew.optimizers import registry
from simcrew.optimizers.problem.domains import Listed, Spanned
from simcrew.optimizers.problem.goals import Constraints, Objectives
from simcrew.optimizers.problem.goals_as_data import (
    constraints_as_data,
    constraints_from,
    objectives_from,
)
from simcrew.optimizers.problem.problem import Problem
from simcrew.optimizers.problem.spaces import Choice, Float, Int, Permutation, Variable
from simcrew.results.words import safe
from simcrew.study.backends import check_backend, default_workers
from simcrew.study.settings import CHOICES, default_architecture

FORMAT = 1

_LIMITS = ("budget", "time_limit", "timeout", "retries")
_PLAIN = (*_LIMITS, "mode", "workers", "backend", "seed", "crn")
_OWN_MODEL = ("model", "low_fidelity", "objectives", "setup", "private_folder")
_KEYS = (
    "problem", "parameters", *_OWN_MODEL, "space", "designs", "constraints", "feasible", "start",
    "optimizer", "architecture", "timing", "limits", *_PLAIN, "prior", "store", *READING, "format",
    "design", "precision", "level",
)  # fmt: skip
_KINDS: dict[str, Any] = {"int": Int, "float": Float, "choice": Choice, "permutation": Permutation}
_SCALING = ("step", "log")


def load_study(path: FilePath, **parameters: Any) -> dict[str, Any]:
    """The arguments in a study file, so that `run(**load_study(path))` runs it.

    This imports the Python files that it names. `parameters` are added to its `[parameters]`.
    """
    study = StudyFile(path)
    study.warn_a_search()
    parts = {"optimizer": study.optimizer(), "timing": study.timing()}
    plan = study.settings() | {name: part for name, part in parts.items() if part is not None}
    problem = study.problem(parameters)
    if start := study.designs("start", problem):
        plan["start"] = start
    return with_architecture(plan | {"problem": problem})


def with_architecture(plan: dict[str, Any]) -> dict[str, Any]:
    """Make the plan's `sizes`, if it has any, into changes to the default for its workers."""
    if not (sizes := plan.pop("sizes", None)):
        return plan
    budget = None if plan.get("budget") is None else whole("budget", plan["budget"], 1)
    chosen = registry.resolve(plan.get("optimizer", "auto"), plan["problem"], budget)
    if (workers := plan.get("workers")) is None:
        backend = check_backend(plan.get("backend", "process"))
        workers = default_workers(backend, plan.get("mode", "execute"))
    return plan | {"architecture": default_architecture(workers, chosen.adaptive, **sizes)}


class StudyFile:
    """Each part is made only when it is asked for, so that flags can complete or replace it first.

    `reading` has the encoding, decimal mark and sheet that take the place of the file's own.
    """

    def __init__(self, path: FilePath, reading: Mapping[str, str] | None = None) -> None:
        self._flags = dict(reading or {})
        fields = read_toml(path, encoding=self._flags.get("encoding"))
        self._path, self._home = path, Path(path).resolve().parent
        with self._named():
            if (version := whole("format", fields.get("format", FORMAT), 1)) > FORMAT:
                raise InputError(f"it has format {version}, which takes a newer simcrew")
            fields = _table(None, fields, _KEYS)
            limits = _table("limits", fields.pop("limits", {}), _LIMITS)
            for name in limits.keys() & fields.keys():
                raise InputError(f"{name} is given twice, at the top and in [limits]")
            own = {name: _text(name, fields[name]) for name in READING if name in fields}
        self._fields, self._reading = fields | limits, own | self._flags

    def settings(self) -> dict[str, Any]:
        """What has no method of its own, for `with_architecture`."""
        fields = self._fields
        found = {name: fields[name] for name in _PLAIN if name in fields}
        with self._named():
            for name in fields.keys() & {"store", "prior"}:
                found[name] = self._home / _text(name, fields[name])
            if "architecture" in fields:
                found |= _architecture(fields["architecture"], fields.get("workers"))
        return found

    def optimizer(
        self, name: str | None = None, options: Mapping[str, Any] | None = None
    ) -> registry.OptimizerChoice | None:
        """The file's options hold too, unless they are for another optimizer than `name`."""
        given = self._fields.get("optimizer", {})
        if given == {} and name is None and not options:
            return None
        with self._named():
            table = {"name": given} if isinstance(given, str) else _table("optimizer", given)
            own = _lowered("optimizer", table)
            planned = own.pop("name", name or "auto")
            if name in (None, planned):
                known = _options_of(name := one_of("optimizer", planned, registry.OPTIMIZERS))
                if own and name == "auto":
                    raise InputError(f"[optimizer] needs a name, to take {brief(list(own))}")
                own = _table("optimizer", own, known)
                if not options:  # So whatever is wrong with it is the file's.
                    return registry.optimizer(name, **own)
        kept = own if name == planned else {}
        return registry.optimizer(name or planned, **kept | dict(options or {}))

    def timing(self) -> Timing | None:
        given = self._fields.get("timing")
        with self._named():
            if isinstance(given, str):
                return load_timing(self._home / given, **self._reading)
            return None if given is None else _timing(given)

    def problem(self, parameters: Mapping[str, Any], designs: Path | None = None) -> Problem:
        """`parameters` are added to the file's, and `designs` take the place of its own."""
        fields, reading = self._fields, self._reading
        if designs is not None:
            fields = fields | {"designs": str(designs.absolute())}
            # The file's sheet is one of another workbook's.
            reading = {name: reading[name] for name in reading if name != "sheet"} | self._flags
        with self._named():
            parameters = {**_table("parameters", fields.get("parameters", {})), **parameters}
            if "problem" in fields:
                return self._whole_problem(fields, reading, parameters)
            if parameters:
                raise InputError("parameters are for a `problem` that takes them, not a `model`")
            return self._own_problem(fields, reading)

    def designs(self, key: str, problem: Problem) -> list[dict[str, Any]]:
        """Those that `key` gives: "start" for a search, or "design" for a comparison."""
        given = self._fields.get(key, [])
        items = given if isinstance(given, list) else [given]
        with self._named():
            return [x for item in items for x in self._designs(key, problem, item)]

    def measures(self) -> dict[str, Any]:
        """A comparison's `precision` and `level`, where it gives them."""
        fields, found = self._fields, dict[str, Any]()
        with self._named():
            if "precision" in fields:
                found["precision"] = checked_precision(fields["precision"])
            if "level" in fields:
                found["level"] = probability("level", fields["level"])
        return found

    def warn_a_search(self) -> None:
        """`design` may be a slip for `designs`, and then the search is of the wrong ones."""
        if "design" in self._fields and not self.measures():
            logging.getLogger("simcrew").warning(
                "%s: design is only for `simcrew compare`. To search among those, write designs.",
                safe(self._path),
            )

    def _designs(self, key: str, problem: Problem, given: object) -> list[dict[str, Any]]:
        if isinstance(given, str):
            return given_designs.from_table(problem, self._home / given, self._reading)
        if not isinstance(given, dict):
            raise InputTypeError(
                f'{key} must be like {{beds = 20}}, a list of those, or "FILE.csv", '
                f"not {brief(given)}"
            )
        try:
            return [given_designs.from_fields(problem, given)]
        except InputError as error:
            strays = [name for name in given if name not in problem._domain.names()]
            raise InputError(f"in {key}: {error}{''.join(map(_misplaced, strays[:1]))}") from None

    @contextlib.contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except (InputError, InputTypeError) as error:
            raise type(error)(f"{self._path}: {error}") from error.__cause__

    def _whole_problem(
        self, fields: dict[str, Any], reading: dict[str, str], parameters: dict[str, Any]
    ) -> Problem:
        for name in fields.keys() & set(_OWN_MODEL):
            raise InputError(f"a `problem` has its own {name}; remove one of the two")
        target = _text("problem", fields["problem"])
        with contextlib.chdir(self._home):  # A parameter may be a path.
            problem = targets.load(target, parameters, None, self._reading)
        if "space" in fields:
            problem = problem._over(Spanned(_space(fields["space"])))
        if isinstance(designs := fields.get("designs"), str):
            problem = with_designs(problem, self._home / designs, reading)
        elif designs is not None:
            problem = problem._over(Listed(designs))
        constraints = constraints_as_data(_constraints(fields.get("constraints", {})))
        for name in constraints.keys() & problem.constraints.keys():
            raise InputError(
                f"the `problem` has its own constraint on {name!r}; remove one of the two"
            )
        added = {"constraints": constraints, "feasible": _rules(fields.get("feasible", []))}
        with contextlib.chdir(self._home):
            return amendments.amended(problem, added) if any(added.values()) else problem

    def _own_problem(self, fields: dict[str, Any], reading: dict[str, str]) -> Problem:
        if "model" not in fields:
            raise InputError(
                'it needs model = "FILE.py:NAME", a [model] with a command, or a problem'
            )
        if "space" not in fields and "designs" not in fields:
            raise InputError('it needs a [space], or designs = "FILE.csv"')
        space = _space(fields["space"]) if "space" in fields else None
        model, designs = self._function("model"), fields.get("designs")
        if isinstance(designs, str) and space:
            designs, space = load_designs(self._home / designs, space=space, **reading), None
        elif isinstance(designs, str):
            designs, space = targets.designs_for(model, self._home / designs, reading), None
        with contextlib.chdir(self._home):
            rules = amendments.rules(_rules(fields.get("feasible", [])))
        return Problem(
            model,
            space=space,
            designs=designs,
            objectives=_objectives(fields["objectives"]) if "objectives" in fields else None,
            constraints=_constraints(fields.get("constraints", {})),
            feasible=rules[0] if len(rules) == 1 else rules,
            low_fidelity=self._function("low_fidelity"),
            setup=self._function("setup"),
            private_folder=fields.get("private_folder", False),
        )

    def _function(self, role: str) -> Any:
        given = self._fields.get(role)
        if isinstance(given, dict) and role in ("model", "low_fidelity"):
            options = _table(
                role, given, ("command", "result", "outputs", "templates", "files", "keep")
            )
            if "command" not in options:
                raise InputError(f"[{role}] needs a command")
            return Command(options.pop("command"), home=self._home, **options)
        if given is None:
            return None
        with contextlib.chdir(self._home):
            return targets.find(_text(role, given), role)


def _timing(given: object) -> Timing:
    fields = _lowered("timing", _table("timing", given))
    return timing_from_fields(fields if "per_worker" in fields else {"evaluation": 1} | fields)


def _objectives(given: object) -> Objectives:
    found: dict[str, Any] = {}
    for name, way in _table("objectives", given).items():
        if name in _KEYS and way not in ("min", "max") and not isinstance(way, dict):
            raise InputError(f"in [objectives]: {name} is out of place{_misplaced(name)}")
        with _entry("objectives", name):
            found |= objectives_from({name: _own_keys(way)})
    return found


def _constraints(given: object) -> Constraints:
    if isinstance(given, str | list):
        raise InputTypeError(
            "constraints must be a table, [constraints], with lines like wait = {at_most = 30}; "
            "rules about the variables go in `feasible`"
        )
    found: dict[str, Any] = {}
    for name, limits in _table("constraints", given).items():
        with _entry("constraints", name):
            found |= constraints_from({name: _own_keys(limits)})
    return found


@contextlib.contextmanager
def _entry(table: str, name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, InputTypeError) as error:
        raise InputError(f"in [{table}], {name}: {error}{_misplaced(name)}") from None


def _own_keys(given: Any) -> Any:
    if isinstance(given, list):
        return list(map(_own_keys, given))
    return _lowered(None, given) if isinstance(given, dict) else given


def _rules(given: object) -> list[str]:
    return [_text("feasible", item) for item in (given if isinstance(given, list) else [given])]


def _space(given: object) -> dict[str, Variable]:
    return {name: _variable(name, each) for name, each in _table("space", given).items()}


def _variable(name: str, given: object) -> Variable:
    options = (
        _table(f"space.{name}", given, [*_KINDS, *_SCALING]) if isinstance(given, dict) else {}
    )
    if len(kinds := options.keys() & _KINDS.keys()) != 1:
        raise InputError(
            f"in [space], {name} = {brief(given)} must be like {{int = [1, 10]}}, "
            f'{{float = [0, 2.5]}}, {{choice = ["a", "b"]}} or {{permutation = 5}}'
            + _misplaced(name)
        )
    (kind,) = kinds
    value, bounded = options.pop(kind), kind in ("int", "float")
    try:
        if bounded and not (isinstance(value, list) and len(value) == 2):
            raise InputError(f"{kind} takes [low, high], with decimal points, not {brief(value)}")
        if options and not bounded:
            raise InputError(f"{next(iter(options))} goes with int or float, not with {kind}")
        variable: Variable = _KINDS[kind](*value, **options) if bounded else _KINDS[kind](value)
    except (InputError, InputTypeError) as error:
        raise InputError(f"in [space], {name}: {error}") from None
    return variable


def _options_of(optimizer: str) -> Collection[str]:
    return inspect.signature(registry.OPTIMIZERS[optimizer]).parameters


def _architecture(given: object, workers: Any) -> dict[str, Any]:
    if isinstance(given, str):
        return {"architecture": one_of("architecture", given, CHOICES)}
    sizes = _table("architecture", given, [each.name for each in dataclasses.fields(Architecture)])
    if "workers" not in sizes:
        return {"sizes": sizes}
    if workers is not None:
        raise InputError("workers is given twice, at the top and in [architecture]")
    return {"workers": whole("workers", sizes.pop("workers"), 1, MAX_WORKERS), "sizes": sizes}


def _table(name: str | None, given: object, known: Collection[str] | None = None) -> dict[str, Any]:
    """Keys that are simcrew's own are `known`, and match in any case."""
    if not isinstance(given, dict):
        raise InputTypeError(f"{name} must be a table, [{name}], not {brief(given)}")
    where = f"in [{name}]: " if name else ""
    if known is None:
        for key in given.keys() & {"budget", "time_limit"}:
            if name == "timing":
                raise InputError(f"{where}{key} is out of place{_misplaced(key)}")
        return dict(given)
    found = {}
    for key, value in given.items():
        if _key(key) not in known:
            raise InputError(
                f"{where}{unknown('key', key, known)}{_misplaced(key) if name else ''}"
            )
        if _key(key) in found:
            raise InputError(f"{where}{_key(key)} is given twice")
        found[_key(key)] = value
    return found


def _lowered(name: str | None, given: dict[str, Any]) -> dict[str, Any]:
    """For keys of simcrew's own that are checked later."""
    return _table(name, given, set(map(_key, given)))


def _key(written: str) -> str:
    return written.lower().replace("-", "_")


def _misplaced(key: str) -> str:
    return f"; the study's own {key} goes above the first [table]" if key in _KEYS else ""


def _text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise InputTypeError(f"{name} must be text in quotation marks, not {brief(value)}")
    return value
