"""The stage for numbers: designs from a cloud that follows a fitted quadratic."""

import math
from collections import deque

import numpy as np

from simcrew.optimizers.cloud.cloud import WIDE, Cloud, Pace, Sample
from simcrew.optimizers.cloud.frame import Frame
from simcrew.optimizers.contract.optimizer import Observation
from simcrew.optimizers.contract.search import Search
from simcrew.optimizers.exploring.replication import Replicator
from simcrew.optimizers.portfolio.stage import Stage
from simcrew.optimizers.statistics.allocation import Array
from simcrew.optimizers.statistics.design import Design
from simcrew.optimizers.statistics.ranking import good_day

_NEAR = 0.12  # The first cloud's deviation, beside variables of other kinds.
_TRIES = 30  # Draws in a row that give nothing to evaluate, after which it is done.
_TWINS = 10  # One design in so many is repeated, to measure the noise.
_ROUNDS = 12  # However many workers there are, it hears results this often.


class Newton(Stage):
    """Variables of other kinds stay as the leader has them."""

    name, is_fitted = "newton", True

    def __init__(self, search: Search, replicator: Replicator, leaders: list[Design]) -> None:
        super().__init__(search, replicator, leaders)
        self._frame = frame = Frame(
            search, leaders[0]._point if leaders else search._random_point()
        )
        size = len(frame.grains)
        centre = frame.place(leaders[0]) if leaders else np.full(size, 0.5)
        if not leaders and search.asked:  # The middle has had its turn.
            centre = search.rng.random(size)
        self._cloud = Cloud(centre, np.full(size, _NEAR if frame.fixed else WIDE), frame.grains)
        self._known: dict[Design, Array] = {}
        for design in search.designs[-4 * self._cloud.memory :] if frame.fixed else leaders:
            self._note(design)
        self._plan: deque[Design] = deque()
        self._favourites: deque[Design] = deque(leaders[:1], maxlen=8)
        self._each = 1  # Replications of a new design.
        self._drawn = self._told = self._steps = 0
        self._unit = 0.0
        self._flaky = False

    def hear(self, observation: Observation) -> None:
        design = observation.design
        self._flaky |= bool(design.n and design.failures)
        self._told += 1
        self._note(design)

    def propose(self, room: int) -> Design | None:
        out = self._replicator.out
        if out >= max(16, self._cloud.size, (self.spent + self.left) / _ROUNDS):
            return None
        if self._told >= self._batch(out) * self._each:
            self._step()
        for _ in range(_TRIES):
            while self._plan:
                if not (design := self._plan.popleft()).dropped:
                    return design
            drawn = self._frame.design(self._cloud.draw(self.search.rng))
            if drawn and self.is_open(drawn):
                self._drawn += 1
                twin = self.noisy and self._each == 1 and self._drawn % _TWINS == 1
                self._plan.extend([drawn] * (self._each + twin))
        self.is_done = not self._plan
        return self._plan.popleft() if self._plan else None

    def favourites(self) -> list[Design]:
        if self._told and self.noisy:
            self._step()
        return list(dict.fromkeys(reversed(self._favourites)))

    def _batch(self, out: int) -> int:
        """The designs between two steps."""
        size = self._cloud.size
        if not self._steps:
            return max(4, min((self.spent + self.left) // 6, 2 * size + 6))
        usual = min(self._drawn // 20, self._cloud.memory // 8)
        return max(4 + size // 2, usual, out // (3 * self._each))

    def _step(self) -> None:
        cloud, told, self._told = self._cloud, self._told, 0
        recent = list(self._known)[-6 * cloud.memory :]
        self._known = {design: self._known[design] for design in recent}
        # One that has only failed counts as bad, unless failing is a matter of luck.
        designs = [each for each in recent if each.n or each.dropped or not self._flaky]
        if (sample := self._sample(designs)) is None:
            return
        share = told / max(self.left, 0.15 * (self.spent + self.left), 1)
        pace = Pace(max(1, told // self._each), share, self.progress, self.noisy)
        outliers = cloud.step(sample, pace)
        self._steps += 1
        self.is_done = cloud.is_spent
        wanted = math.ceil(self.spent / (1.5 * cloud.memory))
        self._each = max(1, wanted if cloud.is_noise_bound else self._each - 1)
        if favourite := self._frame.design(cloud.optimum):
            self._favourites.append(favourite)
            self._plan.extend(
                [favourite] * self.is_open(favourite) * max(self._each, 1 + self.noisy)
            )
        if self.noisy:  # A repeat shows whether an outlier is the design's doing, or luck.
            lone = (designs[row] for row in sorted(outliers, reverse=True))
            self._plan.extend([e for e in lone if e.n + e.failures + e.pending == 1][:1])

    def _sample(self, designs: list[Design]) -> Sample | None:
        """In units of the first values' spread, so that no square overflows."""
        means = np.array([math.inf if each.dropped else each.loss for each in designs])
        if (finite := means[np.isfinite(means)]).size < 3:
            return None
        self._unit = self._unit or float(np.ptp(finite / 2))
        unit = self._unit or 1
        squares = np.array([each._squares[0] for each in designs]) / unit / unit
        good_days = np.array(list(map(good_day, designs))) / unit
        places = np.array([self._known[each] for each in designs])
        counts = np.array([max(1.0, each.n) for each in designs])
        means = np.where(np.isfinite(means), np.clip(means / unit, -1e100, 1e100), math.inf)
        return Sample(places, means, counts, np.where(np.isfinite(squares), squares, 0), good_days)

    def _note(self, design: Design) -> None:
        if design in self._known or not design.n + design.failures:
            return
        if self._frame.holds(design):
            self._known[design] = self._frame.place(design)
