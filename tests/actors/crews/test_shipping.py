"""A worker sees what the script sees."""

import decimal
import logging
import multiprocessing
import os
import sys
import threading
import warnings
from pathlib import Path

import numpy as np
import pytest

import simcrew as sc
from simcrew.actors.crews.shipping import pickler
from support import WINDOWS, in_processes, posix_only, problem, python, write

PLANT = """
    import dataclasses, sys, threading
    import rates
    from rates import LOG

    DEMAND, SIZES, UNSET, TARGET = 1, {"a": 1}, object(), int(sys.argv[-1] == "--four")
    WEIGHT = lambda: 1

    class Costs:
        holding = 1

    @dataclasses.dataclass(frozen=True)
    class Shift:
        hours: int = 1

    class Gate:
        def __init__(self):
            self.lock, self.width = threading.Lock(), 1

    SHIFT, GATE = Shift(), Gate()

    def price():
        return 1

    def size(sizes=SIZES, given=UNSET):
        return sizes["a"] if given is UNSET else -1

    def readings():
        import late
        LOG.append(4)
        return (
            DEMAND, size(), Costs.holding, SHIFT.hours, GATE.width, price(), WEIGHT(), rates.RATE,
            getattr(rates, "BY_" + "NAME"), late.LIMIT, 4 * TARGET,
        )
"""


def once(model, count=1, **options):
    objectives = {f"y{i}": "min" for i in range(count)}
    one = problem(model, k=1, objectives=objectives)
    return sc.run(one, "equal", budget=1, workers=1, retries=0, **options)


@in_processes
def test_what_the_script_changed_in_its_modules(way, module, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["main.py", "--four"])
    rates, late = module("RATE = BY_NAME = 1; LOG = []", "rates"), module("LIMIT = 1", "late")
    plant = module(
        PLANT
        if "dask" not in str(way) and "tcp" not in str(way)
        else PLANT.replace("threading.Lock()", "None")
    )
    plant.DEMAND = plant.SIZES["a"] = plant.Costs.holding = plant.GATE.width = 4
    rates.RATE = rates.BY_NAME = late.LIMIT = 4
    plant.SHIFT, plant.price, plant.WEIGHT = plant.Shift(4), lambda: 4, lambda: 4
    log = rates.LOG

    def model(x, rng):
        log.clear()
        plant.Costs.holding, rates.SET_HERE = plant.Costs.holding, 4
        return *plant.readings(), sum(log), len(sys.argv) * 2

    result = once(model, 13, **way)
    assert (result.evaluations[0].values, result.notes) == ((4,) * 13, [])


@in_processes
def test_a_setting_that_the_model_makes_reaches_the_modules_functions(way, module):
    plant = module("RATE = 0\ndef simulate():\n    return RATE")

    def model(x, rng):
        plant.RATE = 7
        return plant.simulate()

    assert once(model, **way).best.mean == 7


TANGLED = """
    import enum, functools, importlib, os, tempfile, threading, types
    import numpy as np
    import pandas as pd

    class Node:
        def __init__(self):
            self.rate, self.near, self.next = 1, set(), None

    class Kind(enum.Enum):
        A = "a"
        @property
        def rate(self):
            return RATE

    def fixed(value):
        return lambda: value

    @functools.cache
    def settings():
        return types.SimpleNamespace(rate=1)

    RATE = LIMIT = 1
    STATIONS, RING, LOCKED = ([Node() for _ in range(count)] for count in (2, 5, 40))
    ROUTES, BY_NODE, DEMAND = {"a": STATIONS[:]}, {Node(): 0}, {Kind.A: fixed(1)}
    RULES, PARAMS, STATE = {"low": lambda: 1, "high": lambda: 4}, {"rate": 1}, np.zeros(6)
    RULE, param, QUEUE, BIG = RULES["low"], PARAMS.get, STATE[3:], np.ones(400_000)
    SCRATCH, OWN = tempfile.TemporaryDirectory(), f"scratch_{os.getpid()}.db"
    FOLDER = SCRATCH.name
    for node in RING:
        node.near = set(RING) - {node}
    for node in LOCKED:
        node.lock, node.next = threading.Lock(), LOCKED

    def readings():
        STATIONS[1].rate = STATE[4] = 4
        return (
            ROUTES["a"][1].rate, ROUTES["a"][0].rate, next(iter(BY_NODE)).rate, Kind.A.rate,
            DEMAND[Kind.A](), RULE(), RULES["low"]() + 3, param("rate"), QUEUE[1], BIG[-1],
            settings().rate, max(each.rate for each in RING[0].near), LOCKED[0].next[39].rate,
            4 * (str(os.getpid()) in OWN), importlib.import_module("la" + "te").LIMIT,
            len(pd.DataFrame({"a": range(9)}).query("a < @LIMIT")),
        )
"""


