"""`efficiency`: each method's limit precision at points of a model."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from mlplql.arrays import Array
from mlplql.errors import UsageError
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import parse_methods
from mlplql.inference.settings import Settings
from mlplql.jobs.model_pair import ModelPair
from mlplql.options.mentions import opt
from mlplql.theory.efficiency import Efficiency, efficiencies
from mlplql.theory.grid import make_grid

_LEAST_TARGET = 1e-100  # its square must not underflow


class EfficiencyRequest(NamedTuple):
    """`at` holds expressions, and `vary` LOW:HIGH:STEPS, each by name.

    `targets` gives the standard error wanted for a name, or under "" for every parameter.
    """

    models: ModelPair
    at: Mapping[str, str]
    vary: Mapping[str, str] = MappingProxyType({})
    methods: Sequence[str] = ("all",)
    targets: Mapping[str, float] = MappingProxyType({})
    settings: Settings = Settings()


class EfficiencyResult(NamedTuple):
    """`points` has one entry for each point and method, the methods changing fastest."""

    axes: dict[str, Array]
    points: list[Efficiency]


def run(request: EfficiencyRequest) -> EfficiencyResult:
    """Each method's limiting standard deviations at each parameter point; no data is read."""
    definition, layout = request.models.resolved()
    definition.require_chain("efficiency")
    methods = parse_methods(request.methods, definition.memory)
    estimator = Estimator(definition, layout.states, request.settings)
    grid = make_grid(layout, request.at, request.vary, request.settings.fixed)
    if any(target < _LEAST_TARGET for target in request.targets.values()):
        raise UsageError(f"{opt.target_se} must be above 0")
    if not estimator.free:
        raise UsageError("every parameter is fixed")
    return EfficiencyResult(
        grid.axes, list(efficiencies(estimator, grid, methods, request.targets))
    )
