"""Parallel simulation optimization that runs the same in virtual time and on real processes.

problem = simcrew.Problem(model, space={"servers": simcrew.Int(1, 10)})
result = simcrew.run(problem, "ocba", budget=1000, workers=2, seed=1)
"""

from typing import TYPE_CHECKING

from simcrew.base.lazy import exporter

__version__ = "0.1.0"

if TYPE_CHECKING:
    from simcrew import actors, models
    from simcrew.actors.architecture import Architecture
    from simcrew.actors.metrics import Metrics
    from simcrew.actors.timing import PerWorker, Timing
    from simcrew.base.errors import (
        ActorError,
        InputError,
        InputTypeError,
        ModelError,
        OptimizerError,
        SimcrewError,
        WorkerError,
    )
    from simcrew.emulation import emulate
    from simcrew.optimizers.problem import Problem
    from simcrew.optimizers.protocol import Observation, Optimizer
    from simcrew.optimizers.registry import optimizer
    from simcrew.optimizers.search import Design, Search
    from simcrew.optimizers.spaces import Choice, Float, Int, Permutation
    from simcrew.study.api import arun, open_study, run
    from simcrew.study.evaluator import evaluate
    from simcrew.study.events import DesignDropped, Note, Snapshot, WorkerLost
    from simcrew.study.handle import Study
    from simcrew.study.results import Estimate, Evaluation, Result
else:
    __getattr__ = exporter(
        __name__,
        {
            "simcrew.actors": "actors",
            "simcrew.actors.architecture": "Architecture",
            "simcrew.actors.metrics": "Metrics",
            "simcrew.actors.timing": "PerWorker Timing",
            "simcrew.base.errors": "ActorError InputError InputTypeError ModelError "
            "OptimizerError SimcrewError WorkerError",
            "simcrew.emulation": "emulate",
            "simcrew.models": "models",
            "simcrew.optimizers.problem": "Problem",
            "simcrew.optimizers.protocol": "Observation Optimizer",
            "simcrew.optimizers.registry": "optimizer",
            "simcrew.optimizers.search": "Design Search",
            "simcrew.optimizers.spaces": "Choice Float Int Permutation",
            "simcrew.study.api": "arun open_study run",
            "simcrew.study.evaluator": "evaluate",
            "simcrew.study.events": "DesignDropped Note Snapshot WorkerLost",
            "simcrew.study.handle": "Study",
            "simcrew.study.results": "Estimate Evaluation Result",
        },
    )

__all__ = [
    "ActorError", "Architecture", "Choice", "Design", "DesignDropped", "Estimate", "Evaluation",
    "Float", "InputError", "InputTypeError", "Int", "Metrics", "ModelError", "Note",
    "Observation",
    "Optimizer", "OptimizerError", "PerWorker", "Permutation", "Problem", "Result", "Search",
    "SimcrewError", "Snapshot", "Study", "Timing", "WorkerError", "WorkerLost", "actors", "arun",
    "emulate", "evaluate", "models", "open_study", "optimizer", "run",
]  # fmt: skip


def __dir__() -> list[str]:
    return __all__
