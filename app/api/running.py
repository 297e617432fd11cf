"""`run`, `arun` and `open_study`: three ways to start the same study.

Each spells out the fields of `Arguments`, since some editors cannot follow a shared signature.
"""

import contextlib
from collections.abc import AsyncIterator
from concurrent.futures import Future

import anyio
import anyio.to_thread

from simcrew.actors.runtime.loops import task_group
from simcrew.actors.system.architecture import Architecture
from simcrew.actors.timing.timing import Timing
from simcrew.api.wiring import choose_display, make_engine
from simcrew.base.reading.decoding import FilePath
from simcrew.optimizers.problem.problem import Problem
from simcrew.optimizers.registry import OptimizerChoice
from simcrew.results.result import Result
from simcrew.study.backends import Backend
from simcrew.study.engine import Engine
from simcrew.study.handle import Study
from simcrew.study.observers import Display
from simcrew.study.settings import Arguments, Start


def run(
    problem: Problem,
    optimizer: str | OptimizerChoice = "auto",
    *,
    budget: int | None = None,
    time_limit: float | None = None,
    mode: str = "execute",
    workers: int | None = None,
    architecture: Architecture | str | None = None,
    timing: Timing | None = None,
    backend: Backend = "process",
    seed: int | None = None,
    crn: bool = False,
    timeout: float | None = None,
    retries: int = 2,
    start: Start | None = None,
    prior: Result | FilePath | None = None,
    store: FilePath | None = None,
    dashboard: bool | None = None,
) -> Result:
    """Search for the best design of `problem`. Works inside a running event loop too.

    - `optimizer`: a name, `simcrew.optimizer(name, **options)`, or your own `Optimizer`.
    - `budget`: the evaluations to make, failed ones included and retries not.
    - `time_limit`: seconds on the run's clock, which starts once the workers have.
    - `mode`: "execute" in real time; or "emulate", where the optimizer and the model run in
      this process and the clock moves by `timing`, by default one second an evaluation.
    - `workers`: how many, by default the CPUs available; or give a whole `architecture`.
    - `architecture="auto"`: time a short pilot, emulate, and go on with the best architecture.
      "adaptive" chooses again whenever the measured times or the workers present drift.
    - `timing`: when executing, only its transmission is used, as added delay.
    - `backend`: "process"; "inline" for this process; "browser" for tabs that open a link;
      or a Dask client or scheduler address.
    - `seed`: fixes every random stream. By default a new one, which the result records.
    - `crn`: common random numbers; replication r of every design gets the same stream.
    - `timeout`: seconds for one attempt at an evaluation.
    - `retries`: further attempts after a crash, a time-out or an exception.
    - `start`: designs to try first. A note says how much better the winner is than the first.
    - `prior`: a `Result` or a store, of the same model. Its evaluations count, and cost no budget.
    - `store`: a file that keeps the run. If it holds this study already, the run resumes.
    - `dashboard`: show progress, and then a summary, on standard error or in a notebook's cell.
      By default only a notebook has progress, once the run has lasted a second.

    An error or Ctrl-C that ends the run carries what there is as `partial_result`.
    """
    given = Arguments(
        problem, optimizer, budget=budget, time_limit=time_limit, mode=mode, workers=workers,
        architecture=architecture, timing=timing, backend=backend, seed=seed, crn=crn,
        timeout=timeout, retries=retries, start=start, prior=prior, store=store,
        dashboard=dashboard,
    )  # fmt: skip
    display = choose_display(dashboard)
    return make_engine(given).run(display)


async def arun(
    problem: Problem,
    optimizer: str | OptimizerChoice = "auto",
    *,
    budget: int | None = None,
    time_limit: float | None = None,
    mode: str = "execute",
    workers: int | None = None,
    architecture: Architecture | str | None = None,
    timing: Timing | None = None,
    backend: Backend = "process",
    seed: int | None = None,
    crn: bool = False,
    timeout: float | None = None,
    retries: int = 2,
    start: Start | None = None,
    prior: Result | FilePath | None = None,
    store: FilePath | None = None,
    dashboard: bool | None = None,
) -> Result:
    """`run` for asyncio or trio. The host's loop stays responsive; cancelling stops the run."""
    given = Arguments(
        problem, optimizer, budget=budget, time_limit=time_limit, mode=mode, workers=workers,
        architecture=architecture, timing=timing, backend=backend, seed=seed, crn=crn,
        timeout=timeout, retries=retries, start=start, prior=prior, store=store,
        dashboard=dashboard,
    )  # fmt: skip
    async with _opened(given, endless=False) as study:
        return await study.result()


def open_study(
    problem: Problem,
    optimizer: str | OptimizerChoice = "auto",
    *,
    budget: int | None = None,
    time_limit: float | None = None,
    mode: str = "execute",
    workers: int | None = None,
    architecture: Architecture | str | None = None,
    timing: Timing | None = None,
    backend: Backend = "process",
    seed: int | None = None,
    crn: bool = False,
    timeout: float | None = None,
    retries: int = 2,
    start: Start | None = None,
    prior: Result | FilePath | None = None,
    store: FilePath | None = None,
    dashboard: bool | None = None,
) -> contextlib.AbstractAsyncContextManager[Study]:
    """Run a study in the background of an `async with` block. The arguments are `run`'s.

    With no budget and no time limit it goes on until it is stopped. Leaving the block stops
    the study, and raises any error of its that has not been seen.
    """
    given = Arguments(
        problem, optimizer, budget=budget, time_limit=time_limit, mode=mode, workers=workers,
        architecture=architecture, timing=timing, backend=backend, seed=seed, crn=crn,
        timeout=timeout, retries=retries, start=start, prior=prior, store=store,
        dashboard=dashboard,
    )  # fmt: skip
    return _opened(given, endless=True)


@contextlib.asynccontextmanager
async def _opened(given: Arguments, *, endless: bool) -> AsyncIterator[Study]:
    prepared: Future[tuple[Display | None, Engine]] = Future()

    def prepare() -> None:
        prepared.set_result((choose_display(given.dashboard), make_engine(given, endless=endless)))

    # Listing designs, pickling the model and replaying can be slow, so they are kept off the loop.
    try:
        await anyio.to_thread.run_sync(prepare, abandon_on_cancel=True)
    except BaseException:
        prepared.add_done_callback(lambda done: done.result()[1].discard())
        raise
    display, engine = prepared.result()
    study = Study(engine)
    try:
        if display is not None:
            display.open(engine.ledger.observers)
        async with task_group() as group:
            group.start_soon(study._run)
            yield study
            study.stop()
    finally:
        if display is not None:
            with anyio.CancelScope(shield=True):
                await anyio.to_thread.run_sync(display.close)
    if not study._error_seen:
        study._raise()
