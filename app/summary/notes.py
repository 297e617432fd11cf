"""A run's notes, sorted by what they mean for its answer.

They are kept as text, in the stores of every release, so they are known by their words. One that
is not known here is taken to cast doubt, since that is the safer mistake.
"""

import re
from collections.abc import Iterable
from typing import Literal

from simcrew.results import words

Kind = Literal["doubt", "unmet", "gain", "routine"]

UNMET = "No design has been shown to meet the constraints"

_OPENINGS: dict[Kind, tuple[str, ...]] = {
    "unmet": (UNMET,),
    "gain": ("Against the start", "The start is", "Of the Pareto set"),
    "routine": (
        "auto chose ",
        "The portfolio .* with the method ",
        "Chose sample_size=",
        "Retuned at ",
        "Resumed after ",
        "The estimates count ",
        "The failures that ended the run are set aside",
        "In this release ",
        "Other versions made ",
        "Only a design that meets the sampler's",
        "With by_time, ",
        "The store is on a network disk",
        "The run ended before its pilot did",
        "No workers are present",
        "The cluster has more workers",
        "The Dask scheduler cannot be told",
        "The tabs lend more cores",
        "Going on without one machine",
        ".* brought the workers to ",
        "It stopped at target_pcs=",
        r"\S+ saw no noise in its first repeats",
        r"\S+ has seen noise after all",
        r"After \S+ designs the low-fidelity model",
    ),
}
_KINDS = {kind: re.compile("|".join(openings)) for kind, openings in _OPENINGS.items()}


def sorted_out(notes: Iterable[str]) -> dict[Kind, list[str]]:
    found: dict[Kind, list[str]] = {"doubt": [], "unmet": [], "gain": [], "routine": []}
    for note in notes:
        kinds = (kind for kind, opening in _KINDS.items() if opening.match(note))
        found[next(kinds, "doubt")].append(words.safe(note))
    return found
