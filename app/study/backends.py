"""What a run's `backend` argument may be."""

import re
import sys
from typing import TYPE_CHECKING, Any, Protocol, cast

from simcrew.actors.crews.browser.options import NAME, is_browser, options_of
from simcrew.base import checks
from simcrew.base.errors import InputError, InputTypeError
from simcrew.base.extras import require

if TYPE_CHECKING:
    from simcrew.actors.crews.cluster.scheduler import Scheduler

_LOCAL = ("process", "inline")
_ADDRESS = re.compile(r"inproc://\S+|(\w+://)?([\w.-]+|\[[\w:.%]+\]):(?P<port>\d{1,5})/?")
_EXAMPLE = "tcp://10.0.0.5:8786"


class DaskClient(Protocol):
    """As much of `distributed.Client` as is used: where its scheduler is, and its credentials."""

    scheduler: Any
    connection_args: dict[str, Any]


Backend = str | DaskClient


def check_backend(backend: object) -> Backend:
    """This needs neither Dask nor a connection, since an emulated run uses no back end."""
    if isinstance(backend, str):
        if backend in _LOCAL:
            return backend
        if is_browser(backend):
            options_of(backend)
            return backend
        if re.search(r"[:.]", backend):
            return check_address(backend)
        known = checks.unknown("backend", backend, (*_LOCAL, NAME))
        raise InputError(f"{known}; a Dask scheduler's address is like {_EXAMPLE}")
    if isinstance(backend, getattr(sys.modules.get("distributed"), "Client", ())):
        return cast(DaskClient, backend)
    raise InputTypeError(
        "backend must be 'process', 'inline', 'browser', a distributed.Client or a scheduler's "
        f"address, not {checks.brief(backend)}"
    )


def check_address(address: str) -> str:
    match = _ADDRESS.fullmatch(address)
    if match is None or not 0 < int(match["port"] or 1) < 2**16:
        raise InputError(
            f"{checks.brief(address)} is not a Dask scheduler's address, which is like {_EXAMPLE}"
        )
    if address.startswith("http"):
        raise InputError(f"{address} is a web address; a Dask scheduler's is like {_EXAMPLE}")
    return address.rstrip("/")


def default_workers(backend: Backend, mode: str) -> int | None:
    """How many workers the back end has of itself. None stands for this machine's CPUs."""
    if mode != "execute" or backend in _LOCAL or is_browser(backend):
        return None
    return scheduler_of(backend).count_threads() or None


def scheduler_of(backend: Backend) -> "Scheduler":
    require("cluster", "distributed")
    from simcrew.actors.crews.cluster.scheduler import Scheduler

    if isinstance(backend, str):
        return Scheduler.at(backend)
    if backend.scheduler is None:
        raise InputError("this Dask client is closed, or is asynchronous and was never awaited")
    return Scheduler(backend.scheduler.address, backend.connection_args)
