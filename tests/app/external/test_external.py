"""Simulators that are programs."""

import json
import os
import runpy
import signal
import subprocess
import sys
import tempfile
import textwrap
import time
from pathlib import Path

import numpy as np
import pytest

import simcrew as sc
from simcrew.base import seat
from simcrew.base.platforms import folders
from simcrew.evaluation.programs import asked
from simcrew.external.answers import parse
from simcrew.external.patterns import Patterns
from support import ROOT, WINDOWS, every_way, gone, posix_only, until, write

needs_sh = posix_only("signals, sessions or scripts of sh; tests/windows has the counterparts")
PYTHON = Path(sys._base_executable)

HOSTILE = [
    "x[i]",
    "[/]",
    "<script>",
    "=1+1",
    "$a$",
    "; rm -r .",
    "$(touch a)",
    "{seed}",
    "\x1b[2J",
    "",
]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Where the evaluations' folders go."""
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", None)
    return folder


def shell(script, *arguments, **options):
    return sc.Command(["sh", "-c", script, "sh", *arguments], **options)


def program(script, *arguments, **options):
    """Lines of Python, which find their arguments in `a`."""
    start = """
import os, sys
a = sys.argv
def read(name):
    with open(name, "rb") as file: return file.read()
def save(name, data):
    with open(name, "wb") as file: file.write(data)
"""
    return sc.Command([PYTHON, "-S", "-c", start + textwrap.dedent(script), *arguments], **options)


def echo(*arguments, **options):
    return program("print(*a[1:])", *arguments, **options)


def call(command, **x):
    return command(x, np.random.default_rng(1))


@every_way
def test_each_evaluation_has_its_variables_its_seed_and_an_empty_folder(way, scratch):
    script = "assert not os.listdir(); save('mine', b''); print('chatter'); print(*a[1:])"
    command = program(script, "{i}", "{seed}")
    problem = sc.Problem(command, space={"i": sc.Int(0, 2)}, objectives={"i": "min", "seed": "min"})
    result = sc.run(problem, "equal", budget=9, workers=2, seed=1, **way)
    assert [each.values[0] for each in result.evaluations] == [0, 1, 2] * 3
    assert len({each.values[1] for each in result.evaluations}) == 9
    last = result.evaluations[-1]
    assert tuple(sc.evaluate(problem, last.x, last.replication, seed=1)) == last.values
    assert not list(scratch.glob("simcrew-*"))


def test_a_value_is_one_argument_whatever_it_holds(tmp_path):
    write(tmp_path / "echo.py", "import json, sys; print(json.dumps(sys.argv[1:]))")
    x = {f"v{i}": text for i, text in enumerate(HOSTILE)} | {"p": (2, 0, 1), "b": True, "f": 1e-9}
    placeholders = " ".join(f"{{{name}}}" for name in x)
    line = f"'{sys.executable}' -S echo.py {placeholders} '--at={{home}}/a b' {{{{f}}}}"
    others = ["2,0,1", "true", "1e-09", f"--at={tmp_path}/a b", "{f}"]
    assert call(sc.Command(line, home=tmp_path), **x) == HOSTILE + others


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_a_template_is_filled_in_and_otherwise_left_as_it_is(encoding, tmp_path):
    text = '{"größe": {size}, "other": {other}, "a": {{"b"}}}\r\n'
    (tmp_path / "in.json").write_bytes(text.encode(encoding))
    (tmp_path / "out.txt").write_text("0")  # Left by a run by hand, and not to be shared.
    command = program(
        r"save(a[3] + '/seen', read(a[1])); save(a[2], b'b,a\n1,2\n')",
        "in.json", "out.txt", "{home}", templates=["in.json"], result="out.txt", home=tmp_path,
    )  # fmt: skip
    assert call(command, size=7) == {"b": 1, "a": 2}
    assert (tmp_path / "seen").read_bytes() == text.replace("{size}", "7").encode(encoding)
    assert (tmp_path / "out.txt").read_text() == "0"


