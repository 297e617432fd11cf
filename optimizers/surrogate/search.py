"""The surrogate search: Thompson sampling, in a box that follows where the optimum may be."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from simcrew.base.checks import whole
from simcrew.base.errors import InputError
from simcrew.optimizers.allocation import Array
from simcrew.optimizers.protocol import Observation, Optimizer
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


class Surrogate(Optimizer):
    """Fits a smooth model to noisy results, and samples where its optimum may be.

    It suits one objective over up to a few dozen Int, Float or Choice variables, or over a long
    list of designs that are made of numbers. `initial` designs are drawn at random first.
    """

    name = "surrogate"

    def __init__(self, initial: int | None = None) -> None:
        self.initial = None if initial is None else whole("initial", initial, 2)

    def start(self) -> None:
        search, problem = self.search, self.search.problem
        if len(problem.objectives) > 1:
            raise InputError(f"surrogate needs one objective, not {len(problem.objectives)}")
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
        self._noisy = False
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
        self._drawn = self._told = self._fitted_at = self._idle = 0

    def tell(self, observation: Observation) -> None:
        self._told += 1
        self._noisy |= observation.design.n > 1 and observation.design.variance != 0

    def ask(self, count: int) -> list[Design]:
        chosen: list[Design] = []
        with one_thread():
            while len(chosen) < count and (self._plan or self._replan(len(chosen), count)):
                design = self._plan.popleft()
                if not design.dropped:
                    chosen.append(design)
                    self._tried[design] = None
        return chosen

    def winners(self) -> Sequence[Design]:
        """Under noise the fit decides, among designs that have been replicated."""
        if not self._noisy or self._fit is None:
            return cautious_leaders(observed(self.search.designs, 2 if self._noisy else 1))
        ranked = observed(self._ranked(), 2)
        return cautious_leaders(observed([*self._champions, *ranked[:1]] or self.search.designs, 2))

    def _replan(self, chosen: int, count: int) -> bool:
        """False if there is nothing to do but wait, or nothing left to try."""
        search = self.search
        batch = max(4, min(self._told // 16, 25 + self._told // 50))
        if self._drawn >= self._founders and self._told >= self._fitted_at + batch // 2:
            self._refit()
        if self._fit is None:
            self._drawn += 1
            design = search.random_design()
            self._plan.append(design)
            return not design.dropped or self._drawn < 100 * self._founders
        leader, budget = self._ranked()[0], search.budget or math.inf
        left = budget - search.asked - chosen
        if self._noisy and left <= max(2, _CLOSING * budget) and not leader.dropped:
            self._plan.append(leader)
            return True
        if leader.n + leader.pending == 1 and leader not in self._plan:
            self._plan.append(leader)  # It shows whether there is noise, and may end the winner.
        self._plan.extend(self._sample(leader, max(batch, min(count - chosen, _DRAWS))))
        return bool(self._plan) or self._start_afresh(leader, chosen)

    def _refit(self) -> None:
        tried = list(self._tried)
        if fresh := [design._point for design in tried[len(self._places) :]]:
            self._places = np.vstack([self._places, self._geometry.places(fresh)])
        heard = np.flatnonzero([design.n or design.failures for design in tried])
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
                if self._noisy or not (design in self._tried or design in picks):
                    picks.append(design)
                    break
        if optima and not self._moved:
            self._follow(places[optima], self._geometry.places([leader._point])[0])
        return picks

    def _follow(self, optima: Array, leader: Array) -> None:
        """Centre the box on the leader, and size it to hold the draws' optima."""
        spread = np.quantile(np.abs(optima - leader), 0.9, axis=0)
        reach = np.clip(2 * spread, _SHRINK * self._box.reach, _GROW * self._box.reach)
        least = self._geometry.least_reach
        self._box = Box(leader, np.clip(reach, least, np.maximum(least, 0.5)))
        self._moved = True

    def _start_afresh(self, leader: Design, chosen: int) -> bool:
        """Without noise, the box has nothing new in it. Look for another valley, if any is left."""
        search = self.search
        if chosen or search.asked > search._answered:
            return False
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
    losses = np.minimum(losses, finite.max()) / (np.abs(finite).max() or 1)
    low, high = np.quantile(losses, [0.25, 0.75])
    excess = (losses - high) / ((high - low) or np.ptp(losses) or 1)
    tamed = np.where(excess > 0, np.log1p(np.maximum(excess, 0)), excess)
    return np.asarray(tamed / (tamed.std() or 1))
