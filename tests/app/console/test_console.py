"""The console, as a real server, and in a real browser."""

import contextlib
import csv
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from playwright.sync_api import expect

import simcrew as sc
from support import problem, python, until, write
from support.browsing import browser_page, mounted, readers_held_back

TOKEN = "correct-horse"
MODEL = '''
    from __future__ import annotations
    import os, time
    import simcrew as sc

    def shop(spread: float = 1, path: str = "data.csv"):
        """A <b>shop</b>."""

        def model(x, rng):
            time.sleep(0 if os.path.exists("hurry") else 0.05)
            size = len(x["name"])
            return {"value": spread * rng.normal() - size, "<script>size": rng.normal(size)}

        names = ["<script>window.hacked = 1</script>", "<script>", "plain"]
        return sc.Problem(model, designs=[{"name": name} for name in names])
'''


@contextlib.contextmanager
def served(home, port=0):
    """`simcrew serve`, and the address that it prints. It is killed at the end."""
    command = [sys.executable, "-m", "simcrew", "serve", "shop.py:shop", "--port", str(port)]
    environment = os.environ | {"SIMCREW_TOKEN": TOKEN, "SIMCREW_RUNS": "runs"}
    with subprocess.Popen(command, cwd=home, env=environment, stdout=subprocess.PIPE) as server:
        try:
            yield server.stdout.readline().decode().split()[-1]
        finally:
            server.kill()


@pytest.fixture
def page():
    with browser_page() as page:
        yield page


def launch(page, model, **fields):
    page.get_by_role("link", name="New experiment").click()
    submit(page, model, **fields)


def submit(page, model, **fields):
    page.select_option("[name=problem]", model)
    page.select_option("[name=mode]", fields.pop("mode"))
    for name, value in fields.items():
        page.fill(f"[name={name}]", str(value))
    page.get_by_role("button", name="Launch").click()
    expect(page.locator("h1")).to_contain_text(model)


def sees_it_update(page):
    done = page.locator(".tile", has_text="Evaluations").locator("b")
    for _ in range(2):
        expect(done).not_to_have_text(done.text_content())


def asks_a_constrained_question(page, prior):
    page.get_by_role("link", name="New experiment").click()
    for name, value in {"optimizer": "sweep", "mode": "emulate", "prior": prior}.items():
        page.select_option(f"[name={name}]", value)
    page.get_by_role("button", name="Add a limit").click()
    fields = {"output": "<script>size", "limit": "20", "start": "name=plain", "replications": "40"}
    for name, value in fields.items():
        page.fill(f"[name={name}]", value)
    page.get_by_role("button", name="Launch").click()
    expect(page.locator("form .error")).to_contain_text("with the settings {'spread': 0.5}")
    page.fill("[name=spread]", "0.5")
    page.select_option("[name=architecture]", "sizes")
    page.fill("[name=workers]", "3")
    page.fill("[name=master_buffer]", "17")
    page.check("[name=crn]")
    page.get_by_role("button", name="Launch").click()
    summary = page.locator(".summary")
    expect(summary).to_contain_text("the winner's value is better by")
    expect(summary.locator(".sc-design")).to_have_text("Winnername = <script>")
    expect(page.locator(".designs tr.sc-doubt")).to_contain_text("window.hacked")
    expect(summary.locator("tr", has_text="at most 20").first).to_contain_text("<script>size")
    expect(summary).to_contain_text("3,000 prior evaluations")
    expect(page.locator("dl")).to_contain_text(re.compile("3 workers.*buffer 17.*numbersyes"))
    assert page.locator("body script").count() == 0


def compares_designs(page):
    page.get_by_role("link", name="New experiment").click()
    page.get_by_role("button", name="Add an aim").click()
    page.fill("[name=output]", "value")
    page.select_option("[name=way]", "target")
    page.fill("[name=target]", "-8")
    page.select_option("[name=question]", "compare")
    page.get_by_role("button", name="Add a precision").click()
    page.fill("#compare [name=output]", "<script>size")
    fields = {"designs": "name=plain\n\nname=<script>\n", "precision": 0.5, "level": 0.9}
    submit(page, "shop.py:shop", mode="emulate", **fields)
    summary = page.locator(".summary")
    expect(summary).to_contain_text(re.compile("at 90%.*precision was reached"))
    rows = summary.locator(".sc-answer tbody tr")
    expect(rows).to_contain_text(["name=<script>value-3-3-3", "name=<script><script>size+3+3+3"])
    expect(summary).to_contain_text("(target -8)")


