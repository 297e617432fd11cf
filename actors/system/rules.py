"""The master's rules, as a state machine with no clock and no I/O: message in, commands out.

This is section 3.2 of Li et al., "Optimal design of master-worker architecture for
parallelized simulation optimization", extended to ordered delivery, short samples, retries,
and workers that come and go.
"""

import math
import sys
from collections import deque
from collections.abc import Sequence, Sized
from typing import Any

from simcrew.actors.system.architecture import Architecture, check_feasible
from simcrew.actors.system.messages import (
    Batch,
    Fault,
    Finished,
    Outcome,
    Reshape,
    Sample,
    Task,
    WorkerJoined,
    WorkerLost,
    worker_address,
)

Message = Outcome | Sample | WorkerJoined | WorkerLost | Reshape
Command = Task | Batch | WorkerLost | Finished

_LONG = 0.1  # Beside an evaluation of this many seconds, a local round trip is nothing.
_BRIEF = 0.001  # An evaluation shorter than this takes less than a message to another machine.


class Rules:
    """Decides who evaluates what, and when the optimizer hears of it.

    `delay` is the mean transmission time, which a lean architecture must not be lean about.
    With a `roster`, which is as long as there are indices, every worker comes by joining, and
    there may be more or fewer than the architecture has. K and m stay as they are.
    If the workers are `remote`, a lean architecture fills their buffers with very brief tasks.
    """

    def __init__(
        self,
        architecture: Architecture,
        retries: int = 0,
        delay: float = 0.0,
        roster: Sized | None = None,
        remote: bool = False,
    ) -> None:
        self._roster, self._planned = roster, architecture.workers
        self._share = 0  # The most credits for one worker, while there are more than planned.
        self._remote = remote
        self._spent = 0.0  # The seconds of the evaluations, under a lean architecture.
        self.retries = retries
        self.ordered = architecture.ordered
        self.long = _LONG + 200 * delay  # When lean, a longer evaluation has no buffer.
        self._steady = not architecture.lean  # Whether a worker's credit never varies.
        self._reshaped = False

        self.outgoing: deque[tuple[int, Any]] = deque()  # A: tasks waiting for a worker
        self.backlog: deque[str] = deque()  # O: workers waiting for a task
        self.flight: dict[int, Task] = {}  # Tasks sent and not yet answered
        # Copies in flight of tasks that were answered from elsewhere. They only hold a credit.
        self.spares: set[tuple[str, int]] = set()
        self.loads: dict[str, int] = {}  # The tasks and spares of each living worker
        self.credits: dict[str, int] = {}  # Its load, plus its entries in the backlog
        self._workers: dict[str, int] = {}  # The index at each address
        self.incoming: list[Outcome] = []  # M: outcomes waiting for the optimizer
        self.early: dict[int, Outcome] = {}  # The part of M that waits for an earlier task
        self.sampling = False  # P
        self.asked = 0  # C
        self.outstanding = 0  # R: asked and not yet told
        self.engaged = 0  # Workers that have a task, or one on its way there or back
        self._wanted = 0  # The length of `incoming` at which the next batch is due
        self._attempts: dict[int, int] = {}  # Retries so far, for the tasks that have had any

        self._adopt(architecture)
        if roster is None:
            for worker in range(architecture.workers):
                self._seat(worker_address(worker), worker)
            self._deal()

    @property
    def answered(self) -> int:
        """The tasks that have their final outcome."""
        return self.asked - self.outstanding + len(self.incoming) + len(self.early)

    def in_hand(self) -> list[int | None]:
        """For each worker, the number of the oldest task that it has yet to answer."""
        count = self._planned if self._roster is None else len(self._roster)
        numbers: list[int | None] = [None] * count
        for task in reversed(self.flight.values()):
            numbers[self._workers[task.address]] = task.number
        return numbers

    def start(self) -> Sequence[Command]:
        return [self._batch()]

    def handle(self, message: Message) -> Sequence[Command]:
        # Outcomes are nearly all of the traffic, so they are handled here, without a call.
        if type(message) is not Outcome:
            return self._on_other(message)
        address = message.address
        task = self.flight.pop(message.number, None)
        if task is None or task.address != address:
            return self._on_stray(message, task)
        if type(message.result) is Fault:
            self._fail(task, message)
        elif self.ordered:
            self._accept(message)
        else:
            self.incoming.append(message)
        if (
            self.outgoing
            and not self.backlog
            and len(self.incoming) < self._wanted
            and self._steady
        ):
            # The steady state, which saves the trip through the backlog.
            number, payload = self.outgoing.popleft()
            self.flight[number] = task = Task(address, number, payload)
            return (task,)
        self._credit(message)
        return self._proceed()

    def _on_other(self, message: object) -> Sequence[Command]:
        if isinstance(message, Sample):
            return self._on_sample(message)
        if isinstance(message, WorkerLost):
            return self._on_loss(message)
        if isinstance(message, WorkerJoined):
            return self._on_join(message)
        if isinstance(message, Reshape):
            self._adopt(message.architecture)  # Credits adjust as they come back.
            self._steady, self._reshaped = False, True
            return ()
        raise TypeError(f"the master has no rule for {message!r}")

    def _on_stray(self, outcome: Outcome, copy: Task | None) -> Sequence[Command]:
        """A spare, a duplicate, or a result from a worker given up for lost: the first counts.

        `copy` is the same task as sent to another worker, just taken out of `flight`.
        """
        usable = not isinstance(outcome.result, Fault)
        if (outcome.address, outcome.number) in self.spares:
            self.spares.remove((outcome.address, outcome.number))
            self._credit(outcome)
        elif copy is not None and usable:
            self.spares.add((copy.address, copy.number))
            self._accept(outcome)
        elif copy is not None:
            self.flight[copy.number] = copy
        elif usable and self._withdraw(outcome.number):
            self._accept(outcome)
        return self._proceed()

    def _on_sample(self, sample: Sample) -> Sequence[Command]:
        self.sampling = False
        if self._roster is not None and not self.asked:
            self._deal()
        self.outgoing.extend(enumerate(sample.payloads, self.asked))
        self.asked += len(sample.payloads)
        self.outstanding += len(sample.payloads)
        if sample.known:
            done = {outcome.number for outcome in sample.known}
            self.outgoing = deque(task for task in self.outgoing if task[0] not in done)
            for outcome in sample.known:
                self._accept(outcome)
        if self._reshaped and sample.payloads and 2 * self.outstanding <= self.capacity:
            self._deal()  # Else one worker's new buffer could swallow a whole generation.
        # After a short sample, fewer than `sample_size` results may be all there is to wait for.
        self._wanted = min(self.sample_size, self.outstanding)
        return self._proceed() if self.outstanding else [Finished()]

    def _on_join(self, joined: WorkerJoined) -> Sequence[Command]:
        self._seat(joined.address, joined.worker)
        self.backlog.extend([joined.address] * self.credits[joined.address])
        if self._share:
            self._put_first(joined.address)
        return self._proceed()

    def _on_loss(self, loss: WorkerLost) -> Sequence[Command]:
        if loss.address not in self.loads:
            return ()
        self.engaged -= self.loads.pop(loss.address) > 0
        del self.credits[loss.address]
        self._apportion()
        self.backlog = deque(other for other in self.backlog if other != loss.address)
        self.spares = {spare for spare in self.spares if spare[0] != loss.address}
        orphans = [task for task in self.flight.values() if task.address == loss.address]
        for task in reversed(orphans):
            del self.flight[task.number]
            if task.number == loss.running:
                fault = Fault(loss.reason)
                self._fail(task, Outcome(loss.address, loss.worker, task.number, fault, 0.0))
            else:
                self.outgoing.appendleft((task.number, task.payload))
        return [loss, *self._proceed()]

    def _fail(self, task: Task, outcome: Outcome) -> None:
        attempts = self._attempts.get(task.number, 0)
        if isinstance(outcome.result, Fault) and outcome.result.retry and attempts < self.retries:
            self._attempts[task.number] = attempts + 1
            self.outgoing.appendleft((task.number, task.payload))
        else:
            self._accept(outcome)

    def _accept(self, outcome: Outcome) -> None:
        if not self.ordered:
            self.incoming.append(outcome)
            return
        early = self.early
        early[outcome.number] = outcome
        number = self.asked - self.outstanding + len(self.incoming)
        while number in early:
            self.incoming.append(early.pop(number))
            number += 1

    def _withdraw(self, number: int) -> bool:
        """Take a task out of the master's buffer. False if it is not there."""
        for position, (waiting, _) in enumerate(self.outgoing):
            if waiting == number:
                del self.outgoing[position]
                return True
        return False

    def _adopt(self, architecture: Architecture) -> None:
        check_feasible(architecture)
        self.architecture = architecture
        self.sample_size = architecture.sample_size
        self.capacity = architecture.capacity
        self._buffers = architecture.worker_buffers
        self._apportion()

    def _apportion(self) -> None:
        """More workers than planned share the tasks that are not waiting for a batch to fill."""
        self._share = 0
        if len(self.loads) > self.architecture.workers:
            self._share = math.ceil((self.capacity - self.sample_size + 1) / len(self.loads))
            self._steady = False

    def _deal(self) -> None:
        """Line the credits up in rounds, so that a small sample reaches every worker."""
        dealt = [
            (turn, self._workers[address], address)
            for address, credits in self.credits.items()
            for turn in range(self.loads[address], credits)
        ]
        self.backlog = deque(address for _, _, address in sorted(dealt))

    def _put_first(self, address: str) -> None:
        """When tasks are scarce, an idle worker is served before another's buffer is."""
        if self.backlog[-1] == address:  # As it nearly always is, which saves a search.
            self.backlog.pop()
        else:
            self.backlog.remove(address)
        self.backlog.appendleft(address)

    def _entitlement(self, worker: int, seconds: float) -> int:
        """The credits of a worker whose last evaluation took so long."""
        if self.architecture.lean and seconds > self.long:
            return 1
        planned = self._buffers[worker % len(self._buffers)] + 1
        if self._remote and self._all_brief():
            # Moving the master's buffer out to the workers puts several tasks in each message.
            planned = max(planned, self.capacity // len(self.loads))
        return min(planned, self._share) if self._share else planned

    def _all_brief(self) -> bool:
        """Judged on a few rounds of tasks, so that a long one among them has had its say."""
        told = self.asked - self.outstanding
        return self.architecture.lean and told > 3 * self.capacity and self._spent < _BRIEF * told

    def _seat(self, address: str, worker: int) -> None:
        """Enter a new worker, with the credits that it starts with."""
        self._workers[address] = worker
        self.loads[address] = 0
        self._apportion()
        self.credits[address] = self._entitlement(worker, math.inf)

    def _credit(self, outcome: Outcome) -> None:
        """The worker has room again."""
        address = outcome.address
        self.loads[address] = load = self.loads[address] - 1
        self.engaged -= not load
        if self._steady:
            self.backlog.append(address)
            return
        self._spent += outcome.seconds
        others = self.credits[address] - 1
        self.credits[address] = max(others, self._entitlement(outcome.worker, outcome.seconds))
        self.backlog.extend([address] * (self.credits[address] - others))
        if self._share and not load:
            self._put_first(address)

    def _proceed(self) -> list[Command]:
        """Pair waiting tasks with waiting workers, and start the optimizer if it is due."""
        commands: list[Command] = []
        outgoing, backlog = self.outgoing, self.backlog
        while outgoing and backlog:
            address = backlog.popleft()
            number, payload = outgoing.popleft()
            load = self.loads[address]
            self.engaged += not load
            self.loads[address] = load + 1
            self.flight[number] = task = Task(address, number, payload)
            commands.append(task)
        if len(self.incoming) >= self._wanted:
            commands.append(self._batch())
        return commands

    def _batch(self) -> Batch:
        outcomes = self.incoming[: self._wanted]
        del self.incoming[: self._wanted]
        self.outstanding -= len(outcomes)
        self.sampling = True
        self._wanted = sys.maxsize  # Out of reach until the sample is back.
        return Batch(outcomes, max(0, self.capacity - self.outstanding))
