"""Resources, stores and containers: against queueing theory, and at awkward instants."""

import contextlib
import math
import runpy

import numpy as np
import pytest

import simcrew as sc
from simcrew.models import Container, Interrupt, Reneged, Resource, Simulation, Store, Tally
from support import ROOT
from support.desk import Desk, erlang_a
from support.queues import covers, erlang_b, mean_waiting


class Script(Simulation):
    """The scenario is a resource's options. `log` has who did what, and when."""

    def setup(self):
        self.desk, self.log = Resource(self, "desk", **self.scenario), []

    def visit(self, name, arrival, service, **terms):
        return self.start(self.customer(name, arrival, service, terms))

    async def customer(self, name, arrival, service, terms):
        await self.sleep(arrival)
        try:
            async with self.desk.request(**terms):
                self.log.append(f"{name} in {self.now:g}")
                await self.sleep(service)
        except (Interrupt, Reneged) as reason:
            self.log.append(f"{name} {type(reason).__name__} {self.now:g}")


@pytest.mark.theory
def test_a_resource_agrees_with_erlang_c():
    desk = Desk({"servers": 3, "load": 2.0}, 1).warm_up(50).run(until=20_000).desk
    assert covers(desk.length, mean_waiting(3, 2.0), 0.25)
    assert covers(desk.wait, mean_waiting(3, 2.0) / 2, 0.25)
    assert covers(desk.busy, 2.0, 0.04)
    assert (desk.utilization, desk.loss.mean) == (desk.busy.mean / 3, 0)


@pytest.mark.theory
def test_impatience_agrees_with_erlang_a_and_no_patience_with_erlang_b():
    desk = Desk({"servers": 3, "load": 4.0, "patience": 2}, 1).warm_up(50).run(until=5000).desk
    assert covers(desk.length, erlang_a(3, 4.0, 2), 0.12)
    assert covers(desk.loss, erlang_a(3, 4.0, 2) / 2 / 4.0, 0.1)
    desk = Desk({"servers": 3, "load": 4.0, "patience": 0}, 1).warm_up(50).run(until=3000).desk
    assert covers(desk.loss, erlang_b(3, 4.0), 0.06)
    assert desk.length.max == desk.wait.max == 0


@pytest.mark.parametrize("preemptive", [False, True])
@pytest.mark.theory
def test_priorities_agree_with_the_two_class_queue(preemptive):
    """M/M/1 with a load of 0.3 from each class. A pre-empted job resumes where it stopped."""
    sim = Simulation(seed=1)
    desk, stays = Resource(sim, "desk", preemptive=preemptive), [Tally(sim), Tally(sim)]
    unit = sim.draws("unit", "exponential", 1)

    async def job(rank):
        came, work = sim.now, unit()
        while work:
            try:
                async with desk.request(rank):
                    await sim.sleep(work)
                    work = 0
            except Interrupt as interrupt:
                assert interrupt.cause is desk  # noqa: PT017
                work = interrupt.remaining
        stays[rank].add(sim.now - came)

    async def source(rank):
        while True:
            await sim.sleep(unit() / 0.3)
            sim.start(job(rank))

    sim.start(source(0))
    sim.start(source(1))
    sim.warm_up(100).run(until=50_000)
    urgent, other = (1 / 0.7, 1 / 0.28) if preemptive else (1 + 0.6 / 0.7, 1 + 0.6 / 0.28)
    assert covers(stays[0], urgent, 0.07)
    assert covers(stays[1], other, 0.15)


def test_the_line_goes_by_priority_then_arrival():
    script = Script({})
    for arrival, (name, priority) in enumerate(zip("abcde", [5, 1, 0.5, 1, -1], strict=True)):
        script.visit(name, arrival, 10, priority=priority)
    assert script.run().log == ["a in 0", "e in 10", "c in 20", "b in 30", "d in 40"]


@pytest.mark.parametrize("priority", [-1, 0], ids=["before the release", "after it"])
def test_an_interrupt_at_the_instant_of_a_release_loses_no_unit(priority):
    script = Script({})
    script.visit("a", 0, 5)
    second = script.visit("b", 1, 5)
    script.visit("c", 2, 5)
    # One that is scheduled after the sleep began comes between the release and the grant.
    script.schedule(4, lambda: script.schedule(1, second.interrupt, priority=priority))
    assert sorted(script.run().log) == ["a in 0", "b Interrupt 5", "c in 5"]
    assert (script.desk.busy.value, script.desk.busy.total, script.desk.loss.total) == (0, 10, 1)


