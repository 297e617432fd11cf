"""A `Command`'s `outputs`: regular expressions that find values anywhere in the text."""

import collections
import re
from collections.abc import Mapping, Sequence

from simcrew.base.checks import brief
from simcrew.base.errors import InputError, InputTypeError
from simcrew.evaluation.verdicts import UNNAMED, label_for
from simcrew.external.answers import cleaned
from simcrew.external.lines import Value, number, value_of

_EXAMPLE = r"""{"gain": r"gain = (\S+)"}"""
_GOES_ON = re.compile(r"\.?\d|[eEdD][-+]?\d|[-+][1-9]\d\d\b|#[A-Z]")  # As in 1.#INF.
_COMMA = re.compile(r"\d,\d")
_BEGAN_EARLIER = re.compile(r"(?:\d\.?|[\s=:(][-.]|\d[eE][-+]?)\Z")


class Patterns:
    def __init__(self, outputs: object) -> None:
        if not isinstance(outputs, Mapping) or not all(isinstance(name, str) for name in outputs):
            raise InputTypeError(f"outputs must be a dict like {_EXAMPLE}, not {brief(outputs)}")
        if not outputs:
            raise InputError(f"outputs is empty: give at least one, like {_EXAMPLE}")
        self._patterns = {name: _compiled(name, pattern) for name, pattern in outputs.items()}

    def check_has(self, names: Sequence[str]) -> None:
        known = list(self._patterns)
        if tuple(names) == UNNAMED and len(known) == 1:
            return
        for name in names:
            try:
                found = label_for(name, known)
            except ValueError as error:
                raise InputError(f"in outputs, {error}") from None
            if found is None:
                raise InputError(
                    f"outputs has no pattern for the objective {name!r}; add one, or name "
                    f"objectives among {', '.join(map(repr, known))}"
                )

    def read(self, text: str) -> dict[str, Value]:
        """What each pattern finds last. Raises ValueError if one finds nothing."""
        text = cleaned(text)
        return {name: _last(name, pattern, text) for name, pattern in self._patterns.items()}


def _compiled(name: str, pattern: object) -> re.Pattern[str]:
    source = pattern.pattern if isinstance(pattern, re.Pattern) else pattern
    if not isinstance(source, str):
        raise InputTypeError(
            f"outputs[{name!r}] must be a regular expression, not {brief(pattern)}"
        )
    try:
        compiled = pattern if isinstance(pattern, re.Pattern) else re.compile(source, re.MULTILINE)
    except (re.error, RecursionError, OverflowError) as error:
        raise InputError(f"outputs[{name!r}] is not a regular expression: {error}") from None
    if compiled.groups != 1:
        raise InputError(
            f"outputs[{name!r}] has {compiled.groups} groups; put one pair of brackets round the "
            f"value, as in {_EXAMPLE}, and write any other as (?:...)"
        )
    return compiled


def _last(name: str, pattern: re.Pattern[str], text: str) -> Value:
    matches = collections.deque(pattern.finditer(text), maxlen=1)
    if not matches or matches[0][1] is None:
        ending = text.rstrip().rpartition("\n")[2].strip()
        raise ValueError(
            f"nothing that matches {pattern.pattern} for {name!r}; its last line is {brief(ending)}"
        )
    found = matches[0]
    cell, (start, end) = found[1].strip().rstrip(",;"), found.span(1)
    if number(cell.removesuffix(".")) is None:
        return value_of(cell)
    if _is_cut(found):
        context = brief(text[max(0, start - 10) : end + 10])
        raise ValueError(
            f"{context}, where the pattern for {name!r} takes only {cell}; use (\\S+), "
            "state a fixed width as (.{10}), or put in any comma that separates two numbers"
        )
    return value_of(cell if number(cell) is not None else cell.removesuffix("."))


def _is_cut(found: re.Match[str]) -> bool:
    """Whether the group is a part of a longer number, and not a column of a stated width."""
    if re.search(r"\.\{\d+\}", found.re.pattern):
        return False
    text, (start, end) = found.string, found.span(1)
    goes_on = found[1][-1] in "0123456789." and _GOES_ON.match(text, end)
    began = found[1][0] in "0123456789." and _BEGAN_EARLIER.search(text[max(0, start - 3) : start])
    if "," not in found.re.pattern:  # Then a comma between digits may be within the number.
        goes_on = goes_on or (found[1].lstrip("+-").isdigit() and _COMMA.match(text, end - 1))
        began = began or _COMMA.match(text, max(0, start - 2), start + 1)
    return bool(goes_on or began)
