"""All that a tab needs of the model, found by a rehearsal; or why it cannot run there."""

import io
import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
import types
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from importlib.machinery import SourceFileLoader
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from simcrew.actors.crews.browser.guest.evaluating import LIBRARIES, OWN, SHIPMENT, sealed
from simcrew.actors.crews.browser.guest.rehearsal import Orders
from simcrew.actors.crews.browser.pyodide import Pyodide, as_pyc
from simcrew.actors.crews.process.platform import describe_exit, hash_seed
from simcrew.actors.crews.process.pool import START_LIMIT
from simcrew.actors.crews.shipping.habits import variables_set
from simcrew.base.errors import InputError
from simcrew.base.introspection.mentions import mentions, with_inner
from simcrew.base.introspection.ownership import is_installed, package_of
from simcrew.base.introspection.reach import Reach

Findings = defaultdict[str, list[list[Any]]]

_BOOT = (
    "import sys; _, findings, *sys.path[:] = sys.argv; "
    "from simcrew.actors.crews.browser.guest.rehearsal import main; main(findings)"
)
_PATIENCE = 3.0  # Seconds for the set-up and the evaluations. What comes later, a check finds.
_MOST_BYTES = 200 * 2**20
_AT_THE_TOP = "Read that at the top of the model's own file, and the data go along"
_REMEDY = "Draw from `random`, or from random.Random(simcrew.seed_from(rng))"


class Bundle(NamedTuple):
    """A zip file; and the packages that the tab is to load from Pyodide's own folder."""

    archive: bytes
    packages: list[str]


def unfit(reason: str) -> InputError:
    return InputError(f"the model cannot run in a browser tab: {reason}")


def make(
    home: str,
    cargo: bytes,
    reach: Reach,
    trials: Sequence[object],
    names: Sequence[str],
    pyodide: Pyodide,
) -> Bundle:
    """`cargo` is the packed work, whose class is in the module `home`.

    The payloads in `trials` are evaluated, and their outputs of these `names` compared.
    """
    if reach.names & {"environ", "getenv"}:  # They may be secrets, and so do not go along.
        own = variables_set(reach, surely=True)
        for name in sorted((reach.words & os.environ.keys()) - own.keys()):
            raise unfit(
                f"it reads the environment variable {name}, which a tab lacks. {_AT_THE_TOP}"
            )
    shipment = pickle.dumps((home, "numpy" in pyodide.packages, cargo))
    payloads = [sealed(each) for each in trials] * 2
    orders = Orders(
        shipment, payloads, _imports(reach), list(pyodide.packages), pyodide.lacking, os.getcwd()
    )
    found = _rehearse(orders, hash_seed())
    _refuse(found, reach)
    rows = _rows(found, names)
    if trials and len(rows) == len(payloads) and rows[: len(trials)] == rows[len(trials) :]:
        others = _rows(_rehearse(orders, str(int(hash_seed() == "0"))), names)
        if others != rows[: len(others)]:
            raise unfit(
                "its results depend on the order of a set, or on hash(), and those differ in a "
                "tab. Loop over sorted(...)"
            )
    packages = {pyodide.packages[module] for (module,) in found["supplied"]}
    return Bundle(_archive(found, shipment), sorted(packages))


def _imports(reach: Reach) -> dict[str, bool]:
    found = dict(reach.unloaded)
    for each in reach.mentions():
        if each.scope == "import" and not each.base:
            found[each.name] = found.get(each.name, False) or each.certain
    return found


def _rehearse(orders: Orders, seed: str) -> Findings:
    paths = [os.path.abspath(path) for path in sys.path if isinstance(path, str)]
    with tempfile.TemporaryDirectory(prefix="simcrew-", ignore_cleanup_errors=True) as scratch:
        stage = Path(scratch).resolve()
        file, given, folder = stage / "findings", stage / "orders", stage / "empty"
        file.touch()
        folder.mkdir()
        given.write_bytes(pickle.dumps(orders))
        variables = {"SIMCREW_PURE": "1", "PYTHONHASHSEED": seed, "TMPDIR": str(stage)}
        with given.open("rb") as inlet:
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _BOOT, file, *paths],
                stdin=inlet,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                cwd=folder,
                env=os.environ | variables,
            )
        try:
            ended = _await(process, file)
        finally:
            process.kill()
            process.wait()
        found: Findings = defaultdict(list)
        for line in file.read_text("ascii").split("\n")[:-1]:
            kind, *details = json.loads(line)
            found[kind].append(details)
    if not found["loaded"] and (process.returncode or not ended):
        end = describe_exit(process.returncode) if ended else "took too long"
        found["obstacle"].append([f"the process that tried to load it {end}"])
    return found


