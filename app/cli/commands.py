"""The commands and their flags. Heavy imports wait until a command runs, so help is quick."""

from typing import Annotated

import typer
from typer import Argument, Option

import simcrew as sc
from simcrew.cli import model_commands, reading
from simcrew.cli.flags import (
    EvaluationTime,
    Json,
    MasterBuffer,
    Ordered,
    SampleSize,
    Sampling,
    Seed,
    ShowDashboard,
    Transmission,
    WorkerBuffer,
    Workers,
)

app = typer.Typer(
    help="Find the best design of a noisy simulation model, in parallel.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.add_typer(model_commands.app)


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
def demo(seed: Seed = 1, dashboard: ShowDashboard = True, json: Json = False) -> None:
    """Emulate a selection, execute it, and compare the two."""
    from simcrew.cli.demo import show_demo

    show_demo(seed, dashboard=dashboard, as_json=json)


@app.command()
def run(
    problem: Annotated[
        str, Argument(help="A bundled problem's name, FILE.py:NAME or MODULE:NAME.")
    ],
    optimizer: Annotated[str, Option(metavar="NAME", help="See `simcrew list`.")] = "auto",
    option: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="An option of the optimizer.")
    ] = None,
    parameter: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="An option of the problem.")
    ] = None,
    budget: Annotated[int | None, Option(help="The evaluations to make.")] = None,
    time_limit: Annotated[float | None, Option(help="Seconds on the run's clock.")] = None,
    mode: Annotated[
        str, Option(metavar="execute|emulate", help="Real or virtual time.")
    ] = "execute",
    backend: Annotated[
        str, Option(metavar="process|inline", help="Where to execute. For pdb, add --no-dashboard.")
    ] = "process",
    workers: Workers = None,
    sample_size: SampleSize = None,
    master_buffer: MasterBuffer = None,
    worker_buffer: WorkerBuffer = None,
    ordered: Ordered = True,
    sampling: Sampling = None,
    transmission: Transmission = None,
    evaluation: EvaluationTime = None,
    seed: Seed = None,
    crn: Annotated[bool, Option("--crn", help="Use common random numbers.")] = False,
    timeout: Annotated[float | None, Option(help="Seconds for one evaluation.")] = None,
    retries: Annotated[int, Option(help="Further attempts at a failed evaluation.")] = 2,
    dashboard: ShowDashboard = True,
    json: Json = False,
) -> None:
    """Search for the best design of a problem."""
    from simcrew.cli import output, targets
    from simcrew.optimizers.registry import resolve

    with output.reporting(json) as report:
        settings = sc.optimizer(optimizer, **reading.pairs("--option", option))
        target = targets.load(problem, reading.pairs("--parameter", parameter))
        chosen = resolve(settings, target, budget)
        report.result = sc.run(
            target,
            chosen,
            budget=budget,
            time_limit=time_limit,
            mode=mode,
            architecture=reading.architecture(
                workers, sample_size, master_buffer, worker_buffer, ordered, chosen.adaptive
            ),
            timing=reading.timing(sampling, transmission, evaluation),
            backend=backend,
            seed=seed,
            crn=crn,
            timeout=timeout,
            retries=retries,
            dashboard=output.display(problem, dashboard, json),
        )


@app.command()
def emulate(
    workers: Workers = None,
    sample_size: SampleSize = None,
    master_buffer: MasterBuffer = None,
    worker_buffer: WorkerBuffer = None,
    ordered: Ordered = False,
    sampling: Sampling = None,
    transmission: Transmission = None,
    evaluation: EvaluationTime = None,
    horizon: Annotated[float, Option(help="Virtual seconds, the warm-up included.")] = 10_000,
    warmup: Annotated[float, Option(help="Virtual seconds left out of the metrics.")] = 0,
    seed: Seed = None,
    dashboard: ShowDashboard = True,
    json: Json = False,
) -> None:
    """Predict a deployment's throughput from its timing alone."""
    from simcrew.cli import output

    architecture = reading.architecture(workers, sample_size, master_buffer, worker_buffer, ordered)
    metrics = sc.emulate(
        architecture,
        reading.timing(sampling, transmission, evaluation) or sc.Timing(),
        horizon=horizon,
        warmup=warmup,
        seed=seed,
        dashboard=output.display(None, dashboard, json),
    )
    output.print_metrics(metrics, architecture, json)


@app.command("list")
def list_(json: Json = False) -> None:
    """Show the bundled problems and optimizers."""
    from simcrew.cli.catalogue import show_catalogue

    show_catalogue(json)
