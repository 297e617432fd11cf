"""Every block of code in the manual, run as a user would run it."""

import re
import shlex
import shutil
import subprocess

import dask.config
import pytest
import typer.main
import yaml

import simcrew as sc
from simcrew.cli.commands.root import app
from support import ROOT, simcrew, write
from support.manual import PAGES, blocks, check_python

# What the manual's commands take the reader to have.
MODEL = """
    import simcrew as sc

    def simulate(x, rng):
        return x["servers"] + rng.normal()

    problem = sc.Problem(simulate, space={"servers": sc.Int(1, 4)})
"""
# A later flag overrides an earlier one. These keep each command to a moment.
SHORTER = {
    "run": "--budget 250 --workers 1 --no-dashboard",
    "calibrate": "--seconds 0.2 --no-dashboard",
    "design": "--budget 8 --horizon 0.02 --processes 1",
    "emulate": "--horizon 0.5",
    "schedule": "--budget 40 --workers 1",
    "dilate": "--events 200000",
}


def pages_with(language):
    having = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", having, ids=lambda page: str(page.relative_to(ROOT)))


def commands(page):
    """Each line of the page's shell blocks, as words. A here-document counts as its first line."""
    text = "".join(code for code, _ in blocks(page, "sh")).replace("\\\n", " ")
    text = re.sub(r"<<'END'\n.*?^END$", "", text, flags=re.S | re.M)
    return [words for line in text.splitlines() if (words := shlex.split(line, comments=True))]


def test_no_block_is_in_a_language_that_goes_untested():
    fences = {
        line for page in PAGES for line in re.findall(r"^```(.+)", page.read_text("utf-8"), re.M)
    }
    assert fences == {"python", "python simopt", "sh", "toml", "yaml", "text"}


@pages_with("python")
def test_python_prints_what_the_page_shows(page, tmp_path):
    check_python(blocks(page, "python"), tmp_path)


def test_the_commands_run(tmp_path, cluster):
    for name in ("my_model.py", "model.py", "shop.py"):
        write(tmp_path / name, MODEL)
    write(tmp_path / "plant.py", "import simcrew as sc\nproblem = sc.models.problem('mmn')")
    write(tmp_path / "designs.csv", "servers\n1\n2\n")
    tutorial = blocks(ROOT / "docs/tutorial.md", "python")
    write(
        tmp_path / "clinic.py",
        re.sub(r"budget=\d+", "budget=250", "".join(code for code, _ in tutorial)),
    )
    shutil.copytree(ROOT / "models/fms/data", tmp_path, dirs_exist_ok=True)
    lines = []
    for program, *words in (line for page in PAGES for line in commands(page)):
        if program == "simcrew" and words[0] in SHORTER:
            words = [cluster.address if word.startswith("tcp://") else word for word in words]
            if any(word.startswith("browser") for word in words):  # It would wait for a tab.
                words += ["--mode", "emulate"]
            lines.append(words + SHORTER[words[0]].split())
        elif program == "simcrew":  # It would never end, and has tests of its own.
            command = typer.main.get_command(app).commands[words[0]]
            assert command.make_context(words[0], words[1:]).params or not words[1:]
        elif program == "openssl":
            subprocess.run([program, *words], cwd=tmp_path, check=True, capture_output=True)
        else:  # These install things, or need other machines.
            assert program in ("pip", "scripts/test", "scripts/demo", "dask", "python")
    for words in lines:
        done = simcrew(*words, cwd=tmp_path)
        assert done.returncode == 0, (words, done.stderr[-3000:])
    assert {path.name for path in tmp_path.glob("*.png")} == {
        "front.png",
        "gantt.png",
        "timeline.png",
    }


@pages_with("toml")
def test_toml_is_a_study_or_a_timing_that_runs(page, tmp_path):
    write(tmp_path / "shop.py", MODEL)
    for code, _ in blocks(page, "toml"):
        path = write(tmp_path / "file.toml", code)
        if "model =" in code:
            assert sc.run(**sc.load_study(path), mode="emulate").stop_reason == "budget"
        else:
            shape = sc.Architecture(4, 1, 4, 1)
            assert sc.emulate(shape, sc.load_timing(path), horizon=400).evaluations


@pages_with("yaml")
def test_yaml_holds_settings_that_dask_knows(page):
    import distributed  # noqa: F401  It adds its settings to Dask's.

    def check(given, known):
        for key, value in given.items():
            assert key in known
            if isinstance(value, dict):
                check(value, known[key])

    for code, _ in blocks(page, "yaml"):
        check(yaml.safe_load(code), dask.config.config)


def test_every_link_leads_to_a_page_and_a_heading():
    links = [
        (page.parent / (target or page.name), heading)
        for page in PAGES
        for target, heading in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        )
    ]
    assert len(links) > 50
    for path, heading in links:
        assert path.exists()
        titles = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M) if heading else [""]
        assert heading in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles], (
            path
        )
