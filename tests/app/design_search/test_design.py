import dataclasses
import json

import pytest

import simcrew as sc
from support import simcrew

PAPER = sc.Timing("normal(2 + 0.1*m, 0.1)", "normal(2, 0.3)", "normal(1, 0.2)")
FLAGS = ["--sampling", PAPER.sampling, "--transmission", PAPER.transmission]
FLAGS += ["--evaluation", PAPER.evaluation]
QUICK = {"horizon": 100, "seed": 1, "processes": 1}


@pytest.fixture(scope="module")
def found():
    return sc.design(PAPER, workers=4, seed=1)


def test_mo_compass_comes_near_the_known_front(found):
    assert len({candidate.architecture for candidate in found.explored}) == 360
    # The best throughputs of all 7,900 architectures, from an independent emulator.
    for age, best in {0: 1.39, 10: 1.94, 20: 3.01, 30: 3.81, 35: 4.00}.items():
        assert 0.97 * best < found.recommend(max_age=age).metrics.throughput < 1.01 * best


def test_the_front_is_explored_undominated_and_in_order(found):
    for candidate in found.front:
        mine = candidate.metrics
        assert candidate in found.explored
        assert mine.age == candidate.architecture.capacity - candidate.architecture.sample_size
        for other in (each.metrics for each in found.explored):
            assert other.age > mine.age or other.throughput <= mine.throughput
    ages = [candidate.metrics.age for candidate in found.front]
    assert ages == sorted(set(ages))


def test_recommend(found):
    fastest = found.front[-1]
    chosen = found.recommend(throughput=3)
    assert (
        chosen.metrics.throughput
        >= 3
        > found.front[found.front.index(chosen) - 1].metrics.throughput
    )
    assert found.recommend(share=1) is found.recommend(max_age=1000) is fastest
    assert found.recommend() is found.recommend(throughput=0.95 * fastest.metrics.throughput)


def test_more_workers_buy_less_once_the_optimizer_limits(found):
    four, eight, sixteen = (candidate.metrics for candidate in found.more_workers())
    assert (four.throughput, eight.throughput) == pytest.approx((4, 8), rel=0.03)
    assert 8.5 < sixteen.throughput < 10
    assert sixteen.bottleneck == "optimizer"


def test_the_grid_is_every_feasible_architecture():
    grid = sc.design(PAPER, workers=2, method="grid", bounds=(0, 3), **QUICK)
    shapes = [
        (m, b, w) for m in (1, 2, 3) for b in range(4) for w in range(4) if m <= 2 * w + 2 + b
    ]
    assert [each.architecture for each in grid.explored] == [sc.Architecture(2, *s) for s in shapes]


def test_the_heuristic_sizes_its_samples_and_fills_the_workers():
    climbs = sc.design(PAPER, max_workers=4, method="heuristic", seed=1)
    shapes = {
        (each.architecture.workers, each.architecture.sample_size) for each in climbs.explored
    }
    assert shapes == {(1, 3), (2, 5), (3, 9), (4, 14)}
    for workers in (1, 2, 3, 4):
        busy = [c.metrics.utilization for c in climbs.explored if c.architecture.workers == workers]
        assert max(busy) > 0.98


def test_the_heuristic_says_where_the_optimizer_gives_out():
    climbs = sc.design(sc.Timing("0.1 + 0.4*m"), max_workers=5, method="heuristic", **QUICK)
    assert {candidate.architecture.workers for candidate in climbs.explored} == {1, 2}
    assert (
        "No architecture for 3 workers or more. The bottleneck is the optimizer" in climbs.notes[0]
    )


def test_a_seed_gives_one_search_however_many_processes_run_it():
    options = {"max_workers": 6, "budget": 40, "ordered": True} | QUICK
    one, two = (sc.design(PAPER, **options | {"processes": count}) for count in (1, 2))
    assert one.explored == two.explored
    assert len({candidate.architecture.workers for candidate in one.explored}) > 1
    assert all(candidate.architecture.ordered for candidate in one.explored)


def test_listed_workers_are_used_from_the_first():
    timing = sc.Timing(evaluation=sc.PerWorker([1, 0.5]))
    listed = sc.design(timing, max_workers=2, method="grid", bounds=(0, 1), **QUICK)
    assert {(c.architecture.workers, c.metrics.throughput) for c in listed.front} == {
        (1, 1),
        (2, 3),
    }
    with pytest.raises(sc.InputError, match="lists its workers"):
        listed.more_workers()


