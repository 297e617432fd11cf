"""Measured timings, their files, and architecture="auto".

A busy machine can only lengthen a sleep, so measured times get firm lower bounds and loose upper
ones. How closely they predict is for `scripts/benchmarks/prediction.py`.
"""

import dataclasses
import json
import os
import time

import numpy as np
import pytest
from scipy import stats

import simcrew as sc
from simcrew.actors.crews.process import platform
from simcrew.actors.crews.process.cpus import Theft, available_cpus
from simcrew.actors.system.stopwatch import Series, sampling_formula
from simcrew.actors.timing.timing import sampling_time
from support import bowl, first_time, problem, simcrew, write


def napping(x, rng):
    time.sleep(0.01)
    return bowl(x, rng)


class Slow(sc.Optimizer):
    def ask(self, count):
        time.sleep(0.03 + 0.003 * count)
        return [self.search.random_design() for _ in range(count)]


@pytest.mark.parametrize("backend", ["process", "inline"])
def test_calibrate_measures_each_part(backend):
    delay = sc.Timing(transmission=0.02)
    timing = sc.calibrate(
        problem(napping), Slow(), seconds=1, workers=1, timing=delay, backend=backend
    )
    (evaluation,) = timing.evaluation.times
    assert 0.01 <= np.median(evaluation) < 0.03
    assert 0.02 <= np.median(timing.transmission) < 0.06
    assert 0.02 < sampling_time(timing, 1).mean < 0.1
    assert 0.039 < sampling_time(timing, 4).mean < 0.15
    assert 0 < timing.handling < 0.01


def test_every_executed_run_times_each_of_its_workers(tmp_path):
    def model(x, rng):
        if first_time(tmp_path / "slow"):
            (tmp_path / str(os.getpid())).touch()
        time.sleep(0.08 if (tmp_path / str(os.getpid())).exists() else 0.01)
        return 0.0

    result = sc.run(problem(model), "equal", budget=40, workers=2)
    quick, slow = sorted(map(np.median, result.timing.evaluation.times))
    assert 0.01 <= quick < 0.08 <= slow
    assert sc.run(problem(), budget=40, mode="emulate").timing is None
    # Another number of workers draws on the times of all.
    roomy = dataclasses.replace(result.timing, parallel_limit=None)  # Else a core each, off Linux.
    assert sc.emulate(sc.Architecture(3, 1, 0, 0), roomy, horizon=5).evaluations > 50


def test_a_cpu_bound_model_shows_how_many_cores_there_are():
    def spinning(x, rng):
        end = time.process_time() + 0.02
        while time.process_time() < end:
            pass
        return 0.0

    def limit(model):
        return sc.run(problem(model), "equal", budget=40, workers=1).timing.parallel_limit

    cores = available_cpus()
    assert 0.8 * cores < limit(spinning) < 5 * cores
    if platform.COUNTS_CHILDREN:
        assert (limit(napping) or np.inf) > 5 * cores


def test_a_program_whose_time_is_not_seen_is_taken_to_need_a_core(monkeypatch):
    monkeypatch.setattr(platform, "COUNTS_CHILDREN", False)
    timing = sc.run(problem(napping), "equal", budget=40, workers=1).timing
    assert timing.parallel_limit == available_cpus()


def test_a_line_is_fitted_through_the_sampling_times():
    steps = {m: Series() for m in (2, 10, 500)}
    for m, count in ((2, 9), (10, 5), (500, 1)):
        for _ in range(count):
            steps[m].add(0.5 + 0.25 * m if m < 500 else 0.001)
    assert sampling_time(sc.Timing(sampling_formula(steps)), 100).mean == pytest.approx(25.5)


def test_a_series_stays_small_and_keeps_its_mean():
    series, times = Series(), np.random.default_rng(1).lognormal(0, 2, 100_000)
    for each in times:
        series.add(each)
    assert 300 < len(series.observed()) <= 1024
    assert np.mean(series.observed()) == pytest.approx(times.mean(), rel=1e-3)


