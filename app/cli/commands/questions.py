"""The commands that ask something of a model without searching its designs."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import simcrew as sc
from simcrew.cli.commands import flags, goals, parsing

app = typer.Typer()


@app.command()
def check(
    problem: flags.Target,
    design: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="A variable of the design to try.  [default: at random]"),
    ] = None,
    parameter: flags.Parameters = None,
    designs: flags.Designs = None,
    encoding: flags.Encoding = None,
    decimal: flags.Decimal = None,
    sheet: flags.Sheet = None,
    objective: goals.Objective = None,
    target: goals.Target = None,
    constraint: goals.Constraint = None,
    feasible: goals.Feasible = None,
    backend: flags.Backend = None,
    seed: flags.Seed = None,
    timeout: flags.Timeout = None,
    json: flags.Json = False,
) -> None:
    """Say whether a model can be trusted in a run. It takes a few evaluations."""
    from simcrew.cli.actions import planning
    from simcrew.cli.printing import output

    source = parsing.source(problem, parameter, designs, encoding, decimal, sheet)
    source = source._replace(amendments=goals.amendments(objective, target, constraint, feasible))
    with output.stdout_reserved():
        plan = planning.load(source, None, {})
        plan |= parsing.given({"backend": backend, "seed": seed, "timeout": timeout})
        options = {name: plan[name] for name in ("backend", "seed", "timeout") if name in plan}
        x = parsing.pairs("--design", design, exactly=True) or None
        found = sc.check(plan["problem"], x, **options)
    if json:
        output.print_json({"ok": found.ok, **vars(found)})
    else:
        output.console().out(str(found), highlight=False)
    raise typer.Exit(int(not found.ok))


@app.command()
def compare(
    problem: flags.Target,
    design: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE,...|FILE",
            help="A design, or a table of them. Each is set against the first.  "
            "[default: all that are listed]",
        ),
    ] = None,
    precision: Annotated[
        list[str] | None,
        Option(metavar="[OUTPUT=]NUMBER", help="Stop when the intervals' half-widths are this."),
    ] = None,
    level: Annotated[
        float | None, Option(help="The chance that all the intervals hold.  [default: 0.95]")
    ] = None,
    parameter: flags.Parameters = None,
    designs: flags.Designs = None,
    encoding: flags.Encoding = None,
    decimal: flags.Decimal = None,
    sheet: flags.Sheet = None,
    objective: goals.Objective = None,
    target: goals.Target = None,
    constraint: goals.Constraint = None,
    feasible: goals.Feasible = None,
    budget: flags.Budget = None,
    time_limit: flags.TimeLimit = None,
    mode: Annotated[
        str | None, Option(metavar="execute|emulate", help="Real time, the default, or virtual.")
    ] = None,
    backend: flags.Backend = None,
    workers: flags.Workers = None,
    seed: flags.Seed = None,
    crn: Annotated[
        bool | None, Option(help="Pair by common random numbers, the default, or do not.")
    ] = None,
    timeout: flags.Timeout = None,
    retries: flags.Retries = None,
    store: Annotated[
        Path | None,
        Option(metavar="FILE", help="Keep the run here, or resume it.  [default: in simcrew-runs]"),
    ] = None,
    no_store: Annotated[bool, Option("--no-store", help="Keep nothing.")] = False,
    dashboard: flags.ShowDashboard = True,
    json: flags.Json = False,
) -> None:
    """Compare some designs with the first, on every output."""
    from simcrew.cli.actions import comparing, planning
    from simcrew.cli.printing import differences, output

    if no_store and store is not None:
        raise sc.InputError("give --store or --no-store, not both")
    source = parsing.source(problem, parameter, designs, encoding, decimal, sheet)
    source = source._replace(amendments=goals.amendments(objective, target, constraint, feasible))
    limits = {"budget": budget, "time_limit": time_limit, "timeout": timeout, "retries": retries}
    others = {"mode": mode, "backend": backend, "seed": seed, "crn": crn, "store": store}
    measures = {"precision": comparing.precision_from(precision), "level": level}

    def carry_out() -> "sc.Comparison":
        plan = comparing.plan_for(source, design, parsing.given(measures | limits | others))
        plan = planning.choose_architecture(plan, None, workers, {})
        plan["timing"] = planning.timing(source)
        plan["dashboard"] = output.display(problem, dashboard, False)
        return comparing.run(plan, None if no_store else source)

    differences.reported(carry_out, json)
