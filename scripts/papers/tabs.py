"""Repeats Figure 3 of Luo, Chen, Yücesan and Lee with real browser tabs as the clients.

    python -m scripts.papers.tabs [--trials 5] [--delay 0.01] [--out tabs.png]

`ocba-greedy` runs on the paper's ten queues, written in SimPy, until its estimated PCS is 0.95.
A client is a Chromium tab with one core, and holds one step of 5 replications at a time. Each
message to or from a remote client is delayed. The clock starts when every tab has loaded the model.
A worker process makes the local tab's runs too, to compare their values and their speed.
It needs Chromium, and `simcrew install-pyodide`.
"""

import argparse
import asyncio
import logging
import os
import random
import shutil
import time

import numpy as np
import simpy
from matplotlib.figure import Figure
from playwright.async_api import async_playwright

import simcrew as sc

STEP = 5
# The clients, whether they are remote, and whether they are synchronous.
SETTINGS = {
    "local": (1, False, False),
    "1 remote": (1, True, False),
    "2, sync.": (2, True, True),
    "2, async.": (2, True, False),
    "3, sync.": (3, True, True),
    "3, async.": (3, True, False),
}
MEASURES = ["seconds", "replications", "replications a second"]
# A tab's word that it is ready is kept back, so that all can begin together.
STARTING_GATE = """
    const send = WebSocket.prototype.send;
    WebSocket.prototype.send = function (text) {
        if (text.includes('"ready"')) window.go = () => send.call(this, text);
        else send.call(this, text);
    };
"""


def queue(x, rng):
    """The mean time in the system of a single server's first 100 customers."""
    env, stays = simpy.Environment(), []
    server = simpy.Resource(env)

    def customer():
        came = env.now
        with server.request() as turn:
            yield turn
            yield env.timeout(random.expovariate(x["service_rate"]))
        stays.append(env.now - came)

    def door():
        for _ in range(100):
            env.process(customer())
            yield env.timeout(random.uniform(0.15, 0.20))

    env.process(door())
    env.run()
    return sum(stays) / len(stays)


PROBLEM = sc.Problem(queue, designs=[{"service_rate": (30 + i) / 5} for i in range(1, 11)])


def study_of(backend, clients, delay, synchronous, seed):
    return sc.open_study(
        PROBLEM,
        sc.optimizer("ocba-greedy", step=STEP, synchronous=synchronous, target_pcs=0.95),
        architecture=sc.Architecture(clients, STEP, 0, STEP - 1),
        timing=sc.Timing(transmission=delay),
        backend=backend,
        seed=seed,
    )


async def followed(study):
    """Its result, the seconds from now to its last evaluation, and a replication's mean seconds."""
    began = time.perf_counter()
    async for event in study.events():
        if isinstance(event, sc.Evaluation):
            seconds = time.perf_counter() - began
    result, busy = await study.result(), sum(w.busy_seconds for w in study.snapshot().workers)
    return result, seconds, busy / len(result.evaluations)


async def on_tabs(browser, clients, delay, synchronous, seed):
    async with (
        study_of("browser", clients, delay, synchronous, seed) as study,
        await browser.new_context() as context,
    ):
        await context.add_init_script(STARTING_GATE)
        pages = [await context.new_page() for _ in range(clients)]
        for page in pages:
            await page.goto(study.snapshot().link)
            await page.locator("#cores").fill("1")
            await page.get_by_role("button", name="Start").click()
        for page in pages:
            await page.locator("#state", has_text="Lending").wait_for(timeout=120_000)
        return (await asyncio.gather(followed(study), *(p.evaluate("go()") for p in pages)))[0]


async def measure(trials, delay):
    """Each setting's trials, and those of the process. They take turns, and share their seeds."""
    names = os.environ.get("SIMCREW_BROWSER", ""), "chromium", "chromium-browser", "google-chrome"
    found = {name: [] for name in ("process", *SETTINGS)}
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(
            executable_path=next(filter(None, map(shutil.which, names))),
            args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
        )
        for seed in range(trials):
            async with study_of("process", 1, 0, False, seed) as study:
                found["process"].append(await followed(study))
            for name, (clients, remote, synchronous) in SETTINGS.items():
                made = await on_tabs(browser, clients, delay * remote, synchronous, seed)
                found[name].append(made)
                print(
                    f"seed {seed}, {name}: {len(made[0].evaluations)} in {made[1]:.2f} s",
                    flush=True,
                )
        await browser.close()
    return found


def compare(tab, process):
    """The replications that both made. These runs are not ordered, so their ends may differ."""
    made = [
        {
            (r.seed, *e.x.values(), e.replication): e.values[0]
            for r, *_ in runs
            for e in r.evaluations
        }
        for runs in (tab, process)
    ]
    ours, theirs = np.array(
        [[each[key] for key in sorted(made[0].keys() & made[1])] for each in made]
    )
    slower = np.median([a[2] / b[2] for a, b in zip(tab, process, strict=True)])
    print(
        f"Beside a process, a tab takes {slower:.1f} times as long. Of {len(ours):,} values, "
        f"{np.sum(ours != theirs)} differ, by at most {np.abs(ours / theirs - 1).max():.1e}."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=5)
    parser.add_argument("--delay", type=float, default=0.01, help="seconds, each way")
    parser.add_argument("--out", default="tabs.png")
    args = parser.parse_args()
    logging.getLogger("simcrew").setLevel(logging.ERROR)
    found = asyncio.run(measure(args.trials, args.delay))
    tables = np.array(
        [
            [
                (seconds, n := len(r.evaluations), n / seconds, r.best.x["service_rate"] == 8, each)
                for r, seconds, each in found[name]
            ]
            for name in SETTINGS
        ]
    )
    means, errors = tables.mean(axis=1), tables.std(axis=1, ddof=1) / np.sqrt(args.trials)
    for name, mean, error in zip(SETTINGS, means, errors, strict=True):
        figures = (f"{mean[i]:.1f} ± {error[i]:.1f} {each}" for i, each in enumerate(MEASURES))
        print(f"{name:10}{', '.join(figures)}, {mean[3]:.0%} right, {1000 * mean[4]:.1f} ms each")
    compare(found["local"], found["process"])
    figure = Figure(figsize=(10, 3.2), dpi=80, layout="constrained")
    colours = ["#e69f00" if synchronous else "#0072b2" for *_, synchronous in SETTINGS.values()]
    for row, axes in enumerate(figure.subplots(1, 3, sharey=True)):
        axes.barh(list(SETTINGS), means[:, row], xerr=errors[:, row], color=colours)
        axes.set_title(MEASURES[row], size=11)
    axes.invert_yaxis()
    figure.savefig(args.out)


if __name__ == "__main__":
    main()
