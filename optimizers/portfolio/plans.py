"""Which methods take turns, by the kinds of variable, the budget and the workers."""

from collections.abc import Iterator

from simcrew.optimizers.cloud.frame import has_others, is_hemmed_in, numbers
from simcrew.optimizers.contract.search import Search
from simcrew.optimizers.portfolio.annealing import Annealing
from simcrew.optimizers.portfolio.evolution import Evolution
from simcrew.optimizers.portfolio.margins import Margins, has_margins
from simcrew.optimizers.portfolio.newton import Newton
from simcrew.optimizers.portfolio.sampling import Sampling
from simcrew.optimizers.portfolio.sequencing import Sequencing, items
from simcrew.optimizers.portfolio.stage import Stage
from simcrew.optimizers.surrogate.geometry import axes

_STAGES = Sampling, Newton, Sequencing, Annealing, Evolution, Margins
METHODS: dict[str, type[Stage]] = {each.name: each for each in _STAGES}

_FITTED = 60  # The most numbers and choices for the surrogate.
_MOST_NUMBERS = 300
_FEW = 6  # With so few numbers, the surrogate can look for the right valley first.
_CHAIN = 250  # The evaluations for each worker, below which annealing hears too late.
_SPANNED = 10  # So many designs to start from are taken to span a front.

Turn = tuple[type[Stage], float]  # A method, and the evaluations by which it hands over.


def turns(search: Search, *, exact: bool) -> Iterator[Turn]:
    """The last method's turn lasts until the run-off. An `exact` model has no noise."""
    budget, endless = search.budget or 10_000, float("inf")
    size, count = axes(search.problem), len(numbers(search))
    fits = size is not None and size <= _FITTED
    # A chain of moves needs each result soon, while a population does not.
    local = Annealing if budget >= _CHAIN * search.workers else Evolution
    if len(search.problem.objectives) > 1:
        if exact and has_margins(search):
            if len(search.start) < _SPANNED:
                yield Evolution, budget / 4
            yield Margins, endless
        yield Evolution, endless
    elif items(search) and not is_hemmed_in(search):
        yield Sequencing, endless
        yield local, endless
    elif not 0 < count <= _MOST_NUMBERS or size is None or is_hemmed_in(search):
        yield (Sampling if fits else local), endless
    elif has_others(search):
        yield (Sampling if fits else local), max(0.65 * budget, 40 * count + 100)
        yield Newton, endless
    elif budget <= (small := _small_budget(count)):
        yield Sampling, small
        yield Newton, endless  # If it is resumed with more.
    else:
        scouting = min(0.3 * budget, 50 * count + 50)
        if count <= _FEW and 16 * search.workers < scouting:
            yield Sampling, scouting
        yield Newton, endless


def _small_budget(count: int) -> int:
    """Up to this the surrogate does better, for it can fit a lopsided valley."""
    if count <= 3:
        return 5000
    return 40 * count + 200 if count <= 10 else 12 * count if count <= 30 else 0
