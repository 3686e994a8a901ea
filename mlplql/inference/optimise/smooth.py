"""One smooth objective under linear constraints, as in regression and on lattices."""

from collections.abc import Callable

import numpy as np

from mlplql.algebra import NUMPY
from mlplql.arrays import Array, length
from mlplql.inference.optimise.interior_point import ascend, final_barrier, scaled_basis
from mlplql.inference.optimise.surface import Derivatives, Expansion, Maximum

_NO_INFORMATION = 1e-6  # in units where the parameters are of order one
_ROUNDING = 1e-13  # of the largest eigenvalue
_FIRST_BARRIER = 0.1
_PREFER_CONVERGED = 1e-6


class SmoothSurface:
    """A `ModelSurface` of one problem, from functions of one point θ (p,).

    `slopes` gives the gradient (p,), and an information matrix (p, p) that is good enough to
    steer by. `total` is the weight. Besides the bounds, each row (c, n) of `others` (K, 1 + p) is
    a constraint c + n · θ > 0.
    """

    linear, backend = True, NUMPY

    def __init__(
        self,
        objective: Callable[[Array], float],
        slopes: Callable[[Array], Expansion],
        lower: Array,
        upper: Array,
        total: float,
        others: Array | None = None,
    ) -> None:
        self.objective, self.slopes, self.lower, self.upper = objective, slopes, lower, upper
        self.weight = np.array([total])
        unit, self._others = np.eye(len(lower)), others
        rows = np.column_stack([np.concatenate([-lower, upper]), np.vstack([unit, -unit])])
        rows = rows[np.isfinite(rows[:, 0])]
        if others is not None:
            rows = np.vstack([rows, others])
        self._offsets, self._normals = rows[:, 0], rows[:, 1:].T

    def constraints(self, theta: Array) -> Array:
        result: Array = self._offsets + theta @ self._normals
        return result

    def constraint_slopes(self, theta: Array) -> Array:
        return np.broadcast_to(self._normals, (len(theta), *self._normals.shape))

    def value(self, theta: Array, rows: Array) -> tuple[Array, Array]:
        return np.array([self.objective(point) for point in theta]), self.constraints(theta)

    def derivatives(self, theta: Array, rows: Array) -> Derivatives:
        gradient, information = map(np.array, zip(*map(self.slopes, theta), strict=True))

        def expand(basis: Array | None, multipliers: Array) -> Expansion:
            if basis is None:
                return gradient, -information
            return (gradient[:, None] @ basis)[:, 0], -basis.mT @ information @ basis

        return Derivatives(self.constraint_slopes(theta), expand)

    def maximise(self, starts: Array) -> Maximum:
        """The best of the ascents from `starts` (starts, p), as a stack of one."""
        rows = np.zeros(len(starts), np.intp)
        last = final_barrier(self.weight[rows])
        first = last + _FIRST_BARRIER if len(self._offsets) else last
        found = ascend(self, starts, rows, first, last)
        best = np.argmax(found.value - _PREFER_CONVERGED * ~found.converged)
        return found.take(np.array([best]))

    def penalised(self, ridge: Array, centre: Array) -> "SmoothSurface":
        """Less ½ (θ − centre)ᵗ ridge (θ − centre)."""

        def objective(theta: Array) -> float:
            return self.objective(theta) - float((theta - centre) @ ridge @ (theta - centre)) / 2

        def slopes(theta: Array) -> Expansion:
            gradient, information = self.slopes(theta)
            return gradient - ridge @ (theta - centre), information + ridge

        return SmoothSurface(
            objective, slopes, self.lower, self.upper, self.weight[0], self._others
        )

    def at(self, theta: Array, like: Maximum) -> Maximum:
        """`like`, moved to the point θ (p,)."""
        points, rows = theta[None], np.zeros(1, np.intp)
        value, constraints = self.value(points, rows)
        basis = scaled_basis(self.constraint_slopes(points) / constraints[:, None], points)
        basis /= np.maximum(length(basis.mT), 1)[:, None]  # the parameters are of order one
        _, hessian = self.derivatives(points, rows).expand(basis, constraints)
        return like._replace(theta=points, value=value, basis=basis, hessian=hessian)


def split_by_information(information: Array, directions: Array) -> tuple[Array, Array]:
    """The span of `directions` (p, k), as two sets of columns: without information, and with."""
    values, axes = np.linalg.eigh(directions.T @ np.nan_to_num(information) @ directions)
    empty = np.abs(values) < _NO_INFORMATION + _ROUNDING * values.max(initial=0)
    return directions @ axes[:, empty], directions @ axes[:, ~empty]
