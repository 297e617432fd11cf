"""The files that each evaluation's folder starts with."""

import os
import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simcrew.base.errors import InputError, ProgramFailed
from simcrew.base.platforms import folders
from simcrew.external.placeholders import filled_in
from simcrew.external.running import marked_encoding

_MOST_TEMPLATE_BYTES = 100_000_000
_MOST_FILES = 10_000
_CONTROL = re.compile("[\x01-\x06\x0e-\x19\x1c-\x1f]")


@dataclass(frozen=True)
class _Template:
    content: str | bytes  # Bytes if it is not text.
    encoding: str  # One that gives the same bytes back.
    mode: int

    def filled(self, values: Mapping[str, Any]) -> bytes:
        if isinstance(self.content, bytes):
            return self.content
        text = filled_in(self.content, values, only_known=True)
        return text.encode(self.encoding, "surrogateescape")


class Inputs:
    """A file within `home` keeps its way from there, and any other its name."""

    def __init__(
        self, home: Path, templates: Sequence[str], files: Sequence[str], result: str | None
    ) -> None:
        self._spellings: dict[str, str] = {}
        self._home, self._result = home, result and self._spelt(result)
        self.sources: dict[str, Path] = {}  # By place in the folder.
        self._folders = {os.path.dirname(result or "")}
        self._templates: dict[str, _Template] = {}
        for path in map(self._absolute, templates):
            place = self.place(path) or self._spelt(path.name)
            if place in self._templates:
                raise InputError("two of the templates have the same name")
            self._templates[place] = _read_template(path)
            self.add(place, path)
        for path in map(self._absolute, files):
            self._add_all(self.place(path) or self._spelt(path.name), path)

    def texts(self) -> list[str]:
        return [each.content for each in self._templates.values() if isinstance(each.content, str)]

    def place(self, path: Path) -> str | None:
        """Its way from home, if it is within."""
        path = self._absolute(path)
        is_within = path.is_relative_to(self._home)
        return self._spelt(str(path.relative_to(self._home))) if is_within else None

    def copy_of(self, path: Path) -> str | None:
        """Where in the folder this file will be, if at all."""
        if (place := self.place(path)) in self.sources:
            return place
        return next((place for place, each in self.sources.items() if path.samefile(each)), None)

    def add(self, place: str, path: Path) -> None:
        if not path.samefile(self.sources.setdefault(place, path)):
            raise InputError(f"{self.sources[place]} and {path} would both be copied to {place}")
        self._folders.add(os.path.dirname(place))

    def furnish(self, folder: Path, values: Mapping[str, Any]) -> None:
        for name in self._folders:
            (folder / name).mkdir(parents=True, exist_ok=True)
        for place, path in self.sources.items():
            if template := self._templates.get(place):
                (folder / place).write_bytes(template.filled(values))
                (folder / place).chmod(template.mode)
                continue
            try:
                shutil.copy2(path, folder / place)
            except OSError as error:
                raise ProgramFailed(
                    f"was not started: cannot copy {path}: {error.strerror}"
                ) from None

    def _spelt(self, place: str) -> str:
        """As it was first, where two that differ only in case would be one file."""
        return self._spellings.setdefault(place.lower(), place) if folders.IGNORES_CASE else place

    def _absolute(self, path: str | Path) -> Path:
        return Path(os.path.normpath(self._home / path))

    def _add_all(self, place: str, top: Path) -> None:
        if place == self._result:
            raise InputError(
                f"{place} is among the files and is the result too, so the old one could pass for "
                "an answer; take it out of files"
            )
        for count, path in enumerate(_walk(top, ())):
            if count > _MOST_FILES:
                raise InputError(
                    f"{top} holds more than {_MOST_FILES:,} files to copy for each evaluation; "
                    "let the program read them where they are, through {home}"
                )
            within = self._spelt(os.path.normpath(place / path.relative_to(top)))
            if path.is_dir():
                self._folders.add(within)
            elif within != self._result:  # One that a run by hand has left.
                self.add(within, path)


def _walk(path: Path, within: tuple[Path, ...]) -> Iterator[Path]:
    """It, and all that it holds. Links are followed, so that no evaluation writes to another's."""
    try:
        real = path.resolve(strict=True)
        if real in within:
            raise ValueError("it is a link to a folder that holds it")
        if not real.is_dir() and not real.is_file():
            raise ValueError("it is neither a file nor a folder")
        if real.is_file():
            real.open("rb").close()
        inner = sorted(path.iterdir()) if real.is_dir() else []
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot copy {path}: {getattr(error, 'strerror', error)}") from None
    yield path
    for each in inner:
        yield from _walk(each, (*within, real))


def _read_template(path: Path) -> _Template:
    try:
        with open(path, "rb") as file:
            data = file.read(_MOST_TEMPLATE_BYTES + 1)
        if len(data) > _MOST_TEMPLATE_BYTES:
            raise ValueError(f"it is over the limit of {_MOST_TEMPLATE_BYTES // 10**6} MB")
        mode = path.stat().st_mode & 0o777
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"cannot read the template {path}: {cause}") from None
    encoding = marked_encoding(data)
    text = _as_text(data, encoding)
    return _Template(data if text is None else text, encoding, mode)


def _as_text(data: bytes, encoding: str) -> str | None:
    """None if it is binary. Text in a code page is not UTF-8 either, but has no control codes."""
    try:
        text = data.decode(encoding, "surrogateescape")
        if text.encode(encoding, "surrogateescape") != data:
            return None
    except UnicodeError:
        return None
    if "\0" in text or text.startswith("%PDF-"):
        return None
    controls = len(text) - len(_CONTROL.sub("", text))
    foreign = controls and re.search("[\udc80-\udcff]", text)
    return None if foreign or controls > len(text) / 10 else text
