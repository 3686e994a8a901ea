"""From a chain's maximum to estimates and delta-method errors, and which of them mean nothing."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from mlplql import chain
from mlplql.algebra import NUMPY, Backend
from mlplql.arrays import Array, flat, length
from mlplql.inference.conclusion import Findings
from mlplql.inference.optimise.geometry import Geometry
from mlplql.inference.optimise.search import Search
from mlplql.inference.point import Point
from mlplql.inference.problem import Problem
from mlplql.inference.quantities import Quantities
from mlplql.inference.results import FitStack, Reason
from mlplql.inference.uncertainty.influence import ChainInfluence
from mlplql.inference.uncertainty.model import ModelErrors
from mlplql.inference.uncertainty.quadratic import Ridge
from mlplql.inference.uncertainty.sandwich import delta_variance
from mlplql.models.region import Region

_NO_SLOPE = 1e-10  # a gradient this small beside the value is rounding
# In the maximiser's basis a standard error is about 1 / √count. Far outside that, it is not one.
_LEAST_ERROR, _MOST_ERROR = 1e-7, 100


class DeltaMethod:
    def __init__(self, region: Region, quantities: Quantities) -> None:
        self.region, self.quantities = region, quantities

    def evaluate(
        self, theta: Array, matrix: Array | None = None, backend: Backend = NUMPY
    ) -> tuple[Array, Array, Point]:
        """Every quantity (B, Q), and its gradient (B, Q, p)."""
        point = Point.of(self.region.on(backend), theta, matrix)
        value = np.empty((len(theta), len(self.quantities)))
        gradient = np.empty((*value.shape, theta.shape[1]))
        for k in range(len(self.quantities)):
            value[:, k], gradient[:, k] = self.quantities.evaluate(k, point)
        return value, gradient, point

    @cached_property
    def constant(self) -> Array:
        """(Q,): what the model settles without data, such as a uniform equilibrium."""
        value, gradient, _ = self.evaluate(self.region.candidates[:16])
        finite = np.isfinite(value)
        moves = length(gradient) > _NO_SLOPE * (1 + np.abs(value))
        result: Array = ~moves.any(0, where=finite) & finite.any(0)
        return result

    def apply(
        self,
        fits: FitStack,
        problem: Problem,
        errors: ModelErrors,
        search: Search,
        geometry: Geometry,
        matrix: Array,
    ) -> tuple[Findings, Callable[[], Ridge]]:
        """Fill in the estimates and errors of `fits`, which has its objective."""
        free, basis = self.region.function.free, geometry.basis
        fits.estimate, gradient, point = self.evaluate(
            geometry.theta, matrix, problem.region.backend
        )
        gradient[:, self.constant] = 0
        undetermined, unknown_cells = self._undetermined(search, geometry, gradient)
        # That nothing enters a dead end was a choice among equal maxima. It decides the long run.
        undetermined |= (
            problem.dead_ends().any(1, keepdims=True) & self.quantities.long_run & ~self.constant
        )
        fits.matrix = np.where(unknown_cells.reshape(point.matrix.shape), np.nan, point.matrix)

        # J and K are taken just inside the boundary, and only along it.
        regular = ~geometry.boundary & ~undetermined.any(1)
        local = problem.region.linearise(search.maximum.theta).along(basis)
        sandwich = errors.sandwich(problem, local, regular)
        bread = sandwich.bread(local.backend)
        covariance = sandwich.covariance(bread)
        fits.complexity = sandwich.complexity(bread)
        turned = gradient @ basis
        fits.se = np.sqrt(delta_variance(turned, covariance))
        if fits.covariance.size:
            fits.covariance[:] = 0
            fits.covariance[:, free[:, None], free] = basis @ covariance @ basis.mT
        if len(turned) == 1:
            fits.influence = ChainInfluence(problem, local, turned[0], regular)
            errors.add_spread(fits)
        variance = fits.se**2

        def ridge() -> Ridge:
            naive = delta_variance(turned, bread)
            return Ridge(variance / naive, turned @ (bread @ basis.mT) / naive[:, :, None])

        boundary, unit = geometry.boundary[:, None], length(turned)
        least = _LEAST_ERROR * unit / np.sqrt(1 + np.abs(fits.objective[:, None]))
        stuck = ~(fits.se > least)
        if len(rows := np.flatnonzero(geometry.boundary)):
            stuck[rows] |= geometry._replace(face=geometry.face[rows]).pinned(gradient[rows])
        stuck |= length(gradient) < _NO_SLOPE * np.abs(fits.estimate)
        # On the boundary the fitted chain may never reach the states that carry the information.
        stuck |= boundary & (fits.se > _MOST_ERROR * unit)
        stuck &= ~self.constant
        fits.se[:, self.constant] = 0
        fits.se[stuck & ~boundary] = np.nan

        fits.reason[:, : self.quantities.first] = Reason.FIXED
        fits.reason[:, np.flatnonzero(np.isfinite(self.region.layout.held_parameters()))] = (
            Reason.SWITCHED_OFF
        )
        fits.reason[:, np.flatnonzero(self.region.unused)] = Reason.UNUSED
        fits.reason[:, free] = Reason.NONE
        diverging = np.zeros(fits.se.shape)
        diverging[:, free] = geometry.diverging
        findings = Findings(
            converged=search.maximum.converged,
            boundary=geometry.boundary,
            undetermined=undetermined,
            pinned=stuck & boundary & (diverging == 0),
            diverging=diverging,
            cause=self.quantities.causes(fits, point),
        )
        return findings, ridge

    def _undetermined(
        self, search: Search, geometry: Geometry, gradient: Array
    ) -> tuple[Array, Array]:
        """Quantities and cells that change along a flat direction, or between equal maxima."""
        theta, layout = search.maximum.theta, self.region.layout
        size = len(layout.states)
        quantities = geometry.undetermined(gradient)
        cells = np.zeros((len(gradient), layout.rows * size), bool)
        if geometry.flat_directions.any():
            slopes = chain.compact(self.region.linearise(geometry.theta).slopes, size)
            cells = geometry.undetermined(flat(slopes).mT)
        for rows, points in search.ties:
            # Two maxima differ if they do so by more than either is blurred by the barrier.
            tolerance = (3e-3 + 20 * geometry.gap[rows, None]).clip(max=0.1)
            apart = np.abs(points - theta[rows]) > tolerance * (1 + np.abs(points))
            apart = (apart & (geometry.diverging[rows] == 0)).any(1)
            if not apart.any():
                continue
            rows, tolerance = rows[apart], tolerance[apart]
            here, _, first = self.evaluate(theta[rows])
            there, _, second = self.evaluate(points[apart])
            differs = ~(np.abs(here - there) <= tolerance * (1 + np.abs(here)))
            np.logical_or.at(quantities, rows, differs)
            np.logical_or.at(cells, rows, flat(np.abs(first.matrix - second.matrix)) > tolerance)
        return quantities, cells