def test_calibrating_a_model_that_always_fails_is_an_error():
    with pytest.raises(sc.ModelError, match="KeyError"):
        sc.calibrate(problem(lambda x, rng: x["typo"]), workers=1)


@pytest.mark.filterwarnings("error")
def test_a_prediction_that_rests_on_local_messages_is_warned_of():
    def predict(buffer, transmission=0.0005, evaluation=0.002, parallel_limit=50):
        timing = sc.Timing(0, transmission, evaluation, parallel_limit=parallel_limit)
        sc.emulate(sc.Architecture(2, 1, 1, buffer), timing, horizon=1)

    with pytest.warns(sc.PredictionWarning, match="would spend 33% of its time on messages"):
        predict([1, 0])
    predict(1)
    predict(0, evaluation=0.05)
    predict(0, transmission=0.01)
    predict(0, parallel_limit=None)


def test_calibrating_on_a_crowded_host_is_warned_of(tmp_path, monkeypatch):
    (tmp_path / "proc").mkdir()
    counters = write(tmp_path / "proc/stat", "cpu 10 0 10 100 0 0 0 5 0 0")
    monkeypatch.setattr("simcrew.api.calibration.Theft", lambda: Theft(tmp_path))

    def model(x, rng):
        write(tmp_path / "later", "cpu 40 0 20 130 0 0 0 35 0 0").replace(counters)
        return 0.0

    with pytest.warns(sc.PredictionWarning, match="withheld 30% of its processor time"):
        sc.calibrate(problem(model), seconds=0.2, workers=1, backend="inline")
    assert Theft(tmp_path / "elsewhere").share() == 0


def test_auto_outgrows_a_slow_optimizer_and_keeps_its_pilots_results():
    result = sc.run(problem(napping), Slow(), budget=900, workers=2, architecture="auto", seed=1)
    shape, (note,) = result.architecture, result.notes
    assert shape.ordered
    assert shape.sample_size > 4
    assert f"Chose sample_size={shape.sample_size}, master_buffer={shape.master_buffer}" in note
    assert len({(each.x["i"], each.replication) for each in result.evaluations}) == 900


def test_auto_says_so_if_the_run_is_over_before_it_can_choose():
    result = sc.run(problem(), "equal", budget=12, workers=1, architecture="auto")
    assert result.notes == ["The run ended before its pilot did, so no architecture was chosen."]


@pytest.mark.parametrize(
    ("timing", "most"),
    [
        (sc.Timing("normal(2 + 0.1*m, 0.1)", "normal(2, 0.3)", "normal(1, 0.2)"), 8),
        (sc.Timing(0, 0, "lognormal(1, 2)"), 8),
        (sc.Timing("1 + 0.5*m", 0.1, "exponential(1)"), 2),
    ],
)
def test_auto_in_emulation_comes_near_what_the_timing_allows(timing, most, capsys):
    options = {"budget": 6000, "workers": 8, "mode": "emulate", "timing": timing, "seed": 1}
    result = sc.run(problem(), "equal", architecture="auto", dashboard=True, **options)
    assert result.metrics.throughput > 0.85 * most
    assert "Chose sample_size=" in capsys.readouterr().err


@pytest.mark.parametrize(
    "timing",
    [
        sc.Timing(),
        sc.Timing(
            "normal(2 + 0.1*m, 0.1)", (0.1, 1e-7), sc.PerWorker([1, "exponential(2)", (1, 2)])
        ),
        sc.Timing(0, 0, sc.PerWorker([(1, 2), (3,)], pooled=True), handling=0.5, parallel_limit=2),
    ],
)
def test_a_timing_survives_its_file(timing, tmp_path):
    sc.save_timing(timing, tmp_path / "t.toml")
    assert sc.load_timing(tmp_path / "t.toml") == timing


