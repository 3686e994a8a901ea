"""Likelihood intervals: how far can a quantity go before the objective has dropped so much?

They are given on request, and on the boundary, where a standard error would be zero. Each limit is
one more constrained maximisation: of the quantity, subject to objective ≥ maximum − drop.
"""

from typing import NamedTuple, Protocol

import numpy as np

from mlplql.arrays import Array, apply, length, ratio, symmetrised
from mlplql.inference.optimise.interior_point import ascend, final_barrier
from mlplql.inference.optimise.surface import Derivatives, Expansion, Maximum, Surface
from mlplql.inference.results import FitStack, Reason
from mlplql.inference.uncertainty.near_limits import near_limits
from mlplql.limits import PROFILED_PARAMETERS
from mlplql.status import Status

START_DROP = 0.2  # of the least drop: how far below the maximum the search for a limit starts
_UNBOUNDED = 25.0  # asinh of some 10¹⁰ times the expected reach
_UNBOUNDED_IF_STALLED = 15.0  # so far out, rounding can stop an ascent that has no end
_PRECISION, _FAR_PRECISION = 1e-6, 1e-8  # of a limit, in standard errors
_NO_RISE = 1e-3
_FIRST_BARRIER = 0.1
_ASCENTS = 10
_DIFFERENCE_STEP = 1e-3
_ITERATIONS = 80


class Likelihood(Protocol):
    """A stack of fitted objectives, as the profiler needs them."""

    @property
    def surface(self) -> Surface: ...
    @property
    def maximum(self) -> Maximum: ...

    @property
    def starts_far(self) -> bool:
        """May `inside` be many standard errors from a limit? Then each is found twice."""

    def quantity(self, which: Array, theta: Array) -> tuple[Array, Array]:
        """The value (B,) and the gradient (B, p) of quantity which[b] at theta[b].

        It may be on any rising scale that suits the search.
        """

    def natural(self, which: Array, value: Array) -> Array:
        """Such values, on the quantities' own scales."""

    def ceiling(self, which: Array) -> Array:
        """From this value on, a quantity is +inf on its own scale, so a search may stop."""

    def curved(self, which: Array) -> Array:
        """Which of these quantities are not linear in θ, on that scale?"""

    def inside(self, rows: Array, drop: Array) -> Maximum:
        """For each of these fits, a point off the boundary that is about `drop` lower."""

    def overcounting(self, rows: Array, inside: Maximum, place: Array, which: Array) -> Array:
        """K/J, at least 1, for each quantity which[k] of the fit rows[place[k]].

        A composite likelihood counts each event several times, and must drop so much further.
        """

    def tangent_reach(self, request: "LimitRequest") -> Array | None:
        """For a model too large to profile: how far each quantity goes for a drop of 1."""


class LimitRequest(NamedTuple):
    """One limit to find for each entry: the fit's row, the quantity, and −1 or +1 for the side."""

    row: Array
    quantity: Array
    sign: Array