@pytest.mark.parametrize(
    ("timing", "target", "bottleneck"),
    [
        (sc.Timing(), 3, "the workers: 2 can do 2/s"),
        (sc.Timing(sampling=8), 1, "the optimizer: sample_size=2 gives 0.25/s, and it needs 8"),
        (sc.Timing(sampling="4*m"), 1, "the optimizer: .* no size is enough"),
        (sc.Timing(transmission=4.5), 1, "the transmission: worker_buffer=2 carries 0.6/s"),
        (sc.Timing(evaluation=0.01, handling=0.1), 15, "the master, which handles 10/s"),
    ],
)
def test_an_unreachable_target_names_the_bottleneck(timing, target, bottleneck):
    grid = sc.design(timing, workers=2, method="grid", bounds=(1, 2), **QUICK)
    with pytest.raises(sc.InputError, match=f"out of reach.* The bottleneck is {bottleneck}"):
        grid.recommend(throughput=target)
    with pytest.raises(sc.InputError, match=r"max_age=1 is out of reach.* age of 3"):
        grid.recommend(max_age=1)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"workers": 10, "method": "heuristic"}, "The bottleneck is the optimizer: it makes 9.98"),
        (
            {"workers": 1, "bounds": {"sample_size": (50, 60)}},
            "The bottleneck is the buffers: they hold at most 41 tasks",
        ),
        ({"workers": 2, "max_workers": 4}, "not both"),
        ({"method": "compass"}, "did you mean 'mo-compass'"),
        ({"bounds": (5, 2)}, "high bound of sample_size must be at least 5"),
        ({"bounds": {"sample": (1, 2)}}, "did you mean 'sample_size'"),
        ({"bounds": 20}, r"must be \(low, high\)"),
        ({"method": "grid", "bounds": (1, 1000)}, "limit of 1,000,000"),
        ({"timing": sc.Timing(evaluation=0)}, "nothing to design for"),
        (
            {"timing": sc.Timing("5 - m"), "budget": 20, **QUICK},
            "cannot emulate .*0 seconds or more",
        ),
    ],
)
def test_bad_input(options, complaint):
    with pytest.raises(sc.SimcrewError, match=complaint):
        sc.design(**{"timing": PAPER} | options)


def test_more_busy_workers_than_cores_is_warned_of():
    timing = dataclasses.replace(PAPER, parallel_limit=2)
    sc.emulate(sc.Architecture(4, 4, 0, 0), timing, horizon=100)  # Mostly idle, so no warning.
    with pytest.warns(sc.PredictionWarning, match="cores for 2"):
        sc.emulate(sc.Architecture(4, 14, 20, 8), timing, horizon=100)
    with pytest.warns(sc.PredictionWarning, match="cores for 2"):
        sc.design(timing, workers=4, budget=20, **QUICK)


def test_the_plot_of_the_front_shows_every_point(found):
    (axes,) = sc.plots.front(found, found.recommend()).axes
    explored, chosen = (each.get_offsets() for each in axes.collections)
    assert (len(explored), len(axes.lines[0].get_xdata())) == (360, len(found.front))
    assert chosen[0, 1] == found.recommend().metrics.throughput
    assert sc.plots.front(found, ax=axes) is axes
    assert len(axes.collections) == 3


def test_the_timeline_shows_when_each_is_at_work():
    figure = sc.plots.timeline(sc.Architecture(1, 1, 0, 0), sc.Timing(2, 1, 3), horizon=14)
    optimizer, worker = (
        [tuple(path.get_extents().intervalx) for path in row.get_paths()]
        for row in figure.axes[0].collections
    )
    assert (worker, optimizer) == ([(1, 4), (8, 11)], [(5, 7), (12, 14)])


def test_the_command_draws_the_front_and_saves_a_plot(tmp_path):
    flags = ["design", *FLAGS, "--workers", 4, "--budget", 30, "--horizon", 100, "--seed", 1]
    done = simcrew(*flags, "--plot", tmp_path / "front.png")
    assert done.returncode == 0, done.stderr
    for part in (
        "●",
        "★",
        "age of information",
        "more workers would buy",
        "--workers 4 --sample-size",
    ):
        assert part in done.stdout
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")

    done = simcrew(*flags, "--throughput", 9, "--json")
    printed = json.loads(done.stdout)
    assert (done.returncode, len(printed["explored"]), printed["recommended"]) == (2, 30, None)
    assert "The bottleneck is" in done.stderr
    assert "plot format" in simcrew(*flags, "--plot", "front.doc").stderr


def test_emulate_saves_a_timeline(tmp_path):
    simcrew("emulate", *FLAGS, "--horizon", 100, "--plot", tmp_path / "line.svg")
    assert "worker 0" in (tmp_path / "line.svg").read_text()
