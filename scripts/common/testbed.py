"""Problems with known answers, in two halves: one to tune on, and one to report on.

The functions follow those of BBOB (Hansen et al. 2009), ZDT and DTLZ (Deb et al.), with their
optima moved off centre. `truth` is a design's regret: its true mean less the best there is.
SimOpt's problems have no known best, so the least that any search has reached stands in for it.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

import simcrew as sc


class Case(NamedTuple):
    space: list
    budget: int
    truth: Callable  # Of a list of values. With several objectives, it gives them all.
    noise: Callable  # Of the truth and a generator: one replication.
    volume: float = 0.0  # With several objectives, the hypervolume of the true front.
    corner: tuple = ()  # The reference point of that.
    limits: int = 0  # So many more outputs follow the regret, whose means must be 0 or less.
    model: Callable | None = None  # Of a list of values and a generator, in place of `noise`.


def added(size):
    return lambda truth, rng: truth + size * rng.standard_normal(np.shape(truth))


def growing(share, least):
    return lambda truth, rng: truth + (least + share * truth) * rng.standard_normal()


def skewed(size):
    return lambda truth, rng: truth + size * (rng.lognormal() - math.exp(0.5))


def exact(truth, rng):
    return truth


@functools.cache
def _frame(size):
    rng = np.random.default_rng(size)
    return rng.uniform(-3, 3, size), np.linalg.qr(rng.normal(size=(size, size)))[0]


def floats(function, size, budget, noise, *, rotated=False):
    centre, turn = _frame(size)

    def truth(x):
        gaps = np.asarray(x, dtype=float) - centre
        return float(function(turn @ gaps if rotated else gaps))

    return Case([sc.Float(-5, 5)] * size, budget, truth, noise)


def integers(function, size, budget, noise, *, whole=None, rotated=False):
    """The first `whole` variables, or all, take 21 values."""
    (centre, turn), whole = _frame(size), size if whole is None else whole
    scale = np.where(np.arange(size) < whole, 0.5, 1)
    centre = np.where(scale < 1, np.round(2 * centre) / 2, centre)

    def truth(x):
        gaps = np.asarray(x, dtype=float) * scale - centre
        return float(function(turn @ gaps if rotated else gaps))

    space = [sc.Int(-10, 10)] * whole + [sc.Float(-5, 5)] * (size - whole)
    return Case(space, budget, truth, noise)


def sphere(z):
    return z @ z


def ellipsoid(z):
    return np.logspace(0, 3, len(z)) @ z**2 / 10


def cigar(z):
    return z[0] ** 2 + 300 * z[1:] @ z[1:]


def discus(z):
    return 1000 * z[0] ** 2 + z[1:] @ z[1:]


def rosenbrock(z):
    z = z / 2 + 1
    return (100 * (z[1:] - z[:-1] ** 2) ** 2 + (z[:-1] - 1) ** 2).sum()


def rastrigin(z):
    return (z**2 + 10 * (1 - np.cos(2 * np.pi * z))).sum()


def ackley(z):
    waves = np.cos(2 * np.pi * z).mean()
    return 20 + math.e - 20 * math.exp(-0.2 * math.sqrt((z**2).mean())) - math.exp(waves)


def griewank(z):
    return (z @ z) / 10 + 1 - np.cos(3 * z / np.sqrt(np.arange(1, len(z) + 1))).prod()


def powers(z):
    return math.sqrt((np.abs(z) ** np.linspace(2, 6, len(z))).sum())


def ridge(z):
    return z[0] ** 2 + 10 * math.sqrt(z[1:] @ z[1:])


def sector(z):
    return (np.where(z > 0, 10 * z, z) ** 2).sum() ** 0.9


def walls(z):
    """Like a cost and a delay: gentle on one side, and steep on the other."""
    return (np.exp(-z) + z - 1).sum()


def absolute(z):
    return np.linspace(1, 5, len(z)) @ np.abs(z)


def levy(z):
    w = z / 2
    inner = (w[:-1] ** 2 * (1 + 10 * np.sin(np.pi * w[:-1] + 1) ** 2)).sum()
    return math.sin(np.pi * w[0]) ** 2 + inner + w[-1] ** 2 * (1 + math.sin(2 * np.pi * w[-1]) ** 2)


def zakharov(z):
    tilt = np.arange(1, len(z) + 1) @ z / len(z)
    return z @ z + tilt**2 + tilt**4


def kinks(z):
    """Like a newsvendor's costs: a shortage is much dearer than a surplus."""
    return np.where(z > 0, z, -8 * z).sum()


def lopsided(z):
    return np.where(z > 0, z**2, 25 * z**2).sum()


def worst(z):
    """Like a makespan, which only the slowest part decides."""
    return max(z.max(), -3 * z.min())


def slopes(size, budget, noise):
    """Half of the variables are best at a bound."""
    centre = _frame(size)[0]

    def truth(x):
        x, half = np.asarray(x, dtype=float), size // 2
        return float(np.linspace(1, 3, half) @ (x[:half] + 5) + sphere((x - centre)[half:]))

    return Case([sc.Float(-5, 5)] * size, budget, truth, noise)


