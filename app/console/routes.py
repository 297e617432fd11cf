"""The console's routes. Each does its work in a thread, so the host's loop stays free."""

import contextlib
import functools
import gzip
import html
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from importlib import resources
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import quote

import anyio.to_thread
import msgspec
from anyio.lowlevel import RunVar
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response, StreamingResponse
from starlette.routing import Route

from simcrew.actors.crews.browser.options import is_browser
from simcrew.actors.crews.process.cpus import available_cpus
from simcrew.base.checks import one_of, whole
from simcrew.base.errors import InputError, SimcrewError
from simcrew.base.platforms.shells import command_line
from simcrew.console import downloads, readers, side_by_side
from simcrew.console.experiments import Busy, Experiments, Launch, Unknown
from simcrew.console.exploring import Trial, explore
from simcrew.console.side_by_side import Entrant
from simcrew.console.views import Cards, View, status_of, tabs_of
from simcrew.exports import contents
from simcrew.files.timing_files import timing_from_text
from simcrew.store.reader import reading, version_of

T = TypeVar("T")
Handler = Callable[[Request, bytes], Any]

_SCRIPTS = (
    "parts", "forms", "answers", "run", "runs", "question", "launch", "machines", "emulator", "main"
)  # fmt: skip
_DOWNLOADS = ("evaluations.csv", "evaluations.jsonl", "estimates.csv", "report.html")
_STATUS = {Unknown: 404, Busy: 429}
_LISTED = 200
_COMPARED = 8
_ROWS = 200
_waiting: RunVar[anyio.CapacityLimiter] = RunVar("threads that wait for a store to be read")


class _More(msgspec.Struct, forbid_unknown_fields=True):
    budget: int | None = None
    time_limit: float | None = None


class _Output(msgspec.Struct, forbid_unknown_fields=True):
    output: str


class _Page(msgspec.Struct):
    first: int = 0
    rows: int = 25
    column: int = 0
    descending: bool = False


class _Plot(msgspec.Struct):
    """`choices` is a JSON object, since an output may have any name."""

    name: str
    choices: str = "{}"

    def asked(self) -> tuple[str, dict[str, str]]:
        return self.name, _decoded(self.choices.encode(), dict[str, str])


