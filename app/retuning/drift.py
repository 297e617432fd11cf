"""Tells a change in a run's timing from its noise, and says what changed."""

import math
from collections import deque

from simcrew.results import words
from simcrew.retuning.spells import Signs, Spell, signs_of

DRIFT = 1.25  # A smaller ratio in any time, or in the crew, is passed over.
_SLUMP = 0.06  # Likewise in utilization, which shows what the means do not, such as stragglers.
_MEMORY = 64  # Spells
_OF_THE_CREW, _OF_THE_REST = ("workers", "evaluation"), ("cycle", "load")


def moves(then: Signs, now: Signs) -> set[tuple[str, bool]]:
    """What has changed by more than chance explains, and whether it has risen.

    The optimizer and the messages count only as far as they matter beside an evaluation.
    """
    chance = 2.5 * then.spread * math.sqrt(1 / then.results + 1 / now.results)
    ratios = {
        "workers": (now.workers / then.workers, 0.0),
        "evaluation": (now.typical / then.typical, chance),
        "cycle": (now.cycle / then.cycle, chance),
        "load": (max(0.5, now.load) / max(0.5, then.load), chance),
    }
    return {
        (name, ratio > 1)
        for name, (ratio, noise) in ratios.items()
        if abs(math.log(ratio)) > math.log(DRIFT) + noise
    }


def is_like(then: Signs, now: Signs) -> bool:
    return not moves(then, now) and abs(now.utilization - then.utilization) < _SLUMP


class Regime:
    """The latest spells, back to when the timing last jumped.

    `spells` tell of the model. Only the `current` ones, those under the architecture in force,
    tell of the optimizer and the messages, whose times depend on it.
    """

    def __init__(self) -> None:
        self.spells = deque[Spell](maxlen=_MEMORY)
        self.current = deque[Spell](maxlen=_MEMORY)
        self.results = 0  # Since the jump, forgotten spells included.
        self.began = -math.inf  # An evaluation that began earlier may be of the regime before.
        self._before = self.began
        self._needed = 1  # Current spells
        self._recrewed = False  # Whether those are of another crew.
        self._suspect: Spell | None = None
        self._moves: set[tuple[str, bool]] = set()

    def add(self, spell: Spell, now: float) -> Signs | None:
        """How things stand; None while that is in doubt.

        A jump in the times takes two spells in a row, and so does a new architecture. A change
        in the crew is plain at once.
        """
        suspect, self._suspect = self._suspect, None
        if self._recrewed:
            self._begin_again()
        found = self._moves_in(spell)
        if suspect is not None and found & self._moves:
            self.spells.clear()  # The suspect is left out too, since it may straddle the jump.
            self._begin_again()
        elif suspect is not None:
            self._keep(suspect)
            self.began = self._before
        if any(name == "workers" for name, _ in found):
            # This spell may be too short to have a step or a message, so the earlier ones serve.
            self._keep(spell)
            self._recrewed, self.results = True, 0
            busy = signs_of([spell]).utilization
            return signs_of(self.current)._replace(utilization=busy, spells=1)
        if found and suspect is None:
            self._suspect, self._moves = spell, found
            self._before, self.began = self.began, now
            return None
        self._keep(spell)
        return signs_of(self.current) if len(self.current) >= self._needed else None

    def reshaped(self) -> None:
        self.current.clear()
        self._needed, self._recrewed = 2, False

    def _begin_again(self) -> None:
        self.current.clear()
        self.results, self._needed, self._recrewed = 0, 1, False

    def _moves_in(self, spell: Spell) -> set[tuple[str, bool]]:
        now = signs_of([spell])
        return {
            move
            for spells, names in ((self.spells, _OF_THE_CREW), (self.current, _OF_THE_REST))
            if spells
            for move in moves(signs_of(spells), now)
            if move[0] in names
        }

    def _keep(self, spell: Spell) -> None:
        self.spells.append(spell)
        self.current.append(spell)
        self.results += spell.sums.results


def account(then: Signs, now: Signs) -> str:
    """The changes that matter most, in words. It is empty if there are none."""
    found = {name for name, _ in moves(then, now)}
    changes = [f"the workers went from {then.workers:,} to {now.workers:,}"] * ("workers" in found)
    if "evaluation" in found:
        what, times = "an evaluation", (then.evaluation, now.evaluation)
    elif 2 * abs(now.message - then.message) > abs(now.step - then.step):
        what, times = "a message", (then.message, now.message)
    else:
        what, times = "an optimizer step", (then.step, now.step)
    matters = found & ({"evaluation", "cycle"} if changes else {"evaluation", "cycle", "load"})
    if matters and max(times) > DRIFT * min(times):
        changes.append(f"{what} went from {words.span(times[0])} to {words.span(times[1])}")
    return ", and ".join(changes)
