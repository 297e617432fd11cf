"""Queueing theory, to check simulations against."""

import math


def erlang_b(servers, load):
    """The chance that an arrival finds all servers busy, when there is no waiting room."""
    terms = [load**k / math.factorial(k) for k in range(servers + 1)]
    return terms[-1] / sum(terms)


def mean_waiting(servers, load):
    """The mean length of an M/M/n queue's line, from Erlang C."""
    lost = erlang_b(servers, load)
    return lost / (1 - load / servers * (1 - lost)) * load / (servers - load)


def covers(statistic, truth, relative_reach):
    """Whether a 99.9% interval holds the truth, and is narrow enough for that to mean something."""
    low, high = statistic.interval(0.999)
    return low < truth < high and high - low < 2 * relative_reach * truth
