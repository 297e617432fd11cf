"""A study's books. To the master, this is the source of tasks."""

import contextlib
import logging
import threading
from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from simcrew.actors.system import messages
from simcrew.actors.system.messages import Fault, Outcome, Sample
from simcrew.base.checks import brief
from simcrew.base.core.primitives import untrack
from simcrew.base.errors import InputError, ModelError
from simcrew.evaluation.evaluator import Payload, design_key
from simcrew.evaluation.outputs import MISNAMED
from simcrew.optimizers.contract.dialogue import Dialogue, Trial
from simcrew.optimizers.problem.rows import Row
from simcrew.optimizers.problem.values import is_atomic
from simcrew.optimizers.selection.equal import Equal
from simcrew.optimizers.statistics.design import Design
from simcrew.optimizers.statistics.ranking import cautious_leaders, observed
from simcrew.results import words
from simcrew.results.estimates import Evaluation, Lent, success
from simcrew.results.retunings import Retuning
from simcrew.study.doubts import Inbox
from simcrew.study.events import DesignDropped, Event, Note, Observer, WorkerLost
from simcrew.study.head_start import Adopted, HeadStart
from simcrew.study.settings import Settings
from simcrew.study.storage import Asked, Told, Unsaved
from simcrew.study.streak import Streak