def test_a_unit_that_comes_as_patience_ends_is_taken():
    script = Script({})
    script.visit("a", 0, 1)
    script.visit("b", 0, 4)  # Its sleep begins after c's patience has.
    script.visit("c", 0, 1, patience=5)
    script.visit("d", 0, 1, patience=5)
    script.visit("e", 0, 1, patience=math.inf)
    assert script.run().log == ["a in 0", "b in 1", "c in 5", "d Reneged 5", "e in 6"]
    assert (script.now, script.desk.wait.n, script.desk.loss.mean) == (7, 4, 0.2)


def test_preemption_takes_the_least_urgent_and_latest_and_never_an_equal():
    script = Script({"capacity": 3, "preemptive": True})
    for arrival, (name, priority) in enumerate(zip("abcdef", [2, 2, 1, 2, 0, 0], strict=True)):
        script.visit(name, arrival, 10, priority=priority)
    assert script.run().log[3:] == ["e in 4", "b Interrupt 4", "f in 5", "a Interrupt 5", "d in 12"]
    assert script.desk.busy.max == 3


def test_a_holder_that_has_left_never_hears_that_it_was_preempted():
    script = Script({"preemptive": True})

    async def holder():
        with contextlib.suppress(Interrupt):
            async with script.desk.request(1):
                await script.sleep(10)
        await script.sleep(1)

    async def rival():
        await script.sleep(2)
        process.interrupt()
        async with script.desk.request(0):
            await script.sleep(5)

    process = script.start(holder())
    script.start(rival())
    assert (script.run().now, script.desk.busy.total) == (7, 7)


def test_working_on_after_being_preempted_is_an_error():
    script = Script({"preemptive": True})

    async def holder():
        async with script.desk.request(1):
            try:
                await script.sleep(10)
            except Interrupt as interrupt:
                await script.sleep(interrupt.remaining)

    script.start(holder())
    script.visit("rival", 2, 5)
    with pytest.raises(sc.InputError, match=r"pre-empted, but waits on as if it held .*'desk'"):
        script.run()


@pytest.mark.parametrize("preemptive", [False, True])
def test_a_shift_lets_holders_finish_and_serves_at_once_when_it_grows(preemptive):
    script = Script({"capacity": 2, "preemptive": preemptive})
    script.visit("a", 0, 4, priority=1)
    script.visit("b", 0, 6, priority=1)
    for name in "cde":
        script.visit(name, 3, 2)
    for time, capacity in [(2, 0), (8, 3)]:
        script.schedule(time, setattr, script.desk, "capacity", capacity)
    assert script.run().log[2:] == ["c in 8", "d in 8", "e in 8"]
    # Capacity: 2 for 4 (2 of it overtime), 1 for 2 (overtime), 0 for 2, and 3 for 2.
    assert (script.desk.busy.total, script.desk.utilization) == (16, 1)


def test_statistics_restart_after_the_warm_up_but_the_state_stays():
    script = Script({})
    script.visit("a", 0, 6)
    script.visit("b", 1, 2)
    script.visit("c", 1, 1, patience=1)
    script.schedule(2, setattr, script.desk, "capacity", 1)
    desk = script.warm_up(4).run(until=12).desk
    assert (desk.busy.mean, desk.length.mean, desk.utilization) == (0.5, 0.25, 0.5)
    assert (desk.wait.n, desk.wait.mean, desk.loss.mean) == (1, 5, 0)


def test_units_can_be_held_in_overlap_and_an_error_frees_them():
    sim = Simulation()
    zones = [Resource(sim, name) for name in "abc"]

    async def vehicle():
        held = await zones[0].request()
        for zone in zones[1:]:
            await sim.sleep(1)
            held, left = await zone.request(), held
            left.release()
            left.release()
        raise KeyError

    sim.start(vehicle())
    with pytest.raises(KeyError):
        sim.run()
    assert [(zone.busy.total, zone.busy.value) for zone in zones] == [(1, 0), (1, 0), (0, 0)]


@pytest.mark.parametrize("patience", [None, math.inf])
def test_a_circular_wait_is_an_error_though_events_go_on(patience):
    sim = Simulation()
    forks = [Resource(sim, name) for name in "ab"]

    async def diner(first, second):
        async with first.request():
            await sim.sleep(1)
            async with second.request(patience=patience):
                pass

    sim.start(diner(*forks))
    sim.start(diner(*reversed(forks)))
    sim.schedule(50, int)
    if patience is None:
        with pytest.raises(sc.ActorError, match="deadlock: process diner"):
            sim.run()
    assert sim.now == 1 if patience is None else sim.run().now == 50


