"""Constraints, targets, rules, start and prior as flags; and a store's memory of them."""

import contextlib
import csv
import io
import json
import re
import shlex
import sys

import pytest
from typer.testing import CliRunner

import simcrew as sc
from simcrew.cli.commands import goals
from simcrew.cli.commands.root import app
from simcrew.cli.printing import output
from simcrew.console.catalogue import Catalogue
from simcrew.console.experiments import Experiments
from simcrew.files.amendments import amended
from simcrew.store import recipes
from simcrew.store.reader import reading
from simcrew.store.start_or_resume import Launched
from support import problem, write

MODEL = """
    import simcrew as sc

    def model(x, rng):
        return {"cost": 10 * x["i"], "wait": rng.normal(60 / x["i"]), "idle": rng.random()}

    def odd(x):
        return x["i"] != 3

    limits = {"wait": [sc.AtLeast(1), sc.AtMost(45, confidence=0.99)]}
    problem = sc.Problem(
        model, space={"i": sc.Int(1, 6)}, objectives={"cost": "min"}, constraints=limits
    )
"""
QUICK = "--optimizer equal --mode emulate --budget 60 --seed 1 --workers 1"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # It would take over this process's descriptors for good.
    monkeypatch.setattr(output, "stdout_reserved", contextlib.nullcontext)
    write(tmp_path / "m.py", MODEL)
    write(tmp_path / "d.csv", "i\n1\n2\n3\n4\n5\n6\n")


def command(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False).stdout


def result(line):
    return json.loads(command(f"{line} --json --no-dashboard"))


def test_a_bare_model_is_asked_a_constrained_question_and_the_store_remembers_it(tmp_path):
    bare = "m.py:model --designs d.csv"
    result(f"run {bare} {QUICK} --target wait=20 --store first.db")
    write(tmp_path / "today.csv", "I\n5\n")
    first = result(
        f"run {bare} {QUICK} --objective cost=min --constraint 'wait<=25,confidence=0.95' "
        "--feasible 'i<=5' --feasible m.py:odd --start today.csv --start i=1 --prior first.db "
        "--store s.db"
    )
    for name in ("first.db", "today.csv"):
        (tmp_path / name).unlink()
    later = [result("resume s.db --budget 64"), result(f"resume s.db --budget 68 --problem {bare}")]
    for printed, count in zip([first, *later], (60, 64, 68), strict=True):
        assert printed["constraints"] == {"wait": [{"at_most": 25, "confidence": 0.95}]}
        assert (printed["best"]["x"], printed["start"]["x"]) == ({"i": 4}, {"i": 5})
        assert {each["x"]["i"]: each["n"] for each in printed["estimates"]}.keys() == {1, 2, 4, 5}
        assert sum(each["n"] for each in printed["estimates"]) == count + 40
    stored = sc.load("s.db")
    assert later[1]["best"]["intervals"] == {
        name: list(stored.best.interval(name)) for name in ("cost", "wait", "idle")
    }
    assert [e["outputs"] for e in later[1]["evaluations"]] == [
        e.outputs for e in stored.evaluations
    ]
    rows = list(csv.DictReader(io.StringIO(command("export s.db"))))
    assert list(rows[0])[-3:] == ["error", "wait", "idle"]
    assert [float(row["idle"]) for row in rows] == [e.outputs["idle"] for e in stored.evaluations]

    assert "(the same)" in command("rerun s.db 1")
    write(tmp_path / "m.py", MODEL.replace("60 /", "600 /"))  # The objective is as it was.
    assert "(the same)" not in command("rerun s.db 1")


def test_a_flag_moves_one_side_of_a_limit_and_replaces_a_study_files_start(tmp_path):
    write(tmp_path / "s.toml", 'problem = "m.py"\nstart = "absent.csv"\nprior = "absent.db"')
    result(f"run m.py {QUICK} --store first.db")
    printed = result(f"run s.toml {QUICK} --constraint '2>=wait' --start i=2 --prior first.db")
    assert printed["constraints"] == {
        "wait": [{"at_least": 1, "confidence": 0.9}, {"at_most": 2, "confidence": 0.99}]
    }
    assert (printed["best"], printed["nearest"]["x"]) == (None, {"i": 6})
    printed = result(f"run m.py {QUICK} --target wait=15,weight=2")
    assert (printed["targets"], printed["best"]["x"]) == (
        {"wait": {"target": 15, "weight": 2}},
        {"i": 4},
    )


