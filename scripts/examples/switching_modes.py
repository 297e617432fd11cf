"""Rehearse a study in virtual time, then run it for real, by changing one argument."""

import time

import simcrew as sc


def cost(x, rng):
    """A day of a call centre: wages, plus a penalty for each call beyond the agents' capacity."""
    time.sleep(0.002)  # A real model would be slow all by itself.
    calls = rng.poisson(300)
    return 100 * x["agents"] + 9 * max(0, calls - 40 * x["agents"])


problem = sc.Problem(cost, space={"agents": sc.Int(4, 12)}, objectives={"cost": "min"})
timing = sc.Timing(evaluation="lognormal(60, 20)")  # Suppose each evaluation took a minute.

results = {
    mode: sc.run(problem, "ocba", budget=400, workers=4, seed=1, timing=timing, mode=mode)
    for mode in ("emulate", "execute")
}
for mode, result in results.items():
    low, high = result.best.interval()
    print(f"{mode}: {result.best.x} costs {low:.0f} to {high:.0f}, from {result.best.n} runs")

print("same search:", results["emulate"].evaluations == results["execute"].evaluations)
print(f"at a minute a run it would take {results['emulate'].metrics.elapsed / 60:.0f} minutes")
