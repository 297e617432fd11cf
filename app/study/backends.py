"""What a run's `backend` argument may be."""

from simcrew.base import checks

Backend = str


def check_backend(backend: object) -> Backend:
    return checks.one_of("backend", backend, ("process", "inline"))


def default_workers(backend: Backend, mode: str) -> int | None:
    """How many workers the back end has of itself. None stands for this machine's CPUs."""
    return None
