"""How often a constrained winner is truly feasible, and what it costs, beside Optuna's TPE.

    python -m scripts.checks.constraints [PROBLEM ...] [--seeds 100] [--budget 1500] [--only TPE]

Every problem's true means are known. Optuna is given the mean of some replications as a trial,
and either that mean as the constraint or, with a margin, its upper 90% confidence bound.
"""

import argparse
import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import optuna
from scipy import optimize, special, stats

import simcrew as sc

CUSTOMERS = 25  # A queue's replication is the mean over so many, drawn from its steady state.


class Case(NamedTuple):
    space: dict
    limits: dict
    truth: Callable  # The true mean of each output, at a design.
    model: Callable
    optimum: Callable


@functools.cache
def erlang(servers, load):
    """The chance of waiting in an M/M/c queue, and the mean wait of those who do, in services."""
    if servers <= load:
        return 1.0, 50.0  # Unstable: as if the day ended there.
    blocked = stats.poisson.pmf(servers, load) / stats.poisson.cdf(servers, load)
    return blocked / (1 - load / servers * (1 - blocked)), 1 / (servers - load)


def waits(servers, load, rng):
    chance, mean = erlang(servers, load)
    return np.mean(rng.exponential(mean, CUSTOMERS) * (rng.random(CUSTOMERS) < chance))


def enumerated(truth, limits, levels):
    means = (truth(dict(zip(levels, x, strict=True))) for x in itertools.product(*levels.values()))
    return min(each["cost"] for each in means if is_within(each, limits))


def is_within(means, limits):
    return all(means[name] <= limit for name, limit in limits.items())


def machines():
    """One queue: which of three machines, and how many? Running costs are noisy too."""
    speeds, prices, limits = (1.0, 1.5, 2.4), (10, 14, 25), {"wait": 0.1}

    def truth(x):
        wait = math.prod(erlang(x["count"], 7 / speeds[x["kind"]])) / speeds[x["kind"]]
        return {"cost": x["count"] * prices[x["kind"]], "wait": wait}

    def model(x, rng):
        wait = waits(x["count"], 7 / speeds[x["kind"]], rng) / speeds[x["kind"]]
        return {"cost": truth(x)["cost"] * rng.normal(1, 0.1), "wait": wait}

    space = {"kind": sc.Choice([0, 1, 2]), "count": sc.Int(3, 14)}
    levels = {"kind": range(3), "count": range(3, 15)}
    return Case(space, limits, truth, model, lambda: enumerated(truth, limits, levels))


def stations():
    """Servers at four queues in a row."""
    loads, wages, limits = (3.2, 7.5, 5.1, 10.4), (5, 2, 3, 1), {"wait": 0.8}

    def truth(x):
        wait = sum(math.prod(erlang(*each)) for each in zip(x.values(), loads, strict=True))
        return {"cost": float(np.dot(wages, list(x.values()))), "wait": wait}

    def model(x, rng):
        wait = sum(waits(*each, rng) for each in zip(x.values(), loads, strict=True))
        return {"cost": truth(x)["cost"], "wait": wait}

    levels = dict.fromkeys("abcd", range(4, 18))
    space = dict.fromkeys("abcd", sc.Int(1, 25))
    return Case(space, limits, truth, model, lambda: enumerated(truth, limits, levels))


def rates():
    """The service rates of five M/M/1 queues in a row, by Kleinrock's square-root rule."""
    prices, arrivals, limit = np.array([1, 2, 3, 5, 8]), 1.0, 6.0

    def truth(x):
        speeds = np.array(list(x.values()))
        return {"cost": float(prices @ speeds), "time": float((1 / (speeds - arrivals)).sum())}

    def model(x, rng):
        times = rng.gamma(CUSTOMERS, 1 / (np.array(list(x.values())) - arrivals) / CUSTOMERS)
        return {"cost": truth(x)["cost"], "time": times.sum()}

    optimum = arrivals * prices.sum() + np.sqrt(prices).sum() ** 2 / limit
    space = dict.fromkeys("abcde", sc.Float(1.05, 6))
    return Case(space, {"time": limit}, truth, model, lambda: optimum)