def test_files_that_arguments_name_are_each_evaluations_own(tmp_path):
    (tmp_path / "in").mkdir()
    if WINDOWS:
        name = "in/run.bat"
        script = '@for /f "usebackq" %%n in ("%~f1") do @echo %%n {size}\n@echo 0 >"%~f1"\n'
    else:
        name, script = "in/run", '#!/bin/sh\necho $(cat "$1") {size}; echo 0 > "$1"'
    write(tmp_path / name, script).chmod(0o755)
    write(tmp_path / "in/trace.txt", "5\n")
    command = sc.Command(f"{name} in/trace.txt", templates=[name], home=tmp_path)
    assert [call(command, size=size) for size in (7, 8)] == [[5, 7], [5, 8]]


def filled(template, folder, **x):
    """What the program finds in its copy of this template, in a run."""
    (folder / "deck").write_bytes(template)
    command = program(
        "save(a[1] + '/seen', read('deck')); print(1)",
        "{home}",
        *map("{{{}}}".format, x),
        templates=["deck"],
        home=folder,
    )
    sc.run(sc.Problem(command, designs=[x]), "equal", budget=1, mode="emulate", retries=0)
    return (folder / "seen").read_bytes()


def test_formats_are_filled_in_and_a_templates_own_braces_stay(tmp_path):
    formats = b"{k:10.4f}{n:5}|{k:.2E} {n:03d} {on:d} {on:>5} {p:02d} ${k:.1f} {{k:.1f}} "
    own = b"{n: 3} {n:1,m:2} ${n:-5} ${worker} {other:.2f}"
    found = filled(formats + own, tmp_path, k=1 / 3, n=7, on=True, p=(1, 0))
    assert found == b"    0.3333    7|3.33E-01 007 1  true 01,00 $0.3 {k:.1f} " + own
    assert call(echo("x={k:.2f}"), k=1 / 3) == {"x": 0.33}
    with pytest.raises(sc.ModelError, match=r"123456.0 is too wide for \{k:5.1f\}"):
        filled(b"{k:5.1f}{n:5d}", tmp_path, k=123456.0, n=1)


@pytest.mark.parametrize(
    "data", [b"\0{n}", b"\x89\x02 and then some {n}", b"\xff\xfe{n}", b"\1\2{n}", b"%PDF-1 {n}"]
)
def test_a_binary_template_is_never_altered(data, tmp_path):
    assert filled(data, tmp_path, n=2) == data


def test_the_seed_and_the_workers_number(monkeypatch):
    monkeypatch.setattr(seat, "of_process", 3)
    command = echo("{seed}", "{worker}")
    assert call(command) == [1016164992, 3]
    problem = sc.Problem(echo("{worker}"), designs=[{"worker": 8}])
    assert sc.run(problem, "equal", budget=1, mode="emulate").best.mean == 8


def test_files_and_folders_are_copied_as_they_are(tmp_path):
    home = tmp_path / "home"
    (home / "case/empty").mkdir(parents=True)
    write(home / "case/deck", "{n}")
    write(home / "case/raw", "{n}")
    write(home / "case/out", "left by a run by hand")
    # On Windows a symbolic link needs a privilege.
    (os.link if WINDOWS else os.symlink)(write(tmp_path / "shared", "5"), home / "case/link")
    write(tmp_path / "far", "6")
    script = """
        assert os.path.isdir("case/empty") and not os.path.exists("case/out")
        assert read("case/raw") == b"{{n}}"
        save("case/out", b" ".join(map(read, ["case/deck", "case/link", a[1]])))
        save("case/link", b"0"), save(a[1], b"0")
    """
    command = program(
        script, "../far", files=["case", "../far"], templates=["case/deck"], result="case/out",
        home=home,
    )  # fmt: skip
    assert [call(command, n=n) for n in (1, 2)] == [[1, 5, 6], [2, 5, 6]]


@posix_only("a symbolic link, which on Windows needs a privilege")
def test_a_folder_that_links_to_itself_is_refused(tmp_path):
    (tmp_path / "case").mkdir()
    (tmp_path / "case/loop").symlink_to(tmp_path / "case")
    with pytest.raises(sc.InputError, match="link to a folder that holds it"):
        echo(files=["case"], home=tmp_path)


