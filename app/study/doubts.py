"""Reasons to distrust a run's statistics: those that workers raise, and those the results show."""

import math
import re
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence

from simcrew.actors.crews.asides import Aside, Doubt, Labels, Logged
from simcrew.actors.crews.shipping.logs import deliver
from simcrew.optimizers.exploring.outliers import WINDOW, fence
from simcrew.optimizers.problem.rows import Labelling
from simcrew.optimizers.statistics.design import Design
from simcrew.optimizers.statistics.measured import Measured
from simcrew.results import words
from simcrew.results.estimates import Estimate, Evaluation, lent_x

ALL_EQUAL = (
    "Every replication of a design gave the same value: if the model should be random, it fixes "
    "its own seed, and no figure here holds until it uses simcrew.seed_from(rng); or else its "
    "events are too rare to have come up."
)

OF_GAPS = "Some outputs were missing or not finite"
OF_THE_ANSWER = ("The winner failed in ", "One winner, ", "Rare losses may ", OF_GAPS)
"""How the notes begin that hold for the winners of one ending, and for no later one."""

_REPLAYING = "the workers are replaying the same random numbers"
_NAMED = 3  # Outputs, in one note.
_EXPECTED = 3  # Where so many losses were due, having none is hardly luck.
_CLOCK = re.compile(r"(?i)(?:run|cpu|wall|elapsed|compute)?[ _]?(?:time|seconds|secs)?")
_OFTEN = 0.05  # The share of failures from which a mean may be noticeably biased.
_EXAMINED = 20_000
_CHANCE = 1e-4  # Of crying wolf over repeated values.


class Inbox:
    """Takes workers' asides, in any thread. `pending` has the doubts to pass on, one a topic."""

    def __init__(self, labelling: Labelling) -> None:
        self._labelling = labelling
        self.pending = deque[Doubt]()
        self._sources: dict[str, int | str | None] = {}  # None once the topic has been passed on.

    def hear(self, aside: Aside, worker: int = 0) -> None:
        if isinstance(aside, Logged):
            deliver(aside.logger, aside.fields)
            return
        if isinstance(aside, Labels):
            self._labelling.others[aside.mark] = aside.names
            return
        source = aside.mark if aside.when == "differing" else worker
        first = self._sources.setdefault(aside.topic, source)
        if (
            first is not None
            and aside.when != "checking"
            and (first != source or aside.when == "always")
        ):
            self._sources[aside.topic] = None
            self.pending.append(aside)


def all_equal(designs: Sequence[Design], labelling: Labelling) -> bool:
    """Whether some were replicated, and no replication differed from its design's others."""
    replicated = [design for design in designs if design.n > 1]
    if not replicated or any(map(_has_varied, replicated)):
        return False
    for rows in filter(None, (design._rows for design in replicated)):
        first = labelling.named(rows[0])
        for outputs in (labelling.named(row) for row in rows if row != rows[0]):
            if any(first.get(k) != v and not _CLOCK.fullmatch(k) for k, v in outputs.items()):
                return False  # A cost may be fixed while the wait beside it is not.
    return True


def _has_varied(design: Design) -> bool:
    return (
        any(each[1] for each in design.moments)
        if isinstance(design, Measured)
        else any(design._squares)
    )


def about_failures(winners: Sequence[Estimate]) -> Iterator[str]:
    worst = max(winners, key=lambda each: each.failures / each.n, default=None)
    if worst and (share := worst.failures / (worst.n + worst.failures)) >= _OFTEN:
        which = "The winner" if len(winners) == 1 else f"One winner, {words.design(worst.x)},"
        yield (
            f"{which} failed in {worst.failures:,} of its {worst.n + worst.failures:,} "
            f"replications ({share:.0%}). Its mean leaves those out, so it is biased if failing "
            "has to do with the outcome."
        )


