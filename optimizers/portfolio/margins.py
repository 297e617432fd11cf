"""The stage for a front over whole numbers: marginal analysis, with most margins foreseen."""

from collections import deque

import numpy as np

from simcrew.optimizers.compass.compass import has_steps
from simcrew.optimizers.compass.promising import loneliness
from simcrew.optimizers.contract.optimizer import Observation
from simcrew.optimizers.contract.search import Search
from simcrew.optimizers.exploring.replication import Replicator
from simcrew.optimizers.portfolio.stage import Stage
from simcrew.optimizers.problem.scales import Scales
from simcrew.optimizers.statistics.allocation import Array
from simcrew.optimizers.statistics.design import Design
from simcrew.optimizers.statistics.ranking import efficient, observed, plain_losses
from simcrew.optimizers.statistics.regression import Regression

_MOST_VARIABLES, _MOST_STEPS = 100, 100
_MEMORY = 3000  # Beside the front, so many of the newest designs are kept.
_NEAREST = 150  # The designs in a fit.
_REACH = 10  # The steps over which a margin changes by about its own size.
_STRETCH = 0.1  # Of the front's extent, over which its slope is taken.
_PARENTS, _SWAPS = 4, 30
_TRIES = 20  # Places on the front in a row with nothing new near them, after which it is done.


def has_margins(search: Search) -> bool:
    """Whether every variable takes so few steps that one step is a fair move."""
    variables = (search.problem.space or {}).values()
    return 0 < len(variables) <= _MOST_VARIABLES and all(
        has_steps(each) and not getattr(each, "log", False) and (each._count() or 0) <= _MOST_STEPS
        for each in variables
    )


class Margins(Stage):
    """At a place on the front, it weighs the objectives by the front's own slope there.

    So the steep end, where much of one buys little of another, is searched as finely as the rest.
    A fit of the designs nearby says which steps up, down, or from one variable to another to try.
    """

    name = "margins"

    def __init__(self, search: Search, replicator: Replicator, leaders: list[Design]) -> None:
        super().__init__(search, replicator, leaders)
        variables = list((search.problem.space or {}).values())
        self._scales = Scales(variables)
        self._lows = np.array(
            [getattr(each, "low", 0) for each in self._scales.plain], dtype=object
        )
        self._counts = np.array([each._count() for each in variables])
        self._steps: dict[Design, Array] = {}  # How many each variable is above its least.
        self._plan: deque[Design] = deque()
        for design in observed(search.designs):
            self._note(design)

    def hear(self, observation: Observation) -> None:
        self._note(observation.design)

    def propose(self, room: int) -> Design | None:
        for _ in range(_TRIES):
            while self._plan:
                if not self._replicator.has(design := self._plan.popleft()):
                    return design
            if not (designs := observed(self._steps)):
                self._plan.append(self.search.random_design())
                continue
            self._replan(designs, min(8, max(3, room // 4)))
        self.is_done = not self._replicator.out
        return None

    def favourites(self) -> list[Design]:
        designs = observed(self._steps)
        return [designs[row] for row in efficient(plain_losses(designs))] if designs else []

    def _note(self, design: Design) -> None:
        self._steps[design] = (self._scales.marks(design._point) - self._lows).astype(float)
        if len(self._steps) > 1.2 * _MEMORY + len(self._leaders):
            self._leaders = self.favourites()
            kept = [*self._leaders, *list(self._steps)[-_MEMORY:]]
            self._steps = {each: self._steps[each] for each in kept}

    def _replan(self, designs: list[Design], count: int) -> None:
        steps = np.array([self._steps[each] for each in designs])
        scores, centre = self._scores(plain_losses(designs) / 2)
        rows = np.argsort(np.abs(steps - steps[centre]).sum(axis=1), kind="stable")[:_NEAREST]
        parents = [centre, *rows[np.argsort(scores[rows], kind="stable")[:_PARENTS]]]
        moved = self._neighbours(steps[parents])
        hopes = _hopes(steps[rows] - steps[centre], scores[rows], moved - steps[centre])
        for row in np.argsort(hopes.round(9), kind="stable"):
            marks = (moved[row].astype(int).astype(object) + self._lows).tolist()
            design = self.search._at(self._scales.point(marks, designs[centre]._point))
            if design and not self._replicator.has(design) and design not in self._plan:
                self._plan.append(design)
                if len(self._plan) == count:
                    break

    def _scores(self, losses: Array) -> tuple[Array, int]:
        """Each design's weighted loss beyond that of a place on the front, and that place's row."""
        rng, front = self.search.rng, efficient(losses)
        losses = (losses - losses[front].min(axis=0)) / _extent(losses[front], losses)
        centre = rng.choice(front, p=loneliness(losses[front]))
        distances = np.abs(losses[front] - losses[centre]).max(axis=1)
        near = distances <= max(_STRETCH, np.sort(distances)[: 2 * losses.shape[1] + 1][-1])
        scores = (losses / _extent(losses[front[near]], losses)).sum(axis=1)
        if rng.random() < 0.8:  # Or else it stays, even in a hollow of the front.
            centre = front[near][scores[front[near]].argmin()]
        scores = np.clip(scores - scores[centre], -1e9, 1e9)
        return np.minimum(scores, 1 + np.log(np.maximum(scores, 1))), int(centre)

    def _neighbours(self, parents: Array) -> Array:
        ones = np.eye(parents.shape[1])
        ups, downs = self.search.rng.integers(len(ones), size=(2, len(parents), _SWAPS))
        moves = parents[:, None] + ones, parents[:, None] - ones
        moved = np.hstack([*moves, parents[:, None] + ones[ups] - ones[downs]])
        moved = moved.reshape(-1, len(ones))
        return moved[((moved >= 0) & (moved < self._counts)).all(axis=1)]


def _extent(losses: Array, others: Array) -> Array:
    own, wider = np.ptp(losses, axis=0), np.ptp(others, axis=0)
    return np.where(own > 0, own, np.where(wider > 0, wider, 1))


def _hopes(known: Array, scores: Array, untried: Array) -> Array:
    """A standard deviation below the score that is foreseen for each."""
    from scipy.spatial.distance import cdist

    def kernel(rows: Array) -> Array:
        return np.asarray(np.exp(-cdist(rows, known, "cityblock") / _REACH) + 0.03 * rows @ known.T)

    flat = np.ones(len(known))
    fit = Regression([kernel(known)], scores, 0 * flat, flat, np.array([1, 1e-4]), spread=0.1)
    links = kernel(untried) + 1
    doubts = 2 + 0.03 * (untried**2).sum(axis=1) - ((links @ fit.inverse) * links).sum(axis=1)
    size = max(1e-9, fit.duals @ scores / len(scores))
    return np.asarray(links @ fit.duals - np.sqrt(size * np.maximum(doubts, 0)))
