"""`check`: whether a model can be trusted in a run."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from simcrew.actors.crews.browser.options import is_browser
from simcrew.actors.system.architecture import Architecture
from simcrew.base import checks
from simcrew.checking.examination import Examination
from simcrew.checking.findings import Check
from simcrew.optimizers.contract.search import Search
from simcrew.optimizers.problem.problem import Problem
from simcrew.study.backends import Backend
from simcrew.study.settings import Arguments, settle

_TRIES = 20  # At drawing a second design.


def check(
    problem: Problem,
    x: Mapping[str, Any] | None = None,
    *,
    backend: Backend = "process",
    seed: int = 0,
    timeout: float | None = None,
) -> Check:
    """Find out, in about nine evaluations, whether the model can be trusted in a run.

    It must repeat from its stream, vary between replications, keep no state, and give in a worker
    what it gives in this process. It is tried at `x`, or a design drawn at random, and at one
    other. The other arguments are `run`'s. Print the result, or look at its `ok` and `findings`.
    """
    search = Search(checks.instance("problem", problem, Problem), None, checks.whole("seed", seed))
    first = search.random_design() if x is None else search.design(x)
    others = (search.random_design() for _ in range(_TRIES))
    second = next((each for each in others if each is not first), first)
    given = Arguments(
        problem, "random", architecture=Architecture(1, 1, 0, 0), backend=backend, seed=seed,
        timeout=timeout, retries=0,
    )  # fmt: skip
    settings = settle(given)
    if is_browser(backend):  # Nobody need open a tab: the rehearsal says whether it would run.
        from simcrew.study.browser.rehearsing import bundle_of

        bundle_of(settings)
        settings = dataclasses.replace(settings, backend="process")
    return Examination(settings, [first._point, second._point]).carry_out()
