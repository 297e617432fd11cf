"""Holds an optimizer to its contract, and keeps the statistics and the budget for it."""

import copy
import itertools
import operator
from collections import deque
from collections.abc import Iterable, Mapping

from simcrew.base.checks import brief
from simcrew.base.errors import InputError, InputTypeError, OptimizerError
from simcrew.optimizers.problem import Problem
from simcrew.optimizers.protocol import Observation, Optimizer
from simcrew.optimizers.search import Design, Search

Trial = tuple[Design, int]  # A design, and which replication of it.


class Dialogue:
    """One optimizer's run, driven by `ask` and `record`.

    `record` is always quick. The optimizer's own code runs only in the other methods.
    """

    def __init__(
        self, problem: Problem, settings: Optimizer, budget: int | None, seed: int
    ) -> None:
        self.search = Search(problem, budget, seed)
        signs = [1.0 if way == "min" else -1.0 for way in problem.objectives.values()]
        self._signs = signs if -1.0 in signs else None
        self._untold: deque[Observation] = deque()
        try:
            self.optimizer = copy.deepcopy(settings)
        except TypeError as error:
            raise InputTypeError(
                f"optimizer {settings.name} cannot be copied for this run ({error}); "
                "make that part in start(), not in __init__"
            ) from error
        self.optimizer.search = self.search
        self.optimizer.start()

    def record(self, design: Design, replication: int, values: tuple[float, ...] | None) -> None:
        """Count a trial's result, which is None for a failure."""
        design.pending -= 1
        if values is None:
            design._fail()
        else:
            if self._signs is not None:
                values = tuple(map(operator.mul, self._signs, values))
            design._add(values)
        self._untold.append(Observation(design, replication, values))

    def ask(self, room: int) -> list[Trial]:
        """Tell the optimizer what has been recorded, then ask it for up to `room` trials."""
        self.tell()
        search = self.search
        count = room if search.budget is None else min(room, search.budget - search.asked)
        if not count:
            return []
        trials = []
        for wish in self._wishes(count):
            design = wish if type(wish) is Design else self._design(wish)
            trials.append((design, design.n + design.failures + design.pending))
            design.pending += 1
        search.asked += len(trials)
        return trials

    def winners(self) -> list[Design]:
        return [design for design in self.optimizer.winners() if design.n and not design.dropped]

    def tell(self) -> None:
        """Tell the optimizer what has been recorded since it last heard."""
        untold, tell = self._untold, self.optimizer.tell
        while untold:
            tell(untold.popleft())

    def _wishes(self, count: int) -> list[object]:
        answer: object = self.optimizer.ask(count)
        if isinstance(answer, Mapping) or not isinstance(answer, Iterable):
            raise self._breach(f"returned {brief(answer)}, not a list of designs")
        wishes = list(itertools.islice(answer, count + 1))
        if len(wishes) > count:
            raise self._breach(f"returned more than the {count} designs it was asked for")
        return wishes

    def _design(self, wish: object) -> Design:
        if not isinstance(wish, Mapping):
            raise self._breach(f"returned {brief(wish)} where a dict or a Design belongs")
        try:
            return self.search.design(wish)
        except InputError as error:
            raise self._breach(f"returned a design that cannot be evaluated: {error}") from None

    def _breach(self, what: str) -> OptimizerError:
        return OptimizerError(f"{self.optimizer.name}.ask {what}")
