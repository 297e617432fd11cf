"""The optimizer, which gives the methods their turns and ends with the run-off."""

import math
from collections.abc import Sequence

import numpy as np

from simcrew.base.checks import one_of
from simcrew.base.errors import InputError
from simcrew.optimizers.cloud.frame import numbers
from simcrew.optimizers.contract.optimizer import Observation
from simcrew.optimizers.exploring.explorer import NoiseFinder
from simcrew.optimizers.exploring.outliers import Suspects
from simcrew.optimizers.portfolio import plans
from simcrew.optimizers.portfolio.annealing import Annealing
from simcrew.optimizers.portfolio.evolution import Evolution
from simcrew.optimizers.portfolio.margins import Margins, has_margins
from simcrew.optimizers.portfolio.newton import Newton
from simcrew.optimizers.portfolio.runoff import Runoff
from simcrew.optimizers.portfolio.sequencing import MOST_ITEMS, Sequencing, items
from simcrew.optimizers.portfolio.stage import Stage
from simcrew.optimizers.statistics.design import Design
from simcrew.optimizers.statistics.ranking import (
    cautious_leaders,
    observed,
    recent_noise,
    unrefuted,
)
from simcrew.optimizers.surrogate.threads import one_thread

_CLOSING = 0.08  # The run-off's share of the budget, under noise.
_ALONE = 0.4  # The share of that in which the winner is fixed.
_FINALISTS = 6


class Portfolio(NoiseFinder):
    """Hands over from one method to the next, and lets fresh replications decide the winner.

    It takes any space, and any number of objectives. `method` keeps it to one of "surrogate",
    "newton", "sequence", "anneal", "evolve" and "margins". `noisy` is as for `ga`.
    """

    name = "portfolio"
    _several_objectives = True

    def __init__(self, method: str | None = None, noisy: bool | None = None) -> None:
        super().__init__(noisy)
        self.method = None if method is None else one_of("method", method, plans.METHODS)

    def start(self) -> None:
        super().start()
        search = self.search
        self._several = len(search.problem.objectives) > 1
        if self.method is None:
            self._turns = list(plans.turns(search, exact=self._replicator.noisy is False))
        else:
            self._turns = [(self._checked(plans.METHODS[self.method]), math.inf)]
        self._stage: Stage | None = None
        self._until = math.inf
        self._champions: list[Design] = []  # Of the stages that are over.
        self._runoff: Runoff | None = None
        self._has_checked = False
        self._suspects = Suspects()

    def _checked(self, method: type[Stage]) -> type[Stage]:
        if method is Margins:
            if not (self._several and has_margins(self.search) and self._replicator.noisy is False):
                raise InputError(
                    "method='margins' needs noisy=False, several objectives, and up to 100 "
                    "variables of up to 100 even steps each; leave it out"
                )
        elif self._several and method is not Evolution:
            raise InputError(f"method={method.name!r} needs one objective; leave it out")
        if method is Newton and not numbers(self.search):
            raise InputError("method='newton' needs a space with an Int or a Float; leave it out")
        if method is Sequencing and not items(self.search):
            raise InputError(
                f"method='sequence' needs one Permutation of 4 to {MOST_ITEMS} items, and no "
                "other variable; leave it out"
            )
        return method

    def _hear_high(self, design: Design, first: bool) -> None:
        if first and design.n and not (self._replicator.declared or self._replicator.noisy):
            self._suspects.hear(design)

    def tell(self, observation: Observation) -> None:
        super().tell(observation)
        for listener in (self._stage, self._runoff):
            if listener:
                listener.hear(observation)

    def ask(self, count: int) -> list[Design]:
        search, replicator, chosen = self.search, self._replicator, list[Design]()
        with one_thread(), np.errstate(all="ignore"):
            while len(chosen) < count:
                spent = search.asked + len(chosen)
                if (design := self._next(spent, count - len(chosen))) is None:
                    break
                if replicator.has(design):
                    replicator.again(design)
                else:
                    replicator.enter(design)
                    exact = replicator.declared and not replicator.noisy
                    if search.crn and not exact and not self._runoff:
                        # Else it would tune itself to one sample path.
                        design._skipped = max(design._skipped, spent)
                chosen.append(design)
        return chosen

    def winners(self) -> Sequence[Design]:
        designs = observed(self.search.designs)
        if self._stage is None or not self._replicator.noisy:
            return cautious_leaders(designs)
        if self._several:
            return cautious_leaders(
                observed(self._runoff.finalists if self._runoff else designs, 2)
            )
        leader = self._runoff and self._runoff.leader()
        if not (leader and leader.n > 1):
            with one_thread(), np.errstate(all="ignore"):
                leader = next((e for e in observed(self._stage.favourites()) if e.n > 1), None)
        return unrefuted(leader, designs) if leader else cautious_leaders(observed(designs, 2))

    def _next(self, spent: int, room: int) -> Design | None:
        budget, replicator = self.search.budget, self._replicator
        reserve = min(budget // 3, max(16, round(_CLOSING * budget))) if budget else 0
        if budget and spent >= budget - reserve and self._stage:
            if replicator.noisy is not False and replicator.ranking:
                return self._close(budget, decide=budget - spent <= _ALONE * reserve)
            if not self._has_checked and (design := replicator.leader_if_unchecked()):
                self._has_checked = True
                return design
        self._runoff = None
        if replicator.noisy is False and (design := self._suspects.next()):
            return design
        # With no budget, it reckons on being half way.
        end = budget - reserve * (replicator.noisy is not False) if budget else max(500, 2 * spent)
        for _ in range(3):
            stage = self._stage
            due = spent >= self._until or (stage and stage.is_misled and self._turns)
            if stage is None or stage.is_done or due:
                stage = self._hand_over(spent)
            stage.left = max(1, int(min(end, self._until)) - spent)
            if design := stage.propose(room):
                stage.spent += 1
                return design
            if not stage.is_done:
                break
        return None

    def _hand_over(self, spent: int) -> Stage:
        search, last = self.search, self._stage
        leaders = cautious_leaders(observed(search.designs))
        if last and last.noisy:
            leaders = observed(last.favourites())[:1] or leaders
            self._champions += leaders
        if self._turns:
            method, self._until = self._turns.pop(0)
        elif isinstance(last, Newton) and last.spent and search.size is None:
            method, leaders = Newton, []  # It has found one optimum, and looks for another.
        else:
            method = Evolution if self._several else Annealing
        self._stage = method(search, self._replicator, leaders)
        if last is None or last.name != method.name:
            when = f"after {spent:,} evaluations went on" if last else "began"
            self._remarks += (f"The portfolio {when} with the method {method.name}.",)
        return self._stage

    def _close(self, budget: int, *, decide: bool) -> Design | None:
        search, stage = self.search, self._stage
        assert stage is not None
        if self._runoff is None:
            designs, favourites = observed(search.designs), stage.favourites()
            if not self._several:
                lowest = min(designs, key=lambda design: design.loss)
                measured = [*cautious_leaders(designs, 2), lowest]
                rivals = [*favourites[:1], *self._champions[-1:], *measured, *favourites[1:]]
                favourites = list(dict.fromkeys(rivals))[: min(_FINALISTS, 2 + budget // 250)]
            first = 2 * budget + max(d.n + d._skipped for d in designs) if search.crn else None
            self._runoff = Runoff(favourites, first, recent_noise(designs), fitted=stage.is_fitted)
        runoff = self._runoff
        design = runoff.next_in_turn() if self._several else runoff.next(decide=decide)
        if design is None:
            self._runoff = None
            return self._replicator.second_chance_or_leader()
        return design
