"""A study's books. To the master, this is the source of tasks."""

import math
import threading
from collections.abc import Iterable, Sequence

from simcrew.actors import messages
from simcrew.actors.messages import Fault, Outcome
from simcrew.base.checks import brief
from simcrew.base.errors import ModelError
from simcrew.optimizers.dialogue import Dialogue, Trial
from simcrew.optimizers.ranking import cautious_leaders, observed
from simcrew.optimizers.search import Design
from simcrew.study.evaluator import Payload, design_key
from simcrew.study.events import DesignDropped, Event, Observer, WorkerLost
from simcrew.study.results import Estimate, Evaluation
from simcrew.study.settings import Settings

# A run gives up after this many failures in a row: from its start, and after any success.
_HOPELESS_AT_FIRST = 20
_HOPELESS_LATER = 200


class Ledger:
    """Turns the optimizer's wishes into payloads, and outcomes into records and events."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.dialogue = Dialogue(
            settings.problem, settings.optimizer, settings.budget, settings.seed
        )
        self.evaluations: list[Evaluation] = []
        self.failures: list[Evaluation] = []
        self.history: list[Event] = []
        self.observers: list[Observer] = []
        self.workers_lost = 0
        self._trials: dict[int, Trial] = {}
        self._keys: dict[Design, bytes] = {}
        self._streak = 0  # Failures since the last success.
        self._deciding = threading.Lock()

    def record(self, outcomes: Sequence[Outcome]) -> None:
        for outcome in outcomes:
            design, replication = self._trials.pop(outcome.number)
            if isinstance(outcome.result, tuple):
                self.dialogue.record(design, replication, outcome.result)
                evaluation = Evaluation(design.x, replication, outcome.result, outcome.worker)
                self.evaluations.append(evaluation)
                self._streak = 0
                self.publish(evaluation)
            elif isinstance(outcome.result, Fault):
                self._record_failure(design, replication, outcome.worker, outcome.result.text)

    def decide(self, room: int) -> list[Payload]:
        if self._streak >= (_HOPELESS_LATER if self.evaluations else _HOPELESS_AT_FIRST):
            raise self.hopeless()
        with self._deciding:
            first = self.dialogue.search.asked
            trials = self.dialogue.ask(room)
        self._trials.update(enumerate(trials, first))
        keys = self._keys
        return [
            (design._point, keys.get(design) or self._key(design), replication)
            for design, replication in trials
        ]

    def note(self, loss: messages.WorkerLost) -> None:
        self.workers_lost += 1
        self.publish(WorkerLost(loss.worker, loss.reason))

    def publish(self, event: Event) -> None:
        self.history.append(event)
        for observer in self.observers:
            observer(event)

    def hopeless(self) -> ModelError:
        first = self.failures[-self._streak]
        which = "the last" if self.evaluations else "all"
        return ModelError(
            f"{which} {self._streak} evaluations failed. The first was {brief(first.x)}, "
            f"replication {first.replication}, with seed {self.settings.seed}: {first.error}"
        )

    def winners(self, *, calmly: bool) -> list[Design]:
        """The optimizer's answer; or the cautious one, if it is stuck in a step or has broken."""
        if self._deciding.acquire(timeout=0.2):  # Never released: no step may follow.
            try:
                if calmly:
                    self.dialogue.tell()
                return self.dialogue.winners()
            except Exception:
                if calmly:
                    raise
        return self.leaders(1)

    def leaders(self, count: int) -> list[Design]:
        leaders = cautious_leaders(observed(self.dialogue.search.designs), count)
        return sorted(leaders, key=lambda design: design.means)

    def estimates(self, designs: Iterable[Design]) -> list[Estimate]:
        objectives = self.settings.problem.objectives
        return [
            Estimate(
                design.x,
                design.n,
                means={
                    name: (mean if way == "min" else -mean) + 0.0  # Never -0.0.
                    for (name, way), mean in zip(objectives.items(), design.means, strict=True)
                },
                stderrs={
                    name: math.sqrt(variance / design.n)
                    for name, variance in zip(objectives, design.variances, strict=True)
                },
            )
            for design in designs
        ]

    def _record_failure(self, design: Design, replication: int, worker: int, error: str) -> None:
        was_dropped = design.dropped
        self.dialogue.record(design, replication, None)
        failure = Evaluation(design.x, replication, (), worker, error)
        self.failures.append(failure)
        self._streak += 1
        self.publish(failure)
        if design.dropped and not was_dropped:
            self.publish(DesignDropped(design.x, error))

    def _key(self, design: Design) -> bytes:
        settings = self.settings
        key = design_key(settings.problem, design._point, settings.seed, settings.crn)
        self._keys[design] = key
        return key
