"""Parallel simulation optimization that runs the same in virtual time and on real processes.

problem = simcrew.Problem(model, space={"servers": simcrew.Int(1, 10)})
result = simcrew.run(problem, "ocba", budget=1000, workers=2, seed=1)
"""

from typing import TYPE_CHECKING

from simcrew.base.lazy import exporter

__version__ = "0.1.0"

if TYPE_CHECKING:
    from simcrew import actors, models, plots, testing
    from simcrew.actors.architecture import Architecture
    from simcrew.actors.metrics import Metrics
    from simcrew.actors.timing import PerWorker, Timing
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
    from simcrew.console.application import Console
    from simcrew.design_lists import load_designs
    from simcrew.design_search.api import design
    from simcrew.design_search.exploration import Candidate, Exploration
    from simcrew.emulation import emulate
    from simcrew.external.command import Command
    from simcrew.models.simopt_problems import from_simopt
    from simcrew.optimizers.genetic.lemmas import suggest_low_population
    from simcrew.optimizers.problem import Problem
    from simcrew.optimizers.protocol import Observation, Optimizer
    from simcrew.optimizers.registry import optimizer
    from simcrew.optimizers.search import Design, Search
    from simcrew.optimizers.spaces import Choice, Float, Int, Permutation
    from simcrew.store.loading import load
    from simcrew.study.api import arun, open_study, run
    from simcrew.study.calibration import calibrate
    from simcrew.study.evaluator import evaluate
    from simcrew.study.events import DesignDropped, Note, Snapshot, WorkerLost
    from simcrew.study.handle import Study
    from simcrew.study.results import Estimate, Evaluation, Result
    from simcrew.study_files import load_study
    from simcrew.timing_files import load_timing, save_timing
else:
    __getattr__ = exporter(
        __name__,
        {
            "simcrew.actors": "actors",
            "simcrew.actors.architecture": "Architecture",
            "simcrew.actors.metrics": "Metrics",
            "simcrew.actors.timing": "PerWorker Timing",
            "simcrew.base.errors": "ActorError InputError InputTypeError ModelError "
            "OptimizerError PredictionWarning SimcrewError StoreError WorkerError",
            "simcrew.console.application": "Console",
            "simcrew.design_lists": "load_designs",
            "simcrew.design_search.api": "design",
            "simcrew.design_search.exploration": "Candidate Exploration",
            "simcrew.emulation": "emulate",
            "simcrew.external.command": "Command",
            "simcrew.models": "models",
            "simcrew.models.simopt_problems": "from_simopt",
            "simcrew.optimizers.genetic.lemmas": "suggest_low_population",
            "simcrew.optimizers.problem": "Problem",
            "simcrew.optimizers.protocol": "Observation Optimizer",
            "simcrew.optimizers.registry": "optimizer",
            "simcrew.optimizers.search": "Design Search",
            "simcrew.optimizers.spaces": "Choice Float Int Permutation",
            "simcrew.plots": "plots",
            "simcrew.store.loading": "load",
            "simcrew.study.api": "arun open_study run",
            "simcrew.study.calibration": "calibrate",
            "simcrew.study.evaluator": "evaluate",
            "simcrew.study.events": "DesignDropped Note Snapshot WorkerLost",
            "simcrew.study.handle": "Study",
            "simcrew.study.results": "Estimate Evaluation Result",
            "simcrew.study_files": "load_study",
            "simcrew.testing": "testing",
            "simcrew.timing_files": "load_timing save_timing",
        },
    )

__all__ = [
    "ActorError", "Architecture", "Candidate", "Choice", "Command", "Console", "Design",
    "DesignDropped", "Estimate", "Evaluation", "Exploration", "Float", "InputError",
    "InputTypeError", "Int", "Metrics", "ModelError", "Note", "Observation", "Optimizer",
    "OptimizerError", "PerWorker", "Permutation", "PredictionWarning", "Problem", "Result",
    "Search", "SimcrewError", "Snapshot", "StoreError", "Study", "Timing", "WorkerError",
    "WorkerLost", "actors", "arun", "calibrate", "design", "emulate", "evaluate", "from_simopt",
    "load", "load_designs", "load_study", "load_timing", "models", "open_study", "optimizer",
    "plots", "run", "save_timing", "suggest_low_population", "testing",
]  # fmt: skip


def __dir__() -> list[str]:
    return __all__
