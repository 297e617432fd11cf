"""Photographs the dashboard, the console and a lender's tab at work, for the manual.

python scripts/screenshots.py [FOLDER]
"""

import html
import json
import os
import pty
import re
import select
import shutil
import subprocess
import sys
import tempfile
import termios
from pathlib import Path

import pyte
from playwright.sync_api import sync_playwright

import simcrew as sc

SHOP = '''
import time
import simcrew as sc

queue = sc.models.problem("queue")

def model(x, rng):
    """A queue whose faster servers cost more."""
    time.sleep(rng.exponential(0.05))
    return queue.model(x, rng) + 0.2 * x["service_rate"]

problem = sc.Problem(model, designs=queue.designs, objectives={"cost": "min"})
'''
INKS = {
    "cyan": "#56b4e9",
    "green": "#2fc796",
    "brown": "#e6a531",
    "magenta": "#d98fd0",
    "blue": "#7a9cf5",
    "brightblack": "#46505e",
}


def ward(x, rng):
    wait = 200 / (x["nurses"] + 2 * x["doctors"]) + 400 / x["beds"] + 3 * (x["triage"] == "fifo")
    cost = 5 * x["nurses"] + 12 * x["doctors"] + 0.4 * x["beds"]
    return {"cost": rng.normal(cost, 4), "wait": wait * rng.gamma(40, 1 / 40)}


def store_searches(folder):
    space = {"nurses": sc.Int(1, 20), "doctors": sc.Int(1, 8), "beds": sc.Int(10, 200, step=5)}
    space["triage"] = sc.Choice(["fifo", "urgent first"])
    problem = sc.Problem(
        ward, space=space, objectives={"cost": "min"}, constraints={"wait": sc.AtMost(25)}
    )
    today = {"nurses": 12, "doctors": 4, "beds": 100, "triage": "fifo"}
    common = {"mode": "emulate", "workers": 4, "start": today}
    folder.mkdir()
    for seed, (name, optimizer, budget) in enumerate(
        [("ward", "auto", 1000), ("ward-short", "auto", 300), ("ward-sweep", "sweep", 1000)]
    ):
        sc.run(problem, optimizer, budget=budget, seed=seed, store=folder / f"{name}.db", **common)


def photograph(page, address, pictures):
    def drawn(*names):
        for name in names:
            page.wait_for_selector(f"[data-plot={name}]").scroll_into_view_if_needed()
            page.wait_for_selector(f"[data-plot={name}][aria-busy=false]")

    page.set_default_timeout(300_000)
    page.goto(f"{address}#run/ward")
    drawn("progress")
    page.evaluate("scrollTo(0, 0)")
    page.screenshot(path=pictures / "console.png")

    page.emulate_media(color_scheme="dark")
    drawn("estimates", "constraints", "slices")
    page.locator("[data-plot=slices]").evaluate("card => card.scrollIntoView({block: 'end'})")
    page.locator("[data-plot=slices] .figure").nth(2).locator(".point").nth(-2).hover(force=True)
    page.wait_for_selector(".hovertext")
    page.screenshot(path=pictures / "console-plots.png")

    page.emulate_media(color_scheme="light")
    page.set_viewport_size({"width": 1360, "height": 1300})
    page.goto(f"{address}#compare/ward/ward-short/ward-sweep")
    drawn("answers", "progress")
    page.locator("main").screenshot(path=pictures / "console-compare.png")


def terminal(home, command, until=None):
    """A real command's screen on a real terminal, once it shows `until` or has ended, as HTML."""
    screen, (ours, theirs) = pyte.Screen(88, 60), pty.openpty()
    termios.tcsetwinsize(theirs, (screen.lines, screen.columns))
    ends = {"stdout": theirs, "stderr": theirs, "env": os.environ | {"TERM": "xterm-256color"}}
    with subprocess.Popen(
        [sys.executable, "-m", sc.__name__, *command.split()], cwd=home, **ends
    ) as run:
        stream = pyte.ByteStream(screen)
        while True:
            if select.select([ours], [], [], 0.1)[0]:
                stream.feed(os.read(ours, 65536))
            elif run.poll() is not None or (until and re.search(until, "".join(screen.display))):
                break
        run.kill()
    rows = [[screen.buffer[y][x] for x in range(screen.columns)] for y in range(screen.lines)]
    while not any(c.data.strip() for c in rows[-1]):
        rows.pop()
    lines = [
        "".join(
            f'<i style="color:{INKS.get(c.fg, "#dde3ea")}">{html.escape(c.data)}</i>' for c in row
        )
        for row in rows
    ]
    style = "display:inline-block;margin:0;padding:14px;background:#161b22;font:14px/16px monospace"
    return (
        f'<meta charset="utf-8"><style>i {{font-style:normal}}</style><pre style="{style}">'
        + "\n".join(lines)
    )


def photograph_terminal(page, home, pictures):
    cells = json.loads((Path(__file__).parent / "examples/clinic.ipynb").read_text("utf-8"))[
        "cells"
    ]
    Path(home, "clinic.py").write_text("".join(cells[1]["source"]))
    common = "--workers 6 --seed 1 --no-store"
    for name, command, until in (
        ("dashboard", "run shop.py --budget 2000", r" [4-9]\d% [\d,]+/2,000.*╯"),
        ("summary", "run clinic.py --budget 1500 --mode emulate --start doctors=6,beds=12", None),
    ):
        page.set_content(terminal(home, f"{command} {common}", until))
        page.locator("pre").screenshot(path=pictures / f"{name}.png")


def photograph_tab(page, pictures):
    flags = "--budget 100000 --no-store --no-dashboard --backend browser:owner=Operations"
    command = [sys.executable, "-m", sc.__name__, "run", "scripts.papers.tabs:PROBLEM"]
    options = {"cwd": Path(__file__).parents[1], "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, *flags.split()], **options) as run:
        try:
            page.goto(next(line for line in run.stderr if "http" in line).split()[-1])
            page.locator("#cores").fill("2")
            page.get_by_role("button", name="Start").click()
            page.locator("#done", has_text=re.compile(r"\d{3}")).wait_for(timeout=120_000)
            page.locator("#work .good").nth(1).wait_for()
            page.locator("main").screenshot(path=pictures / "tab.png")
        finally:
            run.terminate()


def main():
    pictures = Path(sys.argv[1] if sys.argv[1:] else "screenshots").resolve()
    command = [sys.executable, "-m", sc.__name__, "serve", "shop.py", "--port", "0"]
    with tempfile.TemporaryDirectory() as home, sync_playwright() as playwright:
        Path(home, "shop.py").write_text(SHOP)
        store_searches(Path(home, "simcrew-runs"))
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
        )
        page = browser.new_page(viewport={"width": 1360, "height": 880})
        photograph_terminal(page, home, pictures)
        photograph_tab(page, pictures)
        with subprocess.Popen(command, cwd=home, stdout=subprocess.PIPE, text=True) as server:
            try:
                photograph(page, server.stdout.readline().split()[-1], pictures)
            finally:
                server.terminate()


if __name__ == "__main__":
    main()