class Routes:
    def __init__(self, experiments: Experiments, token: str) -> None:
        self._experiments, self._token = experiments, token
        self._cards, self._readers = Cards(), readers.Readers()
        self._entrants: dict[Path, tuple[object, Entrant]] = {}
        self._emulating, self._reporting, self._fitting = (threading.Lock() for _ in range(3))

    def application(self) -> Starlette:
        quick: list[tuple[str, str, Handler]] = [
            ("GET", "/", self._page),
            ("GET", "/console.js", _script),
            ("GET", "/console.css", _style),
            ("GET", "/plotly.js", _plotly),
            ("GET", "/api/catalogue", self._catalogue),
            ("GET", "/api/runs", self._runs),
            ("POST", "/api/runs", self._launch),
            ("GET", "/api/runs/{run}/status", self._status),
            ("POST", "/api/runs/{run}/stop", self._stop),
            ("POST", "/api/runs/{run}/resume", self._resume),
            ("GET", "/api/tabs", self._tabs),
            ("POST", "/api/emulate", self._emulate),
        ]
        patient: list[tuple[str, str, Handler]] = [
            ("GET", "/api/runs/{run}", self._run),
            ("GET", "/api/runs/{run}/answer", self._answer),
            ("GET", "/api/runs/{run}/designs", self._designs),
            ("GET", "/api/runs/{run}/plot", self._plot),
            ("POST", "/api/runs/{run}/importance", self._importance),
            ("GET", "/api/runs/{run}/{file}", self._download),
            ("GET", "/api/compare", self._compare),
            ("GET", "/api/compare/plot", self._compared_plot),
        ]
        routes = [
            Route(path, _endpoint(handler, waits=table is patient), methods=[how])
            for table in (quick, patient)
            for how, path, handler in table
        ]
        return Starlette(routes=routes, lifespan=self._lifespan)

    def close(self) -> None:
        self._readers.close()
        self._experiments.close()

    @contextlib.asynccontextmanager
    async def _lifespan(self, app: Starlette) -> AsyncIterator[None]:
        yield
        await anyio.to_thread.run_sync(self.close)

    def _page(self, request: Request, body: bytes) -> Response:
        token = html.escape(quote(self._token, safe=""))
        return HTMLResponse(_read("index.html").replace("{token}", token))

    def _catalogue(self, request: Request, body: bytes) -> View:
        experiments = self._experiments
        catalogue, tabs = experiments.catalogue, is_browser(experiments.backend)
        local = tabs or experiments.backend in ("process", "inline")
        return {
            "problems": [entry.described() for entry in catalogue.problems.values()],
            "optimizers": [entry.described() for entry in catalogue.optimizers.values()],
            "cpus": available_cpus(),
            "plotly": (script := contents.plotly_script()) and str(script.stat().st_mtime_ns),
            "join": None if local else command_line(["simcrew", "worker", experiments.backend]),
            "tabs": tabs,
        }

    def _runs(self, request: Request, body: bytes) -> list[View]:
        paths = self._experiments.stores().values()
        cards = [self._marked(card, path) for path in paths if (card := self._cards.card(path))]
        cards.sort(key=lambda card: (str(card["began"]), card["name"]), reverse=True)
        return cards[:_LISTED]

    def _tabs(self, request: Request, body: bytes) -> list[View]:
        cards = {path: self._cards.card(path) for path in self._experiments.stores().values()}
        live = sorted(path for path, card in cards.items() if card and card["state"] == "running")
        return list(filter(None, map(tabs_of, live)))

    def _launch(self, request: Request, body: bytes) -> View:
        return {"name": self._experiments.launch(_decoded(body, Launch))}

    def _status(self, request: Request, body: bytes) -> View:
        path = self._store(request)
        glance = "glance" in request.query_params and self._is_large(path)
        return self._marked(status_of(path, glance=glance), path)

    def _run(self, request: Request, body: bytes) -> View:
        path = self._store(request)
        return self._marked(status_of(path) | self._ask(path, "findings"), path)

    def _answer(self, request: Request, body: bytes) -> Any:
        return self._ask(self._store(request), "answer", request.query_params.get("known"))

    def _designs(self, request: Request, body: bytes) -> Any:
        page = _queried(request, _Page)
        part = whole("first", page.first), whole("rows", page.rows, 1, _ROWS)
        return self._ask(self._store(request), "designs", *part, page.column, page.descending)

    def _plot(self, request: Request, body: bytes) -> Any:
        """A fit changes the number of threads of linear algebra for its whole process."""
        path, (name, choices) = self._store(request), _queried(request, _Plot).asked()
        apart = self._is_large(path) or self._ask(path, "is_slow", name)
        return self._readers.ask(path, apart, "plot", name, choices)

    def _compare(self, request: Request, body: bytes) -> View:
        entrants = self._compared(request)
        table = contents.html_of(side_by_side.blocks(entrants))
        return {"table": table, "plots": side_by_side.menu(entrants)}

    def _compared_plot(self, request: Request, body: bytes) -> View:
        name, choices = _queried(request, _Plot).asked()
        return contents.drawn(side_by_side.draw(self._compared(request), name, choices))

    def _stop(self, request: Request, body: bytes) -> View:
        self._experiments.stop(self._store(request))
        return {}

    def _resume(self, request: Request, body: bytes) -> View:
        more = _decoded(body or b"{}", _More)
        self._experiments.resume(self._store(request), more.budget, more.time_limit)
        return {}

    def _importance(self, request: Request, body: bytes) -> Any:
        path, output = self._store(request), _decoded(body, _Output).output
        with _alone(self._fitting, "another importance is being worked out"):
            remedy = "use `simcrew report --importance`"
            return readers.ask_once(path, "importance", output, remedy=remedy)

    def _download(self, request: Request, body: bytes) -> Response:
        path, file = self._store(request), one_of("file", request.path_params["file"], _DOWNLOADS)
        name = quote(f"{path.stem}-{file}", safe="")
        headers = {"content-disposition": f"attachment; filename*=UTF-8''{name}"}
        if file == "report.html":
            with self._reporting:
                page = readers.ask_once(path, "report", remedy="use `simcrew report --html`")
            return HTMLResponse(page, headers=headers)
        kind, form = file.split(".")
        with reading(path):  # Once the response has begun, it is too late for an error.
            make = downloads.chunks_apart if self._is_large(path) else downloads.chunks
            chunks = make(path, form, kind == "estimates")
        media = "text/csv" if form == "csv" else "application/jsonl"
        return StreamingResponse(chunks, headers=headers, media_type=media)

    def _emulate(self, request: Request, body: bytes) -> View:
        trial, measured = _decoded(body, Trial), None
        if trial.run is not None:
            with reading(self._experiments.find(trial.run)) as stored, stored.checked():
                if not (text := (stored.fact("ending") or {}).get("timing")):
                    raise InputError("that run has no measured timing")
                measured = timing_from_text(text)
        try:
            with _alone(self._emulating, "the emulator is busy"):
                return explore(trial, measured)
        except ArithmeticError:
            raise InputError("those times are too small or too large to emulate") from None

    def _store(self, request: Request) -> Path:
        return self._experiments.find(request.path_params["run"])

    def _is_large(self, path: Path) -> bool:
        return readers.is_large(path, (self._cards.card(path) or {}).get("done", 0))

    def _ask(self, path: Path, question: str, *arguments: object) -> Any:
        return self._readers.ask(path, self._is_large(path), question, *arguments)

    def _compared(self, request: Request) -> list[Entrant]:
        """They are kept, since there may be more large runs than processes to hold them."""
        names = list(dict.fromkeys(request.query_params.getlist("run")))
        whole("the number of runs to compare", len(names), 2, _COMPARED)
        found = {}
        for path in list(map(self._experiments.find, names)):
            known, version = self._entrants.get(path), version_of(path)
            if known is None or known[0] != version or known[1].is_live:
                known = version, self._ask(path, "entrant")
            found[path] = known
        self._entrants = found
        return [entrant for _, entrant in found.values()]

    def _marked(self, view: View, path: Path) -> View:
        shown = {key: value for key, value in view.items() if key != "recipe"}
        experiments = self._experiments
        return shown | {
            "ours": experiments.owns(path),
            "offered": experiments.offers(view["recipe"]),
        }


