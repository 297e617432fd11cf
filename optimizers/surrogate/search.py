"""The surrogate search: Thompson sampling, in a box that follows where the optimum may be."""

import itertools
import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from simcrew.base.checks import whole
from simcrew.base.errors import InputError
from simcrew.optimizers.allocation import Array
from simcrew.optimizers.exploring import NoiseFinder
from simcrew.optimizers.ranking import cautious_leaders, observed
from simcrew.optimizers.search import Design
from simcrew.optimizers.surrogate.geometry import MOST_AXES, Box, axes, geometry
from simcrew.optimizers.surrogate.process import Process, Shape
from simcrew.optimizers.surrogate.threads import one_thread

_FITTED = 300  # The most designs in a fit, whose cost is cubic. Beyond that, they are replicated.
_CANDIDATES = 200
_DRAWS = 64
_MARGIN = 1.6  # Designs this far out from the box's centre, in its own units, still inform the fit.
_SHRINK, _GROW = 0.85, 1.3  # The most that a side of the box changes in one step.
_CLOSING = 0.03  # The share of the budget that replicates the answer, and decides nothing.
_ROUNDS = 4  # However many workers there are, it hears results this often within its budget.
_RETRIES = 8  # Failed designs that are tried again, to learn whether failing is a matter of luck.