def choices(count, size, budget, noise):
    """Each choice has its own cost, and moves the best value of a number."""
    rng = np.random.default_rng([count, size])
    costs, centres = (
        np.array([rng.permutation(4) for _ in range(count)]),
        rng.uniform(-2, 2, (size, 4)),
    )

    def truth(x):
        picks = np.array(x[:count])
        best = centres[np.arange(size), picks[np.arange(size) % count]]
        return float(costs[np.arange(count), picks].sum() + sphere(np.array(x[count:]) - best) / 2)

    return Case([sc.Choice(range(4))] * count + [sc.Float(-5, 5)] * size, budget, truth, noise)


def tour(size, budget, noise):
    """Towns on an ellipse, so that the shortest round goes along it."""
    rng = np.random.default_rng(size)
    angles = rng.uniform(0, 2 * np.pi, size)
    towns = 2 * np.cos(angles) + 1j * np.sin(angles)

    def length(order):
        return float(np.abs(towns[list(order)] - np.roll(towns[list(order)], 1)).sum())

    best = length(np.argsort(angles))
    return Case([sc.Permutation(size)], budget, lambda x: length(x[0]) - best, noise)


def jobs(size, budget, noise):
    """Weighted completion times on one machine, for which Smith's rule is best."""
    times, weights = np.random.default_rng(size).uniform(0.1, 1, (2, size))

    def cost(order):
        return float(weights[list(order)] @ times[list(order)].cumsum())

    best = cost(np.argsort(times / weights))
    return Case([sc.Permutation(size)], budget, lambda x: cost(x[0]) - best, noise)


def places(size, budget, noise):
    """Each item has its own cost in each place."""
    costs = np.random.default_rng(size).uniform(0, 1, (size, size))
    best = costs[linear_sum_assignment(costs)].sum()

    def truth(x):
        return float(costs[np.arange(size), list(x[0])].sum() - best)

    return Case([sc.Permutation(size)], budget, truth, noise)


def ranks(size, budget, noise):
    """Each item has a best place, and some mind more than others how far from it they are."""
    rng = np.random.default_rng(size)
    homes, weights = rng.permutation(size), rng.uniform(0.2, 2, size)

    def truth(x):
        return float(weights @ (np.argsort(x[0]) - homes) ** 2 / size)

    return Case([sc.Permutation(size)], budget, truth, noise)


def line(size, budget, noise):
    """The makespan of two machines in a row, for which Johnson's rule (1954) is best."""
    times = np.random.default_rng(size).uniform(0.1, 1, (size, 2)) ** 2 * 10

    def makespan(order):
        first, second = times[list(order)].T
        return float((first.cumsum() + second[::-1].cumsum()[::-1]).max())

    best = makespan(np.argsort([a if a < b else 100 - b for a, b in times]))
    return Case([sc.Permutation(size)], budget, lambda x: makespan(x[0]) - best, noise)


def stations(size, budget, noise, best):
    """The mean time through four machines in a row. `best` is the least that is known."""
    times = np.random.default_rng(size).uniform(1, 10, (size, 4))

    def flow(order):
        ends = np.zeros(size)
        for own in times[list(order)].T:
            ends = own.cumsum() + np.maximum.accumulate(ends - own.cumsum() + own)
        return float(ends.mean())

    return Case([sc.Permutation(size)], budget, lambda x: flow(x[0]) - best, noise)


def behind_a_plane(size, budget, noise):
    """A bowl whose bottom is 1.5 beyond a limit."""
    centre, turn = _frame(size)

    def truth(x):
        gaps = np.asarray(x, dtype=float) - centre
        return np.array([sphere(gaps) - 1.5**2, 1.5 - turn[0] @ gaps])

    return Case([sc.Float(-5, 5)] * size, budget, truth, noise, limits=1)


def within_a_ball(size, budget, noise):
    """A slope, and a limit of 2 on the distance from a point."""
    centre, turn = _frame(size)

    def truth(x):
        gaps = np.asarray(x, dtype=float) - centre
        return np.array([turn[0] @ gaps + 2, sphere(gaps) / 4 - 1])

    return Case([sc.Float(-5, 5)] * size, budget, truth, noise, limits=1)


def simopt(name, size, bounds, budget):
    """Its truth is the mean on 200 streams that no search uses."""
    problem = functools.cache(lambda: sc.from_simopt(name, bounds=bounds))

    def model(x, rng):
        sign = 1 if problem().objectives["objective"] == "min" else -1
        return sign * problem().model(dict(zip(problem().space, x, strict=True)), rng)[0]

    def truth(x):
        return float(np.mean([model(x, np.random.default_rng([99, n])) for n in range(200)]))

    return Case([sc.Float(*bounds)] * size, budget, truth, None, model=model)


