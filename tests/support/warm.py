"""Runs a program in a fork of an interpreter that has imported simcrew and its libraries already.

That saves each about a second. The program has a process, streams, folder, environment and exit
status of its own. What it shares with the others is its hash seed. A test of what gets imported,
or of how an interpreter starts or is torn down, must not use this.

    python warm.py serve DESCRIPTOR           forks for each request, until the socket closes
    python warm.py ask DESCRIPTOR ARGUMENTS   stands in for `python ARGUMENTS`
"""

import atexit
import marshal
import os
import socket
import sys

MODULES = """
    anyio._backends._asyncio matplotlib.backends.backend_agg matplotlib.figure moocore psutil
    rich.live scipy.optimize simcrew.cli.actions.launching simcrew.cli.commands.root
"""


def ask(server, arguments):
    ours, theirs = socket.socketpair()
    request = marshal.dumps((arguments, os.getcwd(), dict(os.environ)))
    with theirs:
        socket.send_fds(server, [request], [0, 1, 2, theirs.fileno()])
    status = int(ours.recv(16))
    if status < 0:
        os.kill(os.getpid(), -status)
    os._exit(status)


def serve(requests):
    """Returns only in a fork, with the arguments of the program that it is to be."""
    import gc
    import importlib
    import select
    import signal

    gc.disable()
    for name in MODULES.split():
        importlib.import_module(name)
    rehearse_a_command()
    gc.freeze()
    gc.enable()
    if os.fork():  # So that it can outlive a test without being its child.
        os._exit(0)
    while (request := socket.recv_fds(requests, 1 << 18, 4))[0]:
        *streams, answer = descriptors = request[1]
        if not (pid := os.fork()):
            break
        with open(answer, "wb", 0) as asker, open(os.pidfd_open(pid), "rb", 0) as program:
            for stream in streams:
                os.close(stream)
            if asker in select.select([asker, program], [], [])[0]:  # It was killed.
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)
            else:
                asker.write(b"%d" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
    else:
        os._exit(0)
    arguments, folder, environment = marshal.loads(request[0])
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
    for descriptor in (*descriptors, requests.detach()):
        os.close(descriptor)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.modules["numpy.random"].seed()
    return arguments


def rehearse_a_command():
    """Typer imports much more once it has an option to read."""
    import typer

    app = typer.Typer()

    @app.command()
    def command(number: int = 0):
        pass

    app(["--number", "1"], standalone_mode=False)


def become(arguments):
    """They are `-P -m MODULE ...` or `-W error SCRIPT ...`."""
    import runpy
    import warnings

    sys.argv = arguments[2:]
    if arguments[:2] == ["-P", "-m"]:
        runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
        return
    assert arguments[:2] == ["-W", "error"]
    sys.warnoptions.append("error")
    warnings.simplefilter("error")
    sys.path.insert(0, os.path.dirname(sys.argv[0]))
    runpy.run_path(sys.argv[0], run_name="__main__")


def leave():
    """Taking the modules apart would copy every page of the server. C's own buffers are flushed."""
    import ctypes

    for stream in (sys.stdout, sys.stderr):
        if not stream.closed:
            stream.flush()
    ctypes.CDLL(None).fflush(None)
    os._exit(status)


if __name__ == "__main__":
    channel = socket.socket(fileno=int(sys.argv[2]))
    if sys.argv[1] == "ask":
        ask(channel, sys.argv[3:])
    atexit.register(leave)  # The first to be registered is the last to run.
    status = 1
    try:
        become(serve(channel))
        status = 0
    except SystemExit as end:
        status = end.code if isinstance(end.code, int) else int(end.code is not None)
        raise
