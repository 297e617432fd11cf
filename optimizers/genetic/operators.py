"""Crossover and mutation that suit each kind of variable.

A genome has a code for each variable. The variables are plain ones, with no step and no log.
"""

from collections.abc import Sequence
from itertools import accumulate
from random import Random
from typing import Any

from simcrew.optimizers.problem.spaces import Choice, Float, Int, Permutation, Variable

Genome = tuple[Any, ...]
Order = tuple[int, ...]

_REACH = 0.5  # How far beyond its parents a number may fall, as a share of their distance.
_DECADES = 3  # A Float's steps run from its whole range down to this many powers of ten less.


class Operators:
    """Blends and nudges numbers, swaps choices, and splices and reorders permutations.

    If `gentle`, a mutation is seldom two changes, and moves an item a short way more often.
    """

    def __init__(
        self, variables: Sequence[Variable], random: Random, *, gentle: bool = False
    ) -> None:
        self._variables, self._random, self._gentle = variables, random, gentle
        self._free = [place for place, each in enumerate(variables) if each._count() != 1]
        free = (variables[place] for place in self._free)
        self._odds = list(accumulate(v.n if isinstance(v, Permutation) else 1 for v in free))

    def cross(self, first: Genome, second: Genome) -> Genome:
        genes = zip(self._variables, first, second, strict=True)
        return tuple([a if a == b else self._mix(each, a, b) for each, a, b in genes])

    def mutate(self, genome: Genome) -> Genome:
        """Change one variable or two: a constraint on a sum allows no single change."""
        genes, random = list(genome), self._random
        if self._free:
            count = 1 + (random.random() < (0.15 if self._gentle else 0.5))
            for place in random.choices(self._free, cum_weights=self._odds, k=count):
                genes[place] = self._change(self._variables[place], genes[place])
        return tuple(genes)

    def _mix(self, variable: Variable, a: Any, b: Any) -> Any:
        random = self._random
        if isinstance(variable, Choice):
            return a if random.random() < 0.5 else b
        if isinstance(variable, Permutation):
            return splice(a, b, random)
        share = random.uniform(-_REACH, 1 + _REACH)
        if isinstance(variable, Int):
            return _within(variable, a + round(share * (b - a)))
        return _within(variable, a + 2 * share * (b / 2 - a / 2))  # b − a itself may overflow.

    def _change(self, variable: Variable, code: Any) -> Any:
        random = self._random
        if isinstance(variable, Choice):
            count = len(variable.values)
            return (code + random.randrange(1, count)) % count
        if isinstance(variable, Permutation):
            return reorder(code, random, near=self._gentle)
        step: float
        if isinstance(variable, Int):
            step = int((variable.high - variable.low + 1) ** random.random())
        else:
            step = (variable.high / 2 - variable.low / 2) * 10 ** (-_DECADES * random.random()) * 2
        up = code == variable.low or (code != variable.high and random.random() < 0.5)
        return _within(variable, code + step if up else code - step)


def splice(first: Order, second: Order, random: Random) -> Order:
    """Order crossover: a stretch of `first` stays put, and the rest come in `second`'s order."""
    start, end = cuts(len(first), random)
    kept = first[start:end]
    taken = set(kept)
    rest = [item for item in second if item not in taken]
    return (*rest[:start], *kept, *rest[start:])


def reorder(order: Order, random: Random, *, near: bool = False) -> Order:
    """Move an item forward or back, swap two, or reverse the stretch between them."""
    i, j = cuts(len(order) - 1, random)
    while near and random.random() * (j - i) > 1:
        i, j = cuts(len(order) - 1, random)
    a, between, b = order[i], order[i + 1 : j], order[j]
    ways = (*between, b, a), (b, a, *between), (b, *between, a), (b, *between[::-1], a)
    return (*order[:i], *random.choice(ways), *order[j + 1 :])


def cuts(most: int, random: Random) -> tuple[int, int]:
    """Two different numbers from 0 to `most`, the lesser first."""
    a, b = random.randrange(most + 1), random.randrange(most)
    return (b, a) if b < a else (a, b + 1)


def _within(variable: Int | Float, number: float) -> float:
    return min(variable.high, max(variable.low, number))