@contextlib.contextmanager
def _alone(lock: threading.Lock, reason: str) -> Iterator[None]:
    """A second request is refused, since those that waited would use up the threads."""
    if not lock.acquire(blocking=False):
        raise Busy(f"{reason}; try again in a moment")
    try:
        yield
    finally:
        lock.release()


def _endpoint(handler: Handler, *, waits: bool) -> Callable[[Request], Awaitable[Response]]:
    """Those that wait for a store to be read have threads of their own, and use up no others."""

    async def endpoint(request: Request) -> Response:
        status, body = 200, await request.body()
        if _waiting.get(None) is None:
            _waiting.set(anyio.CapacityLimiter(40))
        try:
            limiter = _waiting.get() if waits else None
            answer = await anyio.to_thread.run_sync(handler, request, body, limiter=limiter)
        except SimcrewError as error:
            text = str(error).encode(errors="backslashreplace").decode()
            status, answer = _STATUS.get(type(error), 400), {"error": text}
        if isinstance(answer, Response):
            return answer
        return Response(
            msgspec.json.encode(answer, enc_hook=float), status, None, "application/json"
        )

    return endpoint


def _decoded(body: bytes, kind: type[T]) -> T:
    try:
        return msgspec.json.decode(body, type=kind)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"the request is not understood: {error}") from None


def _queried(request: Request, kind: type[T]) -> T:
    try:
        return msgspec.convert(dict(request.query_params), kind, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"the request is not understood: {error}") from None


def _script(request: Request, body: bytes) -> Response:
    own = (_read(f"{name}.js") for name in _SCRIPTS)
    return Response("\n".join([contents.script(), *own]), media_type="text/javascript")


def _style(request: Request, body: bytes) -> Response:
    return Response(contents.style() + _read("console.css"), media_type="text/css")


def _plotly(request: Request, body: bytes) -> Response:
    """A browser may keep it, since the page asks for it by its version."""
    if (path := contents.plotly_script()) is None:
        raise Unknown("Plotly is not installed, so the plots are pictures")
    headers = {"cache-control": "private, max-age=31536000, immutable", "vary": "accept-encoding"}
    if "gzip" not in request.headers.get("accept-encoding", ""):
        return Response(path.read_bytes(), 200, headers, "text/javascript")
    return Response(_packed(path), 200, headers | {"content-encoding": "gzip"}, "text/javascript")


@functools.cache
def _packed(path: Path) -> bytes:
    return gzip.compress(path.read_bytes(), 1)


def _read(name: str) -> str:
    return resources.files("simcrew.console").joinpath("static", name).read_text("utf-8")
