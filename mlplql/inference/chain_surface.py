"""An objective as a function of a model's parameters, which is what the maximiser wants."""

import numpy as np

from mlplql import kernels
from mlplql.algebra import packed
from mlplql.arrays import Array, flat, ratio
from mlplql.inference.objectives import Objective
from mlplql.inference.optimise.geometry import Geometry
from mlplql.inference.optimise.newton import NewtonRule, Stepped, newton_steps
from mlplql.inference.optimise.search import maximise
from mlplql.inference.optimise.surface import Derivatives, Expansion, Maximum
from mlplql.models.region import Region

_VANISHED = 1e-14  # a probability on the boundary that is 0 but for rounding
_TINY = 1e-300  # stands in for 0 under a logarithm, where a point is only being ranked
_GUESSED_PARAMETERS = 60


class ChainSurface:
    """θ → objective(P(θ)) over the model's region; a `ScreenedSurface`."""

    def __init__(self, region: Region, objective: Objective) -> None:
        self.region, self.objective, self.backend = region, objective, region.backend
        self.lower, self.upper, self.linear = region.lower, region.upper, region.function.affine
        self._weights = objective.weights()
        self.weight: Array = np.einsum("bk->b", np.abs(self._weights))
        self._screened: tuple[Array, Array] | None = None  # points, and the logs of their terms

    @property
    def concave(self) -> bool:
        """Σ A_ab log P_ab is, for a P that is linear in θ."""
        return self.linear and self.objective.states is None and self.objective.ends is None

    def value(self, theta: Array, rows: Array) -> tuple[Array, Array]:
        matrix = self.region.matrix(theta)
        value = self.objective.take(rows).value(matrix, self.backend)
        return value, self.region.constraints(theta, matrix)

    def derivatives(self, theta: Array, rows: Array) -> Derivatives:
        region, objective = self.region, self.objective.take(rows)
        local = region.linearise(theta)

        def expand(basis: Array | None, multipliers: Array) -> Expansion:
            turned = local if basis is None else local.along(basis)
            cells, gradient, hessian = objective.derivatives(turned)
            if turned.curvature:
                hessian += turned.curvature(cells + region.on_cells(multipliers))
            return gradient, hessian

        return Derivatives(region.constraint_slopes(local), expand)

    def constraints(self, theta: Array) -> Array:
        return self.region.constraints(theta, None if self.linear else self.region.matrix(theta))

    def constraint_slopes(self, theta: Array) -> Array:
        if self.linear:
            return self.region.linear_slopes(len(theta))
        return self.region.constraint_slopes(self.region.linearise(theta))

    def newton_steps(self, start: Array, rule: NewtonRule) -> Stepped:
        """The kernel takes the same steps as `newton.newton_steps`, a problem at a time."""
        height, count = start.shape
        terms, model = self.objective.kernel_terms(self.backend), self.region.as_affine
        if not (
            terms
            and model
            and self.backend.compiled_for(count)
            and len(model[2]) <= kernels.active.MOST_CONSTRAINTS
        ):
            return newton_steps(self, start, rule)
        found = Stepped(
            packed(start).copy(), np.zeros((height, count, count)), np.zeros(height, bool)
        )
        kernels.active.newton_steps(
            height, count, terms, packed(self._weights), model, rule, *found
        )
        return found

    def screen(self, points: Array, rows: Array) -> Array:
        if self._screened is None or self._screened[0] is not points:
            terms = np.nan_to_num(self.objective.terms(self.region.matrix(points)))
            self._screened = points, np.log(np.maximum(terms, _TINY)).T
        result: Array = self._weights[rows] @ self._screened[1]
        return result

    def misfit(self, theta: Array) -> Array:
        """The total variation distance between the observed and the fitted transitions."""
        pairs = self.objective.pairs
        by_row, total = np.einsum("bac->ba", pairs), np.einsum("bac->b", pairs)
        visits = by_row if self.region.layout.definition.is_chain else total[:, None]
        expected = visits[:, :, None] * self.region.matrix(theta)
        return ratio(np.einsum("bac->b", np.abs(pairs - expected)), 2 * total)

    def guess(self) -> Array | None:
        """For a linear P: the least-squares match to the observed shares, by their precision."""
        region = self.region
        if not self.linear or region.count > _GUESSED_PARAMETERS:
            return None
        counts = self.objective.pairs + 0.5 * region.support
        visits = np.einsum("bac->ba", counts)[:, :, None]
        shares, origin = counts / visits, region.linearise(np.zeros((1, region.count)))
        slopes = flat(origin.slopes[0])
        precision = flat(ratio(visits, shares))
        right = (slopes * precision[:, None]) @ flat(shares - origin.matrix)[:, :, None]
        found = self.backend.solve_definite(self.backend.weighted_gram(slopes, precision), right)[
            :, :, 0
        ]
        return np.where(np.isfinite(found), found, 0)

    def fitted_matrix(self, maximum: Maximum, geometry: Geometry) -> Array:
        """P (B, S, S) at the estimates, with exact zeros for those on the boundary."""
        region, rows = self.region, np.flatnonzero(geometry.boundary)
        matrix = region.matrix(geometry.theta)
        # The row of a state whose every pair vanishes is 0/0; its limit from inside stands in.
        edge = np.where(np.isnan(matrix[rows]), region.matrix(maximum.theta[rows]), matrix[rows])
        edge[region.on_cells(geometry.active)[rows] | (region.moving & (edge < _VANISHED))] = 0
        matrix[rows] = edge / edge.sum(self._normalised_over, keepdims=True)
        return matrix

    @property
    def _normalised_over(self) -> tuple[int, ...]:
        """The axes over which a stack of matrices sums to 1."""
        return (2,) if self.region.layout.definition.is_chain else (1, 2)


def has_aliases(region: Region) -> bool:
    """Do two distant points give one matrix, as a and −a do in a²? No one maximum shows that."""
    if region.function.affine:
        return False
    surface = ChainSurface(region, Objective(1000 * region.matrix(region.candidates[:4])))
    search = maximise(surface, region.candidates, concave=False, thorough=True)
    return any(len(rows) for rows, _ in search.ties)