def test_tangled_objects_are_as_they_are_in_the_script(module):
    late, plant = module("LIMIT = 1", "late"), module(TANGLED)
    plant.RATE = plant.LIMIT = late.LIMIT = plant.PARAMS["rate"] = plant.settings().rate = 4
    plant.STATIONS[0].rate = plant.RING[1].rate = plant.LOCKED[39].rate = plant.BIG[-1] = 4
    next(iter(plant.BY_NODE)).rate, plant.STATE[0] = 4, 9
    plant.DEMAND[plant.Kind.A], plant.RULE = plant.fixed(4), plant.RULES["high"]
    here = plant.FOLDER
    result = once(lambda x, rng: (*plant.readings(), 4 * (here != plant.FOLDER)), 17)
    plant.SCRATCH.cleanup()
    assert result.evaluations[0].values == (4,) * 17, result.failures
    assert result.notes == []


def test_the_scripts_own_sets_of_numbers_and_globals_that_it_looks_up(tmp_path):
    script = """
        import simcrew as sc
        SITES, RATE_0 = set(range(0, 200, 8)), 7
        def model(x, rng):
            return sum(site * rng.random() for site in SITES) + globals().get(f"RATE_{x['i']}", 0)
        problem = sc.Problem(model, designs=[{"i": 0}])
        result = sc.run(problem, "equal", budget=1, workers=1, seed=1)
        print(result.best.mean == sc.evaluate(problem, {"i": 0}, seed=1))
    """
    assert python(write(tmp_path / "main.py", script)).stdout == "True\n"


def test_a_variable_that_the_script_put_in_the_environment_reaches_a_cluster(cluster, monkeypatch):
    monkeypatch.setenv("PLANT_DEMAND", "3")
    result = once(lambda x, rng: int(os.environ.get("PLANT_DEMAND", 1)), backend=cluster.address)
    assert result.best.mean == 3


def test_a_file_edited_since_its_import_runs_as_it_was_imported(module, tmp_path):
    plant = module("RATE = 1\ndef model(x, rng):\n    return RATE + 10")
    write(tmp_path / "plant.py", "RATE = 2\ndef model(x, rng):\n    return RATE + 2000")
    assert once(plant.model).best.mean == 11


def test_a_librarys_plain_setting(monkeypatch):
    import cloudpickle.cloudpickle as library

    monkeypatch.setattr(library, "PYPY", True)
    assert once(lambda x, rng: library.PYPY).best.mean == 1


def test_what_cannot_be_sent_is_named(module):
    plant = module("GUARD = None\ndef model(x, rng):\n    return GUARD is None")
    plant.GUARD = threading.Lock()
    (note,) = once(plant.model).notes
    assert "plant.GUARD (it is a lock" in note
    assert "setup" in note


def test_a_handle_that_the_model_opens_for_itself_is_left_to_it(module):
    plant = module("""
        import threading
        engine, started = None, False
        def model(x, rng):
            global engine, started
            if not started:
                engine, started = threading.Lock(), True
            return engine.locked()
    """)
    plant.model({}, None)
    result = once(plant.model)
    assert (result.best.mean, result.notes) == (0, [])


@in_processes
def test_logging_warnings_and_arithmetic(way, caplog):
    def model(x, rng):
        log = logging.getLogger("plant.press")
        log.debug("hidden")
        log.info("opened %s", [1], extra={"shift": 2})
        try:
            warnings.warn("old", FutureWarning, stacklevel=1)
        except FutureWarning:
            log.exception("raised")
        warnings.warn("quiet", UserWarning, stacklevel=1)
        return np.geterr()["divide"] == "raise", decimal.getcontext().prec

    caplog.set_level(logging.INFO, "plant")
    with np.errstate(divide="raise"), decimal.localcontext(prec=7), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "quiet")
        assert once(model, 2, **way).evaluations[0].values == (1, 7)
    opened, raised = caplog.records
    assert (opened.name, opened.getMessage(), opened.shift) == ("plant.press", "opened [1]", 2)
    assert opened.process != os.getpid()
    assert "FutureWarning: old" in raised.exc_text


