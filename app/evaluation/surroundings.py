"""What is put in place for one evaluation, and put back after it: generators and folder."""

import contextlib
import os
import tempfile
import threading
import types
from collections.abc import Callable, Coroutine, Generator, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simcrew.actors.crews.asides import Doubt
from simcrew.base.introspection.contents import SHARED_GENERATORS
from simcrew.base.platforms import folders
from simcrew.evaluation.generators import Generators, State, shared_ones_have_drawn

_OVERLAP = Doubt(
    "overlap",
    "Another thread was evaluating a model at the same time as this run, and they drew from the "
    "same global generator, so neither is repeatable. Draw only from rng, or use "
    "backend='process'.",
)


_borrowers: list["Stay"] = []  # Those that have this process's generators, in the order they came.


@dataclass(frozen=True, kw_only=True)
class Surroundings:
    """If the model is not `alone` in its process, the generators are put back as they were."""

    generators: Generators
    doubt: Callable[[Doubt], None]
    alone: bool
    float_errors: dict[str, Any]
    private_folder: bool = False
    # For the first few evaluations: the mark of each generator that drew, as it was left.
    draws: list[dict[int, int]] = field(default_factory=list)
    watched: int = 0
    folder: str | None = None  # Where the set-up went, if it changed folder.


class Stay:
    """One evaluation's time in the surroundings. It may step out and in again, at each `await`."""

    def __init__(self, surroundings: Surroundings, key: bytes, replication: int) -> None:
        self._around = surroundings
        self._key = b"%b%d" % (key, replication)
        self._state: State | None = None
        self._private = tempfile.mkdtemp(prefix="simcrew-") if surroundings.private_folder else None
        self._folder = self._private or surroundings.folder
        self._borrowed: State = []
        self._thread = 0
        self._jostled = False

    def call(self, function: Callable[..., Any], *arguments: object) -> Any:
        """A coroutine's result is left to `finish`."""
        answer = None
        try:
            with self._within():
                answer = function(*arguments)
                if isinstance(answer, types.CoroutineType):
                    self._pause()
            return answer
        finally:
            if not isinstance(answer, types.CoroutineType):
                self._end()

    async def finish(self, pending: Coroutine[Any, Any, Any]) -> Any:
        try:
            if not self._around.alone:
                return await self._stepping(pending)
            with self._within():  # The model's own tasks are then inside too.
                return await pending
        finally:
            self._end()

    @types.coroutine
    def _stepping(self, pending: Coroutine[Any, Any, Any]) -> Generator[Any, Any, Any]:
        """Others run whenever it waits, so it has its surroundings only while it runs."""
        resume: Callable[[Any], Any] = pending.send
        message = None
        while True:
            with self._within():
                try:
                    signal = resume(message)
                except StopIteration as stop:
                    return stop.value
                self._pause()
            try:
                resume, message = pending.send, (yield signal)
            except BaseException as error:
                resume, message = pending.throw, error

    def _pause(self) -> None:
        self._state, self._folder = self._around.generators.state(), current_folder()

    @contextlib.contextmanager
    def _within(self) -> Iterator[None]:
        around, home = self._around, current_folder()
        with np.errstate(**around.float_errors), self._borrowing():
            if self._state is None:
                around.generators.seed(self._key)
            else:
                around.generators.restore(self._state)
            if self._folder not in (None, home):
                os.chdir(self._folder or "")
            seeded = around.generators.marks() if len(around.draws) < around.watched else None
            try:
                yield
            finally:
                if seeded is not None:
                    left = enumerate(zip(seeded, around.generators.marks(), strict=True))
                    around.draws.append({at: now for at, (then, now) in left if now != then})
                if home is not None and current_folder() != home:
                    os.chdir(home)

    @contextlib.contextmanager
    def _borrowing(self) -> Iterator[None]:
        generators = self._around.generators
        if self._around.alone:
            yield
            return
        self._borrowed, self._thread = generators.state(), threading.get_ident()
        self._jostle()
        _borrowers.append(self)
        try:
            yield
        finally:
            heirs = _borrowers[_borrowers.index(self) + 1 :]
            _borrowers.remove(self)
            self._jostle()
            if self._jostled and shared_ones_have_drawn():
                self._around.doubt(_OVERLAP)
            shared = len(SHARED_GENERATORS)
            if heirs:  # In another thread. It is to give back what this one took.
                heirs[0]._borrowed[:shared] = self._borrowed[:shared]
            generators.restore(self._borrowed, skip=shared if heirs else 0)

    def _jostle(self) -> None:
        for other in _borrowers.copy():
            other._jostled |= other._thread != self._thread

    def _end(self) -> None:
        if self._private is not None:
            folders.remove(self._private)


def current_folder() -> str | None:
    try:
        return os.getcwd()
    except OSError:  # It has been removed.
        return None
