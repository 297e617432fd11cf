"""`Command`: a program as a model."""

import copy
import os
import re
import shlex
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, Any, Self

from numpy.random import Generator

from simcrew.base.checks import brief, flag
from simcrew.base.errors import InputError, InputTypeError, ProgramFailed
from simcrew.base.platforms import folders
from simcrew.base.platforms.shells import command_line
from simcrew.base.reading.decoding import FilePath
from simcrew.base.seat import worker_number
from simcrew.evaluation.programs import Program
from simcrew.external.answers import parse
from simcrew.external.inputs import Inputs
from simcrew.external.patterns import Patterns
from simcrew.external.placeholders import as_text, check_placeholders, filled_in
from simcrew.external.running import ends, run_program, whole_text
from simcrew.optimizers.problem.problem import Problem
from simcrew.optimizers.problem.streams import seed_from

_SCRIPT = re.compile(
    r".*\.(py|pyz|sh|bash|r|jl|m|js|pl|rb|lua|tcl|jar|dll|exe|bat|ps1)", re.IGNORECASE
)
_MOST_ANSWER_BYTES = 1_000_000
_MOST_SEARCHED_BYTES = 100_000_000


class Command(Program):
    """A model that runs a program, without a shell, in a new folder for each evaluation.

    - `arguments`: the program and its arguments, as a list or as one line. `{name}` stands for
      a variable, `{seed}` for a whole number from 1 to 2³¹ − 1 that is drawn from the
      evaluation's stream, `{worker}` for `worker_number()` and `{home}` for `home`.
      `{name:10.4f}` has a format, and `{{name}}` is the literal `{name}`.
    - `result`: a file that the program writes in its folder, to read in place of its output.
    - `outputs`: a regular expression for each value, like `{"gain": r"gain = (\\S+)"}`. Its last
      match counts. By default the answer is looked for at the end of the text.
    - `templates`: files to copy into the folder first, with their placeholders filled in.
    - `files`: files and folders to copy as they are.
    - `home`: where relative paths start; by default the current folder. A program or a script
      there is run where it is. Any other file there that an argument names is copied in.
    - `keep`: leave the folder of an evaluation that fails, and name it in the error.
    """

    def __init__(
        self,
        arguments: str | Sequence[FilePath | float],
        *,
        result: str | None = None,
        outputs: Mapping[str, str | re.Pattern[str]] | None = None,
        templates: Sequence[FilePath] = (),
        files: Sequence[FilePath] = (),
        home: FilePath = ".",
        keep: bool = False,
    ) -> None:
        self._home = Path(os.path.abspath(_path("home", home)))
        self._result = None if result is None else _inside(_path("result", result))
        self._patterns = None if outputs is None else Patterns(outputs)
        self._inputs = Inputs(
            self._home, _paths("templates", templates), _paths("files", files), self._result
        )
        self._arguments = _split(arguments)
        self._found = list(map(self._find, self._arguments))
        self._keep = flag("keep", keep)
        self._timeout: float | None = None
        self._names: Sequence[str] = ()
        self.__name__ = os.path.basename(self._arguments[0])

    def __repr__(self) -> str:
        return f"Command({shlex.join(self._arguments)!r})"

    def __call__(self, x: Mapping[str, Any], rng: Generator) -> Any:
        values = {"worker": worker_number(), **x, "seed": seed_from(rng), "home": str(self._home)}
        arguments = self._arguments
        folder, kept = Path(tempfile.mkdtemp(prefix="simcrew-")), False
        try:
            arguments = [
                found or filled_in(argument, values)
                for found, argument in zip(self._found, self._arguments, strict=True)
            ]
            self._inputs.furnish(folder, values)
            return self._answer(arguments, folder, list(x))
        except ProgramFailed as failure:
            kept = self._keep
            where = f"\nIts folder is kept: {folder}" if kept else ""
            text = f"{self.__name__} {failure}\nThe command was: {command_line(arguments)}{where}"
            raise ProgramFailed(text) from None
        finally:
            if not kept:
                folders.remove(folder)

    def _answer(self, arguments: list[str], folder: Path, variables: list[str]) -> Any:
        source = "printed" if self._result is None else f"wrote in {self._result}"
        with tempfile.TemporaryFile() as printed:
            errors = run_program(arguments, folder, self._timeout, printed)
            try:
                if self._result is None:
                    return self._read(printed, variables)
                with open(folder / self._result, "rb") as file:
                    return self._read(file, variables)
            except OSError as error:
                raise ProgramFailed(f"left no {self._result}: {error.strerror}{errors}") from None
            except ValueError as error:
                remedy = "" if self._patterns else "\nWith outputs=, a pattern can find each value."
                raise ProgramFailed(f"{source} {error}{remedy}{errors}") from None

    def _read(self, file: IO[bytes], variables: list[str]) -> Any:
        if self._patterns:
            return self._patterns.read(whole_text(file, _MOST_SEARCHED_BYTES))
        text = ends(file, _MOST_ANSWER_BYTES)
        return parse(text, in_file=self._result is not None, names=self._names, inputs=variables)

    def _find(self, argument: str) -> str | None:
        """What to pass for an argument that names a file, if not the argument itself.

        Data are copied in, since the file may be an output that a run by hand has left.
        """
        path = self._home / argument
        place = self._inputs.place(path)
        if not os.path.isfile(path) or place == self._result is not None:
            return None
        if copied := self._inputs.copy_of(path):
            as_given = copied == place and not os.path.isabs(argument)
            return None if as_given and argument != self._arguments[0] else f"./{copied}"
        if os.path.isabs(argument):
            return None
        if place is None or self._is_code(argument):
            return os.path.normpath(path)
        self._inputs.add(place, self._home / place)
        return None

    def _is_code(self, argument: str) -> bool:
        return bool(_SCRIPT.fullmatch(argument)) or argument == self._arguments[0]

    def _sources(self) -> list[Path]:
        """A file that is named by its whole path may be a log, so of those only code counts."""
        paths = list(self._inputs.sources.values())
        for argument, found in zip(self._arguments, self._found, strict=True):
            path = Path(os.path.normpath(self._home / argument.replace("{home}", str(self._home))))
            own = _SCRIPT.fullmatch(argument) or self._inputs.place(path)
            if (found or (own and self._is_code(argument))) and os.path.isfile(path):
                paths.append(path)
        return sorted(set(paths))

    def _asked(self, names: Sequence[str]) -> Self:
        twin = copy.copy(self)
        twin._names = names
        return twin

    def _bound(self, problem: Problem, *, whole: bool, timeout: float | None, keep: bool) -> Self:
        check_placeholders(self._arguments, self._inputs.texts(), problem, whole=whole)
        if self._patterns:
            self._patterns.check_has(self._names)
        twin = copy.copy(self)
        twin._timeout, twin._keep = timeout, keep or self._keep
        return twin


