import tracemalloc

import pytest

import simcrew as sc

PAPER = sc.Timing("normal(2 + 0.1*m, 0.1)", "normal(2, 0.3)", "normal(1, 0.2)")

# Measured with an independent emulator of Li et al.'s system, for 100,000 s after a warm-up of
# 1,000 s: the architecture, then throughput, utilization, age and mean outstanding.
REFERENCE = [
    ((1, 1, 0, 0), (0.1407, 0.1409, 0.0, 0.7044)),
    ((4, 1, 1, 1), (0.4762, 0.1193, 8.0, 7.9999)),
    ((4, 4, 0, 0), (0.5073, 0.127, 0.0, 2.7822)),
    ((4, 8, 2, 1), (0.9389, 0.2349, 2.0, 7.3718)),
    ((4, 14, 10, 3), (1.7527, 0.4385, 12.0, 20.0387)),
    ((4, 14, 20, 8), (3.9995, 1.0, 42.0, 42.4035)),
    ((4, 20, 1, 4), (1.5573, 0.3895, 1.0, 14.7691)),
    ((4, 20, 20, 20), (3.9997, 1.0, 84.0, 87.9985)),
    ((8, 20, 5, 5), (4.3774, 0.5473, 33.0, 35.4921)),
    ((9, 180, 200, 30), (8.9976, 0.9994, 299.0, 299.034)),
    ((16, 20, 20, 2), (4.9988, 0.3124, 48.0, 47.9999)),
]


def figures(metrics):
    return metrics.throughput, metrics.utilization, metrics.age, metrics.mean_outstanding


@pytest.mark.parametrize(("shape", "expected"), REFERENCE, ids=str)
def test_within_one_percent_of_the_reference(shape, expected):
    """Even at the least throughput this gives 3,500 cycles, and a standard error of 0.1%."""
    metrics = sc.emulate(sc.Architecture(*shape), PAPER, horizon=26_000, warmup=1000, seed=1)
    assert figures(metrics) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("shape", "times", "expected", "bottleneck"),
    [
        # One task goes out (1), is evaluated (3), returns (1) and is replaced (2): a cycle of 7.
        ((1, 1, 0, 0), (2, 1, 3), (1 / 7, 3 / 7, 0, 5 / 7), "workers"),
        # Four tasks in step: a round trip of 5, then 2 of sampling with none outstanding.
        ((4, 4, 0, 0), (2, 2, 1), (4 / 7, 1 / 7, 0, 20 / 7), "transmission"),
        # The optimizer never rests, and always holds 2 of the 9 tasks.
        ((4, 2, 1, 1), (7, 1, 1), (2 / 7, 1 / 14, 7, 7), "optimizer"),
        # Two tasks a worker, each with a round trip of 7, replaced at once.
        ((2, 1, 0, 1), (0, 3, 1), (4 / 7, 2 / 7, 3, 4), "transmission"),
        # The buffer hides a round trip of 1 behind an evaluation of 2.
        ((3, 1, 0, 1), (0, 0.5, 2), (3 / 2, 1, 5, 6), "workers"),
        # Workers of different speed each go at their own pace ...
        ((2, 1, 0, 0), (0, 0, sc.PerWorker([1, 7])), (8 / 7, 1, 1, 2), "workers"),
        # ... unless results are told in order, when the quick one gets only two tasks in 7 s.
        ((2, 1, 0, 0, True), (0, 0, sc.PerWorker([1, 7])), (3 / 7, 9 / 14, 1, 2), "workers"),
        # Only the second worker has a buffer: 1 and 2 tasks in each round trip of 7.
        ((2, 1, 0, [0, 1]), (0, 3, 1), (3 / 7, 3 / 14, 2, 3), "transmission"),
    ],
)
def test_exact_on_constant_times(shape, times, expected, bottleneck):
    metrics = sc.emulate(sc.Architecture(*shape), sc.Timing(*times), horizon=1540, warmup=140)
    assert figures(metrics) == pytest.approx(expected, rel=1e-12)
    assert (metrics.elapsed, metrics.evaluations) == (1400, round(1400 * expected[0]))
    assert metrics.bottleneck == bottleneck


def test_an_evaluation_cut_by_the_horizon_counts_for_its_part():
    metrics = sc.emulate(sc.Architecture(2, 1, 0, 0), sc.Timing(0, 1, 10), horizon=5, warmup=0.5)
    assert (metrics.evaluations, metrics.utilization) == (0, pytest.approx(4 / 4.5))


def test_a_seed_repeats_and_another_differs():
    def throughput(seed):
        return sc.emulate(sc.Architecture(4, 8, 2, 1), PAPER, horizon=300, seed=seed).utilization

    assert throughput(0) == throughput(0) != throughput(1)


def test_memory_does_not_grow_with_the_horizon():
    def peak(horizon):
        tracemalloc.start()
        sc.emulate(sc.Architecture(4, 14, 20, 8), PAPER, horizon=horizon, seed=1)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(10)
    assert peak(12_000) < peak(4000) + 32_000  # Under a byte for each further evaluation.


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"architecture": sc.Architecture(4, 14, 0, 0)}, r"needs 14 .* has 4"),
        ({"architecture": (4, 1, 0, 0)}, "must be a simcrew.Architecture"),
        ({"timing": sc.Timing(0, 0, 0)}, "never be reached"),
        ({"timing": sc.Timing(evaluation=sc.PerWorker([1]))}, "1 times for 2 workers"),
        ({"horizon": 0}, "more than 0"),
        ({"horizon": float("inf")}, "finite"),
        ({"warmup": 10}, "includes the warm-up"),
        ({"seed": -1}, "seed must be at least 0"),
    ],
)
def test_bad_arguments(changes, complaint):
    arguments = {"architecture": sc.Architecture(2, 1, 0, 0), "timing": PAPER, "horizon": 10}
    with pytest.raises(sc.SimcrewError, match=complaint):
        sc.emulate(**arguments | changes)
