"""The optimizer, which shares the budget between a scout and the run-off."""

import math
from collections import Counter, deque
from collections.abc import Sequence

import numpy as np

from simcrew.base.checks import whole
from simcrew.optimizers.contract.optimizer import Observation, Optimizer
from simcrew.optimizers.goal_seek.breeding import Breeding
from simcrew.optimizers.goal_seek.fitting import Fitting
from simcrew.optimizers.goal_seek.pricing import Pricing, suits_a_cloud
from simcrew.optimizers.goal_seek.scout import Scout
from simcrew.optimizers.statistics.allocation import Array
from simcrew.optimizers.statistics.beliefs import Noise
from simcrew.optimizers.statistics.design import Design
from simcrew.optimizers.statistics.feasibility import qualified
from simcrew.optimizers.statistics.prospects import Runoff, margins
from simcrew.optimizers.statistics.ranking import cautious_leaders, least_tried, observed
from simcrew.optimizers.surrogate.geometry import axes
from simcrew.optimizers.surrogate.threads import one_thread

_FITTED = 100  # The most numbers and choices that are fitted.
_FIRST = 10  # Replications that the run-off gives a newcomer at a time.
_ALONG = 0.1  # The run-off's share along the way, so that a run which is cut short has an answer.
_ALONG_FOR_EVER = 0.5  # The same, with no budget to close.
_CLOSING = 0.3  # The share that it has at the end, if only objectives are noisy.
_LAST = 0.05  # The share that then goes to the winner alone.
_ROUNDS = 8  # However many workers there are, it hears results this often within its budget.


