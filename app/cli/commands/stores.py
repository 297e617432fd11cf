"""The commands that read a store. None of them changes it, or runs any code that it names."""

import itertools
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import simcrew as sc
from simcrew.cli.commands import flags

app = typer.Typer()


@app.command()
def watch(store: flags.Store) -> None:
    """Show the dashboard of a run that is going on elsewhere."""
    from simcrew.cli.printing import output, reports
    from simcrew.store.watching import watch

    watch(store, output.display(store.name, True, summary=False))
    reports.print_report(reports.answer_in(store))


@app.command()
def report(
    store: flags.Store,
    outputs: Annotated[
        list[str] | None,
        Argument(metavar="OUTPUT", help="For --importance.  [default: the objectives]"),
    ] = None,
    importance: Annotated[
        bool,
        Option("--importance", help="Also give each variable's share of an OUTPUT's variation."),
    ] = False,
    html: Annotated[
        Path | None, Option(metavar="FILE", help="Also save one HTML file, with the plots.")
    ] = None,
    json: flags.Json = False,
) -> None:
    """Sum up a stored run, finished or not."""
    from simcrew.base.checks import brief
    from simcrew.cli.printing import reports, saving

    if outputs and not importance:
        raise sc.InputError(
            f"give one store; an output like {brief(outputs[0])} needs --importance"
        )
    answer = reports.answer_in(store)
    result = answer if isinstance(answer, sc.Result) else answer.result
    names = dict.fromkeys(outputs or result.objectives)
    shares = list(map(result._shares, names)) if importance else []
    if html is not None:
        from simcrew.exports import html_report
        from simcrew.exports.about import about
        from simcrew.store.reader import reading

        with reading(store) as stored:
            settings = about(stored)
        page = html_report.page(answer, store.name, shares, settings)
        saving.save(html, html_report.OPENING, [page])
    reports.print_report(answer, shares, as_json=json)


@app.command()
def backup(
    store: flags.Store,
    copy: Annotated[Path, Argument(metavar="COPY", help="A new file, or an earlier copy.")],
) -> None:
    """Copy a store soundly to one file, even during its run."""
    from simcrew.results.words import counted, safe
    from simcrew.store.backup import back_up

    print(f"Copied {counted(back_up(store, copy), 'evaluation')} to {safe(copy)}")


@app.command()
def export(
    store: flags.Store,
    output: Annotated[
        Path | None, Option(metavar="FILE", help="Where to.  [default: standard output]")
    ] = None,
    form: Annotated[
        str | None,
        Option("--format", metavar="csv|jsonl", help="By default the file's ending, or else csv."),
    ] = None,
    estimates: Annotated[
        bool, Option("--estimates", help="A row for each design, not each evaluation.")
    ] = False,
) -> None:
    """Write a stored run's evaluations as CSV or JSON Lines."""
    from simcrew.base.checks import one_of
    from simcrew.cli.printing import saving
    from simcrew.exports import rows_as_text
    from simcrew.store.reader import reading

    ending = output and output.suffix[1:].lower()
    form = one_of("format", form or ending or "csv", rows_as_text.FORMATS)
    with reading(store) as stored:
        lines = rows_as_text.lines(stored, form, estimates=estimates)
        if output is None:
            saving.print_lines(lines)
        else:
            first = next(lines, "")
            like = rows_as_text.opening(first, form)
            saving.save(output, like, itertools.chain([first], lines), marked=form == "csv")
