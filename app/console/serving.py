"""Serves a console by itself."""

import ipaddress
import socket
import sys
from urllib.parse import quote

import uvicorn

from simcrew.base.errors import InputError
from simcrew.console.application import Console


def serve(console: Console, host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise InputError(
            f"cannot listen on {host}, port {port}: {error.strerror}; try another --port"
        ) from error
    with listener:
        address, port = listener.getsockname()[:2]
        if not ipaddress.ip_address(address).is_loopback:
            print(
                "simcrew: warning: other machines can reach this, and its token travels "
                "unencrypted; prefer an SSH tunnel, or a proxy with TLS",
                file=sys.stderr,
            )
        shown = "localhost" if ipaddress.ip_address(address).is_unspecified else host
        shown = f"[{shown}]" if ":" in shown else shown
        print(
            f"The console is at http://{shown}:{port}/?token={quote(console.token, safe='')}",
            flush=True,
        )
        # An access log would hold the token.
        config = uvicorn.Config(
            console, log_level="warning", access_log=False, ws="none", timeout_graceful_shutdown=2
        )
        try:
            uvicorn.Server(config).run([listener])
        finally:
            console.close()
