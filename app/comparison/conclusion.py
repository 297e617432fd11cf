"""Makes the comparison from a run's result, however that ended."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from simcrew.comparison.differences import Comparison, Difference, label
from simcrew.comparison.margins import Margin
from simcrew.comparison.pairing import FIRST_STAGE, PATIENCE, Pairing
from simcrew.comparison.pairs import Pairs
from simcrew.optimizers.problem.problem import Problem
from simcrew.results import words
from simcrew.results.estimates import lent_x
from simcrew.results.result import Result
from simcrew.study.doubts import OF_GAPS

_NAMED = 4  # Intervals, in one note.

Key = tuple[int, str]  # A design's place, and an output.


def conclude(problem: Problem, pairing: Pairing, result: Result) -> Comparison:
    xs = list(map(problem._domain.decode, pairing.designs))
    return summed_up(xs, _pairs_of(problem, pairing, result), pairing, result)


def summed_up(
    xs: list[dict[str, Any]], pairs: Pairs, pairing: Pairing, result: Result
) -> Comparison:
    """`xs` has the variables of the pairing's designs."""
    books = _Books(xs, pairs, pairing, result)
    of_the_run = [note for note in result.notes if not note.startswith(OF_GAPS)]  # See `omissions`.
    return Comparison(
        first=xs[0],
        differences=list(map(books.difference, books.margins)),
        level=pairing.level,
        precision=pairing.precision,
        reached=None if pairing.precision is None else bool(books.margins) and not books.short,
        notes=[*books.shortfall(), *books.omissions(), *books.doubts(), *of_the_run],
        result=result,
    )


class _Books:
    def __init__(
        self, xs: list[dict[str, Any]], pairs: Pairs, pairing: Pairing, result: Result
    ) -> None:
        self.xs, self._pairs, self._result = xs, pairs, result
        self._wanted = pairs.wanted(pairing.precision)
        self.margins = {
            (place, output): pairs.margin(place, output)
            for place in range(1, len(self.xs))
            for output in dict.fromkeys([*pairs.outputs, *self._wanted])
        }
        self.short = [
            key
            for key, margin in self.margins.items()
            if margin.reach(pairs.risk) > self._wanted.get(key[1], math.inf) + margin.rounding
        ]

    def difference(self, key: Key) -> Difference:
        (place, output), margin = key, self.margins[key]
        reach, middle = margin.reach(self._pairs.risk), margin.mean if margin.n else 0.0
        x = self.xs[place].copy()
        return Difference(x, output, margin.mean, middle - reach, middle + reach, margin.n)

    def shortfall(self) -> Iterator[str]:
        needs = {
            key: margin.pairs_for(self._wanted[key[1]], self._pairs.risk)
            for key in self.short
            if (margin := self.margins[key]).n > 1
        }
        if needs:
            worst = max(needs, key=needs.__getitem__)
            about = words.figure(float(f"{needs[worst]:.2g}"))
            yield f"The precision would take about {about} pairs, for {self._name([worst])}."
        tied = self._where(lambda each: each.n >= PATIENCE and not each.departures)
        stuck = [key for key in tied if key in needs]
        if stuck and self._result.stop_reason == "optimizer":
            yield (
                f"The difference was the same in {PATIENCE:,} pairs for {self._name(stuck)}, so "
                "the run ended. Give a budget to look for rarer events."
            )

    def omissions(self) -> Iterator[str]:
        lost = {key: self._pairs.rounds(key[0]) - each.n for key, each in self.margins.items()}
        if keys := sorted(filter(lost.get, lost), key=lambda key: -lost[key]):
            yield (
                f"Pairs in which a side failed or lacked the output are left out, for "
                f"{self._name(keys)}: up to {lost[keys[0]]:,} of {self._pairs.rounds(keys[0][0]):,}"
                ". Those differences are biased if that has to do with the outcome."
            )
        if failures := self._result.failures:
            yield (
                f"{words.counted(len(failures), 'evaluation')} failed. The first, at "
                f"{words.design(failures[0].x)}: {words.first_line(failures[0].error)}"
            )

    def doubts(self) -> Iterator[str]:
        if keys := self._where(lambda each: 1 < each.n < FIRST_STAGE and not each.fixed):
            yield (
                f"There are fewer than {FIRST_STAGE} pairs for {self._name(keys)}. Those intervals "
                "may be too narrow if the differences are far from normal."
            )
        if keys := self._where(lambda each: each.n > 1 and not (each.departures or each.fixed)):
            yield (
                f"The difference was the same in every pair for {self._name(keys)}. A large one "
                "that is too rare to have come up is not allowed for."
            )
        # If nothing at all has varied, the run's own note says so.
        if self._pairs.is_noisy and (keys := self._where(lambda each: each.n > 1 and each.fixed)):
            fewest = min(self.margins[key].n for key in keys)
            yield (
                f"Nothing varied in {fewest:,} pairs for {self._name(keys)}, so that is taken as "
                "exact. An event too rare to have come up is not allowed for."
            )
        if keys := self._where(lambda each: each.n >= FIRST_STAGE and each.is_rough):
            yield (
                f"The difference was the same in all but a few pairs for {self._name(keys)}. Those "
                "intervals may be too narrow if it can be much larger than was seen."
            )

    def _where(self, test: Callable[[Margin], bool]) -> list[Key]:
        return [key for key, margin in self.margins.items() if test(margin)]

    def _name(self, keys: list[Key]) -> str:
        """An output's name alone stands for it at every design."""
        places: dict[str, list[int]] = {}
        for place, output in keys:
            places.setdefault(output, []).append(place)
        names = []
        for output, where in places.items():
            if len(where) == len(self.xs) - 1:
                names.append(output)
            else:
                names += [f"{output} at {label(self.xs[place], self.xs[0])}" for place in where]
        more = f" and {len(names) - _NAMED:,} more" if names[_NAMED:] else ""
        return ", ".join(names[:_NAMED]) + more


def _pairs_of(problem: Problem, pairing: Pairing, result: Result) -> Pairs:
    """From the records, since an optimizer that is interrupted has not heard them all."""
    pairs = Pairs(len(pairing.designs), pairing.level)
    places = {point: place for place, point in enumerate(pairing.designs)}
    known: dict[int, int] = {}  # A design's evaluations share one dict, and encoding it is slow.
    for each in (*result.evaluations, *result.failures):
        if id(x := lent_x(each)) not in known:
            known[id(x)] = places[problem._domain.encode(x)]
        pairs.add(known[id(x)], each.replication, each.outputs)
    return pairs
