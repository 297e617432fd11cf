"""The other libraries' searches, for the benchmarks. Each returns the vectors that it picks."""

import contextlib
import time
from types import SimpleNamespace

import numpy as np

import simcrew as sc

POPULATION = 20  # The libraries' defaults, 50 and 100, would leave them few generations.


class Spent(Exception):
    pass


def _typed(value, kind):
    if isinstance(kind, sc.Permutation):
        return tuple(map(int, value))
    return float(value) if isinstance(kind, sc.Float) else round(value)


def _ends(kind):
    """A choice is known by its place."""
    return (0, len(kind.values) - 1) if isinstance(kind, sc.Choice) else (kind.low, kind.high)


def _axes(space):
    return space[0].n if isinstance(space[0], sc.Permutation) else len(space)


def _decoded(shares, space):
    """A vector from a point of the unit cube. A permutation is the order of its coordinates."""
    if isinstance(space[0], sc.Permutation):
        return [tuple(np.argsort(shares).tolist())]
    lows, highs = np.array(list(map(_ends, space)), dtype=float).T
    edges = 0.499 * np.array([not isinstance(kind, sc.Float) for kind in space])
    values = lows - edges + np.clip(shares, 0, 1) * (highs - lows + 2 * edges)
    return list(map(_typed, values, space))


class Objective:
    """The mean losses of a few replications. An infeasible vector is not charged for.

    Outputs that have limits come last, each raised by `margin` standard errors.
    """

    def __init__(self, case, replications, seed, budget, seconds, margin=0):
        self.case, self.replications, self.margin = case, replications, margin
        self.count = len(case.problem.objectives)
        self.rng = np.random.default_rng([7, seed])
        self.left, self.deadline = budget, time.perf_counter() + seconds
        self.seen = []

    def __call__(self, vector):
        if self.left < self.replications or time.perf_counter() > self.deadline:
            raise Spent
        vector = list(map(_typed, vector, self.case.space))
        if (x := self.case.design(vector)) is None:
            return [self.case.penalty]
        self.left -= self.replications
        rows = np.array([self.case.losses(x, self.rng) for _ in range(self.replications)])
        losses = rows.mean(axis=0)
        if self.margin:
            errors = rows.std(axis=0, ddof=1) / np.sqrt(len(rows))
            losses[self.count :] += self.margin * errors[self.count :]
        self.seen.append((vector, losses))
        return losses.tolist()

    def best(self):
        """As `study.best_trials` and pymoo's `result.X` do: those that no other beats."""
        import moocore

        seen = [(vector, each) for vector, each in self.seen if (each[self.count :] <= 0).all()]
        if self.count == 1:
            return [vector for vector, _ in sorted(seen, key=lambda pair: pair[1][0])[:1]]
        losses = np.array([each[: self.count] for _, each in seen])
        return [seen[row][0] for row in np.flatnonzero(moocore.is_nondominated(losses))]


def _optuna(objective, sampler):
    import optuna

    def suggested(trial, name, kind):
        if isinstance(kind, sc.Permutation):
            return np.argsort([trial.suggest_float(f"{name}.{i}", 0, 1) for i in range(kind.n)])
        if isinstance(kind, sc.Choice):
            return trial.suggest_categorical(name, range(len(kind.values)))
        suggest = trial.suggest_int if isinstance(kind, sc.Int) else trial.suggest_float
        return suggest(name, kind.low, kind.high)

    def trial_value(trial):
        space = enumerate(objective.case.space)
        losses = objective([suggested(trial, f"x{i}", kind) for i, kind in space])
        for place, excess in enumerate(losses[objective.count :]):
            trial.set_constraint(f"g{place}", excess)
        return losses[: objective.count]

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    directions = ["minimize"] * objective.count
    with contextlib.suppress(Spent):
        optuna.create_study(sampler=sampler, directions=directions).optimize(trial_value)
    return objective.best()


def tpe(objective, seed):
    from optuna.samplers import TPESampler

    return _optuna(objective, TPESampler(seed=seed))


def nsga2(objective, seed):
    from optuna.samplers import NSGAIISampler

    return _optuna(objective, NSGAIISampler(population_size=POPULATION, seed=seed))


