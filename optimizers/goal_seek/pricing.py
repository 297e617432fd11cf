"""The scout for many numbers: a cloud follows the loss, plus a price on each limited output."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import cast

import numpy as np

from simcrew.optimizers.cloud.cloud import WIDE, Cloud, Pace, Sample
from simcrew.optimizers.cloud.frame import Frame, has_others, is_hemmed_in, numbers
from simcrew.optimizers.contract.search import Search
from simcrew.optimizers.goal_seek.prices import Prices
from simcrew.optimizers.goal_seek.scout import Scout, Survey
from simcrew.optimizers.statistics.allocation import Array
from simcrew.optimizers.statistics.beliefs import Beliefs, Noise, noise_of
from simcrew.optimizers.statistics.design import Design
from simcrew.optimizers.statistics.measured import Measured
from simcrew.optimizers.statistics.ranking import observed

_FEW, _MOST = 12, 300  # Numbers.
_COARSE = 30  # Values of a variable. With so few, a box that is fitted does better.
_AFFORDED = 25  # The least budget for each number.
_FINALISTS = 40
_BLENDED = 8  # So many of the newest favourites may be blended.
_TWINS = 10  # One design in so many is repeated, to measure the noise.


def suits_a_cloud(search: Search) -> bool:
    goals, scales = search._goals, numbers(search).values()
    fine = sum((each.variable._count() or math.inf) > _COARSE for each in scales)
    return (
        bool(goals.limits and not goals.aims and len(goals.objectives) == 1)
        and fine > _FEW
        and len(scales) <= min(_MOST, (search.budget or math.inf) / _AFFORDED)
        and not has_others(search)
        and not is_hemmed_in(search)
    )


class Pricing(Scout):
    """Each step's favourite is evaluated. That corrects the prices, and makes it a finalist."""

    closing, singly = 0.25, 10_000

    def __init__(self, search: Search, initial: int | None) -> None:
        self._search, self._goals = search, search._goals
        self._limited = [place for place, _ in self._goals.limits]
        self._frame = frame = Frame(search, search._random_point())
        size = len(frame.grains)
        centre = frame.place(search.start[0]) if search.start else np.full(size, 0.5)
        self._cloud = Cloud(centre, np.full(size, WIDE), frame.grains)
        self._founders = initial or min(2 * size + 6, (search.budget or 10_000) // 6)
        self._places: dict[Design, Array] = {}
        self._favourites: deque[Design] = deque(maxlen=_FINALISTS)
        self._blends: deque[Design] = deque(maxlen=_FINALISTS // 2)
        self._wanted: list[Design] = []
        self._prices: Prices | None = None
        self._heeded: Design | None = None
        self._unit, self._drawn, self._stepped = 0.0, 0, 0

    def welcome(self, design: Design) -> None:
        self._places.setdefault(design, self._frame.place(design))

    def founder(self) -> Design | None:
        drawn = (self._frame.design(self._cloud.draw(self._search.rng)) for _ in range(30))
        return next((each for each in drawn if each and each not in self._places), None)

    def look(self, designs: Sequence[Design], margins: Callable[[Noise], Array]) -> Noise | None:
        if len(designs) < self._founders:
            return None
        cloud, fresh = self._cloud, len(designs) - self._stepped
        self._recent = observed(dict.fromkeys([*designs[-cloud.memory :], *self._favourites]))
        self._noise = noise_of(self._recent)
        if fresh >= max(4 + cloud.size // 2, min(len(designs) // 20, cloud.memory // 8)):
            self._stepped = len(designs)
            self._step(fresh, np.nan_to_num(margins(self._noise), posinf=0))
        return self._noise

    def proposals(self, count: int) -> list[Design]:
        picks, self._wanted = self._wanted[:count], self._wanted[count:]
        for _ in range(count - len(picks)):
            if design := self.founder():
                self._drawn += 1
                picks += [design] * (1 + (self._noisy and self._drawn % _TWINS == 1))
        return picks

    def survey(self, settled: Sequence[Design]) -> Survey:
        """Under noise, a design that was merely drawn would lead only by luck."""
        favourites = observed([*self._favourites, *self._blends])
        others = () if len(favourites) > 3 and self._noisy else self._recent
        designs = list(dict.fromkeys([*favourites, *settled, *others]))
        return Survey([each._point for each in designs], Beliefs.of(designs, self._noise))

    @property
    def _noisy(self) -> bool:
        return bool(self._noise.sizes.any())

    def _step(self, fresh: int, margins: Array) -> None:
        search, cloud = self._search, self._cloud
        self._places = dict(list(self._places.items())[-6 * cloud.memory :])
        designs = [cast(Measured, each) for each in self._places if each.n or each.dropped]
        if len(observed(designs)) < 3:
            return
        end = (1 - self.closing) * search.budget if search.budget else 2 * search.asked
        share = fresh / max(end - search.asked, 0.15 * end)
        pace = Pace(fresh, share, min(1, search.asked / end), self._noisy)
        cloud.step(self._sample(designs, fresh, margins), pace)
        for kept, design in (
            (self._blends, self._blend(margins)),
            (self._favourites, self._frame.design(cloud.optimum)),
        ):
            if design and not design.dropped:
                kept.append(design)
                repeated = self._noisy or len(self._favourites) < 3
                count = max(2, fresh // 8) if repeated else design not in self._places
                self._wanted += [design] * count

    def _blend(self, margins: Array) -> Design | None:
        """Where the line between a favourite within the limits and one beyond them crosses.

        If loss and limit are both linear, the least change of price throws a favourite across.
        """
        designs = observed(self._favourites)[: -_BLENDED - 1 : -1]
        if not designs:
            return None
        beliefs = Beliefs.of(designs, self._noise)
        excesses = self._goals.excesses(beliefs.seen) + margins
        doubts = 2 * beliefs.errors[:, self._limited]
        within, beyond = (excesses <= 0).all(axis=1), (excesses > doubts).any(axis=1)
        if not (within.any() and beyond.any()):
            return None
        low, high = excesses[within.argmax()], excesses[beyond.argmax()]
        share = (low / (low - high))[high > 0].min()
        first, second = (self._frame.place(designs[e.argmax()]) for e in (within, beyond))
        return self._frame.design(first + round(share, 3) * (second - first))

    def _sample(self, designs: list[Measured], fresh: int, margins: Array) -> Sample:
        """In units of the first losses' spread, so that no square overflows."""
        known = np.array([not each.dropped for each in designs])
        losses = np.array([each.loss for each in designs])
        self._unit = unit = self._unit or float(np.ptp(losses[known] / 2)) or 1
        moments = np.array([each.moments for each in designs])
        excesses = self._goals.excesses(moments[:, :, 0]) + margins
        last = np.flatnonzero(known)[-max(fresh, 2 * self._cloud.size) :]
        prices = self._reprice(losses[last] / unit, excesses[last], margins)
        squares = np.array([each._squares[0] for each in designs]) / unit / unit
        squares = np.nan_to_num(squares + moments[:, self._limited, 1] @ prices**2, posinf=0)
        merits = np.where(known, np.clip(losses / unit + excesses @ prices, -1e100, 1e100), np.inf)
        places = np.array([self._places[each] for each in designs])
        counts = np.array([max(1.0, each.n) for each in designs])
        return Sample(places, merits, counts, squares, merits - np.sqrt(squares / counts))

    def _reprice(self, losses: Array, excesses: Array, margins: Array) -> Array:
        newest = observed(self._favourites)[-1:]
        if self._prices is None:
            self._prices = Prices(losses, excesses)
        elif newest and newest[0] is not self._heeded:
            self._heeded, beliefs = newest[0], Beliefs.of(newest, self._noise)
            excess = self._goals.excesses(beliefs.seen[0]) + margins
            errors = beliefs.errors[0, self._limited]
            self._prices.correct(excess, errors, excesses, self._cloud.temperature)
        return self._prices.values
