"""Brings a new study to where a stored one left off, by telling its optimizer the same things."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import NamedTuple

from simcrew.actors.system.messages import Fault, Outcome
from simcrew.base.errors import InputError
from simcrew.optimizers.problem.domains import Point
from simcrew.results.words import counted
from simcrew.store import facts, inheritance, provenance
from simcrew.store.disk.database import FORMAT
from simcrew.store.disk.hindrances import ON_A_NETWORK
from simcrew.store.inheritance import Adoption
from simcrew.store.reader import Stored
from simcrew.study.doubts import OF_THE_ANSWER
from simcrew.study.engine import Engine
from simcrew.study.head_start import OF_THE_PRIOR
from simcrew.study.ledger import Ledger
from simcrew.study.pilot import UNFINISHED
from simcrew.study.settings import Settings
from simcrew.study.storage import Asked

_DROPPED = "Dropped earlier, and not tried again"
# How the notes begin that are not kept, since each sitting works them out for itself.
_OF_ONE_SITTING = (
    UNFINISHED, ON_A_NETWORK, _DROPPED, OF_THE_PRIOR, *OF_THE_ANSWER, *provenance.OPENINGS,
)  # fmt: skip


class Replayed(NamedTuple):
    """The optimizer's `steps`, and the `results`, so far. Any after a `cut` are struck out.

    With an `adoption`, the designs that have `numbers` keep them. `untold` has the tasks that it
    has just given their places in the order told.
    """

    steps: int = 0
    results: int = 0
    cut: int | None = None
    format: int = FORMAT
    adoption: Adoption | None = None
    numbers: Mapping[Point, int] = {}
    untold: Mapping[int, int] = {}


class _Diverged(InputError):
    """The optimizer asks for something other than what it did."""


def take_up(stored: Stored, settings: Settings, *, endless: bool) -> tuple[Engine, Replayed]:
    """An engine that stands where the stored run left off. No model is run.

    If another release's optimizer asked otherwise, this one starts afresh from all its results.
    """

    def replayed(adoption: Adoption | None) -> tuple[Engine, Replayed]:
        first_budget = adoption.budget if adoption else stored.study["budget"]
        head_start = inheritance.head_start_of(stored, settings.problem, adoption)
        engine = Engine(settings, first_budget or 0, endless=endless, head_start=head_start)
        return engine, _replay(stored, engine, adoption, cut)

    adoption, cut = inheritance.adoption_of(stored), _rewind(stored)
    if adoption and cut is not None:
        cut = max(cut, adoption.results)
    try:
        return replayed(adoption)
    except _Diverged as error:
        if not provenance.is_of_another_release(stored, adoption.results if adoption else 0):
            raise InputError(str(error)) from None
    adoption = inheritance.adopt(stored, cut, settings.budget)
    engine, past = replayed(adoption)
    engine.ledger.remark(
        f"In this release {settings.optimizer.name} asks for other designs than it did, so it goes "
        f"on from the {counted(adoption.results, 'stored result')}, and not as it would have then."
    )
    rows = enumerate(islice(stored.rows(), adoption.results))
    return engine, past._replace(untold={row.task: at for at, row in rows if row.told is None})


def _replay(stored: Stored, engine: Engine, adoption: Adoption | None, cut: int | None) -> Replayed:
    ledger, budget = engine.ledger, engine.settings.budget
    if adoption:
        ledger.number_from(adoption.task)
    search, outcomes = ledger.dialogue.search, _outcomes(stored, ledger, cut)
    steps, last = adoption.step if adoption else 0, None
    for step in islice(stored.steps(), steps, None):
        if cut is not None and step.told > cut:
            break
        search.budget = step.budget
        ledger.record(list(islice(outcomes, max(0, step.told - ledger.told))))
        if ledger.told != step.told or len(ledger.ask(step.room)) != step.asked:
            raise _diverged(stored, ledger)
        steps, last = steps + 1, step
    known = list(outcomes)
    if budget is not None and budget < search.asked:
        raise InputError(
            f"budget={budget:,} is below the {search.asked:,} evaluations that the run in "
            f"{stored.path} has already asked for"
        )
    search.budget = budget
    status = stored.fact("status")
    with stored.checked():
        past = facts.totals_from(status)._replace(evaluations=ledger.told)
        retunings = facts.retunings_from(stored.fact("retunings"))
        notes = status["notes"] if status else []
        ledger.workers_lost = status["snapshot"]["workers_lost"] if status else 0
    for note in notes:
        if note not in ledger.notes and not note.startswith(_OF_ONE_SITTING):
            ledger.remark(note)
    finished = _finished(last, budget)
    engine.resume(past, ledger.carry_over(known, finished=finished), retunings)
    if steps and not (finished and not ledger.outstanding):
        ledger.remark(f"Resumed after {counted(past.evaluations + len(known), 'evaluation')}.")
    if cut is not None:
        ledger.remark("The failures that ended the run are set aside, and tried again.")
    elif not finished and (dropped := sum(design.dropped for design in search.designs)):
        ledger.remark(f"{_DROPPED}: {counted(dropped, 'design')}.")
    numbers = inheritance.numbers_of(stored) if adoption else {}
    return Replayed(steps, past.evaluations + len(known), cut, stored.format, adoption, numbers)


def _rewind(stored: Stored) -> int | None:
    """How many results stand, if the run gave up on its model, which may have been mended since."""
    with stored.checked():
        gave_up = ((stored.fact("ending") or {}).get("error") or "").startswith("ModelError")
    return stored.last_success() if gave_up else None


def _finished(last: Asked | None, budget: int | None) -> bool:
    """Whether the optimizer had nothing more to ask, and has been given no reason to change."""
    return last is not None and not last.asked and last.budget == budget


def _outcomes(stored: Stored, ledger: Ledger, cut: int | None) -> Iterator[Outcome]:
    """Each must be of the very design and replication that the optimizer has now asked for."""
    points, labelling, adopted = (
        stored.points(),
        ledger.dialogue.labelling,
        ledger.head_start.adopted,
    )
    for row in islice(stored.rows(), len(adopted), cut):
        design, replication = ledger.trial(row.task) or (None, None)
        if design is None or (design._point, design.fidelity, replication) != (
            points.get(row.design), row.fidelity, row.replication,
        ) or (design.index != row.design and not adopted):  # fmt: skip
            raise _diverged(stored, ledger)
        result = Fault(row.error) if row.error is not None else stored.whole(row, labelling)
        yield Outcome("store", row.worker, row.task, result, row.seconds)


def _diverged(stored: Stored, ledger: Ledger) -> _Diverged:
    return _Diverged(
        f"cannot resume {stored.path}: after {counted(ledger.told, 'result')}, "
        f"{ledger.settings.optimizer.name} no longer asks for what it did then. It, or `feasible`, "
        "has changed, or it draws on something other than its seed and its results. The store is "
        "unchanged, and `load` still reads it"
    )