def add_likelihood_limits(
    fits: FitStack,
    likelihood: Likelihood,
    wanted: Array,
    diverging: Array,
    level: float,
    regular_drop: Array | float = 0.0,
) -> None:
    """Give profile limits to the quantities marked in `wanted` (B, Q).

    Inside the model the objective may drop by `regular_drop` (B, Q). On the boundary it may drop
    by −log(1 − level), which for a transition never seen gives the exact one-sided binomial
    limit. `diverging` (B, Q) is ±1 for a quantity that runs off to that side, else 0.
    """
    quantities, maximum = fits.quantities, likelihood.maximum
    row, quantity = np.nonzero(wanted)
    on_boundary = fits.reason[row, quantity] != Reason.NONE
    drop = np.where(
        on_boundary, -np.log1p(-level), np.broadcast_to(regular_drop, wanted.shape)[wanted]
    )
    rows, place = np.unique(row, return_inverse=True)
    least = np.full(len(rows), np.inf)
    np.minimum.at(least, place, drop)
    inside = likelihood.inside(rows, START_DROP * least)
    if on_boundary.any():
        drop *= np.where(on_boundary, likelihood.overcounting(rows, inside, place, quantity), 1)

    # Each limit is the end of the quantity's range, unless a nearer one is found.
    sides = ((-1, fits.lower, quantities.lower), (1, fits.upper, quantities.upper))
    to_search = []
    for sign, limits, ends in sides:
        limits[wanted] = np.where(np.isfinite(ends[quantity] + drop), ends[quantity], np.nan)
        at_end = (fits.estimate[wanted] == ends[quantity]) | (diverging[wanted] == sign)
        to_search.append(~at_end & np.isfinite(drop))
    side, k = np.nonzero(to_search)
    if not len(k):
        return
    request = LimitRequest(row[k], quantity[k], 2 * side - 1)
    estimate = fits.estimate[request.row, request.quantity]
    large = maximum.theta.shape[1] > PROFILED_PARAMETERS
    if large and (reach := likelihood.tangent_reach(request)) is not None:
        found = estimate + request.sign * reach * drop[k]
    else:
        floor = maximum.value[request.row] - drop[k]
        found = _by_newton(likelihood, request, floor, fits.status[request.row] == Status.OK)
        if len(rest := np.flatnonzero(np.isnan(found))):
            others = LimitRequest(*(part[rest] for part in request))
            found[rest] = _extremes(likelihood, others, inside.take(place[k[rest]]), floor[rest])
        found = likelihood.natural(request.quantity, found)
    found = np.where(request.sign * (found - estimate) < 0, estimate, found)
    found = np.clip(found, quantities.lower[request.quantity], quantities.upper[request.quantity])
    for sign, limits, _ in sides:
        mine = np.flatnonzero((request.sign == sign) & np.isfinite(found))
        limits[request.row[mine], request.quantity[mine]] = found[mine]


def _by_newton(
    likelihood: Likelihood, request: LimitRequest, floor: Array, regular: Array
) -> Array:
    """For a batch, the limits of `regular` fits that need no interior method; NaN for the rest."""
    found, tried = np.full(len(floor), np.nan), np.flatnonzero(regular)
    if not (len(tried) and likelihood.surface.backend.batch):
        return found
    row, quantity, sign = (part[tried] for part in request)

    def rising(theta: Array, which: Array) -> tuple[Array, Array]:
        value, gradient = likelihood.quantity(quantity[which], theta)
        return sign[which] * value, sign[which, None] * gradient

    start = likelihood.maximum.theta[row]
    found[tried] = sign * near_limits(likelihood.surface, row, start, floor[tried], rising)
    return found


def _extremes(likelihood: Likelihood, request: LimitRequest, start: Maximum, floor: Array) -> Array:
    """The extreme of each quantity where the objective is at least `floor`; ±inf if it has none.

    `start` must lie above the floor.
    """
    surface = _QuantitySurface(likelihood, request, start, floor)
    precision = _FAR_PRECISION if likelihood.starts_far else _PRECISION
    last = np.maximum(precision, final_barrier(likelihood.surface.weight[request.row]))
    theta, rows = start.theta.copy(), np.arange(len(floor))
    ceiling = np.where(request.sign > 0, likelihood.ceiling(request.quantity), np.inf)
    for number in range(_ASCENTS):
        # An ascent can jam against the curved floor. The next begins there, with a heavy barrier.
        barrier = np.full(len(rows), _FIRST_BARRIER)
        to_ceiling = (ceiling[rows] - surface.origin[rows]) / np.abs(surface.scale[rows])
        end = ascend(
            surface,
            theta[rows],
            rows,
            barrier,
            last[rows],
            ceiling=np.fmin(_UNBOUNDED, np.arcsinh(to_ceiling)),
            iterations=_ITERATIONS,
        )
        theta[rows] = end.theta
        rise = np.where(np.isfinite(end.value), np.sinh(end.value.clip(0)), np.nan)
        rise[end.value >= np.where(end.converged, _UNBOUNDED, _UNBOUNDED_IF_STALLED)] = np.inf
        rise[rise >= to_ceiling] = np.inf
        surface.origin[rows] += surface.scale[rows] * rise
        doubtful = ~end.converged | (likelihood.starts_far and not number)
        rows = rows[doubtful & (rise > _NO_RISE) & np.isfinite(rise)]
        if not len(rows):
            break
    surface.origin[rows] = request.sign[rows] * np.inf  # one that still moves would be too near
    return surface.origin


