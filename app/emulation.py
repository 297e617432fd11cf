"""`emulate`: how a deployment would perform, with no model and no optimizer."""

import warnings
from collections.abc import Sequence

from simcrew.actors.architecture import Architecture
from simcrew.actors.metrics import Metrics, Totals
from simcrew.actors.script import Change
from simcrew.actors.scripted import virtual_crew
from simcrew.actors.system import BlankSource, System, patience
from simcrew.actors.timing import Clockwork, Timing, evaluation_times, transmission_time
from simcrew.actors.virtual import VirtualRuntime
from simcrew.base.checks import instance, seconds, seed_or_fresh
from simcrew.base.errors import InputError, PredictionWarning
from simcrew.study.display import choose_display, showing
from simcrew.study.events import Observer, Pulse, Snapshot, snapshot_of

_LOCAL = 0.004  # A measured message time below this is mostly the wait for a core.
_EXPOSED = 0.25  # The round trip, over the evaluation, from which that wait matters.


def emulate(
    architecture: Architecture,
    timing: Timing,
    *,
    horizon: float,
    warmup: float = 0,
    seed: int | None = None,
    dashboard: bool | None = None,
) -> Metrics:
    """Run the real actors for `horizon` virtual seconds, and measure all after the `warmup`."""
    horizon, warmup = seconds("horizon", horizon, positive=True), seconds("warmup", warmup)
    if warmup >= horizon:
        raise InputError(f"horizon={horizon:g} includes the warm-up, so it must exceed {warmup=:g}")
    runtime, system = blank_system(architecture, wind_up(architecture, timing, seed), timing.script)
    start = Totals()

    def snapshot() -> Snapshot:
        progress = runtime.now / horizon
        return snapshot_of(system, system.totals(), start, mode="emulate", progress=progress)

    observers: list[Observer] = []
    pulse = Pulse(snapshot, observers)
    with showing(choose_display(dashboard), observers):
        if warmup:
            runtime.run(warmup, pulse=pulse)
            start = system.totals()
        runtime.run(horizon, pulse=pulse)
        last = snapshot()
        for observer in observers:
            observer(last)
    warn_if_crowded(timing, last.metrics.utilization * architecture.workers)
    _warn_if_exposed(timing, architecture)
    return last.metrics


def wind_up(architecture: Architecture, timing: Timing, seed: int | None) -> Clockwork:
    instance("architecture", architecture, Architecture)
    clockwork = Clockwork(instance("timing", timing, Timing), architecture, seed_or_fresh(seed))
    if clockwork.stands_still:
        raise InputError("every time in this timing is 0, so the horizon would never be reached")
    return clockwork


def blank_system(
    architecture: Architecture, clockwork: Clockwork, script: Sequence[Change] | None = None
) -> tuple[VirtualRuntime, System]:
    runtime = VirtualRuntime(patience=patience(architecture))
    crew = virtual_crew(runtime, clockwork, lambda times, low: (None, times), script)
    return runtime, System(runtime, architecture, crew, BlankSource(), clockwork)


def warn_if_crowded(timing: Timing | None, busy: float) -> None:
    """Emulated workers never compete for cores. Say so when real ones would."""
    limit = timing and timing.parallel_limit
    if limit and busy > 1.1 * limit:
        warnings.warn(
            f"this keeps {busy:.3g} workers busy, and the machine that was timed has the cores "
            f"for {limit:.2g}; there, real throughput will be lower than the emulated",
            PredictionWarning,
            stacklevel=3,
        )


def _warn_if_exposed(timing: Timing, architecture: Architecture) -> None:
    """A worker with no buffer waits for every message, and local ones vary with the load."""
    if timing.parallel_limit is None or all(architecture.worker_buffers):
        return
    message = transmission_time(timing).mean
    evaluation = min(each.mean for each in evaluation_times(timing, architecture.workers))
    if _EXPOSED * evaluation < 2 * message < 2 * _LOCAL:
        warnings.warn(
            f"a worker with no buffer would spend {2 * message / (2 * message + evaluation):.0%} "
            "of its time on messages, whose measured time changes with the machine's load, so "
            "this prediction may be far out; give each worker a buffer",
            PredictionWarning,
            stacklevel=3,
        )
