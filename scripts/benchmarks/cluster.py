"""How fast `run` is on a local Dask cluster, and how well calibration predicts it there.

    python -m scripts.benchmarks.cluster [--rounds 3] [--seconds 4] [--only PART]

1. Dispatch: a no-op model, against a future for each evaluation on the same cluster. The futures
   are submitted and collected in batches, with 32 in flight or all, whichever is quicker.
   simcrew is timed from the call to the return, so starting its processes counts against it.
2. Arrays: the processor time of a model that makes large arrays, against the local pool's.
3. Prediction: calibrate a 20 ms model, emulate three architectures, and then run each of them.
   A sleeping model leaves the cores to Dask, as if it ran elsewhere; a CPU-bound one competes.
"""

import argparse
import os
import statistics
import time
from functools import partial

from distributed import Client, LocalCluster, as_completed

import simcrew as sc
from scripts.benchmarks.execute import DEEP, DESIGNS, no_op, simcrew_rate
from scripts.benchmarks.prediction import constant, cpu_bound

SHAPES = {
    "no buffers": sc.Architecture(2, 1, 0, 0),
    "a barrier": sc.Architecture(2, 2, 0, 0, ordered=True),
    "buffered": sc.Architecture(2, 4, 5, 1, ordered=True),
}
PARTS = ("dispatch", "arrays", "sleeping", "CPU-bound")


def futures_rate(client: Client, count: int, in_flight: int) -> float:
    def submit(numbers: range) -> list:
        designs = [DESIGNS[number % 10] for number in numbers]
        return client.map(lambda x, rng: 0.0, designs, numbers, pure=False) if numbers else []

    began, sent, done = time.perf_counter(), in_flight, 0
    pending = as_completed(submit(range(in_flight)))
    for batch in pending.batches():
        more = range(sent, min(count, sent + len(batch)))
        pending.update(submit(more))
        sent += len(more)
        done += len(client.gather(batch))
    return done / (time.perf_counter() - began)


def dispatch(client: Client, rounds: int) -> None:
    ours = partial(simcrew_rate, no_op, backend=client, dashboard=False)
    futures_rate(client, 100, 64)  # Warms the cluster up.
    rates = [
        (
            max(futures_rate(client, 600, 32), futures_rate(client, 600, 600)),
            ours(12_000, "equal"),
            ours(40_000, "equal", architecture=DEEP),
        )
        for _ in range(rounds)
    ]
    print("Dispatch, no-op model  (target: 5 times the futures, or more)")
    for column, name in enumerate(("a future for each", "simcrew, defaults", "simcrew, deep")):
        ratios = ", ".join(f"{each[column] / each[0]:.1f}" for each in rates)
        median = statistics.median(each[column] for each in rates)
        print(f"  {name:22}{median:8,.0f} evaluations/s  (ratios {ratios})")


def array_heavy(x, rng) -> float:
    """Its value is the processor time that it took, in seconds."""
    data, began = rng.random(200_000), time.process_time()
    for _ in range(100):
        (data * 2).sum()
    return time.process_time() - began


def arrays(client: Client, rounds: int) -> None:
    def cost(backend: Client | str) -> float:
        problem = sc.Problem(array_heavy, designs=DESIGNS[:1])
        options = {"budget": 100, "workers": 1, "dashboard": False}
        return sc.run(problem, "equal", backend=backend, **options).best.mean

    os.environ.pop("MALLOC_TRIM_THRESHOLD_", None)  # The cluster has set it here too.
    print("An array-heavy model  (target: within 20% of the local pool)")
    for _ in range(rounds):
        local, remote = cost("process"), cost(client)
        print(f"  local {1000 * local:.1f} ms, Dask {1000 * remote:.1f} ms: {remote / local:.2f}")


def prediction(client: Client, rounds: int, seconds: float, kind: str) -> None:
    model = partial(constant if kind == "sleeping" else cpu_bound, mean=0.020)
    problem = sc.Problem(model, designs=DESIGNS)
    errors: dict[str, list[float]] = {name: [] for name in SHAPES}
    for seed in range(rounds):
        timing = sc.calibrate(problem, "equal", backend=client, dashboard=False)
        for name, shape in SHAPES.items():
            predicted = sc.emulate(shape, timing, horizon=60, seed=seed, dashboard=False)
            real = sc.run(
                problem, "equal", time_limit=seconds, architecture=shape, backend=client,
                dashboard=False,
            ).metrics  # fmt: skip
            errors[name].append(predicted.throughput / real.throughput - 1)
    print(f"Error of the predicted throughput, 20 ms {kind} model  (target: within 15%)")
    for name, each in errors.items():
        listed = ", ".join(f"{error:+.1%}" for error in each)
        print(f"  {name:22}median size {statistics.median(map(abs, each)):.1%}  ({listed})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=4, help="of each predicted run")
    parser.add_argument("--only", choices=PARTS)
    arguments = parser.parse_args()
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        for part in [arguments.only] if arguments.only else PARTS:
            if part == "dispatch":
                dispatch(client, arguments.rounds)
            elif part == "arrays":
                arrays(client, arguments.rounds)
            else:
                prediction(client, arguments.rounds, arguments.seconds, part)


if __name__ == "__main__":
    main()