def test_a_name_in_another_case_is_the_same_file_where_the_disk_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "IGNORES_CASE", True)
    (home := tmp_path / "home").mkdir()
    write(home / "OUT.TXT", "123")  # Left by a run by hand.
    if not write(home / "Model.inp", "{n}").with_name("model.inp").exists():
        os.link(home / "Model.inp", home / "model.inp")
    script = "save('out.txt', b' '.join(map(read, os.listdir())))"
    command = program(script, templates=["model.inp"], files=["."], result="out.txt", home=home)
    assert call(command, n=7) == 7


def test_files_that_are_read_only_are_removed_too(tmp_path, scratch):
    write(tmp_path / "data", "5").chmod(0o444)
    script = "os.mkdir('d'); save('d/f', b''); os.chmod('d', 0o555); print(int(read('data')))"
    assert call(program(script, files=["data"], home=tmp_path)) == 5
    assert not os.listdir(scratch)


@pytest.mark.parametrize("cell", ["1.#INF", "-1.#IND00", "12,5", "1,234.5"])
def test_no_pattern_takes_a_part_for_the_whole(cell):
    with pytest.raises(ValueError, match="takes only"):
        Patterns({"cost": r"cost = ([-+\d.eE]+)"}).read(f"cost = {cell}")


def test_a_comma_separates_numbers_if_the_pattern_says_so():
    with pytest.raises(ValueError, match="takes only 5;"):
        Patterns({"b": r"(\d+)$"}).read("12,5")
    assert Patterns({"a": r"^(\d+),", "b": r",(\d+)$"}).read("12,5") == {"a": 12, "b": 5}
    assert Patterns({"a": r"^([\d.]+)"}).read("1.5,2") == {"a": 1.5}


def test_the_sources_are_the_files_that_make_up_the_model(tmp_path):
    (tmp_path / "lib").mkdir()
    names = "data.txt", "deck", "lib/a", "more.py", "run.py", "sim"
    paths = [write(tmp_path / name, "") for name in names]
    write(tmp_path / "log.txt", "")
    line = "sim run.py {home}/more.py data.txt {home}/log.txt"
    assert sc.Command(line, templates=["deck"], files=["lib"], home=tmp_path)._sources() == paths
    assert sc.Command(["/bin/sh", tmp_path / "run.py"])._sources() == [tmp_path / "run.py"]


def test_patterns_find_values_anywhere():
    script = r"""
        log = b"123456\n" * 200_000
        sys.stdout.buffer.write(b"gain = 1\n" + log + b"gain = \033[1m2.5D0\033[0m,\r\n" + log)
    """
    assert call(program(script, outputs={"gain": r"^gain = (\S+)$"})) == {"gain": 2.5}
    assert call(echo("1.502.25", outputs={"b": r"^.{4}(.{4})"})) == {"b": 2.25}
    for pattern, complaint in {
        r"loss = (\S+)": "nothing that matches loss",
        r"= (-[\d.]+)": "takes only -1.5;",
        r"([\d.]+e-3)": "takes only 1.5e-3;",
    }.items():
        with pytest.raises(sc.ModelError, match=complaint):
            call(echo("gain = -1.5e-3", outputs={"gain": pattern}))


@needs_sh
def test_what_ngspice_printed_for_the_example_is_read(monkeypatch, tmp_path):
    printed = Path(__file__).with_name("ngspice.txt")
    script = f'#!/bin/sh\ngrep -q "R1 = 1600 " "$2" && cat "{printed}"'
    write(tmp_path / "ngspice", script).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    problem = runpy.run_path(ROOT / "scripts/examples/ngspice/low_pass.py")["problem"]
    values = {"corner": 955.3872, "miss": 1.990302e-03}
    assert sc.evaluate(problem, {"ohms": 1600}, seed=1) == values
    assert call(asked(sc.Command(["cat", printed]), problem)).items() >= values.items()


def test_the_header_of_a_long_result_is_found():
    command = program(r"save('out', b'Results\nb,a\n' + b'1.5,2.5\n' * 200_000)", result="out")
    assert call(command) == {"b": 1.5, "a": 2.5}


