"""The regret of `auto`'s answer, beside each peer's at its best setting, at equal evaluations.

    PYTHONPATH=.venv/simopt python -m scripts.benchmarks.answers.regrets [PROBLEM ...]

The peers' regrets are kept in regrets.json. To make any that it lacks, `pip install cma nevergrad
pymoo`. `--share` gives simcrew only that share of each budget.
"""

import argparse
import itertools
import json
import math
import os
import time
import warnings
from functools import partial
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")

import moocore
import numpy as np
from scipy import stats

import simcrew as sc
from scripts.common import peer_searches as peers
from scripts.common.testbed import TUNED, UNTUNED, exact

KEPT = Path(__file__).with_suffix(".json")
SOLVED = 1e-8  # Regrets below this are alike.
MOST_TRIALS = 250  # For TPE, whose cost grows with their square.
FACTORS = (1, 2, 10)
ROUNDING = 1.001  # A regret is kept to three digits, and may still be a tie.


class Contest:
    """A case, as simcrew and the peers each take it."""

    penalty = 0.0

    def __init__(self, case):
        self.case, self.space = case, case.space
        space = {f"x{place}": kind for place, kind in enumerate(case.space)}
        objectives = {f"f{place}": "min" for place in range(len(case.corner) or 1)}
        limits = {f"g{place}": sc.AtMost(0) for place in range(case.limits)}
        self.problem = sc.Problem(
            self.model, space=space, objectives=objectives, constraints=limits
        )

    def model(self, x, rng):
        return self.losses(list(x.values()), rng).tolist()

    def design(self, vector):
        return vector

    def losses(self, vector, rng):
        case = self.case
        return np.atleast_1d(
            case.model(vector, rng) if case.model else case.noise(case.truth(vector), rng)
        )

    def regret(self, vectors):
        truths = [self.case.truth(vector) for vector in vectors]
        if self.case.corner:
            return self.case.volume - moocore.hypervolume(truths, ref=self.case.corner)
        if self.case.limits:  # No answer is as bad as one that is beyond a limit.
            return truths[0][0] if truths and max(truths[0][1:]) <= 0 else math.inf
        return truths[0] if self.case.model else max(SOLVED, truths[0])

    def ours(self, optimizer, share, seed):
        how = {"budget": round(share * self.case.budget), "mode": "emulate", "dashboard": False}
        result = sc.run(self.problem, optimizer, workers=1, seed=seed, **how)
        return self.regret([list(each.x.values()) for each in result.pareto])

    def theirs(self, seed, search, replications, margin=0):
        objective = peers.Objective(self, replications, seed, self.case.budget, math.inf, margin)
        with warnings.catch_warnings(action="ignore"):
            return self.regret(search(objective, seed))

    def settings(self):
        """By name: a search, the replications that make one of its trials, and any margin."""
        if self.case.limits:
            for count, margin in itertools.product((4, 12), (1, 2.5)):
                least = max(count, math.ceil(self.case.budget / MOST_TRIALS))
                yield f"Optuna TPE ×{least}, margin {margin}", peers.tpe, least, margin
                yield f"pymoo ×{count}, margin {margin}", peers.pymoo, count, margin
            return
        budget, noisy = self.case.budget, self.case.noise is not exact
        counts = sorted({1, 4, max(4, budget // 600)}) if noisy else [1]
        least = math.ceil(budget / MOST_TRIALS)
        yield f"Optuna TPE ×{least}", peers.tpe, least
        for count in counts:
            yield f"pymoo ×{count}", peers.pymoo, count
            if self.case.corner:
                yield f"Optuna NSGA-II ×{count}", peers.nsga2, count
            else:
                yield f"CMA-ES ×{count}", peers.cma_es, count
        if not self.case.corner:
            yield f"Nevergrad NGOpt ×{counts[-1]}", peers.nevergrad, counts[-1]
        if noisy and not self.case.corner:
            yield "CMA-ES with handler", partial(peers.cma_es, handler=True), 1
            count = math.ceil(budget / 4000)
            yield f"Nevergrad TBPSA ×{count}", partial(peers.nevergrad, name="TBPSA"), count
        if not self.case.corner and all(isinstance(kind, sc.Float) for kind in self.space):
            for least in (3, 8):
                yield f"ASTRO-DF from {least}", partial(peers.astro_df, least=least), 1


def peers_regrets(name, contest, seeds, only):
    kept = json.loads(KEPT.read_text(encoding="utf-8")) if KEPT.exists() else {}
    found, digits = kept.setdefault(name, {}), 7 if contest.case.model else 3
    for label, *setting in contest.settings():
        regrets = found.setdefault(label, []) if label.startswith(only) else [0] * seeds
        for seed in range(len(regrets), seeds):
            regrets.append(float(f"{contest.theirs(seed, *setting):.{digits}g}"))
            lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in kept.items())
            KEPT.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    return {label: regrets for label, regrets in found.items() if regrets}


def verdict(ours, theirs):
    """By Mann and Whitney's test, at 5%."""
    if len({*ours, *theirs}) == 1 or stats.mannwhitneyu(ours, theirs).pvalue > 0.05:
        return "level"
    return "ahead" if np.median(ours) < np.median(theirs) else "behind"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("problems", nargs="*")
    parser.add_argument("--half", choices=["tuned", "untuned"], default="untuned")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--share", type=float, default=1)
    parser.add_argument("--optimizer", default="auto", help="or none, to run only the peers")
    parser.add_argument("--peer", default="", help="make only the results of this one")
    options = parser.parse_args()
    verdicts, medians = [], []
    for name in options.problems or (TUNED if options.half == "tuned" else UNTUNED):
        contest = Contest((TUNED | UNTUNED)[name])
        found = peers_regrets(name, contest, options.seeds, options.peer)
        if options.optimizer == "none":
            continue
        began, budget = time.process_time(), contest.case.budget
        ours = [contest.ours(options.optimizer, options.share, s) for s in range(options.seeds)]
        cost = 1000 * (time.process_time() - began) / (options.seeds * options.share * budget)
        if contest.case.model:
            floor = min(*ours, *map(min, found.values())) - SOLVED
            ours = np.array(ours) - floor
            found = {label: np.array(each) - floor for label, each in found.items()}
        label = min(found, key=lambda each: np.median(found[each]))
        verdicts.append(verdict(ours, found[label]))
        print(
            f"| {name} | {budget:,} | {np.median(ours):.2g} | {np.median(found[label]):.2g} | "
            f"{label} | {verdicts[-1]} | {cost:.1f} ms |",
            flush=True,
        )
        medians.append(best := {"simcrew": np.median(ours)})
        for label, regrets in found.items():
            library = label.split()[0]
            best[library] = min(best.get(library, math.inf), np.median(regrets))
    print({each: verdicts.count(each) for each in ("ahead", "level", "behind")})
    print(f"Problems on which the median regret is within {FACTORS} times the least:")
    for library in dict.fromkeys(key for each in medians for key in each):
        ratios = [each[library] / min(each.values()) for each in medians if library in each]
        counts = [sum(ratio <= factor * ROUNDING for ratio in ratios) for factor in FACTORS]
        print(f"| {library} | {len(ratios)} | {' | '.join(map(str, counts))} |")


if __name__ == "__main__":
    main()