def test_a_format_1_file_opens(tmp_path):
    text = """
        format = 1
        sampling = "lognormal(0.001 + 0.0002*m, 0.5 * (0.001 + 0.0002*m))"
        transmission = [0.0002, 0.0004]
        handling = 2e-05
        parallel_limit = 2.1
        pooled = true
        per_worker = [[1.0, 3.0], [2.0]]
    """
    timing = sc.load_timing(write(tmp_path / "t.toml", text))
    assert timing.evaluation == sc.PerWorker([(1, 3), (2,)], pooled=True)
    assert (timing.transmission, timing.handling, timing.parallel_limit) == (
        (2e-4, 4e-4),
        2e-5,
        2.1,
    )
    assert sampling_time(timing, 5).mean == pytest.approx(0.002)


TABLE = "worker,evaluation,transmission,sampling,sample_size\n"
TABLE += "a,1.5,0.25,3,2\nb,4,,3,2\na,2.5,,7,10\nb,4,,7,10\n"


@pytest.mark.parametrize(
    "content",
    [
        TABLE.encode(),
        ("Timings\r\n\r\n" + TABLE.upper().replace(",", ";").replace(".", ",")).encode("utf-16"),
    ],
    ids=["clean", "as a spreadsheet saves it"],
)
def test_observed_seconds_from_csv(content, tmp_path):
    (tmp_path / "t.csv").write_bytes(content)
    timing = sc.load_timing(tmp_path / "t.csv")
    assert (timing.evaluation.times, timing.transmission) == (((1.5, 2.5), (4, 4)), (0.25,))
    assert sampling_time(timing, 4).mean == pytest.approx(4)


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("t.csv", "evaluation\n1\n-2\n", "line 3, column 'evaluation': a time cannot be negative"),
        ("t.csv", "evaluation,transmision\n1,2\n", "did you mean 'transmission'"),
        ("t.csv", "evaluation\n1\n2\n4\n7\n", "line 5: this looks like a row of totals"),
        ("t.csv", "evaluation,sampling\n,2\n", "no evaluation times"),
        ("t.toml", "evaluation = 1\nsamplng = 2", "t.toml: unknown key 'samplng'; did you mean"),
        ("t.toml", "format = 2", "takes a newer simcrew"),
        ("t.toml", "sampling = 1", "needs either evaluation or per_worker"),
        ("t.toml", "evaluation = [1, 'x']", r"t.toml: evaluation\[1\] must be a number"),
        ("t.toml", "pooled = true\nper_worker = [[1], [-1]]", r"evaluation\[1\]\[0\] must be 0"),
    ],
)
def test_a_bad_file_is_named(name, text, complaint, tmp_path):
    with pytest.raises(sc.InputError, match=complaint):
        sc.load_timing(write(tmp_path / name, text))


def test_what_cannot_be_saved_leaves_the_old_file(tmp_path):
    path = write(tmp_path / "t.toml", "evaluation = 3")
    with pytest.raises(sc.InputTypeError, match="cannot be saved"):
        sc.save_timing(sc.Timing(evaluation=stats.expon()), path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["evaluation = 3"]


def test_the_commands_pass_a_timing_along(tmp_path):
    def command(text):
        return simcrew(*text.split(), cwd=tmp_path)

    done = command("calibrate queue --seconds 0.5 --workers 2 --transmission 0.01")
    assert "simcrew design --timing timing.toml" in done.stdout
    printed = json.loads(command("emulate --timing timing.toml --horizon 5 --json").stdout)
    assert printed["bottleneck"] == "transmission"
    printed = json.loads(
        command("design --timing timing.toml --budget 12 --horizon 1 --json").stdout
    )
    assert printed["recommended"]["architecture"]["workers"] == 2

    write(tmp_path / "mine.toml", "precious = true")
    assert "is not a timing" in command("calibrate queue --output mine.toml").stderr
    assert (tmp_path / "mine.toml").read_text() == "precious = true"

    done = command("run queue --budget 900 --mode emulate --timing timing.toml --architecture auto")
    assert "Chose sample_size=" in done.stdout
    assert command("run queue --budget 9 --architecture auto --sample-size 2").returncode == 2
