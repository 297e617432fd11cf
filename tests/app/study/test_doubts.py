"""The notes that an ending works out: they are of its own winners, and each is said once."""

import math

import simcrew as sc
from support import problem

EMULATED = {"mode": "emulate", "workers": 2, "seed": 1}


def test_outputs_with_gaps_get_one_note_between_them():
    def model(x, rng):
        gaps = {
            name: rng.random() < p for name, p in {"late": 0.3, "wait": 0.6, "idle": 0.01}.items()
        }
        return {"value": x["i"] + rng.normal()} | {
            k: math.inf if gap else 1 for k, gap in gaps.items()
        }

    result = sc.run(problem(model, k=2), "equal", budget=400, **EMULATED)
    lacking = sum("wait" not in e.outputs for e in result.evaluations if e.x == result.best.x)
    (note,) = result.notes
    assert f"wait in {lacking} of the 200 replications" in note
    assert "; also late. " in note
    found = sc.compare(problem(model, k=2), [{"i": 0}, {"i": 1}], budget=100, **EMULATED)
    assert sum("biased" in note for note in found.notes) == 1


def test_a_resumed_run_has_the_doubts_of_an_unbroken_one(tmp_path):
    def model(x, rng):
        if x["i"] == 1 and rng.random() < 0.3:
            raise ValueError("no solution")
        wait = math.inf if x["i"] == 1 and rng.random() < 0.5 else 1
        return {"value": 0.2 * x["i"] + rng.normal(), "wait": wait}

    winners = []
    for budget in (20, 24, 1000):
        given = EMULATED | {"budget": budget, "seed": 1}
        resumed = sc.run(problem(model, k=2), "equal", store=tmp_path / "run.db", **given)
        doubts = [note for note in resumed.notes if not note.startswith("Resumed")]
        assert doubts == sc.run(problem(model, k=2), "equal", **given).notes
        assert sc.load(tmp_path / "run.db").notes == resumed.notes
        winners.append((resumed.best.x["i"], len(doubts)))
    assert winners == [(1, 2), (1, 2), (0, 0)]
