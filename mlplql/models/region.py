"""The region where a model is a chain: its constraints, and points spread through its inside."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property

import numpy as np

from mlplql import limits
from mlplql.algebra import NUMPY, Backend
from mlplql.arrays import Array, flat, scattered
from mlplql.errors import ModelError, UsageError
from mlplql.models.function import Linearised, MatrixFunction
from mlplql.models.layout import Layout
from mlplql.options.mentions import opt
from mlplql.text import printable, unknown

ROUNDING = 1e-13


def held_values(layout: Layout, fixed: Mapping[str, float], option: str) -> Array:
    """θ with the given values in place and NaN elsewhere."""
    held = layout.held_parameters()
    places = {name: k for k, name in enumerate(layout.names)} if fixed else {}
    for name, value in fixed.items():
        if name not in places:
            raise UsageError(f"{option}: {unknown('parameter', name, layout.names)}")
        low, high = layout.lower[places[name]], layout.upper[places[name]]
        if not (np.isfinite(value) and low <= value <= high):
            raise UsageError(f"{option}: {name} = {value:g} is outside [{low:g}, {high:g}]")
        held[places[name]] = value
    return held


def check_size(layout: Layout, count: int) -> None:
    """Raise a UsageError if `count` free parameters are too many for the maximiser."""
    if count > limits.FREE_PARAMETERS or max(count, 1) * layout.rows**2 > limits.DERIVATIVE_CELLS:
        raise UsageError(
            f"{layout.definition.name} has {count:,} free parameters and {layout.rows:,} rows "
            f"here; the maximiser takes {limits.FREE_PARAMETERS} at most, and parameters × rows² "
            f"up to {limits.DERIVATIVE_CELLS:,}. Lower the order or merge states with "
            f"{opt.group}; a plain ML fit of `saturated` has no such limit"
        )


class Region:
    """The constraints are the bounds on θ, and that each cell of P which θ can move is above 0.

    count         p, the number of free parameters.
    lower, upper  (p,): their ranges, narrowed to what the linear constraints allow.
    support       (S, S): the cells that can be positive.
    moving        (S, S): the cells that depend on θ.
    centre        (p,): a point well inside.
    unused        Of all the parameters: those that only absorbing rows had. Any value stands in.
    backend       What works out P and the constraints, and all that is built on them. See `on`.
    """

    def __init__(self, layout: Layout, fixed: Mapping[str, float]) -> None:
        self.layout, self.backend = layout, NUMPY
        self._on_other_backend: Region | None = None
        self.fixed = dict(fixed)
        held = held_values(layout, fixed, opt.fix)
        check_size(layout, int(np.isnan(held).sum()))
        self.unused: Array = np.zeros(layout.count, bool)
        while True:
            self.function = MatrixFunction(layout, held)
            free = self.function.free
            self.count = len(free)
            self._shares = np.isin(free, np.concatenate([[], *layout.simplices]))
            self.lower, self.upper = layout.lower[free], layout.upper[free]
            self._find_constraints()
            self._tighten()
            squeezed = self.upper - self.lower < 1e-12
            if not squeezed.any():
                self.centre = self._find_centre()
                if not (layout.absorbing and (idle := self._idle()).any()):
                    break
                held = held.copy()
                held[free[idle]], self.unused[free[idle]] = self.centre[idle], True
                continue
            # A fixed value can leave another parameter no room: with alpha = 1, beta is 0.
            if (self.upper - self.lower < -1e-12).any():
                raise self._no_room()
            held = held.copy()
            held[free[squeezed]] = self.lower[squeezed]

    def on(self, backend: Backend) -> "Region":
        """The same region, for a stack of problems that this back end serves."""
        if backend == self.backend:
            return self
        if self._on_other_backend is None:
            other = copy(self)
            other.backend, other._on_other_backend = backend, self
            self._on_other_backend = other
        return self._on_other_backend

    def _idle(self) -> Array:
        """(p,): the single parameters that move no cell."""
        slopes = self.function.linearise(np.vstack([self.centre, self._draw(4, 1)])).slopes
        result: Array = ~np.nan_to_num(slopes).any((0, 2, 3)) & ~self._shares
        return result

    def _no_room(self) -> UsageError:
        name = self.layout.definition.name
        if self.fixed:
            return UsageError(
                f"{opt.fix}: with these values some probability of {name} is negative"
            )
        return ModelError(
            f"{self.layout.definition.place}: no parameter values inside the bounds make every "
            "entry of the matrix a probability"
        )

    def _draw(self, points: int, salt: int, sharpness: float = 1.0) -> Array:
        """Points within the bounds; `sharpness` above 1 crowds them towards the edges."""
        layout, held = self.layout, self.function.held
        u = scattered(points, layout.count, salt) ** sharpness
        rest = (1 - scattered(points, layout.count, salt)) ** sharpness
        u = np.clip(u / (u + rest), 1e-4, 1 - 1e-4)
        for k, places in enumerate(layout.simplices):
            places = places[np.isnan(held[places])]
            room = 1 - np.nansum(held[layout.simplices[k]])
            shares = (
                -np.log(scattered(points, len(places) + 1, salt + 100 + k))
            ) ** sharpness + 1e-4
            u[:, places] = room * (shares / shares.sum(1, keepdims=True))[:, :-1]
        u = u[:, self.function.free]
        low, high, odds = self.lower, self.upper, u / (1 - u)
        with np.errstate(invalid="ignore"):
            result: Array = np.select(
                [
                    self._shares,
                    np.isfinite(high - low),
                    np.isfinite(low),
                    np.isfinite(high),
                ],
                [u, low + u * (high - low), low + odds**0.7, high - odds**0.7],
                np.log(odds),
            )
        return result

    def _find_constraints(self) -> None:
        layout, size = self.layout, self.function.size
        local = self.function.linearise(self._draw(8 if self.count * size**2 < 2**16 else 2, 1))
        finite = np.isfinite(local.matrix).all((1, 2))
        self._check_rows(local.matrix[finite])
        moving = (np.nan_to_num(local.slopes, nan=1.0) != 0).any((0, 1))
        if (~moving & ~(local.matrix[0] >= -ROUNDING)).any():
            raise self._no_room()
        self.support: Array = moving | (local.matrix[0] > ROUNDING)

        # Linear constraints, as offset + θ · slope: bounds, and each distribution's last share.
        unit = np.eye(self.count)
        free, held = self.function.free, self.function.held
        members = np.array([np.isin(free, places) for places in layout.simplices], bool)
        members = members.reshape(len(layout.simplices), self.count)
        room = np.array([1 - np.nansum(held[places]) for places in layout.simplices])
        if (room < -ROUNDING).any():
            raise self._no_room()
        constraints = np.column_stack(
            [
                np.concatenate([-self.lower, self.upper, room]),
                np.vstack([unit, -unit, -1.0 * members]),
            ]
        )
        shares = self._shares
        needed = np.concatenate([np.ones(self.count, bool), ~shares, members.any(1)])
        constraints = constraints[needed & np.isfinite(constraints[:, 0])]
        self.moving: Array = moving
        self.cells: Array = np.flatnonzero(moving)
        if self.function.affine:
            origin = self.function.linearise(np.zeros((1, self.count)))
            cells = np.column_stack([origin.matrix[0].ravel(), flat(origin.slopes[0]).T])
            constraints = np.vstack([constraints, cells[self.cells]])
            self.cells = self.cells[:0]
        distinct = {(constraint + 0.0).tobytes(): k for k, constraint in enumerate(constraints)}
        constraints = constraints[list(distinct.values())]
        self._offsets, self._slopes = constraints[:, 0].copy(), constraints[:, 1:].T.copy()

    def _check_rows(self, matrices: Array) -> None:
        if self.layout.definition.joint:
            return  # normalised by construction
        totals = matrices.sum(-1)
        wrong = np.abs(totals - 1) > 1e-9 * np.maximum(1, np.abs(matrices).sum(-1))
        if wrong.any():
            point, row = np.argwhere(wrong)[0]
            definition = self.layout.definition
            place = definition.matrix[row][0].place if definition.matrix else ""
            raise ModelError(
                f"{place or definition.place}: row {row + 1} (state "
                f"{printable(self.layout.context(row))}) must sum to 1 for all parameter values, "
                f"but can sum to {totals[point, row]:.10g}"
            )

    def _tighten(self) -> None:
        """Narrow each range to what the linear constraints allow: 1 − 2α ≥ 0 means α ≤ ½."""
        slopes = self._slopes
        with np.errstate(all="ignore"):
            for _ in range(3):
                ends = np.where(slopes > 0, self.upper[:, None], self.lower[:, None])
                best = np.where(slopes == 0, 0, slopes * ends)
                endless = np.isinf(best)
                best[endless] = 0
                others = np.where(endless.sum(0) > endless, np.inf, best.sum(0) - best)
                limit = -(self._offsets + others) / slopes + 0.0
                lower = np.where(slopes > 0, limit, -np.inf).max(1, initial=-np.inf)
                upper = np.where(slopes < 0, limit, np.inf).min(1, initial=np.inf)
                self.lower = np.where(lower > self.lower + ROUNDING, lower, self.lower)
                self.upper = np.where(upper < self.upper - ROUNDING, upper, self.upper)

    def constraints(self, theta: Array, matrix: Array | None) -> Array:
        """The value (B, K) of each constraint, positive inside. An affine P need not be given."""
        linear: Array = self._offsets + self.backend.row_products(theta, self._slopes)
        if matrix is None or not len(self.cells):
            return linear
        return np.concatenate([linear, flat(matrix)[:, self.cells]], 1)

    def linear_slopes(self, height: int) -> Array:
        return np.broadcast_to(self._slopes, (height, *self._slopes.shape))

    def constraint_slopes(self, local: Linearised) -> Array:
        """(B, q, K)."""
        linear = self.linear_slopes(len(local.matrix))
        if not len(self.cells):
            return linear
        return np.concatenate([linear, flat(local.slopes)[:, :, self.cells]], 2)

    @cached_property
    def as_affine(self) -> tuple[Array, Array, Array, Array] | None:
        """For an affine P: its value at 0 and its slopes, and the same of the constraints."""
        if not self.function.affine:
            return None
        origin = self.linearise(np.zeros((1, self.count)))
        return origin.matrix[0].copy(), origin.slopes[0].copy(), self._offsets, self._slopes

    def on_cells(self, per_constraint: Array) -> Array:
        """Values that belong to the curved constraints, laid out as a matrix."""
        size = self.function.size
        result = np.zeros((len(per_constraint), size * size), per_constraint.dtype)
        result[:, self.cells] = per_constraint[:, len(self._offsets) :]
        return result.reshape(-1, size, size)

    def matrix(self, theta: Array) -> Array:
        """P (B, contexts, contexts) at each θ (B, p)."""
        return self._supported(self.function.matrix(theta, self.backend))

    def _supported(self, matrix: Array) -> Array:
        return matrix if self.support.all() else np.where(self.support, matrix, 0.0)

    def linearise(self, theta: Array) -> Linearised:
        """P and its derivatives in the free parameters, at each θ (B, p)."""
        local = self.function.linearise(theta, self.backend)
        return local._replace(matrix=self._supported(local.matrix))

    def _depth(self, theta: Array) -> Array:
        constraints = self.constraints(theta, self.function.matrix(theta))
        result: Array = np.nan_to_num(constraints, nan=-1.0, posinf=-1.0).min(1, initial=1.0)
        return result

    def _find_centre(self) -> Array:
        points = self._draw(32, 2)
        if not (self._depth(points) > 0).any() and np.isfinite(self.lower).all():
            # Many parameters that share out one total fit only near their lower bounds.
            points = np.vstack([self.lower + (points - self.lower) / 2**k for k in range(6)])
        inside = self._depth(points) > 0
        if inside.any():
            points = np.vstack([points, points[inside].mean(0)])
        best: Array = points[self._depth(points).argmax()]
        if self._depth(best[None])[0] <= 1e-9:
            best = self._search_centre(points[np.argsort(-self._depth(points))[:4]])
        self._check_rows(self.function.matrix(best[None]))
        return best

    def _search_centre(self, starts: Array) -> Array:
        """For a region too thin to hit by chance: maximise the least of the constraints."""
        from scipy.optimize import NonlinearConstraint, minimize

        def clearance(x: Array) -> Array:
            constraints = self.constraints(x[None, 1:], self.function.matrix(x[None, 1:]))[0]
            result: Array = np.nan_to_num(constraints, nan=-1.0) - x[0]
            return result

        def shallowness(x: Array) -> float:
            return -float(x[0])

        for start in starts:
            found: Array = minimize(
                shallowness,
                np.concatenate([self._depth(start[None]), start]),
                method="SLSQP",
                bounds=[(-np.inf, 0.5), *[(-np.inf, np.inf)] * self.count],
                constraints=NonlinearConstraint(clearance, 0, np.inf),
                tol=1e-14,
            ).x[1:]
            if self._depth(found[None])[0] > 1e-12:
                return found
        raise self._no_room()

    @cached_property
    def candidates(self) -> Array:
        """Points all over the inside, many near its edges and corners. The centre is first."""
        points = 96 if self.count * self.function.size**2 < 2**16 else 4
        drawn = np.vstack([self._draw(points, 3), self._draw(points, 4, sharpness=3.0)])
        outside = np.arange(len(drawn))
        for _ in range(60):
            outside = outside[self._depth(drawn[outside]) <= 1e-9]
            if not len(outside):
                break
            drawn[outside] = self.centre + 0.85 * (drawn[outside] - self.centre)
        return np.vstack([self.centre, np.delete(drawn, outside, 0)])
