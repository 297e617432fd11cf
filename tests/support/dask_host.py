"""Starts a Dask scheduler or worker for each line of input, and prints its pid and address.

Where it can, it forks, which saves each a second of imports. This process detaches itself, so that
a cluster can outlive a test without being its child; all end when the input closes.
"""

import asyncio
import json
import logging
import os
import signal
import subprocess
import sys

import dask
from distributed import Nanny, Scheduler, Worker

from simcrew.actors.crews.cluster import relay

LOCAL = {"host": "127.0.0.1", "port": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"}


async def serve(answers, scheduler=None, threads=1, prelude="", nanny=False, **options):
    exec(prelude, {"relay": relay})
    if scheduler is None:
        server = await Scheduler(**LOCAL | options)
    else:
        options = LOCAL | {"memory_limit": 0} | options
        server = await (Nanny if nanny else Worker)(scheduler, nthreads=threads, **options)
    os.write(answers, f"{os.getpid()} {server.address}\n".encode())
    await server.finished()


def set_up():
    """Returns the descriptor for the answers."""
    answers = os.dup(1)
    os.dup2(2, 1)
    logging.getLogger("distributed").setLevel(logging.WARNING)
    # An idle cluster should cost the other tests next to nothing.
    dask.config.set(
        {
            "distributed.worker.profile.enabled": False,
            "distributed.admin.tick.interval": "1s",
            "distributed.admin.system-monitor.interval": "10s",
            "distributed.scheduler.work-stealing": False,
        }
    )
    return answers


def be_a_node(answers, line):
    try:
        asyncio.run(serve(answers, **json.loads(line)))
    except BaseException as error:
        os.write(answers, f"failed {error!r}\n".encode())
    os._exit(0)


def by_forks():
    if os.fork():
        os._exit(0)
    os.setsid()
    answers = set_up()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    for line in sys.stdin:
        if not os.fork():
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            be_a_node(answers, line)
    os.killpg(0, signal.SIGKILL)


def by_jobs(role=None, line=None):
    from simcrew.base.platforms.jobs import Job

    again = [sys.executable, "-P", __file__]
    if role == "node":
        be_a_node(set_up(), line)
    elif role == "host":
        nodes, streams = [], {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE}
        for each in sys.stdin:
            nodes.append(Job([*again, "node", each], **streams))
            os.write(1, nodes[-1].stdout.readline() or b"it ended with %d\n" % nodes[-1].wait())
        for node in nodes:
            node.kill()
    else:
        subprocess.Popen([*again, "host"], stdin=sys.stdin, stdout=sys.stdout)
    os._exit(0)


if __name__ == "__main__":
    by_jobs(*sys.argv[1:]) if sys.platform == "win32" else by_forks()
