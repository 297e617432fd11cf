"""The flexible manufacturing system: its schedules, its files, its chart and its command."""

import io
import json
from dataclasses import replace

import numpy as np
import pytest

import simcrew as sc
from simcrew.cli.printing.schedules import show_best
from simcrew.models import fms
from simcrew.models.fms.shop import load
from support import ROOT, simcrew
from support.schedules import check
from support.workbooks import workbook

JOBS, TRAVEL = ROOT / "models/fms/data/jobs.csv", ROOT / "models/fms/data/travel.csv"
HEADER = "job,operation,machine,time\n"
TWO_MACHINES = "from,dock,A,B\ndock,0,4,9\nA,6,0,2\nB,4,2,0\n"


def designs(problem, count, seed=1):
    search = sc.Search(problem, None, seed)
    return [search.random_design().x for _ in range(count)]


def files(folder, jobs, travel=TWO_MACHINES):
    paths = {"jobs": folder / "jobs.csv", "travel": folder / "travel.csv"}
    paths["jobs"].write_text(jobs, "utf-8")
    paths["travel"].write_text(travel, "utf-8")
    return paths


@pytest.mark.parametrize("alternatives", [False, True])
@pytest.mark.parametrize("zones", [False, True])
def test_every_schedule_is_feasible(alternatives, zones):
    problem = sc.models.problem("fms", alternatives=alternatives, zones=zones)
    for x in designs(problem, 50):
        schedule = fms.schedule(problem, x)
        check(schedule, JOBS, TRAVEL, alternatives=alternatives, zones=zones)
        assert sc.evaluate(problem, x, seed=0) == schedule.makespan


def test_no_shop_deadlocks_however_crowded(tmp_path):
    rng = np.random.default_rng(1)
    for seed in range(40):
        size, vehicles = int(rng.integers(2, 7)), int(rng.integers(1, 9))
        times = rng.integers(1, 9, (size, size)) * (1 - np.eye(size, dtype=int))
        travel = [["from", *range(size)], *([k, *row] for k, row in enumerate(times))]
        jobs = [
            f"j{job},{number},{machine},{rng.integers(1, 5)}\n"
            for job in range(8)
            for number in range(rng.integers(1, 5))
            for machine in rng.permutation(range(1, size))[:2]
        ]
        text = "\n".join(",".join(map(str, row)) for row in travel)
        paths = files(tmp_path, HEADER + "".join(jobs), text)
        problem = sc.models.problem("fms", vehicles=vehicles, **paths)
        for x in designs(problem, 3, seed):
            check(fms.schedule(problem, x), *paths.values(), vehicles=vehicles)


def test_a_vehicle_waits_for_a_zone_as_worked_by_hand(tmp_path):
    """The first holds the exit to 3 and A's zone to 6; the second then crosses A's zone by 8."""
    paths = files(tmp_path, HEADER + "far,1,B,1\nnear,1,A,10\n")
    problem, x = sc.models.problem("fms", **paths), {"order": (0, 1)}
    second = fms.schedule(problem, x).trips[1]
    assert second.passages == (fms.Passage("dock exit", 3, 6), fms.Passage("A", 6, 8))
    assert [sc.evaluate(problem, x, seed=0, fidelity=each) for each in ("high", "low")] == [18, 14]


def moved(span, by):
    return replace(span, start=span.start + by, end=span.end + by)


def test_the_checker_catches_what_is_wrong(tmp_path):
    paths = files(tmp_path, HEADER + "far,1,B,1\nnear,1,A,10\n")
    good = fms.schedule(sc.models.problem("fms", **paths), {"order": (0, 1)})
    (near, far), (first, second) = good.operations, good.trips
    early = replace(moved(second, -1), passages=tuple(moved(each, -1) for each in second.passages))
    for complaint, changes in {
        "operations": {"operations": (near,)},
        "machine or time": {"operations": (near, replace(far, machine="A"))},
        "makespan": {"makespan": 17},
        "a job overlaps": {"operations": (near, moved(far, -1))},
        "a job is elsewhere": {"trips": (first,)},
        "a vehicle overlaps": {"trips": (first, replace(second, vehicle=1))},
        "a zone overlaps": {"trips": (first, early)},
        "route": {"trips": (first, replace(second, passages=second.passages[1:]))},
    }.items():
        with pytest.raises(AssertionError, match=complaint):
            check(replace(good, **changes), *paths.values())


