"""Where each store is read: a small one in the thread that asks, a large one in a process.

Reading 200,000 evaluations takes seconds of the interpreter, which every request needs.
"""

import contextlib
import gc
import itertools
import os
import pickle
import subprocess
import threading
import traceback
from concurrent.futures import Future
from pathlib import Path
from typing import Any, BinaryIO

from simcrew.base.errors import InputError, SimcrewError
from simcrew.base.platforms.consoles import redirect, take_input
from simcrew.console.children import command_for
from simcrew.console.reading import Reader

_LARGE_FILE = 1_000_000  # Bytes.
_LARGE_RUN = 20_000  # Evaluations, for a live run has its latest in a log beside the file.
_KEPT = 16
_KEPT_APART = 3
_LONGEST = 120.0
_IDLE = 600.0  # Seconds until a process that nobody asks gives its memory back.


def is_large(store: Path, evaluations: int) -> bool:
    with contextlib.suppress(OSError):
        return evaluations > _LARGE_RUN or store.stat().st_size > _LARGE_FILE
    return False


def ask_once(store: Path, question: str, *arguments: object, remedy: str) -> Any:
    """In a process for this question alone, which is ended if it takes too long."""
    with contextlib.closing(_Apart(store)) as child:
        try:
            return _begun(child.ask(question, arguments), store).result(_LONGEST)
        except TimeoutError:
            raise InputError(f"that takes too long here; {remedy}") from None


def _begun(answer: Future[Any] | None, store: Path) -> Future[Any]:
    if answer is None:
        raise InputError(f"the process that reads {store.name} could not start")
    return answer


class Readers:
    """Keeps those that were asked last."""

    def __init__(self) -> None:
        self._here: dict[Path, Reader] = {}
        self._apart: dict[Path, _Apart] = {}
        self._lock = threading.Lock()

    def ask(self, store: Path, apart: bool, question: str, *arguments: object) -> Any:
        """`question` is a method of `Reader`."""
        if apart:
            return self._ask_apart(store, question, arguments).result()
        with self._lock:
            reader = self._here[store] = self._here.pop(store, Reader(store))
            if len(self._here) > _KEPT:
                del self._here[next(iter(self._here))]
        return getattr(reader, question)(*arguments)

    def close(self) -> None:
        with self._lock:
            while self._apart:
                self._apart.popitem()[1].close()

    def _ask_apart(self, store: Path, question: str, arguments: object) -> Future[Any]:
        with self._lock:
            child = self._apart.pop(store, None)
            idle = [path for path, each in self._apart.items() if not each.is_busy]
            for path in idle[: max(0, len(self._apart) + 1 - _KEPT_APART)]:
                self._apart.pop(path).close()
            if child is None or (answer := child.ask(question, arguments)) is None:
                answer = (child := _Apart(store)).ask(question, arguments)
            self._apart[store] = child
        return _begun(answer, store)


class _Apart:
    """A `Reader` in a process of its own, which ends when its standard input closes."""

    def __init__(self, store: Path) -> None:
        self._store = store
        self._process = subprocess.Popen(
            command_for("readers"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # On Windows.
        )
        self._waiting: dict[int, Future[Any]] = {}
        self._numbers, self._lock, self._over = itertools.count(), threading.Lock(), False
        self._asked = threading.Event()
        self._listener = threading.Thread(target=self._listen, name="simcrew reader", daemon=True)
        self._listener.start()
        threading.Thread(target=self._retire, name="simcrew reader's rest", daemon=True).start()

    @property
    def is_busy(self) -> bool:
        return bool(self._waiting)

    def ask(self, question: str, arguments: object) -> Future[Any] | None:
        """None if the process has ended."""
        assert self._process.stdin is not None
        with self._lock:
            if self._over:
                return None
            self._asked.set()
            answer = self._waiting[number := next(self._numbers)] = Future()
            with contextlib.suppress(OSError):  # It has died, as the listener will find.
                pickle.dump((number, self._store, question, arguments), self._process.stdin)
                self._process.stdin.flush()
            return answer

    def close(self) -> None:
        self._process.kill()
        self._listener.join()

    def _listen(self) -> None:
        process = self._process
        assert process.stdin is not None
        assert process.stdout is not None
        with process.stdout, contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                number, value, error = pickle.load(process.stdout)
                answer = self._waiting.pop(number)
                answer.set_exception(error) if error else answer.set_result(value)
        process.kill()
        ended = f"the process that reads {self._store.name} ended with status {process.wait()}"
        with self._lock, contextlib.suppress(OSError):
            self._over = True
            self._asked.set()
            while self._waiting:
                self._waiting.popitem()[1].set_exception(InputError(ended))
            process.stdin.close()

    def _retire(self) -> None:
        while not self._over:
            self._asked.wait(_IDLE)
            with self._lock:
                if not (self._asked.is_set() or self.is_busy):
                    self._over = True
                    self._process.kill()
                self._asked.clear()


def main() -> None:
    """Each question gets a thread, so that a slow plot holds up no table."""
    replies, lock, reader = open(os.dup(1), "wb"), threading.Lock(), None  # noqa: SIM115
    redirect(1, 2)
    gc.set_threshold(200_000, 50, 50)  # It would walk a million new objects again and again.
    with open(take_input(), "rb") as asks, contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            number, store, *asked = pickle.load(asks)
            reader = reader or Reader(store)
            task = reader, number, *asked, replies, lock
            threading.Thread(target=_answer, args=task, daemon=True).start()
    os._exit(0)


def _answer(
    reader: Reader,
    number: int,
    question: str,
    arguments: tuple[object, ...],
    replies: BinaryIO,
    lock: threading.Lock,
) -> None:
    try:
        reply = pickle.dumps((number, getattr(reader, question)(*arguments), None))
    except SimcrewError as error:
        reply = pickle.dumps((number, None, InputError(str(error))))
    except Exception:
        reply = pickle.dumps((number, None, RuntimeError(traceback.format_exc())))
    with lock, contextlib.suppress(OSError):
        replies.write(reply)
        replies.flush()
