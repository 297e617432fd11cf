"""The designs that the data cannot tell from those that were selected."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from simcrew.results import words
from simcrew.results.estimates import Estimate
from simcrew.results.result import Result
from simcrew.results.standings import Standings

RULED_OUT = 0.025  # The level at which a design is shown to be beyond a limit.

_EXAMINED = 2000
_JUDGES = 200


class Rivals:
    """`close` has them, best first.

    Where the optimizer compared every design, they are the rest of its confidence set. After a
    search each is set against the selected by their 95% intervals, pair by pair. Then `lone` counts
    the designs with no interval, and `is_whole` says that there were not too many to examine.
    """

    def __init__(self, result: Result, standings: Standings) -> None:
        self._result, picked = result, set(map(id, result.selected))
        self.lone, self.is_whole, self._doubts = 0, True, standings.doubts
        self.close = [each for each in result.confidence_set if id(each) not in picked]
        if result.selected and not result.confidence_set:
            others = standings.tempting + standings.sound[len(picked) :] + standings.doubted
            others = list({id(e): e for e in others if e._hope >= RULED_OUT}.values())
            measured = others if self.is_exact else [each for each in others if each.n > 1]
            self.close = self._unbeaten(measured[:_EXAMINED])
            self.lone = len(others) - len(measured)
            self.is_whole = self.is_exact or len(measured) <= _EXAMINED
        self._ids = set(map(id, self.close))

    def __contains__(self, estimate: Estimate) -> bool:
        return id(estimate) in self._ids

    @functools.cached_property
    def is_exact(self) -> bool:
        """Whether designs were repeated, and no objective ever varied or is thought able to."""
        repeated = [each for each in self._result.estimates if each.n > 1]
        return bool(repeated) and not any(
            error or each._jump(name) for each in repeated for name, error in each.stderrs.items()
        )

    def sentence(self) -> str:
        result, count = self._result, len(self.close)
        if not result.selected or len(result.estimates) == len(result.selected):
            return ""
        which = "the winner" if len(result.selected) == 1 else "those selected"
        which = "the Pareto set" if result.best is None else which
        if not self.is_exact and all(each.n < 2 for each in result.selected):
            return f"Only one replication stands behind {which}, so no noise is allowed for."
        if count:
            some = ("" if self.is_whole else "At least ") + words.counted(count, "other design")
            claim = "may belong in" if result.best is None else "cannot be told from"
            text = f"{some} {claim} {which}, at 95%"
            unproven = sum(map(self._doubts, self.close))
            text += f" ({unproven:,} not shown feasible)." if unproven else "."
        else:
            every = "Every other" if self.is_whole else f"Each of the next {_EXAMINED:,}"
            every += " replicated design" if self.lone else " design"
            behind = "behind or infeasible" if result.constraints else "behind"
            tried = "" if result.confidence_set or self.lone else " tried"
            text = f"{every}{tried} is shown to be {behind}, at 95%."
        if self.lone:
            others = "One more design has" if self.lone == 1 else f"{self.lone:,} more designs have"
            text += f" {others} one replication, too few to tell."
        return text

    def _unbeaten(self, others: Sequence[Estimate]) -> list[Estimate]:
        if not others:
            return []
        selected = self._result.selected
        judges = selected[-1:] if self._result.best else selected[:: 1 + len(selected) // _JUDGES]
        losses, hopes, _ = self._figures(others)
        beaten = np.zeros(len(others), dtype=bool)
        for loss, _, fear in zip(*self._figures(judges), strict=True):
            with np.errstate(all="ignore"):
                margin = losses - loss - np.hypot(hopes, fear)
            beaten |= (margin >= 0).all(axis=1) & (margin > 0).any(axis=1)
        return [others[at] for at in np.argsort(losses[:, 0], kind="stable") if not beaten[at]]

    def _figures(self, estimates: Sequence[Estimate]) -> tuple[NDArray[np.float64], ...]:
        """Their means with less as better, and how much better and worse those may truly be."""
        objectives = self._result.objectives
        signs = np.array([1 if way == "min" else -1 for way in objectives.values()])
        losses = np.array([[each.means[name] for name in objectives] for each in estimates]) * signs
        if self.is_exact:
            return losses, np.zeros_like(losses), np.zeros_like(losses)
        ends = np.array([list(map(each.interval, objectives)) for each in estimates])
        ends = ends * signs[:, None]
        with np.errstate(all="ignore"):
            return losses, losses - ends.min(axis=2), ends.max(axis=2) - losses
