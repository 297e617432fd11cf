"""A model whose only noise is a rare loss is not quietly taken to be exact."""

import pytest

import simcrew as sc

COVER = {"cover": sc.Float(0, 1)}


def insured(x, rng):
    """Full cover is the best, at 1,100, and none the worst, at 3,500."""
    return 1000 + 100 * x["cover"] + 50_000 * (1 - x["cover"]) * (rng.random() < 0.05)


def run(model, optimizer, budget, space=COVER, **options):
    options = {"mode": "emulate", "workers": 2, "seed": 0} | options
    return sc.run(sc.Problem(model, space=space), optimizer, budget=budget, **options)


def is_doubted(result):
    return any(note.startswith("Rare losses may have been missed") for note in result.notes)


@pytest.mark.parametrize("crn", [False, True])
def test_the_portfolio_repeats_an_outlier_and_so_insures(crn):
    result = run(insured, "auto", 1000, crn=crn, seed=2)
    assert "has seen noise after all" in str(result.notes)
    assert (result.best.x, is_doubted(result)) == ({"cover": 1}, False)


def test_a_penalty_does_not_take_every_repeat_from_a_lesser_loss():
    def model(x, rng):
        return 1e9 if x["a"] > 0.6 else insured(x, rng) - 100 * x["a"]

    result = run(
        model, sc.optimizer("portfolio", method="anneal"), 300, COVER | {"a": sc.Float(0, 1)}
    )
    assert "has seen noise after all" in str(result.notes)


@pytest.mark.parametrize("noisy", [None, False])
def test_a_true_penalty_costs_a_few_repeats_and_casts_no_doubt(noisy):
    def model(x, rng):
        return 1e6 if x["x0"] > 3 else sum((value - 1) ** 2 for value in x.values())

    space = {f"x{i}": sc.Float(-5, 5) for i in range(8)}
    result = run(model, sc.optimizer("portfolio", noisy=noisy), 500, space)
    poor = [each for each in result.estimates if each.n > 1 and each.mean == 1e6]
    assert 1 <= len(poor) <= 6 if noisy is None else not poor
    assert result.best.mean < 0.01
    assert not is_doubted(result)


@pytest.mark.parametrize(("name", "noisy"), [("ga", None), ("ga", True), ("surrogate", None)])
def test_a_search_that_repeats_only_leaders_says_what_it_may_have_missed(name, noisy):
    result = run(insured, sc.optimizer(name, noisy=noisy), 200, seed=1)
    assert result.best.stderr == 0
    assert is_doubted(result)


def test_no_doubt_where_it_is_declared_exact_or_nothing_stands_out():
    assert not is_doubted(run(insured, sc.optimizer("ga", noisy=False), 200))
    assert not is_doubted(run(lambda x, rng: (x["cover"] - 0.3) ** 2, "ga", 400))
