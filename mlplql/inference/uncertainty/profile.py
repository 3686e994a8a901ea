"""Confidence limits from the objective itself: how far can a quantity go for a given drop?"""

from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array, apply, length, ratio, symmetrised
from mlplql.inference.chain_surface import ChainSurface
from mlplql.inference.optimise.interior_point import ascend
from mlplql.inference.optimise.surface import Derivatives, Expansion, Maximum
from mlplql.inference.point import Point
from mlplql.inference.quantities import Quantities

_UNBOUNDED = 25.0  # asinh of some 10¹⁰ times the expected reach


class LimitRequest(NamedTuple):
    """One limit to find for each entry: the problem's row, the quantity, and +1 or −1."""

    row: Array
    quantity: Array
    sign: Array


def quantity_at(
    surface: ChainSurface, quantities: Quantities, which: Array, theta: Array
) -> tuple[Array, Array]:
    """Each point's own quantity, with its gradient."""
    value, gradient = np.empty(len(theta)), np.empty_like(theta)
    for k in set(which.tolist()):
        rows = np.flatnonzero(which == k)
        value[rows], gradient[rows] = quantities.evaluate(k, Point.of(surface.region, theta[rows]))
    return value, gradient


class _Reach:
    """Maximise the quantity, with the objective's floor as one more constraint."""

    def __init__(
        self,
        surface: ChainSurface,
        quantities: Quantities,
        request: LimitRequest,
        start: Maximum,
        floor: Array,
    ) -> None:
        self.surface, self.quantities, self.request, self.floor = (
            surface,
            quantities,
            request,
            floor,
        )
        self.weight = np.ones(len(floor))
        self.origin, gradient = quantity_at(surface, quantities, request.quantity, start.theta)
        direction = apply(start.basis.mT, gradient)
        stiffness = np.abs((direction * apply(start.hessian, direction)).sum(1))
        reach = length(direction) / np.sqrt(1e-3 + ratio(stiffness, length(direction) ** 2))
        self.scale = request.sign * np.maximum(reach, 1e-300)

    def _scaled(self, theta: Array, rows: Array) -> tuple[Array, Array]:
        value, gradient = quantity_at(
            self.surface, self.quantities, self.request.quantity[rows], theta
        )
        return (value - self.origin[rows]) / self.scale[rows], gradient / self.scale[rows, None]

    def _curvature(self, theta: Array, rows: Array, basis: Array, slope: Array) -> Array:
        """By differences of the exact gradient: it only steers the ascent."""
        result = np.zeros_like(basis)
        curved = np.flatnonzero(self.request.quantity[rows] >= self.quantities.first)
        count, basis = theta.shape[1], basis[curved]
        nearby = (theta[curved, None] + 1e-3 * basis.mT).reshape(-1, count)
        slopes = self._scaled(nearby, np.repeat(rows[curved], count))[1].reshape(basis.shape)
        result[curved] = symmetrised((slopes - slope[curved, None]) @ basis) / 2e-3
        return result

    def value(self, theta: Array, rows: Array) -> tuple[Array, Array]:
        objective, constraints = self.surface.value(theta, self.request.row[rows])
        room = objective - self.floor[rows]
        return np.arcsinh(self._scaled(theta, rows)[0]), np.column_stack([constraints, room])

    def derivatives(self, theta: Array, rows: Array) -> Derivatives:
        derivatives = self.surface.derivatives(theta, self.request.row[rows])
        rise, _ = derivatives.expand(
            None, np.zeros((len(theta), derivatives.constraint_slopes.shape[2]))
        )
        x, slope = self._scaled(theta, rows)

        def expand(basis: Array | None, multipliers: Array) -> Expansion:
            assert basis is not None
            price = multipliers[:, -1:]
            hessian = price[:, :, None] * derivatives.expand(basis, multipliers[:, :-1] / price)[1]
            stretch = np.hypot(1, x)[:, None]
            gradient = apply(basis.mT, slope) / stretch
            hessian += self._curvature(theta, rows, basis, slope) / stretch[:, :, None]
            outer = gradient[:, :, None] * gradient[:, None, :]
            return gradient, hessian - (x[:, None] / stretch)[:, :, None] * outer

        return Derivatives(
            np.concatenate([derivatives.constraint_slopes, rise[:, :, None]], 2), expand
        )


def profile_limits(
    surface: ChainSurface,
    quantities: Quantities,
    request: LimitRequest,
    start: Maximum,
    floor: Array,
) -> Array:
    """The extreme of each quantity where the objective is at least `floor`; ±inf if it has none.

    `start` must lie above the floor.
    """
    reach = _Reach(surface, quantities, request, start, floor)
    rows = np.arange(len(floor))
    last = np.maximum(1e-6, 1e-13 * surface.weight[request.row])
    end = ascend(
        reach, start.theta, rows, 0.1 * reach.weight, last, ceiling=_UNBOUNDED, iterations=80
    )
    limit = reach.origin + reach.scale * np.sinh(end.value)
    limit = np.where(np.isfinite(end.value), limit, np.nan)
    return np.where(end.value >= _UNBOUNDED, request.sign * np.inf, limit)


def edge_moves(surface: ChainSurface, maximum: Maximum, active: Array, row: int) -> Array:
    """For one problem: the steps (K, p) off each constraint that cost one unit of the objective.

    They follow the tangent, which a concave objective stays below, so limits built on them err
    on the wide side. They serve models too large to profile.
    """
    rows = np.array([row])
    _, constraints = surface.value(maximum.theta[rows], rows)
    derivatives = surface.derivatives(maximum.theta[rows], rows)
    basis = maximum.basis[row]
    gradient, hessian = derivatives.expand(maximum.basis[rows], np.zeros_like(constraints))
    relative = basis.T @ (derivatives.constraint_slopes[0] / constraints)
    pressure = np.median(np.abs(gradient @ relative[:, active])) + 1e-12
    steps = np.linalg.lstsq(pressure * relative @ relative.T - hessian[0], relative[:, active])[0]
    result: Array = (basis @ ratio(steps, np.abs(gradient @ steps))).T
    return result
