"""The dashboard on a real pseudo-terminal, and away from one."""

import os
import re
import signal

import pytest

import simcrew as sc
from simcrew.results import words
from support import problem, simcrew, until, write
from support.screen import Screen

NOISY = """
    import os, time
    import simcrew as sc

    def model(x, rng):
        time.sleep(0.01)
        os.write(1, b"o" * 20_000)
        os.write(2, b"e" * 20_000)
        if x["x[i]"] == "broken":
            raise ValueError("[red]no\\x1b[2J")
        return len(x["x[i]"]) + rng.normal()

    names = ["[/]", "[bold]b", ":smile:", "\\x1b[31mred", "broken"]
    problem = sc.Problem(model, space={"x[i]": sc.Choice(names)}, objectives={"[cost]": "min"})
"""
RESTFUL = "--workers 1 --transmission 0.002"  # A run for some seconds then leaves the cores free.
PARTS = ("left", "throughput", "utilization", "age of info", "master buffer", "worker buffers")


def command(text, **options):
    return Screen("-m", "simcrew", *text.split(), **options)


def assert_one_whole_panel(text, width=80):
    lines = text[text.index("╭") :].splitlines()
    assert text.startswith("If cut short: simcrew resume ")
    assert (lines[0][0], lines[-1][0]) == ("╭", "╰")
    assert all(line[0] == line[-1] == "│" and len(line) == width for line in lines[1:-1])


@pytest.mark.parametrize("mode", ["execute", "emulate"])
def test_the_panel_stays_whole_and_ctrl_c_ends_on_a_summary(mode, tmp_path):
    write(tmp_path / "noisy.py", NOISY)
    run = f"run noisy.py --budget 100000 --workers 2 --mode {mode}"
    with command(run, cwd=tmp_path, env={"TMPDIR": str(tmp_path)}) as screen:
        until(lambda: re.search(r"[5-9] failures", screen.text()))
        text = screen.wait_for(*PARTS, "failures; last", "±", "output goes to", "╯")
        assert_one_whole_panel(text)
        assert f"{mode} on 2 workers" in text
        assert re.search(r"1 [●○] (busy|idle)", text)
        for literal in ("x[i]", "[/]", "[bold]b", ":smile:", r"\x1b[31mred", "[cost]", "[red]no"):
            assert literal in text

        screen.resize(80, 40)  # For the whole summary.
        screen.type(b"\x03")
        text = screen.finish(2)
        assert screen.process.returncode == 130
        assert not screen.terminal.cursor.hidden
        assert screen.echoes()
    assert not set(text) & set("╭│╰")
    for phrase in ("Interrupted", "Dropped for failing: x[i]=broken", "Limited by the"):
        assert phrase in text
    (log,) = tmp_path.glob("simcrew-output-*")
    assert str(log) in text.replace("\n", "")
    assert log.stat().st_size > 1_000_000


def test_a_thousand_workers_fit_and_a_resize_is_followed():
    with command("run queue --budget 100000000 --workers 1000 --mode emulate") as screen:
        assert_one_whole_panel(screen.wait_for(*PARTS, "to a mark", "±", "╯"))
        screen.resize(100, 30)
        until(lambda: len(screen.text().splitlines()[-1]) == 100)


def test_sigterm_in_a_script_restores_the_terminal_and_shows_what_was_printed(tmp_path):
    script = """
import simcrew as sc
once = iter(["said once"])
model = lambda x, rng: [print(text) for text in once] * 0 + [rng.normal()]
sc.run(sc.Problem(model, designs=[{"a": 1}]), budget=10**9, backend="inline", dashboard=True)
"""
    with Screen("-c", script, env={"TMPDIR": str(tmp_path)}) as screen:
        assert "said once" not in screen.wait_for("simcrew · ocba", "±")
        screen.process.terminate()
        text = screen.finish(2)
        assert screen.process.returncode == -signal.SIGTERM
        assert not screen.terminal.cursor.hidden
    assert text.startswith("said once\nInterrupted")
    assert not list(tmp_path.iterdir())


