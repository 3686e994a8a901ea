"""Profile limits by plain Newton steps, for the many that lie well inside the model.

At a limit of the quantity g the objective f equals its floor, and ∇f + λ∇g = 0 (Venzon and
Moolgavkar 1988). Each step solves those two with f quadratic and g linear. A limit is accepted only
if f was concave wherever the steps went; every other one is left for the interior method.

The loop of `optimise/newton.py` cannot serve: it finds a maximum, and this is a root on a ridge.
"""

from collections.abc import Callable

import numpy as np

from mlplql.arrays import Array
from mlplql.inference.optimise.newton import RULE
from mlplql.inference.optimise.surface import Surface

_STEPS = 10
_STIFFENING = 4  # of the curvature across the level sets of g, in units of that at the maximum
_LAST_MOVE = 1e-7  # the objective's change over a step; the limit's error is of this order


def near_limits(
    surface: Surface,
    rows: Array,
    start: Array,
    floor: Array,
    rising: Callable[[Array, Array], tuple[Array, Array]],
) -> Array:
    """The highest g where f is at least `floor`, for each problem; or NaN.

    `start` is the maximum, and rising(theta, which) gives g with its gradient.
    """
    theta, found = start.copy(), np.full(len(start), np.nan)
    live, stiffness = np.arange(len(start)), np.zeros(len(start))
    for number in range(_STEPS):
        value, constraints = surface.value(theta[live], rows[live])
        derivatives = surface.derivatives(theta[live], rows[live])
        gradient, hessian = derivatives.expand(None, np.zeros_like(constraints))
        level, normal = rising(theta[live], live)

        # f need only be concave along the level sets, so curvature is lent across them.
        lent = stiffness[live]
        information = lent[:, None, None] * normal[:, :, None] * normal[:, None] - hessian
        solved = surface.backend.solve_definite(information, np.stack([gradient, normal], 2))
        to_top, across = solved[:, :, 0], solved[:, :, 1]
        spread = _dot(normal, across)
        if not number:
            stiffness[live] = _STIFFENING / spread
        # The ridge is along + t · direction, where g has risen by t and f is highest for that.
        direction = across / spread[:, None]
        along = to_top - _dot(normal, to_top)[:, None] * direction
        room = value + _dot(gradient, along) / 2 - floor[live]
        fall, bend = -_dot(gradient, direction), 1 / spread - lent
        rise = 2 * room / (fall + np.sqrt((fall**2 + 2 * bend * room).clip(0)))
        step = along + rise[:, None] * direction

        moved = _dot(gradient, along) + np.abs(room)
        sound = np.isfinite(step).all(1) & (constraints > 0).all(1) & ((fall > 0) | (not number))
        done = sound & (moved < _LAST_MOVE)
        found[live[done]] = (level + rise)[done]
        theta[live] += step / RULE.overshoot(step, derivatives, constraints)[:, None]
        if not len(live := live[sound & ~done]):
            break
    return found


def _dot(left: Array, right: Array) -> Array:
    result: Array = np.einsum("bi,bi->b", left, right)
    return result
