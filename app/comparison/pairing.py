"""The optimizer behind `compare`: it replicates designs side by side, until they are measured."""

import itertools
import logging
import math
from collections.abc import Callable, Iterator, Mapping, Sequence

from simcrew.base import checks
from simcrew.base.errors import InputError
from simcrew.comparison.margins import FEW, Margin
from simcrew.comparison.pairs import Pairs, Precision
from simcrew.optimizers.contract.optimizer import Observation, Optimizer
from simcrew.optimizers.problem.domains import Point
from simcrew.optimizers.statistics.design import Design
from simcrew.results import words

FIRST_STAGE = 30
PATIENCE = 10_000  # Pairs to wait, with no budget, for a count to differ otherwise than it has.

_ALL_TIED = 100  # Pairs that show a difference which comes once in 20, 99 times in 100.
_SELDOM = 1_000  # Replications to wait for an output that is seldom there, or seldom departs.
_AMPLE = 10  # A reach so many times within the precision can afford to be rough.
_NAMED_BY = 10  # Evaluations, one of which must give each output that `precision` names.
_LONG = 1_000_000


class Pairing(Optimizer):
    """It works in stages, each planned from all before it, so a seed gives one answer anywhere.

    A design rests once its own intervals are narrow enough. The first goes as far as any.
    """

    name = "compare"
    adaptive = False

    def __init__(self, designs: Sequence[Point], precision: object, level: object) -> None:
        self.designs = list(designs)
        self.precision = checked_precision(precision)
        self.level = checks.probability("level", level)
        self.finishes = precision is not None

    def start(self) -> None:
        count, budget = len(self.designs), self.search.budget
        if budget is not None and budget < 2 * count:
            raise InputError(
                f"budget={budget:,} is too small for an interval: two replications of "
                f"{count:,} designs take {2 * count:,} evaluations"
            )
        self._designs = [self.search._enter(point) for point in self.designs]
        self._places = {design: place for place, design in enumerate(self._designs)}
        self._pairs = Pairs(count, self.level)
        self._given, self._out = [0] * count, 0
        self._turns = self._rounds(lambda place: FIRST_STAGE if self.finishes else math.inf)
        self._has_warned = False

    def tell(self, observation: Observation) -> None:
        self._out -= 1
        place = self._places[observation.design]
        self._pairs.add(place, observation.replication, observation.outputs)

    def ask(self, count: int) -> list[Design]:
        self._check_names()
        asked = list(itertools.islice(self._turns, count))
        if not asked and not self._out:
            self._turns = self._rounds(self._target)
            asked = list(itertools.islice(self._turns, count))
        self._out += len(asked)
        return asked

    def _check_names(self) -> None:
        pairs = self._pairs
        if isinstance(self.precision, dict) and pairs.successes >= _NAMED_BY:
            for name in self.precision:
                if name not in pairs.outputs:
                    raise InputError(
                        f"precision has an {checks.unknown('output', name, pairs.outputs)}: none "
                        f"of the first {pairs.successes:,} evaluations gave a number for it"
                    )

    def _rounds(self, target: Callable[[int], float]) -> Iterator[Design]:
        """Replication by replication, so that a run which is cut short has whole pairs."""
        designs, given = self._designs, self._given
        targets = {place: target(place) for place in range(1, len(designs))}
        for replication in itertools.count(min(given)):
            going = [at for at in targets if targets[at] > given[at] and not designs[at].dropped]
            if not going or designs[0].dropped:
                return
            for place in (0, *going):
                if given[place] == replication:
                    given[place] += 1
                    yield designs[place]

    def _target(self, place: int) -> int:
        """The replications that it should have after the next stage: at most twice as many."""
        if self._designs[place].dropped:
            return 0
        rounds, wanted = self._given[place], self._pairs.wanted(self.precision)
        needs = {name: self._need(place, name, precision) for name, precision in wanted.items()}
        for name, need in needs.items():
            if need > _LONG and self.search.budget is None and not self._has_warned:
                self._warn(name, need)
        return min(2 * rounds, max(needs.values(), default=0))

    def _need(self, place: int, output: str, precision: float) -> int:
        """The replications that this one interval calls for, in all."""
        margin, rounds = self._pairs.margin(place, output), self._given[place]
        if not margin.n:
            return _ALL_TIED
        if margin.n < FIRST_STAGE:
            return min(_SELDOM, math.ceil(FIRST_STAGE * rounds / margin.n))
        pairs = max(margin.pairs_for(precision, self._pairs.risk), self._wait(margin, precision))
        if not margin.departures and self.search.budget is None:
            pairs = min(pairs, PATIENCE)
        return -(-pairs * rounds // margin.n)

    def _wait(self, margin: Margin, precision: float) -> int:
        """The pairs needed to believe a narrow interval, where most differences are alike."""
        if not margin.departures:
            return 0 if margin.fixed and not self._pairs.is_noisy else _ALL_TIED
        if not margin.is_rough or _AMPLE * margin.reach(self._pairs.risk) <= precision:
            return 0
        return min(_SELDOM, math.ceil(FEW * margin.n / margin.departures))

    def _warn(self, output: str, need: int) -> None:
        self._has_warned = True
        logging.getLogger("simcrew").warning(
            "That precision will take about %s replications for %s. Unless you can wait, loosen "
            "it, give each output its own, or give a budget.",
            words.figure(float(f"{need:.2g}")),
            words.safe(output),
        )


def checked_precision(given: object) -> Precision:
    if given is None:
        return None
    if not isinstance(given, Mapping):
        return _half_width("precision", given)
    if not given or not all(isinstance(name, str) for name in given):
        raise InputError(
            f"precision must be a number, or a dict by output like {{'wait': 0.5}}, not "
            f"{checks.brief(given)}"
        )
    return {name: _half_width(f"precision[{name!r}]", value) for name, value in given.items()}


def _half_width(name: str, value: object) -> float:
    if (number := checks.finite(name, value)) <= 0:
        raise InputError(f"{name} is an interval's half-width, so more than 0, not {number:g}")
    return number