@pytest.mark.timeout(240)
def test_two_experiments_from_launch_to_download_across_a_restart(page, tmp_path):
    write(tmp_path / "shop.py", MODEL)
    with served(tmp_path) as address:
        assert re.fullmatch(rf"http://127\.0\.0\.1:\d+/\?token={TOKEN}", address)
        assert page.goto(address.partition("?")[0]).status == 401
        page.goto(address)
        expect(page.locator(".about").first).to_have_text("A <b>shop</b>.")
        launch(page, "shop.py:shop", mode="execute", budget=3000, workers=1, spread=0.5, seed=7)
        sees_it_update(page)
        expect(page.locator(".designs td.sc-variable").nth(1)).to_have_text("<script>")
        expect(page.locator(".worker")).to_contain_text("name=")
        launch(page, "spare-parts", mode="emulate", budget=10**6, workers=40)
        sees_it_update(page)
        expect(page.locator(".summary")).to_contain_text("Pareto set")
        expect(page.locator("#runs .pill")).to_have_text(["Running", "Running"])

        page.locator("#runs a", has_text="shop").click()
        expect(page.locator("h1")).to_contain_text("shop")
        page.get_by_role("button", name="Stop").click()
        expect(page.locator("h1 .pill")).to_have_text("Stopped")
        (store,) = tmp_path.glob("runs/shop-*.db")
        before = sc.load(store).evaluations

    expect(page.locator("#offline")).to_contain_text("cannot be reached")
    (tmp_path / "hurry").touch()
    with served(tmp_path, httpx.URL(address).port):
        page.reload()
        # The other one stopped with its server.
        expect(page.locator("#runs .pill")).to_have_text(["Stopped", "Stopped"])
        page.get_by_role("button", name="Resume").click()
        expect(page.locator("h1 .pill")).to_have_text("Budget spent")
        with page.expect_download() as download:
            page.get_by_role("link", name="Evaluations, CSV").click()
        with open(download.value.path(), encoding="utf-8-sig") as file:
            rows = list(csv.DictReader(file))

        asks_a_constrained_question(page, prior=store.stem)
        compares_designs(page)

        page.get_by_role("link", name="Emulator").click()
        expect(page.locator(".card", has_text="Prediction")).to_contain_text("Limited by the")
        page.get_by_role("button", name="Suggest sizes").click()
        expect(page.locator(".card", has_text="Prediction")).to_contain_text("were kept busy")
        expect(page.locator(".figure .point")).to_have_count(2)

    assert len(rows) == 3000 > len(before) > 0
    assert [float(row["value"]) for row in rows[: len(before)]] == [e.values[0] for e in before]
    assert "<script>" in {row["name"] for row in rows}
    assert (page.evaluate("window.hacked"), page.locator("body script").count()) == (None, 0)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    sc.run(problem(), budget=60, mode="emulate", store=folder / "scripted.db")
    sc.run(problem(), budget=60, mode="emulate", store=folder.parent / "outside.db")
    write(folder / "stray.db", "not a store")
    with mounted(sc.Console(folder=folder, hosts=["lab.test"])) as client:
        yield client


ROUTES = [
    *(("GET", path) for path in ("", "console.js", "console.css", "api/catalogue", "api/runs")),
    *(("GET", f"api/runs/scripted{end}") for end in ("", "/evaluations.jsonl", "/estimates.csv")),
    *(("GET", f"api/runs/scripted/{end}") for end in ("status", "answer", "designs")),
    ("GET", "api/runs/scripted/plot?name=history"),
    ("GET", "plotly.js"),
    *(("POST", f"api/{path}") for path in ("runs", "runs/scripted/stop", "runs/scripted/resume")),
    ("POST", "api/runs/scripted/importance"),
    ("POST", "api/emulate"),
    ("GET", "nowhere"),
]


@pytest.mark.parametrize(("method", "path"), ROUTES)
def test_every_route_needs_the_token_a_known_host_and_its_own_origin(method, path, client):
    def status(**headers):
        return client.request(method, path, headers=headers).status_code

    passed = 404 if path == "nowhere" else 200 if method == "GET" else 400
    assert status() == status(host="lab.test:80", origin="https://lab.test:80") == passed
    assert status(authorization="") == status(authorization="Bearer wrong") == 401
    assert status(host="rebound.test") == status(host="rebound.test@localhost") == 403
    assert status(origin="http://other.test") == status(origin="null") == 403


def test_a_large_request_is_refused_however_it_is_sent(client):
    for content in (b" " * 70_000, (b" " * 10_000 for _ in range(7))):
        assert client.post("api/runs", content=content).status_code == 413


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"problem": "os:system"}, "unknown problem"),
        ({"problem": "mine.py:problem"}, "unknown problem"),
        ({"problem": "spare-parts", "parameters": {"scenario": "/etc"}}, "unknown scenario"),
        ({"parameters": {"customers": "ten"}}, "must be a whole number"),
        ({"optimizer": "compass", "options": {"start": []}}, "unknown compass setting 'start'"),
        ({"store": "elsewhere.db"}, "unknown field `store`"),
        ({"backend": "tcp://127.0.0.1:9"}, "unknown field `backend`"),
        ({"mode": "emulate", "evaluation": "__import__('os')"}, "cannot use evaluation"),
        ({"feasible": ["os:system"]}, "a rule must be a linear text"),
        ({"feasible": ["rate=2/rules.py"]}, "a rule must be a linear text"),
        ({"objectives": {"wait": {"traget": 3}}}, "did you mean 'target'"),
        ({"compare": {}, "optimizer": "ocba"}, "compare takes no optimizer"),
        ({"constraints": {"wait": [{"at_mots": 3}]}}, "did you mean 'at_most'"),
        ({"constraints": {"wait": [{"at_most": 3, "confidence": 95}]}}, "from 0.5 to below 1"),
        ({"start": "designs.csv"}, "must be like NAME=VALUE"),
        ({"architecture": {"master_buffer": 10**6}}, "over the limit"),
        ({"architecture": {"sample_size": 900, "master_buffer": 0}}, "raise master_buffer"),
        ({"workers": 5000}, "over the limit"),
        ({"optimizer": "ocba", "budget": 3}, "budget=3 is below ocba's first stage"),
    ],
)
def test_a_request_supplies_no_code_command_or_path(change, complaint, client):
    answer = client.post("api/runs", json={"problem": "queue", "budget": 100} | change)
    assert (answer.status_code, complaint in answer.json()["error"]) == (400, True)
    assert [run["name"] for run in client.get("api/runs").json()] == ["scripted"]


