"""What simcrew asks of a Dask scheduler: who is present, and how many more should be."""

import asyncio
import pickle
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import dask.config
from dask.utils import parse_timedelta
from distributed.comm import connect
from distributed.core import send_recv
from distributed.security import Security

from simcrew.actors.crews.cluster import demand
from simcrew.actors.crews.cluster.channel import Channel, sever
from simcrew.actors.runtime.loops import run_blocking
from simcrew.base.errors import InputError, WorkerError


def patience() -> float:
    """The seconds of silence after which a scheduler or a machine is given up; by default 10."""
    return float(parse_timedelta(dask.config.get("distributed.comm.timeouts.tcp"))) / 3


def cause(error: BaseException) -> str:
    """Why a connection failed. Dask wraps the reason in errors that say little."""
    while isinstance(error.__cause__, Exception):
        error = error.__cause__
    error = getattr(error, "real_error", None) or error
    if isinstance(error, TimeoutError):
        return f"no answer in {patience():.3g} s"
    return f"{type(error).__name__}: {error}"


class Machine(NamedTuple):
    """A Dask worker. Its address tells neither which process it is, nor whose place it took.

    `life` differs for each process. `post` stays the same when a nanny or a queue restarts it.
    """

    address: str
    threads: int
    life: str
    post: str

    def __str__(self) -> str:
        return self.address

    @property
    def host(self) -> str:
        return self.address.rpartition(":")[0]


@dataclass
class Scheduler:
    """It makes connections of its own, so a user's client is neither needed nor disturbed.

    The coroutines are for asyncio.
    """

    address: str
    connection_args: dict[str, Any]
    _comm: Any = None
    _declared: tuple[Channel, demand.Demand] | None = None
    _known: dict[str, Machine] = field(default_factory=dict)

    @classmethod
    def at(cls, address: str, role: str = "client") -> Self:
        """With the certificates in Dask's configuration, if there are any."""
        try:
            arguments = Security().get_connection_args(role)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot use the certificates in Dask's settings: {error}") from error
        if address.startswith("tls://") and arguments["ssl_context"] is None:
            raise InputError(
                f"{address} needs certificates: set ca-file, {role}.cert and {role}.key under "
                "distributed.comm.tls in Dask's configuration"
            )
        return cls(address, arguments)

    async def connect(self, address: str) -> Any:
        """A Dask connection to the scheduler or to one of its workers."""
        async with asyncio.timeout(patience()):
            # Dask's own limit leaves out the handshake. It comes first, since it knows the cause.
            return await connect(address, timeout=0.8 * patience(), **self.connection_args)

    async def machines(self, *, afresh: bool = False) -> list[Machine]:
        """Those that are taking work.

        A full description of a large cluster is costly. So unless it is wanted `afresh`, a
        machine at a known address is taken for the one that was there before.
        """
        threads = await self._ask("ncores_running")
        if afresh or not threads.keys() <= self._known.keys():
            self._known = {
                address: Machine(
                    address,
                    each["nthreads"],
                    f"{address} {each['local_directory']}",  # Dask makes a new one at each start.
                    str(each["nanny"] or each["name"]),
                )
                for address, each in (await self._ask("identity"))["workers"].items()
            }
        return [
            self._known[address]._replace(threads=count)
            for address, count in threads.items()
            if address in self._known
        ]

    async def _ask(self, operation: str) -> dict[str, Any]:
        try:
            self._comm = self._comm or await self.connect(self.address)
            async with asyncio.timeout(patience()):
                answer = await send_recv(self._comm, op=operation)
        except Exception as error:
            self._hang_up()
            # A scheduler that is only slow keeps the demand. One that was restarted is told anew.
            if not isinstance(error, TimeoutError):
                self.withdraw()
            raise WorkerError(
                f"cannot reach a Dask scheduler at {self.address} ({cause(error)})"
            ) from error
        if not isinstance(answer, dict):
            raise WorkerError(f"{self.address} is part of a Dask cluster, but not its scheduler")
        return answer

    async def declare(self, need: demand.Demand) -> str | None:
        """Let Dask's scaling know of a run, until `withdraw`. If it refuses, say why."""
        if self._declared is not None:
            channel, before = self._declared
            if need != before:
                channel.post(tuple(need))
                self._declared = channel, need
            return None
        comm = None
        try:
            comm = await self.connect(self.address)
            async with asyncio.timeout(3 * patience()):  # It may have imports to make.
                await send_recv(comm, op="run_function", function=pickle.dumps(demand.install))
                await send_recv(comm, op=demand.OPERATION, demand=tuple(need))
            self._declared, comm = (Channel(comm), need), None
        except OSError:
            pass  # Only the connection failed, so the next call tries again.
        except ImportError:
            return "simcrew is not installed there, or is older"
        except Exception as error:
            return cause(error)
        finally:
            if comm is not None:
                sever(comm)
        return None

    def withdraw(self) -> None:
        if self._declared is not None:
            self._declared[0].abort()
            self._declared = None

    def count_threads(self) -> int:
        """Ask once, blocking."""

        async def ask() -> int:
            try:
                return sum((await self._ask("ncores_running")).values())
            finally:
                self.close()

        return run_blocking(ask)

    def close(self) -> None:
        self.withdraw()
        self._hang_up()

    def _hang_up(self) -> None:
        if self._comm is not None:
            sever(self._comm)
            self._comm = None
