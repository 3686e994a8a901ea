"""One smooth objective with at most bounds on its parameters, as in regression and on lattices.

It shares the maximiser, the sandwich, the delta method and the intervals with the chains' engine.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array, length
from mlplql.errors import UsageError
from mlplql.inference.optimise.interior_point import ascend, final_barrier
from mlplql.inference.optimise.surface import Derivatives, Expansion
from mlplql.inference.quantities import parse_focus
from mlplql.inference.results import STALLED, WORDING, Reason
from mlplql.inference.uncertainty.intervals import interval, normal_quantile, student_level
from mlplql.inference.uncertainty.model import Sandwich
from mlplql.limits import PROFILED_PARAMETERS
from mlplql.models import jets
from mlplql.models.jets import Jet
from mlplql.models.ranges import expression_range
from mlplql.report.columns import Estimates
from mlplql.report.machine import Record
from mlplql.text import listing, quoted, unknown
from mlplql.version import VERSION

_NO_INFORMATION = 1e-6  # in units where the parameters are of order one


class Smooth(NamedTuple):
    """`slopes` gives the gradient and an information matrix that is good enough to steer by."""

    value_at: Callable[[Array], float]
    slopes: Callable[[Array], Expansion]
    lower: Array
    upper: Array
    total: float

    @property
    def weight(self) -> Array:
        return np.array([self.total])

    def _bounds(self) -> tuple[Array, Array]:
        offsets, unit = np.concatenate([-self.lower, self.upper]), np.eye(len(self.lower))
        return offsets[np.isfinite(offsets)], np.hstack([unit, -unit])[:, np.isfinite(offsets)]

    def value(self, theta: Array, rows: Array) -> tuple[Array, Array]:
        offsets, slopes = self._bounds()
        return np.array([self.value_at(point) for point in theta]), offsets + theta @ slopes

    def derivatives(self, theta: Array, rows: Array) -> Derivatives:
        def expand(basis: Array | None, multipliers: Array) -> Expansion:
            assert basis is not None
            gradient, information = map(np.array, zip(*map(self.slopes, theta), strict=True))
            return (gradient[:, None] @ basis)[:, 0], -basis.mT @ information @ basis

        slopes = self._bounds()[1]
        return Derivatives(np.broadcast_to(slopes, (len(theta), *slopes.shape)), expand)


class Peak(NamedTuple):
    theta: Array
    value: float
    converged: bool
    pinned: Array  # at a bound
    flat: Array  # directions, as columns, in which the data says nothing anywhere
    diverging: Array  # those and the ones in which the maximum is at infinity


def _without_information(information: Array) -> Array:
    values, axes = np.linalg.eigh(np.nan_to_num(information))
    result: Array = axes[:, np.abs(values) < _NO_INFORMATION + 1e-13 * values.max(initial=0)]
    return result


def find_peak(smooth: Smooth, starts: Array, ordinary: Array) -> Peak:
    """`ordinary` is a point at which only what the data never determines lacks information."""
    rows = np.zeros(len(starts), np.intp)
    last = final_barrier(smooth.weight[rows])
    bounded = np.isfinite(smooth.lower).any() or np.isfinite(smooth.upper).any()
    maximum = ascend(smooth, starts, rows, last + bounded * 0.1, last)
    best = int(np.argmax(maximum.value - 1e-6 * ~maximum.converged))
    theta, bounds = maximum.theta[best].copy(), np.concatenate([smooth.lower, smooth.upper])
    active = np.zeros(len(bounds), bool)
    active[np.isfinite(bounds)] = maximum.elasticity[best] > 0.02
    active &= np.abs(np.tile(theta, 2) - bounds) < 1e-2
    theta[np.flatnonzero(active) % max(len(theta), 1)] = bounds[active]
    flat, diverging = (
        _without_information(smooth.slopes(t)[1]) for t in (ordinary, maximum.theta[best])
    )
    return Peak(
        theta,
        float(maximum.value[best]),
        bool(maximum.converged[best]),
        active[: len(theta)] | active[len(theta) :],
        flat,
        diverging,
    )


def sandwich_covariance(information: Array, meat: Array) -> Array:
    """Leaves out the directions without information."""
    empty = _without_information(information)
    keep = np.eye(len(information)) - empty @ empty.T
    result: Array = Sandwich((keep @ information @ keep)[None], meat[None]).covariance()[0]
    return result


class Quantity(NamedTuple):
    """With its gradient in the maximiser's coordinates; a fixed one has None."""

    value: float
    gradient: Array | None
    lower: float = -np.inf
    upper: float = np.inf


