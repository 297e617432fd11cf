"""Chooses the runtime and the crew for a mode and a back end. The actors are the same in all."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Protocol

from simcrew.actors.crews.asides import Aside
from simcrew.actors.crews.browser.options import is_browser
from simcrew.actors.crews.emulated import survivors, virtual_crew
from simcrew.actors.crews.local import InlineCrew, Job, paced_job, stretched_job
from simcrew.actors.crews.process.platform import Berth
from simcrew.actors.crews.process.pool import ProcessCrew
from simcrew.actors.crews.shipping.modules import script_folders
from simcrew.actors.crews.shipping.packing import pack
from simcrew.actors.runtime.context import Runtime
from simcrew.actors.runtime.virtual import VirtualRuntime
from simcrew.actors.runtime.wallclock import WallClockRuntime
from simcrew.actors.system.clockwork import Clockwork
from simcrew.actors.system.roles import Source
from simcrew.actors.system.stopwatch import Stopwatch
from simcrew.actors.system.system import Crew, System, Workload, patience
from simcrew.actors.timing.timing import Timing
from simcrew.base.errors import InputError
from simcrew.evaluation.evaluator import Evaluator, Payload, ignore, is_low
from simcrew.prediction.caveats import warn_if_crowded
from simcrew.study.backends import scheduler_of
from simcrew.study.doubts import Inbox
from simcrew.study.settings import Settings


class Books(Source, Protocol):
    """A source of tasks that also takes what the crew has to say."""

    inbox: Inbox

    def remark(self, text: str) -> None: ...


def deploy(settings: Settings, source: Books, hash_seed: str | None = None) -> System:
    timing = settings.timing or Timing()
    if settings.mode == "execute":  # Only the network's delay is added to what really happens.
        timing = Timing(transmission=timing.transmission)
    clockwork = Clockwork(timing, settings.architecture, settings.seed)
    if settings.mode == "emulate":
        runtime, crew = _emulated(settings, clockwork, source)
    else:
        runtime, crew = _real(settings, source, hash_seed)
    architecture = settings.architecture
    stopwatch = None
    if settings.mode == "execute" or settings.retuning:
        low = is_low if settings.optimizer.multi_fidelity else None
        stopwatch = Stopwatch(architecture.workers, crew.clock, steady=clockwork.steady, is_low=low)
    if settings.retuning:
        clockwork.follow(lambda: system.architecture.sample_size)
    system: System = System(
        runtime, architecture, crew, source, clockwork, settings.retries, stopwatch
    )
    if (follow := getattr(crew, "follow", None)) is not None:
        follow(partial(_workload, settings, system))
    return system


def _workload(settings: Settings, system: System) -> Workload:
    """No more workers are asked for than there can be evaluations left."""
    workers = system.crew_size
    if settings.budget is not None and not settings.optimizer.multi_fidelity:
        workers = max(0, min(workers, settings.budget - system.rules.answered))
    return Workload(system.architecture.capacity, workers, settings.retuning)


def _emulated(settings: Settings, clockwork: Clockwork, source: Books) -> tuple[Runtime, Crew]:
    counted = settings.budget is not None or settings.optimizer.finishes
    if clockwork.stands_still and not counted:
        raise InputError("every time in this timing is 0, so the time_limit would never be reached")
    script = None if settings.timing is None else settings.timing.script
    if script and not (survivors(script, settings.architecture.workers) or settings.time_limit):
        raise InputError(
            "the script ends with no workers, so the run could wait for ever; add a Join, "
            "or give a time_limit"
        )
    warn_if_crowded(settings.timing, settings.architecture.workers)
    # A budget may rightly be spent at one instant, which is then no livelock.
    runtime = VirtualRuntime(patience=2**62 if counted else patience(settings.architecture))
    # The default of a second an evaluation says nothing of the model, so it times nothing out.
    timeout = None if settings.timing is None else settings.backstop
    evaluator = _evaluator(settings, source.inbox.hear)

    def job(times: Iterator[float], low: Iterator[float] | None) -> Job:
        def pace(payload: Payload) -> float:
            if not is_low(payload):
                return next(times)
            return next(low) if low else next(times) / 100

        if settings.stretch is not None:
            return stretched_job(evaluator, pace, settings.stretch)
        if timeout is None and not settings.optimizer.multi_fidelity:
            return evaluator, times  # Saves a tenth of the time on a quick model.
        return paced_job(evaluator, pace, timeout)

    return runtime, virtual_crew(runtime, clockwork, job, script, source.remark)


def _evaluator(settings: Settings, say: Callable[[Aside], None] = ignore) -> Evaluator:
    low_too = settings.optimizer.multi_fidelity
    return Evaluator(settings.problem, settings.seed, low_too=low_too, say=say)


def _real(settings: Settings, source: Books, hash_seed: str | None) -> tuple[Runtime, Crew]:
    runtime, problem = WallClockRuntime(), settings.problem
    workers, timeout, hear = settings.architecture.workers, settings.backstop, source.inbox.hear
    if settings.backend == "inline":
        evaluator = _evaluator(settings, hear)
        return runtime, InlineCrew(runtime, workers, evaluator, timeout, evaluator.prepare)

    def parts() -> dict[str, object]:
        low = {"low_fidelity": problem.low_fidelity} if settings.optimizer.multi_fidelity else {}
        return {
            "model": problem.model,
            **low,
            "setup": problem.setup,
            "space": problem.space,
            "designs": problem.designs,
        }

    evaluator = _evaluator(settings)

    if settings.backend == "process":
        shipment, berth = (
            pack(evaluator, evaluator.reach(), parts, deferring=True),
            Berth(hash_seed=hash_seed),
        )
        return runtime, ProcessCrew(runtime, workers, shipment, timeout, hear, berth)
    if is_browser(settings.backend):
        from simcrew.study.browser.offer import crew_of

        return runtime, crew_of(runtime, settings, evaluator, parts, source.remark, hear)
    scheduler, folders = scheduler_of(settings.backend), script_folders()
    from simcrew.actors.crews.cluster.crew import ClusterCrew  # Only now is Dask known to be there.
    from simcrew.actors.crews.cluster.reports import Briefing

    briefing = Briefing(pack(evaluator, evaluator.reach(), parts, folders).data, timeout, folders)
    return runtime, ClusterCrew(
        runtime, settings.architecture, scheduler, briefing, source.remark, hear
    )
