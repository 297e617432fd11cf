"""Finds a program's answer in what it wrote."""

import contextlib
import json
import re
from typing import Any

from simcrew.base.checks import brief

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?|nan|inf(inity)?)", re.I | re.A)
_PAIR = re.compile(r"([^\s,;=:]+)\s*[=:]\s*([^\s,;]+)[\s,;]*")
_LONGEST = 10_000  # Characters in a line that is not JSON.


def parse(text: str, *, headed: bool) -> Any:
    """A number, a list or a dict: the whole text as JSON, or else its last line.

    That line is JSON, numbers, or name=number pairs. If `headed`, the first line may name them.
    """
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    if not lines:
        raise ValueError("nothing")
    for part in (text, lines[-1]):
        with contextlib.suppress(ValueError, RecursionError):
            answer = json.loads(part)
            if not (headed and len(lines) > 1 and isinstance(answer, int | float)):
                return answer
    line = lines[-1]
    if len(line) <= _LONGEST:
        if (numbers := _numbers(_cells(line))) is not None:
            names = _cells(lines[0]) if headed else []
            if len(names) == len(numbers) and not any(map(_NUMBER.fullmatch, names)):
                return dict(zip(names, numbers, strict=True))
            return numbers
        pairs = dict(_PAIR.findall(line))
        if not _PAIR.sub("", line) and (numbers := _numbers(list(pairs.values()))) is not None:
            return dict(zip(pairs, numbers, strict=True))
    raise ValueError(f"{brief(line)} last, which is not JSON, numbers or name=number pairs")


def _cells(line: str) -> list[str]:
    """With semicolons between them, a comma in a number is decimal."""
    if ";" in line:
        return [cell.strip(' \t"').replace(",", ".") for cell in line.rstrip(";").split(";")]
    return [cell.strip(' \t"') for cell in (line.split(",") if "," in line else line.split())]


def _numbers(cells: list[str]) -> list[float] | None:
    if not all(map(_NUMBER.fullmatch, cells)):
        return None
    return [float(cell.lower().replace("d", "e")) for cell in cells]  # Fortran writes 1.5D+03.
