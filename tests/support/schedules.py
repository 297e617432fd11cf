"""Checks a schedule against a shop's two files, with none of the simulation's code."""

import csv
from collections import defaultdict
from itertools import pairwise

import pytest

SLACK = 1e-9


def check(schedule, jobs_file, travel_file, *, vehicles=2, alternatives=True, zones=True):
    header, *rows = csv.reader(travel_file.read_text().splitlines())
    travel = {(a, b): float(t) for a, *ts in rows for b, t in zip(header[1:], ts, strict=True)}
    stations = [row[0] for row in rows]
    offers = defaultdict(dict)
    for job, number, machine, time in list(csv.reader(jobs_file.read_text().splitlines()))[1:]:
        if alternatives or (job, int(number)) not in offers:
            offers[job, int(number)][machine] = float(time)

    operations, trips = schedule.operations, schedule.trips
    assert sorted((each.job, each.number) for each in operations) == sorted(offers), "operations"
    for each in operations:
        time = offers[each.job, each.number].get(each.machine)
        assert each.end - each.start == pytest.approx(time), "machine or time"
    assert schedule.makespan == pytest.approx(max(each.end for each in operations)), "makespan"
    _one_at_a_time(operations, "machine")
    _one_at_a_time(trips, "vehicle")
    assert {trip.vehicle for trip in trips} <= set(range(1, vehicles + 1)), "fleet"

    for drives in _by(trips, "vehicle").values():
        starts = [stations[0], *(trip.destination for trip in drives[:-1])]
        assert [trip.origin for trip in drives] == starts, "a vehicle jumps"
    for steps in _by([*operations, *(trip for trip in trips if trip.job)], "job").values():
        place, numbers = stations[0], []
        for step in steps:
            assert getattr(step, "origin", None) in (place, None), "a job jumps"
            place = getattr(step, "destination", place)
            if hasattr(step, "machine"):
                assert step.machine == place, "a job is elsewhere"
                numbers.append(step.number)
        assert numbers == sorted(numbers), "order"
        _one_at_a_time(steps, "job")

    lane = [f"{stations[0]} exit", *stations[1:], f"{stations[0]} entrance"]
    for trip in trips:
        time = travel[trip.origin, trip.destination]
        if not zones:
            assert trip.end - trip.start == pytest.approx(time), "travel time"
            continue
        a, b = stations.index(trip.origin), stations.index(trip.destination) or len(stations)
        way = lane[a : b + 1] if a < b else lane[b : a + 1][::-1]
        assert [each.zone for each in trip.passages] == way, "route"
        edges = [trip.start, *(each.end for each in trip.passages)]
        assert edges == [*(each.start for each in trip.passages), trip.end], "a gap in a trip"
        assert min(y - x for x, y in pairwise(edges)) >= time / len(way) - SLACK, "travel time"
    _one_at_a_time([each for trip in trips for each in trip.passages], "zone")
    moves = [(a.zone, b.zone, a.end) for trip in trips for a, b in pairwise(trip.passages)]
    if all(travel[a, b] for a, b in travel if a != b):
        assert not set(moves) & {(b, a, when) for a, b, when in moves}, "two pass head on"


def _by(spans, field):
    groups = defaultdict(list)
    for span in sorted(spans, key=lambda span: (span.start, span.end)):
        groups[getattr(span, field)].append(span)
    return groups


def _one_at_a_time(spans, field):
    for group in _by(spans, field).values():
        assert all(a.end <= b.start + SLACK for a, b in pairwise(group)), f"a {field} overlaps"
