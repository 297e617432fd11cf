"""What can run in a tab, and how the rest is refused."""

import io
import json
import sys
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simcrew as sc
from simcrew.actors.crews.browser import pyodide
from simcrew.actors.crews.browser.guest import generator
from simcrew.optimizers.problem.streams import stream
from simcrew.study.browser.rehearsing import bundle_of
from simcrew.study.settings import Arguments, settle
from support import problem, write

SPANS = st.one_of(st.integers(1, 9), st.integers(2**31 - 2, 2**32 + 2), st.integers(1, 2**63))
DRAWS = st.one_of(
    st.just(("random",)),
    st.tuples(st.just("uniform"), st.floats(-9, 0), st.floats(0, 1e9)),
    st.tuples(st.just("integers"), SPANS),
    st.tuples(st.just("integers"), st.integers(-(2**63), 0), SPANS),
)


@given(st.binary(max_size=4), st.lists(DRAWS, min_size=5, max_size=30))
def test_the_generator_without_numpy_draws_what_numpy_does(key, draws):
    real = stream(key, 0)
    words = real.bit_generator.seed_seq.generate_state(4, np.uint64).tolist()
    lean = generator.Generator(generator.PCG64(words))
    for name, *bounds in draws:
        ours, theirs = (getattr(each, name)(*bounds) for each in (lean, real))
        # Some processors multiply and add in one step.
        assert ours == (
            pytest.approx(theirs, rel=1e-15, abs=1e-14) if name == "uniform" else theirs
        )


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("return np.sqrt(2)", r"imports numpy, which is not pure Python \(model\(\) uses np\)"),
        ("import wrapper", r"imports scipy, which is not pure Python \(wrapper imports it\)"),
        ("import tkinter", r"imports tkinter, which Pyodide lacks \(model\(\) uses tkinter\)"),
        ("with suppress(Exception): rng.normal()", "uses rng.normal, which needs numpy"),
        ("with suppress(Exception): open('rates.txt')", "reads the file rates.txt"),
        ("return len(os.getenv('PATH', ''))", "reads the environment variable PATH"),
        ("os.system('exit')", "starts a program"),
        ("return int(''.join(set('123456789')))", "order of a set"),
    ],
)
def test_a_model_that_cannot_run_there_is_refused_at_the_start(
    body, reason, module, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "rates.txt", "1")
    write(tmp_path / "wrapper.py", "import scipy.stats")
    imports = "import os, numpy as np\nfrom contextlib import suppress\n"
    model = module(f"{imports}def model(x, rng):\n    {body}\n    return 1").model
    with pytest.raises(sc.InputError, match=f"cannot run in a browser tab: .*{reason}"):
        sc.run(problem(model), time_limit=1, backend="browser", store=tmp_path / "run.db", seed=1)


def test_a_program_is_refused_by_a_check_too():
    with pytest.raises(sc.InputError, match="it is an external program"):
        sc.check(problem(sc.Command([sys.executable, "-c", "print({i})"])), backend="browser")


def test_the_bundle_has_what_the_model_imports_and_no_more(module, tmp_path):
    write(tmp_path / "secrets_of_mine.py", "KEY = 1")
    write(tmp_path / "rare.py", "from sortedcontainers import SortedList")
    source = """
        async def model(x, rng):
            if x["i"] > 99:
                import rare, scipy
            raise ValueError("that is for the run to deal with")
    """
    bundle = bundle_of(settle(Arguments(problem(module(source).model))))
    names = zipfile.ZipFile(io.BytesIO(bundle.archive)).namelist()
    assert {tuple(name.split("/")[:2]) for name in names if "__pycache__" not in name} == {
        ("shipment",),
        ("own", "rare.py"),
        *(("site-packages", name) for name in ("simcrew", "cloudpickle", "sortedcontainers")),
    }
    assert bundle.packages == []


@pytest.fixture
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.setenv(pyodide.VARIABLE, str(tmp_path / "pyodide"))
    return tmp_path / "pyodide"


def fill(folder, python, **packages):
    folder.mkdir()
    listed = {name: {"imports": [name], "file_name": file} for name, file in packages.items()}
    lock = {"info": {"python": f"{python}.1"}, "packages": listed}
    write(folder / "pyodide-lock.json", json.dumps(lock))
    for name in ("pyodide.mjs", "pyodide.asm.wasm", "python_stdlib.zip", "numpy.whl"):
        (folder / name).touch()


def test_a_fuller_pyodide_is_asked_for_its_numpy(elsewhere):
    fill(elsewhere, pyodide.PYTHON, numpy="numpy.whl", scipy="scipy.whl")
    assert bundle_of(settle(Arguments(problem(lambda x, rng: rng.normal())))).packages == ["numpy"]


def test_a_missing_or_unsuitable_pyodide_is_named(elsewhere):
    with pytest.raises(sc.SimcrewError, match="run `simcrew install-pyodide`"):
        sc.run(problem(), budget=1, backend="browser")
    fill(elsewhere, "3.9")
    with pytest.raises(sc.InputError, match=r"has Python 3\.9, and this is Python 3\.1"):
        sc.run(problem(), budget=1, backend="browser")


def test_installing_leaves_nothing_of_a_wrong_package(elsewhere, tmp_path, monkeypatch):
    def npm(command, cwd, **options):
        (cwd / "pyodide.tgz").write_bytes(b"something else")
        return pyodide.subprocess.CompletedProcess(command, 0)

    monkeypatch.setattr(pyodide.shutil, "which", lambda name: name)
    monkeypatch.setattr(pyodide.subprocess, "run", npm)
    with pytest.raises(sc.SimcrewError, match="checksum is wrong"):
        pyodide.install()
    assert list(tmp_path.iterdir()) == []
    elsewhere.mkdir()
    write(elsewhere / "thesis.txt", "mine")
    with pytest.raises(sc.InputError, match="holds other files"):
        pyodide.install()
