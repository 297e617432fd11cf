"""Starts and stops experiments. All that is known of them afterwards is in their stores."""

import contextlib
import json
import pickle
import subprocess
import threading
from pathlib import Path
from typing import Any, Literal

from msgspec import Struct

from simcrew.actors.crews.process.cpus import available_cpus
from simcrew.actors.timing.timing import Timing
from simcrew.api.comparing import LEVEL
from simcrew.base.checks import brief, one_of, whole
from simcrew.base.errors import InputError, SimcrewError
from simcrew.base.platforms import consoles
from simcrew.console.catalogue import Catalogue
from simcrew.console.children import command_for
from simcrew.files.amendments import Amendments, is_linear
from simcrew.optimizers import registry
from simcrew.optimizers.problem.goals_as_data import constraints_from, objectives_from
from simcrew.store import recipes
from simcrew.store.disk import database
from simcrew.store.matching import arguments_of
from simcrew.store.reader import reading
from simcrew.store.start_or_resume import Launched

MOST_EMULATED = 10_000

_AMENDMENTS = ("objectives", "constraints", "feasible")
_MOST_SIZES = {"sample_size": 10_000, "master_buffer": 100_000, "worker_buffer": 100}
_STOPPING = 15.0


class Busy(SimcrewError):
    """The console has as many runs as it may."""


class Unknown(SimcrewError):
    """There is no such run."""


class Comparing(Struct, forbid_unknown_fields=True):
    """`designs` has a line for each; with none, they are all that the problem lists."""

    designs: str = ""
    precision: float | dict[str, float] | None = None
    level: float = LEVEL


class Sizes(Struct, forbid_unknown_fields=True):
    """Changes to the usual architecture."""

    sample_size: int | None = None
    master_buffer: int | None = None
    worker_buffer: int | None = None
    ordered: bool | None = None


class Launch(Struct, forbid_unknown_fields=True):
    """A request for a new experiment: a search, unless it has `compare`.

    `objectives`, `constraints` and `feasible` are as in a study file. `start` has lines like
    "beds=20,nurses=4", and `prior` is a run's name. The times are for emulating.
    """

    problem: str
    parameters: dict[str, Any] = {}
    objectives: dict[str, str | dict[str, float]] = {}
    constraints: dict[str, list[dict[str, float]]] = {}
    feasible: list[str] = []
    compare: Comparing | None = None
    start: str | None = None
    prior: str | None = None
    optimizer: str = "auto"
    options: dict[str, Any] = {}
    budget: int | None = None
    time_limit: float | None = None
    mode: str = "execute"
    workers: int | None = None
    architecture: Literal["auto", "adaptive"] | Sizes | None = None
    seed: int | None = None
    crn: bool | None = None
    timeout: float | None = None
    sampling: str = "0"
    transmission: str = "0"
    evaluation: str = "1"


