"""`python -m simcrew` is the `simcrew` command."""

from simcrew.cli import main

main()