def zdt(power, size, budget, noise, *, inside=False):
    """With `inside`, the front's other variables are within their ranges, not at a bound."""
    best = (_frame(size)[0][1:] + 5) / 10 if inside else 0

    def truth(x):
        distance = 1 + 9 * np.abs(np.array(x[1:]) - best).mean()
        return np.array([x[0], distance * (1 - (x[0] / distance) ** power)])

    volume = 1.1 * 5 - power / (power + 1)
    return Case([sc.Float(0, 1)] * size, budget, truth, noise, volume, (1.1, 5))


def dtlz2(size, budget, noise):
    best = (_frame(size)[0][2:] + 5) / 10

    def truth(x):
        a, b = np.pi / 2 * np.array(x[:2])
        shape = np.array([math.cos(a) * math.cos(b), math.cos(a) * math.sin(b), math.sin(a)])
        return (1 + sphere(np.array(x[2:]) - best)) * shape

    return Case([sc.Float(0, 1)] * size, budget, truth, noise, 8 - np.pi / 6, (2, 2, 2))


TUNED = {
    "sphere-40": floats(sphere, 40, 2000, added(1)),
    "ellipsoid-12": floats(ellipsoid, 12, 1500, added(1), rotated=True),
    "ellipsoid-45": floats(ellipsoid, 45, 4000, added(1), rotated=True),
    "rosenbrock-2": floats(rosenbrock, 2, 150, added(0.1)),
    "rosenbrock-8": floats(rosenbrock, 8, 3000, growing(0.1, 0.01)),
    "rastrigin-5": floats(rastrigin, 5, 2000, added(1), rotated=True),
    "powers-10": floats(powers, 10, 1000, exact, rotated=True),
    "ridge-6": floats(ridge, 6, 1000, added(0.1), rotated=True),
    "walls-13": floats(walls, 13, 500, skewed(1)),
    "walls-70": floats(walls, 70, 3000, added(1), rotated=True),
    "slopes-20": slopes(20, 600, added(2)),
    "integers-15": integers(absolute, 15, 1500, added(2)),
    "choices-3+4": choices(3, 4, 600, added(0.5)),
    "tour-20": tour(20, 3000, added(0.1)),
    "kinks-7": floats(kinks, 7, 1500, growing(0.15, 0.1), rotated=True),
    "lopsided-12": floats(lopsided, 12, 2500, growing(0.3, 0.2), rotated=True),
    "ranks-20": ranks(20, 3000, added(0.5)),
    "places-12": places(12, 2000, added(0.1)),
    "stations-15": stations(15, 1500, added(0.5), best=58.658865918),
    "plane-3": behind_a_plane(3, 600, added(0.3)),
    "SSCONT-2": simopt("SSCONT-1", 2, (0, 2000), 500),
    "SAN-13": simopt("SAN-1", 13, (0.01, 10), 1000),
    "zdt1-34": zdt(0.5, 34, 3000, added(0.02)),
    "dtlz2-8": dtlz2(8, 1000, added(0.02)),
}

UNTUNED = {
    "sphere-100": floats(sphere, 100, 5000, growing(0.05, 1)),
    "cigar-20": floats(cigar, 20, 2000, added(1), rotated=True),
    "discus-6": floats(discus, 6, 300, skewed(0.5), rotated=True),
    "rosenbrock-4": floats(rosenbrock, 4, 1000, exact, rotated=True),
    "ackley-10": floats(ackley, 10, 3000, added(0.3), rotated=True),
    "griewank-2": floats(griewank, 2, 100, added(0.1)),
    "levy-5": floats(levy, 5, 400, added(0.5)),
    "sector-10": floats(sector, 10, 2000, growing(0.2, 0.1), rotated=True),
    "zakharov-30": floats(zakharov, 30, 3000, added(1)),
    "absolute-4": floats(absolute, 4, 20_000, added(5), rotated=True),
    "integers-40": integers(ellipsoid, 40, 3000, added(3)),
    "mixed-12": integers(walls, 12, 1000, added(0.5), whole=6, rotated=True),
    "choices-10+6": choices(10, 6, 2000, added(0.5)),
    "jobs-25": jobs(25, 4000, added(0.3)),
    "worst-9": floats(worst, 9, 2000, growing(0.1, 0.05), rotated=True),
    "line-30": line(30, 1500, added(0.5)),
    "plane-8": behind_a_plane(8, 2000, added(0.5)),
    "ball-4": within_a_ball(4, 1000, added(0.2)),
    "PARAMESTI-2": simopt("PARAMESTI-1", 2, (0.1, 10), 300),
    "IRONORECONT-3": simopt("IRONORECONT-1", 3, (0, 200), 300),
    "DYNAMNEWS-10": simopt("DYNAMNEWS-1", 10, (0, 20), 500),
    "FIXEDSAN-13": simopt("FIXEDSAN-1", 13, (0.01, 20), 1000),
    "zdt2-40": zdt(2, 40, 4000, added(0.02), inside=True),
    "zdt1-6": zdt(0.5, 6, 400, added(0.05), inside=True),
}
