"""The commands that work on event simulations."""

import typer

app = typer.Typer()
