"""The ending: fresh replications of a few finalists, and then of the winner alone."""

import math
from collections.abc import Sequence

import numpy as np

from simcrew.optimizers.contract.optimizer import Observation
from simcrew.optimizers.statistics.design import Design
from simcrew.optimizers.statistics.ranking import least_tried

_BEATEN = 2.5  # Standard errors behind the leader, at which a finalist is out.
_UNSEEN = 0.05  # Replications with under this share of the usual variance have not met the noise.
_BENEFIT = 2.2  # Those by which a fit's favourite must be beaten.


class Runoff:
    """The first of the finalists is the favourite, which has the benefit of the doubt if `fitted`.

    Replications are numbered from `first`, so that with common random numbers they are paired.
    `noise` is the variance that the search has seen, which a few replications may fall short of.
    """

    def __init__(
        self, finalists: Sequence[Design], first: int | None, noise: float, *, fitted: bool
    ) -> None:
        self.finalists = list(finalists)
        self._noise = noise
        self._benefit = _BENEFIT * fitted
        self._loads = dict.fromkeys(finalists, 0)
        self._fresh: dict[Design, dict[int, float]] = {each: {} for each in finalists}
        self._firsts = {}
        for design in finalists:
            number = design.n + design.failures + design.pending + design._skipped
            self._firsts[design] = max(number, first or 0)
            design._skipped += self._firsts[design] - number
        self._paired, self._heard, self._next_look = first is not None, 0, 3 * len(finalists)

    def hear(self, observation: Observation) -> None:
        turn = observation.replication - self._firsts.get(observation.design, math.inf)
        if turn >= 0 and observation.losses:
            self._fresh[observation.design][int(turn)] = observation.losses[0]
            self._heard += 1

    def next(self, *, decide: bool) -> Design | None:
        """None if every finalist has been dropped."""
        standing = [each for each in self._loads if not each.dropped]
        if len(standing) > 1 and (decide or self._heard >= self._next_look):
            self._next_look = self._heard + len(standing) + self._heard // 10
            leader = self.leader()
            assert leader is not None
            close = (each for each in standing if self._lead(leader, each) < _BEATEN)
            standing = [leader] if decide else [e for e in close if e is not leader] + [leader]
        self._loads = {each: load for each, load in self._loads.items() if each in standing}
        return self.next_in_turn()

    def next_in_turn(self) -> Design | None:
        self._loads = {each: load for each, load in self._loads.items() if not each.dropped}
        return least_tried(self._loads) if self._loads else None

    def leader(self) -> Design | None:
        standing = [each for each in self._loads if not each.dropped]
        favourite = self.finalists[0]
        if favourite in standing:
            ahead = [each for each in standing if self._lead(each, favourite) > self._benefit]
            standing = ahead or [favourite]
        leader = next(iter(standing), None)
        for design in standing[1:]:
            leader = design if leader and self._lead(design, leader) > 0 else leader
        return leader

    def _lead(self, design: Design, rival: Design) -> float:
        """By how many standard errors it is the better, on fresh replications."""
        ours, theirs = self._fresh[design], self._fresh[rival]
        turns = [turn for turn in ours if turn in theirs]
        if len(turns) < 2:
            return 0.0
        pairs = np.array([[ours[turn], theirs[turn]] for turn in turns]) / 4
        unit = np.ptp(pairs) or 1
        pairs = (pairs - pairs[0, 0]) / unit
        gaps = pairs[:, 1] - pairs[:, 0]
        spread, usual = pairs.var(axis=0, ddof=1).sum(), 2 * self._noise / 16 / unit / unit
        if self._paired:  # Noise that has yet to come up, as a rare loss, may not cancel.
            spread, usual = gaps.var(ddof=1), usual if spread < _UNSEEN * usual else 0
        error = math.sqrt(max(spread * (1 + 6 / (len(turns) - 1)), usual) / len(turns))
        return float(gaps.mean() / (error or 1e-300))
