"""A study's books. To the master, this is the source of tasks."""

import contextlib
import math
import threading
from collections.abc import Iterable, Sequence

from simcrew.actors import messages
from simcrew.actors.messages import Fault, Outcome, Sample
from simcrew.base.checks import brief
from simcrew.base.errors import ModelError
from simcrew.optimizers.dialogue import Dialogue, Trial
from simcrew.optimizers.ranking import cautious_leaders, observed
from simcrew.optimizers.search import Design
from simcrew.study.evaluator import Payload, design_key
from simcrew.study.events import DesignDropped, Event, Note, Observer, WorkerLost
from simcrew.study.results import Estimate, Evaluation, Lent
from simcrew.study.settings import Settings
from simcrew.study.streak import Streak


class Ledger:
    """Turns the optimizer's wishes into payloads, and outcomes into records and events."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.dialogue = Dialogue(
            settings.problem,
            settings.optimizer,
            settings.budget,
            settings.seed,
            workers=settings.architecture.workers,
            ordered=settings.architecture.ordered,
            crn=settings.crn,
        )
        self.evaluations: list[Evaluation] = []
        self.failures: list[Evaluation] = []
        self.low_evaluations: list[Evaluation] = []
        self.history: list[Event] = []
        self.observers: list[Observer] = []
        self.notes: list[str] = []
        self.workers_lost = 0
        self.choosing = False  # Whether a pilot has yet to choose the architecture.
        self._trials: dict[int, Trial] = {}
        self._keys: dict[Design, bytes] = {}
        self._lent: dict[Design, Lent] = {}
        self._streak: Streak | None = None
        self._deciding = threading.Lock()
        self._numbered = self._remarked = 0
        self._low_failed = False
        self.pass_on_remarks()

    def record(self, outcomes: Sequence[Outcome]) -> None:
        for outcome in outcomes:
            design, replication = self._trials.pop(outcome.number)
            result, worker = outcome.result, outcome.worker
            if design.fidelity == "low":
                self._record_low(design, replication, outcome)
            elif isinstance(result, tuple):
                self.dialogue.record(design, replication, result, outcome.seconds, worker)
                evaluation = Evaluation(self._lent[design], replication, result, worker)
                self.evaluations.append(evaluation)
                self._streak = None
                self.publish(evaluation)
            elif isinstance(result, Fault):
                self._record_failure(design, replication, worker, result)
        if len(self.dialogue.optimizer._remarks) > self._remarked:
            self.pass_on_remarks()

    def decide(self, room: int) -> Sample:
        size, worked = self.dialogue.search.size, bool(self.evaluations)
        if self._streak is not None and self._streak.is_hopeless(size, ever_worked=worked):
            raise self.hopeless()
        with self._deciding:
            trials = self.dialogue.ask(room)
        self._trials.update(enumerate(trials, self._numbered))
        self._numbered += len(trials)
        return Sample(self._payloads(trials))

    def _payloads(self, trials: Iterable[Trial]) -> list[Payload]:
        keys = self._keys
        return [
            (design._point, keys.get(design) or self._enter(design), replication)
            if design.fidelity == "high"
            else (design._point, keys.get(design) or self._enter(design), replication, True)
            for design, replication in trials
        ]

    def untold(self, outcomes: Iterable[Outcome]) -> list[Evaluation]:
        """Records of outcomes that are kept out of the statistics."""
        records = []
        for outcome in sorted(outcomes, key=lambda outcome: outcome.number):
            (design, replication), result = self._trials[outcome.number], outcome.result
            values, error = ((), result.text) if isinstance(result, Fault) else (result or (), None)
            x, worker = design.x.copy(), outcome.worker
            records.append(Evaluation(x, replication, values, worker, error, design.fidelity))
        return records

    def design_of(self, number: int) -> Design:
        """Of a task that has yet to be told."""
        return self._trials[number][0]

    def pass_on_remarks(self) -> None:
        for text in self.dialogue.optimizer._remarks[self._remarked :]:
            self._remarked += 1
            self.remark(text)

    def note(self, loss: messages.WorkerLost) -> None:
        self.workers_lost += 1
        if self._streak is not None:
            self._streak.weight += 3  # Crashes and time-outs are slow to sit through.
        self.publish(WorkerLost(loss.worker, loss.reason))

    def remark(self, text: str) -> None:
        self.notes.append(text)
        self.publish(Note(text))

    def publish(self, event: Event) -> None:
        self.history.append(event)
        for observer in self.observers:
            observer(event)

    def hopeless(self) -> ModelError:
        assert self._streak is not None
        first = self._streak.first
        which = "the last" if self.evaluations else "all"
        return ModelError(
            f"{which} {self._streak.length:,} evaluations failed. The first was {brief(first.x)}, "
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

    def estimates(self, designs: Iterable[Design]) -> list[Estimate]:
        objectives = self.settings.problem.objectives
        return [
            Estimate(
                design.x.copy(),
                design.n,
                failures=design.failures,
                means={
                    name: (mean if way == "min" else -mean) + 0.0  # Never -0.0.
                    for (name, way), mean in zip(objectives.items(), design.losses, strict=True)
                },
                stderrs={
                    name: math.sqrt(variance / design.n)
                    for name, variance in zip(objectives, design.variances, strict=True)
                },
            )
            for design in designs
        ]

    def _record_low(self, design: Design, replication: int, outcome: Outcome) -> None:
        """A failure here is only the optimizer's concern: the real model may still work."""
        result, worker = outcome.result, outcome.worker
        values, error = (None, result.text) if isinstance(result, Fault) else (result, None)
        self.dialogue.record(design, replication, values, outcome.seconds, worker)
        evaluation = Evaluation(self._lent[design], replication, values or (), worker, error, "low")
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
        self._streak = self._streak or Streak(failure)
        self._streak.add(design, fault)
        self.publish(failure)
        if design.dropped and not was_dropped:
            self.publish(DesignDropped(design.x.copy(), fault.text))

    def _enter(self, design: Design) -> bytes:
        """Open the books on a design, and return its stream's key."""
        self._lent[design] = Lent(design.x)
        settings = self.settings
        key = design_key(settings.problem, design._point, settings.seed, settings.crn)
        self._keys[design] = key
        return key