class GoalSeek(Optimizer):
    """Searches under constraints on outputs, or for targets, in any space.

    It takes any number of objectives. `initial` designs are drawn at random first.
    """

    name = "goal-seek"

    def __init__(self, initial: int | None = None) -> None:
        self.initial = None if initial is None else whole("initial", initial, 2)

    def start(self) -> None:
        search = self.search
        self._scout: Scout
        if suits_a_cloud(search):
            self._scout = Pricing(search, self.initial)
        elif (axes(search.problem) or math.inf) <= _FITTED:
            self._scout = Fitting(search, self.name, self.initial)
        else:
            self._scout = Breeding(search, self.initial)
        self._plan: deque[Design] = deque()
        self._given = Counter[Design]()  # Planned, pending or told.
        self._owed = 0.0

    def _inherit(self, observations: Sequence[Observation]) -> None:
        for observation in observations:
            self._given[observation.design] += 1
            self._scout.welcome(observation.design)

    def ask(self, count: int) -> list[Design]:
        search, chosen = self.search, list[Design]()
        most_out = max(16, (search.budget or math.inf) / _ROUNDS)
        count = int(min(count, most_out - (search.asked - search._answered)))
        with one_thread(), np.errstate(all="ignore"):
            while len(chosen) < count and (self._plan or self._replan(len(chosen), count)):
                if not (design := self._plan.popleft()).dropped:
                    chosen.append(design)
        return chosen

    def winners(self) -> Sequence[Design]:
        """Among those that have been replicated and may win, the scout's beliefs decide."""
        designs = observed(self.search.designs)
        finalists = {each._point: each for each in qualified(designs) if each.n > 1}
        if len(self.search.problem.objectives) > 1 or not any(
            each.variance for each in finalists.values()
        ):
            return cautious_leaders(designs)
        with one_thread(), np.errstate(all="ignore"):
            if self._scout.look(designs, self._margins) is None:
                return cautious_leaders(designs)
            points, beliefs = self._scout.survey(list(finalists.values()))
            judged = np.nan_to_num(beliefs.judged(self.search._goals)[0][:, 0], nan=np.inf)
        ranked = (points[row] for row in np.argsort(judged, kind="stable"))
        return [next(finalists[point] for point in ranked if point in finalists)]

    def _replan(self, chosen: int, count: int) -> bool:
        search = self.search
        spent, designs = search.asked + chosen, observed(search.designs)
        left = max(20, spent // 2) if search.budget is None else search.budget - spent
        noise = self._scout.look(designs, self._margins) if designs else None
        if noise is None:
            return self._found(designs, idle=spent == search._answered)
        room = count - chosen
        batch = min(left, max(4, min(spent // 16, 25 + spent // 50), min(room, 64)))
        share_left = left / search.budget if search.budget else 1
        if share_left <= _LAST and self._only_losses_vary(noise):
            for design in self.winners():  # So that its own figures say something.
                self._give(design, batch)
        elif share_left <= self._closing(noise):
            self._run_off(designs, noise, min(room, batch), batch, left, final=True)
        else:
            self._owed += batch * (_ALONG if search.budget else _ALONG_FOR_EVER)
            owed, self._owed = int(self._owed), self._owed % 1
            if owed:
                horizon = min(left, max(10, spent // (6 if search.budget else 2)))
                self._run_off(designs, noise, owed, owed, horizon, final=False)
            self._explore(noise, batch - len(self._plan), spent)
        if not self._plan:
            self._explore(noise, batch, spent)
        return bool(self._plan) or self._found(designs, idle=spent == search._answered)

    def _explore(self, noise: Noise, count: int, spent: int) -> None:
        each = 1 + spent // self._scout.singly if noise.sizes.any() else 1
        for design in self._scout.proposals(math.ceil(count / each)):
            self._give(design, each)

    def _found(self, designs: list[Design], *, idle: bool) -> bool:
        """Plan a design at random. Once there is none, plan the repeats that may still tell."""
        if design := self._scout.founder():
            self._scout.welcome(design)  # A scout that has started afresh may draw an old one.
            self._give(design, 1)
        elif idle:
            noisy = any(each.n > 1 and any(each._squares) for each in designs)
            standing = (each for each in self._given if not each.dropped)
            loads = {each: self._given[each] for each in standing if noisy or each.n < 2}
            if loads:
                self._give(least_tried(loads), 1)
        return bool(self._plan)

    def _limits_vary(self, noise: Noise) -> bool:
        return any(noise.sizes[place] for place, _ in self.search._goals.limits)

    def _only_losses_vary(self, noise: Noise) -> bool:
        alone = len(self.search.problem.objectives) == 1
        return alone and bool(noise.sizes.any()) and not self._limits_vary(noise)

    def _closing(self, noise: Noise) -> float:
        return self._scout.closing if self._limits_vary(noise) else _CLOSING * noise.sizes.any()

    def _margins(self, noise: Noise) -> Array:
        """How far within each limit a design must be, for the run-off to be able to show it."""
        search, goals = self.search, self.search._goals
        reckoned = search.budget or max(100, 2 * search.asked)
        finalists = 1.5 if len(goals.objectives) == 1 else 12
        total = np.array(max(2.0, reckoned * self._scout.closing / finalists))
        sizes = noise.sizes[[place for place, _ in goals.limits]]
        return np.asarray(sizes * margins(goals, noise, total, 1 / (3 * finalists)))

    def _run_off(
        self, designs: list[Design], noise: Noise, least: int, most: int, left: int, *, final: bool
    ) -> None:
        """Plan from `least` to `most` replications, or as many as have any prospect."""
        search = self.search
        out = search.asked - search._answered
        runoff = Runoff(designs, noise, left + out, cautious=True)
        settled = [each for each, shown in zip(designs, runoff.settled, strict=True) if shown]
        points, beliefs = self._scout.survey(settled)
        shown = {each._point for each in settled}
        marks = np.array([each in shown for each in points])
        for row, wanted in runoff.ranked(beliefs, marks, final=final):
            design = search._enter(points[row])
            wanted = min(wanted, _FIRST + 4 * design.n)  # The fit may be wrong about a newcomer.
            wanted -= self._given[design] - design.failures - design.n
            if wanted > 0 and not design.dropped:
                self._give(design, min(wanted, most - len(self._plan)))
            if len(self._plan) >= least:
                break

    def _give(self, design: Design, count: int) -> None:
        if not self._given[design]:
            self._scout.welcome(design)
            if self.search.crn:  # Else every newcomer would meet the same few sample paths.
                design._skipped = self._given.total()
        self._given[design] += count
        self._plan.extend([design] * count)
