"""Standard problems of selection, small enough to need no event simulation."""

from collections.abc import Callable

from simcrew.models.testbeds.queueing import queue
from simcrew.optimizers.problem import Problem

MAKERS: dict[str, Callable[..., Problem]] = {"queue": queue}