class Surrogate(NoiseFinder):
    """Fits a smooth model to noisy results, and samples where its optimum may be.

    It suits one objective over up to a few dozen Int, Float or Choice variables, or over a long
    list of designs that are made of numbers. `initial` designs are drawn at random first.
    `noisy` is as for `ga`.
    """

    name = "surrogate"

    def __init__(self, initial: int | None = None, noisy: bool | None = None) -> None:
        super().__init__(noisy)
        self.initial = None if initial is None else whole("initial", initial, 2)

    def start(self) -> None:
        super().start()
        search, problem = self.search, self.search.problem
        if (size := axes(problem)) is None:
            raise InputError("surrogate cannot search a Permutation; use 'ga'")
        if size > MOST_AXES:
            raise InputError(
                f"surrogate takes {MOST_AXES} numbers and choices in all, not {size:,}; use 'ga'"
            )
        self._geometry = geometry(problem)
        usual = min(10 + 10 * size, max(5, (search.budget or 1000) // 6))
        self._founders = self.initial or usual
        self._champions: list[Design] = []
        self._chosen: tuple[Design, int] | None = None  # The answer, and for which budget.
        self._retried: set[Design] = set()
        self._flaky = False  # Whether some design has both failed and succeeded.
        self._plan: deque[Design] = deque()
        self._begin()

    def _begin(self) -> None:
        """From the whole space, with nothing known."""
        size = len(self._geometry.least_reach)
        self._box = Box(np.full(size, 0.5), np.maximum(0.5, self._geometry.least_reach))
        self._tried: dict[Design, None] = {}
        self._places: Array = np.zeros((0, size))
        self._fit: tuple[Process, list[Design]] | None = None
        self._shape = Shape()
        self._drawn = self._told = self._fitted_at = 0

    @property
    def _noisy(self) -> bool:
        return self._standings.noisy is not False

    def _hear_high(self, design: Design, first: bool) -> None:
        self._told += 1
        self._flaky |= bool(design.n and design.failures)

    def ask(self, count: int) -> list[Design]:
        search, chosen = self.search, list[Design]()
        with one_thread():
            while len(chosen) < count:
                design = self._next(search.asked + len(chosen), count - len(chosen))
                if design is None:
                    break
                (self._standings.again if self._standings.has(design) else self._standings.enter)(
                    design
                )
                self._tried[design] = None
                chosen.append(design)
        return chosen

    def winners(self) -> Sequence[Design]:
        """Under noise the fit decides, and prefers a design that has been replicated."""
        if self._chosen and self._chosen[1] == self.search.budget and not self._chosen[0].dropped:
            return [self._chosen[0]]
        with one_thread():
            self._refit()
        if not self._noisy or self._fit is None:
            return cautious_leaders(observed(self.search.designs))
        ranked = observed(self._ranked())
        best = observed(ranked[: 5 + len(ranked) // 20], 2)[:1]
        return cautious_leaders(observed([*self._champions, *best] or self.search.designs))

    def _next(self, spent: int, room: int) -> Design | None:
        """None if there is nothing to do but wait, or nothing left to try."""
        budget, out = self.search.budget, spent - self.search._answered
        if budget is not None:
            reserve = min(budget // 3, max(5, round(_CLOSING * budget)))
            if self._noisy and spent >= budget - reserve and (out or self._standings.ranking):
                return self._answer(budget, out)
            if out >= max(4 * _ROUNDS, budget / _ROUNDS):
                return None
        while self._plan or self._replan(room, out):
            design = self._plan.popleft()
            if not design.dropped:
                return design
        return None

    def _answer(self, budget: int, out: int) -> Design | None:
        """The winner, which is fixed once every other result is in."""
        if self._chosen is None or self._chosen[1] != budget or self._chosen[0].dropped:
            if out:
                return None
            self._refit()
            ranked = observed(self._ranked() if self._fit else self._standings.ranking.top(1))
            best = cautious_leaders(
                observed([*self._champions, *ranked[:1]] or self.search.designs)
            )
            self._chosen = best[0], budget
        return self._chosen[0]

    def _replan(self, room: int, out: int) -> bool:
        batch = max(4, min(self._told // 16, 25 + self._told // 50))
        if self._drawn >= self._founders and self._told >= self._fitted_at + batch // 2:
            self._refit()
        if self._fit is None:
            self._drawn += 1
            design = self.search.random_design()
            self._plan.append(design)
            return not design.dropped or self._drawn < 100 * self._founders
        ranked = self._ranked()
        leader = ranked[0]
        if leader.n + leader.pending == 1 and (self._noisy or not self._standings.declared):
            self._plan.append(leader)  # It shows whether there is noise, and may end the winner.
        failed = (each for each in ranked if each.failures == 1 and not each.n + each.pending)
        if not self._flaky and len(self._retried) < _RETRIES:
            for design in itertools.islice(
                (each for each in failed if each not in self._retried), 1
            ):
                self._retried.add(design)
                self._plan.append(design)
        self._plan.extend(self._sample(leader, max(batch, min(room, _DRAWS))))
        return bool(self._plan) or (not out and self._start_afresh(leader))

    def _refit(self) -> None:
        tried = list(self._tried)
        if fresh := [design._point for design in tried[len(self._places) :]]:
            self._places = np.vstack([self._places, self._geometry.places(fresh)])
        heard = np.flatnonzero(
            [each.n or (each.dropped if self._flaky else each.failures) for each in tried]
        )
        if not any(tried[row].n and not tried[row].dropped for row in heard):
            return
        remoteness = self._box.remoteness(self._places[heard]).round(9)
        wanted = max(int((remoteness <= _MARGIN).sum()), 20 + 3 * len(self._box.reach))
        rows = heard[np.argsort(remoteness, kind="stable")[:wanted]]
        if len(rows) > _FITTED:  # The newest, or it would never learn from its own bad guesses.
            older, newest = np.split(np.sort(rows), [len(rows) - _FITTED // 2])
            weights = np.array([tried[row].n for row in older])
            rows = np.append(older[np.argsort(weights, kind="stable")[-_FITTED // 2 :]], newest)
        designs = [tried[row] for row in rows]
        losses = np.array([math.inf if each.dropped else each.loss for each in designs])
        if not np.isfinite(losses).any():
            self._box = Box(self._box.centre, np.maximum(1.0, self._box.reach))
            return
        counts = np.array([max(1.0, each.n) for each in designs])
        places = np.clip(self._box.scaled(self._places[rows]), -3, 3)
        process = Process(places, _tamed(losses), counts, self._shape, 1 if self._fit else 4)
        self._fit, self._shape = (process, designs), process.shape
        self._fitted_at, self._frame, self._moved = self._told, self._box, False

    def _ranked(self) -> list[Design]:
        assert self._fit is not None
        process, designs = self._fit
        means = process.fitted().round(9) if self._noisy else [each.loss for each in designs]
        order = np.lexsort(np.array([means, [not each.n or each.dropped for each in designs]]))
        return [designs[row] for row in order]

    def _sample(self, leader: Design, count: int) -> list[Design]:
        """For each of `count` draws from the fit, the candidate that is best in it."""
        assert self._fit is not None
        (process, fitted), search = self._fit, self.search
        moves = self._geometry.candidates(leader._point, self._box, _CANDIDATES, search.rng)
        known = [each._point for each in self._ranked()[: _CANDIDATES // 8] if each.n]
        if full := self._noisy and len(fitted) == _FITTED:
            known = [each._point for each in self._ranked()[:_CANDIDATES] if each.n]
        points = list(dict.fromkeys([*known, *moves[: _CANDIDATES // 4 if full else None]]))
        places = self._geometry.places(points)
        scaled = np.clip(self._frame.scaled(places), -3, 3)
        draws = process.draws(scaled, max(count, _DRAWS), search.rng)
        picks: list[Design] = []
        optima = []
        for order in np.argsort(draws.round(9), axis=0, kind="stable").T.tolist():
            options = ((row, search._at(points[row])) for row in order)
            usable = ((row, each) for row, each in options if each and not each.dropped)
            for place, (row, design) in enumerate(usable):
                optima += [row] * (not place)
                if len(picks) == count:
                    break
                if self._noisy or (design not in picks and self._is_open(design)):
                    picks.append(design)
                    break
        if optima and not self._moved:
            self._follow(places[optima], self._geometry.places([leader._point])[0])
        return picks

    def _is_open(self, design: Design) -> bool:
        """Without noise: whether its value is yet to be had."""
        return design not in self._tried or (self._flaky and not design.n + design.pending)

    def _follow(self, optima: Array, leader: Array) -> None:
        """Centre the box on the leader, and size it to hold the draws' optima."""
        spread = np.quantile(np.abs(optima - leader), 0.9, axis=0)
        reach = np.clip(2 * spread, _SHRINK * self._box.reach, _GROW * self._box.reach)
        least = self._geometry.least_reach
        self._box = Box(leader, np.clip(reach, least, np.maximum(least, 0.5)))
        self._moved = True

    def _start_afresh(self, leader: Design) -> bool:
        """Without noise, the box has nothing new in it. Look for another valley, if any is left."""
        search = self.search
        fresh = (search.random_design() for _ in range(200))
        if (design := next((each for each in fresh if not each.n + each.failures), None)) is None:
            return False
        self._champions.append(leader)
        self._begin()
        self._plan.append(design)
        return True


def _tamed(losses: Array) -> Array:
    """Standardised, with the worst quarter drawn in, so that a cliff cannot hide the valley.

    A design that has only failed counts as the worst.
    """
    finite = losses[np.isfinite(losses)]
    losses = np.minimum(losses, finite.max()) / 4  # So that no difference overflows.
    low, high = np.quantile(losses, [0.25, 0.75])
    with np.errstate(over="ignore"):
        excess = np.clip((losses - high) / ((high - low) or np.ptp(losses) or 1), -1e6, 1e6)
    tamed = np.where(excess > 0, np.log1p(np.maximum(excess, 0)), excess)
    return np.asarray(tamed / (tamed.std() or 1))
