"""`Command`: a program as a model."""

import copy
import os
import re
import shlex
import shutil
import tempfile
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from simcrew.base.checks import brief, flag, unknown
from simcrew.base.decoding import FilePath
from simcrew.base.errors import InputError, InputTypeError, ProgramFailed
from simcrew.base.layout import key
from simcrew.external.answers import parse
from simcrew.external.running import run_program, tail

_PLACEHOLDER = re.compile(r"\{\{([^{}]*)\}\}|\{([^{}]*)\}")
_OWN = ("seed", "home")
_MOST_TEMPLATE_BYTES = 100_000_000
_MOST_ANSWER_BYTES = 1_000_000


class Command:
    """A model that runs a program, without a shell, in a new folder for each evaluation.

    - `arguments`: the program and its arguments, as a list or as one line. `{name}` stands for
      a variable, `{seed}` for a whole number from 1 to 2³¹ − 1 that is drawn from the
      evaluation's stream, and `{home}` for `home`. `{{name}}` is the literal `{name}`.
    - `result`: a file that the program writes in its folder. By default its last line of output.
    - `templates`: files to copy into the folder first, with their placeholders filled in.
    - `home`: where relative paths start; by default the current folder. An argument that names a
      file there is given in full, unless it is the result or a template.
    - `keep`: leave the folder of an evaluation that fails, and name it in the error.
    """

    def __init__(
        self,
        arguments: str | Sequence[FilePath | float],
        *,
        result: str | None = None,
        templates: Sequence[FilePath] = (),
        home: FilePath = ".",
        keep: bool = False,
    ) -> None:
        self._home = Path(os.path.abspath(_path("home", home)))
        self._result = None if result is None else _inside(_path("result", result))
        if isinstance(templates, str) or not isinstance(templates, Sequence):
            raise InputTypeError(f"templates must be a list of files, not {brief(templates)}")
        paths = [self._home / _path("each template", each) for each in templates]
        self._templates = {path.name: _read_template(path) for path in paths}
        if len(self._templates) < len(paths):
            raise InputError("two of the templates have the same name")
        self._arguments = _split(arguments)
        self._found = [self._in_full(each) for each in self._arguments]
        self._keep = flag("keep", keep)
        self._timeout: float | None = None
        self.__name__ = os.path.basename(self._arguments[0])

    def __repr__(self) -> str:
        return f"Command({shlex.join(self._arguments)!r})"

    def __call__(self, x: Mapping[str, Any], rng: Generator) -> Any:
        texts = {name: _text(value) for name, value in x.items()}
        texts |= {"seed": str(rng.integers(1, 2**31)), "home": str(self._home)}
        arguments = [
            found or _filled(argument, texts)
            for found, argument in zip(self._found, self._arguments, strict=True)
        ]
        folder, kept = Path(tempfile.mkdtemp(prefix="simcrew-")), False
        try:
            for name, (template, encoding) in self._templates.items():
                filled = _filled(template, texts, only_known=True)
                (folder / name).write_bytes(filled.encode(encoding, "surrogateescape"))
            return self._answer(arguments, folder)
        except ProgramFailed as failure:
            kept = self._keep
            where = f"\nIts folder is kept: {folder}" if kept else ""
            text = f"{self.__name__} {failure}\nThe command was: {shlex.join(arguments)}{where}"
            raise ProgramFailed(text) from None
        finally:
            if not kept:
                shutil.rmtree(folder, ignore_errors=True)

    def _answer(self, arguments: list[str], folder: Path) -> Any:
        output, errors = run_program(arguments, folder, self._timeout, _MOST_ANSWER_BYTES)
        source = "printed"
        if self._result is not None:
            source = f"wrote in {self._result}"
            try:
                with open(folder / self._result, "rb") as file:
                    output = tail(file, _MOST_ANSWER_BYTES)
            except OSError as error:
                raise ProgramFailed(f"left no {self._result}: {error.strerror}{errors}") from None
        try:
            return parse(output, headed=self._result is not None)
        except ValueError as error:
            raise ProgramFailed(f"{source} {error}{errors}") from None

    def _in_full(self, argument: str) -> str | None:
        path = self._home / argument
        own = os.path.normpath(argument) in (self._result, *self._templates)
        if own or os.path.isabs(argument) or not os.path.isfile(path):
            return None
        return os.path.normpath(path)

    def _check(self, variables: Collection[str]) -> None:
        """Refuse a placeholder that stands for nothing, or for two things."""
        for name in _OWN:
            if name in variables:
                raise InputError(f"a Command has its own {{{name}}}; rename the variable {name!r}")
        for argument in self._arguments:
            for _, name in _PLACEHOLDER.findall(argument):
                if re.fullmatch(r"\w[\w.:-]*", name) and name not in (*variables, *_OWN):
                    raise InputError(
                        f"in the command: {unknown('placeholder', name, [*variables, *_OWN])}; "
                        f"for the text itself, write {{{{{name}}}}}"
                    )
        spellings = {key(name): name for name in variables}
        for file, (template, _) in self._templates.items():
            for name in {name for _, name in _PLACEHOLDER.findall(template)} - set(variables):
                if key(name) in spellings:
                    meant = spellings[key(name)]
                    raise InputError(f"{file} has {{{name}}}, but the variable is spelt {meant!r}")

    def _with(self, *, timeout: float | None, keep: bool = False) -> Self:
        twin = copy.copy(self)
        twin._timeout, twin._keep = timeout, keep or self._keep
        return twin


def _filled(text: str, texts: Mapping[str, str], *, only_known: bool = False) -> str:
    """In one pass, so that a value that looks like a placeholder stays as it is."""

    def fill(match: re.Match[str]) -> str:
        escaped, name = match.groups()
        if escaped is None:
            return texts.get(name, match[0])
        return match[0] if only_known and escaped not in texts else f"{{{escaped}}}"

    return _PLACEHOLDER.sub(fill, text)


def _text(value: Any) -> str:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return ",".join(map(_text, value))
    return str(value).lower() if isinstance(value, bool) else str(value)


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
            _text(each) if isinstance(each, int | float) else _path("each argument", each)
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


def _inside(result: str) -> str:
    path = os.path.normpath(result)
    if os.path.isabs(path) or path.split(os.sep)[0] in (".", ".."):
        raise InputError(
            f"result={result!r} must be a file within the evaluation's own folder, or evaluations "
            "would overwrite one another's"
        )
    return path


def _read_template(path: Path) -> tuple[str, str]:
    """Its text, and the encoding that gives the same bytes back."""
    try:
        with open(path, "rb") as file:
            data = file.read(_MOST_TEMPLATE_BYTES + 1)
        if len(data) > _MOST_TEMPLATE_BYTES:
            raise ValueError(f"it is over the limit of {_MOST_TEMPLATE_BYTES // 10**6} MB")
        encoding = {b"\xff\xfe": "utf-16-le", b"\xfe\xff": "utf-16-be"}.get(data[:2], "utf-8")
        return data.decode(encoding, "surrogateescape"), encoding
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"cannot read the template {path}: {cause}") from None
