"""The commands that work on event simulations."""

from typing import Annotated

import typer
from typer import Argument, Option

from simcrew.cli import reading
from simcrew.cli.flags import Json, Seed, ShowDashboard

app = typer.Typer()


@app.command()
def dilate(
    problem: Annotated[
        str, Argument(help="mmn, or FILE.py:NAME or MODULE:NAME made by Simulation.problem.")
    ],
    events: Annotated[int, Option(help="Events in all, warm-up included.")] = 1_000_000,
    parameter: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="An option of the problem.")
    ] = None,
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
    """Compare steady-state designs in one long run each, by time dilation."""
    from simcrew import models
    from simcrew.cli import targets
    from simcrew.cli.dilation import watching

    with watching(events, dashboard=dashboard, as_json=json) as progress:
        models.dilate(
            targets.load(problem, reading.pairs("--parameter", parameter)),
            events=events,
            objective=objective,
            warmup=warmup,
            seed=seed,
            crn=crn,
            adaptive=adaptive,
            progress=progress,
        )
