"""What the console and the report show of stored runs."""

import csv
import io
import math
import re
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

import simcrew as sc
from simcrew.cli.commands.root import app
from simcrew.console import readers
from simcrew.console.reading import Reader
from support import problem, until
from support.browsing import browser_page, mounted, readers_held_back

EMULATED = {"mode": "emulate", "workers": 2, "retries": 0}
LONG = "long " * 80 + "end"
KINDS = ["</script><script>window.hacked = 1</script>", "[/]", LONG]
SPACE = {"<script>": sc.Int(0, 12), "</script>": sc.Choice(KINDS)}


def model(x, rng):
    size, kind = x.values()
    if size == 12:
        raise ValueError(f"<img src=x onerror='window.hacked = 1'> at {KINDS.index(kind)}")
    return {"$a$": size - KINDS.index(kind) / 3 + rng.normal(0, 0.01), "[/]": -size}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    odd = sc.Problem(model, space=SPACE, objectives={"$a$": "min"})
    sc.run(odd, "equal", budget=200, seed=1, store=folder / "odd.db", **EMULATED)
    worse = sc.Problem(model, space=SPACE | {"<script>": sc.Int(5, 6)}, objectives={"$a$": "min"})
    sc.run(worse, "equal", budget=60, seed=2, store=folder / "$b$ [x].db", **EMULATED)
    return folder


def has_the_answer(page):
    """Of the run "odd", in the console or in its report."""
    expect(page.locator(".sc-design")).to_have_text(f"Winner<script> = 0 </script> = {LONG}")
    designs = page.locator(".designs")
    expect(designs.locator("th")).to_have_text(
        ["place", "$a$ (95%)", "n", "<script>", "</script>", "[/] (95%)"]
    )
    first = designs.locator("tbody tr").first.locator(".sc-variable")
    expect(first).to_have_text(["0", LONG])
    for way in ("ascending", "descending"):  # The greatest are not among the first 25.
        designs.get_by_role("button", name="<script>").click()
        expect(designs.locator(f"[aria-sort={way}]")).to_have_text("<script>")
    expect(first).to_have_text(["11", LONG])

    failures = page.locator(".card", has=page.get_by_role("heading", name="Failures"))
    expect(failures.locator("p.sc-bad")).to_have_text(re.compile(r"15 failures, such as.*<img"))
    failures.locator("summary").first.click()
    expect(failures.locator("pre").first).to_be_visible()
    expect(failures.locator("pre").first).to_contain_text("in model")
    expect(page.locator("dd time").first).to_have_text(re.compile(r"^\w{3} \d+, 20\d\d"))

    plot = page.locator("[data-plot=slices]")
    plot.scroll_into_view_if_needed()
    expect(plot.locator(".xtitle")).to_have_text(["<script>", "</script>"])
    plot.locator("select").first.select_option("[/]")
    expect(plot.locator(".ytitle")).to_have_text(["[/]"] * 2)
    expect(plot).to_have_attribute("aria-busy", "false")
    plot.locator(".figure").first.locator(".point").last.hover(force=True)
    expect(plot.locator(".hovertext")).to_contain_text("<script> = 0")
    traces = plot.locator(".scatterlayer .trace")
    before = traces.count()
    plot.get_by_role("button", name="winner").click()  # The one legend serves both figures.
    expect(traces).to_have_count(before - 2)
    with page.expect_download() as saved:
        plot.locator("[data-title='Save as a picture']").first.dispatch_event("click")
    assert saved.value.path().read_bytes().startswith(b"\x89PNG")

    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 390")
    assert (page.evaluate("window.hacked"), page.locator("main img").count()) == (None, 0)


@pytest.mark.timeout(240)
def test_a_run_in_the_console_beside_another_and_in_its_report(folder, tmp_path):
    console, report = sc.Console(folder=folder), tmp_path / "report.html"
    CliRunner().invoke(app, ["report", str(folder / "odd.db"), "--html", str(report)])
    with browser_page() as page:
        asked = []
        page.on("request", lambda request: asked.append(request.url))
        page.goto(report.as_uri())
        has_the_answer(page)
        assert [url for url in asked if not url.startswith(("data:", "blob:"))] == [report.as_uri()]

        with mounted(console) as client:
            page.goto(f"{client.base_url}?token={console.token}")
            for name in ("odd", "$b$ [x]"):
                page.get_by_label(f"Compare {name}").check()
            page.get_by_role("button", name="Compare").click()
            table = page.locator(".compared")
            expect(table).to_contain_text("They differ in: variables")
            expect(table.locator("th")).to_have_text(["", "odd", "$b$ [x]"])
            gap = table.locator("tr", has_text="less the first")
            expect(gap).to_contain_text(re.compile(r"\+(4\.9|5)[\d.]* \(.*\), higher"))
            (plot := page.locator("[data-plot=progress]")).scroll_into_view_if_needed()
            expect(plot.locator(".keys span")).to_have_text(["odd", "$b$ [x]"])

            page.get_by_role("link", name="Experiments").click()
            page.get_by_role("link", name="odd").click()
            has_the_answer(page)
            page.get_by_role("button", name="Next").click()
            expect(page.locator(".designs h2")).to_have_text("Designs, 26 to 36 of 36")
            assert "unsafe" not in client.get("").headers["content-security-policy"]


