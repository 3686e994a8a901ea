"""Maxima that only look unique.

PL often depends on a product such as αβ, and is then highest all along α = 0 and along β = 0. The
maximiser ends where the two ridges meet, and there no derivative shows them. So each parameter on
the boundary is pulled away from it, to see whether that costs anything.
"""

import numpy as np

from mlplql.arrays import Array
from mlplql.inference.optimise.geometry import Geometry
from mlplql.inference.optimise.interior_point import ascend, final_barrier, first_barrier
from mlplql.inference.optimise.search import EQUAL_VALUES
from mlplql.inference.optimise.surface import Derivatives, Expansion, Maximum, ModelSurface, Surface

_DISTANCE = 0.25  # of the parameter's range
_WIDEST = 4  # stands in for a range that is wider, or has no end
_STIFFNESS = 100.0


class _Penalised:
    """f − stiffness × ((θ_k − target) / span)², each problem with its own k."""

    def __init__(self, surface: Surface, row: Array, axis: Array, target: Array) -> None:
        self.surface, self.row, self.axis, self.target = surface, row, axis, target
        self.weight, self.backend = surface.weight[row], surface.backend

    def offset(self, theta: Array, rows: Array) -> Array:
        result: Array = (theta * self.axis[rows]).sum(1) - self.target[rows]
        return result

    def value(self, theta: Array, rows: Array) -> tuple[Array, Array]:
        value, constraints = self.surface.value(theta, self.row[rows])
        return value - _STIFFNESS * self.offset(theta, rows) ** 2, constraints

    def derivatives(self, theta: Array, rows: Array) -> Derivatives:
        derivatives = self.surface.derivatives(theta, self.row[rows])

        def expand(basis: Array | None, multipliers: Array) -> Expansion:
            assert basis is not None
            gradient, hessian = derivatives.expand(basis, multipliers)
            axis = self.axis[rows, None] @ basis
            force = 2 * _STIFFNESS * self.offset(theta, rows)[:, None] * axis[:, 0]
            return gradient - force, hessian - 2 * _STIFFNESS * axis.mT @ axis

        return Derivatives(derivatives.constraint_slopes, expand)


def boundary_ridges(
    surface: ModelSurface, maximum: Maximum, geometry: Geometry, rows: Array, centre: Array
) -> tuple[Array, Array]:
    """Points far from the maxima of these rows, and as high: (rows, points).

    `centre` is a point well inside the model, from which each search is also started.
    """
    theta, unit = geometry.theta[rows], np.eye(len(centre))
    pinned = geometry.pinned(unit[None])[rows] & (geometry.diverging[rows] == 0)
    can_fall, can_rise = pinned & (theta > surface.lower), pinned & (theta < surface.upper)
    side, place, k = np.nonzero([can_fall, can_rise])
    if not len(k):
        return rows[:0], theta[:0]
    row, span = rows[place], np.minimum(surface.upper - surface.lower, _WIDEST)[k]
    target = theta[place, k] / span + (2 * side - 1) * _DISTANCE
    penalised = _Penalised(surface, row, unit[k] / span[:, None], target)
    starts = np.concatenate([maximum.theta[row], np.tile(centre, (len(row), 1))])
    each = np.tile(np.arange(len(row)), 2)
    weight = penalised.weight[each]
    last = final_barrier(weight)
    found = ascend(penalised, starts, each, first_barrier(weight), last)
    value, _ = surface.value(found.theta, row[each])
    as_high = value >= maximum.value[row[each]] - EQUAL_VALUES * last
    return row[each][as_high], found.theta[as_high]
