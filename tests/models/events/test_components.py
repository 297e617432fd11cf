"""Components and the standard parts, and the M/M/n queue against theory."""

import pickle
from functools import partial
from types import SimpleNamespace

import pytest

import simcrew as sc
from simcrew.models import Component, Level, Output, Queue, Server, Simulation, Source, Tally
from simcrew.models.mmn import MMn, Scenario
from support.queues import covers, erlang_b, mean_waiting


class Station(Component):
    def __init__(self, owner, name, servers=1, room=None, rate=1.0, into=None):
        super().__init__(owner, name)
        self.line = Queue(self, "line", capacity=room)
        work = self.draws("work", "exponential", 1 / rate)
        self.desk = Server(self, "desk", self.line, work, capacity=servers, into=into)
        self.left = Output()
        self.desk.finished.connect(self.left)


def fed(rate, **options):
    simulation = Simulation(None, 1)
    simulation.station = Station(simulation, "shop", **options)
    door = Source(simulation, "door", simulation.draws("gap", "exponential", 1 / rate))
    door.created.connect(simulation.station.line.put)
    return simulation


@pytest.mark.parametrize(("servers", "load"), [(1, 0.5), (2, 1.4), (10, 8.0)])
@pytest.mark.theory
def test_mmn_agrees_with_erlang_c(servers, load):
    queue = MMn(Scenario(servers, 2 * load, 2, server_cost=0), 1).warm_up(50).run(events=400_000)
    assert covers(queue.cost, mean_waiting(servers, load), 0.25)
    assert covers(queue.wait, mean_waiting(servers, load) / (2 * load), 0.25)


@pytest.mark.theory
def test_the_bundled_mmn_finds_erlangs_best():
    result = sc.run(sc.models.problem("mmn"), "ocba", budget=150, mode="emulate", workers=1, seed=1)
    cost = {n: n + 3 * mean_waiting(n, 10) for n in range(11, 21)}
    assert result.best.x == {"servers": min(cost, key=cost.get)}
    assert result.best.mean == pytest.approx(min(cost.values()), abs=3.5 * result.best.stderr)


@pytest.mark.theory
def test_the_standard_parts_agree_with_erlang_c():
    station = fed(2.0, servers=3).warm_up(50).run(events=150_000).station
    assert covers(station.line.length, mean_waiting(3, 2.0), 0.2)
    assert covers(station.line.wait, mean_waiting(3, 2.0) / 2, 0.2)
    assert covers(station.desk.busy, 2.0, 0.03)
    assert station.desk.utilization == station.desk.busy.mean / 3


@pytest.mark.theory
def test_no_waiting_room_agrees_with_erlang_b():
    station = fed(2.0, servers=3, room=0).warm_up(50).run(events=60_000).station
    assert covers(station.line.loss, erlang_b(3, 2.0), 0.08)
    assert station.line.length.max == 0


@pytest.mark.parametrize("room", [0, 2])
@pytest.mark.theory
def test_blocking_agrees_with_the_two_machine_line(room):
    """A saturated machine feeds another as fast: it is blocked 1 / (room + 3) of the time."""
    simulation, left = Simulation(None, 1), []
    second = Station(simulation, "second", room=room)
    first = Station(simulation, "first", into=second.line)
    second.left.connect(left.append)
    for number in range(20_000):
        first.line.put(number)
    simulation.run()
    assert covers(first.desk.blocked, 1 / (room + 3), 0.12)
    assert left == list(range(20_000))


def test_priorities_rejections_and_service_by_load():
    simulation, done, refused = Simulation(None, 1), [], []
    line = Queue(simulation, "line", capacity=3, priority=lambda load: load.number % 2)
    Source(simulation, "door", 0, limit=6).created.connect(line.put)
    line.rejected.connect(lambda load: refused.append(load.number))
    desk = Server(simulation, "desk", line, lambda load: 10 * load.number)
    desk.finished.connect(lambda load: done.append((load.number, simulation.now)))
    simulation.run()
    assert (done, refused) == ([(1, 10), (2, 30), (4, 70), (3, 100)], [5, 6])


