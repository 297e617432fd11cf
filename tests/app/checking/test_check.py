"""`check` tells sound models from unsound ones, and says which kind of unsound."""

import json
import threading

import pytest

import simcrew as sc
from support import problem, simcrew, write

PRELUDE = "import functools, os, random, time\nimport numpy as np\n"
CASES = {
    "sound": ("def model(x, rng): return x['i'] + rng.normal() + random.random()", [], True),
    "deterministic": ("def model(x, rng): return x['i']", ["constant"], True),
    "counted": (
        "n = 0\ndef model(x, rng):\n global n\n n += 1\n return rng.random() + 0 * n",
        ["state"],
        True,
    ),
    "seeded": (
        "def model(x, rng):\n random.seed(42)\n return random.random()",
        ["fixed seed"],
        False,
    ),
    "partly seeded": (
        "def model(x, rng):\n random.seed(42)\n return random.random() + rng.random()",
        ["fixed seed"],
        True,
    ),
    "entropy": (
        "def model(x, rng): return np.random.default_rng().random()",
        ["unrepeatable"],
        False,
    ),
    "tally": (
        "W = []\ndef model(x, rng):\n W.append(rng.random())\n return np.mean(W)",
        ["state"],
        False,
    ),
    "hidden": (
        "import ctypes, os\ndef model(x, rng):\n"
        "    return ctypes.CDLL('ucrtbase' if os.name == 'nt' else None).rand()",
        ["state"],
        False,
    ),
    "first": (
        "data = functools.cache(lambda: random.random())\n"
        "def model(x, rng): return data() + rng.random()",
        ["state"],
        False,
    ),
    "sets": (
        "def model(x, rng): return sum(int(w) * rng.random() for w in set(map(str, range(30))))",
        ["hash order"],
        False,
    ),
    "process": ("def model(x, rng): return os.getppid() + rng.random()", ["differs"], False),
    "file": (
        "def model(x, rng):\n np.save('w.npy', rng.random())\n return np.load('w.npy')",
        ["shared file"],
        False,
    ),
    "raises": ("def model(x, rng): return x['beds']", ["fails"], False),
    "crashes": ("def model(x, rng): os.abort()", ["fails"], False),
    "hangs": ("def model(x, rng): time.sleep(99)", ["fails"], False),
}


@pytest.mark.parametrize("name", CASES)
def test_the_finding(name, module, tmp_path, monkeypatch):
    source, kinds, ok = CASES[name]
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONHASHSEED", raising=False)
    found = sc.check(
        problem(module(PRELUDE + source).model), timeout=0.3 if name == "hangs" else None
    )
    assert ([each.kind for each in found.findings], found.ok) == (kinds, ok), str(found)
    assert all(each.remedy in str(found) and len(each.remedy) > 20 for each in found.findings)
    assert found.evaluations <= 17


def test_it_reports_what_a_run_would_get(cluster):
    found = sc.check(problem(), {"i": 2}, seed=5, backend=cluster.address)
    assert found.values == [
        {"value": sc.evaluate(problem(), {"i": 2}, r, seed=5)} for r in range(3)
    ]
    assert (found.x, found.evaluations, len(found.passed)) == ({"i": 2}, 9, 4)
    assert found.seconds > 0


def test_a_model_that_cannot_be_sent_can_be_checked_inline():
    lock = threading.Lock()
    held = problem(lambda x, rng: lock.locked() + rng.random())
    assert [each.kind for each in sc.check(held).findings] == ["unsendable"]
    assert sc.check(held, backend="inline").ok


def test_the_command(tmp_path):
    for name in ("sound", "tally"):
        write(tmp_path / f"{name}.py", PRELUDE + CASES[name][0])
        write(tmp_path / f"{name}.toml", f'model = "{name}.py:model"\nspace.i.int = [1, 3]')
    done = simcrew("check", "tally.toml", cwd=tmp_path)
    assert done.returncode == 1
    assert "PROBLEM" in done.stdout
    assert "evaluation to the next: W." in done.stdout
    done = simcrew("check", "sound.toml", "--design", "i=2", "--json", cwd=tmp_path)
    report = json.loads(done.stdout)
    assert (done.returncode, report["ok"], report["findings"], report["x"]) == (
        0,
        True,
        [],
        {"i": 2},
    )


def test_a_study_file_gives_setup_a_private_folder_and_a_programs_outputs(tmp_path):
    write(
        tmp_path / "m.py",
        "import os\ndef load():\n global N\n N = 4\nmodel = lambda x, rng: N + len(os.listdir())",
    )
    space = "space.i.int = [1, 3]\n"
    python = space + 'model = "m.py:model"\nsetup = "m.py:load"\nprivate_folder = true'
    program = (
        space
        + """[model]
        command = "find.py gain{i}"
        files = ["data.txt", "find.py"]
        outputs = {value = 'is (\\S+) dB'}"""
    )
    write(
        tmp_path / "find.py",
        "import sys\nprint(*(s for s in open('data.txt') if sys.argv[1] in s))",
    )
    write(tmp_path / "data.txt", "gain2 is 4 dB at 50 Hz")
    for text in (python, program):
        study = sc.load_study(write(tmp_path / "study.toml", text))
        assert sc.evaluate(study["problem"], {"i": 2}, seed=1) in (4, {"value": 4})
