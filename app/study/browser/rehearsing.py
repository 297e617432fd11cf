"""A problem's bundle for tabs, after a trial of its model with no more than a tab has."""

import contextlib
from collections.abc import Iterator

from simcrew.actors.crews.browser import bundle, pyodide
from simcrew.actors.crews.shipping.modules import script_folders
from simcrew.actors.crews.shipping.packing import pack
from simcrew.base.errors import SimcrewError
from simcrew.evaluation.evaluator import Evaluator, Payload, design_key
from simcrew.evaluation.programs import Program
from simcrew.optimizers.contract.search import Search
from simcrew.optimizers.problem.rows import Labelling
from simcrew.study.settings import Settings

_DESIGNS = 2


def bundle_of(settings: Settings) -> bundle.Bundle:
    """Raises `InputError` if the model cannot run in a tab."""
    problem, low_too = settings.problem, settings.optimizer.multi_fidelity
    models = {"model": problem.model, "low_fidelity": low_too and problem.low_fidelity}
    if any(isinstance(model, Program) for model in models.values()):
        raise bundle.unfit("it is an external program")
    found, names = pyodide.find(), problem._goals.names
    evaluator = Evaluator(problem, settings.seed, low_too=low_too)
    reach, parts = evaluator.reach(), models | {"setup": problem.setup}
    cargo = evaluator, Labelling(names), problem._domain.decode
    data = pack(cargo, reach, lambda: parts, script_folders()).data
    return bundle.make(Evaluator.__module__, data, reach, list(_trials(settings)), names, found)


def _trials(settings: Settings) -> Iterator[Payload]:
    search = Search(settings.problem, None, settings.seed)
    with contextlib.suppress(SimcrewError):  # If no design is to be had, the run will say so.
        for x in [*settings.start, *[None] * _DESIGNS][:_DESIGNS]:
            point = (search.random_design() if x is None else search.design(x))._point
            key = design_key(settings.problem, point, settings.seed, settings.crn)
            if settings.optimizer.multi_fidelity:
                yield point, key, 0, True
            yield point, key, 0