def test_a_module_that_opens_the_log_does_not_empty_it(tmp_path):
    write(tmp_path / "plant.py", """
        import logging
        handler = logging.FileHandler("run.log", "w")
        logging.basicConfig(handlers=[handler], level="INFO", format="%(message)s")
        logging.root.addFilter(lambda record: record.msg != "hidden")
        def model(x, rng):
            logging.info("evaluated"), logging.info("hidden")
            return 0
    """)  # fmt: skip
    script = """
        import logging, plant, simcrew as sc
        logging.info("began")
        sc.run(sc.Problem(plant.model, designs=[{"i": 0}]), "equal", budget=1, workers=2)
    """
    assert python(write(tmp_path / "main.py", script), cwd=tmp_path).stderr == ""
    assert (tmp_path / "run.log").read_text() == "began\nevaluated\n"


def test_a_loop_over_a_set_goes_the_same_way_whatever_the_scripts_hash_seed(tmp_path):
    script = """
        import os, simcrew as sc
        del os.environ["PYTHONHASHSEED"]
        WARDS = {f"ward {i}" for i in range(60)}
        def model(x, rng):
            return sum(int(w[5:]) * rng.random() for w in [*WARDS, *set(map(str.upper, WARDS))])
        problem = sc.Problem(model, designs=[{"i": 0}])
        print(sc.run(problem, "equal", budget=4, workers=2, seed=1).best)
    """
    path = write(tmp_path / "main.py", script)
    first, second = (python(path, env=os.environ | {"PYTHONHASHSEED": s}).stdout for s in "12")
    assert first == second != ""


@in_processes
def test_a_memory_map_and_its_views_stay_maps(way, tmp_path):
    whole = np.memmap(tmp_path / "seen", "f8", "w+", offset=16, shape=(3, 4))
    column, plain = whole[::-1, 1], np.asarray(whole)[2]

    def model(x, rng):
        whole[0, 0], column[2], plain[3] = 1, 2, 3
        whole.flush()
        return isinstance(column, np.memmap)

    assert once(model, **way).best.mean == 1
    assert whole.tolist() == [[1, 2, 0, 0], [0, 0, 0, 0], [0, 0, 0, 3]]


@posix_only("removing a file that is open")
def test_a_map_that_workers_could_not_share_is_refused(tmp_path):
    gone = np.memmap(tmp_path / "gone", "f8", "w+", shape=2)
    (tmp_path / "gone").unlink()
    with pytest.raises(sc.InputTypeError, match=r"variable gone.*no longer has a name"):
        once(lambda x, rng: gone[0])


def test_a_managers_proxy_and_a_pool_of_the_models_own(tmp_path):
    script = """
        import concurrent.futures, dataclasses, multiprocessing
        import simcrew as sc

        @dataclasses.dataclass
        class Square:
            area: int

        def square(side):
            return Square(side * side)

        def model(x, rng):
            seen.append(x["i"])
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                area = pool.apply(square, [3]).area
            with concurrent.futures.ProcessPoolExecutor(1) as pool:
                return area + pool.submit(square, 4).result().area

        if __name__ == "__main__":
            with multiprocessing.Manager() as manager:
                seen = manager.list()
                result = sc.run(sc.Problem(model, designs=[{"i": 7}]), "equal", budget=1, workers=1)
                print(result.best.mean, seen)
    """
    done = python(write(tmp_path / "main.py", script))
    assert done.stdout == "25.0 [7]\n", done.stderr


def test_a_path_goes_as_the_kind_that_the_workers_system_has():
    data = pickler.dumps(path := Path("data", "demand.csv"))
    assert pickler.loads(data) == path
    assert (type(path).__name__.encode() in data, b"data/demand.csv" in data) == (False, True)


def test_a_queue_that_cannot_be_shared_is_refused_at_once():
    queue = multiprocessing.get_context("spawn" if WINDOWS else "fork").SimpleQueue()
    with pytest.raises(sc.InputTypeError, match="variable queue"):
        once(lambda x, rng: queue.empty())
    queue.close()
