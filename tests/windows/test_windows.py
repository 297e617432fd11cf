"""What Windows does in its own way: consoles, jobs, batch files and virtual environments."""

import contextlib
import json
import os
import re
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import numpy as np
import psutil
import pytest

import simcrew as sc
from simcrew.base.platforms.shells import command_line
from support import SLEEPER, bowl, gone, problem, simcrew, until, write

NOISY = """
    import logging, os, time
    import simcrew as sc

    logging.basicConfig()  # Its handler keeps the stream that was there before the dashboard.

    def model(x, rng):
        time.sleep(0.02)
        if not os.path.exists("said"):
            open("said", "w").close()
            print("printed \\N{RIGHTWARDS ARROW}")
            logging.warning("logged")
        return x["i"] + rng.normal()

    problem = sc.Problem(model, space={"i": sc.Int(0, 3)})
"""
# A child, and an orphan.
FAMILY = f"""
    import os, subprocess, sys, time
    start = "import subprocess as s, sys; print(s.Popen(sys.argv[1:], stdout=s.DEVNULL).pid)"
    orphan = int(subprocess.check_output([sys.executable, "-S", "-c", start, *{SLEEPER!r}]))
    with open(sys.argv[1], "w") as file:
        print(os.getpid(), orphan, subprocess.Popen({SLEEPER!r}).pid, file=file)
    print("stuck", file=sys.stderr, flush=True)
    print(7, flush=True)
    time.sleep(float(sys.argv[2]))
"""


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SIMCREW_RUNS", str(tmp_path / "our runs"))
    monkeypatch.delenv("PYTHONIOENCODING")


