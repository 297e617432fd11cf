"""The Python side of a Web Worker: loads the model, and turns each task into a result in JSON."""

import base64
import importlib
import json
import os
import pickle
import sys
import time
import types
from collections.abc import Awaitable, Callable
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any

from simcrew.actors.crews.browser.guest.generator import Generator, NeedsNumPy
from simcrew.actors.crews.browser.guest.stand_ins import standing_in
from simcrew.base import seat

MOST_BYTES = 1 << 20  # Of one message from a tab.
LIBRARIES, OWN, SHIPMENT = "site-packages", "own", "shipment"  # The parts of a bundle.

_SHOWN = 300  # Characters of a design, or of an error.


class Guest:
    """`shipment` has the module that the work is from, whether NumPy is there, and the cargo.

    `complain` hears of what could not be carried over from the master's process.
    """

    def __init__(self, shipment: bytes, complain: Callable[[str], Any] = print) -> None:
        home, has_numpy, data = pickle.loads(shipment)
        with standing_in(for_numpy=not has_numpy):
            from simcrew.actors.crews.shipping import packing, pickler

            importlib.import_module(home)
        if not has_numpy:
            _allow_annotation(pickler._Unpickler)
        self._work, self._labelling, self._decode = packing.unpack(data, complain)
        self._doubted = False

    def prepare(self, number: int) -> None:
        seat.of_process = number
        self._work.prepare(self._hear, alone=True)
        if NeedsNumPy.raised:
            raise NeedsNumPy(NeedsNumPy.raised[0])

    def design(self, payload: str) -> str:
        x = self._decode(_opened(payload)[0])
        shown = (f"{k}={v:.4g}" if isinstance(v, float) else f"{k}={v}" for k, v in x.items())
        return ", ".join(shown)[:_SHOWN]

    def evaluate(self, slot: int, number: int, payload: str) -> str | Awaitable[str]:
        task, began = _opened(payload), time.perf_counter()
        verdict = self._work(task)

        async def later() -> str:
            return self._result(slot, number, await verdict, began)

        pending = isinstance(verdict, types.CoroutineType)
        return later() if pending else self._result(slot, number, verdict, began)

    def _result(self, slot: int, number: int, verdict: Any, began: float) -> str:
        result: dict[str, object] = {"type": "result", "slot": slot, "number": number}
        result |= {"seconds": time.perf_counter() - began, "doubted": self._doubted}
        fault = next(iter(NeedsNumPy.raised), getattr(verdict, "text", None))
        NeedsNumPy.raised.clear()
        if fault is None:
            text = json.dumps(result | {"outputs": self._labelling.named(verdict)})
            if len(text) <= MOST_BYTES:
                return text
            fault = f"its outputs take over {MOST_BYTES:,} bytes"
        line = fault.partition("\n")[0][:_SHOWN].encode(errors="replace").decode()
        return json.dumps(result | {"fault": line})

    def _hear(self, aside: Any) -> None:
        if hasattr(aside, "names"):
            self._labelling.others[aside.mark] = aside.names
        elif getattr(aside, "when", "") == "always":
            self._doubted = True


def start(bundle: str, number: int) -> Guest:
    """From the folder into which the bundle was unpacked."""
    sys.meta_path.append(_OwnModules(os.path.join(bundle, OWN)))
    sys.path.append(os.path.join(bundle, OWN))
    with open(os.path.join(bundle, SHIPMENT), "rb") as file:
        guest = Guest(file.read())
    guest.prepare(number)
    return guest


def sealed(payload: object) -> str:
    """A task's payload, as the master sends it. Pickles go in this direction only."""
    return base64.b64encode(pickle.dumps(payload)).decode()


def _opened(payload: str) -> Any:
    return pickle.loads(base64.b64decode(payload))


class _OwnModules:
    """A package that came by value looks for its other modules in the master's folder."""

    def __init__(self, folder: str) -> None:
        self._folder = folder

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [os.path.join(self._folder, *name.split(".")[:-1])])


def _allow_annotation(unpickler: Any) -> None:
    """Many a model is declared with `rng: numpy.random.Generator`, and needs no more of NumPy."""

    def find_class(self: Any, module: str, name: str) -> Any:
        if (module, name) == ("numpy.random._generator", "Generator"):
            return Generator
        return pickle.Unpickler.find_class(self, module, name)

    unpickler.find_class = find_class