def _await(process: "subprocess.Popen[bytes]", findings: Path) -> bool:
    """Whether it ended by itself."""
    deadline = time.monotonic() + START_LIMIT
    while process.poll() is None and time.monotonic() < deadline:
        time.sleep(0.02)
        if b'["loaded"]' in findings.read_bytes():
            deadline = min(deadline, time.monotonic() + _PATIENCE)
    return process.returncode is not None


def _refuse(found: Findings, reach: Reach) -> None:
    for name, importer in found["import"]:
        package = package_of(name)
        why = "Pyodide lacks" if package in sys.stdlib_module_names else "is not pure Python"
        user = next(_users(reach, package), None)
        how = user or (importer and f"{importer} imports it") or "its data need it"
        advice = f". {_REMEDY}" * (package == "numpy")
        raise unfit(f"it imports {name}, which {why} ({how}){advice}")
    for (lack,) in found["numpy"]:
        raise unfit(f"{lack}. {_REMEDY}")
    for (name,) in found["file"]:
        raise unfit(f"it reads the file {name}, which a tab lacks. {_AT_THE_TOP}")
    for (obstacle,) in found["obstacle"]:
        raise unfit(obstacle)


def _users(reach: Reach, package: str) -> Iterator[str]:
    """Where the user's own code names something of the package."""
    for function in reach.functions:
        for each in (m for code in with_inner(function.__code__) for m in mentions(code)):
            value = function.__globals__.get(each.name) if each.scope == "global" else None
            kind = value if isinstance(value, type | types.FunctionType) else type(value)
            home = value.__name__ if isinstance(value, types.ModuleType) else kind.__module__
            if package_of(each.name if each.scope == "import" else home) == package:
                yield f"{function.__qualname__}() uses {each.name}"


def _rows(found: Findings, names: Sequence[str]) -> list[object]:
    return [outputs and [outputs[name] for name in names] for (outputs,) in found["outputs"]]


def _archive(found: Findings, shipment: bytes) -> bytes:
    files = dict(_files(found))
    if (size := len(shipment) + sum(path.stat().st_size for path in files.values())) > _MOST_BYTES:
        raise unfit(f"with its data it takes {size:,} bytes, over the limit of {_MOST_BYTES:,}")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(SHIPMENT, shipment)
        for name, path in files.items():
            archive.writestr(str(name), path.read_bytes())
            if name.suffix == ".py" and (code := _code(path)):  # A tab compiles slowly.
                cached = f"{name.parent}/__pycache__/{name.stem}.{sys.implementation.cache_tag}.pyc"
                archive.writestr(cached, as_pyc(code))
    return packed.getvalue()


def _files(found: Findings) -> Iterator[tuple[PurePosixPath, Path]]:
    """Each one's name in the bundle. Of the user's own packages, only what was imported goes."""
    for name, file in found["module"]:
        library = package_of(name) == "simcrew" or is_installed(file)
        place = PurePosixPath(LIBRARIES if library else OWN, *name.split("."))
        is_package = os.path.basename(file) == "__init__.py"
        yield place / "__init__.py" if is_package else place.with_suffix(".py"), Path(file)
    for name, folder in found["package"]:
        for path in Path(folder).rglob("*"):
            if path.is_file() and path.suffix != ".pyc":
                inner = path.relative_to(folder).parts
                yield PurePosixPath(LIBRARIES, *name.split("."), *inner), path
    for (file,) in found["metadata"]:
        yield PurePosixPath(LIBRARIES, *Path(file).parts[-2:]), Path(file)


def _code(path: Path) -> types.CodeType | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            return SourceFileLoader(path.stem, str(path)).get_code(path.stem)
    except (SyntaxError, ValueError):  # A package may hold templates and samples.
        return None
