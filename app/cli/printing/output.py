"""Standard output holds the result and nothing else, as a summary or as JSON."""

import contextlib
import json
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console

from simcrew.actors.system.architecture import Architecture
from simcrew.actors.system.metrics import Metrics
from simcrew.base.errors import InputError
from simcrew.base.platforms.consoles import redirect
from simcrew.dashboard.display import Dashboard
from simcrew.dashboard.printout import Printout
from simcrew.dashboard.terminal import console_for
from simcrew.exports import json_data
from simcrew.results.result import Result
from simcrew.summary.of_any import Record, summary_of
from simcrew.summary.running import of_metrics

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Report:
    result: Result | None = None


@contextlib.contextmanager
def reporting(as_json: bool) -> Iterator[Report]:
    """Print the result that the block sets, or the partial one if it ends early."""
    report = Report()
    try:
        with stdout_reserved():
            yield report
    except BaseException as error:
        report.result = getattr(error, "partial_result", None)
        raise
    finally:
        if report.result is not None and as_json:
            print_json(report.result)
        elif report.result is not None:
            print_summary(report.result)


def display(title: str | None, wanted: bool, summary: bool) -> Any:
    """A `dashboard` argument with a title."""
    return Dashboard(title, summary=summary) if wanted else None


def plotter(path: Path | None) -> "Callable[[Callable[[], Figure]], None]":
    """Check now that a plot could be saved there; draw and save it later, if one is wanted."""
    if path is None:
        return lambda draw: None
    from simcrew.plots.canvas import check_target

    def save(draw: "Callable[[], Figure]") -> None:
        try:
            draw().savefig(path)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from error

    check_target(path)
    return save


def console() -> Console:
    with contextlib.suppress(AttributeError):
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    return console_for(sys.stdout)


def say(text: str) -> None:
    """Progress and advice go to standard error."""
    print(text, file=sys.stderr, flush=True)


def print_summary(record: Record) -> None:
    console().print(Printout(summary_of(record)))


def print_metrics(metrics: Metrics, architecture: Architecture, as_json: bool) -> None:
    if as_json:
        print_json(metrics)
    else:
        console().print(Printout(of_metrics(metrics, architecture)))


def print_json(value: object) -> None:
    print(json.dumps(json_data.as_json(value), allow_nan=False, check_circular=False), flush=True)


@contextlib.contextmanager
def stdout_reserved() -> Iterator[None]:
    """Send what the user's code and its children print to standard error.

    Descriptor 1 stays that way for good, because C libraries flush it only at exit.
    """
    sys.stdout.flush()
    reserved = open(os.dup(1), "w", encoding=sys.stdout.encoding, errors=sys.stdout.errors)  # noqa: SIM115
    redirect(1, 2)
    try:
        yield
    finally:
        sys.stdout.flush()
        sys.stdout = reserved
