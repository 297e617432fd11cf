"""The top of the command, which gathers the others; and `demo`, `emulate` and `list`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import simcrew as sc
from simcrew.base.native import CORE
from simcrew.cli.commands import (
    deployments,
    flags,
    parsing,
    questions,
    runs,
    serve,
    simulations,
    stores,
    worker,
)

app = typer.Typer(
    help="Find the best design of a noisy simulation model, in parallel.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.add_typer(runs.app)
app.add_typer(questions.app)
app.add_typer(stores.app)
app.add_typer(deployments.app)
app.add_typer(simulations.app)
app.add_typer(serve.app)
app.add_typer(worker.app)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"simcrew {sc.__version__} ({CORE})")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def demo(
    seed: flags.Seed = 1, dashboard: flags.ShowDashboard = True, json: flags.Json = False
) -> None:
    """Emulate, execute and design a small study."""
    from simcrew.cli.actions.demo import show_demo

    show_demo(seed, dashboard=dashboard, as_json=json)


@app.command()
def emulate(
    workers: flags.Workers = None,
    sample_size: flags.SampleSize = None,
    master_buffer: flags.MasterBuffer = None,
    worker_buffer: flags.WorkerBuffer = None,
    ordered: flags.Ordered = False,
    timing: flags.TimingFile = None,
    sampling: flags.Sampling = None,
    transmission: flags.Transmission = None,
    evaluation: flags.EvaluationTime = None,
    encoding: flags.Encoding = None,
    decimal: flags.Decimal = None,
    sheet: flags.Sheet = None,
    horizon: Annotated[
        float | None,
        Option(help="Virtual seconds, the warm-up included.  [default: some 20,000 evaluations]"),
    ] = None,
    warmup: Annotated[float, Option(help="Virtual seconds left out of the metrics.")] = 0,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Save a worker timeline.")] = None,
    seed: flags.Seed = None,
    dashboard: flags.ShowDashboard = True,
    json: flags.Json = False,
) -> None:
    """Predict a deployment's throughput from its timing alone."""
    from simcrew.actors.timing.timing import workers_of
    from simcrew.cli.printing import output
    from simcrew.prediction.limits import Limits

    base = sc.load_timing(timing, **parsing.reading(encoding, decimal, sheet)) if timing else None
    times, save = parsing.timing(base, sampling, transmission, evaluation), output.plotter(plot)
    times = times or sc.Timing()
    workers = workers_of(times) if workers is None else workers
    architecture = parsing.architecture(workers, sample_size, master_buffer, worker_buffer, ordered)
    if horizon is None:
        horizon = warmup + 10 * Limits(times, architecture.workers).horizon(architecture)
    metrics = sc.emulate(
        architecture,
        times,
        horizon=horizon,
        warmup=warmup,
        seed=seed,
        dashboard=output.display(None, dashboard, json),
    )
    output.print_metrics(metrics, architecture, json)
    save(lambda: sc.plots.timeline(architecture, times, seed=seed))


@app.command("list")
def list_(json: flags.Json = False) -> None:
    """Show the bundled problems and optimizers."""
    from simcrew.cli.printing.listing import show_catalogue

    show_catalogue(json)
