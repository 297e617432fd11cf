"""Parallel simulation optimization that runs the same in virtual time and on real processes.

problem = simcrew.Problem(model, space={"servers": simcrew.Int(1, 10)})
result = simcrew.run(problem, "ocba", budget=1000, workers=2, seed=1)
"""

from typing import TYPE_CHECKING, Any

from simcrew.base.lazy import exporter
from simcrew.base.shown import Shown as _Shown
from simcrew.base.version import VERSION

__version__ = VERSION

if TYPE_CHECKING:
    from simcrew import actors, models, plots, testing
    from simcrew.actors.system.architecture import Architecture
    from simcrew.actors.system.metrics import Metrics
    from simcrew.actors.timing.timing import PerWorker, Timing
    from simcrew.api.calibration import calibrate
    from simcrew.api.checking import check
    from simcrew.api.comparing import compare
    from simcrew.api.designing import design
    from simcrew.api.emulation import emulate
    from simcrew.api.running import arun, open_study, run
    from simcrew.base.errors import (
        ActorError,
        InputError,
        InputTypeError,
        ModelError,
        OptimizerError,
        PredictionWarning,
        SimcrewError,
        StoreError,
        WorkerError,
    )
    from simcrew.base.native import NATIVE
    from simcrew.base.seat import worker_number
    from simcrew.checking.findings import Check, Finding
    from simcrew.comparison.differences import Comparison, Difference
    from simcrew.console.application import Console
    from simcrew.design_search.exploration import Candidate, Exploration
    from simcrew.evaluation.by_hand import evaluate
    from simcrew.external.command import Command
    from simcrew.files.design_lists import load_designs
    from simcrew.files.study_files import load_study
    from simcrew.files.timing_files import load_timing, save_timing
    from simcrew.models.simopt_problems import from_simopt
    from simcrew.optimizers.contract.optimizer import Observation, Optimizer
    from simcrew.optimizers.contract.search import Search
    from simcrew.optimizers.fidelity.lemmas import suggest_low_population
    from simcrew.optimizers.problem.goals import AtLeast, AtMost, Target
    from simcrew.optimizers.problem.problem import Problem
    from simcrew.optimizers.problem.spaces import Choice, Float, Int, Permutation
    from simcrew.optimizers.problem.streams import seed_from
    from simcrew.optimizers.registry import optimizer
    from simcrew.optimizers.statistics.design import Design
    from simcrew.results.estimates import Estimate, Evaluation
    from simcrew.results.result import Result
    from simcrew.results.retunings import Retuning
    from simcrew.store.loading import load
    from simcrew.study.events import DesignDropped, Note, Snapshot, WorkerLost
    from simcrew.study.handle import Study
else:
    __getattr__ = exporter(
        __name__,
        {
            "simcrew.actors": "actors",
            "simcrew.actors.system.architecture": "Architecture",
            "simcrew.actors.system.metrics": "Metrics",
            "simcrew.actors.timing.timing": "PerWorker Timing",
            "simcrew.api.calibration": "calibrate",
            "simcrew.api.checking": "check",
            "simcrew.api.comparing": "compare",
            "simcrew.api.designing": "design",
            "simcrew.api.emulation": "emulate",
            "simcrew.api.running": "arun open_study run",
            "simcrew.base.errors": "ActorError InputError InputTypeError ModelError "
            "OptimizerError PredictionWarning SimcrewError StoreError WorkerError",
            "simcrew.base.native": "NATIVE",
            "simcrew.base.seat": "worker_number",
            "simcrew.checking.findings": "Check Finding",
            "simcrew.comparison.differences": "Comparison Difference",
            "simcrew.console.application": "Console",
            "simcrew.design_search.exploration": "Candidate Exploration",
            "simcrew.evaluation.by_hand": "evaluate",
            "simcrew.external.command": "Command",
            "simcrew.files.design_lists": "load_designs",
            "simcrew.files.study_files": "load_study",
            "simcrew.files.timing_files": "load_timing save_timing",
            "simcrew.models": "models",
            "simcrew.models.simopt_problems": "from_simopt",
            "simcrew.optimizers.contract.optimizer": "Observation Optimizer",
            "simcrew.optimizers.contract.search": "Search",
            "simcrew.optimizers.fidelity.lemmas": "suggest_low_population",
            "simcrew.optimizers.problem.goals": "AtLeast AtMost Target",
            "simcrew.optimizers.problem.problem": "Problem",
            "simcrew.optimizers.problem.spaces": "Choice Float Int Permutation",
            "simcrew.optimizers.problem.streams": "seed_from",
            "simcrew.optimizers.registry": "optimizer",
            "simcrew.optimizers.statistics.design": "Design",
            "simcrew.plots": "plots",
            "simcrew.results.estimates": "Estimate Evaluation",
            "simcrew.results.result": "Result",
            "simcrew.results.retunings": "Retuning",
            "simcrew.store.loading": "load",
            "simcrew.study.events": "DesignDropped Note Snapshot WorkerLost",
            "simcrew.study.handle": "Study",
            "simcrew.testing": "testing",
        },
    )

__all__ = [
    "NATIVE", "ActorError", "Architecture", "AtLeast", "AtMost", "Candidate", "Check", "Choice",
    "Command", "Comparison", "Console", "Design", "DesignDropped", "Difference", "Estimate",
    "Evaluation", "Exploration", "Finding", "Float", "InputError", "InputTypeError", "Int",
    "Metrics", "ModelError", "Note", "Observation", "Optimizer", "OptimizerError", "PerWorker",
    "Permutation", "PredictionWarning", "Problem", "Result", "Retuning", "Search", "SimcrewError",
    "Snapshot", "StoreError", "Study", "Target", "Timing", "WorkerError", "WorkerLost", "actors",
    "arun", "calibrate", "check", "compare", "design", "emulate", "evaluate", "from_simopt", "load",
    "load_designs", "load_study", "load_timing", "models", "open_study", "optimizer", "plots",
    "run", "save_timing", "seed_from", "suggest_low_population", "testing", "worker_number",
]  # fmt: skip


def _as_html(record: Any) -> str:
    from simcrew.summary.of_any import html_of

    return html_of(record)


_Shown._as_html = _as_html


def __dir__() -> list[str]:
    return __all__
