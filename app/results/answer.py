"""The part of a result that follows from its designs' statistics, in a run or from a store."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from simcrew.base.intervals import student, welch
from simcrew.optimizers.problem.goals import Goals
from simcrew.optimizers.problem.rows import Labelling
from simcrew.optimizers.statistics.design import Design
from simcrew.optimizers.statistics.feasibility import nearest
from simcrew.optimizers.statistics.luck import Field
from simcrew.optimizers.statistics.ranking import efficient, observed, plain_losses
from simcrew.results import words
from simcrew.results.estimates import Estimate, estimates_of
from simcrew.results.standings import excesses


class Answer:
    """`fields` are for `Result`."""

    def __init__(
        self,
        goals: Goals,
        designs: Sequence[Design],
        winners: Sequence[Design],
        start: Design | None,
        labelling: Labelling,
    ) -> None:
        self._goals = goals
        standing = observed(designs)
        self.estimates = dict(zip(standing, estimates_of(standing, labelling), strict=True))
        winners = [each for each in winners if each in self.estimates]
        if len(goals.objectives) > 1 and winners:  # A fit or a caution chose them, not their means.
            winners = [winners[row] for row in efficient(plain_losses(winners))]
        self.selected = [self.estimates[each] for each in winners]
        if len(standing) > 1:
            self._allow_for_luck(standing, winners)
            self._allow_for_passing(standing, set(winners))
        closest = nearest(standing) if goals.limits and not self.selected else None
        self._nearest = None if closest is None else self.estimates[closest]
        self._start = None if start is None else self.estimates.get(start)

    def _allow_for_luck(self, standing: list[Design], winners: Sequence[Design]) -> None:
        noisy = {each for each in winners if any(each._squares) or self.estimates[each]._jumps}
        if not noisy:
            return
        goals, field = self._goals, Field.of_objectives(standing)
        for row, design in enumerate(standing):
            if design in noisy:
                columns = zip(goals.objectives, goals.signs, field.luck(row), strict=True)
                found = {name: (sign, luck) for name, sign, luck in columns if luck}
                self.estimates[design]._luck.update(found)

    def _allow_for_passing(self, standing: list[Design], winners: set[Design]) -> None:
        """Luck helps a design to pass a limit too. Of an output's two, the nearer counts."""
        goals, fields = self._goals, dict[tuple[int, float], Field]()
        for place in dict.fromkeys(at for at, _ in goals.limits):
            if (name := goals.names[place]) in goals.objectives:
                continue
            limits = [limit for at, limit in goals.limits if at == place]
            for row in (row for row, design in enumerate(standing) if design in winners):
                estimate = self.estimates[standing[row]]
                _, sign = min((abs(e.limit - estimate.outputs[name]), e._sign) for e in limits)
                if (place, sign) not in fields:
                    fields[place, sign] = Field.of_limit(standing, place, sign)
                if luck := fields[place, sign].luck(row)[0]:
                    estimate._luck[name] = sign, luck

    @property
    def fields(self) -> dict[str, Any]:
        goals, several = self._goals, len(self._goals.objectives) > 1
        return {
            "best": None if several else next(iter(self.selected), None),
            "pareto": self.selected[: None if several else 1],
            "selected": self.selected,
            "nearest": self._nearest,
            "start": self._start,
            "estimates": list(self.estimates.values()),
            "objectives": dict(goals.objectives),
            "constraints": dict(goals.constraints),
            "targets": dict(goals.targets),
        }

    def shortfall(self) -> Iterator[str]:
        """Why there is no winner, if the constraints are the cause."""
        if (near := self._nearest) is None:
            return
        is_open = near._hope > 0.05 and (near.n > 1 or not self._is_beyond(near))
        how = "More evaluations may settle it." if is_open else ""
        yield (
            "No design has been shown to meet the constraints. The nearest is "
            f"{words.design(near.x)}, with {self._against_limits(near)}. {how}"
        ).rstrip()

    def gain(self) -> Iterator[str]:
        """How the answer compares with the start."""
        start, objectives = self._start, self._goals.objectives
        if start is None or not self.selected:
            return
        if any(start is each for each in self.selected):
            yield (
                "The start is the winner."
                if len(self.selected) == 1
                else "The start is among the winners."
            )
            return
        if len(objectives) == 1:
            (name,) = objectives
            text = (
                f"Against the start, the winner's {name} is {self._change(self.selected[0], name)}."
            )
        else:
            better = sum(
                all(self._gain(each, n)[1] > 0 for n in objectives) for each in self.selected
            )
            some = f"{better:,} beat" if better > 1 else "one beats" if better else "none beats"
            text = f"Of the Pareto set, {some} the start on every objective, at 95% each."
        if start._hope < 0.5 and self._is_beyond(start):
            text += f" The start misses the constraints, with {self._against_limits(start)}."
        yield text

    def _gain(self, winner: Estimate, name: str) -> tuple[float, float, float]:
        """By how much it is better than the start, and a 95% interval for that."""
        assert self._start is not None
        new, old = winner._figures(name), self._start._figures(name)
        pair = (new, old) if self._goals.objectives[name] == "max" else (old, new)
        gain, low, high = welch(*pair, 0.95)
        # Each may be as much further out as its own interval allows, beyond Student's.
        way = 1 if self._goals.objectives[name] == "max" else -1
        worse, better = _beyond_student(winner, name)[::way]
        lower, higher = _beyond_student(self._start, name)[::way]
        return gain, low - worse - higher, high + lower + (better if winner._jump(name) else 0)

    def _change(self, winner: Estimate, name: str) -> str:
        assert self._start is not None
        gain, low, high = self._gain(winner, name)
        way, low, high = ("better", low, high) if gain >= 0 else ("worse", -high, -low)
        before = self._start.means[name]
        share = f", or {abs(gain / before):.1%}" if before and abs(gain / before) < 10 else ""
        change = f"{way} by {words.figure(abs(gain))}{share}"
        if math.isinf(high):
            return f"{change}, with too few values for an interval"
        if low == high:
            return change
        interval = f"95% interval {words.figure(low)} to {words.figure(high)}"
        return f"{change} ({interval})" + (", which may be only noise" if low < 0 else "")

    def _is_beyond(self, estimate: Estimate) -> bool:
        return bool(excesses([estimate], self._goals.constraints).any())

    def _against_limits(self, estimate: Estimate) -> str:
        names = self._goals.names
        return " and ".join(
            f"{names[at]} {words.with_interval(estimate, names[at], '+/-')} (to be {limit})"
            for at, limit in self._goals.limits
        )


def _beyond_student(estimate: Estimate, name: str) -> tuple[float, float]:
    """How much further down, and further up, its 95% interval reaches."""
    if estimate.n < 2:
        return 0, 0
    (low, high), (least, most) = student(*estimate._figures(name), 0.95), estimate.interval(name)
    return max(0, low - least), max(0, most - high)
