"""Drives one study from its start to its result, however it ends."""

import contextlib
import operator
from collections.abc import Iterator
from functools import partial

import anyio
import anyio.to_thread

from simcrew.actors.crews.local import InlineCrew
from simcrew.actors.runtime.context import is_async
from simcrew.actors.runtime.loops import run_blocking, task_group
from simcrew.actors.runtime.virtual import VirtualRuntime
from simcrew.actors.system.architecture import Architecture
from simcrew.actors.system.messages import Batch, Reshape, Sample
from simcrew.actors.system.metrics import Totals
from simcrew.actors.timing.timing import Timing
from simcrew.optimizers.fidelity.agreement import observed_correlation
from simcrew.optimizers.statistics.feasibility import nearest
from simcrew.optimizers.statistics.ranking import cautious_leaders, observed
from simcrew.results.estimates import estimates_of
from simcrew.results.result import Result
from simcrew.results.retunings import Retuning
from simcrew.results.standings import aims
from simcrew.retuning.retuner import Brief, Retuner
from simcrew.study import pilot
from simcrew.study.assembly import deploy
from simcrew.study.conclusion import conclude
from simcrew.study.events import Hosting, Pulse, Snapshot, snapshot_of
from simcrew.study.head_start import HeadStart
from simcrew.study.ledger import Ledger
from simcrew.study.observers import Display, showing
from simcrew.study.settings import Settings
from simcrew.study.storage import Storage

_LEADERS = 5


