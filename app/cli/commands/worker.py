"""The commands that bring in other machines: on a cluster, or through their browsers."""

from typing import Annotated

import typer
from typer import Argument, Option

app = typer.Typer()


@app.command()
def worker(
    address: Annotated[str, Argument(help="A Dask scheduler's, like tcp://10.0.0.5:8786.")],
    workers: Annotated[
        int | None, Option(help="Evaluations at once.  [default: the CPUs available]")
    ] = None,
    host: Annotated[
        str | None, Option(help="Where to listen.  [default: the address facing the scheduler]")
    ] = None,
    port: Annotated[int, Option(help="The port to listen on; 0 for any that is free.")] = 0,
) -> None:
    """Join this machine to a Dask cluster, and show its work.

    Whoever can reach the scheduler or this machine's port can run code here, unless the
    address is tls://.
    """
    from simcrew.base.extras import require
    from simcrew.study.backends import check_address

    address = check_address(address)
    require("cluster", "distributed")
    from simcrew.cli.actions.machine import lend_machine

    lend_machine(address, workers, host, port)


@app.command()
def install_pyodide() -> None:
    """Fetch with npm the Python that browser tabs run.

    --backend browser needs it. It goes in your cache, or in the folder that SIMCREW_PYODIDE names.
    """
    from simcrew.actors.crews.browser.pyodide import install

    print(f"Pyodide is in {install()}")