def test_a_variable_that_the_program_is_never_told_is_refused_unless_it_is_a_label(tmp_path):
    template = write(tmp_path / "in.txt", "{server}")
    command = program("print(int(read('in.txt')))", templates=[template])
    with pytest.raises(sc.InputError, match=r"never told 'servers'.*a template has \{server\}"):
        sc.run(sc.Problem(command, space={"servers": sc.Int(1, 2)}), budget=20)
    labelled = sc.Problem(command, designs=[{"server": n, "name": f"no. {n}"} for n in (2, 1)])
    assert sc.run(labelled, "equal", budget=2, mode="emulate").best.x["name"] == "no. 1"


def test_a_template_that_spells_a_variable_otherwise_is_refused(tmp_path):
    command = sc.Command("sim", templates=[write(tmp_path / "in.txt", "{order_size}")])
    with pytest.raises(sc.InputError, match="but the variable is spelt 'Order Size'"):
        sc.run(sc.Problem(command, designs=[{"Order Size": 1}]), budget=20)


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        ("step 1\n1.5\n\n", 1.5),
        ("1.5D+03  -2 .5", [1500, -2, 0.5]),
        ("1,5; 2,5;", [1.5, 2.5]),
        ("done\ncost = 1e3, wait=2", {"cost": 1000, "wait": 2}),
        ('{\n "cost": 1\n}', {"cost": 1}),
        ("A title\nwait,cost\n1,2\n3,4", {"wait": 3, "cost": 4}),
        ("all done\n3 4", [3, 4]),
        ("log\r\n[1, 2]\r\n", [1, 2]),
    ],
)
def test_the_forms_of_an_answer(text, answer):
    assert parse(text, in_file=False) == answer


@pytest.mark.parametrize(
    "text",
    ["", "took 3 seconds", "Elapsed: 0.02", "cost=1,5", "1,234 5", "x" * 10**6],
    ids=lambda text: text[:20],
)
def test_no_answer_is_guessed(text):
    with pytest.raises(ValueError, match=r"nothing|not JSON, numbers or name=number pairs"):
        parse(text, in_file=False)


@pytest.mark.parametrize(
    ("command", "headline"),
    [
        (
            program(r"print(*range(100_001), 'bad deck', sep='\n', file=sys.stderr); sys.exit(3)"),
            f"{PYTHON.name} exited with status 3: bad deck",
        ),
        pytest.param(
            shell("kill -SEGV $$"), "sh was killed by SIGSEGV (exit status -11)", marks=needs_sh
        ),
        (echo("all done"), f"{PYTHON.name} printed 'all done' last, which is not JSON"),
        (echo(result="out.txt"), f"{PYTHON.name} left no out.txt: No such file"),
        (sc.Command("no-such-program"), "no-such-program could not be started: "),
    ],
)
def test_a_failure_says_how_the_program_ended(command, headline, scratch):
    with pytest.raises(sc.ModelError) as failure:
        sc.run(sc.Problem(command, designs=[{}]), "equal", budget=1, retries=0, mode="emulate")
    error = failure.value.partial_result.failures[0].error
    assert error.startswith(headline)
    assert ("\n100000\nbad deck" in error) == ("deck" in headline)
    assert len(error) < 2500
    assert not os.listdir(scratch)


def test_a_failures_folder_can_be_kept(scratch):
    with pytest.raises(sc.ModelError, match="Its folder is kept"):
        call(program("save('core', b''); sys.exit(1)", keep=True))
    assert [path.name for path in scratch.glob("*/*")] == ["core"]


# A child, a child in a session of its own, and an orphan.
FAMILY = """
    sleep 100 & echo $! >> "$1"; setsid sleep 100 & echo $! >> "$1"; (sleep 100 & echo $! >> "$1")
    echo $$ >> "$1"; echo stuck >&2; wait
"""


@pytest.mark.parametrize("backend", ["process", "inline"])
@needs_sh
def test_a_time_out_kills_the_whole_tree_and_keeps_the_error_output(backend, tmp_path, scratch):
    command = shell(f"test $2 = 1 && echo 1 && exit\n{FAMILY}", tmp_path / "pids", "{i}")
    problem = sc.Problem(command, space={"i": sc.Int(0, 1)})
    result = sc.run(problem, "equal", budget=2, workers=1, timeout=1, retries=0, backend=backend)
    assert result.failures[0].error.startswith("sh timed out after 1 s")
    assert "error output:\nstuck" in result.failures[0].error
    pids = (tmp_path / "pids").read_text().split()
    until(lambda: len(pids) == 4 and all(gone(int(pid)) for pid in pids), 5)
    assert not os.listdir(scratch)