def test_nested_names_show_in_the_trace_and_survive_pickling():
    simulation, seen = fed(1.0).run(events=501), []
    twin = pickle.loads(pickle.dumps(simulation))
    simulation.trace(seen.append).run(events=500)
    assert {event.name for event in seen} == {"door.create", "shop.desk.finish"}
    assert twin.run(events=500).station.line.wait.mean == simulation.station.line.wait.mean


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda s: (Queue(s, "a"), Queue(s, "a")), "already a component named 'a'"),
        (lambda s: Queue(None, "a"), "owner must be"),
        (lambda s: Queue(s, "a").take(), "'a' is empty"),
        (lambda s: setattr(Queue(s, "a"), "capacity", 3), "fixed when it is made"),
        (lambda s: Source(s, "a", 0), "needs a limit"),
        (lambda s: Source(s, "a", 1).created.connect(Queue(s, "b")), "such as queue.put"),
        (lambda s: Server(s, "a", [], 1), "must be Queue"),
        (lambda s: Server(s, "a", Queue(s, "b"), -1), "service must be 0 or more"),
        (lambda s: sc.models.problem("mmn", service_rate=0), "service_rate must be more than 0"),
    ],
)
def test_misuse_is_named(misuse, message):
    with pytest.raises(sc.SimcrewError, match=message):
        misuse(Simulation(None, 1))


def test_a_servers_capacity_can_change_during_a_run():
    simulation, done = Simulation(None, 1), []
    line = Queue(simulation, "line")
    desk = Server(simulation, "desk", line, lambda load: load, capacity=2)
    desk.finished.connect(lambda load: done.append(simulation.now))
    for load in (4, 6, 2, 2, 2, 2):
        line.put(load)
    for time, capacity in [(2, 0), (8, 3)]:
        simulation.schedule(time, setattr, desk, "capacity", capacity)
    simulation.run()
    assert (done, desk.capacity, desk.busy.max) == ([4, 6, 10, 10, 10, 12], 3, 3)
    # Its places: 2 for 4 (2 of it overtime), 1 for 2 (overtime), none for 2, and 3 for 4.
    assert desk.utilization == pytest.approx(18 / 22)
    with pytest.raises(sc.InputError, match="capacity must be a whole number"):
        desk.capacity = 1.5


@pytest.mark.theory
def test_a_capacity_raised_in_the_warm_up_agrees_with_erlang_c():
    simulation = fed(2.0, servers=1)
    station = simulation.station
    simulation.schedule(10, setattr, station.desk, "capacity", 3)
    simulation.warm_up(100).run(events=60_000)
    assert covers(station.line.length, mean_waiting(3, 2.0), 0.3)
    assert station.desk.utilization == station.desk.busy.mean / 3


class Slotted:
    __slots__ = ("calls",)


def spying(kind, name):
    """A subclass that counts the calls of a method, with a base that no C class could join."""

    def method(self, *args, **options):
        self.calls = getattr(self, "calls", 0) + 1
        return getattr(super(subclass, self), name)(*args, **options)

    subclass = type("Spy", (kind, Slotted), {name: method})
    return subclass


@pytest.mark.parametrize("how", ["subclass", "instance"])
@pytest.mark.parametrize(
    ("kind", "name", "calls"),
    [
        (Source, "create", 3),
        (Queue, "put", 3),
        (Queue, "take", 3),
        (Server, "start", 6),
        (Server, "finish", 3),
        (Output, "__call__", 3),
        (Tally, "add", 3),
        (Level, "set", 6),
        (Level, "add", 6),
        (Simulation, "schedule", 6),
    ],
)
def test_a_method_that_a_user_replaces_is_the_one_called(kind, name, calls, how):
    spies = []

    def make(wanted, *args, **options):
        if wanted is not kind:
            return wanted(*args, **options)
        if how == "subclass" or name == "__call__":
            spies.append(spying(kind, name)(*args, **options))
        else:
            spies.append(spy := kind(*args, **options))
            spy.calls = 0
            setattr(spy, name, partial(counted, spy, getattr(spy, name)))
        return spies[0]

    def counted(spy, method, *args):
        spy.calls += 1
        return method(*args)

    simulation = make(Simulation, None, 1)
    line, door = make(Queue, simulation, "line"), make(Source, simulation, "door", 2, limit=3)
    door.created.connect(line.put)
    desk = make(Server, simulation, "desk", line, 1)
    line.wait, desk.busy = make(Tally, simulation), make(Level, simulation)
    desk.finished = make(Output)
    simulation.run()
    # Those that were scheduled or connected before the replacement stay as they were.
    missed = {"create": 1, "start": 3}.get(name, 0) if how == "instance" else 0
    assert (spies[0].calls, line.wait.n, desk.busy.total) == (calls - missed, 3, 3)


def test_a_statistic_that_is_patched_later_or_is_no_tally_hears_the_parts():
    simulation, waits, lengths = fed(0.5), [], []
    line = simulation.station.line
    line.wait.add, line.length = waits.append, SimpleNamespace(set=lengths.append)
    simulation.run(until=100)
    assert 2 * len(waits) == len(lengths) - len(line) > 40
    assert line.wait.n == 0
