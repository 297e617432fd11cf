"""The command that joins a machine to a cluster."""

import typer

app = typer.Typer()
