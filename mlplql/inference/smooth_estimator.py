"""Fitting one smooth objective that is not a sum over window counts: regression, and lattices.

Such a model brings its own objective, quantities and score variance. The maximiser, the result,
the conclusion and the profiler are those of the chains.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array, length
from mlplql.inference.conclusion import Findings, Profiling, conclude
from mlplql.inference.optimise.geometry import examine
from mlplql.inference.optimise.smooth import SmoothSurface, split_by_information
from mlplql.inference.optimise.surface import Maximum
from mlplql.inference.quantities import parse_focus
from mlplql.inference.results import FitStack, Reason
from mlplql.inference.uncertainty.profile import LimitRequest
from mlplql.inference.uncertainty.sandwich import Sandwich, delta_variance
from mlplql.limits import PROFILED_PARAMETERS
from mlplql.models import jets
from mlplql.models.jets import Jet
from mlplql.models.ranges import expression_range
from mlplql.status import Status
from mlplql.text import quoted, unknown

_ALONG = 1e-4  # the share of a gradient from which a quantity changes along some directions
_AT_LIMIT = 1e-7  # how near a probability is to 0 or 1 when its coefficient has diverged
_NO_ERROR = 1e-9  # of the gradient's length
_LEAST_PENALTY = 1e-12
_BISECTIONS = 30


class Quantity(NamedTuple):
    """With its range, and its gradient (p,) in the maximiser's θ; a fixed one has None.

    `headroom` is upper − value, where that is known better than by subtracting.
    """

    value: float
    gradient: Array | None
    lower: float = -np.inf
    upper: float = np.inf
    headroom: float = np.nan


class SmoothQuantities:
    """A `results.Reported`: what `known(θ)` gives, then the --focus quantities.

    The `first` names are the parameters. `theta` is any point inside the model.
    """

    def __init__(
        self,
        known: Callable[[Array], dict[str, Quantity]],
        first: int,
        focus: Mapping[str, str],
        theta: Array,
    ) -> None:
        self._known, self.first, self._focus = known, first, parse_focus(focus)
        quantities = known(theta)
        ranges = {name: (q.lower, q.upper) for name, q in quantities.items()}
        for name, expression in self._focus.items():
            if name in ranges:
                expression.fail(f"the name {quoted(name)} is taken; choose another")
            for reference in expression.references:
                if str(reference) not in ranges:
                    expression.fail(unknown("name", str(reference), list(ranges)))
            ranges[name] = expression_range(expression, lambda reference: ranges[str(reference)])
        self.names = list(ranges)
        self.lower, self.upper = np.array(list(ranges.values()), float).reshape(-1, 2).T
        self.fixed = [name for name in self.names[:first] if quantities[name].gradient is None]

    def evaluate(self, theta: Array) -> tuple[Array, Array]:
        """The values (Q,) and the gradients (Q, p) at one point."""
        values, gradients, _ = self.with_headroom(theta)
        return values, gradients

    def with_headroom(self, theta: Array) -> tuple[Array, Array, Array]:
        """The same, and each value's distance (Q,) below the end of its range."""
        known = self._known(theta)
        found = {name: Jet(np.asarray(q.value), q.gradient) for name, q in known.items()}
        for name, expression in self._focus.items():
            found[name] = jets.evaluate(expression, lambda reference: found[str(reference)])
        gradients = [0 * theta if jet.gradient is None else jet.gradient for jet in found.values()]
        values = np.array([float(jet.value) for jet in found.values()])
        headroom = np.array([q.headroom for q in known.values()] + [np.nan] * len(self._focus))
        headroom = np.where(np.isnan(headroom), self.upper - values, headroom)
        return values, np.array(gradients).reshape(len(values), len(theta)), headroom

    def blank_fits(self) -> FitStack:
        fits = FitStack(self, 1)
        fits.reason[0, [self.names.index(name) for name in self.fixed]] = Reason.FIXED
        return fits


