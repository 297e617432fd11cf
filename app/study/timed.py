"""An emulated run in which an evaluation's time depends on its design and its result."""

import inspect
from collections.abc import Callable, Iterator
from typing import Any

from simcrew.actors import roles
from simcrew.actors.context import Context, is_async
from simcrew.actors.local import LocalCrew
from simcrew.actors.messages import TRANSMISSION, Outcome, worker_address
from simcrew.actors.system import System
from simcrew.actors.timing import Clockwork, Timing
from simcrew.actors.virtual import VirtualRuntime
from simcrew.base import checks
from simcrew.base.errors import InputError, InputTypeError
from simcrew.optimizers.problem import Problem
from simcrew.optimizers.registry import Settings
from simcrew.study.api import run
from simcrew.study.engine import Engine
from simcrew.study.evaluator import Evaluator
from simcrew.study.results import Result
from simcrew.study.settings import settle

Seconds = Callable[[dict[str, Any], tuple[float, ...]], float]

_OPTIONS = ("budget", "time_limit", "workers", "architecture", "timing", "seed", "crn")


def timed_run(
    problem: Problem, optimizer: str | Settings, seconds: Seconds, **options: Any
) -> Result:
    """An emulated `run` whose evaluation times are multiplied by `seconds(x, values)`.

    The options are `run`'s `budget`, `time_limit`, `workers`, `architecture`, `timing`, `seed`
    and `crn`. A failure takes the time that `timing` gives it.
    """
    if not callable(seconds):
        raise InputTypeError(f"seconds must be a function (x, values), not {checks.brief(seconds)}")
    for name in options:
        checks.one_of("timed_run option", name, _OPTIONS)
    call = inspect.signature(run).bind(problem, optimizer, mode="emulate", **options)
    call.apply_defaults()
    settings = settle(*(call.arguments[name] for name in inspect.signature(settle).parameters))
    settings.require_an_end()
    if is_async(problem.model):
        raise InputError("timed_run needs a model that is not `async def`")
    engine, runtime = Engine(settings), VirtualRuntime()
    settings = engine.settings  # With the architecture chosen, if that was left to the run.
    clockwork = Clockwork(settings.timing or Timing(), settings.architecture, settings.seed)
    crew = _Crew(runtime, problem, seconds, clockwork)
    engine.system = System(
        runtime, settings.architecture, crew, engine.ledger, clockwork, settings.retries
    )
    return engine.run()


class _Crew(LocalCrew):
    def __init__(
        self, runtime: VirtualRuntime, problem: Problem, seconds: Seconds, clockwork: Clockwork
    ) -> None:
        evaluator = Evaluator(problem)
        super().__init__(runtime, [(evaluator, times) for times in clockwork.evaluation])
        self._decode, self._seconds = problem._domain.decode, seconds

    def enlist(self) -> None:
        for index, job in enumerate(self._jobs):
            self._runtime.spawn(worker_address(index), self._work, index, *job, daemon=True)

    async def _work(
        self, ctx: Context, index: int, evaluate: roles.Evaluate, times: Iterator[float]
    ) -> None:
        while True:
            task = await ctx.receive()
            result, span = evaluate(task.payload), next(times)
            if isinstance(result, tuple):
                factor = self._seconds(self._decode(task.payload[0]), result)
                span *= checks.seconds("seconds(x, values)", factor)
            await ctx.compute(None, None, span)
            ctx.send(TRANSMISSION, Outcome(ctx.name, index, task.number, result, span, ctx.now))
