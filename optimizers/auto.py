"""The default: let the problem choose its optimizer."""

from simcrew.optimizers.equal import Equal
from simcrew.optimizers.ocba import Ocba
from simcrew.optimizers.problem import Problem
from simcrew.optimizers.protocol import Optimizer
from simcrew.optimizers.random_search import RandomSearch
from simcrew.optimizers.search import Search
from simcrew.optimizers.values import MAX_LISTED


class Auto:
    """Picks an optimizer from the problem's shape and the budget."""

    def choose(self, problem: Problem, budget: int | None) -> Optimizer:
        search = Search(problem, budget, seed=0)
        # Constraints may leave few of many designs, so count them where that is cheap.
        if search.size is None or search.size > min(MAX_LISTED, 20 * (budget or 500)):
            return RandomSearch()
        k = search.size if problem.feasible is None else len(search.all_designs())
        each = (budget or 10_000) // k
        if each < 5:
            return RandomSearch()
        if len(problem.objectives) > 1:
            return Equal()
        return Ocba(initial=min(10, max(3, each // 2)))
