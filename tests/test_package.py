"""The package as a whole: its public names, and how it installs."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import zipfile

import pytest

import simcrew as sc
from simcrew.base import compiled
from support import ROOT, WINDOWS, WINE, python

FOLDERS = ("app", "actors", "base", "models", "optimizers")
LOOSE = ("pyproject.toml", "setup.py", "README.md", "LICENSE")
BINARY = "base/_binary" + sysconfig.get_config_var("EXT_SUFFIX")
USUAL = {name: value for name, value in os.environ.items() if name != "SIMCREW_PURE"}


@pytest.mark.parametrize(
    "module", [sc, sc.actors, sc.models, sc.plots], ids=lambda module: module.__name__
)
def test_every_public_name_exists_and_is_in_the_manual(module):
    reference = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/**/*.md"))
    for name in module.__all__:
        assert getattr(module, name) is not None
        assert f"`{name}" in reference or f".{name}`" in reference, name


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checkout")
    for name in FOLDERS:
        unwanted = shutil.ignore_patterns("__pycache__", "_binary.*")
        shutil.copytree(ROOT / name, folder / name, ignore=unwanted)
    for name in LOOSE:
        shutil.copy(ROOT / name, folder)
    return folder


def as_repository(folder):
    if WINE:
        pytest.skip("wine has no git")
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    sources = [*FOLDERS, *LOOSE]  # Not what building the wheel has left there.
    for command in (["init"], ["add", *sources], [*identity, "commit", "-m", "A copy"]):
        subprocess.run(["git", *command], cwd=folder, check=True, capture_output=True)
    return f"git+{folder.as_uri()}"


@pytest.fixture(scope="module")
def wheel(checkout, tmp_path_factory):
    """From the sdist. The build finds the core that is under test, and need not compile again."""
    folder = tmp_path_factory.mktemp("wheel")
    backend = "import setuptools.build_meta as b, sys; getattr(b, sys.argv[1])(sys.argv[2])"
    done = python("-c", backend, "build_sdist", folder, cwd=checkout, env=USUAL)
    assert done.returncode == 0, done.stderr
    with tarfile.open(next(folder.glob("*.tar.gz"))) as archive:
        assert not [name for name in archive.getnames() if name.endswith((".c", ".so"))]
        archive.extractall(folder / "source", filter="data")
    source = next((folder / "source").iterdir())
    built = source / f"build/lib.{sysconfig.get_platform()}-{sys.implementation.cache_tag}/simcrew"
    (built / "base").mkdir(parents=True)
    shutil.copy(ROOT / BINARY, built / BINARY)
    done = python("-m", "build", "--wheel", "--no-isolation", "--outdir", folder, source, env=USUAL)
    assert done.returncode == 0, done.stderr
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_every_file_under_the_one_name(checkout, wheel):
    sources = {
        f"simcrew/{path.relative_to(checkout).as_posix()}".replace("simcrew/app/", "simcrew/")
        for name in FOLDERS
        for path in (checkout / name).rglob("*.*")
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == {
            *sources,
            f"simcrew/{BINARY}",
        }
        assert compiled.fingerprint().encode() in archive.read(f"simcrew/{BINARY}")


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_command_runs_beside_a_users_own_models(source, checkout, wheel, tmp_path):
    site, home = tmp_path / "site", tmp_path / "home"
    requirement = wheel if source == "wheel" else as_repository(checkout)
    flags = ["--no-deps", "--no-build-isolation", "--no-index", "--no-compile", "--target", site]
    # Microsoft's compiler is not chosen by a variable.
    no_compiler = USUAL | ({"SIMCREW_PURE": "1"} if WINDOWS else {"CC": str(tmp_path / "absent")})
    done = python("-m", "pip", "install", *flags, requirement, env=no_compiler)
    assert done.returncode == 0, done.stderr
    home.mkdir()
    for name in ("models", "actors", "optimizers", "app", "base"):
        (home / f"{name}.py").write_text("raise SystemExit('the wrong module')")

    options = {"cwd": home, "env": USUAL | {"PYTHONPATH": f"{site}{os.pathsep}{home}"}}
    script = "from simcrew.base import native; print(native.__file__, native.CORE, sep='|')"
    where, core = python("-c", script, **options).stdout.split("|")
    assert where.startswith(str(site))
    assert (core == "native core\n") if source == "wheel" else ("needs a C compiler" in core)
    command = ["run", "queue", "--budget", "100", "--workers", "1"]
    done = python(next(site.glob("bin/simcrew*")), *command, **options)
    assert done.stdout.startswith("Budget spent: 100 evaluations"), done.stderr
