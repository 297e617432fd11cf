"""Reads linear texts such as "2 <= a + 3 * b <= 9". Nothing in them is ever evaluated."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from simcrew.base.checks import brief, unknown
from simcrew.base.errors import InputError
from simcrew.optimizers.problem.goals import ROUNDING
from simcrew.optimizers.problem.ladders import as_meant

MOST_CHARACTERS = 100_000
MOST_DEPTH = 50
_MOST_BITS = 500  # Of a number's numerator or denominator, which keeps it well within a float.

_SIGNS = r"""-+*/()<>=!^≤≥`'\""""
_NUMBER = r"(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TOKEN = re.compile(
    rf"""(?P<number>{_NUMBER})(?=\s*(?:[{_SIGNS}]|$))
    |(?P<quoted>`[^`]*`|'[^']*'|"[^"]*")
    |(?P<name>[^{_SIGNS}]+)
    |(?P<sign>[<>=!]=|=[<>]|\*\*|.)""",
    re.VERBOSE | re.ASCII | re.DOTALL,
)
_NEEDS_QUOTES = re.compile(rf"[{_SIGNS}]|^{_NUMBER}$")
_RELATIONS = {"<=": "<=", "≤": "<=", ">=": ">=", "≥": ">=", "==": "=="}
_NONLINEAR = "so it is not linear; give such a rule as a function of x"
_ADVICE = {
    "<": "< is not supported; write <=, as in a <= 4 for a < 5",
    ">": "> is not supported; write >=, as in a >= 6 for a > 5",
    "=": "write == for =",
    "=<": "write <= for =<",
    "=>": "write >= for =>",
    "!=": f"it has !=, {_NONLINEAR}",
    "**": f"it has a power, {_NONLINEAR}",
    "^": f"it has a power, {_NONLINEAR}",
    **dict.fromkeys("`'\"", "a quotation mark is not closed"),
}

Sum = dict[str | None, Fraction]  # Each name's coefficient, and under None the constant.


class Linear(NamedTuple):
    """Σ terms[name] × x[name] is at most `bound`, or `equal` to it. `text` is where it stood."""

    terms: dict[str, int]
    bound: int
    equal: bool
    text: str

    def holds(self, x: Mapping[str, Any]) -> bool:
        """Whole numbers count exactly, and floats with an allowance for their rounding."""
        whole, rest, size = -self.bound, 0.0, 0.0
        for name, coefficient in self.terms.items():
            value = x[name]
            if isinstance(value, int):
                whole += coefficient * value
            else:
                rest += (term := coefficient * float(value))
                size += abs(term)
        excess = whole + rest if size else whole
        return (abs(excess) if self.equal else excess) <= ROUNDING * size


def parse(text: str, names: Collection[str]) -> list[Linear]:
    """A constraint for each comparison in the text."""
    try:
        if len(text) > MOST_CHARACTERS:
            raise InputError(f"it is over the limit of {MOST_CHARACTERS:,} characters")
        return _Parser(text, names).comparisons()
    except InputError as error:
        raise InputError(f"in feasible, {brief(text)}: {error}") from None


class _Token(NamedTuple):
    kind: str
    text: str


class _Parser:
    def __init__(self, text: str, names: Collection[str]) -> None:
        self._text, self._names = text, names
        self._tokens = [_Token("end", ""), *reversed([*_tokens(text, names)])]

    def comparisons(self) -> list[Linear]:
        sides, relations = [self._sum(0)], []
        while relation := self._take(*_RELATIONS):
            relations.append(_RELATIONS[relation])
            sides.append(self._sum(0))
        if self._tokens[-1].kind != "end":
            raise self._unexpected("+, -, *, /, <=, >= or ==")
        if not relations:
            raise InputError("it compares nothing; it needs <=, >= or ==")
        if all(map(_is_constant, sides)):
            raise InputError("it names no variable")
        return [
            self._linear(*two, way) for two, way in zip(pairwise(sides), relations, strict=True)
        ]

    def _linear(self, left: Sum, right: Sum, relation: str) -> Linear:
        less, more = (right, left) if relation == ">=" else (left, right)
        difference = _add(dict(less), more, -1)
        multiple = 1
        for each in difference.values():
            multiple = _modest(Fraction(math.lcm(multiple, each.denominator))).numerator
        terms = {name: int(each * multiple) for name, each in difference.items() if each}
        bound = -terms.pop(None, 0)
        return Linear(
            {str(name): terms[name] for name in terms}, bound, relation == "==", self._text
        )

    def _sum(self, depth: int) -> Sum:
        if depth > MOST_DEPTH:
            raise InputError(f"it is nested over the limit of {MOST_DEPTH} levels")
        total = self._product(depth)
        while sign := self._take("+", "-"):
            _add(total, self._product(depth), 1 if sign == "+" else -1)
        return total

    def _product(self, depth: int) -> Sum:
        varying: Sum = {None: Fraction(1)}
        factor, sign = Fraction(1), "*"
        while sign:
            while unary := self._take("+", "-"):
                factor *= 1 if unary == "+" else -1
            part = self._atom(depth)
            if _is_constant(part):
                if sign == "/" and not part[None]:
                    raise InputError("it divides by 0")
                factor = _modest(factor * part[None] if sign == "*" else factor / part[None])
            elif sign == "*" and _is_constant(varying):
                varying = part
            else:
                way = "multiplies" if sign == "*" else "divides"
                raise InputError(f"it {way} by a variable, {_NONLINEAR}")
            sign = self._take("*", "/")
        return _add({}, varying, factor)

    def _atom(self, depth: int) -> Sum:
        if self._take("("):
            inner = self._sum(depth + 1)
            if not self._take(")"):
                raise self._unexpected(")")
            return inner
        if self._tokens[-1].kind not in ("number", "name"):
            raise self._unexpected("a number or a variable")
        kind, text = self._tokens.pop()
        if kind == "number":
            return {None: _number(text)}
        if text in self._names:
            return {text: Fraction(1)}
        if text.isidentifier() and self._take("("):
            raise InputError(f"it calls {brief(text)}, {_NONLINEAR}")
        raise InputError(unknown("variable", text, self._names) + _hint(text))

    def _take(self, *signs: str) -> str:
        kind, text = self._tokens[-1]
        return self._tokens.pop().text if kind == "sign" and text in signs else ""

    def _unexpected(self, wanted: str) -> InputError:
        kind, text = self._tokens[-1]
        if kind == "sign" and text in _ADVICE:
            return InputError(_ADVICE[text])
        found = "it ends" if kind == "end" else f"it has {brief(text)}"
        return InputError(f"{found} where {wanted} should be")


def _tokens(text: str, names: Collection[str]) -> Iterator[_Token]:
    """A name runs from one sign to the next, so only one that has a sign in it needs quotes."""
    awkward = [name for name in names if _NEEDS_QUOTES.search(name) and re.search(r"\w", name)]
    at = 0
    while at < len(text):
        if text[at].isspace():
            at += 1
            continue
        for name in awkward:
            if text.startswith(name, at) and not re.match(r"[\w.]", text[at + len(name) :][:1]):
                raise InputError(
                    f"{brief(name)} is a variable's name, and reads as arithmetic too; "
                    "put the name between backticks, or write the arithmetic another way"
                )
        match = _TOKEN.match(text, at)
        assert match is not None
        kind, word, at = str(match.lastgroup), match[0], match.end()
        yield _Token("name", word[1:-1]) if kind == "quoted" else _Token(kind, word.strip())


def _hint(name: str) -> str:
    if re.search(r"(^|\s)(and|or)\s|[,;&\n]", name):
        return "; give each constraint as a text of its own, and numbers without commas"
    if "%" in name:
        return f"; it has %, {_NONLINEAR}"
    return "; write a product as 2 * a" if name[:1].isdigit() else ""


def _number(text: str) -> Fraction:
    if not math.isfinite(number := float(text)):
        raise InputError(f"{brief(text)} is too large a number")
    return _modest(Fraction(int(text)) if text.isdigit() and len(text) < 99 else as_meant(number))


def _modest(number: Fraction) -> Fraction:
    if max(number.numerator.bit_length(), number.denominator.bit_length()) > _MOST_BITS:
        raise InputError(f"its numbers are over the limit of {_MOST_BITS * 3 // 10} digits")
    return number


def _is_constant(total: Sum) -> bool:
    return len(total) == 1 and None in total


def _add(total: Sum, other: Sum, factor: Fraction | int) -> Sum:
    for name, coefficient in other.items():
        total[name] = _modest(total.get(name, 0) + factor * coefficient)
    return total
