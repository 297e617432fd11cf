"""`Console`: the management console as an ASGI application."""

import secrets
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from simcrew.base.checks import brief, whole
from simcrew.base.errors import InputError, InputTypeError
from simcrew.base.extras import require
from simcrew.base.reading.decoding import FilePath
from simcrew.console.catalogue import Catalogue, Offered
from simcrew.console.experiments import Experiments
from simcrew.store.recipes import runs_folder
from simcrew.study.backends import check_backend

_SHORTEST_TOKEN = 8


class Console:
    """Launches, watches and browses runs in a browser. Serve it, or mount it in your own ASGI app.

    - `problems`: what it may run besides the bundled ones, by name: each a `Problem`, or a
      function that makes one from numbers, flags and `Literal` choices.
    - `folder`: where the runs' stores are; by default where the command keeps them.
    - `token`: what every request must carry. By default a new one, which is then `.token`.
    - `hosts`: the names that it answers to, besides those of the loopback.
    - `backend`: "process", "inline", "browser" or a Dask scheduler's address.
    - `max_runs`: how many it runs at once.
    """

    def __init__(
        self,
        problems: Mapping[str, Offered] | None = None,
        *,
        folder: FilePath | None = None,
        token: str | None = None,
        hosts: Sequence[str] = (),
        backend: str = "process",
        max_runs: int = 4,
    ) -> None:
        require("console", "starlette")
        from simcrew.console.guard import Guard
        from simcrew.console.routes import Routes

        if token is not None and not (
            isinstance(token, str) and token.isascii() and token.isprintable() and " " not in token
        ):
            raise InputError("token must be ASCII text with no spaces")
        if token is not None and len(token) < _SHORTEST_TOKEN:
            raise InputError(f"token must have at least {_SHORTEST_TOKEN} characters")
        if isinstance(hosts, str) or not all(isinstance(host, str) for host in hosts):
            raise InputTypeError(f"hosts must be a list of names, not {brief(hosts)}")
        if not isinstance(backend, str):
            raise InputTypeError("each run has a process of its own, so give the client's address")
        check_backend(backend)
        self.token = token or secrets.token_urlsafe(24)
        experiments = Experiments(
            Catalogue({} if problems is None else problems),
            Path(runs_folder() if folder is None else folder).resolve(),
            backend,
            whole("max_runs", max_runs, 1),
        )
        self._routes = Routes(experiments, self.token)
        self._app = Guard(self._routes.application(), self.token, hosts)

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        await self._app(scope, receive, send)

    def close(self) -> None:
        """Stop its runs, and wait for them. They also stop by themselves if this process ends."""
        self._routes.close()
