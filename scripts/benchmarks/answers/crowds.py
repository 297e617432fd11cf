"""How busy `auto` keeps 256 emulated workers, and its processor time as a run goes on.

    python -m scripts.benchmarks.answers.crowds [PROBLEM ...]

The time is the whole run's, on one worker, so it is an upper bound on the optimizer's own.
"""

import logging
import sys
import time

import numpy as np

import simcrew as sc
from scripts.benchmarks.answers.regrets import Contest
from scripts.common.testbed import TUNED, UNTUNED

PROBLEMS = "levy-5", "cigar-20", "choices-10+6", "jobs-25", "plane-8", "zdt1-6", "zdt2-40"


class Timed(Contest):
    def __init__(self, case):
        super().__init__(case)
        self.times = []

    def model(self, x, rng):
        self.times.append(time.process_time())
        return super().model(x, rng)

    def run(self, budget, workers):
        how = {"budget": budget, "workers": workers, "mode": "emulate", "dashboard": False}
        return sc.run(self.problem, seed=0, **how)


def main():
    logging.disable(logging.WARNING)  # It would warn of the times that the model keeps.
    print("| Problem | `auto` picks | Busy | ms an evaluation, by quarter |")
    for name in sys.argv[1:] or PROBLEMS:
        case = (TUNED | UNTUNED)[name]
        crowd = Timed(case).run(20_000, 256)
        (alone := Timed(case)).run(8000, 1)
        quarters = (1000 * each.mean() for each in np.array_split(np.diff(alone.times), 4))
        costs = ", ".join(f"{each:.1f}" for each in quarters)
        busy = crowd.metrics.utilization
        print(f"| {name} | `{crowd.optimizer}` | {busy:.0%} | {costs} |", flush=True)


if __name__ == "__main__":
    main()
