"""The commands that work on event simulations."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from simcrew.cli.commands import parsing
from simcrew.cli.commands.flags import (
    Decimal,
    Encoding,
    Json,
    Options,
    Parameters,
    Seed,
    Sheet,
    ShowDashboard,
    Workers,
)

app = typer.Typer()


@app.command()
def dilate(
    problem: Annotated[
        str, Argument(help="mmn, or FILE.py:NAME or MODULE:NAME made by Simulation.problem.")
    ],
    events: Annotated[int, Option(help="Events in all, warm-up included.")] = 1_000_000,
    parameter: Parameters = None,
    objective: Annotated[
        str | None, Option(metavar="NAME", help="Which one, if the problem has several.")
    ] = None,
    warmup: Annotated[
        float | None, Option(help="On each design's clock.  [default: the problem's]")
    ] = None,
    adaptive: Annotated[
        bool, Option(help="Favour the contenders, or give all designs equal numbers of events.")
    ] = True,
    seed: Seed = None,
    crn: Annotated[bool, Option("--crn", help="Use common random numbers.")] = False,
    dashboard: ShowDashboard = True,
    json: Json = False,
) -> None:
    """Compare steady-state designs by time dilation. Each has one long run."""
    from simcrew import models
    from simcrew.cli.printing.dilation import watching
    from simcrew.files import targets

    with watching(events, dashboard=dashboard, as_json=json) as progress:
        models.dilate(
            targets.load(problem, parsing.pairs("--parameter", parameter)),
            events=events,
            objective=objective,
            warmup=warmup,
            seed=seed,
            crn=crn,
            adaptive=adaptive,
            progress=progress,
        )


@app.command()
def schedule(
    jobs: Annotated[
        Path | None, Option(metavar="FILE", help="A table: job, operation, machine, time.")
    ] = None,
    travel: Annotated[
        Path | None, Option(metavar="FILE", help="A table: from, and a column for each station.")
    ] = None,
    vehicles: Annotated[int, Option(help="How many carry the jobs.")] = 2,
    alternatives: Annotated[bool, Option(help="Let an operation choose its machine.")] = True,
    zones: Annotated[bool, Option(help="Allow one vehicle in a zone at a time.")] = True,
    encoding: Encoding = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    optimizer: Annotated[str, Option(metavar="NAME", help="Or ga-ot, or random.")] = "ga",
    option: Options = None,
    budget: Annotated[int, Option(help="The schedules to simulate.")] = 10_000,
    workers: Workers = None,
    seed: Seed = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Save a Gantt chart.")] = None,
    dashboard: ShowDashboard = True,
    json: Json = False,
) -> None:
    """Schedule a shop's machines and vehicles. The shop is the bundled one, or your own."""
    import simcrew as sc
    from simcrew.cli.printing import output
    from simcrew.cli.printing.schedules import show_best

    save = output.plotter(plot)
    settings = sc.optimizer(optimizer, **parsing.pairs("--option", option))
    problem = sc.models.problem(
        "fms", jobs=jobs, travel=travel, vehicles=vehicles, alternatives=alternatives, zones=zones,
        encoding=encoding, decimal=decimal, sheet=sheet,
    )  # fmt: skip
    display = output.display("fms", dashboard, summary=False)
    try:
        result = sc.run(
            problem, settings, budget=budget, workers=workers, seed=seed, dashboard=display
        )
    except KeyboardInterrupt as interrupt:
        show_best(problem, getattr(interrupt, "partial_result", None), save, as_json=json)
        raise
    show_best(problem, result, save, as_json=json)