def test_a_terminal_that_nobody_reads_does_not_hold_up_the_run(tmp_path):
    script = """
import simcrew as sc
slowly = sc.Timing(transmission=0.002)
result = sc.run(sc.models.problem("queue"), time_limit=2, workers=1, timing=slowly, dashboard=True)
open("done", "w").write(result.stop_reason)
"""
    with Screen("-c", script, cwd=tmp_path, env={"TMPDIR": str(tmp_path)}) as screen:
        screen.wait_for("throughput")
        screen.type(b"\x13")  # Ctrl-S
        until(lambda: screen.process.poll() is not None)
    assert (tmp_path / "done").read_text() == "time_limit"


@pytest.mark.parametrize(
    "env", [{"NO_COLOR": "1"}, {"TERM": "dumb"}, {"PYTHONIOENCODING": "ascii"}]
)
def test_a_plain_terminal_gets_plain_lines(env):
    with command(f"run queue --time-limit 2 {RESTFUL}", env=env) as screen:
        screen.finish()
    assert screen.process.returncode == 0
    assert b"queue, ocba, execute on 1 worker: " in screen.raw
    assert b"\x1b[?25l" not in screen.raw
    assert screen.raw.isascii() or "PYTHONIOENCODING" not in env


def test_redirected_output_gets_plain_lines_and_the_summary():
    wide = os.environ | {"COLUMNS": "100"}
    done = simcrew("run", "queue", "--time-limit", "3.5", *RESTFUL.split(), env=wide)
    assert re.search(r"utilization \d+%, age [\d.]+, leading: service_rate=", done.stderr)
    assert done.stdout.startswith("Time limit reached")
    assert "\x1b" not in done.stdout + done.stderr
    assert simcrew("run", "queue", "--budget", 100, "--workers", 1, "--no-dashboard").stderr == ""


@pytest.mark.parametrize(
    ("timing", "verdict"),
    [
        (sc.Timing(), "the workers, which were kept busy"),
        (sc.Timing(evaluation=sc.PerWorker([1, 1, 1, 99])), "the workers, which often waited"),
        (sc.Timing(sampling=9), "the optimizer"),
        (sc.Timing(transmission=9), "the transmission"),
    ],
)
def test_the_summary_says_what_limited_the_run(timing, verdict, capsys):
    sc.run(problem(), "ocba", budget=400, workers=4, mode="emulate", timing=timing, dashboard=True)
    out, err = capsys.readouterr()
    assert out == ""
    assert f"Limited by {verdict}" in err


@pytest.mark.anyio
async def test_arun_has_the_dashboard_too_and_is_silent_without(capsys):
    await sc.arun(problem(), budget=100, backend="inline")
    assert capsys.readouterr() == ("", "")
    await sc.arun(problem(), budget=100, backend="inline", dashboard=True)
    assert "Budget spent: 100 evaluations" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("mean", "stderr", "n", "text"),
    [
        (0.23456, 0.005, 1000, "0.2346 ± 0.0098"),
        (1e9 + 0.5, 0.1, 1000, "1,000,000,000.50 ± 0.20"),
        (1e9, 1e-9, 1000, "1,000,000,000 ± 0"),
        (123456795.0, 0, 9, "123,456,795 ± 0"),
        (1.00000002, 0, 9, "1.00000002 ± 0"),
        (3 * 0.1, 0, 9, "0.3 ± 0"),
        (1 / 3, 0, 9, "0.3333333 ± 0"),
        (1e9 / 3, float("inf"), 1, "333,333,333.33 ± ?"),
        (3e-20, 1e-21, 1000, "3e-20 ± 2e-21"),
        (2.5, 0, 9, "2.5 ± 0"),
        (2.5, float("inf"), 1, "2.5 ± ?"),
    ],
)
def test_an_interval_shows_the_digits_that_it_supports(mean, stderr, n, text):
    assert words.with_interval(sc.Estimate({}, n, {"v": mean}, {"v": stderr}), "v") == text
