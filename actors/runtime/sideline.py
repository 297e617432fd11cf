"""A thread that makes blocking calls for async code, cheaply when they turn out to be quick."""

import contextlib
import queue
import threading
import types
from collections.abc import Callable
from time import perf_counter
from typing import Any, Self

from simcrew.actors.runtime.context import Quick, is_async
from simcrew.actors.runtime.waking import bell_for_a_thread

# The loop waits this long for a call before it turns to other tasks. That takes a quick
# optimizer step from about 150 µs, through `anyio.to_thread`, to about 30 µs.
_QUICK = 0.001


Errands = queue.SimpleQueue[Callable[[], None] | None]


class _Job:
    def __init__(self, function: Callable[[Any], Any], argument: Any) -> None:
        self.function = function
        self.argument = argument
        self.result: Any = None
        self.error: BaseException | None = None
        self.ring: Callable[[], object] | None = None
        self.running = threading.Lock()
        self.running.acquire()

    def run(self) -> None:
        try:
            self.result = self.function(self.argument)
        except BaseException as error:
            if isinstance(error, KeyboardInterrupt) and _in_main_thread():
                raise
            self.error = error
        self.running.release()
        if self.ring is not None:
            with contextlib.suppress(RuntimeError):  # The caller's loop has ended.
                self.ring()


class Sideline:
    """Makes one call at a time in a daemon thread. A cancelled call is left behind, running."""

    def __init__(self) -> None:
        self._jobs: Errands | None = None
        self._quick = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def close(self) -> None:
        """Let the thread go. Another call starts a new one."""
        if self._jobs is not None:
            self._jobs.put(None)
        self._jobs = None

    def lend(self) -> Errands:
        """Start no thread: whoever takes this queue makes the calls that are put on it."""
        self._jobs = queue.SimpleQueue()
        return self._jobs

    async def call(self, function: Callable[[Any], Any], argument: Any) -> Any:
        """The result of `function(argument)`, called in the thread."""
        job = _Job(function, argument)
        began = perf_counter()
        self._queue().put(job.run)
        if not (self._quick and job.running.acquire(timeout=_QUICK)):
            await self._wait(job)
            self._quick = perf_counter() - began < _QUICK
        if job.error is not None:
            raise job.error
        return job.result

    async def perform(self, function: Callable[[Any], Any], argument: Any) -> Any:
        """Like `call`, but a coroutine, or a `Quick` function, runs on the caller's loop."""
        here = type(function) is Quick or is_async(function)
        result = function(argument) if here else await self.call(function, argument)
        return await result if isinstance(result, types.CoroutineType) else result

    def _queue(self) -> Errands:
        if self._jobs is None:
            self._jobs = queue.SimpleQueue()
            threading.Thread(
                target=_serve, args=(self._jobs,), name="simcrew sideline", daemon=True
            ).start()
        return self._jobs

    async def _wait(self, job: _Job) -> None:
        job.ring, rung = bell_for_a_thread()
        if not job.running.locked():  # It may have ended too soon to find the bell.
            job.ring()
        try:
            await rung
        except BaseException:
            self.close()
            raise


def _serve(jobs: Errands) -> None:
    while (job := jobs.get()) is not None:
        job()


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
