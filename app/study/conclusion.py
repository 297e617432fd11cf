"""Makes the result from a study's books."""

import dataclasses

from simcrew.actors.system.metrics import Totals
from simcrew.actors.system.system import System
from simcrew.optimizers.fidelity.agreement import observed_correlation
from simcrew.optimizers.problem.problem import Noiseless
from simcrew.optimizers.problem.spaces import space_as_data
from simcrew.optimizers.selection.finite import Selection
from simcrew.results.answer import Answer
from simcrew.results.result import Result
from simcrew.results.retunings import noted
from simcrew.study import doubts
from simcrew.study.ledger import Ledger


def conclude(
    ledger: Ledger, system: System, totals: Totals, reason: str, *, calmly: bool
) -> Result:
    """If not `calmly`, someone is waiting: the optimizer is told no more, and not waited for."""
    settings = ledger.settings
    winners = ledger.winners(calmly=calmly)
    designs = list(ledger.dialogue.search.designs)
    start, goals = next(iter(ledger.dialogue.search.start), None), settings.problem._goals
    answer = Answer(goals, designs, winners, start, ledger.dialogue.labelling)
    apart = settings.mode == "execute" and settings.backend != "inline"
    exact = _is_declared_exact(ledger)
    for doubt in (
        *doubts.about_replays(ledger.evaluations if apart else [], ledger.notes),
        *doubts.about_failures(answer.selected),
        *doubts.about_gaps(answer.selected),
        *doubts.about_outliers(designs, [] if exact else winners),
        *ledger.head_start.doubts(ledger.evaluations),
    ):
        ledger.warn(doubt)
    said = any("saw no noise" in note for note in ledger.notes)
    constant = not (exact or said) and doubts.all_equal(designs, ledger.dialogue.labelling)
    result = Result(
        **answer.fields,
        evaluations=ledger.evaluations,
        failures=ledger.failures,
        low_evaluations=ledger.low_evaluations,
        rank_correlation=observed_correlation(ledger.dialogue.search),
        untold=ledger.untold(system.rules.early.values()),
        dropped=[design.x.copy() for design in designs if design.dropped],
        metrics=totals.since(Totals(), settings.architecture.workers),
        optimizer=settings.optimizer.name,
        mode=settings.mode,
        timing=system.measured_timing() if settings.mode == "execute" else None,
        architecture=system.architecture,
        retunings=ledger.retunings,
        seed=settings.seed,
        crn=settings.crn,
        stop_reason=reason,
        notes=[
            *ledger.notes,
            *noted(ledger.retunings),
            *[doubts.ALL_EQUAL] * constant,
            *answer.shortfall(),
            *answer.gain(),
        ],
        space=space_as_data(settings.problem.space),
    )
    optimizer = ledger.dialogue.optimizer
    if not isinstance(optimizer, Selection):
        return result
    evidence = optimizer.evidence(winners)
    candidates = [design for design in designs if not design.dropped]
    contenders = [candidates[row] for row in evidence.contenders()]
    return dataclasses.replace(
        result,
        pcs=evidence.doubted_pcs(optimizer.delta),
        delta=optimizer.delta,
        confidence_set=[answer.estimates[design] for design in contenders if design.n],
        guarantee=optimizer.guarantee(),
        notes=optimizer.caveats() + result.notes,
    )


def _is_declared_exact(ledger: Ledger) -> bool:
    declared = getattr(ledger.dialogue.optimizer, "noisy", None) is False
    return declared or isinstance(ledger.settings.problem, Noiseless)
