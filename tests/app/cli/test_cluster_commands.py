"""A cluster from the command line: `simcrew worker`, TLS, and signals to the master."""

import contextlib
import inspect
import json
import os
import signal
import subprocess
import sys
import textwrap

import dask
import distributed  # noqa: F401  Its default settings.
import pytest

import simcrew as sc
from support import ROOT, SLEEPER, WINDOWS, WINE, gone, posix_only, problem, python, until, write

# Fails a program that so much as points a socket at another machine, as Dask's `get_ip` does.
HOMEBOUND = """
    import os, sys

    def watch(event, details):
        if event in ("socket.connect", "socket.bind") and isinstance(details[1], tuple):
            if details[1][0] not in ("127.0.0.1", "::1"):
                print("left the loopback interface for", details[1], file=sys.stderr, flush=True)
                os._exit(99)

    sys.addaudithook(watch)
"""
STUCK = f"""
    import pathlib, subprocess, time
    import simcrew as sc

    def model(x, rng):
        if x["i"] == 5:
            subprocess.Popen({SLEEPER!r})
            pathlib.Path(__file__).with_name("stuck").touch()
            time.sleep(60)
        return x["i"]

    problem = sc.Problem(model, space={{"i": sc.Int(0, 5)}})
"""


@contextlib.contextmanager
def command(*arguments, **options):
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "simcrew", *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=None if WINDOWS else lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **options,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_machine_joins_over_tls_shows_its_status_and_leaves(dask_host, tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "cert.pem"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    subprocess.run(
        [*request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    pair = {"key": str(key), "cert": str(certificate)}
    tls = {"ca-file": str(certificate), **dict.fromkeys(("scheduler", "worker", "client"), pair)}
    settings = {"distributed": {"comm": {"require-encryption": True, "tls": tls}}}
    (tmp_path / "dask.json").write_text(json.dumps(settings))
    hidden = inspect.getsource(sys.modules["sitecustomize"]) if WINE else ""  # It mends the clock.
    write(tmp_path / "sitecustomize.py", hidden + textwrap.dedent(HOMEBOUND))
    paths = os.pathsep.join([str(tmp_path), str(ROOT / "tests")])
    environment = {"DASK_CONFIG": str(tmp_path / "dask.json"), "PYTHONPATH": paths}
    scheduler = dask_host(
        prelude=f"import dask; dask.config.update(dask.config.config, {settings})", protocol="tls"
    )
    assert scheduler.address.startswith("tls://")
    with command("worker", scheduler.address, "--workers", 1, env=os.environ | environment) as lent:
        assert lent.stderr.readline().startswith(f"Joined {scheduler.address} as tls://127.0.0.1:")
        assert lent.stderr.readline() == "Waiting for a run: 0 evaluations done\n"
        mine = {"ca-file": str(certificate), "client": pair}
        with dask.config.set({f"distributed.comm.tls.{name}": mine[name] for name in mine}):
            result = sc.run(problem(), "equal", budget=60, backend=scheduler.address, seed=1)
        assert result.best.x == {"i": 3}
        assert "Waiting for a run: 60 evaluations done\n" in iter(lent.stderr.readline, "")
        if not WINDOWS:  # tests/windows has Ctrl-C on a console.
            lent.send_signal(signal.SIGINT)
            assert (lent.wait(30), lent.stderr.read()) == (130, "Left after 60 evaluations.\n")
    scheduler.kill()


def test_a_machine_joins_over_ipv6(dask_host):
    scheduler = dask_host(host="[::1]")
    with command("worker", scheduler.address, "--workers", 1) as lent:
        # An older Dask warns first.
        lines = (line for line in lent.stderr if "Warning" not in line and line[0] != " ")
        assert next(lines).startswith(f"Joined {scheduler.address} as tcp://[::1]:")
    scheduler.kill()


@pytest.mark.parametrize("number", [pytest.param(signal.SIGINT, marks=posix_only("signals")), 9])
def test_a_master_that_is_stopped_leaves_nothing_on_the_cluster(number, cluster, tmp_path):
    flags = ["--optimizer=equal", "--budget=6", "--workers=1", "--worker-buffer=0", "--json"]
    target = write(tmp_path / "stuck.py", STUCK)
    with command("run", target, *flags, "--backend", cluster.address) as master:
        until((tmp_path / "stuck").exists, 60)
        family = [master, *cluster.models()]
        os.kill(master.pid, number)
        until(lambda: all(gone(each.pid) for each in family), 2)
        out, err = master.communicate()
    assert (len(family), "Traceback" in err) == (3, False)
    if number == signal.SIGINT:
        assert (master.returncode, len(json.loads(out)["evaluations"])) == (130, 5)


def test_without_the_extra_the_command_says_what_to_install():
    script = "import sys; sys.modules['distributed'] = None; from simcrew.cli import main; main()"
    done = python("-c", script, "worker", "tcp://127.0.0.1:1")
    assert done.returncode == 1
    assert 'pip install ".[cluster]"' in done.stderr
    assert "pip install distributed" in done.stderr


def test_help_imports_nothing_heavy():
    done = python("-X", "importtime", "-m", "simcrew", "worker", "--help")
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"dask", "distributed", "numpy", "scipy"}
