"""Holds an optimizer to its contract, and keeps the statistics and the budget for it."""

import copy
import itertools
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from simcrew.base.checks import brief
from simcrew.base.errors import InputError, InputTypeError, OptimizerError
from simcrew.optimizers.contract.head_start import Known, count_prior_failure, entered, opening
from simcrew.optimizers.contract.optimizer import Observation, Optimizer
from simcrew.optimizers.contract.search import Search
from simcrew.optimizers.problem.problem import Problem
from simcrew.optimizers.problem.rows import Labelling, Row
from simcrew.optimizers.statistics.design import Design
from simcrew.optimizers.statistics.feasibility import is_constrained, qualified
from simcrew.optimizers.statistics.ranking import cautious_leaders, observed

Trial = tuple[Design, int]  # A design, and which replication of it.


class Dialogue:
    """One optimizer's run, driven by `ask` and `record`.

    `record` is always quick. The optimizer's own code runs only in the other methods.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Optimizer,
        budget: int | None,
        seed: int,
        *,
        start: Sequence[Mapping[str, Any]] = (),
        known: Iterable[Known] = (),
        **how: Any,
    ) -> None:
        self.search = search = Search(problem, budget, seed, **how)
        goals = problem._goals
        self.labelling = Labelling(goals.names)
        # A row of this length is the losses as it stands, which saves a microsecond.
        self._as_is = len(goals.names) if goals.plain and -1.0 not in goals.signs else 0
        self._untold: deque[Observation] = deque()
        self._listens = True
        # Objects in designs are known by address, so the copy must share them.
        kept = [problem, *problem._domain.objects()]
        try:
            self.optimizer = copy.deepcopy(settings, {id(each): each for each in kept})
        except TypeError as error:
            raise InputTypeError(
                f"optimizer {settings.name} cannot be copied for this run ({error}); "
                "make that part in start(), not in __init__"
            ) from error
        if self.optimizer.multi_fidelity and problem.low_fidelity is None:
            raise InputError(
                f"{settings.name} needs a cheap model too: Problem(..., low_fidelity=function)"
            )
        self._check_goals()
        for each in known:
            self._enter(each)
        search.start = entered(search, start)
        if self._untold and not self.optimizer._inherits:
            raise InputError(
                f"{settings.name} cannot use results that it did not ask for, since its guarantee "
                "rests on its own; use 'ocba'"
            )
        self._opening = opening(search, self.optimizer)
        self._opened = not self._opening  # Until then the optimizer is told and asked nothing.
        self.optimizer.search = search
        search._begin()
        self.optimizer.start()
        if self._opened:
            self._hand_over()

    def _check_goals(self) -> None:
        optimizer, goals = self.optimizer, self.search._goals
        if optimizer._instead is None:
            return
        if goals.limits:
            raise InputError(
                f"{optimizer.name} cannot respect constraints on outputs; use "
                f"{optimizer._instead!r}, or leave the choice to 'auto'"
            )
        if goals.targets and not optimizer._covers:
            optimizer._remarks += (
                f"{optimizer.name} steers by the misses of single replications, which favours "
                f"designs with little noise; {optimizer._instead!r} steers by the means.",
            )

    def record(
        self,
        design: Design,
        replication: int,
        row: Row | None,
        seconds: float = 0.0,
        worker: int = 0,
    ) -> None:
        """Count a trial's result, which is None for a failure."""
        design.pending -= 1
        self.search._answered += design.fidelity == "high"
        losses = row
        if row is None:
            design._fail()
        elif len(row) == self._as_is:
            design._add(row)
        else:
            losses = design._take(row)
        if self._listens:
            self._untold.append(
                Observation(design, replication, losses, seconds, worker, row or (), self.labelling)
            )

    def _enter(self, known: Known) -> None:
        search = self.search
        design = search._enter(known.point)
        design = search.low(design) if known.low else design
        following = max(design.n + design.failures + design._skipped, known.replication + 1)
        if known.owned or known.outputs is not None:
            design.pending += 1
            search.asked += not known.low
            row = None if known.outputs is None else self.labelling.row(known.outputs)
            self.record(design, known.replication, row)
            if not known.owned:
                search.asked, search._answered = search.asked - 1, search._answered - 1
        elif count_prior_failure(design):
            failure = Observation(design, known.replication, None, 0.0, 0, (), self.labelling)
            self._untold.append(failure)
        design._skipped = max(0, following - design.n - design.failures)

    def _hand_over(self) -> None:
        self._opened = True
        inherited = [each for each in self._untold if each.design.fidelity == "high"]
        self._untold.clear()
        if inherited:
            self.optimizer._inherit(inherited)
        # Observations that no one will read would be a twentieth of a busy master's work.
        self._listens = getattr(self.optimizer.tell, "__func__", None) is not Optimizer.tell

    def ask(self, room: int) -> list[Trial]:
        """Tell the optimizer what has been recorded, then ask it for up to `room` trials."""
        search = self.search
        if not (self._opened or self._opening or search.asked > search._answered):
            self._hand_over()
        self.tell()
        count = room if search.budget is None else min(room, search.budget - search.asked)
        if not count:
            return []
        offer = room if self.optimizer.multi_fidelity else count
        trials, asked = [], 0
        if self._opened:
            wishes = self._designs("ask", self.optimizer.ask(offer), offer)
        else:
            wishes = [self._opening.popleft() for _ in range(min(count, len(self._opening)))]
        for design in wishes:
            if design.fidelity == "high":
                if asked == count:
                    continue
                asked += 1
            elif not self.optimizer.multi_fidelity:
                name = self.optimizer.name
                raise OptimizerError(f"{name} asked for search.low(...) without multi_fidelity")
            trials.append((design, design.n + design.failures + design.pending + design._skipped))
            design.pending += 1
        search.asked += asked
        return trials

    def winners(self) -> list[Design]:
        designs = self.search.designs
        if not self._opened:
            return cautious_leaders(observed(designs))
        winners = self._designs("winners", self.optimizer.winners(), len(designs))
        originals = (designs[design.index] for design in winners)
        winners = [design for design in originals if design.n and not design.dropped]
        if not is_constrained(designs):
            return winners
        allowed = set(qualified(observed(designs)))
        return [each for each in winners if each in allowed] or cautious_leaders(observed(designs))

    def tell(self) -> None:
        """Tell the optimizer what has been recorded since it last heard."""
        untold, tell = self._untold, self.optimizer.tell
        while untold and self._opened:
            tell(untold.popleft())

    def _designs(self, method: str, answer: object, most: int) -> list[Design]:
        """What the optimizer's `method` answered, checked."""
        try:
            if isinstance(answer, Mapping) or not isinstance(answer, Iterable):
                raise _Breach(f"{brief(answer)}, not a list of designs")
            wishes = list(itertools.islice(answer, most + 1))
            if len(wishes) > most:
                raise _Breach(f"more than the {most} designs that it may")
            return [wish if isinstance(wish, Design) else self._design(wish) for wish in wishes]
        except _Breach as breach:
            raise OptimizerError(f"{self.optimizer.name}.{method} returned {breach}") from None

    def _design(self, wish: object) -> Design:
        if not isinstance(wish, Mapping):
            raise _Breach(f"{brief(wish)} where a dict or a Design belongs")
        try:
            return self.search.design(wish)
        except InputError as error:
            raise _Breach(f"a design that cannot be evaluated: {error}") from None


class _Breach(Exception):
    """What an optimizer returned, and should not have."""
