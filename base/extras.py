"""Optional dependencies: say exactly what to install when one is missing."""

import importlib.util

from simcrew.base.errors import SimcrewError

_PACKAGES = {"simopt": "simoptlib==1.2.4"}  # Where a package is not named like its module.


def require(extra: str, *modules: str) -> None:
    """Raise unless the extra's top-level `modules` are installed."""
    missing = " ".join(
        _PACKAGES.get(module, module) for module in modules if not _installed(module)
    )
    if missing:
        raise SimcrewError(
            f"this needs simcrew's {extra} extra, which is not installed. Run "
            f'`pip install ".[{extra}]"` in a clone of simcrew, or `pip install {missing}`'
        )


def _installed(module: str) -> bool:
    try:
        return importlib.util.find_spec(module) is not None
    except ImportError:
        return False
    except ValueError:  # It has been imported already, by some means that left no spec.
        return True
