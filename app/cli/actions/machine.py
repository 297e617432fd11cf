"""`simcrew worker`: a Dask worker in this process, and a line that says what it is doing."""

import asyncio
import contextlib
import logging
import signal
import socket
import sys
from collections import Counter
from time import monotonic
from typing import Any

from distributed import Worker
from distributed.comm import get_address_host_port, unparse_host_port
from distributed.core import Status
from rich.live import Live
from rich.text import Text

from simcrew.actors.crews.cluster.relay import Host
from simcrew.actors.crews.cluster.reports import OPERATION
from simcrew.actors.crews.cluster.scheduler import Scheduler, cause, patience
from simcrew.actors.crews.process.cpus import available_cpus
from simcrew.actors.crews.process.pool import MAX_PROCESSES
from simcrew.base.checks import whole
from simcrew.base.errors import WorkerError
from simcrew.cli.printing.output import say
from simcrew.dashboard.terminal import can_animate, console_for
from simcrew.results import words

_FRAME = 0.25
_QUIET = 10.0  # Seconds between plain lines, while only the figures change.


def lend_machine(address: str, workers: int | None, host: str | None, port: int) -> None:
    """Serve until the scheduler closes or is lost, or until a signal comes."""
    threads = available_cpus() if workers is None else whole("workers", workers, 1, MAX_PROCESSES)
    whole("port", port, 0, 2**16 - 1)
    logging.getLogger("distributed").setLevel(logging.ERROR)
    Scheduler.at(address, "worker").count_threads()  # Dask would wait for it without a word.
    # Dask's default is the interface that faces the Internet, which it finds by a probe.
    host = unparse_host_port(host or _facing(address))
    if asyncio.run(_serve(address, threads, host, port)):
        raise KeyboardInterrupt


def _facing(address: str) -> str:
    """This machine's address toward that one, in IPv4 or IPv6. Nothing is sent."""
    host, port = get_address_host_port(address)
    found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
    family, kind, _, _, place = min(found, key=lambda each: each[0] != socket.AF_INET)
    with socket.socket(family, kind) as probe:
        probe.connect(place)
        return str(probe.getsockname()[0])


async def _serve(address: str, threads: int, host: str, port: int) -> bool:
    """True if a signal ended it."""
    relay, interrupted = Host(), asyncio.Event()
    try:
        worker = Worker(
            address,
            nthreads=threads,
            host=host,
            port=port,
            protocol=address.partition("://")[0] if "://" in address else None,
            dashboard=False,
            dashboard_address="127.0.0.1:0",  # Dask always serves a page of metrics.
            memory_limit=0,  # The models' memory is in other processes.
            death_timeout=patience(),
        )
        worker.handlers[OPERATION] = relay.serve
        await worker
    except Exception as error:
        raise WorkerError(f"cannot join {address} from {host} ({cause(error)})") from error
    with contextlib.suppress(NotImplementedError):  # Windows has only the interrupt.
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, interrupted.set)
    say(f"Joined {address} as {worker.address}, with {words.counted(threads, 'worker')}.")
    try:
        await _show(worker, relay, interrupted)
    finally:
        why = "The scheduler has closed or was lost, so left" if _is_closed(worker) else "Left"
        # Closing cuts short any heartbeat under way, which Dask would report with a traceback.
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(worker.close(executor_wait=False), 1.5)
        say(f"{why} after {words.counted(relay.evaluations, 'evaluation')}.")
    return interrupted.is_set()


def _is_closed(worker: Any) -> bool:
    return worker.status in (Status.closing, Status.closed)


async def _show(worker: Any, relay: Host, interrupted: asyncio.Event) -> None:
    live = Live(console=console_for(sys.stderr), auto_refresh=False, transient=True)
    shown: object = None
    due = 0.0
    with live if can_animate() else contextlib.nullcontext():
        while not interrupted.is_set() and not _is_closed(worker):
            gist = len(relay.crews), relay.error, None if relay.crews else relay.evaluations
            if live.is_started:
                live.update(Text(_status(relay), no_wrap=True), refresh=True)
            elif gist != shown or (relay.crews and monotonic() > due):
                say(_status(relay))
                shown, due = gist, monotonic() + _QUIET
            await asyncio.sleep(_FRAME)


def _status(relay: Host) -> str:
    workers = [worker for crew in relay.crews for worker in crew.status()]
    parts = [f"{count} {state}" for state, count in Counter(w.state for w in workers).items()]
    if queued := sum(worker.buffered for worker in workers):
        parts.append(f"{queued:,} queued")
    parts.append(f"{words.counted(relay.evaluations, 'evaluation')} done")
    if relay.crashes:
        parts.append(f"{words.counted(relay.crashes, 'worker')} replaced")
    if relay.error is not None:
        parts.append(f"could not serve a run: {words.first_line(relay.error)}")
    runs = f"Serving {words.counted(len(relay.crews), 'run')}" if workers else "Waiting for a run"
    return f"{runs}: {', '.join(parts)}"