def _split(arguments: object) -> list[str]:
    if isinstance(arguments, str):
        try:
            words = shlex.split(arguments.replace("\\", "\\\\") if os.name == "nt" else arguments)
        except ValueError as error:
            raise InputError(f"cannot split the command {brief(arguments)}: {error}") from None
        for sign in {"|", "<", ">", ">>", "&&", "||", "2>&1"} & set(arguments.split()) & set(words):
            raise InputError(
                f"the command has {sign!r}, but no shell runs it; put such things in a script"
            )
    elif isinstance(arguments, Sequence):
        words = [
            as_text(each) if isinstance(each, int | float) else _path("each argument", each)
            for each in arguments
        ]
    else:
        raise InputTypeError(f"a command must be a list or a line of text, not {brief(arguments)}")
    if not words or not words[0]:
        raise InputError("the command is empty")
    return words


def _path(name: str, value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputTypeError(f"{name} must be text or a path, not {brief(value)}")
    return os.fsdecode(value)


def _paths(name: str, values: object) -> list[str]:
    if isinstance(values, str) or not isinstance(values, Sequence):
        raise InputTypeError(f"{name} must be a list of files, not {brief(values)}")
    return [_path(f"each of the {name}", each) for each in values]


def _inside(result: str) -> str:
    path = os.path.normpath(result)
    if os.path.isabs(path) or path.split(os.sep)[0] in (".", ".."):
        raise InputError(
            f"result={result!r} must be a file within the evaluation's own folder, or evaluations "
            "would overwrite one another's"
        )
    return path
