"""Every bundled optimizer keeps the contract, and the checks catch those that do not."""

import os
import pickle
import random
import time

import numpy as np
import pytest

import simcrew as sc
from simcrew import testing
from simcrew.optimizers.registry import OPTIMIZERS
from support import python

NEEDS = {name: {"delta": 0.5} for name in ("rinott", "kn", "gsp")} | {"ocba-saa": {"scenarios": 64}}
NEEDS["optuna"] = {"sampler": "nsgaii", "replications": 6}
IN_THIS_PROCESS = [name for name in testing.CHECKS if name != "another-process"]
VARIANTS = {
    "synchronous": sc.optimizer("ocba-greedy", synchronous=True),
    "bootstrap": sc.optimizer("ocba-saa", bootstrap=True, batch=8, scenarios=64),
    "target": sc.optimizer("ocba", target_pcs=0.99, delta=0.1),
    "generational": sc.optimizer("ga-ot", synchronous=True, encoding="binary"),
}


@pytest.mark.parametrize("name", OPTIMIZERS)
def test_every_optimizer_keeps_the_contract(name):
    testing.check(sc.optimizer(name, **NEEDS.get(name, {})), *IN_THIS_PROCESS)


def test_every_optimizer_makes_the_same_search_in_another_process():
    """The check `another-process`, with one process for them all."""
    chosen = [sc.optimizer(name, **NEEDS.get(name, {})) for name in OPTIMIZERS]
    script = (
        "import pickle, sys; from simcrew.testing import _history\n"
        "for each in pickle.loads(bytes.fromhex(input())): print(_history(each))"
    )
    hashing = {"PYTHONHASHSEED": "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1"}
    done = python("-P", "-c", script, input=pickle.dumps(chosen).hex(), env=os.environ | hashing)
    assert done.returncode == 0, done.stderr
    theirs = zip(OPTIMIZERS, chosen, done.stdout.splitlines(), strict=True)
    assert [name for name, each, history in theirs if testing._history(each) != history] == []


@pytest.mark.parametrize("settings", VARIANTS.values(), ids=VARIANTS)
def test_so_do_their_variants(settings):
    testing.check(settings, *IN_THIS_PROCESS)


def test_allocation_by_time_keeps_all_but_repeatability():
    names = set(testing.CHECKS) - {"repeatable", "another-process"}
    testing.check(sc.optimizer("ocba", by_time=True), *sorted(names))


class Uniform(sc.Optimizer):
    def start(self):
        self.designs = self.search.all_designs()

    def ask(self, count):
        standing = [design for design in self.designs if not design.dropped]
        return [standing[self.draw(len(standing))] for _ in range(count if standing else 0)]

    def draw(self, size):
        return self.search.rng.integers(size)


class Overspending(Uniform):
    def ask(self, count):
        return super().ask(count + 1)


class Global(Uniform):
    def draw(self, size):
        return random.randrange(size)


class GlobalNumpy(Uniform):
    def draw(self, size):
        return np.random.randint(size)


class Clocked(Uniform):
    def draw(self, size):
        return hash(str(time.perf_counter_ns())) % size


class Hashing(Uniform):
    def draw(self, size):
        return hash(f"draw {self.search.rng.random()}") % size


class InOrder(Uniform):
    def tell(self, observation):
        last = self.__dict__.setdefault("last", {})
        assert observation.replication > last.get(observation.design, -1)
        last[observation.design] = observation.replication


class Stubborn(Uniform):
    def ask(self, count):
        return [self.designs[self.draw(len(self.designs))] for _ in range(count)]


class Dividing(Uniform):
    def tell(self, observation):
        self.precision = 1 / np.float64(observation.design.variance)


class Hasty(Uniform):
    def ask(self, count):
        return self.designs[self.search.asked :][:count]


class Backwards(Uniform):
    def winners(self):
        return [max(self.designs, key=lambda design: design.loss)]


def test_a_users_own_optimizer_can_pass():
    testing.check(Uniform())


@pytest.mark.parametrize(
    ("broken", "name", "complaint"),
    [
        (Overspending, "budget", "more than the"),
        (Global, "repeatable", "global generator"),
        (GlobalNumpy, "repeatable", "global generator"),
        (Clocked, "repeatable", "another search"),
        (Hashing, "another-process", "another search"),
        (InOrder, "out-of-order", ""),
        (Stubborn, "failures", "always fails"),
        (Dividing, "no-noise", "RuntimeWarning"),
        (Hasty, "replicated-winner", "one observation"),
        (Backwards, "maximising", "the winner is"),
    ],
)
def test_a_breach_is_caught_and_named(broken, name, complaint):
    with pytest.raises(AssertionError, match=f"(?s)the check '{name}' failed: .*{complaint}"):
        testing.check(broken(), name)


def test_a_misspelt_check_is_bad_input():
    with pytest.raises(sc.InputError, match="did you mean 'budget'"):
        testing.check("ocba", "budgit")