class _QuantitySurface:
    """asinh((quantity − origin) / scale), with objective − floor as one more constraint.

    The scale is about one standard error, and asinh lets an endless rise be seen in a few steps.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        request: LimitRequest,
        start: Maximum,
        floor: Array,
    ) -> None:
        self._likelihood, self._request, self._floor = likelihood, request, floor
        self._curved = likelihood.curved(request.quantity)
        self.weight, self.backend = np.ones(len(floor)), likelihood.surface.backend
        self.origin, gradient = likelihood.quantity(request.quantity, start.theta)
        direction = apply(start.basis.mT, gradient)
        stiffness = np.abs((direction * apply(start.hessian, direction)).sum(1))
        reach = length(direction) / np.sqrt(1e-3 + ratio(stiffness, length(direction) ** 2))
        self.scale = request.sign * np.maximum(reach, 1e-300)

    def _scaled(self, theta: Array, rows: Array) -> tuple[Array, Array]:
        value, gradient = self._likelihood.quantity(self._request.quantity[rows], theta)
        return (value - self.origin[rows]) / self.scale[rows], gradient / self.scale[rows, None]

    def _curvature(self, theta: Array, rows: Array, basis: Array, slope: Array) -> Array:
        """By differences of the exact gradient: it only steers the ascent."""
        result = np.zeros_like(basis)
        curved = np.flatnonzero(self._curved[rows])
        count, basis = theta.shape[1], basis[curved]
        # Along a direction that no constraint limits, the basis is far too long to step by.
        steps = _DIFFERENCE_STEP / np.maximum(length(basis.mT), 1)[:, :, None]
        nearby = (theta[curved, None] + steps * basis.mT).reshape(-1, count)
        slopes = self._scaled(nearby, np.repeat(rows[curved], count))[1].reshape(basis.shape)
        result[curved] = symmetrised((slopes - slope[curved, None]) @ basis / steps) / 2
        return result

    def value(self, theta: Array, rows: Array) -> tuple[Array, Array]:
        objective, constraints = self._likelihood.surface.value(theta, self._request.row[rows])
        room = objective - self._floor[rows]
        return np.arcsinh(self._scaled(theta, rows)[0]), np.column_stack([constraints, room])

    def derivatives(self, theta: Array, rows: Array) -> Derivatives:
        own = self._likelihood.surface.derivatives(theta, self._request.row[rows])
        rise, _ = own.expand(None, np.zeros((len(theta), own.constraint_slopes.shape[2])))
        x, slope = self._scaled(theta, rows)

        def expand(basis: Array | None, multipliers: Array) -> Expansion:
            assert basis is not None
            price = multipliers[:, -1:]  # the floor's multiplier
            hessian = price[:, :, None] * own.expand(basis, multipliers[:, :-1] / price)[1]
            stretch = np.hypot(1, x)[:, None]  # 1 / the derivative of asinh
            gradient = apply(basis.mT, slope) / stretch
            hessian += self._curvature(theta, rows, basis, slope) / stretch[:, :, None]
            outer = gradient[:, :, None] * gradient[:, None, :]
            return gradient, hessian - (x[:, None] / stretch)[:, :, None] * outer

        return Derivatives(np.concatenate([own.constraint_slopes, rise[:, :, None]], 2), expand)
