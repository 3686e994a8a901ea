"""`least-false`: what each method aims at when another model is true."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from mlplql.arrays import Array
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import parse_methods
from mlplql.inference.settings import Settings
from mlplql.jobs.model_pair import ModelPair
from mlplql.theory.grid import make_grid
from mlplql.theory.least_false import LeastFalse, least_false_values


class LeastFalseRequest(NamedTuple):
    """`at` and `vary` are as for `efficiency`, and belong to the truth."""

    models: ModelPair
    at: Mapping[str, str]
    vary: Mapping[str, str] = MappingProxyType({})
    methods: Sequence[str] = ("all",)
    settings: Settings = Settings()


class LeastFalseResult(NamedTuple):
    """`points` has one entry for each point and method, the methods changing fastest."""

    axes: dict[str, Array]
    points: list[LeastFalse]


def run(request: LeastFalseRequest) -> LeastFalseResult:
    """Where each method's estimates tend, at each point of the true model; no data is read."""
    definition, truth = request.models.resolved()
    for one in (definition, truth.definition):
        one.require_chain("least-false")
    methods = parse_methods(request.methods, definition.memory)
    grid = make_grid(truth, request.at, request.vary, {})
    settings = request.settings._replace(se="robust", memory=truth.memory)
    estimator = Estimator(definition, truth.states, settings)
    points = least_false_values(estimator, truth.definition.name, grid, methods)
    return LeastFalseResult(grid.axes, list(points))
