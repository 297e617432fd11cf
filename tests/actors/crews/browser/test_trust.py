"""Tabs that break the rules, lie, dawdle or fall silent, over the real protocol."""

import contextlib
import random
import re
import socket
from urllib.parse import urlsplit

import httpx
import pytest
from wsproto import events

import simcrew as sc
from simcrew.actors.crews.browser import line, referee, seats
from simcrew.summary.notes import sorted_out
from support import until
from support.tabs import Visitor, lending

SEED = 3
RUN = {"seed": SEED, "workers": 2, "retries": 0}


def made(unrepeatable=False):
    def model(x, rng):
        if x["i"] == 3 and random.random() < 0.2:
            raise ValueError("jammed")
        noise = random.SystemRandom().random() if unrepeatable else rng.random()
        return {"cost": x["i"] + noise, "2": -0.0, "1": 5e-324}

    return sc.Problem(model, designs=[{"i": i} for i in range(4)], objectives={"cost": "min"})


def history(result):
    done = [(each.x, each.replication, repr(each.outputs)) for each in result.evaluations]
    return done, [(each.x, each.replication, each.error.split("\n")[0]) for each in result.failures]


def expected(budget):
    return history(sc.run(made(), "equal", budget=budget, mode="emulate", **RUN))


def changed(**changes):
    def spoil(visitor):
        honest = visitor.join().take()
        honest.pop("fault", None)
        visitor.say(**honest | {"outputs": {"cost": 0.0}} | changes)

    return spoil


def flood(event):
    def send(visitor):
        for _ in range(400):
            visitor.send(event)

    return send


OFFENCES = [
    ("only JSON", lambda v: v.send(events.BytesMessage(b"\x80\x04N."))),
    ("not understood", lambda v: v.send(events.TextMessage("[" * 100_000))),
    ("not understood", lambda v: v.say(type="stop")),
    ("not understood", changed(outputs={"cost": float("nan")})),
    ("not understood", changed(seconds=-1)),
    ("without the problem's outputs", changed(outputs={"price": 1.0})),
    ("does not hold", changed(number=10**9)),
    ("does not hold", changed(slot=1)),
    ("does not hold", lambda v: v.say(type="result", slot=0, number=0, seconds=0, fault="no")),
    ("messages a second", flood(events.TextMessage('{"type": "pong"}'))),
    ("messages a second", flood(events.TextMessage(" ", message_finished=False))),
    ("messages a second", flood(events.Ping())),
    ("one core twice", lambda v: v.join().join()),
    ("over 64", lambda v: [v.say(type="ready", slot=slot) for slot in range(65)]),
    ("had not lent", lambda v: v.say(type="gone", slot=0)),
    ("could not load the model: 'no room'", lambda v: v.say(type="unable", text="no room")),
]


def test_whoever_breaks_a_rule_is_sent_away_and_the_run_goes_on():
    problem = made()
    with lending(problem, "equal", "trio", budget=80, **RUN) as run:
        parts = urlsplit(run.link)
        assert parts.hostname == "127.0.0.1"
        with httpx.Client(trust_env=False) as client:
            for name in ("", "job.json", "job/bundle.zip", "pyodide/pyodide.mjs", "socket"):
                for token in ("", parts.path[:-2], f"{parts.path[:-1]}x"):
                    assert client.get(f"http://{parts.netloc}{token}/{name}").status_code == 403
            assert client.get(run.link[:-1], follow_redirects=True).url == run.link
            assert client.get(f"{run.link}pyodide/..%2f..%2fcrew.py").status_code == 404
            assert client.post(run.link, content=b"{}").status_code == 405
        for junk in (b"\x16\x03\x01\r\n\r\n", b"GET /" + b"a" * 20_000):
            with socket.create_connection((parts.hostname, parts.port), 30) as raw:
                raw.sendall(junk)
                with contextlib.suppress(ConnectionError):
                    assert raw.recv(99) == b""
        for reason, offend in OFFENCES:
            offend(visitor := Visitor(run.link, problem, SEED))
            assert reason in visitor.last_words()
        assert "is over" in Visitor(run.link, problem, SEED).join().work().last_words()
        result = run.result()
    assert result.failures
    assert history(result) == expected(80)


def test_lies_and_false_failures_do_not_count_when_all_is_checked():
    def lie(result):
        return result | {"outputs": {"cost": result.pop("outputs", {"cost": 0})["cost"] + 1e-6}}

    def fib(result):
        return result | {"outputs": result["outputs"] | {"1": 7}} if "outputs" in result else result

    def fail(result):
        return result | {"outputs": None, "fault": "timed out"}

    problem = made()
    with lending(problem, "equal", backend="browser:check=1", budget=80, **RUN) as run:
        liar = Visitor(run.link, problem, SEED).join().work(24).work(change=lie)
        assert "where a process here" in liar.last_words()
        shirker = Visitor(run.link, problem, SEED).join().work(change=fail)
        assert "failed 5 times in a row" in shirker.last_words()
        Visitor(run.link, problem, SEED).join().work(change=fib).close()
        result = run.result()
    assert history(result) == expected(80)
    doubt = next(note for note in sorted_out(result.notes)["doubt"] if "is false" in note)
    assert doubt.startswith("Tab 1 (a browser at 127.0.0.1) gave cost=")
    assert doubt.endswith("0 had been counted unchecked.")
    assert any("disagree on the output '1'" in note for note in sorted_out(result.notes)["doubt"])