class Ledger:
    """Turns the optimizer's wishes into payloads, and outcomes into records and events."""

    def __init__(self, settings: Settings, first_budget: int | None, head_start: HeadStart) -> None:
        """A resumed optimizer starts with its `first_budget` again, which is 0 if it had none."""
        self.settings, self.head_start = settings, head_start
        self._goals = settings.problem._goals
        self.dialogue = Dialogue(
            settings.problem,
            settings.optimizer,
            settings.budget if first_budget is None else first_budget or None,
            settings.seed,
            start=settings.start,
            known=[*head_start.prior, *(each.known for each in head_start.adopted)],
            workers=settings.architecture.workers,
            ordered=settings.architecture.ordered,
            crn=settings.crn,
        )
        optimizer = self.dialogue.optimizer
        self.quick = isinstance(optimizer, Equal) and optimizer._quick
        self.evaluations: list[Evaluation] = []
        self.failures: list[Evaluation] = []
        self.low_evaluations: list[Evaluation] = []
        self.history: list[Event] = []
        self.observers: list[Observer] = []
        self.notes: list[str] = []
        self.retunings: list[Retuning] = []
        self.inbox = Inbox(self.dialogue.labelling)
        self.unsaved: Unsaved | None = None
        self.told = self.workers_lost = 0
        self.choosing = False  # Whether a pilot has yet to choose the architecture.
        self._trials: dict[int, Trial] = {}
        self._keys: dict[Design, bytes] = {}
        self._lent: dict[Design, Lent] = {}
        self._streak: Streak | None = None
        self._deciding = threading.Lock()
        self._numbered = self._remarked = self._told_by_step = 0
        self._carried: Sample | None = None
        self._tasks: list[int] = []  # What the carried trials' numbers were before.
        self._shift = 0
        self._low_failed = False
        self._misnamed = 0
        self._atomic = True  # Whether no design has a value that could lead back to its records.
        self.pass_on_remarks()
        for text in head_start.account():
            self.remark(text)
        for each in head_start.adopted:
            self._adopt(each)

    @property
    def outstanding(self) -> int:
        return len(self._trials)

    def record(self, outcomes: Sequence[Outcome]) -> None:
        self.record_last(outcomes)
        self._told_by_step = self.told

    def record_last(self, outcomes: Sequence[Outcome]) -> None:
        """At the end: outcomes that no step of the optimizer is owed."""
        trials = [self._trials.pop(outcome.number) for outcome in outcomes]
        self.told += len(outcomes)
        if self.unsaved is not None:
            self.unsaved.append(Told(outcomes, trials))
        labelling, goals = self.dialogue.labelling, self._goals
        count = len(goals.objectives) if goals.plain else 0
        record, evaluations, before = self.dialogue.record, self.evaluations, len(self.evaluations)
        for outcome, (design, replication) in zip(outcomes, trials, strict=True):
            result, worker = outcome.result, outcome.worker
            if design.fidelity == "low":
                self._record_low(design, replication, outcome)
            elif isinstance(result, tuple):
                record(design, replication, result, outcome.seconds, worker)
                values = result[:count] or goals.values(result)
                evaluation = success(
                    self._lent[design], replication, values, worker, result, labelling
                )
                evaluations.append(evaluation)
                self._streak = None
                if self.observers:
                    self.publish(evaluation)
                else:  # The same, without a call.
                    self.history.append(evaluation)
            elif isinstance(result, Fault):
                self._record_failure(design, replication, worker, result)
        if self._atomic:  # The collector's rounds of the records cost as much as making them.
            untrack(evaluations[before:])
        if self.inbox.pending or len(self.dialogue.optimizer._remarks) > self._remarked:
            self.pass_on_remarks()

    def decide(self, room: int) -> Sample:
        if self._carried is not None:
            carried, self._carried = self._carried, None
            return carried
        size, worked = self.dialogue.search.size, bool(self.evaluations)
        if self._misnamed > 1 and not worked:
            raise InputError(next(f.error for f in self.failures if MISNAMED in str(f.error)))
        if self._streak is not None and self._streak.is_hopeless(size, ever_worked=worked):
            raise self.hopeless()
        return Sample(self._payloads(self.ask(room)))

    def ask(self, room: int) -> list[Trial]:
        with self._deciding:
            trials = self.dialogue.ask(room)
        self._trials.update(enumerate(trials, self._numbered))
        self._numbered += len(trials)
        for design, _ in trials:
            if design not in self._keys:
                self._enter(design)
        if self.unsaved is not None:
            budget = self.dialogue.search.budget
            self.unsaved.append(Asked(self._told_by_step, room, len(trials), budget))
        return trials

    def carry_over(self, known: Sequence[Outcome], *, finished: bool) -> Sample | None:
        """After a replay: the master's first sample is to be the trials that were still out.

        A new master numbers them from 0. `known` has the outcomes of some. With none out, the
        optimizer is asked as usual, unless it has `finished`.
        """
        self._tasks, self._shift = list(self._trials), self._numbered - len(self._trials)
        self._trials, self._numbered = dict(enumerate(self._trials.values())), len(self._tasks)
        numbers = {task: number for number, task in enumerate(self._tasks)}
        if self._trials or finished:
            renumbered = [replace(each, number=numbers[each.number]) for each in known]
            self._carried = Sample(self._payloads(self._trials.values()), renumbered)
        return self._carried

    def task_of(self, number: int) -> int:
        """A task's place among all that the study has asked for, before any resuming too."""
        return self._tasks[number] if number < len(self._tasks) else number + self._shift

    def trial(self, number: int) -> Trial | None:
        """None once it has been told."""
        return self._trials.get(number)

    def untold(self, outcomes: Iterable[Outcome]) -> list[Evaluation]:
        """Records of outcomes that are kept out of the statistics."""
        records = []
        for outcome in sorted(outcomes, key=lambda outcome: outcome.number):
            design, replication = self._trials[outcome.number]
            records.append(self._evaluation(design, replication, outcome.worker, outcome.result))
        return records

    def design_of(self, number: int) -> Design:
        """Of a task that has yet to be told."""
        return self._trials[number][0]

    def pass_on_remarks(self) -> None:
        for text in self.dialogue.optimizer._remarks[self._remarked :]:
            self._remarked += 1
            self.remark(text)
        while self.inbox.pending:
            self.warn(self.inbox.pending.popleft().text)

    def warn(self, text: str) -> None:
        """A note that casts doubt on the answer. It is logged too, for those who read no notes."""
        if text not in self.notes:
            self.remark(text)
            logging.getLogger("simcrew").warning("%s", words.safe(text))

    def note(self, loss: messages.WorkerLost) -> None:
        self.workers_lost += 1
        if self._streak is not None and loss.running is not None:
            self._streak.weight += 3  # Crashes and time-outs are slow to sit through.
        self.publish(WorkerLost(loss.worker, loss.reason))

    def retune(self, change: Retuning) -> None:
        """It is saved ahead of any step that it gives room to."""
        self.retunings.append(change)
        if self.unsaved is not None:
            self.unsaved.append(change)
        self.publish(change)

    def remark(self, text: str) -> None:
        self.notes.append(text)
        self.publish(Note(text))

    def publish(self, event: Event) -> None:
        self.history.append(event)
        for observer in self.observers:
            observer(event)

    def hopeless(self) -> ModelError:
        streak = self._streak  # None if all the failures were adopted.
        first, length = (
            (streak.first, streak.length) if streak else (self.failures[0], len(self.failures))
        )
        which = "the last" if self.evaluations else "all"
        return ModelError(
            f"{which} {length:,} evaluations failed. The first was {brief(first.x)}, "
            f"replication {first.replication}, with seed {self.settings.seed}: {first.error}"
        )

    def winners(self, *, calmly: bool) -> list[Design]:
        """The optimizer's answer; or the cautious one, if it is stuck in a step or has broken."""
        if not self._deciding.acquire(timeout=0.2):  # Never released: no step may follow.
            return self.leaders(1)
        if calmly:
            self.dialogue.tell()
            self.pass_on_remarks()
            return self.dialogue.winners()
        answers = []

        def hurry() -> None:
            with contextlib.suppress(Exception):
                answers.append(self.dialogue.winners())

        thread = threading.Thread(target=hurry, name="simcrew winners", daemon=True)
        thread.start()
        thread.join(0.5)
        return answers[0] if answers else self.leaders(1)

    def leaders(self, count: int) -> list[Design]:
        leaders = cautious_leaders(observed(self.dialogue.search.designs), count)
        return sorted(leaders, key=lambda design: design.losses)

    def number_from(self, task: int) -> None:
        """The tasks before this one were those of the adopted evaluations."""
        self._numbered = task

    def _adopt(self, adopted: Adopted) -> None:
        """The search has it already. This puts it among the run's own records."""
        known, search = adopted.known, self.dialogue.search
        design = search._enter(known.point)
        design = search.low(design) if known.low else design
        if design not in self._keys:
            self._enter(design)
        outputs = known.outputs
        result = (
            Fault(adopted.error or "") if outputs is None else self.dialogue.labelling.row(outputs)
        )
        evaluation = self._evaluation(design, known.replication, adopted.worker, result)
        kind = self.failures if outputs is None else self.evaluations
        (self.low_evaluations if known.low else kind).append(evaluation)
        self.history.append(evaluation)
        self.told = self._told_by_step = self.told + 1

    def _evaluation(
        self, design: Design, replication: int, worker: int, result: Row | Fault | None
    ) -> Evaluation:
        x, fidelity = self._lent[design], design.fidelity
        if not isinstance(result, tuple):
            return Evaluation(x, replication, (), worker, result.text if result else "", fidelity)
        outputs = self.dialogue.labelling.named(result)
        return Evaluation(
            x, replication, self._goals.values(result), worker, None, fidelity, outputs
        )

    def _payloads(self, trials: Iterable[Trial]) -> list[Payload]:
        keys = self._keys
        return [
            (design._point, keys[design], replication)
            if design.fidelity == "high"
            else (design._point, keys[design], replication, True)
            for design, replication in trials
        ]

    def _record_low(self, design: Design, replication: int, outcome: Outcome) -> None:
        """A failure here is only the optimizer's concern: the real model may still work."""
        result, worker = outcome.result, outcome.worker
        values, error = (None, result.text) if isinstance(result, Fault) else (result, None)
        self.dialogue.record(design, replication, values, outcome.seconds, worker)
        evaluation = self._evaluation(design, replication, worker, result)
        self.low_evaluations.append(evaluation)
        self.publish(evaluation)
        if error is not None and not self._low_failed:
            self._low_failed = True
            headline = error.partition("\n")[0]
            self.remark(f"The low-fidelity model failed, first at {brief(design.x)}: {headline}")

    def _record_failure(self, design: Design, replication: int, worker: int, fault: Fault) -> None:
        was_dropped = design.dropped
        self.dialogue.record(design, replication, None)
        failure = Evaluation(design.x.copy(), replication, (), worker, fault.text)
        self.failures.append(failure)
        self._misnamed += fault.text.startswith(MISNAMED)
        self._streak = self._streak or Streak(failure)
        self._streak.add(design, fault)
        self.publish(failure)
        if design.dropped and not was_dropped:
            self.publish(DesignDropped(design.x.copy(), fault.text))

    def _enter(self, design: Design) -> None:
        """Open the books on a design."""
        self._lent[design] = Lent(design.x)
        self._atomic = self._atomic and is_atomic(design.x)
        settings = self.settings
        key = design_key(settings.problem, design._point, settings.seed, settings.crn)
        self._keys[design] = key
