"""The `simcrew` command."""

import signal
import sys

from simcrew.base.errors import InputError, InputTypeError, SimcrewError


def main() -> None:
    """Exit with 0 when done, 1 on failure, 2 for bad input and 130 when interrupted."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        from simcrew.cli.commands import app

        app(prog_name="simcrew")
    except KeyboardInterrupt:
        sys.exit(130)
    except SimcrewError as error:
        from simcrew.dashboard.words import safe

        lines = map(safe, str(error).splitlines())
        print("simcrew:", "\n".join(lines), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError | InputTypeError) else 1)
