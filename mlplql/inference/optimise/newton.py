"""Plain Newton steps, for the many maxima that are sharp and far from every constraint.

`interior_point.ascend` would find these too. This loop stays beside it because a step here is one
solve, and one there is a QR, an eigendecomposition and a line search. A problem is accepted only if
it ends at such a maximum; every other one is left for `ascend`.
"""

from typing import NamedTuple, Protocol

import numpy as np

from mlplql.arrays import Array, apply
from mlplql.inference.optimise.surface import Derivatives, Maximum, ModelSurface

# The information, in counts, that a sharp maximum has in every direction.
SHARP = 3.0
_ROUNDING = 1e-14  # of the objective, for each count in it


class NewtonRule(NamedTuple):
    """to_boundary  A step goes at most this share of the way to a constraint.
    last_gain    A whole step that promises less is the last; the error left is about its square.
    """

    iterations: int = 12
    to_boundary: float = 0.6
    last_gain: float = 1e-9

    def overshoot(self, step: Array, derivatives: Derivatives, constraints: Array) -> Array:
        """(B,), from 1 up: how many times too long each step (B, p) is for the constraints."""
        change = apply(derivatives.constraint_slopes.mT, step) / constraints
        result: Array = np.maximum(-change.min(1, initial=0) / self.to_boundary, 1)
        return result


RULE = NewtonRule()


class Stepped(NamedTuple):
    """theta (B, p), the Hessian (B, p, p) before the last step, and which problems arrived (B,)."""

    theta: Array
    hessian: Array
    arrived: Array


class NewtonSurface(ModelSurface, Protocol):
    def newton_steps(self, start: Array, rule: NewtonRule) -> Stepped:
        """What the function of this name gives, by any quicker way that the surface has."""


def newton_steps(surface: ModelSurface, start: Array, rule: NewtonRule) -> Stepped:
    """From `start` (B, p), with no line search: a problem whose step is unsound is dropped."""
    height, count = start.shape
    found = Stepped(start.copy(), np.zeros((height, count, count)), np.zeros(height, bool))
    constraints = surface.constraints(start)
    live = np.flatnonzero((constraints > 0).all(1))
    for _ in range(rule.iterations):
        if not len(live):
            break
        derivatives = surface.derivatives(found.theta[live], live)
        gradient, hessian = derivatives.expand(None, np.zeros((len(live), constraints.shape[1])))
        step = surface.backend.solve_definite(-hessian, gradient[:, :, None])[:, :, 0]
        size = 1 / rule.overshoot(step, derivatives, constraints[live])
        found.theta[live] += np.nan_to_num(size[:, None] * step)
        found.hessian[live], constraints[live] = hessian, surface.constraints(found.theta[live])
        sound = np.isfinite(step).all(1) & (constraints[live] > 0).all(1)
        found.arrived[live] = sound & ((step * gradient).sum(1) < rule.last_gain) & (size == 1)
        live = live[sound & ~found.arrived[live]]
    return found


def sharp_maxima(surface: NewtonSurface, start: Array, at_start: Array) -> Maximum:
    """`at_start` is the value there. `converged` marks the problems accepted."""
    height, count = start.shape
    theta, hessian, arrived = surface.newton_steps(start, RULE)
    value, constraints = surface.value(theta, np.arange(height))
    # Sharp: the information exceeds SHARP times the curvature of Σ log c_k.
    if surface.linear:
        normals = surface.constraint_slopes(theta[:1])[0]
        crowding = surface.backend.weighted_gram(normals, 1 / constraints**2)
    else:
        relative = surface.constraint_slopes(theta) / constraints[:, None]
        crowding = relative @ relative.mT
    scale = np.einsum("bii->bi", crowding) ** -0.5
    margin = surface.backend.solve_definite(-hessian - SHARP * crowding, scale[:, :, None])
    higher = np.isfinite(at_start) & (value >= at_start - _ROUNDING * surface.weight)
    return Maximum(
        theta=theta,
        value=value,
        converged=arrived & higher & np.isfinite(np.einsum("bij->b", margin)),
        basis=np.eye(count) * scale[:, None],
        hessian=hessian * scale[:, None] * scale[:, :, None],
        elasticity=np.zeros_like(constraints),
        least_curvature=np.full(height, 2 * SHARP),
    )
