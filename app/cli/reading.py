"""Turns flags into the library's arguments."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import simcrew as sc
from simcrew.base.errors import InputError


def pairs(flag: str, items: list[str] | None) -> dict[str, Any]:
    """KEY=VALUE items. A value is read as JSON if it is JSON, and is otherwise text."""
    found = {}
    for item in items or ():
        key, equals, text = item.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{flag} takes KEY=VALUE, not {item!r}")
        try:
            value = json.loads(text)
        except (ValueError, RecursionError):
            value = text
        found[key.strip().replace("-", "_")] = value
    return found


def architecture(
    workers: int | None,
    sample_size: int | None,
    master_buffer: int | None,
    worker_buffer: str | None,
    ordered: bool,
    adaptive: bool = True,
) -> "sc.Architecture":
    """The architecture that `run` would pick for these workers, with the flags' changes."""
    from simcrew.study.settings import default_architecture

    base = default_architecture(workers, adaptive)
    if sample_size is None:
        sample_size = base.sample_size
    if master_buffer is None:  # Keep the usual slack beyond one sample.
        master_buffer = base.master_buffer - base.sample_size + sample_size
    buffers = base.worker_buffer if worker_buffer is None else _buffers(worker_buffer)
    lean = worker_buffer is None
    return sc.Architecture(base.workers, sample_size, master_buffer, buffers, ordered, lean=lean)


def timing(
    file: Path | None, sampling: str | None, transmission: str | None, evaluation: list[str] | None
) -> "sc.Timing | None":
    """The file's timing, if there is one, with the flags' changes."""
    each = evaluation and (evaluation[0] if len(evaluation) == 1 else sc.PerWorker(evaluation))
    times = {"sampling": sampling, "transmission": transmission, "evaluation": each or None}
    given: dict[str, Any] = {name: time for name, time in times.items() if time is not None}
    if file is not None:
        return dataclasses.replace(sc.load_timing(file), **given)
    return sc.Timing(**given) if given else None


def _buffers(text: str) -> int | list[int]:
    try:
        buffers = [int(part) for part in text.split(",")]
    except ValueError:
        raise InputError(
            f"--worker-buffer takes a number, or a list like 2,0,1; not {text!r}"
        ) from None
    return buffers[0] if len(buffers) == 1 else buffers
