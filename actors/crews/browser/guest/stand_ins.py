"""As much of NumPy and msgspec as simcrew's own way of evaluating touches.

With them a tab runs the very code that a worker process does. They can be imported only while
that code loads, so the model and its libraries never take them for the real thing.
"""

import contextlib
import struct
import sys
import types
from collections.abc import Iterator
from typing import Any

from simcrew.actors.crews.browser.guest import generator


class _Struct:
    def __init_subclass__(cls, **options: object) -> None:
        pass

    def __init__(self, *values: object, **named: object) -> None:
        vars(self).update(zip(type(self).__annotations__, values, strict=False), **named)


class _Absent:
    """A type of which there is no instance here, so that every test for it fails."""

    def __init__(self, *arguments: object, **options: object) -> None:
        generator.needs_numpy(f"numpy.{type(self).__name__}")

    def __class_getitem__(cls, item: object) -> type:
        return cls


class _Module(types.ModuleType):
    def __getattr__(self, name: str) -> type:
        if name.startswith("__"):
            raise AttributeError(name)
        kind: type = vars(self).setdefault(name, type(name, (_Absent,), {"__module__": "numpy"}))
        return kind


class _DataType:
    isnative = True

    def __init__(self, code: str) -> None:
        pass


class _Twister:
    pass


class _SharedState:
    """The generator behind `numpy.random`'s functions. It is seeded, and cannot be drawn from."""

    _bit_generator = _Twister()

    def seed(self, words: object) -> None:
        pass

    def get_state(self, legacy: bool) -> dict[str, Any]:
        return {"state": {}}

    def set_state(self, state: object) -> None:
        pass

    def random(self, *arguments: object, **options: object) -> None:
        generator.needs_numpy("numpy.random.random")

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        generator.needs_numpy(f"numpy.random.{name}")


def _numpy() -> dict[str, types.ModuleType]:
    def seeded(seed: Any) -> generator.PCG64:
        return generator.PCG64(seed.generate_state(4, numpy.uint64))

    names = "numpy", "numpy.random", "numpy.random.bit_generator", "numpy.typing"
    numpy, random, bits, _ = modules = [_Module(name) for name in names]
    vars(numpy).update(
        random=random,
        dtype=_DataType,
        errstate=lambda **settings: contextlib.nullcontext(),
        frombuffer=lambda data, kind: struct.unpack(f"<{len(data) // 8}Q", data),
    )
    vars(random).update(
        Generator=generator.Generator,
        PCG64=seeded,
        MT19937=_Twister,
        RandomState=_SharedState,
        random=_SharedState().random,
    )
    vars(bits).update(ISpawnableSeedSequence=types.SimpleNamespace(register=id))
    return dict(zip(names, modules, strict=True))


@contextlib.contextmanager
def standing_in(*, for_numpy: bool) -> Iterator[None]:
    modules = {"msgspec": types.ModuleType("msgspec")} | (_numpy() if for_numpy else {})
    vars(modules["msgspec"]).update(Struct=_Struct)
    sys.modules.update(modules)
    try:
        yield
    finally:
        for name in modules:
            del sys.modules[name]
