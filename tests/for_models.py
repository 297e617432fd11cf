"""The part of `support` that models call, and so that workers import.

It stands apart because importing pytest would double the time that each worker takes to start.
"""

import textwrap
import time
from pathlib import Path


def bowl(x, rng):
    return (x["i"] - 3) ** 2 + rng.normal()


def first_time(marker):
    """True once for this path, whichever process asks."""
    try:
        Path(marker).touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting after {seconds} s"
        time.sleep(0.01)
    return value


def write(path, source):
    path.write_text(textwrap.dedent(source), "utf-8")
    return path
