"""Maxima that only look unique.

PL often depends on a product such as αβ, and is then highest all along α = 0 and along β = 0. The
maximiser ends where the two arms meet, and there no derivative shows them. So each parameter on
the boundary is pulled away from it, to see whether that costs anything.
"""

import numpy as np

from mlplql.arrays import Array
from mlplql.inference.geometry import Geometry
from mlplql.inference.maximiser import Expansion, Probe, Summit, Surface, climb, final_barrier
from mlplql.inference.objectives import ChainSurface

_DISTANCE = 0.25  # of the parameter's range
_STIFFNESS = 100.0


class _Pulled:
    """f − stiffness × ((θ_k − target) / span)², each problem with its own k."""

    def __init__(self, surface: Surface, row: Array, axis: Array, target: Array) -> None:
        self.surface, self.row, self.axis, self.target = surface, row, axis, target
        self.weight = surface.weight[row]

    def offset(self, theta: Array, rows: Array) -> Array:
        result: Array = (theta * self.axis[rows]).sum(1) - self.target[rows]
        return result

    def value(self, theta: Array, rows: Array) -> tuple[Array, Array]:
        value, walls = self.surface.value(theta, self.row[rows])
        return value - _STIFFNESS * self.offset(theta, rows) ** 2, walls

    def probe(self, theta: Array, rows: Array) -> Probe:
        probe = self.surface.probe(theta, self.row[rows])

        def expand(basis: Array | None, multipliers: Array) -> Expansion:
            assert basis is not None
            gradient, hessian = probe.expand(basis, multipliers)
            axis = self.axis[rows, None] @ basis
            force = 2 * _STIFFNESS * self.offset(theta, rows)[:, None] * axis[:, 0]
            return gradient - force, hessian - 2 * _STIFFNESS * axis.mT @ axis

        return Probe(probe.wall_slopes, expand)


def level_arms(
    surface: ChainSurface, summit: Summit, geometry: Geometry, rows: Array
) -> tuple[Array, Array]:
    """Points far from the summits of these rows, and as high: (rows, points)."""
    region, theta = surface.region, geometry.theta[rows]
    pinned = geometry.pinned(np.eye(region.count)[None])[rows] & (geometry.escaping[rows] == 0)
    side, place, k = np.nonzero([pinned & (theta > region.lower), pinned & (theta < region.upper)])
    if not len(k):
        return rows[:0], theta[:0]
    row, span = rows[place], np.minimum(region.upper - region.lower, 4)[k]
    axis = np.eye(region.count)[k] / span[:, None]
    pulled = _Pulled(surface, row, axis, theta[place, k] / span + (2 * side - 1) * _DISTANCE)
    starts = np.concatenate([summit.theta[row], np.tile(region.centre, (len(row), 1))])
    each = np.tile(np.arange(len(row)), 2)
    last = final_barrier(pulled.weight[each])
    found = climb(pulled, starts, each, 0.01 + 1e-4 * pulled.weight[each], last)
    level = surface.value(found.theta, row[each])[0] >= summit.value[row[each]] - 200 * last
    return row[each][level], found.theta[level]