def about_gaps(winners: Sequence[Estimate]) -> Iterator[str]:
    """One note for all the outputs whose means rest on only some of a winner's replications."""
    gaps = [
        (share, name, each.n - count, each)
        for each in winners
        for name, (_, count) in each._spreads.items()
        if (share := (each.n - count) / each.n) >= _OFTEN
    ]
    if not gaps:
        return
    gaps.sort(key=lambda gap: -gap[0])
    share, name, lacking, worst = gaps[0]
    which = "the winner" if len(winners) == 1 else f"one winner, {words.design(worst.x)}"
    others = list(dict.fromkeys(gap[1] for gap in gaps))[1:]
    more = f" and {len(others) - _NAMED:,} more" if others[_NAMED:] else ""
    also = f"; also {', '.join(others[:_NAMED])}{more}" if others else ""
    yield (
        f"{OF_GAPS}: {name} in {lacking:,} of the {worst.n:,} replications ({share:.0%}) of "
        f"{which}{also}. A mean leaves those out, so it is biased if that has to do with the "
        "outcome."
    )


def about_outliers(designs: Sequence[Design], winners: Sequence[Design]) -> Iterator[str]:
    """A winner that seems exact may only have been spared the rare loss that others met."""
    designs = [each for each in designs if each.n]
    if len(designs) < WINDOW or not winners:
        return
    witnesses = [e for e in winners if e.n > 1] or [e for e in designs if e.n > 1]
    goals, fewest = winners[0]._goals, min(each.n for each in winners)
    others = sum(each.n for each in designs) - sum(each.n for each in winners)
    for at, name in enumerate(goals.objectives):
        if not witnesses or any(each._squares[at] for each in witnesses):
            continue
        struck = _struck(designs, at)
        if struck and fewest * len(struck) < _EXPECTED * others:
            worst = max(struck, key=lambda each: each.losses[at])
            yield (
                f"Rare losses may have been missed: the answer's {name} shows no noise, but it was "
                f"far worse at {words.counted(len(struck), 'other design')}, such as "
                f"{words.figure(goals.signs[at] * worst.losses[at])} at {words.design(worst.x)}. "
                "Unless that one gives the same every time, the answer may only have been lucky: "
                "average more runs in each evaluation."
            )
            return


def _struck(designs: Sequence[Design], at: int) -> list[Design]:
    """Those far worse than the rest in this objective, perhaps by luck."""
    losses = [each.losses[at] for each in designs]
    # A search narrows, so its widest stretch says what is ordinary.
    starts = range(0, len(losses) - WINDOW + 1, WINDOW)
    limit = max(fence(losses[start : start + WINDOW]) for start in starts)
    far = [each for each in designs if each.losses[at] > limit]
    varied = [each for each in far if each._squares[at]]
    # One that gave the same again is a penalty, and those tried only once may well be.
    return varied if sum(each.n > 1 for each in far) > len(varied) else far


def about_replays(evaluations: Sequence[Evaluation], said: Sequence[str] = ()) -> Iterator[str]:
    """Honest ties fall within a worker as readily as between two. Replayed numbers never do.

    They also tend to come at the same turn of each worker. New workers hide both signs, while the
    old results still count, so what an earlier sitting has `said` stands.
    """
    if any(_REPLAYING in note for note in said):
        return
    evaluations = evaluations[:_EXAMINED]
    if len({each.values for each in evaluations}) == len(evaluations):
        return
    seen: dict[object, list[tuple[int, int]]] = defaultdict(list)  # Workers, and their turns.
    tallies: dict[object, Counter[object]] = defaultdict(Counter)
    turns = Counter[int]()
    apart = in_step = 0.0
    ties = 0
    for each in evaluations:
        design, worker = id(lent_x(each)), each.worker
        turn = turns[worker] = turns[worker] + 1
        alike, earlier = seen[design, each.values], tallies[design]
        if any(other == worker for other, _ in alike):
            return
        total, others = earlier["all"], earlier["all"] - earlier[worker]
        apart += sum(math.log((others - i) / (total - i)) for i in range(len(alike)))
        if alike:
            ties += 1
            same_turn = any(other == turn for _, other in alike)
            in_step += (
                math.log(min(1, len(alike) * earlier["turn", turn] / total))
                if same_turn
                else math.inf
            )
        alike.append((worker, turn))
        earlier.update(["all", worker, ("turn", turn)])
    if min(apart, in_step) < math.log(_CHANCE):
        yield (
            f"{ties:,} replications repeated another worker's value exactly, and none its own "
            f"worker's: {_REPLAYING}, so the statistics are "
            "wrong. Seed the model's simulator with simcrew.seed_from(rng) in each evaluation."
        )
