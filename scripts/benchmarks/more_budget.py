"""How often three times the budget helps, by what the summary said of it.

python -m scripts.benchmarks.more_budget [SEARCHES] [SELECTIONS]
"""

import collections
import re
import sys

import numpy as np

import simcrew as sc

SHAPES = {
    "bowl": lambda v: (v**2).mean(),
    "ridge": lambda v: np.abs(np.cumsum(v)).mean(),
    "ripples": lambda v: (v**2 + 0.3 * (1 - np.cos(9 * v))).mean(),
    "valley": lambda v: (10 * (v[1:] - v[:-1] ** 2) ** 2 + v[:-1] ** 2).mean(),
    "well": lambda v: 1 - np.exp(-4 * (v**2).mean()),
}
BUDGETS = {
    "auto": [40, 120],
    "goal-seek": [60, 120],
    "ga": [150, 500],
    "compass": [150, 500],
    "random": [150, 500],
}
VERDICT = re.compile(r"More budget (is likely|is unlikely|may|alone)|Cannot tell")
GAIN = 0.02  # Of the way from the first ten designs to the winner, as the summary has it.
FIRST_SEED = 1000  # The rule's bounds were chosen on lower seeds, and on the first three shapes.


def pair(problem, optimizer, budget, seed):
    options = {"mode": "emulate", "workers": 4, "seed": seed}
    return [sc.run(problem, optimizer, budget=each, **options) for each in (budget, 3 * budget)]


def search(seed):
    rng, optimizer = np.random.default_rng(seed), list(BUDGETS)[seed % len(BUDGETS)]
    shape, noise = SHAPES[rng.choice(list(SHAPES))], rng.choice([0, 0.01, 0.1])
    centre = rng.uniform(-0.6, 0.6, rng.choice([2, 4, 10]))
    kind, limited = sc.Int if optimizer == "compass" else sc.Float, optimizer == "goal-seek"
    limit = 10 * centre[0] - 1

    def truth(x):
        return float(shape(np.array(list(x.values())) / 10 - centre))

    def model(x, rng):
        return {"value": truth(x) + noise * rng.normal(), "load": x["x0"] + noise * rng.normal()}

    problem = sc.Problem(
        model,
        space={f"x{at}": kind(-10, 10) for at in range(len(centre))},
        objectives={"value": "min"},
        constraints={"load": sc.AtMost(limit)} if limited else {},
    )
    short, long = pair(problem, optimizer, int(rng.choice(BUDGETS[optimizer])), seed)
    if short.best is None or long.best is None:
        return short, long.best is not None
    within = (e for e in short.estimates if not limited or e.outputs["load"] <= limit)
    first = [each.mean for each in within][:10]
    enough = GAIN * max(0, np.median(first) - short.best.mean)
    return short, truth(short.best.x) - truth(long.best.x) > enough


def selection(seed):
    rng = np.random.default_rng(seed)
    means, noise = rng.normal(size=rng.choice([5, 20])), rng.choice([0.5, 2, 5])
    designs = [{"i": at} for at in range(len(means))]
    problem = sc.Problem(lambda x, rng: rng.normal(means[x["i"]], noise), designs=designs)
    short, long = pair(problem, "auto", 15 * len(means), seed)
    return short, means[long.best.x["i"]] < means[short.best.x["i"]]


def main():
    counts = [*map(int, sys.argv[1:]), 300, 300]
    for trial, count in zip((search, selection), counts, strict=False):
        found = collections.defaultdict(list)
        for seed in range(FIRST_SEED, FIRST_SEED + count):
            result, helped = trial(seed)
            found[VERDICT.search(result._repr_html_())[0]].append(helped)
        for verdict, helped in sorted(found.items()):
            share = f"{sum(helped)} of {len(helped)}, {np.mean(helped):.0%}"
            print(f"{trial.__name__:10} {verdict:24} helped in {share}", flush=True)


if __name__ == "__main__":
    main()
