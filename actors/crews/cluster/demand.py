"""The part in a Dask scheduler, which sees none of a run's tasks: it counts runs as work.

Dask has a hook for keeping workers, but none for its target size or its idle time-out. So the
scheduler's two methods for those are wrapped, and answer as before while there is no run.
"""

import contextlib
import math
import re
from typing import Any, NamedTuple

from distributed.core import Status
from distributed.diagnostics.plugin import SchedulerPlugin

from simcrew.actors.crews.cluster.channel import Channel

OPERATION = "simcrew_demand"


class Demand(NamedTuple):
    """A run wants so many `threads` in all, and is using the Dask workers at these `addresses`."""

    threads: int
    addresses: tuple[str, ...]


class Registrar(SchedulerPlugin):  # type: ignore[misc]
    """A demand lasts as long as its connection, so a master that is killed leaves none behind."""

    name = OPERATION

    def __init__(self, scheduler: Any) -> None:
        self._scheduler = scheduler
        self._demands: dict[Channel, Demand] = {}
        self._threads = 0.0  # Those of a Dask worker, once one has been seen.
        self._target, self._check_idle = scheduler.adaptive_target, scheduler.check_idle

    async def serve(self, comm: Any, demand: tuple[int, tuple[str, ...]]) -> Any:
        channel = Channel(comm)
        try:
            with contextlib.suppress(OSError):
                self._demands[channel] = Demand(*demand)
                channel.post({})
                while True:
                    self._demands[channel] = Demand(*await channel.read())
        finally:
            del self._demands[channel]
            channel.abort()
        return Status.dont_reply

    def adaptive_target(self, target_duration: Any = None) -> int:
        """Runs share the machines, with each other and with Dask's tasks, so the most counts."""
        own: int = self._target(target_duration)
        if not self._demands:
            return own
        workers, kept = self._scheduler.workers.values(), self._kept()
        if workers:
            self._threads = sum(each.nthreads for each in workers) / len(workers)
        wanted = max(each.threads for each in self._demands.values())
        short = max(0, wanted - sum(each.nthreads for each in kept))
        # As Dask does, ask for one at first. Each might be a whole node from a batch queue.
        more = math.ceil(short / self._threads) if self._threads else min(1, short)
        return max(own, len(kept) + more)

    def check_idle(self) -> Any:
        if not self._demands:
            return self._check_idle()
        self._scheduler.idle_since = None
        return None

    def valid_workers_downscaling(self, scheduler: Any, workers: list[Any]) -> list[Any]:
        kept = self._kept()
        return [each for each in workers if each not in kept]

    def _kept(self) -> set[Any]:
        """Those in use, and the others of their batch jobs, since a job ends as a whole."""
        workers = self._scheduler.workers
        used = {address for each in self._demands.values() for address in each.addresses}
        jobs = {_job(workers[address]) for address in used & workers.keys()}
        return {each for each in workers.values() if _job(each) in jobs}


def _job(worker: Any) -> tuple[str, str]:
    """The Dask workers of one job share a host, and are named like "job-0" and "job-1"."""
    return worker.host, re.sub(r"-\d+$", "-", str(worker.name))


def install(dask_scheduler: Any) -> None:
    """Dask calls this on a scheduler, which from then on can hear from any number of runs."""
    if OPERATION in dask_scheduler.handlers:
        return
    registrar, timer = Registrar(dask_scheduler), dask_scheduler.periodic_callbacks["idle-timeout"]
    dask_scheduler.add_plugin(registrar)
    timer.callback = registrar.check_idle
    for method in (registrar.adaptive_target, registrar.check_idle):
        dask_scheduler.handlers[method.__name__] = method  # For `adapt()`.
        setattr(dask_scheduler, method.__name__, method)  # For the HTTP interface.
    dask_scheduler.handlers[OPERATION] = registrar.serve
