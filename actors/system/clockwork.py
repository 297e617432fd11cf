"""A timing, drawn for one run."""

from collections.abc import Callable, Iterator

from simcrew.actors.system.architecture import Architecture
from simcrew.actors.timing.durations import duration
from simcrew.actors.timing.timing import Timing, evaluation_times, sampling_time, transmission_time


class Clockwork:
    """The streams of random times for one run of one architecture."""

    def __init__(self, timing: Timing, architecture: Architecture, seed: int) -> None:
        sampling = sampling_time(timing, architecture.sample_size)
        transmission = transmission_time(timing)
        evaluation = evaluation_times(timing, architecture.workers)

        self._timing, self._seed = timing, seed
        self.sampling = sampling.stream([1, seed])
        self.transmission = transmission.stream([2, seed])
        self.evaluation: list[Iterator[float]] = [
            each.stream([3, index, seed]) for index, each in enumerate(evaluation)
        ]
        self.evaluation *= architecture.workers // len(evaluation)  # Like workers share a stream.
        self.low_evaluation: Iterator[float] | None = None
        if timing.low_evaluation is not None:
            low = duration("low_evaluation", timing.low_evaluation, {})
            self.low_evaluation = low.stream([4, seed])
        self.handling = float(timing.handling)
        self.delay = transmission.mean
        self.steady = transmission.draw is None
        means = [each.mean for each in (sampling, transmission, *evaluation)]
        self.stands_still = not (any(means) or self.handling)

    def follow(self, sample_size: Callable[[], int]) -> None:
        """For a run that is reshaped: draw each step's time at the sample size then in force."""

        def steps() -> Iterator[float]:
            streams: dict[int, Iterator[float]] = {}
            while True:
                if (m := sample_size()) not in streams:
                    streams[m] = sampling_time(self._timing, m).stream([1, self._seed])
                yield next(streams[m])

        self.sampling = steps()