def test_only_the_folders_stores_are_served_and_a_strangers_is_not_run(client):
    for name in ("..%2Foutside", "outside", "scripted.db"):
        assert client.get(f"api/runs/{name}").status_code == 404
    for name in ("../outside", "scripted.db"):
        assert client.post("api/runs", json={"problem": "queue", "prior": name}).status_code == 404
    assert "is not a simcrew store" in client.get("api/runs/stray").json()["error"]
    assert "not one that this console" in client.post("api/runs/scripted/resume").json()["error"]


def test_the_emulator_is_bounded(client):
    for change in ({"workers": 10**6}, {"master_buffer": 10**6}):
        assert "over the limit" in client.post("api/emulate", json={"workers": 2} | change).text
    assert client.post("api/emulate", json={"workers": 2}).json()["metrics"]["throughput"] == 2


def test_only_so_many_run_at_once_and_a_finished_one_can_go_further(tmp_path):
    console = sc.Console({"mine": problem()}, folder=tmp_path, max_runs=1)
    with mounted(console) as client:
        request = {"problem": "mine", "mode": "emulate", "optimizer": "equal"}
        request["constraints"] = {"value": [{"at_most": 2}]}
        run = f"api/runs/{client.post('api/runs', json=request).json()['name']}"
        assert client.post("api/runs", json=request).status_code == 429
        assert client.post(f"{run}/stop").status_code == 200
        budget = client.get(run).json()["done"] + 500
        assert client.post(f"{run}/resume", json={"budget": budget}).status_code == 200
        until(lambda: client.get(run).json()["state"] == "budget")
        assert client.get(run).json()["estimates"][0]["design"] == "i=3"
        assert client.get(run).json()["titles"] == ["value (at most 2)", "feasible"]
        assert client.get(f"{run}/report.html").text.count("value (at most 2)</th>") == 2
    assert len(list(tmp_path.glob("*.db"))) == 1


def test_a_comparison_under_a_rule_goes_further_as_the_librarys_would(tmp_path):
    mine = problem(lambda x, rng: rng.normal(0, x["i"] / 4))
    with mounted(sc.Console({"mine": mine}, folder=tmp_path)) as client:
        offered = client.get("api/catalogue").json()["problems"]
        assert offered[0]["outline"] == ["Wanted: value (min)"]
        request = {"problem": "mine", "mode": "emulate", "seed": 1, "budget": 30}
        request |= {"feasible": ["i >= 3"], "compare": {"precision": 0.1}}
        run = f"api/runs/{client.post('api/runs', json=request).json()['name']}"
        until(lambda: not client.get(run).json()["ours"])
        assert client.get(run).json()["unmet"]
        assert client.post(f"{run}/resume", json={"budget": 1000}).status_code == 200
        until(lambda: client.get(run).json()["state"] == "optimizer")
        shown = client.get(run).json()
    whole = sc.compare(mine, mine.designs[3:], precision=0.1, mode="emulate", seed=1)
    assert [row["ends"] for row in shown["comparison"]["rows"]] == [
        [each.low, each.mean, each.high] for each in whole.differences
    ]
    assert (shown["rules"], shown["unmet"]) == (["i >= 3"], False)


def test_the_page_is_served_while_an_importance_is_worked_out(client, tmp_path):
    def ask():
        return client.post("api/runs/scripted/importance", json={"output": "vlaue"})

    with ThreadPoolExecutor() as pool:
        with readers_held_back(tmp_path) as is_waiting:
            first = pool.submit(ask)
            until(is_waiting)
            assert client.get("api/runs/scripted").json()["measured"] == [["value", "value"]]
            assert ask().status_code == 429
        assert "did you mean 'value'" in first.result().json()["error"]


def test_the_page_shows_how_to_join_a_cluster(tmp_path):
    with mounted(sc.Console(folder=tmp_path, backend="tcp://127.0.0.1:8786")) as client:
        assert client.get("api/catalogue").json()["join"] == "simcrew worker tcp://127.0.0.1:8786"


def test_without_the_extra_the_command_says_what_to_install():
    script = "import sys; sys.modules['uvicorn'] = None; from simcrew.cli import main; main()"
    done = python("-c", script, "serve")
    assert done.returncode == 1
    assert 'pip install ".[console]"' in done.stderr