@needs_sh
def test_a_suspension_is_no_time_out(tmp_path):
    waiting = "echo $$ > $1/pid; until test -e $1/go; do sleep 0.05; done; echo 1"
    script = f"""
        import simcrew as sc
        command = sc.Command(["sh", "-c", {waiting!r}, "sh", "{{home}}"])
        problem = sc.Problem(command, designs=[{{}}])
        sc.run(problem, "equal", budget=1, workers=1, backend="inline", timeout=2, retries=0)
    """
    pid = tmp_path / "pid"
    with subprocess.Popen(
        [sys.executable, write(tmp_path / "m.py", script)], cwd=tmp_path
    ) as master:
        job = master.pid, int(until(lambda: pid.exists() and pid.read_text()))
        for sign, pause in (signal.SIGSTOP, 2.2), (signal.SIGCONT, 0.1):
            for each in job:
                os.kill(each, sign)
            time.sleep(pause)
        (tmp_path / "go").touch()
    assert master.returncode == 0


@pytest.mark.parametrize("backend", ["process", "inline"])
@needs_sh
def test_a_program_dies_with_a_killed_master(backend, tmp_path):
    pids = tmp_path / "pids"
    arguments = ["sh", "-c", "sleep 0.5" + FAMILY.replace("setsid ", ""), "sh", str(pids)]
    script = f"""
        import simcrew as sc
        problem = sc.Problem(sc.Command({json.dumps(arguments)}), designs=[{{}}])
        sc.run(problem, "equal", budget=1, workers=1, backend="{backend}")
    """
    with subprocess.Popen([sys.executable, write(tmp_path / "master.py", script)]) as master:
        until(lambda: pids.exists() and len(pids.read_text().split()) == 4)
        master.kill()
    until(lambda: all(gone(int(pid)) for pid in pids.read_text().split()), 5)


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: sc.Command("sim {sever}"), "unknown placeholder 'sever'; did you mean 'servers'"),
        (lambda: sc.Command("sim {servers} > out.txt"), "no shell runs it"),
        (lambda: sc.Command("sim 'open"), "cannot split"),
        (lambda: sc.Command([]), "is empty"),
        (lambda: sc.Command("sim", result=str(Path("../out"))), "overwrite one another's"),
        (lambda: sc.Command("sim", templates=["absent.ini"]), "cannot read the template"),
        (lambda: sc.Command("sim", files=["absent"]), "cannot copy .*absent: .*[Ff]ile"),
        (lambda: sc.Command("sim", files=["out"], result="out"), "could pass for an answer"),
        (lambda: sc.Command("sim {servers:10.4q}"), "cannot format .* like 10.4f"),
        (lambda: sc.Command("sim {servers} {home:5d}"), "cannot format"),
        (lambda: sc.Command("sim {servers:99999999d}"), "limit of a width"),
        (lambda: sc.Command("sim {servers} {sever:>5d}"), "unknown placeholder"),
        (lambda: sc.Command("sim", outputs={"a": "(1"}), "not a regular expression"),
        (lambda: sc.Command("sim", outputs={"a": "a = .*"}), "has 0 groups"),
        (lambda: sc.Command("sim", outputs={}), "outputs is empty"),
        (lambda: sc.Command("sim {servers}", outputs={"a": "(1)", "b": "(2)"}), "no pattern for"),
    ],
)
def test_a_command_that_cannot_work_is_refused_before_the_run(make, complaint):
    with pytest.raises(sc.InputError, match=complaint):
        sc.run(sc.Problem(make(), space={"servers": sc.Int(1, 2)}), budget=20)


def test_a_format_must_suit_every_value_of_its_variable():
    command = echo("{k:3d}")
    for variable in sc.Float(0, 1), sc.Choice([1, 2, "many"]):
        with pytest.raises(sc.InputError, match=r"\{k:3d\} cannot format"):
            sc.run(sc.Problem(command, space={"k": variable}), budget=20)
    assert call(command, k=4.0) == 4
