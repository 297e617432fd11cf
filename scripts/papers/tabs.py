"""Repeats Figure 3 of Luo, Chen, Yücesan and Lee with real browser tabs as the clients.

    python -m scripts.papers.tabs [--trials 5] [--delay 0.01] [--out tabs.png]

`ocba-greedy` runs on the paper's ten queues, written in SimPy, until its estimated PCS is 0.95.
A client is a Chromium tab with one core, and holds one step of 5 replications at a time. Each
message to or from a remote client is delayed. The clock starts when every tab has loaded the model.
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


async def trial(browser, clients, delay, synchronous, seed):
    """The MEASURES, whether the pick was right, and the mean seconds of a replication."""
    async with sc.open_study(
        PROBLEM,
        sc.optimizer("ocba-greedy", step=STEP, synchronous=synchronous, target_pcs=0.95),
        architecture=sc.Architecture(clients, STEP, 0, STEP - 1),
        timing=sc.Timing(transmission=delay),
        backend="browser",
        seed=seed,
    ) as study:
        context = await browser.new_context()
        await context.add_init_script(STARTING_GATE)
        pages = [await context.new_page() for _ in range(clients)]
        for page in pages:
            await page.goto(study.snapshot().link)
            await page.locator("#cores").fill("1")
            await page.get_by_role("button", name="Start").click()
        for page in pages:
            await page.locator("#state", has_text="Lending").wait_for(timeout=120_000)
        began = time.perf_counter()
        await asyncio.gather(*(page.evaluate("go()") for page in pages))
        async for event in study.events():
            if isinstance(event, sc.Evaluation):
                seconds = time.perf_counter() - began
        result, busy = await study.result(), sum(w.busy_seconds for w in study.snapshot().workers)
        await context.close()
    count = len(result.evaluations)
    return seconds, count, count / seconds, result.best.x["service_rate"] == 8, busy / count


async def measure(trials, delay):
    """By setting, measure and trial. The settings take turns, and share their seeds."""
    names = os.environ.get("SIMCREW_BROWSER", ""), "chromium", "chromium-browser", "google-chrome"
    rows = []
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(
            executable_path=next(filter(None, map(shutil.which, names))),
            args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
        )
        for seed in range(trials):
            for name, (clients, remote, synchronous) in SETTINGS.items():
                rows.append(await trial(browser, clients, delay * remote, synchronous, seed))
                print(f"seed {seed}, {name}: {rows[-1][1]} in {rows[-1][0]:.2f} s", flush=True)
        await browser.close()
    return np.array(rows).reshape(trials, len(SETTINGS), -1).transpose(1, 2, 0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=5)
    parser.add_argument("--delay", type=float, default=0.01, help="seconds, each way")
    parser.add_argument("--out", default="tabs.png")
    args = parser.parse_args()
    logging.getLogger("simcrew").setLevel(logging.ERROR)
    tables = asyncio.run(measure(args.trials, args.delay))
    means, errors = tables.mean(axis=2), tables.std(axis=2, ddof=1) / np.sqrt(args.trials)
    for name, mean, error in zip(SETTINGS, means, errors, strict=True):
        figures = (f"{mean[i]:.1f} ± {error[i]:.1f} {each}" for i, each in enumerate(MEASURES))
        print(f"{name:10}{', '.join(figures)}, {mean[3]:.0%} right, {1000 * mean[4]:.1f} ms each")
    figure = Figure(figsize=(10, 3.2), dpi=80, layout="constrained")
    colours = ["#e69f00" if synchronous else "#0072b2" for *_, synchronous in SETTINGS.values()]
    for row, axes in enumerate(figure.subplots(1, 3, sharey=True)):
        axes.barh(list(SETTINGS), means[:, row], xerr=errors[:, row], color=colours)
        axes.set_title(MEASURES[row], size=11)
    axes.invert_yaxis()
    figure.savefig(args.out)


if __name__ == "__main__":
    main()
