"""The commands that keep, resume and read a store."""

import contextlib
import csv
import io
import json
import os
import re
import shutil
import sqlite3
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import simcrew as sc
from simcrew.cli.commands.root import app
from support import WINDOWS, problem, simcrew, until, write

MODEL = """
    import os, time

    def model(x, rng):
        while os.path.exists("pause") and x["size"] == 9:
            time.sleep(0.01)
        return 1 / (x["size"] - 1) + x["size"] + rng.normal()
"""
NAMES = ["x[i]", "[/]", "<script>alert(1)</script>", "=1+1", "$a$", "$\\b", "; rm", "\x1b[2J", "é"]


def here(*arguments):
    """A command that only reads, run in this process."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_a_run_is_kept_watched_killed_moved_and_resumed(tmp_path, monkeypatch):
    monkeypatch.delenv("SIMCREW_RUNS", raising=False)
    (home := tmp_path / "home").mkdir()
    write(home / "mine.py", MODEL)
    write(home / "designs.csv", "size;kind\n1;a\n2,5;a\n4;b\n9;b\n")
    (home / "pause").touch()
    command = "run mine.py:model --designs designs.csv --budget 60 --workers 2 --retries 0 --seed 3"

    def start(*arguments):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen([sys.executable, "-m", "simcrew", *arguments], cwd=home, **pipes)

    with start(*command.split()) as run:
        try:
            advice = re.search(
                r"simcrew resume (simcrew-runs[/\\]mine-\S+db)$", run.stderr.readline()
            )
            until(lambda: sc.load(home / advice[1]).metrics.evaluations)
            watcher = start("watch", advice[1])
            assert "ocba, execute on 2 workers" in watcher.stderr.readline()
        finally:
            run.kill()
    assert watcher.communicate()[0].startswith("Unfinished: ")

    (home / "pause").unlink()
    moved = home.rename(tmp_path / "moved")
    done = simcrew("resume", moved / advice[1], "--json", "--no-dashboard", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    whole = simcrew(*command.split(), "--json", "--mode", "emulate", "--no-store", cwd=moved)
    printed, expected = json.loads(done.stdout), json.loads(whole.stdout)
    assert (printed["estimates"], printed["best"]["x"]) == (
        expected["estimates"],
        {"size": 2.5, "kind": "a"},
    )
    assert len(os.listdir(moved / "simcrew-runs")) == 1

    failed = simcrew("rerun", moved / advice[1], cwd=tmp_path)
    assert failed.returncode == 1
    assert re.match(
        r"Task 0: size=1  kind=a, replication 0\nStored: ZeroDiv.*\nNow: Traceback.*\n.*mine.py",
        failed.stdout,
    )
    assert "(the same)" in simcrew("rerun", moved / advice[1], 5, cwd=tmp_path).stdout


def test_flags_change_a_study_file_and_other_parameters_are_refused(tmp_path):
    study = """
        problem = "queue"
        mode = "emulate"
        budget = 50
        store = "kept.db"
        parameters = {customers = 5}
        optimizer = {name = "ocba", initial = 3}
        architecture = {workers = 4, sample_size = 2}
    """
    path = write(tmp_path / "study.toml", study)
    done = simcrew("run", path, "--budget", 70, "--option", "delta=0.1", "--master-buffer", 9)
    assert done.returncode == 0, done.stderr
    result = sc.load(tmp_path / "kept.db")
    assert (len(result.evaluations), result.delta, result.architecture.capacity) == (70, 0.1, 17)
    refused = simcrew("run", path, "--parameter", "customers=6")
    assert refused.returncode == 2
    assert "parameters['customers']: none in the store, 6 now" in refused.stderr


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    """A store in which every name is awkward."""

    def model(x, rng):
        if x["=name"] == "; rm":
            raise ValueError(NAMES[2] + "\x1b[2J")
        return rng.normal(), -rng.random()

    path = tmp_path_factory.mktemp("odd") / ("&b;.db" if WINDOWS else "<b>.db")
    objectives = {"<i>[/]$": "min", "@sum": "max"}
    problem = sc.Problem(model, space={"=name": sc.Choice(NAMES)}, objectives=objectives)
    return path, sc.run(problem, "equal", budget=45, mode="emulate", seed=1, store=path)


def test_names_stay_text_in_the_terminal_the_page_and_its_plots(odd, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly", None)  # As without the console extra.
    store, _ = odd
    shown = here("report", store, "--html", tmp_path / "r.html")
    assert shown.startswith("Budget spent: 45 evaluations")
    assert "<i>[/]$" in shown
    assert "ValueError: <script>alert(1)</script>\\x1b[2J" in " ".join(shown.split())
    page, script = (tmp_path / "r.html").read_text("utf-8").split("</main>")
    assert "&lt;script&gt;alert(1)" in page
    assert not re.search("<script|<i>|<b>.db|&b;|\x1b|https?://", page)
    assert "alert" not in script
    assert page.count('src="data:image/png;base64,iVBOR') == page.count("<img") >= 3


def test_exports_hold_every_evaluation_and_no_formula(odd, tmp_path):
    store, result = odd
    rows = [json.loads(line) for line in here("export", store, "--format", "jsonl").splitlines()]
    assert [row["told"] for row in rows] == list(range(45))
    assert [(row["=name"], row["@sum"]) for row in rows if not row["error"]] == [
        (each.x["=name"], each.values[1]) for each in result.evaluations
    ]
    for _ in range(2):  # An earlier export may be replaced.
        here("export", store, "--output", tmp_path / "all.csv")
    text = (tmp_path / "all.csv").read_bytes().decode()
    header, *table = csv.reader(io.StringIO(text, newline=""))
    assert header[:5] == ["\ufefftask", "told", "'=name", "<i>[/]$", "'@sum"]
    assert [row[2] for row in table[:9]] == [name.replace("=1", "'=1") for name in NAMES]
    assert float(table[0][4]) == rows[0]["@sum"] < 0
    estimates = list(csv.DictReader(io.StringIO(here("export", store, "--estimates"))))
    assert [int(row["n"]) for row in estimates] == [each.n for each in result.estimates]


@pytest.mark.parametrize(
    "command", ["export --format csv --output", "report --html"], ids=lambda text: text[:6]
)
def test_no_other_file_is_overwritten(command, odd, tmp_path):
    store = shutil.copy(odd[0], tmp_path / "run.db")
    for target in (store, write(tmp_path / "designs.csv", "a,b\n1,2\n")):
        before = target.read_bytes()
        with pytest.raises(sc.InputError, match="choose another name"):
            here(*command.split(), target, store)
        assert target.read_bytes() == before


@pytest.mark.parametrize("target", ["os:system", f"{os.__file__}:system", "absent.py:problem"])
def test_a_store_cannot_lead_resume_to_a_library_function(target, odd, tmp_path):
    from simcrew.store import recipes
    from simcrew.store.reader import reading

    store = shutil.copy(odd[0], tmp_path / "run.db")
    with reading(store) as stored, pytest.raises(sc.InputError, match="made by a script"):
        recipes.follow(stored)
    recipe = recipes.recipe(target, {"command": "true"}, None, store)
    recipe["folders"].append(os.path.dirname(os.__file__))
    with contextlib.closing(sqlite3.connect(store)) as database, database:
        change = (
            "UPDATE facts SET value = json_set(value, '$.recipe', json(?)) WHERE name = 'launch'"
        )
        database.execute(change, [json.dumps(recipe)])
    with reading(store) as stored, pytest.raises(sc.InputError, match="not among your own files"):
        recipes.follow(stored)


def test_a_backup_in_another_folder_leads_to_the_runs_own_model(tmp_path, monkeypatch):
    from simcrew.store import recipes
    from simcrew.store.reader import reading
    from simcrew.store.start_or_resume import Launched

    def home_of(store):
        with reading(store) as stored:
            return recipes.follow(stored)[0]

    for name in ("ours", "theirs"):
        (tmp_path / "all" / name / "runs").mkdir(parents=True)
        write(tmp_path / "all" / name / "mine.py", MODEL)
    monkeypatch.chdir(home := tmp_path / "all/ours")
    store, copy = home / "runs/run.db", tmp_path / "all/theirs/runs/copy.db"
    launched = Launched(store, recipes.recipe("mine.py:model", {}, None, store))
    sc.run(problem(), "equal", budget=12, mode="emulate", store=launched)
    monkeypatch.chdir(tmp_path)
    assert here("backup", store, copy) == f"Copied 12 evaluations to {copy}\n"
    assert home_of(copy) == home
    moved = (tmp_path / "all").rename(tmp_path / "moved")
    assert home_of(moved / "theirs/runs/copy.db") == moved / "ours"


def test_a_run_goes_on_unkept_where_no_store_can_be_made(tmp_path):
    blocked = write(tmp_path / "file", "") / "runs"
    environment = os.environ | {"SIMCREW_RUNS": str(blocked)}
    done = simcrew("run", "queue", "--budget", 60, "--mode", "emulate", env=environment)
    assert (done.returncode, "this run is not kept" in done.stderr) == (0, True)


def test_a_letter_that_the_outputs_code_page_lacks_is_no_error(tmp_path):
    sc.run(problem(), "equal", budget=6, mode="emulate", store=tmp_path / "run.db")
    narrow = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = simcrew("backup", "run.db", "λ.db", cwd=tmp_path, env=narrow)
    assert (done.returncode, done.stdout) == (0, "Copied 6 evaluations to \\u03bb.db\n")
