"""Copies of a running simulation that share nothing that can change."""

import io
import pickle
import types
from typing import Any, TypeVar

import cloudpickle

from simcrew.base.errors import InputTypeError

T = TypeVar("T")


def twin(original: T, *shared: object) -> T:
    """A deep copy that keeps the same classes, named functions and `shared` objects.

    `copy.deepcopy` would leave a lambda, or a method such as `queue.append`, bound to the original.
    """
    file, kept = io.BytesIO(), list(shared)
    try:
        _Writer(file, kept).dump(original)
    except (TypeError, pickle.PicklingError) as error:
        raise InputTypeError(f"this simulation cannot be copied: {error}") from error
    file.seek(0)
    copied: T = _Reader(file, kept).load()
    return copied


class _Writer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, kept: list[object]) -> None:
        super().__init__(file)
        self._kept = kept
        self._shared = set(map(id, kept))

    def persistent_id(self, item: object) -> int | None:
        named = isinstance(item, types.FunctionType) and "<" not in item.__qualname__
        if named or isinstance(item, type | types.ModuleType) or id(item) in self._shared:
            self._kept.append(item)
            return len(self._kept) - 1
        return None


class _Reader(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, kept: list[object]) -> None:
        super().__init__(file)
        self._kept = kept

    def persistent_load(self, position: Any) -> object:
        return self._kept[int(position)]
