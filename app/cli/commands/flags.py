"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

_TIME = 'seconds, or text like "normal(2, 0.1)"'
Json = Annotated[bool, Option("--json", help="Print one JSON object on standard output.")]
ShowDashboard = Annotated[bool, Option(help="Show progress on standard error.")]
Seed = Annotated[int | None, Option(help="Fixes every random stream.")]
Workers = Annotated[int | None, Option(help="How many workers.  [default: the CPUs available]")]
SampleSize = Annotated[int | None, Option(help="Results that the optimizer hears in one step.")]
MasterBuffer = Annotated[int | None, Option(help="Tasks kept ready at the master.")]
WorkerBuffer = Annotated[
    str | None, Option(metavar="N[,N...]", help="Tasks kept ready at every worker, or at each.")
]
Sampling = Annotated[
    str | None, Option(metavar="TIME", help=f"An optimizer step: {_TIME}. It may use m.")
]
Transmission = Annotated[str | None, Option(metavar="TIME", help="One message, one way.")]
EvaluationTime = Annotated[
    list[str] | None,
    Option(metavar="TIME", help="An evaluation. Repeat the flag to give each worker its own."),
]
Ordered = Annotated[
    bool, Option("--ordered/--no-ordered", help="Tell results in the order asked, or on arrival.")
]
TimingFile = Annotated[
    Path | None,
    Option(metavar="FILE", help="From `simcrew calibrate`, or a table of observed seconds."),
]
Target = Annotated[
    str, Argument(help="A bundled problem's name, STUDY.toml, FILE.py:NAME or MODULE:NAME.")
]
OptimizerName = Annotated[
    str | None, Option(metavar="NAME", help="See `simcrew list`.  [default: auto]")
]
Designs = Annotated[
    Path | None, Option(metavar="FILE", help="CSV or a workbook, with a column for each variable.")
]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The tables' code page, as cp1252.")]
Decimal = Annotated[str | None, Option(metavar=".|,", help="The tables' decimal mark.")]
Sheet = Annotated[
    str | None, Option(metavar="NAME", help="The workbook's sheet. Or write FILE#SHEET.")
]
Store = Annotated[Path, Argument(metavar="STORE", help="A run's file.")]
Budget = Annotated[int | None, Option(help="The evaluations to make.")]
TimeLimit = Annotated[float | None, Option(help="Seconds on the run's clock.")]
Retries = Annotated[
    int | None, Option(help="Further attempts at a failed evaluation.  [default: 2]")
]
EstimatesPlot = Annotated[Path | None, Option(metavar="FILE", help="Save a plot of the estimates.")]
Options = Annotated[
    list[str] | None, Option(metavar="KEY=VALUE", help="An option of the optimizer.")
]
Parameters = Annotated[
    list[str] | None, Option(metavar="KEY=VALUE", help="An option of the problem.")
]
Backend = Annotated[
    str | None,
    Option(
        metavar="process|inline|browser|ADDRESS",
        help="Where to execute; an address is a Dask scheduler's. For pdb, add --no-dashboard. "
        "browser gives a link for tabs, and takes host, port, url, local, check and owner, as in "
        "browser:local=2,check=0.1.",
    ),
]
Timeout = Annotated[float | None, Option(help="Seconds for one evaluation.")]
