import dataclasses
import importlib.metadata
import json
import sys

import pytest

import simcrew as sc
from support import python, simcrew, write

MODEL = """
    import dataclasses, os
    import simcrew as sc
    from helper import cost
    print("top level")

    @dataclasses.dataclass
    class Model:
        target: int

        def __call__(self, x, rng):
            os.write(1, b"chatter")
            return cost(x["i"], self.target) + rng.normal()

    def make(target=3):
        return sc.Problem(Model(target), space={"i": sc.Int(0, 5)})

    problem = make()
    hopeless = sc.Problem(lambda x, rng: 1 / 0, designs=[{}])
    number = 5
"""


@pytest.fixture
def folder(tmp_path):
    write(tmp_path / "helper.py", "def cost(i, target): return (i - target) ** 2")
    write(tmp_path / "broken.py", "import math\nmath.sqrt(-1)")
    write(tmp_path / "mine.py", MODEL)
    return tmp_path


def as_json(command, **options):
    done = simcrew(*command.split(), "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


def test_the_version_names_the_release_and_the_core():
    done = simcrew("--version")
    assert (done.returncode, done.stderr) == (0, "")
    core = "native core)" if sc.NATIVE else "pure Python: "
    assert done.stdout.startswith(f"simcrew {importlib.metadata.version('simcrew')} ({core}")


def test_run_gives_the_librarys_result():
    printed, _ = as_json(
        "run queue --optimizer ocba --option initial=5 --parameter customers=20 --budget 300 "
        "--mode emulate --workers 8 --seed 0 --crn --evaluation exponential(2) --transmission 0.1"
    )
    result = sc.run(
        sc.models.problem("queue", customers=20),
        sc.optimizer("ocba", initial=5),
        budget=300,
        mode="emulate",
        workers=8,
        seed=0,
        crn=True,
        timing=sc.Timing(0, 0.1, "exponential(2)"),
    )
    assert list(printed) == [field.name for field in dataclasses.fields(result)]
    assert (printed["best"]["x"], printed["best"]["mean"]) == (result.best.x, result.best.mean)
    assert [tuple(each["values"]) for each in printed["evaluations"]] == [
        each.values for each in result.evaluations
    ]
    assert printed["metrics"]["elapsed"] == result.metrics.elapsed


def test_a_users_file_runs_once_and_cannot_spoil_the_json(folder):
    printed, err = as_json(f"run {folder / 'mine.py'}:problem --budget 100 --workers 2 --seed 1")
    assert printed["best"]["x"] == {"i": 3}
    assert (err.count("top level"), err.count("chatter")) == (1, 100)


@pytest.mark.parametrize("target", ["mine.py:make", "mine:make"])
def test_a_function_that_makes_the_problem_takes_parameters(folder, target):
    printed, _ = as_json(
        f"run {target} --parameter target=1 --budget 100 --seed 1 --workers 1", cwd=folder
    )
    assert printed["best"]["x"] == {"i": 1}


def test_run_saves_a_plot(tmp_path):
    simcrew("run", "queue", "--budget", 200, "--mode", "emulate", "--plot", tmp_path / "best.svg")
    assert "service_rate=8" in (tmp_path / "best.svg").read_text()


def test_numbers_that_json_lacks_are_null():
    printed, _ = as_json("run queue --optimizer equal --budget 10 --backend inline")
    assert printed["best"]["stderr"] is None


def test_emulate():
    flags = "--workers 2 --sample-size 1 --master-buffer 0 --worker-buffer 0,0 --horizon 70"
    printed, _ = as_json(f"emulate {flags} --evaluation 1 --evaluation 7")
    assert (printed["evaluations"], printed["bottleneck"]) == (80, "workers")
    done = simcrew("emulate", *flags.split(), "--sampling", "7 * m", "--warmup", "7")
    assert "9 evaluations" in done.stdout
    assert "Limited by the optimizer" in done.stdout


def test_list():
    printed, _ = as_json("list")
    assert [each["name"] for each in printed["problems"]] == list(sc.models.BUNDLED)
    assert {"auto", "equal", "random", "ocba"} <= {each["name"] for each in printed["optimizers"]}
    assert "initial=10" in simcrew("list").stdout


def test_demo():
    printed, shown = as_json("demo")
    assert "made the same search" in shown
    assert printed["same_search"] is True
    assert (printed["emulate"]["mode"], printed["execute"]["mode"]) == ("emulate", "execute")
    assert printed["emulate"]["estimates"] == printed["execute"]["estimates"]
    assert printed["execute"]["best"]["x"] == {"service_rate": 8}
    freshest, recommended = printed["predictions"]
    assert recommended["predicted"] > freshest["predicted"] > 0
    assert min(freshest["measured"], recommended["measured"]) > 0


@pytest.mark.parametrize(
    ("command", "status", "complaint"),
    [
        ("run queu --budget 9", 2, "did you mean 'queue'"),
        ("run queue --budgte 9", 2, "--budget"),
        ("run queue", 2, "give a budget"),
        ("run queue --budget 9 --optimizer obca", 2, "did you mean 'ocba'"),
        ("run queue --budget 9 --option initial", 2, "KEY=VALUE"),
        ("run queue --budget 9 --workers 1000000000", 2, "limit of 100,000"),
        ("run absent.py --budget 9", 2, "there is no file absent.py"),
        ("run absent:problem --budget 9", 2, "No module named 'absent'"),
        ("run mine.py:problme --budget 9", 2, "did you mean 'problem'"),
        ("run mine.py:number --budget 9", 2, "must give a simcrew.Problem"),
        ("run broken.py --budget 9", 2, 'broken.py", line 2'),
        ("run mine.py:hopeless --budget 9 --workers 1", 1, "ZeroDivisionError"),
        ("emulate --workers 4 --sample-size 14 --master-buffer 0", 2, "raise master_buffer to 6"),
        ("emulate --worker-buffer lots", 2, "--worker-buffer takes"),
        ("emulate --evaluation nromal(1,2)", 2, "did you mean 'normal'"),
    ],
)
def test_exit_status_and_message(folder, command, status, complaint):
    done = simcrew(*command.split(), cwd=folder)
    assert done.returncode == status
    assert complaint in done.stderr
    assert "simcrew/" not in done.stderr
    assert "commands.py" not in done.stderr


def test_help_cuts_no_line_short_and_imports_nothing_heavy():
    done = python("-X", "importtime", "-m", "simcrew", "--help")
    assert "emulate" in done.stdout
    assert not [line for line in done.stdout.partition("Commands:")[2].split("\n") if "..." in line]
    assert not [name for name in ("numpy", "scipy", "anyio") if name in done.stderr]


def test_what_a_c_library_prints_cannot_spoil_the_json(tmp_path):
    source = """
        import ctypes, os, simcrew as sc
        name = "ucrtbase" if os.name == "nt" else None
        problem = sc.Problem(lambda x, rng: ctypes.CDLL(name).puts(b"banner"), designs=[{}])
    """
    printed, err = as_json(f"run {write(tmp_path / 'c.py', source)} --budget 5 --mode emulate")
    assert (printed["best"]["n"], err.count("banner")) == (5, 5)


ANNOTATED = """
    import dataclasses, typing
    import simcrew as sc

    if typing.TYPE_CHECKING:
        from absent import Design

    @dataclasses.dataclass
    class Shop:
        size: int
        last: Design = None

    class Sized:
        size: int

    def make(size: int = 3, hint: Design = None) -> sc.Problem:
        shop = Shop(size)

        def model(x: Design, rng) -> float:
            assert typing.get_type_hints(Sized) == {"size": int}
            return abs(x["i"] - shop.size)

        return sc.Problem(model, space={"i": sc.Int(0, 5)})
"""


def test_annotations_may_name_what_only_a_type_checker_imports(tmp_path):
    """From Python 3.14 that needs no quotation marks."""
    lazy = sys.version_info >= (3, 14)
    write(tmp_path / "shop.py", ANNOTATED if lazy else ANNOTATED.replace(": Design", ': "Design"'))
    flags = ["--parameter=size=4", "--optimizer=equal", "--budget=6", "--workers=1", "--json"]
    done = simcrew("run", "shop.py:make", *flags, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["best"]["x"] == {"i": 4}