def test_each_low_fidelity_is_the_problem_less_one_feature():
    for low, less in (("no-zones", "zones"), ("fixed-routes", "alternatives")):
        full, plain = sc.models.problem("fms", low=low), sc.models.problem("fms", **{less: False})
        for x in designs(full, 10):
            expected = sc.evaluate(plain, {name: x[name] for name in plain.space}, seed=0)
            assert sc.evaluate(full, x, seed=0, fidelity="low") == expected
        assert sc.models.problem("fms", low=low, **{less: False}).low_fidelity is None


@pytest.mark.parametrize(
    ("alternatives", "known", "seed", "budget"), [(False, 96, 3, 300), (True, 72, 7, 1000)]
)
def test_the_known_makespans_can_be_reached(alternatives, known, seed, budget):
    """These seeds get there early. scripts/papers/fms.py measures how often any seed does."""
    problem = sc.models.problem("fms", alternatives=alternatives, zones=False)
    best = sc.run(problem, "ga", budget=budget, mode="emulate", workers=1, seed=seed).best
    assert best.mean <= known
    check(fms.schedule(problem, best.x), JOBS, TRAVEL, alternatives=alternatives, zones=False)


def test_a_spreadsheets_files_give_the_same_shop(tmp_path):
    clean = sc.models.problem("fms", **files(tmp_path, HEADER + "é,1,A,1.5\né,2,B,2\n"))
    paths = files(tmp_path, "", "Times\n\nFrom;B;Dock;A;Notes\ndock;9;-;4;x\nA;2;6;\nB;0;4;2\n")
    paths["jobs"].write_text("Time;Job;Machine;Operation\n2;é;B;2\n1,5;é;A;1\n", encoding="cp1252")
    saved = sc.models.problem("fms", encoding="cp1252", **paths)
    assert fms.schedule(saved, {"order": (0, 1)}) == fms.schedule(clean, {"order": (0, 1)})


@pytest.mark.parametrize(
    ("jobs", "travel", "complaint"),
    [
        ("", TWO_MACHINES, "jobs.csv has no jobs"),
        ("j,1,a1,3", TWO_MACHINES, "line 2, column 'machine': unknown machine 'a1'"),
        ("j,1,dock,3", TWO_MACHINES, "'dock' is the load/unload station"),
        ("j,1,A,3\nj,1,A,4", TWO_MACHINES, "line 3.*has a time on 'A' already"),
        ("j,1,A,8 h", TWO_MACHINES, "'8 h' is not a number"),
        ("j,1,A,3\nJ,2,B,4", TWO_MACHINES, "line 3.*'J' may be 'j' of line 2"),
        ("j,1,A,3", "to,dock,A\ndock,0,1\nA,2,0", "there is no column 'from'"),
        ("j,1,A,-3", TWO_MACHINES, "column 'time': a time must be from 0"),
        ("j,1,A,3", "from,dock\ndock,0", "needs a row for the load/unload station, and one"),
        ("j,1,A,3", "from,dock,A,B\ndock,0,1,1\nA,1,0,1", "unknown column 'B'"),
        ("j,1,A,3", "from,dock\ndock,0\nA,1", "there is no column 'A'"),
        ("j,1,A,3", "from,dock,A\ndock,0,\nA,1,0", "line 2, column 'A': the cell is empty"),
        ("j,1,A,3", "from,dock,A\ndock,1,0\nA,1,0", "to itself must be 0"),
        ("j,1,A,3", "from,dock,A\ndock,0,1\ndock,1,0", "'dock' has a row already"),
    ],
)
def test_a_fault_in_a_file_is_named(tmp_path, jobs, travel, complaint):
    with pytest.raises(sc.InputError, match=complaint):
        sc.models.problem("fms", **files(tmp_path, HEADER + jobs, travel))


@pytest.mark.parametrize(
    "travel",
    [
        ",dock,A,a\ndock,0,4,9\nA,6,0,2\na,4,2,0\n",
        "Minutes,,,\n,,To\nFrom \\ To,a,A,dock\ndock,9,4,\nA,2,,6\na,,2,4\n",
        "dock,A,a\ndock,0,4,9\nA,6,0,2\na,4,2,0\n",
        "      dock  A  a\ndock     0  4  9\nA        6  0  2\na        4  2  0\n",
        ",from,dock,A,a\n0,dock,0,4,9\n1,A,6,0,2\n2,a,4,2,0\n",
    ],
    ids=["blank corner", "titled", "no corner", "spaces", "row index"],
)
def test_a_matrix_reads_the_same_whatever_is_in_its_corner(travel, tmp_path):
    shop = load(*files(tmp_path, "job operation machine time\nj 1 a 100\n", travel).values())
    assert (shop.stations, shop.travel) == (("dock", "A", "a"), ((0, 4, 9), (6, 0, 2), (4, 2, 0)))
    assert shop.steps[0].times == {2: 100}


