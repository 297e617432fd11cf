"""Numbers, times and users' own names as short, harmless text."""

import math
import numbers
import sys
from collections.abc import Mapping
from typing import Any

from simcrew.results.estimates import Estimate

_MENTION = 300  # Characters.


def safe(text: object) -> str:
    """One line in which control characters, escape codes included, are shown and not obeyed."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def first_line(text: str | None) -> str:
    return safe((text or "").partition("\n")[0][:300])


def design(x: Mapping[str, Any], *, room: int = _MENTION, whole: bool = False) -> str:
    """Unless `whole`, a long one ends between variables, and says how many are left out."""
    pairs, room = list[str](), sys.maxsize if whole else room
    for name, each in x.items():
        pair = f"{name}={value(each)}"
        if pairs and len(pair) > room:
            pairs.append(f"and {len(x) - len(pairs):,} more")
            break
        pairs.append(pair if len(pair) <= room else f"{pair[:room]}...")
        room -= len(pair) + 2
    return safe("  ".join(pairs))


def figure(value: float) -> str:
    """Three or four significant digits, without an exponent where that is easy."""
    if 1000 <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:.4g}"


def with_interval(estimate: Estimate, objective: str, sign: str = "±") -> str:
    """The mean and the reach of its 95% interval, to the digits that the interval supports.

    A lopsided interval is given by its ends. The text is empty for an output that this design has
    never given.
    """
    if objective not in estimate.means and objective not in estimate.outputs:
        return ""
    mean = estimate._figures(objective)[0]
    low, high = estimate.interval(objective)
    reach = max(high - mean, mean - low)
    if not 0 < reach < math.inf:
        return f"{_in_full(mean)} {sign} {'0' if reach == 0 else '?'}"
    places = 1 - math.floor(math.log10(reach))
    is_extreme = places > 9 or max(abs(mean), reach) >= 1e13
    form = ".6g" if is_extreme else f"z,.{max(places, 0)}f"
    if min(high - mean, mean - low) < 0.99 * reach - 2 * math.ulp(mean):
        return f"{mean:{form}} ({low:{form}} to {high:{form}})"
    return f"{mean:{form}} {sign} {reach:{'.2g' if is_extreme else form}}"


def _in_full(value: float) -> str:
    """All its digits, if they end; if they run on, seven, or as far as the hundredths."""
    digits = len(f"{abs(value):.14e}".partition("e")[0].rstrip("0")) - 1
    if 1e7 <= abs(value) < 1e15:
        return f"{value:,.15g}" if digits < 14 else f"{value:,.2f}".removesuffix(".00")
    if digits > 12:
        digits = 2 + len(f"{abs(value):.0f}") if abs(value) < 1e7 else 15
    return f"{value:.{max(7, digits)}g}"


def span(seconds: float) -> str:
    if 0 < seconds < 0.0995:
        return f"{float(f'{1000 * seconds:.2g}'):g} ms"
    if seconds < 59.5:
        return f"{seconds:.1f} s" if seconds >= 1 else f"{seconds:.2g} s"
    minutes, rest = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    if hours >= 48:
        return f"{figure(round(seconds / 86400, 1))} days"
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min {rest:02} s"


def chance(pcs: float, delta: float) -> str:
    """What a selection's PCS is the chance of, and its figure."""
    claim = f"within {delta:g} of the best" if delta else "right"
    return f"chance of being {claim}: {percentage(pcs)}"


def percentage(chance: float) -> str:
    """It is never rounded up to certainty."""
    return "over 99.9%" if chance > 0.999 else f"{chance:.1%}"


def feasibility(estimate: Estimate) -> str:
    """A design may be passed over at 99.95%, so it has a digit more than `percentage`."""
    if math.isnan(chance := estimate.feasibility):
        return "unknown"
    if chance <= 0.999:
        return percentage(chance)
    return "over 99.99%" if chance >= 0.9999 else f"{math.floor(1e4 * chance) / 1e4:.2%}"


def low_fidelity(count: int, correlation: float | None) -> str:
    agreement = "not yet known" if correlation is None else f"{correlation:.2f}"
    return f"{counted(count, 'low-fidelity run')}, rank correlation {agreement}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def value(given: object, digits: int = 6) -> str:
    """A variable's. It is not yet `safe`."""
    if isinstance(given, numbers.Real) and not isinstance(given, numbers.Integral):
        return f"{float(given):.{digits}g}"
    return getattr(given, "__name__", None) or str(given)
