"""The `simcrew` command."""

import io
import signal
import sys
import warnings
from collections.abc import Callable
from typing import Any

from simcrew.base.errors import InputError, InputTypeError, PredictionWarning, SimcrewError

_FAILING = ("strict", "surrogateescape")


def main() -> None:
    """Exit with 0 when done, 1 on failure, 2 for bad input and 130 when interrupted."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    warnings.formatwarning = _brief_warnings(warnings.formatwarning)
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors in _FAILING:
        sys.stdout.reconfigure(errors="backslashreplace")  # A code page lacks most letters.
    try:
        from simcrew.cli.commands.root import app

        # On Windows it would take the * of a rule for a wildcard, and expand what has a $.
        app(prog_name="simcrew", windows_expand_args=False)
    except KeyboardInterrupt:
        sys.exit(130)
    except SimcrewError as error:
        from simcrew.results.words import safe

        lines = map(safe, str(error).splitlines())
        print("simcrew:", "\n".join(lines), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError | InputTypeError) else 1)


def _brief_warnings(usual: Callable[..., str]) -> Any:
    """simcrew's own warnings are about the user's input, so a place in its source is no help."""

    def formatted(message: object, category: type, *place: Any, **more: Any) -> str:
        if category is PredictionWarning or (category is UserWarning and _is_ours(place[0])):
            return f"simcrew: warning: {message}\n"
        return usual(message, category, *place, **more)

    return formatted


def _is_ours(file: str) -> bool:
    ours = (module for name, module in sys.modules.copy().items() if name.startswith("simcrew."))
    return any(getattr(module, "__file__", None) == file for module in ours)
