"""The commands that run a study, or a part of one again."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import simcrew as sc
from simcrew.cli.commands import flags, goals, parsing

app = typer.Typer()

_Problem = Annotated[
    str | None, Option(metavar="TARGET", help="Where the problem is.  [default: where it was]")
]


@app.command()
def run(
    problem: flags.Target,
    optimizer: flags.OptimizerName = None,
    option: flags.Options = None,
    parameter: flags.Parameters = None,
    designs: flags.Designs = None,
    encoding: flags.Encoding = None,
    decimal: flags.Decimal = None,
    sheet: flags.Sheet = None,
    objective: goals.Objective = None,
    target: goals.Target = None,
    constraint: goals.Constraint = None,
    feasible: goals.Feasible = None,
    start: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE,...|FILE", help="A design to try first, or a table of them."),
    ] = None,
    prior: Annotated[
        Path | None, Option(metavar="STORE", help="An earlier run of this model, to learn from.")
    ] = None,
    budget: flags.Budget = None,
    time_limit: flags.TimeLimit = None,
    mode: Annotated[
        str | None, Option(metavar="execute|emulate", help="Real time, the default, or virtual.")
    ] = None,
    backend: flags.Backend = None,
    architecture: Annotated[
        str | None,
        Option(metavar="auto|adaptive", help="Choose the sizes below: once, or as times drift."),
    ] = None,
    workers: flags.Workers = None,
    sample_size: flags.SampleSize = None,
    master_buffer: flags.MasterBuffer = None,
    worker_buffer: flags.WorkerBuffer = None,
    ordered: Annotated[
        bool | None,
        Option(help="Tell results in the order asked, the default, or on arrival."),
    ] = None,
    timing: flags.TimingFile = None,
    sampling: flags.Sampling = None,
    transmission: flags.Transmission = None,
    evaluation: flags.EvaluationTime = None,
    seed: flags.Seed = None,
    crn: Annotated[bool | None, Option(help="Use common random numbers.")] = None,
    timeout: flags.Timeout = None,
    retries: flags.Retries = None,
    store: Annotated[
        Path | None,
        Option(metavar="FILE", help="Keep the run here, or resume it.  [default: in simcrew-runs]"),
    ] = None,
    no_store: Annotated[bool, Option("--no-store", help="Keep nothing.")] = False,
    plot: flags.EstimatesPlot = None,
    dashboard: flags.ShowDashboard = True,
    json: flags.Json = False,
) -> None:
    """Search for the best design of a problem."""
    from simcrew.cli.actions import launching, planning
    from simcrew.cli.printing import output

    save = output.plotter(plot)
    sizes = parsing.sizes(sample_size, master_buffer, worker_buffer, ordered)
    source = parsing.source(problem, parameter, designs, encoding, decimal, sheet)
    source = source._replace(amendments=goals.amendments(objective, target, constraint, feasible))
    plain = {"budget": budget, "time_limit": time_limit, "timeout": timeout, "retries": retries}
    plain_too = {"mode": mode, "backend": backend, "seed": seed, "crn": crn, "store": store}
    with output.reporting(json) as report:
        plan = planning.load(source, optimizer, parsing.pairs("--option", option))
        plan |= parsing.given(plain) | parsing.given(plain_too)
        first = planning.designs("start", start, plan["problem"], source)
        plan |= parsing.given({"start": first or None, "prior": prior})
        if study := planning.study_of(source):
            study.warn_a_search()
        plan = planning.choose_architecture(plan, architecture, workers, sizes)
        base = sc.load_timing(timing, **source.reading) if timing else planning.timing(source)
        plan["timing"] = parsing.timing(base, sampling, transmission, evaluation)
        plan["dashboard"] = output.display(problem, dashboard, json)
        if no_store and store is not None:
            raise sc.InputError("give --store or --no-store, not both")
        result = report.result = launching.run(plan, None if no_store else source)
    save(lambda: sc.plots.estimates(result))


@app.command()
def resume(
    store: flags.Store,
    problem: _Problem = None,
    parameter: flags.Parameters = None,
    designs: flags.Designs = None,
    encoding: flags.Encoding = None,
    decimal: flags.Decimal = None,
    sheet: flags.Sheet = None,
    budget: flags.Budget = None,
    time_limit: flags.TimeLimit = None,
    backend: flags.Backend = None,
    timeout: flags.Timeout = None,
    retries: flags.Retries = None,
    plot: flags.EstimatesPlot = None,
    dashboard: flags.ShowDashboard = True,
    json: flags.Json = False,
) -> None:
    """Go on with a stored run. The limits count from its first start."""
    from simcrew.cli.actions import comparing, launching
    from simcrew.cli.printing import output

    save = output.plotter(plot and plot.absolute())
    limits = {"budget": budget, "time_limit": time_limit, "timeout": timeout, "retries": retries}
    source = parsing.source(problem, parameter, designs, encoding, decimal, sheet)
    if comparing.is_in(store):
        changes = parsing.given({**limits, "backend": backend})
        found = comparing.resume(store, source, changes, dashboard=dashboard, as_json=json)
        save(lambda: sc.plots.estimates(found.result))
        return
    with output.reporting(json) as report:
        plan, source = launching.recall(store, source)
        plan |= parsing.given({**limits, "backend": backend})
        plan["dashboard"] = output.display(source.target, dashboard, json)
        result = report.result = launching.run(plan, source)
    save(lambda: sc.plots.estimates(result))


@app.command()
def rerun(
    store: flags.Store,
    task: Annotated[
        int | None, Argument(help="Its number in `simcrew export`.  [default: the first failure]")
    ] = None,
    problem: _Problem = None,
    parameter: flags.Parameters = None,
    designs: flags.Designs = None,
    encoding: flags.Encoding = None,
    decimal: flags.Decimal = None,
    sheet: flags.Sheet = None,
    pdb: Annotated[bool, Option("--pdb", help="Start the debugger where it raises.")] = False,
) -> None:
    """Make one stored evaluation again, in this process. It gets the same random stream."""
    from simcrew.cli.actions import launching, rerunning

    store = store.absolute()
    chosen = rerunning.choose(store, task)
    source = parsing.source(problem, parameter, designs, encoding, decimal, sheet)
    plan, _ = launching.recall(store, source)
    if not rerunning.rerun(store, plan, chosen, debug=pdb):
        raise typer.Exit(1)
