"""A stack of fitted chains, as the profiler needs it."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mlplql.arrays import Array, apply, ratio
from mlplql.inference.chain_surface import ChainSurface
from mlplql.inference.methods import JOINT
from mlplql.inference.optimise.geometry import Geometry
from mlplql.inference.optimise.interior_point import ascend
from mlplql.inference.optimise.surface import Maximum
from mlplql.inference.point import Point
from mlplql.inference.problem import Problem
from mlplql.inference.quantities import Quantities
from mlplql.inference.uncertainty.model import model_sandwich
from mlplql.limits import PROFILED_PARAMETERS

if TYPE_CHECKING:
    from mlplql.inference.uncertainty.profile import LimitRequest


_FEW_POINTS = 500


class ChainLikelihood(NamedTuple):
    """A `profile.Likelihood`."""

    problem: Problem
    surface: ChainSurface
    maximum: Maximum
    geometry: Geometry
    quantities: Quantities
    starts_far: bool = False

    def quantity(self, which: Array, theta: Array) -> tuple[Array, Array]:
        value, gradient = np.empty(len(theta)), np.empty_like(theta)
        region, first = self.problem.region, self.quantities.first
        rows = np.flatnonzero(which < first)  # the parameters need no matrix
        value[rows] = region.function.complete(theta[rows])[np.arange(len(rows)), which[rows]]
        gradient[rows] = region.function.free == which[rows, None]
        derived = np.flatnonzero(which >= first)
        kinds = set(which[derived].tolist())
        # Few points cost only overhead, so they share the work of one `Point`.
        shared = Point.of(region, theta[derived]) if 0 < len(derived) <= _FEW_POINTS else None
        for k in kinds:
            own = which[derived] == k
            rows = derived[own]
            if shared:
                value[rows], gradient[rows] = (part[own] for part in self._evaluate(k, shared))
            else:
                value[rows], gradient[rows] = self._evaluate(k, Point.of(region, theta[rows]))
        return value, gradient

    def _evaluate(self, k: int, point: Point) -> tuple[Array, Array]:
        if k != self._as_determinant:
            return self.quantities.evaluate(k, point)
        value, inverses = point.backend.determinant(point.matrix)
        return -value, point.push(-value[:, None, None] * inverses.mT)

    @property
    def _as_determinant(self) -> int:
        """The place of Δ, if it is searched for as −det P; else −1.

        Where det P = 0 is within reach, Δ has no upper limit, and a search on Δ itself would stall.
        """
        quantities = self.quantities
        if quantities.derived[:1] != ["barry_hartigan"] or quantities.layout.memory > 1:
            return -1
        return quantities.first if self.problem.region.count <= PROFILED_PARAMETERS else -1

    def natural(self, which: Array, value: Array) -> Array:
        distance = -np.log(np.maximum(-value, 0)) / self.problem.counts.size
        return np.where(which == self._as_determinant, distance, value)

    def ceiling(self, which: Array) -> Array:
        return np.where(which == self._as_determinant, 0, np.inf)

    def curved(self, which: Array) -> Array:
        return which >= self.quantities.first

    def inside(self, rows: Array, drop: Array) -> Maximum:
        """A barrier of weight μ costs the objective about μ for each active constraint."""
        barrier = drop / max(1, self.geometry.active.shape[1])
        return ascend(self.surface, self.maximum.theta[rows], rows, barrier, barrier)

    def overcounting(self, rows: Array, inside: Maximum, place: Array, which: Array) -> Array:
        """Always under the model: on the boundary the data's own scores have vanished."""
        method, overlap = self.problem.method, self.problem.settings.overlap
        if method.kind == JOINT:
            return np.full(len(which), method.width)  # each symbol is in so many windows
        if method.kind == "ml":
            return np.full(len(which), overlap)
        local = self.problem.region.linearise(inside.theta).along(inside.basis)
        sandwich = model_sandwich(self.problem.take(rows), local, np.zeros(len(rows), bool))
        _, gradient = self.quantity(which, inside.theta[place])
        gradient = _by_fit(inside.basis.mT, place, gradient)
        bread = sandwich.bread(local.backend)
        naive = (gradient * _by_fit(bread, place, gradient)).sum(1)
        full = (gradient * _by_fit(sandwich.covariance(bread), place, gradient)).sum(1)
        result: Array = np.nan_to_num(ratio(full, naive), nan=1.0).clip(1) * overlap
        return result

    def tangent_reach(self, request: "LimitRequest") -> Array:
        """A concave objective stays below its tangent, so these limits err on the wide side."""
        _, gradient = self.quantity(request.quantity, self.geometry.theta[request.row])
        reach = np.zeros(len(gradient))
        for row in set(request.row.tolist()):
            mine = np.flatnonzero(request.row == row)
            change = request.sign[mine, None] * gradient[mine] @ self._steps_inward(row).T
            reach[mine] = change.max(1, initial=0)
        return reach

    def _steps_inward(self, row: int) -> Array:
        """(active, p): the step off each active constraint that costs one unit of the objective."""
        rows, active = np.array([row]), self.geometry.active[row]
        theta, basis = self.maximum.theta[rows], self.maximum.basis[row]
        constraints = self.surface.constraints(theta)
        derivatives = self.surface.derivatives(theta, rows)
        gradient, hessian = derivatives.expand(basis[None], np.zeros_like(constraints))
        relative = basis.T @ (derivatives.constraint_slopes[0] / constraints)
        barrier = np.median(np.abs(gradient @ relative[:, active])) + 1e-12
        curvature = barrier * relative @ relative.T - hessian[0]
        steps = np.linalg.lstsq(curvature, relative[:, active])[0]
        result: Array = (basis @ ratio(steps, np.abs(gradient @ steps))).T
        return result


def _by_fit(matrices: Array, place: Array, vectors: Array) -> Array:
    """apply(matrices[place], vectors), without copying one large matrix for each vector."""
    return apply(matrices if len(matrices) == 1 else matrices[place], vectors)
