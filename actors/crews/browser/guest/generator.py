"""A model's `rng` where there is no NumPy: single uniform draws, equal to NumPy's to the bit.

The generator is O'Neill's PCG XSL RR 128/64, and whole numbers are bounded by Lemire's method.
"""

import math
import operator
from typing import Any, ClassVar, NoReturn

_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645
_64, _128 = 2**64 - 1, 2**128 - 1


class NeedsNumPy(RuntimeError):
    """A model may catch this and carry on to another number, so each is also kept in `raised`."""

    raised: ClassVar[list[str]] = []


def needs_numpy(what: str) -> NoReturn:
    text = f"it uses {what}, which needs numpy"
    NeedsNumPy.raised.append(text)
    raise NeedsNumPy(text)


class PCG64:
    """`words` are the four 64-bit numbers that seed it."""

    def __init__(self, words: list[int]) -> None:
        self._step = ((words[2] << 64 | words[3]) << 1 | 1) & _128
        self._state = (self._step + (words[0] << 64 | words[1])) & _128
        self._half: int | None = None
        self.next64()

    def next64(self) -> int:
        state = self._state = (self._state * _MULTIPLIER + self._step) & _128
        folded, turn = (state >> 64) ^ (state & _64), state >> 122
        return (folded >> turn | folded << (64 - turn)) & _64

    def next32(self) -> int:
        """The low half of a draw, and next time its high half."""
        if (half := self._half) is not None:
            self._half = None
            return half
        self._half, half = divmod(self.next64(), 2**32)
        return half


class Generator:
    def __init__(self, bits: PCG64) -> None:
        self._bits = bits

    def random(self, size: object = None, *more: object, **options: object) -> float:
        if size is not None or more or options:
            needs_numpy("rng.random for an array")
        return (self._bits.next64() >> 11) * 2.0**-53

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: object = None) -> float:
        if size is not None or not all(isinstance(each, int | float) for each in (low, high)):
            needs_numpy("rng.uniform for an array")
        low, span = float(low), float(high) - float(low)
        if not (math.isfinite(span) and span >= 0):
            raise ValueError("high - low must be finite, and not negative")
        return float(low + span * self.random())

    def integers(
        self,
        low: Any,
        high: Any = None,
        size: object = None,
        *more: object,
        endpoint: bool = False,
        **options: object,
    ) -> int:
        low, high = (0, low) if high is None else (low, high)
        plain = all(isinstance(each, int) for each in (low, high))
        if size is not None or more or options or not plain:
            needs_numpy("rng.integers for anything but one whole number")
        count = operator.index(high) - operator.index(low) + bool(endpoint)
        if count < 1 or low < -(2**63) or low + count > 2**63:
            raise ValueError("low must be below high, and both within 64 bits")
        return operator.index(low) + self._below(count)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        needs_numpy(f"rng.{name}")

    def _below(self, count: int) -> int:
        if count == 1:
            return 0
        draw, whole = (self._bits.next32, 2**32) if count <= 2**32 else (self._bits.next64, 2**64)
        while True:
            value, rest = divmod(draw() * count, whole)
            if rest >= whole % count:
                return value