def test_the_tasks_of_slow_and_silent_tabs_go_to_others_and_count_once(monkeypatch):
    monkeypatch.setattr(line, "BEAT", 0.05)
    monkeypatch.setattr(line, "BEATS", 10**6)
    monkeypatch.setattr(seats, "LEAST_PATIENCE", 0.2)
    monkeypatch.setattr(seats, "_FIRST_PATIENCE", 0.2)
    problem = made()
    with lending(problem, "equal", backend="browser:local=1", **RUN) as run:

        def goes_on():
            then = run.snapshot().metrics.evaluations
            until(lambda: run.snapshot().metrics.evaluations > then + 50)

        slow = Visitor(run.link, problem, SEED).join()
        late = slow.take()
        goes_on()
        assert run.snapshot().workers_lost == 1
        slow.say(**late)
        slow.work(10)  # It has caught up, and is given more.
        until(lambda: run.snapshot()._tabs[0]["checked"])
        monkeypatch.setattr(seats, "LEAST_PATIENCE", 1000)
        slow.take()
        monkeypatch.setattr(line, "BEATS", 3)
        until(lambda: not run.snapshot()._tabs)
        slow.close()
        goes_on()
        run.stop()
        result = run.result()
    assert (
        "Tab 1 (a browser at 127.0.0.1) fell silent, and brought the workers to 1." in result.notes
    )
    assert {each.worker for each in result.evaluations} == {0, 1}
    assert history(result) == expected(len(result.evaluations) + len(result.failures))


def test_new_names_and_outlandish_numbers_are_checked_though_little_else_is(monkeypatch):
    monkeypatch.setattr(referee, "_SPARE", (-1, 0))
    monkeypatch.setattr(referee, "_WARY", 0)

    def adding(**outputs):
        return lambda r: r | {"outputs": r["outputs"] | outputs} if "outputs" in r else r

    problem = made()
    with lending(problem, "equal", budget=80, **RUN) as run:
        tab = Visitor(run.link, problem, SEED).join().work(20).work(10, adding(advert=1))
        assert "gave cost=-1e+308" in tab.work(change=adding(cost=-1e308)).last_words()
        Visitor(run.link, problem, SEED).join().work().close()
        result = run.result()
    assert history(result) == expected(80)
    assert any(re.search(r", [1-9]\d* had been counted unchecked", note) for note in result.notes)


def test_a_model_that_does_not_repeat_is_doubted_and_not_its_tab():
    problem = made(unrepeatable=True)
    with lending(problem, "equal", budget=20, **RUN) as run:
        assert "is over" in Visitor(run.link, problem, SEED).join().work().last_words()
        assert any("cannot be checked" in note for note in sorted_out(run.result().notes)["doubt"])


@pytest.mark.parametrize(
    ("backend", "complaint"),
    [
        ("browsr", "browser"),
        ("browser:lokal=2", "local"),
        ("browser:local", "needs one value"),
        ("browser:local=1,local=2", "needs one value"),
        ("browser:local=-1", "local must"),
        ("browser:port=70000", "port=70,000 is over"),
        ("browser:check=5%", "check must"),
        ("browser:check=nan", "check must"),
        ("browser:url=javascript:1", "url must"),
    ],
)
def test_a_bad_option_is_named(backend, complaint):
    with pytest.raises((sc.InputError, sc.InputTypeError), match=complaint):
        sc.run(made(), budget=1, backend=backend)


def test_a_false_lead_is_found_in_the_end_however_small_the_numbers(monkeypatch):
    monkeypatch.setattr(referee, "_SPARE", (-1, 0))

    def model(x, rng):
        return 1e-15 * (50 + x["i"] + rng.random())

    def flatter(result):  # As a model does that cannot find one design's file in a tab.
        value = result["outputs"]["value"]
        return result | {"outputs": {"value": value / 2 if value > 53e-15 else value}}

    problem = sc.Problem(model, designs=[{"i": i} for i in range(4)])
    with lending(problem, "equal", budget=20, **RUN) as run:
        Visitor(run.link, problem, SEED).join().work(change=flatter).close()
        result = run.result()
    assert result.best.x == {"i": 3}
    (doubt,) = [note for note in sorted_out(result.notes)["doubt"] if "leading design" in note]
    assert re.search(r"gave value=2\.6\d+e-14 where a process here gave value=5\.3", doubt)
