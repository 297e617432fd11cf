"""Time dilation changes how far each model gets, and nothing else."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import binomtest

import simcrew as sc
from simcrew.models import Dilation, Simulation, Tally, dilate
from simcrew.models.mmn import MMn, Scenario
from support import posix_only, simcrew


class Meter(Simulation):
    """Reads a normal value at a steady rate. The scenario is its mean, its sd and that rate."""

    def setup(self):
        self.noise = self.draws("noise", "normal", *self.scenario[:2])
        self.readings = Tally(self)
        self.schedule(0, self.read)

    def read(self):
        self.readings.add(self.noise())
        self.schedule(1 / self.scenario[2], self.read)

    def results(self):
        return self.readings


def queues():
    return [MMn(Scenario(n, 10, 1, waiting_cost=3), seed=n) for n in range(11, 21)]


def test_a_path_is_the_same_with_and_without_dilation():
    paths = [[] for _ in range(10)]
    traced = [each.trace(path.append) for each, path in zip(queues(), paths, strict=True)]
    dilation = Dilation(traced, objective="cost", warmup=20).run(30_000).run(10_001)
    assert sum(map(len, paths)) == dilation.events == 40_001
    assert max(map(len, paths)) > 4 * min(map(len, paths))
    quick = Dilation(queues(), objective="cost", warmup=20).run(30_000).run(10_001)
    assert quick.standings == dilation.standings
    for alone, path, dilated in zip(queues(), paths, traced, strict=True):
        seen = []
        alone.trace(seen.append).warm_up(20).run(until=dilated.now)
        assert (seen, alone.cost.mean) == (path, dilated.cost.mean)


def test_events_go_by_ocba_whatever_each_models_own_rate():
    meters = [Meter((mean, 1, rate), 1) for mean, rate in [(0, 1000), (1, 0.01), (2, 1)]]
    standings = Dilation(meters, maximize=True).run(20_000).run(200_000).standings
    assert [each.position for each in standings] == [2, 1, 0]
    ratios = np.array([np.hypot(1, 1 / 4), 1, 1 / 4])
    # A variance from 17 or more batches is off by up to a third, and the shares by about 0.08.
    assert [each.events / 220_000 for each in standings] == pytest.approx(
        ratios / ratios.sum(), abs=0.16
    )
    assert standings[2].scale > 1000 * standings[1].scale


def test_equal_effort_gives_equal_events():
    dilation = dilate(sc.models.problem("mmn"), events=50_000, seed=1, adaptive=False)
    assert [each.events for each in dilation.standings] == pytest.approx([5000] * 10, rel=0.05)


@pytest.mark.theory
def test_dilation_picks_the_best_queue_more_often_than_equal_effort():
    """Lightly loaded queues, which settle quickly. scripts/papers/dilation.py has harder ones."""
    rates = [3.0, 2.7, *np.linspace(2.1, 1.75, 8)]

    def right(seed, adaptive):
        ten = [MMn(Scenario(1, 1, rate), 10 * seed + i) for i, rate in enumerate(rates)]
        dilation = Dilation(ten, objective="wait", warmup=10, adaptive=adaptive)
        return dilation.run(10_000).best.position == 0

    outcomes = [(right(seed, True), right(seed, False)) for seed in range(120)]
    differing = [ours for ours, theirs in outcomes if ours != theirs]
    assert binomtest(sum(differing), len(differing), alternative="greater").pvalue < 0.01


def test_ties_and_a_model_with_no_estimate_spend_the_budget():
    class Silent(Meter):
        def read(self):
            self.schedule(1, self.read)

    meters = [Silent((0, 0, 1), 1), Meter((5, 0, 1), 1), Meter((5, 0, 1), 1)]
    dilation = Dilation(meters).run(3001)
    assert (dilation.events, dilation.best.mean, dilation.standings[-1].position) == (3001, 5, 0)


def meters(most=3, **goals):
    space = {"a": sc.Int(0, most), "b": sc.Int(0, most)}
    return Meter.problem(lambda x: (x["a"], 0.1, 1), space=space, until=10, **goals)


def test_only_designs_within_the_linear_rules_are_run_after_the_set_up():
    calls, vast = [], meters(most=10**6)
    problem = sc.Problem(
        vast.model, space=vast.space, feasible="a + b == 2", setup=lambda: calls.append(1)
    )
    standings = dilate(problem, events=3000, seed=1).standings
    assert [(each.x["a"], each.x["b"]) for each in standings] == [(0, 2), (1, 1), (2, 0)]
    assert calls == [1]


class Brief(Meter):
    def read(self):
        self.readings.add(1)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda: dilate(sc.models.problem("queue"), events=9), "made by Simulation.problem"),
        (lambda: dilate(sc.models.problem("mmn"), events=999), "too few: warming up took 999 or"),
        (lambda: dilate(sc.models.problem("spare-parts"), events=9), "pick from"),
        (lambda: dilate(sc.models.problem("spare-parts"), events=9, objective="cost"), "too large"),
        (lambda: dilate(meters(constraints={"value": sc.AtMost(1)}), events=999), "constraints"),
        (lambda: dilate(meters(objectives={"value": sc.Target(1)}), events=999), "targets"),
        (lambda: Dilation(queues()), "choose from cost, wait"),
        (lambda: Dilation(queues()[:1] * 2), "same object twice"),
        (lambda: Dilation([Brief((0, 1, 1), 1)]).run(500), "ran out of events"),
    ],
)
def test_misuse_is_named(misuse, message):
    with pytest.raises(sc.SimcrewError, match=message):
        misuse()


def test_the_command_gives_the_librarys_answer():
    done = simcrew("dilate", "mmn", "--events", 50_000, "--seed", 1, "--json")
    printed, best = (
        json.loads(done.stdout),
        dilate(sc.models.problem("mmn"), events=50_000, seed=1).best,
    )
    assert (printed["best"]["x"], printed["best"]["mean"]) == (best.x, best.mean)
    assert "of 50,000 events" in done.stderr
    refused = simcrew("dilate", "queue")
    assert (refused.returncode, refused.stdout) == (2, "")


@posix_only("SIGTERM")
def test_an_interrupted_command_prints_the_standings_so_far():
    command = [sys.executable, "-P", "-m", "simcrew", "dilate", "mmn", "--events", str(10**12)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as run:
        run.stderr.readline()
        run.send_signal(signal.SIGTERM)
        printed, _ = run.communicate(timeout=30)
    assert (run.returncode, printed.split()[0]) == (130, "Interrupted:")
    assert "servers=11" in printed