def test_check_and_compare_take_the_same_flags():
    assert "did you mean 'idle'" in command("check m.py --backend inline --constraint idel<=1")
    found = json.loads(command("check m.py --backend inline --feasible i>=6 --json"))
    assert (found["ok"], found["x"]) == (True, {"i": 6})
    flags = "--objective cost=min --target idle=0.5 --constraint wait<=25 --feasible i<=3"
    flags += " --budget 30 --mode emulate --seed 1 --store s.db"
    printed = command(f"compare m.py:model --designs d.csv {flags}")
    *_, table, ending = printed.split("\n\n")
    variables, note = ending.split("A leader's interval")
    assert "having come first" in note
    titles, *rows = (re.split("  +", line) for line in table.splitlines()[-4:])
    assert variables.split() == ["variable", "#1", "#2", "#3", "i", "1", "2", "3"]
    assert "idle (target 0.5)" in table
    assert titles[-2:] == ["wait (at most 25)", "feasible"]
    assert [(row[0], row[-1]) for row in rows] == [
        ("#1", "0.0%"),
        ("#2", "0.0%"),
        ("#3", "over 99.99%"),
    ]
    assert "wait (at most 25)" in command("resume s.db --budget 33")


async def later(x, rng):
    return x["i"], 9 - x["i"]


@pytest.mark.parametrize(
    "model",
    [
        lambda x, rng: (x["i"], 9 - x["i"]),
        later,
        sc.Command([sys.executable, "-ISc", "print({i}, 9 - {i})"]),
    ],
    ids=["function", "async", "program"],
)
def test_unlabelled_values_keep_their_names_under_other_objectives(model):
    pair = problem(model, k=2, objectives={"cost": "min", "wait": "min"})
    turned = amended(pair, goals.amendments(["wait=min"], None, ["cost<=5"], None))
    found = sc.run(turned, "equal", budget=4, mode="emulate")
    assert found.best.outputs == {"wait": 8, "cost": 1}


@pytest.mark.parametrize(
    ("text", "name", "limits"),
    [
        ("mean wait (min) ≤ 1e3", "mean wait (min)", [{"at_most": 1000}]),
        ("P(wait>5)<=.05", "P(wait>5)", [{"at_most": 0.05}]),
        ("-2 <= x[1,2]", "x[1,2]", [{"at_least": -2}]),
        (
            "3>=a>=2, Confidence=0.5",
            "a",
            [{"at_most": 3, "confidence": 0.5}, {"at_least": 2, "confidence": 0.5}],
        ),
    ],
)
def test_ways_to_write_a_constraint(text, name, limits):
    assert goals.amendments(None, None, [text], None) == {"constraints": {name: limits}}


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--constraint wait", "put it in quotation marks"),
        ("--constraint wait==3", "use --target"),
        ("--constraint wait<3", "must be like 'wait<=30'"),
        ("--constraint wait<=0,5", "must be like 'wait<=30'"),
        ("--constraint wait<=3,idle<=1", "must be like 'wait<=30'"),
        ("--constraint wait<=3,confidence=95", "from 0.5 to below 1"),
        ("--constraint wait<=3,confidence=95%", "confidence must be a number"),
        ("--constraint wait<=0.5", "contradict each other"),
        ("--constraint idel<=3", "unknown output 'idel'; did you mean 'idle'"),
        ("--objective cost", "NAME=min or NAME=max"),
        ("--objective cost=min,wait=min", "NAME=min or NAME=max"),
        ("--objective cost=min --target cost=3", "two aims"),
        ("--target wait=3,idle=1", "must be like stay=12"),
        ("--feasible i*i<=4", "linear"),
        ("--feasible i<=4 --start i=5", "is not feasible: it breaks 'i<=4'"),
        ("--prior absent.db", "there is no store"),
    ],
)
def test_a_bad_flag_is_named(flags, complaint):
    with pytest.raises(sc.InputError, match=complaint):
        result(f"run m.py {QUICK} {flags}")


def test_a_stores_rule_cannot_lead_to_a_library_function(tmp_path):
    store = tmp_path / "s.db"
    recipe = recipes.recipe("queue", {}, None, store, None, {"feasible": ["builtins:print"]})
    sc.run(problem(), "equal", budget=6, mode="emulate", store=Launched(store, recipe))
    for line in ("resume s.db", "resume s.db --problem m.py", "rerun s.db 0"):
        with pytest.raises(sc.InputError, match=r"builtins:print.* is not among your own files"):
            command(line)
    with reading(store) as stored:
        assert not Experiments(Catalogue({}), tmp_path, "process", 1).offers(
            stored.launch["recipe"]
        )
