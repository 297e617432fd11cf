"""The errors that simcrew raises."""

from typing import Any


class SimcrewError(Exception):
    """The base of every error that simcrew raises itself."""

    partial_result: Any = None
    """If the error ended a run, the `Result` so far."""


class InputError(SimcrewError, ValueError):
    """An argument has a value that cannot work."""


class InputTypeError(SimcrewError, TypeError):
    """An argument is the wrong kind of thing."""


class ActorError(SimcrewError, RuntimeError):
    """Actors cannot go on: a deadlock, a livelock, or a wait for something foreign."""


class WorkerError(SimcrewError, RuntimeError):
    """Worker processes cannot start."""


class ModelError(SimcrewError, RuntimeError):
    """The model fails every time, so the run gave up."""


class ProgramFailed(ModelError):
    """A `Command` gave no answer. The text says all, and a traceback would add nothing."""


class OptimizerError(SimcrewError, RuntimeError):
    """An optimizer broke the ask/tell contract."""


class StoreError(SimcrewError, RuntimeError):
    """The run store could not be written, so the run stopped."""


class PredictionWarning(UserWarning):
    """An emulation leaves out something that would matter on the real machine."""