class Engine:
    """Making one checks all that can be checked. After either run method, `result` is set."""

    def __init__(
        self,
        settings: Settings,
        first_budget: int | None = None,
        *,
        endless: bool = False,
        head_start: HeadStart | None = None,
    ) -> None:
        if not endless:
            settings.require_an_end()
        note = None
        once = settings.automatic and not settings.retuning
        if once and settings.mode == "emulate":  # The timing is known already.
            settings, note = pilot.choose_beforehand(settings)
        self.settings = settings
        self.ledger = Ledger(settings, first_budget, head_start or HeadStart.of(settings))
        self.system = deploy(settings, self.ledger)
        if note is not None:
            self.ledger.remark(note)
        elif settings.retuning:
            self.system.runtime.spawn("retuner", self._retuner().watch, daemon=True)
        elif once:
            self.ledger.choosing = True
            self.system.runtime.spawn(
                "pilot", pilot.autopilot, self.system, self.ledger, daemon=True
            )
        self.result: Result | None = None
        self._pulse = Pulse(self.snapshot, self.ledger.observers)
        self._final: Totals | None = None
        self._scope: anyio.CancelScope | None = None
        self._stopped = False
        self.storage: Storage | None = None
        self._past = Totals()
        self._carried: Sample | None = None

    def resume(self, past: Totals, carried: Sample | None, retunings: list[Retuning]) -> None:
        """Count from `past`. `carried` has the tasks that were out then."""
        self._past, self._carried = past, carried
        for change in retunings:
            self.ledger.retune(change)
        if retunings:
            self.system.rules.handle(Reshape(retunings[-1].architecture))

    def totals(self) -> Totals:
        return self._final or Totals._make(map(operator.add, self._past, self.system.totals()))

    def run(self, display: Display | None = None) -> Result:
        """To the end, blocking."""
        try:
            with showing(display, self.ledger.observers):
                return self._block()
        except BaseException as error:
            self.attach_result(error)
            raise

    def _block(self) -> Result:
        runtime = self.system.runtime
        crew, settings = self.system.crew, self.settings
        if isinstance(crew, InlineCrew) and settings.backstop is settings.time_limit is None:
            # Nothing needs to abandon a call, so the model can have the caller's own thread.
            return run_blocking(self.arun, errands=crew.sideline.lend())
        models = settings.problem.model, settings.problem.low_fidelity
        if not isinstance(runtime, VirtualRuntime) or any(map(is_async, models)):
            return run_blocking(self.arun)
        # With no loop to keep responsive, the model runs in this thread, at no extra cost.
        with self._salvaging():
            if self._time_left() != 0:
                runtime.run(self._time_left(), pulse=self._look_up)
            return self._announce(self._conclude())

    async def arun(self) -> Result:
        with self._salvaging():
            async with task_group() as group:
                self._scope = group.cancel_scope
                group.start_soon(self._beat)
                if not self._stopped and self._time_left() != 0:
                    await self._work()
                group.cancel_scope.cancel()
            self._close_books()
            result = await anyio.to_thread.run_sync(self._conclude, abandon_on_cancel=True)
            return self._announce(result)

    def discard(self) -> None:
        """It will never be run."""
        if self.storage is not None:
            self.storage.release()

    def stop(self) -> None:
        if self._final is None:
            self._stopped = True
            if self._scope is not None:
                self._scope.cancel()

    def snapshot(self) -> Snapshot:
        settings, ledger = self.settings, self.ledger
        totals = self.totals()
        rules = self.system.rules
        held = [] if self._final else rules.incoming
        low = len(ledger.low_evaluations)
        if settings.optimizer.multi_fidelity:
            waiting = (ledger.design_of(each.number) for each in (*held, *rules.early.values()))
            low += sum(design.fidelity == "low" for design in waiting)
        limits = (totals.evaluations - low, settings.budget), (totals.time, settings.time_limit)
        goals, labelling = settings.problem._goals, ledger.dialogue.labelling
        leaders, designs = ledger.leaders(_LEADERS)[:_LEADERS], ledger.dialogue.search.designs
        closest = nearest(observed(designs)) if goals.limits and not leaders else None
        return snapshot_of(
            self.system,
            totals,
            Totals(),
            mode=settings.mode,
            progress=max((min(1.0, used / most) for used, most in limits if most), default=None),
            optimizer=settings.optimizer.name,
            budget=settings.budget,
            leaders=estimates_of(leaders, labelling),
            nearest=closest and estimates_of([closest], labelling)[0],
            _wanted=aims(goals.constraints, goals.targets),
            _constrained=bool(goals.limits),
            failures=len(ledger.failures),
            last_failure=ledger.failures[-1] if ledger.failures else None,
            workers_lost=ledger.workers_lost,
            evaluating=[
                None if number is None or self._final else ledger.design_of(number).x.copy()
                for number in rules.in_hand()
            ],
            low_evaluations=low,
            retunings=len(ledger.retunings),
            last_retuning=ledger.retunings[-1] if ledger.retunings else None,
            rank_correlation=observed_correlation(ledger.dialogue.search),
        )

    def _retuner(self) -> Retuner:
        settings, ledger = self.settings, self.ledger

        def record(architecture: Architecture, reason: str) -> None:
            ledger.retune(Retuning(self.totals().time, ledger.told, architecture, reason))

        brief = Brief(
            first=settings.architecture,
            adaptive=settings.optimizer.adaptive,
            seed=settings.seed,
            timing=settings.timing or Timing() if settings.mode == "emulate" else None,
            most_tasks=partial(pilot.most_tasks, settings),
            record=record,
        )
        return Retuner(self.system, brief)

    async def _work(self) -> None:
        async with self.system.crew.running():
            try:
                await self.system.runtime.arun(self._time_left())
            finally:
                self._close_books()
            if isinstance(crew := self.system.crew, Hosting):
                await self._audit(crew)

    async def _audit(self, crew: Hosting) -> None:
        """The optimizer is not asked for its winners yet, since that may change them."""
        if designs := observed(self.ledger.dialogue.search.designs):
            leaders = cautious_leaders(designs)
            leading = [max(designs, key=lambda each: each.n), *leaders[:1], *leaders[-1:]]
            limit = self.settings.time_limit
            points = dict.fromkeys(each._point for each in leading)
            for doubt in await crew.audit(points, limit and max(1, limit / 20)):
                self.ledger.warn(doubt)

    async def _beat(self) -> None:
        while True:
            self._look_up()
            await anyio.sleep(0.0625 if self.ledger.observers else 0.25)

    def _look_up(self) -> None:
        self._pulse()
        if self.storage is not None:
            self.storage.check()

    def _time_left(self) -> float | None:
        limit = self.settings.time_limit
        return None if limit is None else max(0.0, limit - self._past.time)

    def _close_books(self) -> Totals:
        """Stop the clock, and keep the results that were waiting for their batch to fill."""
        if self._final is None:
            rules, waiting = self.system.rules, []
            if self._carried is not None and not rules.asked:  # It ended before it had begun.
                batches = (each for each in rules.handle(self._carried) if isinstance(each, Batch))
                waiting = [outcome for batch in batches for outcome in batch.outcomes]
            self._final = self.totals()
            self.ledger.record_last([*waiting, *rules.incoming])
        return self._final

    @contextlib.contextmanager
    def _salvaging(self) -> Iterator[None]:
        """Whatever goes wrong, make a result of what there is."""
        try:
            if self.storage is not None:
                self.storage.start()
            yield
        except BaseException as error:
            reason = "error" if isinstance(error, Exception) else "interrupted"
            result = self._result(reason, calmly=False)
            try:
                if self.storage is not None:
                    self.storage.finish(result, error)
            finally:
                self._announce(result)
            raise

    def _conclude(self) -> Result:
        result = self._verdict()
        if self.storage is not None:
            self.storage.finish(result, None)
            self.storage.check()
        return result

    def _verdict(self) -> Result:
        self._close_books()
        ledger, rules = self.ledger, self.system.rules
        if ledger.choosing:
            ledger.notes.append(pilot.UNFINISHED)
        if self._stopped:
            return self._result("stopped", calmly=False)
        if ledger.failures and not ledger.evaluations:
            raise ledger.hopeless()
        if self.storage is not None:
            self.storage.wind_up()
        if len(ledger.evaluations) + len(ledger.failures) == self.settings.budget:
            return self._result("budget", calmly=True)
        finished = self._time_left() != 0 and not (rules.outstanding or rules.sampling)
        return self._result("optimizer" if finished else "time_limit", calmly=True)

    def _result(self, reason: str, *, calmly: bool) -> Result:
        return conclude(self.ledger, self.system, self._close_books(), reason, calmly=calmly)

    def _announce(self, result: Result) -> Result:
        self.result = result
        self.ledger.publish(result)
        return result

    def attach_result(self, error: BaseException) -> None:
        """Let whoever catches `error` get at the results so far."""
        with contextlib.suppress(AttributeError):
            error.partial_result = self.result  # type: ignore[attr-defined]
