"""Real tabs of a real browser."""

import re

import httpx
import pytest
from playwright.sync_api import expect

import simcrew as sc
from simcrew.actors.crews.browser import line, seats
from simcrew.actors.crews.browser.guest.evaluating import MOST_BYTES
from support import until
from support.browsing import browser_page, mounted
from support.tabs import Visitor, lending

BANK = '''
    import random, sys
    from dataclasses import dataclass

    import numpy as np
    import simpy

    import simcrew as sc

    STUCK = None
    PATIENCE = random.Random()

    @dataclass
    class Day:
        cost: float
        left: int
        ticket: int

    def bank(x, rng: np.random.Generator):
        """A day at a <b>bank</b>."""
        ticket = sc.seed_from(rng)
        while ticket == STUCK and sys.platform == "emscripten":
            pass
        own, env, waits = random.Random(ticket), simpy.Environment(), []
        tellers = simpy.Resource(env, x["tellers"])

        def customer():
            came = env.now
            with tellers.request() as turn:
                if turn in (yield turn | env.timeout(PATIENCE.uniform(2, 9))):
                    waits.append(env.now - came)
                    yield env.timeout(own.gammavariate(2, 1.5))

        def door():
            for _ in range(30):
                yield env.timeout(random.expovariate(1))
                env.process(customer())

        env.process(door())
        env.run()
        left = 30 - len(waits)
        return Day(sum(waits) / 3 + 2 * left + x["tellers"] * rng.uniform(4, 5), left, ticket)
'''
WITHHOLD = """() => {
    const send = WebSocket.prototype.send;
    WebSocket.prototype.send = function (text) {
        if (text.includes("pong")) send.call(this, text);
    };
}"""
RUN = {"budget": 400, "seed": 5, "workers": 3, "timeout": 2}


def history(result):
    return [(each.x, each.replication, each.outputs["ticket"]) for each in result.evaluations]


def test_three_tabs_make_the_process_pools_history(module, monkeypatch, tmp_path):
    monkeypatch.setattr(seats, "LEAST_PATIENCE", 100)
    monkeypatch.setattr(line, "BEATS", 100)
    model = module(BANK, "branch")
    problem = sc.Problem(model.bank, space={"tellers": sc.Int(1, 6)}, objectives={"cost": "min"})
    pool = sc.run(problem, "ocba", **RUN)
    model.STUCK = pool.evaluations[-30].outputs["ticket"]

    with (
        browser_page() as console,
        mounted(sc.Console(folder=tmp_path)) as client,
        lending(
            problem, "ocba", backend="browser:owner=Ada", store=tmp_path / "a.db", **RUN
        ) as run,
    ):
        # An ordered run goes no faster than this one answers, so it cannot end too soon.
        pacer = Visitor(run.link, problem, RUN["seed"]).join()
        pages, fetched = [console.context.browser.new_page() for _ in range(3)], []
        pages[0].on("request", lambda request: fetched.append(request.url.removeprefix(run.link)))
        for page in pages:
            page.goto(run.link)
            expect(page.locator("header")).to_contain_text(re.compile("to bank.*Ada is", re.S))
            expect(page.locator("#about")).to_contain_text("A day at a <b>bank</b>.")
        assert sorted(fetched) == ["", "core.js", "job.json", "page.css", "page.js"]
        for page in pages:
            page.locator("#cores").fill("1")
            page.get_by_role("button", name="Start").click()
            expect(page.locator("#work li")).to_have_count(1)

        def tabs():
            return [tab for tab in run.snapshot()._tabs if tab["visitor"].startswith("Chrome")]

        until(lambda: sum(len(tab["workers"]) for tab in tabs()) == 3, 90)
        while min(tab["counted"] for tab in tabs()) < 5:
            pacer.work(1)

        # The first now keeps its tasks, which the console shows; and then it is closed.
        pages[0].evaluate(WITHHOLD)
        (index,) = tabs()[0]["workers"]
        while run.snapshot().workers[index].state != "busy":
            pacer.work(1)
        token = client.headers["authorization"].split()[1]
        console.goto(f"{client.base_url}?token={token}#machines")
        expect(console.get_by_role("link", name="Open the link")).to_have_attribute(
            "href", run.link
        )
        expect(console.locator(".tab", has_text="Chrome at 127.0.0.1")).to_have_count(3)
        expect(console.locator(".tab").nth(1).locator(".worker")).to_contain_text("tellers=")
        pages[0].close()
        until(lambda: len(tabs()) == 2)

        own = run.link.split("/")[-2]
        with httpx.Client(trust_env=False) as stranger:
            assert stranger.get(run.link.replace(own, token)).status_code == 403
            assert stranger.get(client.base_url.join(f"api/runs?token={own}")).status_code == 401
        large = Visitor(run.link, problem, RUN["seed"])
        large.say(type="pong", padding="x" * MOST_BYTES)
        assert "a message of over 1,048,576 bytes" in large.last_words()
        honest = pacer.take()
        pacer.say(**honest | {"number": honest["number"] + 1, "outputs": {"cost": -1e6}})
        assert "a task that it does not hold" in pacer.last_words()

        started = []
        for page in pages[1:]:
            page.on("worker", lambda worker: started.append(worker))
        for page in pages[1:]:
            expect(page.locator("#state")).to_have_text(
                "The run is over. Thank you.", timeout=90_000
            )
            assert int(page.locator("#done").inner_text()) >= 5
        result = run.result()
        assert started, "the Web Worker that was stuck has been replaced"
        assert run.snapshot().link is None
        assert client.get("api/tabs").json() == []

    assert history(result) == history(pool)
    assert result.failures == []
    for ours, theirs in zip(result.evaluations, pool.evaluations, strict=True):
        assert ours.outputs == pytest.approx(theirs.outputs, rel=1e-12, abs=0)
    assert "Tab 2 (Chrome at 127.0.0.1) left, and brought the workers to 3." in result.notes
