"""Likelihood intervals: on request, and on the boundary, where a standard error would be zero."""

import numpy as np

from mlplql.arrays import Array, apply, ratio
from mlplql.inference.chain_surface import ChainSurface
from mlplql.inference.methods import JOINT
from mlplql.inference.optimise.geometry import Geometry
from mlplql.inference.optimise.interior_point import ascend
from mlplql.inference.optimise.surface import Maximum
from mlplql.inference.problem import Problem
from mlplql.inference.results import FitStack, Reason
from mlplql.inference.uncertainty.intervals import normal_quantile
from mlplql.inference.uncertainty.profile import (
    LimitRequest,
    edge_moves,
    profile_limits,
    quantity_at,
)
from mlplql.limits import PROFILED_PARAMETERS


def add_likelihood_limits(
    result: FitStack,
    wanted: Array,
    surface: ChainSurface,
    maximum: Maximum,
    geometry: Geometry,
    problem: Problem,
    level: float,
) -> None:
    """A limit is where the objective has dropped by z²/2 or, on the boundary, by −log(1 − level).

    For a transition never seen the latter is the exact one-sided binomial limit. QL and PL count
    each transition several times, so their drop is scaled by sandwich variance over naive variance.
    """
    quantities, region = result.quantities, surface.region
    row, quantity = np.nonzero(wanted)
    at_wall = result.reason[row, quantity] != Reason.NONE
    scale = (result.se / result.naive_se)[row, quantity] ** 2
    drop = np.where(
        at_wall, -np.log1p(-problem.settings.level), scale * normal_quantile(level) ** 2 / 2
    )
    fits, place = np.unique(row, return_inverse=True)
    least = np.full(len(fits), np.inf)
    np.minimum.at(least, place, drop)
    barrier = 0.2 * least / max(1, geometry.active.shape[1])
    inside = ascend(surface, maximum.theta[fits], fits, barrier, barrier)
    if problem.method.kind == JOINT:
        drop *= np.where(at_wall, problem.method.width, 1)  # each symbol is in so many windows
    elif problem.method.kind != "ml" and at_wall.any():
        local = region.linearise(inside.theta).along(inside.basis)
        parts = problem.take(fits).sandwich(local, np.zeros(len(fits), bool), kind="model")
        gradient = quantity_at(surface, quantities, quantity, inside.theta[place])[1]
        gradient = _by_fit(inside.basis.mT, place, gradient)
        naive, full = (
            (gradient * _by_fit(m, place, gradient)).sum(1)
            for m in (parts.bread(), parts.covariance())
        )
        drop *= np.where(at_wall, np.nan_to_num(ratio(full, naive), nan=1.0).clip(1), 1)

    diverging = np.zeros(result.reason.shape)
    diverging[:, region.function.free] = geometry.diverging
    for limits, bound in ((result.lower, quantities.lower), (result.upper, quantities.upper)):
        limits[row, quantity] = np.where(np.isfinite(bound), bound, np.nan)[quantity]
    open_sides = [
        (result.estimate[row, quantity] != bound[quantity]) & (diverging[row, quantity] != sign)
        for sign, bound in ((-1, quantities.lower), (1, quantities.upper))
    ]
    side, k = np.nonzero(open_sides)
    request = LimitRequest(row[k], quantity[k], 2 * side - 1)
    if region.count <= PROFILED_PARAMETERS:
        floor = maximum.value[request.row] - drop[k]
        found = profile_limits(surface, quantities, request, inside.take(place[k]), floor)
    else:
        found = result.estimate[request.row, request.quantity]
        gradient = quantity_at(surface, quantities, request.quantity, geometry.theta[request.row])[
            1
        ]
        for fit in fits:
            mine = np.flatnonzero(request.row == fit)
            moves = edge_moves(surface, maximum, geometry.active[fit], fit)
            reach = (request.sign[mine, None] * gradient[mine] @ moves.T).max(1, initial=0)
            found[mine] += request.sign[mine] * reach * drop[k][mine]
    estimate = result.estimate[request.row, request.quantity]
    found = np.where(request.sign * (found - estimate) < 0, estimate, found)
    found = np.clip(found, quantities.lower[request.quantity], quantities.upper[request.quantity])
    for sign, limits in ((-1, result.lower), (1, result.upper)):
        mine = np.flatnonzero((request.sign == sign) & np.isfinite(found))
        limits[request.row[mine], request.quantity[mine]] = found[mine]


def _by_fit(matrices: Array, place: Array, vectors: Array) -> Array:
    """apply(matrices[place], vectors), without copying one large matrix for each vector."""
    return apply(matrices if len(matrices) == 1 else matrices[place], vectors)