class SmoothMaximum:
    """A surface's maximum, and its shape.

    `ordinary` is a point at which only what the data never determines lacks information.

    theta       (p,): the estimate, exactly on the constraints that hold it.
    on_bound    Does any?
    face        (p, p): projects onto the directions that keep to those constraints.
    flat        (p, k): the directions, as columns, that the data does not determine.
    diverging   (p, k): those in which the maximum is at infinity.
    """

    def __init__(self, surface: SmoothSurface, starts: Array, ordinary: Array) -> None:
        self.surface, self.ordinary = surface, ordinary
        self.maximum = surface.maximise(starts)
        geometry = examine(surface, self.maximum)
        self.theta, self.converged = geometry.theta[0], bool(self.maximum.converged[0])
        unit = np.eye(len(ordinary))
        self.on_bound, self.face = bool(geometry.boundary[0]), geometry.face[0]
        kept, axes = np.linalg.eigh(self.face)

        def split(theta: Array, directions: Array) -> tuple[Array, Array]:
            if not directions.size:
                return directions, directions
            return split_by_information(surface.slopes(theta)[1], directions)

        empty, _ = split(self.maximum.theta[0], axes[:, kept > 0.5])
        # A parameter on its bound can silence others: in a × f(b), with a = 0.
        silenced = empty[:, :0]
        if self.on_bound:
            empty, silenced = split(self.theta + self._inward(self.theta), empty)
        never, _ = split(ordinary, unit)
        self.flat = np.hstack([never, silenced])
        self.diverging = split(ordinary, empty)[1]

    def _inward(self, theta: Array) -> Array:
        """The part of the way to `ordinary` that leaves the boundary."""
        result: Array = (np.eye(len(theta)) - self.face) @ (self.ordinary - theta)
        return result

    @property
    def just_inside(self) -> Array:
        result: Array = self.theta + 1e-6 * self._inward(self.theta)
        return result

    @property
    def boundary(self) -> bool:
        return self.on_bound or bool(self.diverging.size)

    @property
    def regular(self) -> bool:
        return self.converged and not self.boundary and not self.flat.size

    def inside(self, drop: float) -> Array:
        """A finite point off the bounds, as near to `ordinary` as a fall of `drop` allows."""
        surface, top = self.surface, self.maximum.value[0]
        point: Array = self.maximum.theta[0]
        if self.diverging.size:
            point, penalty = self.ordinary, 0.1
            while surface.objective(point) < top - drop / 2 and penalty > _LEAST_PENALTY:
                ridge = penalty * self.diverging @ self.diverging.T
                point = surface.penalised(ridge, self.ordinary).maximise(point[None]).theta[0]
                penalty /= 4
        step, near, far = self._inward(point), 0.0, 1.0
        for _ in range(_BISECTIONS if self.on_bound else 0):
            share = (near + far) / 2
            if surface.objective(point + share * step) > top - drop:
                near = share
            else:
                far = share
        result: Array = point + near * step
        return result


def informed_sandwich(information: Array, score_variance: Array) -> Sandwich:
    """From one J and K (p, p), leaving out the directions without information."""
    _, informed = split_by_information(information, np.eye(len(information)))
    keep = informed @ informed.T
    return Sandwich((keep @ information @ keep)[None], score_variance[None])


class SmoothErrors(NamedTuple):
    """What a model knows of its estimate's spread.

    covariance  (p, p): that of θ at the estimate; NaN if there is none.
    df          Its degrees of freedom, if it calls for Student's t.
    near_bound  At a point just inside the boundary: J⁻¹, then each covariance that the limits
                should allow for. The one that gives a quantity the largest variance counts.
    spread      For `covariance` and `df`: from the gradients (Q, p), what `jackknife` gives.
    naive       (p, p): J⁻¹, if profile intervals may be asked for.
    """

    covariance: Array
    df: float | None
    near_bound: Callable[[Array], Sequence[Array]]
    spread: Callable[[Array], tuple[Array, Array]] | None = None
    naive: Array | None = None


class _SmoothLikelihood:
    """A `profile.Likelihood`."""

    starts_far = True  # where a coefficient has diverged

    def __init__(
        self, found: SmoothMaximum, quantities: SmoothQuantities, errors: SmoothErrors
    ) -> None:
        self.surface, self.maximum = found.surface, found.maximum
        self._found, self._quantities, self._errors = found, quantities, errors

    def quantity(self, which: Array, theta: Array) -> tuple[Array, Array]:
        (value, headroom), gradient = np.empty((2, len(theta))), np.empty_like(theta)
        for row, k in enumerate(which.tolist()):
            parts = self._quantities.with_headroom(theta[row])
            value[row], gradient[row], headroom[row] = (part[k] for part in parts)
        # On a log or logit scale, a probability is nearly linear in the coefficients.
        low, high = self._quantities.lower[which], self._quantities.upper[which]
        below = np.where(np.isfinite(low), value - low, 1)
        above = np.where(np.isfinite(high), headroom, 1)
        slope = np.isfinite(low) / below + np.isfinite(high) / above
        ranged = self._has_end(which)
        gradient[ranged] *= slope[ranged, None]
        return np.where(ranged, np.log(below / above), value), gradient

    def natural(self, which: Array, value: Array) -> Array:
        low, high = self._quantities.lower[which], self._quantities.upper[which]
        result: Array = np.select(
            [np.isfinite(high - low), np.isfinite(low), np.isfinite(high)],
            [low + (high - low) / (1 + np.exp(-value)), low + np.exp(value), high - np.exp(-value)],
            value,
        )
        return result

    def ceiling(self, which: Array) -> Array:
        return np.full(len(which), np.inf)

    def curved(self, which: Array) -> Array:
        result: Array = (which >= self._quantities.first) | self._has_end(which)
        return result

    def _has_end(self, which: Array) -> Array:
        result: Array = np.isfinite(self._quantities.lower) | np.isfinite(self._quantities.upper)
        result = result[which]
        return result

    def inside(self, rows: Array, drop: Array) -> Maximum:
        return self.surface.at(self._found.inside(float(drop[0])), self.maximum)

    def overcounting(self, rows: Array, inside: Maximum, place: Array, which: Array) -> Array:
        gradient = self._quantities.evaluate(inside.theta[0])[1][which]
        covariances = self._errors.near_bound(inside.theta[0])
        variances = np.array([delta_variance(gradient, covariance) for covariance in covariances])
        return np.where(variances[0] > 0, variances.max(0) / variances[0], 1.0)

    def tangent_reach(self, request: LimitRequest) -> None:
        return None


