"""The commands and their flags. Heavy imports wait until a command runs, so help is quick."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import simcrew as sc
from simcrew.cli import cluster_commands, design_commands, flags, model_commands, reading

app = typer.Typer(
    help="Find the best design of a noisy simulation model, in parallel.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.add_typer(design_commands.app)
app.add_typer(model_commands.app)
app.add_typer(cluster_commands.app)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"simcrew {sc.__version__}")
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
    """Emulate and execute a selection, then design a deployment."""
    from simcrew.cli.demo import show_demo

    show_demo(seed, dashboard=dashboard, as_json=json)


@app.command()
def run(
    problem: flags.Target,
    optimizer: flags.OptimizerName = "auto",
    option: flags.Options = None,
    parameter: flags.Parameters = None,
    budget: Annotated[int | None, Option(help="The evaluations to make.")] = None,
    time_limit: Annotated[float | None, Option(help="Seconds on the run's clock.")] = None,
    mode: Annotated[
        str, Option(metavar="execute|emulate", help="Real or virtual time.")
    ] = "execute",
    backend: flags.Backend = "process",
    architecture: Annotated[
        str | None, Option(metavar="auto", help="Time a pilot, then choose the sizes below.")
    ] = None,
    workers: flags.Workers = None,
    sample_size: flags.SampleSize = None,
    master_buffer: flags.MasterBuffer = None,
    worker_buffer: flags.WorkerBuffer = None,
    ordered: flags.Ordered = True,
    timing: flags.TimingFile = None,
    sampling: flags.Sampling = None,
    transmission: flags.Transmission = None,
    evaluation: flags.EvaluationTime = None,
    seed: flags.Seed = None,
    crn: Annotated[bool, Option("--crn", help="Use common random numbers.")] = False,
    timeout: flags.Timeout = None,
    retries: Annotated[int, Option(help="Further attempts at a failed evaluation.")] = 2,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Save a plot of the estimates.")
    ] = None,
    dashboard: flags.ShowDashboard = True,
    json: flags.Json = False,
) -> None:
    """Search for the best design of a problem."""
    from simcrew.cli import output, targets
    from simcrew.optimizers.registry import resolve
    from simcrew.study.backends import check_backend, default_workers

    sizes = sample_size, master_buffer, worker_buffer
    if architecture is not None and (sizes != (None, None, None) or not ordered):
        raise sc.InputError(
            "--architecture auto chooses the sample size, the buffers and the order"
        )
    save = output.plotter(plot)
    with output.reporting(json) as report:
        settings = sc.optimizer(optimizer, **reading.pairs("--option", option))
        target = targets.load(problem, reading.pairs("--parameter", parameter))
        if workers is None:
            workers = default_workers(check_backend(backend), mode)
        adaptive = resolve(settings, target, budget).adaptive
        result = report.result = sc.run(
            target,
            settings,
            budget=budget,
            time_limit=time_limit,
            mode=mode,
            workers=workers,
            architecture=architecture or reading.architecture(workers, *sizes, ordered, adaptive),
            timing=reading.timing(timing, sampling, transmission, evaluation),
            backend=backend,
            seed=seed,
            crn=crn,
            timeout=timeout,
            retries=retries,
            dashboard=output.display(problem, dashboard, json),
        )
    save(lambda: sc.plots.estimates(result))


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
    from simcrew.actors.timing import workers_of
    from simcrew.cli import output
    from simcrew.design_search.limits import Limits

    times, save = reading.timing(timing, sampling, transmission, evaluation), output.plotter(plot)
    times = times or sc.Timing()
    workers = workers_of(times) if workers is None else workers
    architecture = reading.architecture(workers, sample_size, master_buffer, worker_buffer, ordered)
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
    from simcrew.cli.catalogue import show_catalogue

    show_catalogue(json)
