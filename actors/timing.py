"""How long sampling, transmission and evaluation take."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from simcrew.actors.architecture import Architecture
from simcrew.actors.durations import Duration, duration
from simcrew.base.checks import brief
from simcrew.base.errors import InputError, InputTypeError


@dataclass(frozen=True, init=False)
class PerWorker:
    """An evaluation time for each worker, in any form that `Timing` takes."""

    times: tuple[Any, ...]

    def __init__(self, times: Iterable[Any]) -> None:
        if isinstance(times, str) or not isinstance(times, Iterable):
            raise InputTypeError(f"PerWorker takes a list of times, not {brief(times)}")
        object.__setattr__(self, "times", tuple(times))


@dataclass(frozen=True)
class Timing:
    """The seconds that an optimizer step (T_s), a message (T_τ) and an evaluation (T_e) take.

    Each is a number, a frozen scipy distribution, a sequence of observed seconds to resample,
    or text: "normal(mean, sd)", "exponential(mean)", "uniform(low, high)" or
    "lognormal(mean, sd)". A negative draw is drawn again. `sampling` may depend on the sample
    size: use `m` in its text, or give a function of m. `evaluation` may be `PerWorker([...])`.
    """

    sampling: Any = 0.0
    transmission: Any = 0.0
    evaluation: Any = 1.0

    def __post_init__(self) -> None:
        duration("transmission", self.transmission, {})
        _evaluation(self.evaluation)
        if isinstance(self.sampling, str):
            _check_form(self.sampling)
        elif not _is_function(self.sampling):
            duration("sampling", self.sampling, {})


class Clockwork:
    """The streams of random times for one run of one architecture."""

    def __init__(self, timing: Timing, architecture: Architecture, seed: int) -> None:
        m, workers = architecture.sample_size, architecture.workers
        spec = timing.sampling(m) if _is_function(timing.sampling) else timing.sampling
        sampling = duration("sampling", spec, {"m": m})
        transmission = duration("transmission", timing.transmission, {})
        evaluation = _evaluation(timing.evaluation)

        self.sampling = sampling.stream([1, seed])
        self.transmission = transmission.stream([2, seed])
        self.evaluation: list[Iterator[float]] = [
            each.stream([3, index, seed]) for index, each in enumerate(evaluation)
        ]
        if not isinstance(timing.evaluation, PerWorker):
            self.evaluation *= workers  # Workers that are alike share one stream.
        elif len(evaluation) != workers:
            raise InputError(f"PerWorker has {len(evaluation)} times for {workers} workers")
        self.has_delay = not transmission.is_zero
        self.stands_still = (
            sampling.is_zero and transmission.is_zero and all(e.is_zero for e in evaluation)
        )


def _evaluation(spec: Any) -> list[Duration]:
    if not isinstance(spec, PerWorker):
        return [duration("evaluation", spec, {})]
    return [duration(f"evaluation[{i}]", each, {}) for i, each in enumerate(spec.times)]


def _is_function(spec: Any) -> bool:
    return callable(spec) and not hasattr(spec, "rvs")


def _check_form(sampling: str) -> None:
    """Refuse text that suits neither a small sample nor a large one. A run checks its own m."""
    try:
        duration("sampling", sampling, {"m": 1})
    except InputError:
        duration("sampling", sampling, {"m": 100})