@pytest.mark.theory
def test_a_bounded_store_agrees_with_the_two_machine_line():
    """A saturated machine feeds another as fast: it is blocked 1 / (room + 3) of the time."""
    sim, left = Simulation(seed=1), []
    shelf, unit = Store(sim, "shelf", 2), sim.draws("unit", "exponential", 1)

    async def first():
        for number in range(10_000):
            await sim.sleep(unit())
            await shelf.put(number)

    async def second():
        while True:
            left.append(await shelf.get())
            await sim.sleep(unit())

    sim.start(first())
    sim.start(second())
    sim.run()
    assert covers(shelf.blocked, 1 / 5, 0.15)
    assert covers(shelf.length, 1 / 5, 0.15)
    assert (left, shelf.level.max) == (list(range(10_000)), 2)


def test_a_store_sorts_and_filters_and_a_choosy_getter_holds_up_nobody():
    sim, got = Simulation(), []
    shelf = Store(sim, "shelf", items=[3, 1, 2, 5], priority=lambda item: -item)

    async def getter(name, **terms):
        with contextlib.suppress(Reneged):
            got.append((name, await shelf.get(**terms), sim.now))

    sim.start(getter("large", where=lambda item: item > 5))
    sim.start(getter("never", where=lambda item: item < 0, patience=1))
    sim.start(getter("even", where=lambda item: item % 2 == 0))
    sim.start(getter("any"))
    sim.schedule(2, shelf.add, 7)
    sim.run()
    assert got == [("even", 2, 0), ("any", 5, 0), ("large", 7, 2)]
    assert (shelf.items, shelf.level.value, shelf.loss.mean) == ((3, 1), 2, 0.25)


def test_an_item_that_comes_with_an_interrupt_stays_in_the_store():
    sim = Simulation()
    shelf = Store(sim, "shelf")

    async def getter():
        with pytest.raises(Interrupt):
            await shelf.get()

    process = sim.start(getter())
    sim.schedule(1, lambda: (shelf.add("item"), process.interrupt()))
    assert (sim.run().now, process.done, shelf.items) == (1, True, ("item",))


def test_a_container_serves_in_turn_and_one_who_leaves_unblocks_the_next():
    sim, got = Simulation(), []
    tank = Container(sim, "tank", 10, amount=4)

    async def draw(amount, patience=None):
        with contextlib.suppress(Reneged):
            got.append((await tank.get(amount, patience), sim.now))

    async def fill():
        await tank.put(9)
        got.append(("filled", sim.now))

    for process in (draw(8, patience=2), draw(3), draw(5), fill()):
        sim.start(process)
    sim.run(until=4)
    assert (got, tank.amount, tank.level.mean) == ([(3, 2), ("filled", 2), (5, 2)], 5, 4.5)


def test_rounding_leaves_nobody_waiting_at_a_container():
    sim = Simulation()
    tank = Container(sim, "tank", 0.9)

    async def cycle():
        for _ in range(20):
            for move in (tank.put, tank.get):
                for _ in range(9):
                    await move(0.1)
            await tank.put(0.3)
            await tank.put(tank.capacity - tank.amount)
            await tank.get(0.9)

    assert (sim.start(cycle()), sim.run())[0].done
    assert tank.amount == 0


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda s: Resource(s, "a", 1.5), "capacity must be a whole number"),
        (lambda s: setattr(Resource(s, "a"), "capacity", -1), "capacity must be at least 0"),
        (lambda s: Resource(s, "a", preemptive="no"), "True or False"),
        (lambda s: Store(s, "a", 1, items="xy"), "'a' has no room for 'y'"),
        (lambda s: Store(s, "a", priority=1), "function of the item"),
        (lambda s: Container(s, "a", 5, amount=6), "holds at most 5, not 6"),
        (lambda s: Container(s, "a", 5).get(6), "holds at most 5, not 6"),
        (lambda s: Container(s, "a", 5, amount=3).add(3), "no room for 3"),
        (lambda s: Container(s, "a").add(-1), "0 or more"),
    ],
)
def test_misuse_is_named(misuse, message):
    with pytest.raises(sc.SimcrewError, match=message):
        misuse(Simulation())


@pytest.mark.parametrize("name", ["bank", "machine shop", "fuel station"])
def test_simpys_examples_give_the_same_and_are_no_longer(name):
    """On the same random numbers the two must make the same path, which is more than agreeing."""
    script = runpy.run_path(ROOT / "scripts/checks/against_simpy.py")
    ours, theirs = script["PAIRS"][name]
    results = [ours(np.random.default_rng(seed)) for seed in range(4)]
    assert results == pytest.approx([theirs(np.random.default_rng(seed)) for seed in range(4)])
    assert len(set(results)) == 4
    assert script["lines"](ours) <= script["lines"](theirs)
