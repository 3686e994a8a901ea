"""From the maximiser's θ to a rate model's parameters, with or without covariates.

In both links the free parameters are f(η), where η is linear in θ and in the design. Their scales
come from the data, so that the search is the same in any unit of time.
"""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from mlplql.arrays import Array, length
from mlplql.continuous.models import RateModel
from mlplql.continuous.visits import Visits
from mlplql.errors import ModelError, UsageError
from mlplql.options.mentions import opt
from mlplql.regression.links import LinearPredictors

FASTEST = 1e5  # times a state's crude rate: no visits can tell this from infinity


class RateLink(Protocol):
    """`to_standard` (k × C, p) turns θ into the coefficients of the design's C columns."""

    model: RateModel
    start: Array
    lower: Array
    upper: Array
    to_standard: Array

    def design(self, x: Array) -> Array: ...

    def parameters(self, theta: Array, design: Array) -> tuple[Array, Array, Array]:
        """f, f′ and f″, each (G, k), for the rows (G, C) of the design."""


class Direct:
    """With no covariates. A parameter is end + scale × sinh θ, from its finite end.

    So a rate can reach 0 exactly, as on a linear scale, and a large one is on a log scale.
    `endless` marks the θ whose upper bound stands for infinity.
    """

    def __init__(self, model: RateModel, visits: Visits) -> None:
        self.model = model
        low, high = model.lower[model.free], model.upper[model.free]
        start, scale = starting_values(model, visits)
        self._bounded = np.isfinite(low) | np.isfinite(high)
        self._end = np.select([np.isfinite(low), np.isfinite(high)], [low, high], start)
        self._scale = scale * np.where(np.isfinite(high) & ~np.isfinite(low), -1, 1)
        self.start: Array = np.arcsinh((start - self._end) / self._scale)
        self.endless: Array = self._bounded & np.isinf(high - low)
        self.lower: Array = np.where(self._bounded, 0, -np.inf)
        self.upper: Array = np.arcsinh(np.where(self.endless, FASTEST, (high - low) / scale))
        self.to_standard = np.eye(len(start))

    def design(self, x: Array) -> Array:
        return np.ones((len(x), 1))

    def parameters(self, theta: Array, design: Array) -> tuple[Array, Array, Array]:
        curve = np.where(self._bounded, theta, 0) * design
        bend = self._scale * np.sinh(curve)
        value = self._end + np.where(self._bounded, bend, self._scale * theta)
        return value, self._scale * np.cosh(curve), bend


class LogLinear(LinearPredictors):
    """Each parameter is exp(a linear predictor): proportional hazards.

    Between visits a rate levels off near `FASTEST`, so that one which diverges stays computable.
    """

    def __init__(
        self, model: RateModel, visits: Visits, columns: Sequence[str], fixed: Mapping[str, float]
    ) -> None:
        self.model = model
        if (model.lower[model.free] != 0).any() or np.isfinite(model.upper[model.free]).any():
            raise UsageError(
                f"covariates multiply the parameters of {model.definition.name}, so each needs "
                "{min: 0} and no max"
            )
        super().__init__([model.names[k] for k in model.free], columns, visits.x, fixed, opt.fix)
        start, scale = starting_values(model, visits)
        self._top = np.log(scale * (FASTEST if model.moves.unseen.any() else np.inf))
        wanted = np.outer(np.log(start), np.arange(len(columns) + 1) == 0)
        wanted[:, 0] -= self.coefficients(np.zeros(len(self.lower)))[:, 0]
        self.start: Array = np.linalg.lstsq(self.to_standard, wanted.ravel())[0]

    def parameters(self, theta: Array, design: Array) -> tuple[Array, Array, Array]:
        eta = design @ self.coefficients(theta).T
        excess = np.logaddexp(0, 2 * (eta - self._top))
        value, rest = np.exp(eta - excess / 2), np.exp(-excess)
        return value, value * rest, value * rest * (3 * rest - 2)


def starting_values(model: RateModel, visits: Visits) -> tuple[Array, Array]:
    """(k,) each: the free parameters that give about the crude rates, moves over time; and the
    size of a change in each that matters."""
    moves = model.moves
    pairs, time = visits.moves_and_time(moves.size)
    # Half a move in each row, so that no rate starts at 0.
    made = pairs[moves.source, moves.target] + 0.5 / np.bincount(moves.source)[moves.source]
    crude = made / np.where(time > 0, time, time.mean())[moves.source]
    if model.definition.rates:
        return _matching(model, np.log(crude), np.sqrt(made))
    own = model.rates(np.zeros((1, len(model.free)))).slopes[0]
    return crude @ own, moves.leaving(crude)[moves.source] @ own


def _matching(model: RateModel, wanted: Array, weights: Array) -> tuple[Array, Array]:
    """Least squares on the logarithms of the rates, by Gauss-Newton steps that stay in range."""
    low, high = model.lower[model.free], model.upper[model.free]

    def misses(values: Array) -> Array:
        rates = model.rates(values).values
        total = (((wanted - np.log(rates)) * weights) ** 2).sum(1)
        return np.where((rates > 0).all(1) & np.isfinite(total), total, np.inf)

    def log_slopes(value: Array) -> tuple[Array, Array]:
        rates = model.rates(value[None])
        return np.log(rates.values[0]), rates.slopes[0] / rates.values[0, :, None]

    points = model.some_points(60)
    if not np.isfinite(each := misses(points)).any():
        raise ModelError(
            f"{model.definition.place}: no values were found that make the rates positive; give "
            "the parameters a min and a max"
        )
    value, least = points[each.argmin()], each.min()
    for _ in range(60):
        logs, slopes = log_slopes(value)
        room = np.fmin(value - low, high - value)
        unit = np.where(np.isfinite(room), room, 1 / length(slopes.T).clip(1e-300))
        scaled = slopes * unit * weights[:, None]
        steps = np.linalg.lstsq(scaled, (wanted - logs) * weights, 1e-3)[0]
        steps = steps / max(1, np.abs(steps).max(initial=0)) * 0.5 ** np.arange(8)[:, None]
        # A step towards the nearer end shrinks the room by a factor, and so never reaches it.
        side = np.where(value - low <= high - value, 1, -1)
        tried = value + unit * np.where(np.isfinite(room), side * np.expm1(side * steps), steps)
        each = np.where(((tried > low) & (tried < high)).all(1), misses(tried), np.inf)
        if not each.min() < least - 0.01:
            break
        value, least = tried[each.argmin()], each.min()
    matters = 1 / np.abs(log_slopes(value)[1]).max(0).clip(1e-300)
    used = matters < 1e299
    return value, np.fmin(np.where(used, matters, 1), high - low)
