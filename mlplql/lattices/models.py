"""The two lattice models: their parameters, the patterns of each method, and how to draw them."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import UsageError, require_known, require_values
from mlplql.inference.methods import PL, QL, Method
from mlplql.lattices import ising
from mlplql.lattices.patterns import CROSS, Offsets, near_lags
from mlplql.options.mentions import opt
from mlplql.text import unknown

_FIVE_SITES = Method("ql", 5)


class Terms(NamedTuple):
    """`logs` gives, from all the parameters, the logarithm that goes with each pattern's count."""

    shapes: list[Offsets]
    logs: Callable[[Array], Array]


class LatticeModel(NamedTuple):
    """`parameters` gives each one's range. One from 0 to infinity is fitted as its logarithm."""

    name: str
    parameters: dict[str, tuple[float, float]]
    methods: tuple[Method, ...]
    why_not_others: str
    terms: Callable[[Method, float], Terms]
    starts: Callable[[float], Array]  # from the share of ones
    draw: Callable[[Array, tuple[int, int], np.random.Generator], Array]

    @property
    def optional(self) -> str:
        """The parameter that is 0 unless it is asked for."""
        return list(self.parameters)[-1]

    def checked(self, values: Mapping[str, float], option: str) -> dict[str, float]:
        require_known(option, values, list(self.parameters))
        for name, value in values.items():
            low, high = self.parameters[name]
            if not low <= value <= high or (value == low and high == math.inf):
                raise UsageError(f"{option}: {name} = {value:g} is outside the model")
        return dict(values)

    def point(self, at: Mapping[str, float]) -> Array:
        values = {self.optional: 0.0} | self.checked(at, opt.at)
        require_values(opt.at, self.parameters, values)
        return np.array([values[name] for name in self.parameters])


def _gaussian_terms(method: Method, most: float) -> Terms:
    from mlplql.lattices import gaussian

    lags = near_lags(most)
    distances = np.sqrt([1, 2, 4]) if method == _FIVE_SITES else np.hypot(*np.transpose(lags))

    def logs(values: Array) -> Array:
        threshold, rho = values[0], gaussian.correlation(distances, *values[1:])
        found = (
            gaussian.cross_probabilities(threshold, *rho)
            if method == _FIVE_SITES
            else gaussian.pair_probabilities(threshold, rho)
        )
        result: Array = np.log(found.ravel().clip(1e-300))
        return result

    return Terms([CROSS] if method == _FIVE_SITES else [((0, 0), lag) for lag in lags], logs)


def _gaussian_starts(share: float) -> Array:
    from scipy.special import ndtri

    return np.array([[-ndtri(np.clip(share, 1e-6, 1 - 1e-6)), reach, 0.2] for reach in (1.0, 6.0)])


def _gaussian_draw(values: Array, shape: tuple[int, int], rng: np.random.Generator) -> Array:
    from mlplql.lattices import gaussian

    return gaussian.draw(values[0], values[1], values[2], shape, rng)


_ANY = (-math.inf, math.inf)
MODELS = (
    LatticeModel(
        "ising",
        {"beta": _ANY, "field": _ANY},
        (PL,),
        "its likelihood and its margins need a sum over all grids",
        lambda method, most: Terms([CROSS], lambda values: ising.log_conditionals(*values)),
        lambda share: np.zeros((1, 2)),
        lambda values, shape, rng: ising.draw(values[0], values[1], shape, rng),
    ),
    LatticeModel(
        "threshold-gaussian",
        {"threshold": _ANY, "range": (0, math.inf), "nugget": (0, 1)},
        (QL, _FIVE_SITES),
        "its likelihood and its conditionals need an integral over all sites",
        _gaussian_terms,
        _gaussian_starts,
        _gaussian_draw,
    ),
)


def lattice_model(name: str) -> LatticeModel:
    """The one of this name, or a UsageError that lists them."""
    for model in MODELS:
        if model.name == name:
            return model
    raise UsageError(unknown("lattice model", name, [model.name for model in MODELS]))
