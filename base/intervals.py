"""Confidence intervals for a mean."""

import math

from simcrew.base.checks import probability


def student(mean: float, stderr: float, count: int, level: float) -> tuple[float, float]:
    """Student's t interval from `count` values. With fewer than two it is endless."""
    level = probability("level", level)
    if count < 2:
        return -math.inf, math.inf
    from scipy.special import stdtrit

    reach = float(stdtrit(count - 1, (1 + level) / 2)) * stderr
    return mean - reach, mean + reach