def pymoo(objective, seed):
    """GA, or NSGA-II for several objectives, with the operators that its manual gives each kind."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling, PermutationRandomSampling
    from pymoo.optimize import minimize

    space, count = objective.case.space, objective.count
    ordering = isinstance(space[0], sc.Permutation)

    class Problem(ElementwiseProblem):
        def _evaluate(self, vector, out):
            losses = objective([vector] if ordering else vector)
            out["F"], out["G"] = losses[:count], losses[count:]

    size = _axes(space)
    lows, highs = (0, size - 1) if ordering else np.array(list(map(_ends, space))).T
    options = {"pop_size": POPULATION, "eliminate_duplicates": size > 1}
    if ordering:
        options |= {
            "sampling": PermutationRandomSampling(),
            "crossover": OrderCrossover(),
            "mutation": InversionMutation(),
        }
    elif not any(isinstance(kind, sc.Float) for kind in space):
        rounding = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
        options |= {
            "sampling": IntegerRandomSampling(),
            "crossover": SBX(**rounding),
            "mutation": PM(**rounding),
        }
    limits = len(objective.case.problem.constraints or ())
    problem = Problem(n_var=size, n_obj=count, n_ieq_constr=limits, xl=lows, xu=highs)
    with contextlib.suppress(Spent):
        minimize(problem, (GA if count == 1 else NSGA2)(**options), ("n_gen", 10**9), seed=seed)
    return objective.best()


def cma_es(objective, seed, *, handler=False):
    """pycma with IPOP restarts, and perhaps its noise handler. The answer is its mean.

    That is of the run whose last generation was best.
    """
    import cma

    space, size = objective.case.space, _axes(objective.case.space)
    rng, ends = np.random.default_rng(seed), {}
    options = {"bounds": [0, 1], "seed": seed + 1, "verbose": -9, "verb_log": 0}
    if not isinstance(space[0], sc.Permutation):  # So that whole numbers can still change.
        steps = [0 if isinstance(kind, sc.Float) else 1 / np.ptp(_ends(kind)) for kind in space]
        options["minstd"] = np.array(steps) * min(0.2, 2 / size + 0.1)

    def note(state):
        ends[state] = np.median(state.fit.fit), state.result.xfavorite

    with contextlib.suppress(Spent):
        cma.fmin2(
            lambda shares: objective(_decoded(shares, space))[0],
            lambda: rng.uniform(0.4, 0.6, size),
            0.25,
            options,
            restarts=9,
            noise_handler=cma.NoiseHandler(size) if handler else None,
            callback=note,
        )
    if not ends:
        return objective.best()
    return [_decoded(min(ends.values(), key=lambda end: end[0])[1], space)]


def nevergrad(objective, seed, *, name="NGOpt"):
    """Its chooser, told of the budget; or TBPSA, which it keeps for noise."""
    import nevergrad as ng

    space, size = objective.case.space, _axes(objective.case.space)
    shares = ng.p.Array(init=np.full(size, 0.5), lower=0, upper=1)
    shares.random_state = np.random.RandomState(seed)
    np.random.seed(seed)
    budget = objective.left // objective.replications
    search = ng.optimizers.registry[name](shares, budget=budget)
    with contextlib.suppress(Spent):
        for _ in range(budget):
            asked = search.ask()
            search.tell(asked, objective(_decoded(asked.value, space))[0])
    return [_decoded(search.provide_recommendation().value, space)]


def astro_df(objective, seed, *, least=5):
    """SimOpt's, from the middle, without gradients or common random numbers."""
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.base import Objective as Loss
    from simopt.base import RepResult
    from simopt.solvers.astrodf import ASTRODF

    def simulate(solution, count):
        for _ in range(count):
            solution.add_replicate_result(RepResult([Loss(objective(solution.x)[0])]))

    lows, highs = np.array(list(map(_ends, objective.case.space)), dtype=float).T
    rng = np.random.default_rng(seed)
    problem = SimpleNamespace(
        dim=len(lows),
        minmax=(-1,),
        lower_bounds=lows,
        upper_bounds=highs,
        gradient_available=False,
        factors={"budget": objective.left, "initial_solution": (lows + highs) / 2},
        model=SimpleNamespace(n_rngs=0),
        vector_to_factor_dict=lambda vector: {},
        get_random_solution=lambda _: rng.uniform(lows, highs),
        simulate=simulate,
    )
    solver = ASTRODF(fixed_factors={"crn_across_solns": False, "lambda_min": least})
    solver.attach_rngs([MRG32k3a()] * 3)
    return [list(solver.run(problem)["solution"].iloc[-1])]


PEERS = {
    "Optuna TPE": tpe,
    "Optuna NSGA-II": nsga2,
    "pymoo": pymoo,
}
