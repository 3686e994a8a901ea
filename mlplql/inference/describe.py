"""From a maximum to estimates and delta-method errors, and which of them the data cannot give."""

from functools import cached_property

import numpy as np

from mlplql import chain
from mlplql.arrays import Array, flat, length
from mlplql.inference.optimise.geometry import Geometry
from mlplql.inference.optimise.search import Search
from mlplql.inference.point import Point
from mlplql.inference.problem import Problem
from mlplql.inference.quantities import Quantities
from mlplql.inference.results import FitStack, Reason
from mlplql.models.region import Region


class Describer:
    def __init__(self, region: Region, quantities: Quantities) -> None:
        self.region, self.quantities = region, quantities

    def evaluate(self, theta: Array, matrix: Array | None = None) -> tuple[Array, Array, Point]:
        """Every quantity (B, Q), and its gradient (B, Q, p)."""
        point = Point.of(self.region, theta, matrix)
        value = np.empty((len(theta), len(self.quantities)))
        gradient = np.empty((*value.shape, theta.shape[1]))
        for k in range(len(self.quantities)):
            value[:, k], gradient[:, k] = self.quantities.evaluate(k, point)
        return value, gradient, point

    @cached_property
    def constant(self) -> Array:
        """The quantities that the model settles without data, such as a uniform equilibrium."""
        value, gradient, _ = self.evaluate(self.region.candidates[:16])
        finite = np.isfinite(value)
        result: Array = ~(length(gradient) > 1e-10 * (1 + np.abs(value))).any(
            0, where=finite
        ) & finite.any(0)
        return result

    def describe(
        self,
        result: FitStack,
        best: Search,
        geometry: Geometry,
        matrix: Array,
        problem: Problem,
        level: float,
    ) -> None:
        region, free, maximum = self.region, self.region.function.free, best.maximum
        result.estimate, gradient, point = self.evaluate(geometry.theta, matrix)
        gradient[:, self.constant] = 0
        undetermined, unknown_cells = self._undetermined(best, geometry, gradient)
        result.matrix = np.where(unknown_cells.reshape(point.matrix.shape), np.nan, point.matrix)

        regular = ~geometry.boundary & ~undetermined.any(1)
        local = region.linearise(maximum.theta).along(geometry.basis)
        parts = problem.sandwich(local, regular)
        bread = parts.bread()
        covariance = parts.covariance(bread)
        result.complexity = parts.complexity(bread)
        turned = gradient @ geometry.basis
        result.se = np.sqrt(np.einsum("bqi,bqi->bq", turned @ covariance, turned))
        if problem.profiles().any():
            result.naive_se = np.sqrt(np.einsum("bqi,bqi->bq", turned @ bread, turned))
        if result.covariance.size:
            result.covariance[:] = 0
            result.covariance[:, free[:, None], free] = (
                geometry.basis @ covariance @ geometry.basis.mT
            )

        boundary = geometry.boundary[:, None]
        stuck = geometry.pinned(gradient) | ~(
            result.se > 1e-7 * length(turned) / np.sqrt(1 + np.abs(result.objective[:, None]))
        )
        stuck |= length(gradient) < 1e-10 * np.abs(result.estimate)
        # On the boundary the fitted chain may never reach the states that carry the information.
        stuck |= boundary & (result.se > 100 * length(turned))
        stuck &= ~self.constant
        result.se[:, self.constant] = 0
        result.se[stuck & ~boundary] = np.nan
        result.reason[:, : self.quantities.first] = Reason.FIXED
        result.reason[:, free] = np.where(geometry.diverging != 0, Reason.DIVERGING, Reason.NONE)
        result.settle(undetermined, stuck & boundary, point, level)

    def _undetermined(
        self, best: Search, geometry: Geometry, gradient: Array
    ) -> tuple[Array, Array]:
        """Quantities and cells that change along a flat direction, or between equal maxima."""
        maximum, size = best.maximum, len(self.region.layout.states)
        quantities = geometry.undetermined(gradient)
        cells = np.zeros((len(gradient), self.region.layout.rows * size), bool)
        if geometry.flat_directions.any():
            cells = geometry.undetermined(
                flat(chain.compact(self.region.linearise(geometry.theta).slopes, size)).mT
            )
        for rows, points in best.ties:
            tolerance = (3e-3 + 20 * geometry.gap[rows, None]).clip(max=0.1)
            apart = np.abs(points - maximum.theta[rows]) > tolerance * (1 + np.abs(points))
            apart = (apart & (geometry.diverging[rows] == 0)).any(1)
            if apart.any():
                rows, tolerance = rows[apart], tolerance[apart]
                here, _, first = self.evaluate(maximum.theta[rows])
                there, _, second = self.evaluate(points[apart])
                differs = ~(np.abs(here - there) <= tolerance * (1 + np.abs(here)))
                np.logical_or.at(quantities, rows, differs)
                np.logical_or.at(
                    cells, rows, flat(np.abs(first.matrix - second.matrix)) > tolerance
                )
        return quantities, cells
