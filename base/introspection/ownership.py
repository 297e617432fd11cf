"""Whose a module is: the user's, simcrew's, or a library's."""

import contextlib
import functools
import glob
import importlib.machinery
import os
import re
import site
import sys
import sysconfig


def package_of(module: object) -> str:
    return module.partition(".")[0] if isinstance(module, str) else ""


def is_own(module: object) -> bool:
    """Whether it is the user's: their script, or Python source that was not installed."""
    if not isinstance(module, str) or package_of(module) in ("", "simcrew"):
        return False
    if module == "__main__":
        return True
    found = getattr(sys.modules.get(module), "__dict__", {})
    if isinstance(file := found.get("__file__"), str):
        return file.endswith(".py") and not is_installed(file)
    if found.get("__spec__") is not None:  # Built in, or a package with no `__init__.py`.
        return any(not is_installed(folder) for folder in found.get("__path__", ()))
    return package_of(module) == module and module not in sys.stdlib_module_names


def source_of(module: str) -> str | None:
    """The file of one of the user's modules, found without importing anything."""
    spec, folders, parts = None, None, module.split(".")
    for depth in range(len(parts)):
        try:
            spec = importlib.machinery.PathFinder.find_spec(".".join(parts[: depth + 1]), folders)
            folders = list(spec.submodule_search_locations or ()) if spec else []
        except (ImportError, KeyError, ValueError):
            return None
    file = spec.origin if spec else None
    return file if file and file.endswith(".py") and not is_installed(file) else None


@functools.lru_cache(4096)
def is_installed(path: str) -> bool:
    path = os.path.realpath(path)
    parts = path.split(os.sep)
    if "site-packages" in parts or "dist-packages" in parts or path.startswith(_libraries()):
        return True
    return any(parts[at] in _installed_in(os.sep.join(parts[:at])) for at in range(2, len(parts)))


@functools.cache
def _installed_in(folder: str) -> set[str]:
    """What `pip install --target` has put there."""
    names = set()
    for record in glob.iglob(os.path.join(glob.escape(folder), "*.dist-info", "RECORD")):
        with contextlib.suppress(OSError), open(record, errors="replace") as lines:
            names |= {re.split("[/,]", line)[0] for line in lines}
    return names


@functools.cache
def _libraries() -> tuple[str, ...]:
    # On Windows one of the "site packages" is the environment's root, which may be a project's.
    folders = {sysconfig.get_path("stdlib"), *site.getsitepackages()} - {sys.prefix}
    folders.add(os.path.dirname(glob.__file__))  # Pyodide's standard library is in a zip file.
    return tuple(os.path.realpath(folder) + os.sep for folder in folders)
