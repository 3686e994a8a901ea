"""Plain Newton steps, for the many maxima that are sharp and far from every constraint.

They cost a fraction of the interior method's. A problem is accepted only if it ends at such a
maximum; every other one is left for `ascend`.
"""

import numpy as np

from mlplql.arrays import Array, apply, solve_definite
from mlplql.inference.optimise.surface import Maximum, ModelSurface

_STEPS = 12
# The information, in counts, that a sharp maximum has in every direction.
SHARP = 3.0
_TO_BOUNDARY = 0.6  # a step goes at most this share of the way to a constraint
_LAST_GAIN = 1e-9  # the error left after such a step is about its square
_ROUNDING = 1e-14  # of the objective, for each count in it


def sharp_maxima(surface: ModelSurface, start: Array) -> Maximum:
    """`converged` marks the problems accepted."""
    height, count = start.shape
    live = np.arange(height)
    first, constraints = surface.value(start, live)
    square = np.zeros((height, count, count))
    maximum = Maximum(
        theta=start.copy(),
        value=first.copy(),
        converged=np.zeros(height, bool),
        basis=square,
        hessian=square.copy(),
        elasticity=np.zeros_like(constraints),
        least_curvature=np.full(height, 2 * SHARP),
    )
    live = live[np.isfinite(first) & (constraints > 0).all(1)]
    for _ in range(_STEPS):
        if not len(live):
            break
        derivatives = surface.derivatives(maximum.theta[live], live)
        gradient, hessian = derivatives.expand(None, np.zeros((len(live), constraints.shape[1])))
        step = solve_definite(-hessian, gradient[:, :, None])[:, :, 0]
        change = apply(derivatives.constraint_slopes.mT, step) / constraints[live]
        size = 1 / np.maximum(-change.min(1, initial=0) / _TO_BOUNDARY, 1)
        maximum.theta[live] += size[:, None] * np.nan_to_num(step)
        constraints[live] = surface.constraints(maximum.theta[live])
        sound = np.isfinite(step).all(1) & (constraints[live] > 0).all(1)
        done = sound & ((step * gradient).sum(1) < _LAST_GAIN) & (size == 1)
        if len(rows := live[done]):
            relative = derivatives.constraint_slopes[done] / constraints[rows, None]
            # Sharp: the information exceeds SHARP times the curvature of Σ log c_k.
            crowding = relative @ relative.mT
            margin = solve_definite(-hessian[done] - SHARP * crowding, gradient[done, :, None])
            scale = np.einsum("bii->bi", crowding) ** -0.5
            maximum.converged[rows] = np.isfinite(margin[:, :, 0] * scale).all(1)
            maximum.basis[rows] = np.eye(count) * scale[:, None]
            maximum.hessian[rows] = hessian[done] * scale[:, None] * scale[:, :, None]
        live = live[sound & ~done]
    rows = np.flatnonzero(maximum.converged)
    maximum.value[rows] = surface.value(maximum.theta[rows], rows)[0]
    maximum.converged[:] &= maximum.value >= first - _ROUNDING * surface.weight
    return maximum
