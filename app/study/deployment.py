"""Chooses the runtime and the crew for a mode and a back end. The actors are the same in all."""

from collections.abc import Iterator

from simcrew.actors.context import Runtime
from simcrew.actors.local import InlineCrew, Job, LocalCrew, paced_job, stretched_job
from simcrew.actors.process.pool import ProcessCrew
from simcrew.actors.process.shipping import pack
from simcrew.actors.roles import Source
from simcrew.actors.stopwatch import Stopwatch
from simcrew.actors.system import Crew, System, patience
from simcrew.actors.timing import Clockwork, Timing
from simcrew.actors.virtual import VirtualRuntime
from simcrew.actors.wallclock import WallClockRuntime
from simcrew.base.errors import InputError
from simcrew.emulation import warn_if_crowded
from simcrew.study.evaluator import Evaluator, Payload, is_low
from simcrew.study.settings import Settings


def deploy(settings: Settings, source: Source) -> System:
    timing = settings.timing or Timing()
    if settings.mode == "execute":  # Only the network's delay is added to what really happens.
        timing = Timing(transmission=timing.transmission)
    clockwork = Clockwork(timing, settings.architecture, settings.seed)
    runtime, crew = (
        _emulated(settings, clockwork) if settings.mode == "emulate" else _real(settings)
    )
    architecture = settings.architecture
    stopwatch = None
    if settings.mode == "execute":
        low = is_low if settings.optimizer.multi_fidelity else None
        stopwatch = Stopwatch(architecture.workers, crew.clock, steady=clockwork.steady, is_low=low)
    return System(runtime, architecture, crew, source, clockwork, settings.retries, stopwatch)


def _emulated(settings: Settings, clockwork: Clockwork) -> tuple[Runtime, Crew]:
    counted = settings.budget is not None or settings.optimizer.finishes
    if clockwork.stands_still and not counted:
        raise InputError("every time in this timing is 0, so the time_limit would never be reached")
    warn_if_crowded(settings.timing, settings.architecture.workers)
    # A budget may rightly be spent at one instant, which is then no livelock.
    runtime = VirtualRuntime(patience=2**62 if counted else patience(settings.architecture))
    # The default of a second an evaluation says nothing of the model, so it times nothing out.
    timeout = None if settings.timing is None else settings.timeout
    evaluator = _evaluator(settings)

    def job(times: Iterator[float]) -> Job:
        def pace(payload: Payload) -> float:
            if not is_low(payload):
                return next(times)
            return next(clockwork.low_evaluation) if clockwork.low_evaluation else next(times) / 100

        if settings.stretch is not None:
            return stretched_job(evaluator, pace, settings.stretch)
        return paced_job(evaluator, pace, timeout)

    return runtime, LocalCrew(runtime, [job(times) for times in clockwork.evaluation])


def _evaluator(settings: Settings) -> Evaluator:
    return Evaluator(settings.problem, low_too=settings.optimizer.multi_fidelity)


def _real(settings: Settings) -> tuple[Runtime, Crew]:
    runtime, problem = WallClockRuntime(), settings.problem
    evaluator, workers = _evaluator(settings), settings.architecture.workers
    if settings.backend == "inline":
        return runtime, InlineCrew(runtime, workers, evaluator, settings.timeout)

    def parts() -> dict[str, object]:
        low = {"low_fidelity": problem.low_fidelity} if settings.optimizer.multi_fidelity else {}
        return {"model": problem.model, **low, "space": problem.space, "designs": problem.designs}

    return runtime, ProcessCrew(runtime, workers, pack(evaluator, parts), settings.timeout)
