"""The shares by name, with what to be wary of; or why a run's designs cannot give them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from simcrew.base.errors import InputError
from simcrew.optimizers.surrogate.threads import one_thread
from simcrew.results import words
from simcrew.results.estimates import Estimate, Evaluation
from simcrew.results.importance.axes import SWEEP, Axis, Unsupported, axis_of
from simcrew.results.importance.fitting import split
from simcrew.results.importance.means import Means

Space = Mapping[str, Any] | None

_ERROR, _DOUBT = 0.1, 0.15  # From which shares are called rough.
_CLIFF = 30  # Times the spread of the rest: a gap that sets some means apart as a penalty.


class Shares(NamedTuple):
    """The `shares` in an output, the largest first, and about how far one may be off."""

    output: str
    shares: dict[str, float]
    error: float
    cautions: list[str]

    @property
    def heading(self) -> str:
        return f"What matters to {words.safe(self.output)}"

    @property
    def cells(self) -> list[list[str]]:
        rows = ([words.safe(name), f"{share:.0%}"] for name, share in self.shares.items())
        return [["variable", "share of the variation"], *rows]


def importance(
    estimates: Sequence[Estimate], output: str, space: Space, paired: Sequence[Evaluation]
) -> Shares:
    """`paired` has the evaluations, if they used common random numbers."""
    having = [each for each in estimates if math.isfinite(_mean(each, output))]
    with one_thread():
        penalty = _about_penalty(having, output, space, paired)
        try:
            found = _shares(having, output, space, paired)
        except Unsupported as reason:
            text = " ".join([f"cannot tell what matters to {output!r}: {reason}.", *penalty])
            raise InputError(text) from None
    return found._replace(cautions=[words.safe(text) for text in (*found.cautions, *penalty)])


def _mean(estimate: Estimate, output: str) -> float:
    return estimate.means.get(output, estimate.outputs.get(output, math.nan))


def _shares(
    estimates: Sequence[Estimate], output: str, space: Space, paired: Sequence[Evaluation]
) -> Shares:
    if len(estimates) < 2:
        raise Unsupported(f"it has a mean at {words.counted(len(estimates), 'design')}; {SWEEP}")
    means = Means(estimates, output, paired)
    if not means.vary():
        raise Unsupported("it is the same at every design")
    shares = dict.fromkeys(space or (name for x in means.xs for name in x), 0.0)
    axes = _axes(means.xs, list(shares), space)
    found, cautions = split(axes, means), []
    shares.update(zip((axis.name for axis in axes), found.shares.tolist(), strict=True))
    if found.error > _ERROR or found.doubt > _DOUBT:
        cautions.append(
            f"The shares in {output} are rough: {found.doubt:.0%} of its variation is in doubt, "
            f"and a share may be off by {found.error:.2f}. A larger sweep would help."
        )
    if paired and np.median(means.counts) < 2 and (means.noises.any() or not means.freedom):
        cautions.append(
            f"Most designs have one replication, on the same random numbers, so the shares in "
            f"{output} are those of that one sample path."
        )
    ranked = dict(sorted(shares.items(), key=lambda item: -item[1]))
    return Shares(output, ranked, found.error, cautions)


def _axes(xs: Sequence[Mapping[str, Any]], names: list[str], space: Space) -> list[Axis]:
    made = (axis_of(name, [x.get(name) for x in xs], space and space[name]) for name in names)
    if not (axes := [axis for axis in made if axis is not None]):
        raise Unsupported("its designs cannot be told apart by their values")
    if space is None:  # A column that only names the designs is no variable.
        others = [axis for axis in axes if axis.numbers is not None or axis.levels != len(xs)]
        if others and len(np.unique([axis.codes for axis in others], axis=1).T) == len(xs):
            return others
    return axes


def _about_penalty(
    estimates: Sequence[Estimate], output: str, space: Space, paired: Sequence[Evaluation]
) -> list[str]:
    """A penalty is nearly all of the variation, and hides what matters elsewhere."""
    means = np.array([_mean(each, output) for each in estimates])
    sizes = np.unique(np.abs(means)) / _CLIFF
    # Among the few smallest, a wide gap is nothing unusual.
    cliffs = np.flatnonzero(np.diff(sizes)[9:] / _CLIFF > sizes[9:-1] - sizes[:1]) + 9
    if not len(cliffs):
        return []
    least = sizes[cliffs[0] + 1]
    rest = [each for each, mean in zip(estimates, means, strict=True) if abs(mean) / _CLIFF < least]
    text = (
        f"At {len(means) - len(rest):,} of {len(means):,} designs {output} is far beyond the rest, "
        "as with a penalty, and that is nearly all of its variation."
    )
    try:
        _, shares, _, cautions = _shares(rest, output, space, paired)
    except Unsupported:
        return [text]
    leading = ", ".join(f"{name} {share:.2f}" for name, share in list(shares.items())[:8])
    return [f"{text} Without those, the shares are {'roughly ' * bool(cautions)}{leading}."]
