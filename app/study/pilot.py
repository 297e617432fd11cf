"""The first moments of a run, spent on measuring it; and the architecture chosen from that."""

import dataclasses
from collections.abc import Callable

from simcrew.actors.runtime.context import Context
from simcrew.actors.system.architecture import Architecture
from simcrew.actors.system.messages import MASTER, Reshape
from simcrew.actors.system.metrics import Metrics, Totals
from simcrew.actors.system.system import System
from simcrew.actors.timing.durations import Observed
from simcrew.actors.timing.timing import Timing, sampling_time
from simcrew.prediction.limits import Limits
from simcrew.prediction.tuning import STALL, first_guess, give_way, tune
from simcrew.study.ledger import Ledger
from simcrew.study.settings import Settings

UNFINISHED = "The run ended before its pilot did, so no architecture was chosen."

_PILOT = 0.4  # Seconds, at least.
_HOLD_UP = 0.04  # How long a busy thread can keep the master from the interpreter.


async def survey(ctx: Context, system: System, seconds: float) -> None:
    """Watch the run at two sample sizes, each for half the `seconds` or until it shows enough."""
    await _watch(ctx, system, seconds / 2)
    shape = system.architecture
    metrics = system.totals().since(Totals(), shape.workers)
    if ctx.now > 2 * seconds and metrics.optimizer_utilization < 0.01:
        return  # The model is slow, and the optimizer's time is nothing beside it.
    more = 3 * shape.sample_size
    size, buffer = shape.sample_size + more, shape.master_buffer + 2 * more
    ctx.send(MASTER, Reshape(dataclasses.replace(shape, sample_size=size, master_buffer=buffer)))
    await _watch(ctx, system, seconds / 2)


async def autopilot(ctx: Context, system: System, ledger: Ledger) -> None:
    """Survey the run, then give it the architecture that emulates best."""
    await survey(ctx, system, _PILOT)
    settings, timing, piloted = (
        ledger.settings,
        system.measured_timing(mixed=True),
        system.rules.answered,
    )
    if timing is None:  # Every attempt has crashed so far, so there is nothing to go by.
        return
    timing = _with_margin(timing)
    limits = Limits(timing, settings.architecture.workers)
    # The emulations take a moment and slow the master, so be generous until they are done.
    most = most_tasks(settings, limits)
    guess = first_guess(limits, most, ordered=True)
    spare = max(0, min(most - guess.capacity, 24 * limits.count))
    depth = min(spare // (2 * limits.count), int(_HOLD_UP / limits.evaluation))
    roomy = dataclasses.replace(
        guess,
        master_buffer=guess.master_buffer + spare - depth * limits.count,
        worker_buffer=guess.worker_buffers[0] + depth,
    )
    ctx.send(MASTER, Reshape(roomy))
    chosen, metrics = await ctx.compute(lambda _: _choose(settings, timing, give_way), None)
    ctx.send(MASTER, Reshape(chosen))
    ledger.choosing = False
    ledger.remark(_account(chosen, metrics, f"after a pilot of {piloted:,} evaluations"))


def choose_beforehand(settings: Settings) -> tuple[Settings, str]:
    """For an emulated run, whose timing is given."""
    chosen, metrics = _choose(settings, settings.timing or Timing())
    note = _account(chosen, metrics, "from the timing")
    return dataclasses.replace(settings, architecture=chosen), note


async def _watch(ctx: Context, system: System, seconds: float) -> None:
    """Wait for a few optimizer steps and results; for thirty results, if they come quickly."""
    rules, stopwatch = system.rules, system.stopwatch
    assert stopwatch is not None
    began, before, steps = ctx.now, rules.answered, stopwatch.steps
    while True:
        await ctx.sleep(max(0.02, (ctx.now - began) / 20))
        waited, results = ctx.now - began, rules.answered - before
        wanted = max(2 * system.architecture.workers, 30 if waited < 10 * seconds else 0)
        if waited >= seconds and results >= wanted and stopwatch.steps >= steps + 3:
            return


def _with_margin(timing: Timing) -> Timing:
    """A short pilot misses the machine's stalls and the model's longest runs, so add some."""
    seen = [seconds for times in timing.evaluation.times for seconds in times]
    return dataclasses.replace(
        timing,
        sampling=lambda m: sampling_time(timing, m).mean + STALL,
        transmission=Observed(1.25 * each + STALL for each in timing.transmission),
        evaluation=Observed([*seen, 2 * max(seen)]),
    )


def _choose(
    settings: Settings, timing: Timing, pause: Callable[[], None] | None = None
) -> tuple[Architecture, Metrics]:
    workers = settings.architecture.workers
    most = most_tasks(settings, Limits(timing, workers))
    return tune(timing, workers, ordered=True, most_tasks=most, seed=settings.seed, pause=pause)


def most_tasks(settings: Settings, limits: Limits) -> int:
    """A tenth of the run: with more in circulation, the optimizer would hardly get to adapt."""
    length = min(settings.budget or 10**9, (settings.time_limit or 10**9) * limits.workers)
    usual = settings.architecture.capacity
    return int(max(usual, min(length / 10, max(2000, 200 * limits.count))))


def _account(chosen: Architecture, metrics: Metrics, how: str) -> str:
    return (
        f"Chose sample_size={chosen.sample_size}, master_buffer={chosen.master_buffer}, "
        f"worker_buffer={chosen.worker_buffer} {how}; it emulates at {metrics.throughput:.4g}/s."
    )
