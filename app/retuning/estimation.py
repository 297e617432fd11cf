"""The timing that a regime suggests for architectures other than the one that was measured."""

import itertools
import statistics
from collections.abc import Iterable

from simcrew.actors.timing.durations import Observed
from simcrew.actors.timing.timing import PerWorker, Timing
from simcrew.prediction.tuning import STALL
from simcrew.retuning.drift import Regime
from simcrew.retuning.spells import Signs, evaluation_times, thinned


class StepCost:
    """How an optimizer's step grows with the sample size, learnt from each change of that size.

    Until there is one, it is taken not to grow, so that a larger sample gets its chance.
    """

    def __init__(self) -> None:
        self._even = float("inf")  # The size at which half of a step's time is for its tasks.
        self._before: Signs | None = None

    def leave(self, signs: Signs) -> None:
        """This was the last of an architecture."""
        self._before = signs

    def learn(self, now: Signs) -> None:
        """From the first of the next."""
        then, self._before = self._before, None
        if then is None or 2 / 3 < now.size / then.size < 3 / 2:
            return
        slope = (now.step - then.step) / (now.size - then.size)
        self._even = max(0.0, now.step / slope - now.size) if slope > 0 else float("inf")

    def ratio(self, size: float, measured: float) -> float:
        """The time at one size, over that at another."""
        return 1 + (size - measured) / (self._even + measured)


def estimate(
    regime: Regime, signs: Signs, cost: StepCost, handling: float, gap: float, *, real: bool
) -> Timing:
    """`gap` is a worker's time between two tasks.

    There is a margin for slower messages, for a longer evaluation than any seen, and for a `real`
    machine's stalls.
    """
    stall = STALL * real
    steps = _with_mean(signs.step, (each.steps for each in regime.current))
    delays = _with_mean(signs.message, (each.delays for each in regime.current))
    if real:  # A stall delays all messages at once, where an emulation would scatter its delays.
        low, _, high = statistics.quantiles([*delays, *delays], n=4)
        delays = [min(each, high + 1.5 * (high - low)) for each in delays]

    def sampling(m: int) -> Observed:
        ratio = cost.ratio(m, signs.size)
        return Observed(each * ratio + stall for each in steps)

    usual, odd = evaluation_times(regime.spells)
    unseen = max(usual) * (1 + len(regime.spells) ** -0.5)
    usual = Observed(each + gap for each in (*usual, unseen))
    return Timing(
        sampling,
        Observed(1.25 * each + stall for each in delays),
        PerWorker(odd.get(at, usual) for at in range(signs.workers)) if odd else usual,
        handling=handling,
    )


def _with_mean(mean: float, parts: Iterable[list[float]]) -> list[float]:
    """A few of the times, scaled to the mean of all, since a rare long one may be left out."""
    kept = [max(0.0, each) for each in thinned(list(itertools.chain.from_iterable(parts)))]
    return [each * mean * len(kept) / sum(kept) for each in kept] if any(kept) else [mean]
