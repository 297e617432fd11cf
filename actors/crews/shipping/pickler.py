"""cloudpickle, corrected where a copy would not behave as its original does."""

import contextlib
import enum
import functools
import io
import marshal
import pickle
import sys
import threading
import types
from collections.abc import Callable, Collection, Sequence
from pathlib import Path, PosixPath, WindowsPath
from typing import Any

import cloudpickle
import numpy as np

from simcrew.actors.crews.shipping import annotations, modules
from simcrew.actors.crews.shipping.maps import reduced_array
from simcrew.base.introspection.contents import ATOMS, CACHED, SHARED_GENERATORS, cached_settings
from simcrew.base.introspection.ownership import is_own

_DEFINITIONS: Any = (types.FunctionType, type, CACHED)
_registry = threading.RLock()  # cloudpickle's list of modules to send by value is global.


def dumps(item: object, folders: Sequence[str] = (), views: Collection[int] = ()) -> bytes:
    """Code from modules in `folders` goes along too. A view of one of the `views` stays a view."""
    file = io.BytesIO()
    with _registry, contextlib.ExitStack() as undo:
        pickler = _Pickler(file, undo, folders, views)
        pickler.dump(item)
        pickler.dump(list(pickler.definitions))
    return file.getvalue()


def loads(data: bytes) -> Any:
    """What came by value is also put where the model can pickle it."""
    unpickler = _Unpickler(io.BytesIO(data))
    item = unpickler.load()
    for home, name, definition in unpickler.load():
        module = sys.modules.setdefault(home, types.ModuleType(home))
        vars(module).setdefault(name, definition)
    return item


def by_value(item: Any) -> Any:
    """How the standard pickler can send a function or a class that came by value."""
    if isinstance(item, _DEFINITIONS) and modules.goes_by_value(str(item.__module__), ()):
        return loads, (dumps(item),)
    return NotImplemented


class _Call:
    """Unpickled, it is the result of this call."""

    def __init__(self, function: Callable[..., object], *arguments: object) -> None:
        self._recipe = function, arguments

    def __reduce__(self) -> Any:
        return self._recipe


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(
        self,
        file: io.BytesIO,
        undo: contextlib.ExitStack,
        folders: Sequence[str],
        views: Collection[int],
    ) -> None:
        super().__init__(file)
        self.definitions: list[tuple[str, str, object]] = []  # At the top of by-value modules.
        self._folders = folders
        self._views = views
        self._undo = undo
        self._by_value = {"__main__": True}
        # A copy of a global generator would replay the same numbers in every worker.
        self._stand_ins: dict[int, object] = {id(g): n for n, g in SHARED_GENERATORS.items()}

    def persistent_id(self, item: Any) -> object:
        if type(item) in ATOMS:
            return None
        if id(item) in self._stand_ins:
            return self._stand_ins[id(item)]
        if (
            type(item) in (set, frozenset)
            and all(map(_is_plain, item))
            and any(map(_is_hashed, item))
        ):
            # The order of a set follows that of its making, which here follows this hash seed.
            # It is kept alive, so that no other object can take its address.
            self._undo.callback(id, item)
            return self._stand_ins.setdefault(id(item), _Call(type(item), sorted(item, key=repr)))
        return None

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, types.CodeType):  # cloudpickle drops the file name; tracebacks need it.
            return marshal.loads, (marshal.dumps(item),)
        if (reference := annotations.reduced_reference(item)) is not None:
            return reference
        if type(item) in (PosixPath, WindowsPath):  # The worker's system may have the other kind.
            return Path, (item.as_posix(),)
        if isinstance(item, np.ndarray):
            return reduced_array(item, self._views, remote=bool(self._folders)) or NotImplemented
        if isinstance(item, types.ModuleType):
            if self._goes_by_value(item.__name__) and item.__name__ != "__main__":
                state = {name: each for name, each in vars(item).items() if name[:2] != "__"}
                return modules.likeness, (item.__name__, modules.marks_of(vars(item))), state
        elif (settings := cached_settings(item)) is not None:  # The script may have changed them.
            with contextlib.suppress(Exception):
                dumps(settings, self._folders)
                return _primed, (item.__name__, settings)
        if isinstance(item, _DEFINITIONS) and self._goes_by_value(item.__module__):
            home, name = item.__module__, item.__qualname__
            annotations.settle(item, self._undo)
            if item is getattr(sys.modules.get(home), name, self):
                self.definitions.append((home, name, item))
            if isinstance(item, CACHED):  # It would go by a name that the worker lacks.
                return _cached, (item.__wrapped__, item.cache_parameters())
        if isinstance(item, types.FunctionType):
            self._share_globals(item.__globals__)
            if "<locals>" in item.__qualname__:  # It goes by value, whatever its module does.
                annotations.settle(item, self._undo)
        return super().reducer_override(item)

    def _share_globals(self, namespace: dict[str, Any]) -> None:
        """cloudpickle would give a function globals of its own, apart from its module's."""
        name = str(namespace.get("__name__"))
        if id(namespace) in self.globals_ref:
            return
        if modules.is_namespace_of(name, namespace):
            marks = modules.marks_of(namespace) if self._goes_by_value(name) else None
            if marks is not None or is_own(name):
                self.globals_ref[id(namespace)] = _Call(modules.namespace, name, marks)

    def _goes_by_value(self, name: str) -> bool:
        if name not in self._by_value:
            self._by_value[name] = modules.goes_by_value(name, self._folders)
            if self._by_value[name] and name not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(sys.modules[name])
                self._undo.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        return self._by_value[name]


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, found: Any) -> object:
        return SHARED_GENERATORS[found] if isinstance(found, str) else found


def _is_plain(member: object) -> bool:
    if type(member) is tuple:
        return all(map(_is_plain, member))
    return type(member) in ATOMS or isinstance(member, enum.Enum)


def _is_hashed(member: object) -> bool:
    """Whether its hash depends on the process's seed."""
    if type(member) is tuple:
        return any(map(_is_hashed, member))
    return isinstance(member, str | bytes | enum.Enum) and not isinstance(member, int)


def _cached(function: Callable[..., object], parameters: dict[str, Any]) -> object:
    return functools.lru_cache(**parameters)(function)


def _primed(name: str, settings: object) -> object:
    def function() -> object:
        return settings

    function.__name__ = name
    return functools.cache(function)
