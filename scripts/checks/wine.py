"""Runs a Windows Python under wine, in this checkout: `FOLDER scripts/demo`, for example.

It needs micromamba, npm, and Debian's wine, wine64 and gcc-mingw-w64-x86-64-win32. The first call
puts conda-forge's Python for Windows in FOLDER, where the scripts make their virtual environment.
"""

import argparse
import os
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
COMPILER = "x86_64-w64-mingw32-gcc"
CORE = ROOT / "base/_binary.cp311-win_amd64.pyd"
# Extensions that are written in Rust import this function, which wine 8 lacks.
RANDOM_BYTES = """
#include <windows.h>
#include <ntsecapi.h>
BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T count) { return RtlGenRandom(bytes, count); }
"""
# Windows's clock ticks 64 times a second. Dask waits for a tick, which on wine's finer clock it
# never sees.
COARSE_CLOCK = """
import functools, time
time.time = functools.partial(lambda fine: fine() * 64 // 1 / 64, time.time)
"""


def surroundings(folder: Path) -> dict[str, str]:
    return os.environ | {
        "WINEPREFIX": str(folder / "wine"),
        "WINEDEBUG": "-all",
        # NumPy needs Microsoft's own C runtime, and wine's debugger would hide a crash's status.
        "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree,mshtml,winemenubuilder.exe,winedbg.exe=",
        "WINEPATH": f"Z:{folder}/python/Library/bin",  # It has openssl,
        "OPENSSL_CONF": "Z:/etc/ssl/openssl.cnf",  # but not its settings.
        "PYTHONPYCACHEPREFIX": r"C:\compiled",  # Apart from Linux's.
        "SIMCREW_PYODIDE": f"Z:{folder}/pyodide",
        "SIMCREW_VENV": f"Z:{folder}/venv",
    }


def install_python(folder: Path) -> None:
    home = folder / "python"
    create = ["micromamba", "create", "--quiet", "--yes", "--prefix", home, "--platform", "win-64"]
    subprocess.run([*create, "--channel", "conda-forge", "python=3.11"], check=True)
    library = [COMPILER, "-shared", "-o", home / "bcryptprimitives.dll", "-xc", "-"]
    subprocess.run(library, input=RANDOM_BYTES, text=True, check=True)
    quietly(folder, "wine", "winecfg", "-v", "win10").check_returncode()
    (folder / "ready").touch()


def build_core(home: Path) -> None:
    """Microsoft's compiler is not at hand, so setup.py only writes the C, and MinGW builds it."""
    with tempfile.TemporaryDirectory() as scratch:
        build = ["setup.py", "--quiet", "build_ext", "--build-temp", scratch]
        idle = os.environ | {"CC": "true", "LDSHARED": "true", "SIMCREW_PURE": "0"}
        command = [sys.executable, *build, "--build-lib", scratch]
        subprocess.run(command, cwd=ROOT, env=idle, check=True)
        flags = ["-shared", "-static-libgcc", "-DMS_WIN64", "-DNDEBUG", f"-I{home}/include"]
        sources = [*Path(scratch).rglob("*.c"), home / "python311.dll"]
        subprocess.run([COMPILER, *flags, "-o", CORE, *sources], check=True)


def quietly(folder: Path, *command: str) -> subprocess.CompletedProcess[bytes]:
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    return subprocess.run(command, env=surroundings(folder), check=False, **streams)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=lambda text: Path(text).resolve())
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="for python.exe")
    options = parser.parse_args()
    folder = options.folder
    if missing := [name for name in ("wine", "micromamba", COMPILER) if not shutil.which(name)]:
        parser.error(f"install {' and '.join(missing)}")
    if not (folder / "ready").exists():
        install_python(folder)
    (folder / "python/Lib/sitecustomize.py").write_text(COARSE_CLOCK, "utf-8")
    if not (folder / "pyodide").exists():  # It comes by npm, which wine does not have.
        there = os.environ | {"SIMCREW_PYODIDE": str(folder / "pyodide")}
        subprocess.call([sys.executable, "-P", "-m", "simcrew", "install-pyodide"], env=there)
    fingerprint = runpy.run_path(str(ROOT / "base/compiled.py"))["fingerprint"]()
    if not CORE.exists() or fingerprint.encode() not in CORE.read_bytes():
        build_core(folder / "python")
    # Wine's services start first, or they would hold the pipe open. Python cannot start there on a
    # stream that is a plain file, hence the pipe.
    quietly(folder, "wineserver", "-p10")
    quietly(folder, "wine", "cmd", "/c", "exit")
    with subprocess.Popen(
        ["wine", folder / "python/python.exe", *options.arguments],
        cwd=ROOT,
        env=surroundings(folder),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as python:
        while text := python.stdout.read1():
            sys.stdout.buffer.write(text)
            sys.stdout.flush()
    return python.returncode


if __name__ == "__main__":
    sys.exit(main())
