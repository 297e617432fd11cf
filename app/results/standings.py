"""How a result's designs and outputs are put before a reader, on every kind of screen."""

import itertools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from simcrew.optimizers.problem.goals import Constraints, Limit, Target
from simcrew.results.estimates import Estimate
from simcrew.results.result import Result

Places = NDArray[np.intp]
Flags = NDArray[np.bool_]

DOUBTED = "not shown feasible"

_SURE = 0.9999


class Standings:
    """A result's estimates in the order to show them.

    - `sound`: the selected, then the rest by an objective; any with a lone observation last.
    - `doubted`: those not shown to meet the constraints, the nearest first.
    - `tempting`: those of the doubted that would be selected, if only the objectives counted.
    - `is_strict`: that one of those, or the nearest, has the chance that the constraints ask for.
    """

    def __init__(self, result: Result, objective: str | None = None) -> None:
        name = next(iter(result.objectives)) if objective is None else objective
        sign, picked = -1 if result.objectives[name] == "max" else 1, set(map(id, result.selected))
        first = sorted(result.selected, key=lambda each: sign * each.means[name])
        # In arrays, and in the order that they lie in memory: a search may have a million.
        rest = [each for each in result.estimates if id(each) not in picked]
        lone = np.array([each.n for each in rest]) < 2
        order = np.lexsort((sign * np.array([each.means[name] for each in rest]), lone))
        self.doubted, self.tempting, self.is_strict = list[Estimate](), list[Estimate](), False
        if result.constraints:
            order = self._set_aside(rest, lone, order, result)
        self.sound = (result.selected if result.best else first) + _at(rest, order)
        self._doubts = set(map(id, self.doubted))

    def _set_aside(
        self, rest: list[Estimate], lone: Flags, order: Places, result: Result
    ) -> Places:
        """Takes the doubted out of the `order`.

        Where several are near a limit, a winner needs more than the constraints' confidence. So a
        design that is ahead and was passed over is in doubt, unless it is all but certain.
        """
        every = (each for name in result.constraints for each in limits(result.constraints, name))
        level, ahead = min(each.confidence for each in every), _ahead(rest, result)
        chances = np.nan_to_num([each.feasibility for each in rest])
        doubts = (lone & (chances < 1)) | (chances < np.where(ahead, max(level, _SURE), level))
        doubts |= not result.selected
        farther = np.array([each is not result.nearest for each in rest], dtype=bool)
        keys = np.array([excesses(rest, result.constraints), -chances.round(2), lone, farther])
        doubted = order[doubts[order]]
        doubted = doubted[np.lexsort(keys[:, doubted])]
        tempting = doubted[ahead[doubted]]
        self.doubted, self.tempting = _at(rest, doubted), _at(rest, tempting)
        self.is_strict = bool((chances[tempting if len(tempting) else doubted[:1]] >= level).any())
        return order[~doubts[order]]

    def doubts(self, estimate: Estimate) -> bool:
        return id(estimate) in self._doubts

    def places(self, estimates: Sequence[Estimate]) -> list[int]:
        """From 1, among the sound and then the doubted."""
        wanted, every = set(map(id, estimates)), itertools.chain(self.sound, self.doubted)
        found = {key: at for at, key in enumerate(map(id, every), 1) if key in wanted}
        return [found[id(each)] for each in estimates]

    def leading(self, most: int) -> list[Estimate]:
        """Up to a third of the places are kept for the tempting, which a reader will ask about."""
        tempting = self.tempting[: max(most // 3, most - len(self.sound))]
        shown = self.sound[: most - len(tempting)] + tempting
        chosen = set(map(id, tempting))
        others = (each for each in self.doubted if id(each) not in chosen)
        return shown + list(itertools.islice(others, most - len(shown)))


def aims(constraints: Constraints, targets: Mapping[str, Target]) -> dict[str, str]:
    """What is wanted of each output that has a target or a limit, in words."""
    wanted = {name: [f"target {each.value:g}"] for name, each in targets.items()}
    for name in constraints:
        wanted.setdefault(name, []).extend(map(str, limits(constraints, name)))
    return {name: ", ".join(texts) for name, texts in wanted.items()}


def limits(constraints: Constraints, name: str) -> Sequence[Limit]:
    given = constraints.get(name, ())
    return [given] if isinstance(given, Limit) else given


def outputs_of(estimates: Iterable[Estimate]) -> list[str]:
    """The objectives, then the outputs with a target or a limit, then all the others."""
    return list(dict.fromkeys(name for each in estimates for name in (*each.means, *each.outputs)))


def excesses(estimates: Sequence[Estimate], constraints: Constraints) -> NDArray[np.float64]:
    """How far each one's means are beyond the limits, as shares of those, in all."""
    found = np.zeros(len(estimates))
    for name in constraints:
        means = np.array([each.outputs[name] for each in estimates])
        with np.errstate(all="ignore"):
            for each in limits(constraints, name):
                found += each._excess(means).clip(0) / (abs(each.limit) or 1)
    return found


def _ahead(estimates: Sequence[Estimate], result: Result) -> Flags:
    """Which are better than a winner; with several objectives, which no winner dominates."""
    if not estimates or not result.selected:
        return np.zeros(len(estimates), dtype=bool)
    signs = [1 if way == "min" else -1 for way in result.objectives.values()]
    losses, winners = (
        np.array([[each.means[name] for each in group] for name in result.objectives]).T * signs
        for group in (estimates, result.selected)
    )
    ahead = np.ones(len(losses), dtype=bool)
    for winner in winners if len(signs) > 1 else [winners.max()]:
        ahead &= (losses < winner).any(axis=1)
    return ahead


def _at(estimates: Sequence[Estimate], places: Places) -> list[Estimate]:
    return [estimates[at] for at in places.tolist()]
