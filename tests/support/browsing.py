"""A real browser, and a console that is served from this process."""

import contextlib
import os
import shutil
import socket
import sys
import threading
from unittest import mock

import httpx
import pytest
import uvicorn
from playwright.sync_api import expect, sync_playwright
from starlette.applications import Starlette
from starlette.routing import Mount

from simcrew.console import readers
from support import WINE


@contextlib.contextmanager
def browser_page():
    """It reaches nothing but this machine, and no script on it may fail."""
    if WINE:
        pytest.skip("wine has no browser for Playwright to drive")
    names = [os.environ.get("SIMCREW_BROWSER", ""), "chromium", "chromium-browser", "google-chrome"]
    found = next(filter(None, map(shutil.which, names)), None)
    assert found, "install Chromium, or set SIMCREW_BROWSER to it; scripts/test tries to"
    only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=found, args=[only_loopback])
        expect.set_options(timeout=40_000)
        page, errors = browser.new_page(), []
        page.set_default_timeout(90_000)
        page.on("pageerror", lambda error: errors.append(error))
        try:
            yield page
        finally:
            browser.close()
    assert errors == []


@contextlib.contextmanager
def readers_held_back(folder):
    """The console's readers wait until the block ends. It gives a test that one is waiting."""
    *python, script = readers.command_for("readers")[:4]
    waiting, gate = folder / "waiting", folder / "gate"
    wait = f"import os, time; open({str(waiting)!r}, 'w').close()\n"
    wait += f"while not os.path.exists({str(gate)!r}): time.sleep(0.01)\n"
    held = [*python, wait + script, *sys.path]
    with mock.patch.object(readers, "command_for", return_value=held):
        try:
            yield waiting.exists
        finally:
            gate.touch()


@contextlib.contextmanager
def mounted(console):
    """A client of the console, which is inside another application."""
    host = Starlette(routes=[Mount("/tools/simcrew", console)])
    server = uvicorn.Server(uvicorn.Config(host, log_level="error", ws="none"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/tools/simcrew/"
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        headers = {"authorization": f"Bearer {console.token}"}
        try:
            with httpx.Client(
                base_url=address, headers=headers, timeout=60, trust_env=False
            ) as client:
                yield client
        finally:
            console.close()
            server.should_exit = True
            thread.join()
