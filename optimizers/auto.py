"""The default: let the problem choose its optimizer."""

from simcrew.optimizers.compass import Compass, MoCompass
from simcrew.optimizers.mocba import Mocba
from simcrew.optimizers.ocba import Ocba
from simcrew.optimizers.problem import Problem
from simcrew.optimizers.protocol import Optimizer
from simcrew.optimizers.random_search import RandomSearch
from simcrew.optimizers.search import Search
from simcrew.optimizers.spaces import Int
from simcrew.optimizers.values import MAX_LISTED

_ASSUMED = 10_000  # The budget to reckon on when there is none.
_LEAST = 5  # Replications of each design, below which they cannot all be compared.
_LOCAL = 100  # The budget below which a local search would hardly get past its first batch.


class Auto:
    """Picks an optimizer from the problem's shape and the budget, and notes why."""

    def choose(self, problem: Problem, budget: int | None) -> Optimizer:
        chosen, reason = _choice(problem, budget)
        chosen._remarks = (f"auto chose {chosen.name}: {reason}.",)
        return chosen


def _choice(problem: Problem, budget: int | None) -> tuple[Optimizer, str]:
    search = Search(problem, budget, seed=0)
    k, spend, several = search.size, budget or _ASSUMED, len(problem.objectives) > 1
    if k is None:
        return RandomSearch(), "a Float makes the designs endless"
    # Constraints may leave few of many designs, so count them where that is cheap.
    if problem.feasible is not None and k <= min(MAX_LISTED, 20 * (budget or 500)):
        k = len(search.all_designs())
    means = f"a budget of {spend:,}" if budget else f"an assumed budget of {spend:,}"
    if k <= MAX_LISTED and spend // k >= _LEAST:
        initial = _first_stage(spend // k, budgeted=budget is not None)
        goal = "there are several objectives" if several else "there is one objective"
        reason = f"{goal}, and {means} can compare every design ({k:,}), with initial={initial}"
        return (Mocba if several else Ocba)(initial), reason
    reason = f"{means} cannot give every design {_LEAST} replications"
    if k > MAX_LISTED:
        reason = "there are too many designs to list"
    space = problem.space
    if space and all(isinstance(each, Int) for each in space.values()) and spend >= _LOCAL:
        return (MoCompass if several else Compass)(), f"{reason}, and every variable is an Int"
    return RandomSearch(), reason


def _first_stage(each: int, *, budgeted: bool) -> int:
    """Ten if that leaves half of the budget, and a fifth of a large one.

    A design that starts unluckily on few replications may never get more.
    """
    return max(3, min(10, each // 2), each // 5 if budgeted else 0)
