"""The greedy stocking heuristic against a search, on the three synthetic airlines.

    python -m scripts.papers.spare_parts [small medium large] [--optimizer mo-compass] [--seeds 5]

The search starts from the heuristic's designs, and judges every design on the same five years of
failures. A search's own estimates flatter its winners, so each method's designs are estimated
twice more, on fresh replications that both methods share: once to pick those on its lower convex
hull, and once to report them. Cost at a service level is read off the line between neighbouring
picks. The saving's interval is a paired bootstrap over search seeds and replications.
"""

import argparse
import json
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import simcrew as sc
from simcrew.models import spare_parts

BUDGETS = {"small": 600, "medium": 2_000, "large": 1_500}
SEARCH_HOURS = 5 * 8760
LEVELS = (0.80, 0.90, 0.95, 0.98)
GREEDY_REPLICATIONS, PICKING_REPLICATIONS, REPORTING_REPLICATIONS = 50, 40, 200
SEED = 2  # Of the heuristic and of the estimates.


def heuristic(name: str) -> list[dict]:
    steps = spare_parts.greedy(name, replications=GREEDY_REPLICATIONS, seed=SEED)
    return [step.x for step in steps]


def search(name: str, optimizer: str, start: list[dict], seed: int, mode: str) -> list[dict]:
    scenario = spare_parts.load(name)
    longer = replace(scenario, horizon_hours=scenario.warmup_hours + SEARCH_HOURS)
    problem = sc.models.problem("spare-parts", scenario=longer)
    how = {"budget": BUDGETS[name], "start": start, "crn": True, "seed": seed, **running(mode)}
    result = sc.run(problem, sc.optimizer(optimizer, noisy=False), **how)
    return [each.x for each in result.pareto]


def running(mode: str) -> dict:
    return {"mode": mode, "workers": 2, "dashboard": False}


def replicate(name: str, designs: list[dict], count: int, seed: int, mode: str) -> np.ndarray:
    """Cost and service, by design and replication, with common random numbers."""
    whole = sc.models.problem("spare-parts", scenario=name)
    problem = sc.Problem(whole.model, designs=designs, objectives=whole.objectives)
    result = sc.run(
        problem, "equal", budget=count * len(designs), crn=True, seed=seed, **running(mode)
    )
    values = np.full((len(designs), count, 2), np.nan)
    for each in result.evaluations:
        values[designs.index(each.x), each.replication] = each.values
    return values


def lower_hull(means: np.ndarray) -> list[int]:
    """The designs on the convex front, from the cheapest to the one with the best service."""
    hull = [int(means[:, 0].argmin())]
    while (better := np.flatnonzero(means[:, 1] > means[hull[-1], 1])).size:
        cost, service = (means[better] - means[hull[-1]]).T
        hull.append(int(better[(cost / service).argmin()]))
    return hull


def reestimate(name: str, designs: list[dict], mode: str) -> list:
    means = replicate(name, designs, PICKING_REPLICATIONS, SEED + 1000, mode).mean(axis=1)
    picks = [designs[position] for position in lower_hull(means)]
    return replicate(name, picks, REPORTING_REPLICATIONS, SEED + 2000, mode).tolist()


def costs_at_levels(values: np.ndarray) -> np.ndarray:
    """Below its cheapest design a front is flat. Above its best service it has no cost."""
    cost, service = values.mean(axis=1).T
    order = service.argsort()
    return np.interp(LEVELS, service[order], cost[order], right=np.nan)


def report(name: str, greedy: np.ndarray, fronts: list[np.ndarray]) -> None:
    rng, count = np.random.default_rng(0), greedy.shape[1]

    def savings(seeds: Iterable[int], replications: np.ndarray) -> np.ndarray:
        ours = [costs_at_levels(fronts[seed][:, replications]) for seed in seeds]
        return 1 - np.array(ours) / costs_at_levels(greedy[:, replications])

    each = savings(range(len(fronts)), np.arange(count))
    draws = [
        savings(rng.integers(len(fronts), size=len(fronts)), rng.integers(count, size=count))
        for _ in range(1000)
    ]
    intervals = np.percentile(np.mean(draws, axis=1), [2.5, 97.5], axis=0)
    for level, found, low, high in zip(LEVELS, each.T, *intervals, strict=True):
        seeds = " ".join(f"{saving:.1%}" for saving in found)
        print(f"{name:8}{level:7.0%}{found.mean():8.1%}  ({low:.1%} to {high:.1%})  {seeds}")


def plot(studies: dict[str, dict[str, np.ndarray]], path: Path) -> None:
    figure = Figure(figsize=(3.6 * len(studies), 3.6), dpi=100, layout="constrained")
    panels = figure.subplots(1, len(studies), squeeze=False)[0]
    for axes, (name, fronts) in zip(panels, studies.items(), strict=True):
        for (method, values), colour in zip(fronts.items(), ("#e69f00", "#0072b2"), strict=True):
            cost, service = values.mean(axis=1).T
            axes.plot(100 * service, cost / 1000, "o-", ms=4, color=colour, label=method)
        axes.set(title=f"{name} (synthetic)", xlabel="service level, %")
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e6e8eb")
    panels[0].set_ylabel("cost a year, thousands")
    panels[0].legend(frameon=False)
    figure.savefig(path)


def kept(folder: Path | None, name: str, work: Callable[..., Any], *arguments: object) -> Any:
    """`work(*arguments)`, or what it gave in an earlier run with the same folder."""
    if folder is None:
        return work(*arguments)
    path = folder / f"{name}-{work.__name__}.json"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(work(*arguments)))
    return json.loads(path.read_text())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenarios", nargs="*", default=list(BUDGETS))
    parser.add_argument("--optimizer", choices=["portfolio", "mo-compass"], default="portfolio")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--mode", choices=["execute", "emulate"], default="execute")
    parser.add_argument("--plot", type=Path, default=Path("fronts.png"))
    parser.add_argument("--keep", type=Path, help="a folder for finished stages, to resume from")
    options = parser.parse_args()
    if not set(options.scenarios) <= set(BUDGETS):
        parser.error(f"the scenarios are {', '.join(BUDGETS)}")

    studies, keep, mode, optimizer = {}, options.keep, options.mode, options.optimizer
    print(f"{'':8}service  saving  (95% interval)  by seed")
    for name in options.scenarios:
        start = kept(keep, name, heuristic, name)
        greedy, fronts = np.array(kept(keep, name, reestimate, name, start, mode)), []
        for seed in range(options.seeds):
            label = f"{name}-{optimizer}-{seed}"
            found = kept(keep, label, search, name, optimizer, start, seed, mode)
            fronts.append(np.array(kept(keep, label, reestimate, name, found, mode)))
        report(name, greedy, fronts)
        studies[name] = {"heuristic": greedy, optimizer: fronts[0]}
    plot(studies, options.plot)


if __name__ == "__main__":
    main()
