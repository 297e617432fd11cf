"""Serves the page, Pyodide and the model to whoever has the link, and takes their WebSockets."""

import contextlib
import hmac
import ipaddress
import secrets
import socket
import weakref
from collections.abc import Awaitable, Callable, Mapping
from http import HTTPStatus
from pathlib import Path

import anyio
import anyio.abc
import h11
from wsproto import ConnectionType, WSConnection, events
from wsproto.utilities import ProtocolError

from simcrew.actors.crews.browser.line import BROKEN, Line
from simcrew.actors.crews.browser.options import Options
from simcrew.actors.runtime.loops import task_group
from simcrew.base.errors import InputError

Attend = Callable[[Line], Awaitable[None]]

_MOST_CONNECTIONS = 512
_MOST_STRANGERS = 128  # Connections that have yet to show the token. One more ends the oldest.
_HEAD_BYTES, _HEAD_SECONDS = 16_384, 10.0
_CHUNK, _CHUNK_SECONDS = 1 << 18, 60.0
_TYPES = {
    "": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".mjs": "text/javascript; charset=utf-8",
    ".json": "application/json",
    ".wasm": "application/wasm",
}
# The model, too, can then reach nothing but this server from a lender's machine.
_POLICY = (
    "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; style-src 'self'; "
    "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "connection": "close",
    "content-security-policy": _POLICY,
    "referrer-policy": "no-referrer",
    "x-content-type-options": "nosniff",
}
_BROWSERS = {"Firefox/": "Firefox", "Edg/": "Edge", "Chrome/": "Chrome", "Safari/": "Safari"}


class Server:
    """It has its port from the start. Every path begins with the token, which is new each time.

    `files` are all that it serves, by the rest of the path.
    """

    def __init__(self, options: Options, files: Mapping[str, bytes | Path]) -> None:
        self._files = files
        self._token = secrets.token_urlsafe(18)
        self._socket = _bound(options.host, options.port)
        weakref.finalize(self, self._socket.close)  # The run may never begin.
        host, port = self._socket.getsockname()[:2]
        address = ipaddress.ip_address(host)
        self.exposed = not address.is_loopback
        shown = socket.gethostname() if address.is_unspecified else options.host
        origin = f"http://[{shown}]:{port}" if ":" in shown else f"http://{shown}:{port}"
        self.link = f"{options.url or origin}/{self._token}/"
        self._connections = 0
        self._strangers: dict[anyio.CancelScope, None] = {}

    async def serve(self, attend: Attend) -> None:
        """Until it is cancelled."""
        listener = await anyio.abc.SocketListener.from_socket(self._socket)
        async with listener, task_group() as group:
            while True:
                try:
                    group.start_soon(self._receive, await listener.accept(), attend)
                except OSError:  # Out of descriptors, perhaps. The tabs that are in can go on.
                    await anyio.sleep(0.1)

    async def _receive(self, stream: anyio.abc.SocketStream, attend: Attend) -> None:
        self._connections += 1
        try:
            line = None
            with contextlib.suppress(*BROKEN, h11.ProtocolError, ProtocolError):
                if self._connections <= _MOST_CONNECTIONS:
                    line = await self._answer(stream)
            if line is not None:
                await attend(line)
        finally:
            self._connections -= 1
            await anyio.aclose_forcefully(stream)

    async def _answer(self, stream: anyio.abc.SocketStream) -> Line | None:
        http = h11.Connection(h11.SERVER, _HEAD_BYTES)
        if (request := await self._head(stream, http)) is None:
            return None
        token, slash, name = request.target.decode().partition("?")[0][1:].partition("/")
        if not hmac.compare_digest(token, self._token):
            text = b"This link is wrong, or its run is over."
            await _respond(stream, http, 403, text, {"content-type": "text/plain"})
        elif request.method != b"GET":
            await _respond(stream, http, 405, b"", {"allow": "GET"})
        elif not slash:
            await _respond(stream, http, 308, b"", {"location": f"{token}/"})
        elif name == "socket":
            return await _upgrade(stream, request)
        elif (file := self._files.get(name)) is None:
            await _respond(stream, http, 404, b"", {})
        else:
            body = file if isinstance(file, bytes) else await anyio.Path(file).read_bytes()
            headers = {
                "content-type": _TYPES.get(Path(name).suffix, "application/octet-stream"),
                "cache-control": "private, max-age=86400" if "/" in name else "no-store",
            }
            await _respond(stream, http, 200, body, headers)
        return None

    async def _head(self, stream: anyio.abc.ByteStream, http: h11.Connection) -> h11.Request | None:
        if len(self._strangers) >= _MOST_STRANGERS:
            oldest = next(iter(self._strangers))
            oldest.cancel()
            del self._strangers[oldest]
        with anyio.move_on_after(_HEAD_SECONDS) as scope:
            self._strangers[scope] = None
            try:
                while (event := http.next_event()) is h11.NEED_DATA:
                    http.receive_data(await stream.receive(_HEAD_BYTES))
            finally:
                self._strangers.pop(scope, None)
            return event if isinstance(event, h11.Request) else None
        return None


def _bound(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError, ValueError) as error:
        why = getattr(error, "strerror", None) or error
        raise InputError(f"cannot listen for tabs on {host}, port {port}: {why}") from None


async def _respond(
    stream: anyio.abc.ByteStream,
    http: h11.Connection,
    status: int,
    body: bytes,
    headers: dict[str, str],
) -> None:
    fields = [*(_HEADERS | headers).items(), ("content-length", str(len(body)))]
    head = h11.Response(status_code=status, headers=fields, reason=HTTPStatus(status).phrase)
    await stream.send(http.send(head))
    for start in range(0, len(body), _CHUNK):
        with anyio.fail_after(_CHUNK_SECONDS):
            await stream.send(body[start : start + _CHUNK])


async def _upgrade(stream: anyio.abc.SocketStream, request: h11.Request) -> Line:
    connection = WSConnection(ConnectionType.SERVER)
    try:
        connection.initiate_upgrade_connection(list(request.headers), request.target)
    except ValueError as error:  # A header that is not ASCII.
        raise ProtocolError(error) from None
    list(connection.events())
    await stream.send(connection.send(events.AcceptConnection()))
    agent = dict(request.headers).get(b"user-agent", b"").decode("latin-1")
    browser = next((name for mark, name in _BROWSERS.items() if mark in agent), "a browser")
    address = stream.extra(anyio.abc.SocketAttribute.remote_address, ("an unknown address",))[0]
    return Line(stream, connection, f"{browser} at {address}")