def finish_smooth_fit(
    found: SmoothMaximum,
    quantities: SmoothQuantities,
    errors: SmoothErrors,
    level: float,
    *,
    limits_at_infinity: bool,
    profile: Array | bool = False,
    boundary_limits: Array | bool = True,
) -> FitStack:
    """A stack of one fit. `limits_at_infinity` gives one-sided limits to what diverges, and
    `profile` gives profile intervals to the rest. That, and `boundary_limits`, may be (Q,)."""
    fits, first = quantities.blank_fits(), quantities.first
    value, _ = quantities.evaluate(found.theta)
    # Just inside the boundary, since on it a probability of 0 has no gradient on a log scale.
    _, gradient = quantities.evaluate(found.maximum.theta[0])
    # Towards infinity a probability's gradient underflows, though it still depends on θ.
    vanished = (length(gradient) == 0) & bool(found.diverging.size)
    gradient[vanished] = quantities.evaluate(found.ordinary)[1][vanished]
    size = length(gradient)
    undetermined = length(gradient @ found.flat) > _ALONG * size
    runs_off = (length(gradient @ found.diverging) > _ALONG * size) & ~undetermined
    # A probability that goes to 0 or 1 as a coefficient diverges still has that limit.
    room = np.minimum(value - quantities.lower, quantities.upper - value)
    at_limit = runs_off & (room < _AT_LIMIT) & np.isfinite(quantities.upper - quantities.lower)
    held = (size > 0) & (length(gradient @ found.face) <= _ALONG * size)
    outward = found.diverging @ ((found.theta - found.ordinary) @ found.diverging)

    fits.objective[0] = found.maximum.value[0]
    fits.estimate[0] = np.where(at_limit, value.round(6), value)
    if errors.spread:
        deviations, fits.df = errors.spread(gradient)
        variance, joint = (deviations**2).sum(0), deviations[:, :first].T @ deviations[:, :first]
    else:
        variance = delta_variance(gradient, errors.covariance)
        joint = gradient[:first] @ errors.covariance @ gradient[:first].T
    se = np.sqrt(np.where(size > 0, variance, 0))
    fits.se[0] = np.where((se < _NO_ERROR * size) | runs_off, np.nan, se)
    free = size[:first] > 0
    fits.covariance[0] = np.where(free[:, None] & free, joint, 0)

    limits_at_infinity &= int(runs_off.sum()) <= PROFILED_PARAMETERS
    pinned = (held & ~undetermined & ~runs_off) | (at_limit & limits_at_infinity)
    side = np.where(gradient @ outward < 0, -1, 1)
    findings = Findings(
        converged=np.array([found.converged]),
        boundary=np.array([found.boundary]),
        undetermined=undetermined[None],
        pinned=pinned[None],
        diverging=(side * (runs_off & ~at_limit))[None],
    )
    likelihood = _SmoothLikelihood(found, quantities, errors)
    profiling = Profiling(likelihood, ((~runs_off | limits_at_infinity) & boundary_limits)[None])
    if np.any(profile) and errors.naive is not None:
        inflation = variance / delta_variance(gradient, errors.naive)
        profiling = profiling._replace(inflation=np.where(profile, inflation, np.nan)[None])
    if errors.df is not None:
        fits.df = np.full(len(value), errors.df)
    conclude(fits, findings, level, profiling)
    if found.converged and found.flat.size:
        fits.status[0] = Status.NOT_IDENTIFIED
    return fits