def with_focus(known: dict[str, Quantity], focus: Mapping[str, str]) -> dict[str, Quantity]:
    """The --focus quantities, each of which may use any name before it."""
    known = dict(known)
    for name, expression in parse_focus(focus).items():
        if name in known:
            expression.fail(f"the name {quoted(name)} is taken; choose another")
        for reference in expression.references:
            if str(reference) not in known:
                expression.fail(unknown("name", str(reference), list(known)))
        jet = jets.evaluate(
            expression, lambda r: Jet(np.asarray(known[str(r)].value), known[str(r)].gradient)
        )
        known[name] = Quantity(
            float(jet.value),
            jet.gradient,
            *expression_range(expression, lambda r: known[str(r)][2:]),
        )
    return {name: known[name] for name in focus}


def check_fixed(fixed: Mapping[str, float], names: Sequence[str], option: str = "--fix") -> None:
    for name in fixed:
        if name not in names:
            raise UsageError(f"{option}: {unknown('parameter', name, names)}")


def peak_record(
    peak: Peak,
    covariance: Array,
    parameters: dict[str, Quantity],
    derived: dict[str, Quantity],
    level: float,
    df: int | None,
    escape_limits: Callable[[str], tuple[float, float]] | None = None,
) -> Record:
    """A record of columns with one row, in the form of `fit`. `df` is that of the errors."""
    everything, first = [*parameters.values(), *derived.values()], len(parameters)
    names = [*parameters, *derived]
    value, low, high = (np.array([[q[k] for q in everything]], float) for k in (0, 2, 3))
    gradient = np.array([0 * peak.theta if q.gradient is None else q.gradient for q in everything])
    size = length(gradient)
    joint = gradient @ covariance @ gradient.T
    se = np.sqrt(np.diag(joint))[None].copy()
    fixed = np.array([q.gradient is None for q in everything])
    # A probability that goes to zero as a coefficient escapes still has its limit.
    limit = (np.minimum(value - low, high - value)[0] < 1e-7) & (np.isfinite(low + high)[0])
    escapes = length(gradient @ peak.diverging) > 1e-4 * size
    reason = np.select(
        [
            fixed & (np.arange(len(names)) < first),
            length(gradient @ peak.flat) > 1e-4 * size,
            escapes & limit,
            escapes,
            ~np.isfinite(value[0]),
            (size > 0) & (length(gradient[:, ~peak.pinned]) <= 1e-9 * size),
            ~np.isfinite(se[0]) | (se[0] < 1e-9 * size),
        ],
        [
            Reason.FIXED,
            Reason.UNDETERMINED,
            Reason.NO_ERROR,
            Reason.DIVERGING,
            Reason.UNDEFINED,
            Reason.PINNED,
            Reason.NO_ERROR,
        ],
    )
    value[0, escapes & limit] = value[0, escapes & limit].round(6)
    value[0, np.isin(reason, (Reason.UNDETERMINED, Reason.DIVERGING, Reason.UNDEFINED))] = np.nan
    wide = level if df is None else student_level(level, df)
    reach, edge = normal_quantile(wide) * se, reason == Reason.PINNED
    se[0, (reason > 0) | (not peak.converged)] = np.nan
    lower, upper = interval(value, se, low, high, wide)
    lower[0, edge], upper[0, edge] = (
        np.clip(value + sign * reach, low, high)[0, edge] for sign in (-1, 1)
    )
    escaped = np.flatnonzero(escapes & np.isin(reason, (Reason.DIVERGING, Reason.NO_ERROR)))
    if escape_limits and peak.converged and len(escaped) <= PROFILED_PARAMETERS:
        for k in escaped:
            lower[0, k], upper[0, k] = escape_limits(names[k])
        reason[escapes & limit & np.isfinite(lower + upper)[0]] = Reason.PINNED
    joint[np.isnan(se[0]) & ~fixed] = joint[:, np.isnan(se[0]) & ~fixed] = np.nan
    wording = WORDING | {Reason.PINNED: "on the boundary, with a one-sided interval: {}"}
    notes = [
        text.format(listing(np.array(names)[reason == code], 12))
        for code, text in wording.items()
        if (reason == code).any()
    ]
    boundary = peak.pinned.any() or peak.diverging.shape[1] > peak.flat.shape[1]
    status = "not-identified" if peak.flat.shape[1] else "boundary" if boundary else "ok"
    if not peak.converged:
        status, notes = (
            "not-converged",
            [STALLED],
        )
    estimates = Estimates(names, {"estimate": value, "se": se, "lower": lower, "upper": upper})
    return {
        "version": VERSION,
        "record": None,
        "objective": np.array([peak.value]),
        "interval": "score",
        "level": level,
        "status": status,
        "notes": notes,
        "fixed": [name for name, quantity in parameters.items() if quantity.gradient is None],
        "parameters": estimates.select(slice(first)),
        "derived": estimates.select(slice(first, None)),
        "covariance": joint[None, :first, :first],
    }