@pytest.mark.parametrize("ending", ["xlsx", "ods"])
def test_one_workbook_holds_a_shop_with_merged_cells(ending, tmp_path):
    jobs = HEADER + "gear,1,lathe,8\ngear,1,mill,9.5\ngear,2,mill,16\nshaft,1,lathe,20\n"
    travel = "from,dock,lathe,mill\ndock,0,6,8\nlathe,8,0,6\nmill,6,6,0\n"
    book = ROOT / f"tests/fixtures/libreoffice.{ending}"
    assert load(book, None) == load(*files(tmp_path, jobs, travel).values())


def test_a_travel_sheet_that_does_not_fit_is_not_replaced_by_the_bundled_one(tmp_path):
    jobs = [["job", "operation", "machine", "time"], [1, 1, "M1", 5]]
    path = workbook(tmp_path / "shop.xlsx", jobs=jobs, Travel=[["to", "L/U"], ["L/U", 0]])
    with pytest.raises(sc.InputError, match="sheet 'Travel', row 1: there is no column 'from'"):
        load(path, None)
    assert load(workbook(path, jobs=jobs, notes=[["new"]]), None).stations[0] == "L/U"


def test_a_shop_over_a_limit_is_refused_before_the_rest_is_read(tmp_path):
    jobs = HEADER + "".join(f"{n},1,A,1\n" for n in range(10_001)) + '"unread'
    with pytest.raises(sc.InputError, match="limit of 10,000 operations"):
        load(*files(tmp_path, jobs).values())
    travel = "from,0\n" + "".join(f"{n},1\n" for n in range(1001)) + '"unread'
    with pytest.raises(sc.InputError, match="limit of 1,000 stations"):
        load(*files(tmp_path, jobs, travel).values())


def test_bad_arguments_are_named():
    with pytest.raises(sc.InputError, match="did you mean 'no-zones'"):
        sc.models.problem("fms", low="nozones")
    with pytest.raises(sc.InputError, match="made by problem"):
        fms.schedule(sc.models.problem("queue"), {})
    with pytest.raises(sc.InputError, match="has no value for 'order'"):
        fms.schedule(sc.models.problem("fms"), {})
    with pytest.raises(sc.InputTypeError, match="gantt takes"):
        sc.plots.gantt(None)


def test_the_chart_has_a_bar_for_everything_and_keeps_names_as_text(tmp_path):
    problem = sc.models.problem("fms", **files(tmp_path, HEADER + "$\\x$,1,A,5\n_b,1,B,7\n"))
    schedule = fms.schedule(problem, {"order": (0, 1)})
    figure = sc.plots.gantt(schedule)
    figure.savefig(io.BytesIO())  # Read as mathematics, the name would raise here.
    bars = sorted((bar.get_x(), bar.get_x() + bar.get_width()) for bar in figure.axes[0].patches)
    assert bars == sorted((each.start, each.end) for each in schedule.operations + schedule.trips)
    assert [text.get_text() for text in figure.legends[0].texts] == ["_b", r"\$\x\$", "empty trip"]
    own = figure.add_subplot()
    assert sc.plots.gantt(schedule, ax=own) is own
    assert (len(own.patches), len(own.get_legend().texts)) == (len(bars), 3)


def test_the_command_prints_and_draws_the_best_schedule(tmp_path, capsys):
    paths = files(tmp_path, HEADER + "[/],1,B,1\nnear,1,A,10\n")
    done = simcrew(
        "schedule", "--jobs", paths["jobs"], "--travel", paths["travel"], "--workers", 1,
        "--vehicles", 1, "--plot", tmp_path / "g.png", "--json",
    )  # fmt: skip
    data = json.loads(done.stdout)
    assert (data["makespan"], data["x"], len(data["trips"])) == (20, {"order": [1, 0]}, 3)
    assert (tmp_path / "g.png").read_bytes().startswith(b"\x89PNG")

    problem = sc.models.problem("fms", **paths)
    result = sc.run(problem, "ga", budget=10, mode="emulate", dashboard=False)
    show_best(problem, result, lambda draw: None, as_json=False)
    printed = capsys.readouterr().out
    assert printed.startswith("Makespan 14, the best of 2 schedules")
    assert "[/], from dock to B" in printed