@contextlib.contextmanager
def on_a_console(*arguments):
    """Gives a function that tells the program's exit status, and the text on the screen."""
    with subprocess.Popen(
        [sys.executable, "-P", Path(__file__).with_name("console_host.py"), *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        creationflags=subprocess.CREATE_NO_WINDOW,  # It is a console of its own all the same.
    ) as host:

        def look(keys=""):
            time.sleep(0.1)  # Reading the screen is costly, and would starve the program.
            print(keys, file=host.stdin, flush=True)
            return json.loads(host.stdout.readline())

        yield look


def pids_in(path):
    return [*map(int, until(lambda: path.exists() and path.read_text().split(), 100))]


def call(command, **x):
    return command(x, np.random.default_rng(1))


def test_the_dashboard_shows_on_a_console_keeps_the_output_and_ends_on_ctrl_c(tmp_path):
    write(tmp_path / "noisy.py", NOISY)
    with on_a_console("-m", "simcrew", "run", "noisy.py", "--budget=99999", "--workers=1") as look:

        def whole_panel():
            status, text = look()
            assert status is None, text
            return all(part in text for part in ("╭", "throughput", "±", "output goes to")) and text

        assert "printed" not in until(whole_panel, 100)
        look("ctrl-c")
        until(lambda: look()[0] is not None)
        status, text = look()
    assert status == 130
    assert all(part in text for part in ("printed", "WARNING:root:logged", "Interrupted"))
    assert "Traceback" not in text


def test_a_console_without_escape_codes_gets_plain_lines():
    script = """
import simcrew.base.platforms.consoles as consoles
def refuse(function, descriptor, argument, usual=consoles._call):
    if function == "SetConsoleMode":
        raise OSError("The parameter is incorrect")
    usual(function, descriptor, argument)
consoles._call = refuse
from simcrew.cli import main
main()
"""
    with on_a_console("-c", script, "run", "queue", "--time-limit=3", "--workers=1") as look:
        until(lambda: look()[0] is not None, 100)
        status, text = look()
    assert status == 0
    assert "queue, ocba, execute on 1 worker: " in text
    assert not re.search(r"╭|\[\d+m", text)


def test_output_in_the_systems_code_page_is_plain(tmp_path):
    write(tmp_path / "noisy.py", NOISY)
    done = simcrew("run", "noisy.py", "--budget=40", "--workers=1", encoding="mbcs")
    assert (done.returncode, "Traceback" in done.stderr) == (0, False)
    assert done.stdout.isascii()
    assert "failure" not in done.stdout


def test_with_no_console_a_model_may_print(tmp_path):
    script = """
        import pathlib
        import simcrew as sc
        problem = sc.Problem(lambda x, rng: print("hello", flush=True) or 4, designs=[{}])
        pathlib.Path("mean").write_text(str(sc.run(problem, "equal", budget=1).best.mean))
    """
    nothing = subprocess.STARTUPINFO(dwFlags=subprocess.STARTF_USESTDHANDLES)  # As from Explorer.
    nothing.hStdInput = nothing.hStdOutput = nothing.hStdError = 0
    command = [Path(sys.executable).with_name("pythonw.exe"), write(tmp_path / "m.py", script)]
    subprocess.run(command, startupinfo=nothing, check=True, timeout=100)
    assert (tmp_path / "mean").read_text() == "4.0"


def test_a_worker_is_in_the_masters_environment():
    prefix = sys.prefix
    same = problem(lambda x, rng: __import__("sys").prefix == prefix, k=1)
    assert sc.run(same, "equal", budget=1, workers=1).best.mean == 1


def test_a_killed_run_leaves_no_process_and_resumes_as_its_hint_says(tmp_path):
    model = f"""
        import os, subprocess
        import simcrew as sc

        def model(x, rng):
            if x["i"] == 5 and not os.path.exists("pids"):
                with open("pids", "w") as file:
                    print(os.getpid(), subprocess.Popen({SLEEPER!r}).pid, file=file)
                9**9**9  # No other thread can run meanwhile.
            return (x["i"] - 3) ** 2 + rng.normal()

        problem = sc.Problem(model, designs=[{{"i": i}} for i in range(6)])
    """
    write(tmp_path / "stuck.py", model)
    store = tmp_path / "R&D (new)" / "a run.db"
    store.parent.mkdir()
    flags = ["--optimizer=ocba", "--budget=90", "--workers=1", "--seed=1", "--store", store]
    command = [sys.executable, "-m", "simcrew", "run", "stuck.py", *flags]
    with contextlib.ExitStack() as stack:
        run = stack.enter_context(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        stack.callback(run.kill)  # It would never end, should a step below fail.
        hint = run.stderr.readline()
        pids = pids_in(tmp_path / "pids")
        until(lambda: sc.load(store).evaluations)
        assert "another run is writing" in simcrew("resume", store).stderr
        psutil.Process(pids[0]).parent().kill()
        run.wait(30)
    until(lambda: all(map(gone, pids)), 5)
    line = f"{command_line([sys.executable])} -m {hint.removeprefix('If cut short: ').strip()}"
    assert (run.returncode != 0, subprocess.call(line, shell=True)) == (True, 0)
    whole = sc.run(problem(bowl), "ocba", budget=90, workers=1, seed=1, mode="emulate")
    assert sc.load(store).evaluations == whole.evaluations
    assert os.listdir(store.parent) == [store.name]


@pytest.mark.parametrize("backend", ["process", "inline"])
def test_a_programs_whole_tree_is_killed_at_its_time_out(backend, tmp_path):
    write(tmp_path / "family.py", FAMILY)
    command = sc.Command([sys.executable, "-S", "family.py", "{home}/pids", 100])
    with pytest.raises(sc.ModelError, match=r"(?s)timed out after 10 s.*stuck"):
        sc.run(
            sc.Problem(command, designs=[{}]), "equal", budget=1, workers=1, timeout=10, retries=0,
            backend=backend,
        )  # fmt: skip
    until(lambda: all(map(gone, pids_in(tmp_path / "pids"))), 5)


@pytest.mark.parametrize("backend", ["process", "inline"])
def test_a_program_dies_with_a_killed_master(backend, tmp_path):
    write(tmp_path / "family.py", FAMILY)
    script = f"""
        import os, sys
        import simcrew as sc
        print(os.getpid(), flush=True)
        command = sc.Command([sys.executable, "-S", "family.py", "{{home}}/pids", 100])
        sc.run(sc.Problem(command, designs=[{{}}]), "equal", budget=1, backend="{backend}")
    """
    command = [sys.executable, write(tmp_path / "master.py", script)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as launcher:
        master = psutil.Process(int(launcher.stdout.readline()))
        pids = pids_in(tmp_path / "pids")
        master.kill()
    until(lambda: all(map(gone, pids)), 5)


def test_ctrl_c_reaches_a_script_with_the_results_so_far(tmp_path):
    script = """
        import pathlib, time
        import simcrew as sc

        def model(x, rng):
            if x["i"] == 5:
                time.sleep(1)  # The results before it get home.
                pathlib.Path("stuck").touch()
                time.sleep(100)
            return x["i"]

        try:
            sc.run(sc.Problem(model, space={"i": sc.Int(0, 5)}), "equal", budget=6, workers=1)
        except KeyboardInterrupt as interrupt:
            print(interrupt.partial_result.stop_reason, len(interrupt.partial_result.evaluations))
    """
    with on_a_console(write(tmp_path / "stuck.py", script)) as look:
        until((tmp_path / "stuck").exists, 100)
        look("ctrl-c")
        until(lambda: look()[0] is not None)
        status, text = look()
    assert (status, text.strip()) == (0, "interrupted 5")


def test_a_machine_that_is_lent_to_a_cluster_leaves_on_ctrl_c(own_cluster):
    with on_a_console("-m", "simcrew", "worker", own_cluster.address, "--workers=1") as look:
        until(lambda: "Joined" in look()[1], 100)
        sc.run(problem(lambda x, rng: x["i"]), "equal", budget=12, backend=own_cluster.address)
        look("ctrl-c")
        until(lambda: look()[0] is not None)
        status, text = look()
    assert (status, "Traceback" in text) == (130, False)
    assert "Left after 12 evaluations." in text


def test_a_program_leaves_nothing_running_when_it_ends(tmp_path):
    write(tmp_path / "family.py", FAMILY)
    assert call(sc.Command([sys.executable, "-S", "family.py", "{home}/pids", 0])) == 7
    until(lambda: all(map(gone, pids_in(tmp_path / "pids"))), 5)


def test_a_run_of_a_program_reads_its_result_in_the_systems_code_page(tmp_path):
    write(tmp_path / "deck.txt", "{i}")
    write(tmp_path / "sim.py", "print('größe =', (int(open('deck.txt').read()) - 1) ** 2)")
    command = sc.Command([sys.executable, "-S", "sim.py"], templates=["deck.txt"])
    sized = sc.Problem(command, space={"i": sc.Int(0, 2)}, objectives={"größe": "min"})
    result = sc.run(sized, "equal", budget=3, workers=1)
    assert [each.values for each in result.evaluations] == [(1,), (0,), (1,)]


def test_a_batch_file_is_found_and_a_value_stays_text(tmp_path, monkeypatch):
    write(tmp_path / "own.bat", "@echo {size}\n")
    assert call(sc.Command("own.bat", templates=["own.bat"]), size=4) == 4
    (tmp_path / "on the path").mkdir()
    write(tmp_path / "on the path/sim.cmd", '@if "%~1" == "a&exit" echo %2\n')
    monkeypatch.setenv("PATH", f"{tmp_path / 'on the path'};{os.environ['PATH']}")
    assert call(sc.Command("sim {name} 5"), name="a&exit") == 5
    for name in ("%PATH%", '"&exit'):
        with pytest.raises(sc.ModelError, match="a batch file cannot be given"):
            call(sc.Command("sim {name}"), name=name)


def test_python_is_the_one_on_the_path(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent};{os.environ['PATH']}")
    write(tmp_path / "where.py", "import json, sys; print(json.dumps([sys.prefix]))")
    assert call(sc.Command("python where.py")) == [sys.prefix]


def test_the_consoles_server_runs_an_experiment_and_ends_on_ctrl_c():
    def ask(path, body=None):
        data = body and json.dumps(body).encode()
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        with opener.open(urllib.request.Request(f"{site}/api/{path}", data, headers)) as answer:
            return json.load(answer)

    def address():
        return re.search(r"(http://[\d.:]+)/\?token=([\w%-]+)", look()[1].replace("\n", ""))

    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with on_a_console("-m", "simcrew", "serve", "--host=127.0.0.1", "--port=0") as look:
        site, token = until(address, 100).groups()
        ask("runs", {"problem": "queue", "mode": "execute", "workers": 1, "budget": 10**7})
        (store,) = Path(os.environ["SIMCREW_RUNS"]).glob("*.db")
        until(lambda: time.sleep(0.5) or sc.load(store).evaluations, 100)
        look("ctrl-c")
        until(lambda: look()[0] is not None)
        assert "Traceback" not in look()[1]
    assert sc.load(store).stop_reason == "stopped"
