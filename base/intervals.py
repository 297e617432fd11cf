"""Confidence intervals for a mean."""

import functools
import math

from simcrew.base.checks import probability


def student(mean: float, stderr: float, count: int, level: float) -> tuple[float, float]:
    """Student's t interval from `count` values. With fewer than two it is endless."""
    if type(level) is not float or not 0 < level < 1:  # The check would be most of the cost.
        level = probability("level", level)
    if count < 2:
        return -math.inf, math.inf
    reach = _quantile(count, level) * stderr
    return mean - reach, mean + reach


@functools.lru_cache(maxsize=4096)  # A search may have a million designs, and few counts.
def _quantile(count: int, level: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(count - 1, (1 + level) / 2))


Sample = tuple[float, float, int]  # A mean, its standard error, and the values behind it.


def welch(first: Sample, second: Sample, level: float) -> tuple[float, float, float]:
    """The first mean less the second, and Welch's interval for that, for independent samples."""
    difference, spread = first[0] - second[0], math.hypot(first[1], second[1])
    if min(first[2], second[2]) < 2 or not math.isfinite(spread):
        return difference, -math.inf, math.inf
    parts = ((stderr / (spread or 1)) ** 4 / (count - 1) for _, stderr, count in (first, second))
    freedom = math.floor(1 / (sum(parts) or 1) + 1e-9)
    return difference, *student(difference, spread, freedom + 1, level)
