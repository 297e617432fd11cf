"""Finds a program's answer in what it wrote."""

import contextlib
import json
import re
from typing import Any

from simcrew.base.checks import brief

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?|nan|inf(inity)?)", re.I | re.A)
_PAIR = re.compile(r"([^\s,;=]+)\s*=\s*([^\s,;]+)[\s,;]*")
_LONGEST = 10_000  # Characters in a line that is not JSON.


def parse(text: str, *, in_file: bool) -> Any:
    """A number, a list or a dict: the whole text as JSON, or else its last line.

    That line is JSON, name=number pairs, or numbers, which a header may name.
    """
    text = text.lstrip("\ufeff")
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    if not lines:
        raise ValueError("nothing")
    line = lines[-1]
    for part in (text, line):
        with contextlib.suppress(ValueError, RecursionError):
            return json.loads(part)
    if len(line) <= _LONGEST:
        if (numbers := _numbers(_cells(line))) is not None:
            # Among printed words and spaces, any remark could pass for a header.
            names = _header(lines, len(numbers)) if in_file or re.search("[,;\t]", line) else None
            return numbers if names is None else dict(zip(names, numbers, strict=True))
        pairs = dict(_PAIR.findall(line))
        if not _PAIR.sub("", line) and (numbers := _numbers(list(pairs.values()))) is not None:
            return dict(zip(pairs, numbers, strict=True))
    raise ValueError(f"{brief(line)} last, which is not JSON, numbers or name=number pairs")


def _header(lines: list[str], width: int) -> list[str] | None:
    """The last line that has as many names as there are numbers, set off in the same way."""
    marks = set(",;") & set(lines[-1]) if ";" not in lines[-1] else {";"}
    for line in reversed(lines):
        names = _cells(line[:_LONGEST].lstrip("# ")) if marks <= set(line) else []
        if len(names) == width > 1 and all(map(_is_name, names)):
            return names
    return None


def _is_name(cell: str) -> bool:
    return cell[:1].isidentifier() and not _NUMBER.fullmatch(cell)


def _cells(line: str) -> list[str]:
    """With semicolons between them, a comma in a number is decimal."""
    if ";" in line:
        return [cell.strip(' \t"').replace(",", ".") for cell in line.rstrip(";").split(";")]
    return [cell.strip(' \t"') for cell in (line.split(",") if "," in line else line.split())]


def _numbers(cells: list[str]) -> list[float] | None:
    if not all(map(_NUMBER.fullmatch, cells)):
        return None
    return [float(cell.lower().replace("d", "e")) for cell in cells]  # Fortran writes 1.5D+03.