def stocks():
    """Three products. Any of them may run out on at most one day in ten."""
    prices, means, spreads = np.array([[1, 2, 4], [120, 80, 40], [25, 12, 8]])

    def truth(x):
        held = np.array(list(x.values()))
        return {
            "cost": float(prices @ held),
            "short": 1 - special.ndtr((held - means) / spreads).prod(),
        }

    def model(x, rng):
        short = (rng.normal(means, spreads) > list(x.values())).any()
        return {"cost": truth(x)["cost"], "short": short}

    def optimum():
        rule = {"type": "ineq", "fun": lambda held: 0.1 - truth(dict(enumerate(held)))["short"]}
        return optimize.minimize(prices.dot, means + 2.0 * spreads, constraints=rule).fun

    space = {name: sc.Float(0, 2.5 * mean) for name, mean in zip("abc", means, strict=True)}
    return Case(space, {"short": 0.1}, truth, model, optimum)


def gramacy():
    """The toy problem of Gramacy et al. (2016), which has three local optima, with noise added."""
    limits = {"wave": 0, "disc": 0}

    def truth(x):
        a, b = x["a"], x["b"]
        wave = 1.5 - a - 2 * b - math.sin(2 * math.pi * (a * a - 2 * b)) / 2
        return {"cost": a + b, "wave": wave, "disc": a * a + b * b - 1.5}

    def model(x, rng):
        return {name: rng.normal(mean, 0.1) for name, mean in truth(x).items()}

    levels = dict.fromkeys("ab", np.linspace(0, 0.7, 701))
    space = dict.fromkeys("ab", sc.Float(0, 1))
    return Case(space, limits, truth, model, lambda: enumerated(truth, limits, levels))


CASES = {each.__name__: each for each in (machines, stations, rates, stocks, gramacy)}


def ours(case, budget, seed):
    limits = {name: sc.AtMost(limit) for name, limit in case.limits.items()}
    problem = sc.Problem(
        case.model, space=case.space, objectives={"cost": "min"}, constraints=limits
    )
    options = {"mode": "emulate", "workers": 4, "seed": seed, "dashboard": False}
    return sc.run(problem, budget=budget, **options).best


def coverage(case, winners):
    """The share of the limited outputs' 95% intervals that hold their true means."""
    return np.mean(
        [
            (ends := best.interval(name))[0] <= case.truth(best.x)[name] <= ends[1]
            for best in filter(None, winners)
            for name in case.limits
        ]
    )


def suggested(trial, name, variable):
    if isinstance(variable, sc.Choice):
        return trial.suggest_categorical(name, variable.values)
    suggest = trial.suggest_int if isinstance(variable, sc.Int) else trial.suggest_float
    return suggest(name, variable.low, variable.high)


def tpe(case, budget, seed, replications, margin):
    rng, reach = np.random.default_rng(seed), margin * stats.t.ppf(0.9, replications - 1)

    def objective(trial):
        x = {name: suggested(trial, name, each) for name, each in case.space.items()}
        rows = [case.model(x, rng) for _ in range(replications)]
        for name, limit in case.limits.items():
            values = np.array([row[name] for row in rows], dtype=float)
            error = values.std(ddof=1) / math.sqrt(replications)
            trial.set_constraint(name, values.mean() + reach * error - limit)
        return np.mean([row["cost"] for row in rows])

    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed, multivariate=True))
    study.optimize(objective, n_trials=budget // replications)
    try:
        return study.best_params
    except ValueError:  # No trial seemed feasible.
        return None


def report(label, case, optimum, answers):
    means = [case.truth(x) for x in answers if x]
    over = np.array([each["cost"] / optimum - 1 for each in means])
    within = np.array([is_within(each, case.limits) for each in means])
    sound = f"{over[within].mean():+.1%}" if within.any() else "none"
    print(
        f"  {label:24} feasible {within.sum():3} of {len(answers)}, {len(answers) - len(means)} "
        f"without an answer; cost {over.mean():+.1%}, and {sound} where feasible",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("problems", nargs="*", default=list(CASES))
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--budget", type=int, default=1500)
    parser.add_argument("--only", default="", help="simcrew or TPE")
    options = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    searches = {"simcrew": ours}
    for replications, margin in itertools.product((10, 30), (0, 1)):
        label = f"TPE, {replications} each" + ", margin" * margin
        searches[label] = functools.partial(tpe, replications=replications, margin=margin)
    for name in options.problems:
        case = CASES[name]()
        optimum = case.optimum()
        print(f"{name}: the optimum costs {optimum:.4g}")
        for label, search in searches.items():
            if not label.startswith(options.only):
                continue
            answers = [search(case, options.budget, seed) for seed in range(options.seeds)]
            if search is ours:
                print(f"  the winners' limited outputs are covered {coverage(case, answers):.1%}")
                answers = [best and best.x for best in answers]
            report(label, case, optimum, answers)


if __name__ == "__main__":
    main()
