"""The folder that Pyodide is served from: which release it holds, and how that is installed."""

import base64
import hashlib
import importlib.util
import io
import json
import marshal
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import warnings
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from simcrew.base.errors import InputError, SimcrewError

VARIABLE = "SIMCREW_PYODIDE"
PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"

_LOCK, _LIBRARY = "pyodide-lock.json", "python_stdlib.zip"
_SERVED = (".js", ".mjs", ".wasm", ".zip", ".json", ".whl")
_NPM_LIMIT = 600.0
# A model travels as byte code, and even `sum` rounds differently from one Python to the next. So
# each Python has the last Pyodide that was built on it, with the SHA-512 of its npm package.
# fmt: off
_RELEASES = {
    "3.11": ("0.25.1", "y0nJ/fLA3bxD2iZRzvVTbP2O+wp4Ewm2wThfV4HF0BytQ6hsoqTJFLNY4usLOcCVBrK8TTWqFqrmsVPzHe4rsw=="),  # noqa: E501
    "3.12": ("0.27.7", "RUSVJlhQdfWfgO9hVHCiXoG+nVZQRS5D9FzgpLJ/VcgGBLSAKoPL8kTiOikxbHQm1kRISeWUBdulEgO26qpSRA=="),  # noqa: E501
    "3.13": ("0.29.5", "TkYrUv9m8QmfImADKRmpwZulL48E0uUaBSO+dvRQKyAJc0qh9gu7jn8btyHPh3NZm1r2IH2YrJhIr7Q2B9urAw=="),  # noqa: E501
    "3.14": ("314.0.8", "74Wq1kXOC+CCEzAfxuRAO701nAcCMLjf8NrwvWpu8S41dVMXwXmLQ05dYB+F4e46AdnGo0oq7YHSVUpHsoarLQ=="),  # noqa: E501
}
# fmt: on


class Pyodide(NamedTuple):
    """`files` may be served, by name.

    `packages` has, for each module that the folder supplies beyond the core, the package to load.
    `lacking` has those that only a fuller folder would supply.
    """

    files: dict[str, Path]
    packages: dict[str, str]
    lacking: list[str]


def folder() -> Path:
    if chosen := os.environ.get(VARIABLE):
        return Path(chosen).absolute()
    cache = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return Path(cache or Path.home() / ".cache", "simcrew", f"pyodide-{_release()[0]}")


def find() -> Pyodide:
    home = folder()
    if not (home / _LOCK).is_file():
        raise SimcrewError(
            f"browser tabs need Pyodide, which is not in {home}; run `simcrew install-pyodide`"
        )
    try:
        lock = json.loads((home / _LOCK).read_bytes())
        python = ".".join(lock["info"]["python"].split(".")[:2])
        files = {path.name: path for path in home.iterdir() if path.suffix in _SERVED}
        packages, lacking = _supplied(lock["packages"], files)
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{home / _LOCK} is not Pyodide's ({error!r})") from None
    if python != PYTHON:
        raise InputError(
            f"the Pyodide in {home} has Python {python}, and this is Python {PYTHON}; they must "
            f"match. Unset {VARIABLE}, and run `simcrew install-pyodide`"
        )
    if missing := sorted({"pyodide.mjs", "pyodide.asm.wasm", _LIBRARY} - files.keys()):
        raise InputError(f"{home} lacks {missing[0]}; delete it, and run `simcrew install-pyodide`")
    return Pyodide(files, packages, lacking)


def install() -> Path:
    """Unless it is there already. No script of the package is run."""
    home = folder()
    if not (home / _LOCK).is_file():
        try:
            if home.exists() and any(home.iterdir()):
                raise InputError(f"{home} holds other files; set {VARIABLE} to an empty folder")
            home.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".pyodide-", dir=home.parent) as draft:
                _put_in_place(_unpacked(_fetch(Path(draft)), Path(draft, "whole")), home)
        except OSError as error:
            raise InputError(f"cannot write {home}: {error.strerror}") from error
    find()
    return home


def as_pyc(code: object) -> bytes:
    """A compiled module's file, marked as good whatever the date of its source."""
    return importlib.util.MAGIC_NUMBER + b"\1" + bytes(11) + marshal.dumps(code)  # type: ignore[arg-type]


def _release() -> tuple[str, str]:
    if PYTHON not in _RELEASES:
        raise SimcrewError(
            f"simcrew knows no Pyodide for Python {PYTHON}; set {VARIABLE} to the folder of one"
        )
    return _RELEASES[PYTHON]


def _supplied(listed: dict[str, Any], files: dict[str, Path]) -> tuple[dict[str, str], list[str]]:
    homes = {module: name for name, entry in listed.items() for module in entry["imports"]}
    here = {module: name for module, name in homes.items() if listed[name]["file_name"] in files}
    return here, sorted(homes.keys() - here.keys())


def _fetch(draft: Path) -> bytes:
    version, digest = _release()
    if (npm := shutil.which("npm")) is None:
        raise SimcrewError(
            f"installing Pyodide takes npm, which comes with Node.js. Or unpack Pyodide {version} "
            f"by hand, and set {VARIABLE} to its folder"
        )
    command = [npm, "pack", "--ignore-scripts", "--loglevel=error", f"pyodide@{version}"]
    try:
        done = subprocess.run(command, cwd=draft, capture_output=True, timeout=_NPM_LIMIT)
    except subprocess.TimeoutExpired:
        raise SimcrewError(f"npm did not fetch Pyodide in {_NPM_LIMIT:g} seconds") from None
    if done.returncode or (package := next(draft.glob("*.tgz"), None)) is None:
        said = done.stderr.decode(errors="replace").strip()
        raise SimcrewError(f"npm could not fetch pyodide@{version}: {said}")
    data = package.read_bytes()
    if hashlib.sha512(data).digest() != base64.b64decode(digest):
        raise SimcrewError(f"what npm fetched is not pyodide@{version}: its checksum is wrong")
    return data


def _unpacked(package: bytes, target: Path) -> Path:
    target.mkdir()
    with tarfile.open(fileobj=io.BytesIO(package)) as archive:
        for member in archive:
            name = member.name.rpartition("/")[2]
            if name.endswith(_SERVED) and (file := archive.extractfile(member)):
                data = file.read()
                (target / name).write_bytes(_compiled(data) if name == _LIBRARY else data)
    return target


def _compiled(library: bytes) -> bytes:
    """Compiling the standard library is most of a Web Worker's start, so it is done here, once."""
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(library)) as sources,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as target,
        warnings.catch_warnings(action="ignore"),
    ):
        for name in sources.namelist():
            data = sources.read(name)
            if name.endswith(".py"):
                code = compile(data, name, "exec", dont_inherit=True, optimize=0)
                name, data = f"{name}c", as_pyc(code)
            target.writestr(name, data)
    return packed.getvalue()


def _put_in_place(whole: Path, home: Path) -> None:
    try:
        if home.exists():
            home.rmdir()
        whole.rename(home)
    except OSError:
        if not (home / _LOCK).is_file():  # Or else another process has just done the same.
            raise