class Experiments:
    def __init__(self, catalogue: Catalogue, folder: Path, backend: str, most: int) -> None:
        self.catalogue, self.folder, self.backend, self.most = catalogue, folder, backend, most
        self.most_processes = max(16, 4 * available_cpus())
        self._children: dict[Path, subprocess.Popen[bytes]] = {}
        self._lock = threading.Lock()

    def stores(self) -> dict[str, Path]:
        """By name. A request picks among these, and so never supplies a path."""
        found = self.folder.glob("*.db")
        return {path.stem: path for path in found if path.is_file() and not path.is_symlink()}

    def find(self, name: str) -> Path:
        if (path := self.stores().get(name)) is None:
            raise Unknown(f"there is no run {brief(name)}")
        return path

    def owns(self, store: Path) -> bool:
        child = self._children.get(store)
        return child is not None and child.poll() is None

    def launch(self, request: Launch) -> str:
        parameters = self.catalogue.problem(request.problem).checked(request.parameters)
        job = _given(request, "budget", "time_limit", "workers", "seed", "crn", "timeout", "start")
        job |= _shape(request.architecture)
        job["mode"] = one_of("mode", request.mode, ("execute", "emulate"))
        if request.compare is not None:
            job["compare"] = request.compare
        if request.compare is None or request.optimizer != "auto" or request.options:
            options = self.catalogue.optimizer(request.optimizer).checked(request.options)
            job["optimizer"] = registry.optimizer(request.optimizer, **options)
        if request.mode == "emulate":
            job["timing"] = Timing(request.sampling, request.transmission, request.evaluation)
        if request.prior is not None:
            job["prior"] = self._prior(request.prior, request.problem, parameters)
        amendments = _checked({k: v for k, v in _given(request, *_AMENDMENTS).items() if v})
        self._check_crew(request.mode, request.workers)
        try:
            store = recipes.new_store(self.folder, request.problem)
        except OSError as error:
            raise InputError(f"cannot write in {self.folder}: {error.strerror}") from error
        try:
            self._start(store, request.problem, parameters, amendments, job)
        except BaseException:
            if database.is_new(store):
                store.unlink(missing_ok=True)
            raise
        return store.stem

    def resume(self, store: Path, budget: int | None, time_limit: float | None) -> None:
        """What the store asks for passes the same checks as a request."""
        with reading(store) as stored, stored.checked():
            if stored.live:
                raise InputError("it is running already")
            if not self.offers(recipe := stored.launch["recipe"]):
                raise InputError("its model is not one that this console was started with")
            parameters = self.catalogue.problem(recipe["problem"]).checked(recipe["parameters"])
            amendments, job = _checked(recipe.get("amendments", {})), arguments_of(stored)
            self._check_crew(job["mode"], stored.study["architecture"]["workers"])
        job |= {"budget": budget or job["budget"], "time_limit": time_limit or job["time_limit"]}
        self._start(store, recipe["problem"], parameters, amendments, job)

    def offers(self, recipe: dict[str, Any] | None) -> bool:
        """Whether a store's problem is one of this console's, with settings that it could give."""
        try:
            if not recipe or recipe["designs"]:
                return False
            self.catalogue.problem(recipe["problem"]).checked(recipe["parameters"])
            _checked(recipe.get("amendments", {}))
            folders = [(self.folder / each).resolve() for each in recipe["folders"]]
        except (SimcrewError, LookupError, TypeError, AttributeError):
            return False
        # Another project may have a file of the same name.
        return bool(recipe["bundled"]) or Path.cwd().resolve() in folders

    def stop(self, store: Path) -> None:
        if not self.owns(store):
            raise InputError("this console is not running it")
        _dismiss([self._children[store]])

    def close(self) -> None:
        with self._lock:
            children, self._children = list(self._children.values()), {}
        _dismiss(children)

    def _prior(self, name: str, problem: str, parameters: dict[str, Any]) -> Path:
        """Its results count in the estimates, and the page does not show what they were of."""
        with reading(path := self.find(name)) as stored:
            source = recipes.source_of(stored)
        if source is not None and (source.target, source.parameters) != (problem, parameters):
            settings = brief(source.parameters) if source.parameters else "as they come"
            raise InputError(
                f"{name} is a run of {brief(source.target)} with the settings {settings}; "
                "to learn from it, choose the same"
            )
        return path

    def _check_crew(self, mode: str, workers: int | None) -> None:
        local = mode == "execute" and self.backend in ("process", "inline")
        if workers is not None:
            whole("workers", workers, 1, self.most_processes if local else MOST_EMULATED)

    def _start(
        self,
        store: Path,
        name: str,
        parameters: dict[str, Any],
        amendments: Amendments,
        job: dict[str, Any],
    ) -> None:
        job |= {
            "name": name,
            "shipment": self.catalogue.shipments.get(name),
            "parameters": parameters,
            "amendments": amendments,
            "backend": self.backend,
            "store": Launched(
                store, recipes.recipe(name, parameters, None, store, None, amendments)
            ),
        }
        child = self._spawn(store)
        assert child.stdin is not None
        assert child.stdout is not None
        with contextlib.suppress(OSError, ValueError):  # It has died, or been stopped.
            pickle.dump(job, child.stdin)
            child.stdin.flush()
        with child.stdout:
            complaint = json.loads(child.stdout.readline() or '"its process ended before it began"')
        if complaint is not None:
            _dismiss([child])
            raise InputError(complaint)

    def _spawn(self, store: Path) -> "subprocess.Popen[bytes]":
        """In a session of its own, so that Ctrl-C reaches only the console, which stops it."""
        with self._lock:
            for path in [path for path in self._children if not self.owns(path)]:
                _dismiss([self._children.pop(path)])
            if store in self._children:
                raise InputError("it is running already")
            if len(self._children) >= self.most:
                raise Busy(f"this console runs at most {self.most} at once; stop one first")
            child = self._children[store] = subprocess.Popen(
                command_for("runner"),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # On Windows.
                **consoles.lacking("stderr"),
            )
            return child


def _given(request: Struct, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(request, name)) is not None}


def _shape(architecture: str | Sizes | None) -> dict[str, Any]:
    if not isinstance(architecture, Sizes):
        return {"architecture": architecture}
    sizes = _given(architecture, *Sizes.__struct_fields__)
    for name in sizes.keys() & _MOST_SIZES.keys():
        whole(name, sizes[name], int(name == "sample_size"), _MOST_SIZES[name])
    return {"sizes": sizes}


def _checked(amendments: Amendments) -> Amendments:
    """A rule must be a linear text, which is parsed. Any other would name code."""
    for key in amendments:
        one_of("change to a problem", key, _AMENDMENTS)
    objectives_from(amendments.get("objectives", {}))
    constraints_from(amendments.get("constraints", {}))
    for rule in amendments.get("feasible", ()):
        if not is_linear(rule):
            raise InputError(f"a rule must be a linear text like a + b <= 9, not {brief(rule)}")
    return amendments


def _dismiss(children: "list[subprocess.Popen[bytes]]") -> None:
    for child in children:
        assert child.stdin is not None
        with contextlib.suppress(OSError):
            child.stdin.close()
    for child in children:
        try:
            child.wait(_STOPPING)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()
