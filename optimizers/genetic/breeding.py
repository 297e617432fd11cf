"""Makes feasible children that are new, for as long as the space has any."""

import math
from collections.abc import Iterable, Sequence
from random import Random

from simcrew.optimizers.contract.search import Search
from simcrew.optimizers.genetic.binary import BinaryOperators
from simcrew.optimizers.genetic.operators import Genome, Operators
from simcrew.optimizers.problem.domains import Listed, Point
from simcrew.optimizers.problem.scales import Scales
from simcrew.optimizers.problem.spaces import Choice, Int, Variable
from simcrew.optimizers.statistics.design import Design

ENCODINGS = {"native": Operators, "binary": BinaryOperators}

_MATINGS, _MUTATIONS = 6, 3  # Tries at a child, before a stranger takes its place.
_LISTABLE = 100_000  # A space up to this size is listed once strangers are hard to draw.
_FEW_DRAWS, _MANY_DRAWS = 50, 2000
_WALKS = 100_000  # Mutations of feasible designs, where random ones are hardly ever feasible.


class Breeder:
    """Gives no design twice, unless it has been handed back with `release`."""

    def __init__(self, search: Search, encoding: str, crossover: float, mutation: float) -> None:
        self._search, self._crossover, self._mutation = search, crossover, mutation
        # A draw from it costs a tenth of one from NumPy, and a child takes a dozen.
        self.random = Random(int(search.rng.integers(2**63)))
        domain = search._domain
        self._genomes: list[Genome] = []  # Of listed designs; any other's is its point's marks.
        if isinstance(domain, Listed):
            variables, self._genomes = _tabulate(domain)
        else:
            variables = list(domain.variables.values())
        self._points = {genome: (place,) for place, genome in enumerate(self._genomes)}
        self._scales = Scales(variables)
        self._operators = ENCODINGS[encoding](self._scales.plain, self.random)
        self._steps = Operators(self._scales.plain, self.random, gentle=not search.problem.feasible)
        self._taken: set[Design] = set()
        self._met: list[Design] = []
        self._listable = search.size is not None and search.size <= _LISTABLE
        self._rest: list[Design] | None = None  # Once drawing fails: all that may yet be free.
        if self._listable and search.problem.feasible is not None:
            self._rest = self._shuffled()
        elif not self._listable:
            self._met.append(search.random_design())  # It refuses a space with none feasible.

    @property
    def is_spent(self) -> bool:
        return self._rest == []

    def child(self, pool: Sequence[Design]) -> Design | None:
        """Of parents from `pool`, which is in order of merit; or a stranger, if that fails."""
        random, operators = self.random, self._operators
        for _ in range(_MATINGS if pool and not self.is_spent else 0):
            genome = self._genome(parent := self._parent(pool))
            if random.random() < self._crossover:
                genome = operators.cross(genome, self._genome(self._parent(pool)))
            if random.random() < self._mutation:
                genome = operators.mutate(genome)
            for _ in range(_MUTATIONS):
                if design := self.claim(self._point(genome, parent)):
                    return design
                genome = operators.mutate(genome)
        return self._stranger()

    def neighbour(self, design: Design) -> Design | None:
        """One mutation away, whether or not it is new. None if that is not feasible."""
        parent = design._point
        point = self._point(self._steps.mutate(self._genome(parent)), parent)
        return None if point is None or point == parent else self._search._at(point)

    def release(self, designs: Iterable[Design]) -> None:
        for design in designs:
            self._taken.remove(design)
            if self._rest is not None:
                self._rest.append(design)

    def _parent(self, pool: Sequence[Design]) -> Point:
        return pool[roulette(len(pool), self.random)]._point

    def _genome(self, point: Point) -> Genome:
        return self._genomes[point[0]] if self._genomes else self._scales.marks(point)

    def _point(self, genome: Genome, parent: Point) -> Point | None:
        if self._genomes:
            return self._points.get(genome)
        return self._search._repair(self._scales.point(genome, parent), parent)

    def _stranger(self) -> Design | None:
        if self._rest is None:
            if design := self._drawn():
                return design
            if not self._listable and (design := self._relative() or self._last_resort()):
                return design
            self._rest = self._shuffled() if self._listable else []
        while self._rest:
            if design := self.claim(self._rest.pop()._point):
                return design
        return None

    def _drawn(self) -> Design | None:
        search = self._search
        draw = search._random_point if search._is_tight else search._draw
        for _ in range(_FEW_DRAWS if self._listable or search._is_tight else _MANY_DRAWS):
            if design := self.claim(draw()):
                return design
        return None

    def _last_resort(self) -> Design | None:
        """Its first design was a stroke of luck, in a set that is too tight for mutations too."""
        search = self._search
        if search._is_tight or search.problem.feasible is None:
            return None
        search._stop_drawing()
        return self._drawn()

    def _relative(self) -> Design | None:
        """A mutant of some design that is known to be feasible."""
        if design := self.claim(self._met[0]._point):
            return design
        walks = _MANY_DRAWS if self._search._is_confined else _WALKS  # A repaired one seldom fails.
        for _ in range(0 if self._genomes else walks):
            parent = self.random.choice(self._met)._point
            mutant = self._operators.mutate(self._genome(parent))
            if design := self.claim(self._point(mutant, parent)):
                return design
        return None

    def _shuffled(self) -> list[Design]:
        designs = self._search.all_designs()
        self.random.shuffle(designs)
        return designs

    def claim(self, point: Point | None) -> Design | None:
        design = None if point is None else self._search._at(point)
        if design is None or design in self._taken:
            return None
        self._taken.add(design)
        self._met.append(design)
        return design


def roulette(size: int, random: Random) -> int:
    """A place from 0, with odds of `size` for the first down to 1 for the last."""
    ticket = random.randrange(size * (size + 1) // 2)
    return size - 1 - (math.isqrt(8 * ticket + 1) - 1) // 2


def _tabulate(domain: Listed) -> tuple[list[Variable], list[Genome]]:
    """Listed designs as genomes: each key is a variable, and numbers keep their order."""
    columns = list(domain.columns())
    variables: list[Variable] = [
        Int(0, each.levels - 1) if each.ordered else Choice(range(each.levels)) for each in columns
    ]
    rows = range(len(domain.designs))
    return variables, [tuple(each.codes[row] for each in columns) for row in rows]