def test_a_large_store_is_read_apart_while_its_winner_shows(folder, tmp_path, monkeypatch):
    whole = Reader(folder / "odd.db").answer(None)
    monkeypatch.setattr(readers, "_LARGE_RUN", 100)
    with mounted(sc.Console(folder=folder)) as client, ThreadPoolExecutor() as pool:
        with readers_held_back(tmp_path) as is_waiting:
            waiting = pool.submit(client.get, "api/runs/odd/answer")
            until(is_waiting)
            assert f"<b>{LONG}</b>" in client.get("api/runs/odd/status?glance").json()["glance"]
            assert client.get("api/runs/$b$ [x]").json()["designs"] == 6
            assert not waiting.done()
        assert waiting.result().json() == whole
        assert "over the limit" in client.get("api/runs/odd/designs?column=9").json()["error"]
        text = client.get("api/runs/odd/estimates.csv").content.decode("utf-8-sig")
        assert len(list(csv.DictReader(io.StringIO(text)))) == 36

        # One that dies says so, and is replaced.
        child = psutil.Process().children(recursive=True)[-1]  # Past any launcher.
        child.suspend()
        waiting = pool.submit(client.get, "api/runs/odd/answer")
        until(waiting.running)
        failing = [sys.executable, "-c", "import os, time; time.sleep(0.2); os._exit(3)"]
        monkeypatch.setattr(readers, "command_for", lambda module: failing)
        child.kill()
        assert re.search("ended with status (-9|15|3)", waiting.result().json()["error"])
        assert "status 3" in client.get("api/runs/odd/answer").json()["error"]


def test_designs_sort_by_number_then_text_with_the_missing_last(tmp_path):
    designs = [{"v": "b"}, {"v": 10}, {"w": 0}, {"v": "A"}, {"v": 9.5}, {"v": 10**400}]
    listed = sc.Problem(lambda x, rng: rng.random(), designs=designs)
    sc.run(listed, "equal", budget=12, store=tmp_path / "s.db", **EMULATED)
    reader = Reader(tmp_path / "s.db")

    def column(descending):
        table = reader.designs(0, 9, 3, descending)["table"]
        return [
            text[:4] for text in re.findall(r'<td class="sc-variable"[^>]*>([^<]*)', table)[::2]
        ]

    assert column(False) == ["9.5", "10", "1000", "A", "b", ""]
    assert column(True) == ["b", "A", "1000", "10", "9.5", ""]


def test_an_empty_run_and_one_that_only_failed_have_pages(tmp_path):
    sc.run(problem(), "equal", time_limit=0.01, store=tmp_path / "empty.db", **EMULATED)
    with pytest.raises(sc.ModelError):
        sc.run(problem(lambda x, rng: math.nan), budget=99, store=tmp_path / "bad.db", **EMULATED)
    with mounted(sc.Console(folder=tmp_path)) as client:
        for name in ("empty", "bad"):
            answer = client.get(f"api/runs/{name}/answer").json()
            assert "No design has an estimate" in answer["summary"]
            assert (answer["plots"], bool(answer["failures"])) == ([], name == "bad")
            assert len(Reader(tmp_path / f"{name}.db").report()) < 100_000
        assert client.get("api/compare?run=empty&run=bad").json()["plots"] == []
        assert client.get("api/compare?run=empty").status_code == 400
        assert client.get("api/compare?run=empty&run=../bad").status_code == 404


def test_without_plotly_the_consoles_plots_are_pictures(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly", None)
    with mounted(sc.Console(folder=folder)) as client:
        (image,) = client.get("api/runs/odd/plot?name=progress").json()["images"]
        assert image.startswith("data:image/png;base64,iVBOR")
        assert client.get("plotly.js").status_code == 404
