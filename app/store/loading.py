"""`load`: a stored run's result, with no model and no optimizer."""

import dataclasses
import os

from simcrew.actors.system.metrics import Totals
from simcrew.base.checks import brief
from simcrew.base.errors import InputError, InputTypeError
from simcrew.files.timing_files import timing_from_text
from simcrew.optimizers.contract.head_start import count_prior_failure
from simcrew.optimizers.fidelity.agreement import rank_correlation
from simcrew.optimizers.problem.rows import Labelling
from simcrew.optimizers.statistics.design import Design
from simcrew.optimizers.statistics.measured import new_design
from simcrew.optimizers.statistics.ranking import cautious_leaders, observed
from simcrew.results.answer import Answer
from simcrew.results.estimates import Evaluation, Lent, success
from simcrew.results.result import Result
from simcrew.store import facts, inheritance
from simcrew.store.disk.database import store_path
from simcrew.store.reader import Stored, reading


def load(store: str | os.PathLike[str]) -> Result:
    """The result in a store, which is only read, and runs no code.

    If the run has not ended, `stop_reason` is "running" or "unfinished", and `best` is the design
    that leads after an allowance for luck. A design's value that is not plain data is its text.
    """
    with reading(store) as stored:
        return result_of(stored)


def load_prior(prior: object, store: object) -> Result:
    """A run's `prior`, if that is not a `Result` already."""
    if not isinstance(prior, str | os.PathLike):
        raise InputTypeError(f"prior must be a Result or a store's path, not {brief(prior)}")
    if store is not None and store_path(store) == store_path(prior):
        raise InputError(f"{prior} is both the store and the prior; to resume it, give no prior")
    return load(prior)


def result_of(stored: Stored) -> Result:
    with stored.checked():
        study, status, ending = stored.study, stored.fact("status"), stored.fact("ending")
        books = _Books(stored)
        designs = list(books.designs.values())
        ending = ending or {
            "stop_reason": "running" if stored.live else "unfinished",
            "selected": [design.index for design in cautious_leaders(observed(designs))],
            "notes": status["notes"] if status else [],
        }
        winners, contenders = (
            [books.designs[number] for number in ending.get(key, ()) if number in books.designs]
            for key in ("selected", "confidence_set")
        )
        answer = Answer(stored.goals, designs, winners, books.start, books.labelling)
        retunings = facts.retunings_from(stored.fact("retunings"))
        architecture = facts.architecture_from(study, status)
        metrics = facts.totals_from(status).since(Totals(), study["architecture"]["workers"])
        return Result(
            **answer.fields,
            pcs=ending.get("pcs"),
            delta=ending.get("delta", 0.0),
            confidence_set=[answer.estimates[d] for d in contenders if d in answer.estimates],
            guarantee=ending.get("guarantee"),
            evaluations=books.evaluations,
            failures=books.failures,
            low_evaluations=books.low,
            rank_correlation=books.correlation(),
            untold=books.untold,
            dropped=[design.x.copy() for design in books.designs.values() if design.dropped],
            metrics=dataclasses.replace(metrics, evaluations=stored.count()),
            timing=timing_from_text(ending["timing"]) if ending.get("timing") else None,
            space=study["space"],
            optimizer=study["optimizer"],
            mode=study["mode"],
            architecture=retunings[-1].architecture if retunings else architecture,
            retunings=retunings,
            seed=study["seed"],
            crn=study["crn"],
            stop_reason=ending["stop_reason"],
            notes=ending["notes"] + ((ending.get("error") or "").splitlines()[:1]),
        )


class _Books:
    """The stored evaluations, sorted by kind, and counted as the run counted them."""

    def __init__(self, stored: Stored) -> None:
        goals, prior = stored.goals, inheritance.prior_of(stored)
        known = {number: x for number, (_, x) in enumerate(prior["designs"])} | stored.designs()
        xs = {number: Lent(known[number]) for number in sorted(known)}
        self.labelling = labelling = Labelling(goals.names)
        self.designs = {number: new_design(number, (), x, goals) for number, x in xs.items()}
        self.evaluations: list[Evaluation] = []
        self.failures: list[Evaluation] = []
        self.low: list[Evaluation] = []
        self.untold: list[Evaluation] = []
        self._twins: dict[int, Design] = {}
        start = [
            inheritance.numbers_of(stored).get(point) for point in stored.study.get("start", [])[:1]
        ]
        self.start = self.designs[start[0]] if start and start[0] is not None else None
        for number, _, outputs in prior["results"]:
            if outputs is None:
                count_prior_failure(self.designs[number])
            else:
                self.designs[number]._take(labelling.row(outputs))
        for row in stored.rows():
            x, whole = xs[row.design], () if row.error is not None else stored.whole(row, labelling)
            if whole and not row.low:
                evaluation = success(x, row.replication, row.values, row.worker, whole, labelling)
            else:
                details = row.worker, row.error, row.fidelity, stored.outputs(row) or {}
                evaluation = Evaluation(x, row.replication, row.values, *details)
            if row.told is None:
                self.untold.append(evaluation)
                continue
            design = self.designs[row.design]
            if row.low:
                design = self._twins.setdefault(row.design, new_design(row.design, (), x, goals))
            if whole:
                design._take(whole)
            else:
                design._fail()
            (self.low if row.low else self.evaluations if whole else self.failures).append(
                evaluation
            )

    def correlation(self) -> float | None:
        both = [(low, self.designs[number]) for number, low in sorted(self._twins.items())]
        both = [(low, high) for low, high in both if low.n and high.n]
        return rank_correlation([low.loss for low, _ in both], [high.loss for _, high in both])
