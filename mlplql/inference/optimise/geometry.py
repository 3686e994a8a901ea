"""The shape of a maximum: which constraints are active, and in which directions it is flat."""

from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array, apply, length, ratio
from mlplql.inference.optimise.interior_point import ACTIVE_ELASTICITY, final_barrier
from mlplql.inference.optimise.surface import Maximum, ModelSurface

_NEAR = 0.5  # a constraint of a larger value is not active, whatever its elasticity
_PARALLEL = 1e-6  # the angle below which two directions are the same
_ON_BOUND = 1e-14
_OUTSIDE = -1e-9  # a constraint below this is violated by more than rounding
_FAR_AWAY = 1e3  # a projection that has gone this far is on its way to infinity
_PROJECTION_STEPS = 50


class Geometry(NamedTuple):
    """For a stack of B maxima in p parameters, under K constraints.

    theta            (B, p): the maximum, moved exactly onto its active constraints.
    active           (B, K)
    diverging        (B, p): ±1 for a parameter that meets its constraint only at ±∞, else 0.
    face             (B, p, p): projects onto the directions that keep the active constraints at 0.
    basis            (B, p, p): the maximum's basis, so projected.
    flat_directions  (B, p, p): those without information, as columns, padded with zeros.
    gap              (B,): how far the maximiser stopped from its active constraints.
    """

    theta: Array
    active: Array
    diverging: Array
    face: Array
    basis: Array
    flat_directions: Array
    gap: Array

    @property
    def boundary(self) -> Array:
        return np.asarray(self.active.any(1))

    def undetermined(self, gradient: Array) -> Array:
        """Which quantities, with gradients (B, Q, p), change along a flat direction?"""
        if not self.flat_directions.any():
            return np.zeros((len(self.basis), gradient.shape[1]), bool)
        longest = length(self.basis).max(1, initial=0)[:, None]
        rounding = length(gradient) * (1e-13 + 1e-7 * longest)
        # The flat directions are known only as well as the maximum is.
        share = np.clip(30 * self.gap, 1e-4, 0.3)[:, None]
        change = length(gradient @ self.flat_directions)
        result: Array = change > share * length(gradient @ self.basis) + rounding
        return result

    def pinned(self, gradient: Array) -> Array:
        """Which quantities cannot change while the active constraints hold?"""
        result: Array = ~(length(gradient @ self.face) > _PARALLEL * length(gradient))
        return result


def examine(surface: ModelSurface, maximum: Maximum) -> Geometry:
    height, count = maximum.theta.shape
    theta = maximum.theta.copy()
    constraints = surface.constraints(theta)
    active = (maximum.elasticity > ACTIVE_ELASTICITY) & (constraints < _NEAR)
    active &= maximum.converged[:, None]
    face = np.tile(np.eye(count), (height, 1, 1))
    diverging = np.zeros_like(theta)
    rows = np.flatnonzero(active.any(1))
    if len(rows):
        theta[rows], face[rows], diverging[rows] = _project(surface, theta[rows], active[rows])
    gap = np.where(active, constraints, 0).max(1, initial=0)

    # Information, in counts, that the barrier alone could account for is none.
    threshold = np.minimum(1000 * final_barrier(surface.weight), 0.05)
    rows = np.flatnonzero(maximum.least_curvature < 10 * threshold)
    information, axes = np.linalg.eigh(-maximum.hessian[rows])
    empty = information < threshold[rows, None]
    flat_directions = np.zeros_like(face)
    flat_directions[rows] = face[rows] @ maximum.basis[rows] @ (axes * empty[:, None, :])
    return Geometry(theta, active, diverging, face, face @ maximum.basis, flat_directions, gap)


def _project(surface: ModelSurface, start: Array, active: Array) -> tuple[Array, Array, Array]:
    """Gauss-Newton steps onto the active constraints: `theta`, `face` and `diverging`."""
    theta, step = start.copy(), np.zeros_like(start)
    face = np.empty((*theta.shape, theta.shape[1]))
    live = np.arange(len(theta))
    for _ in range(1 if surface.linear else _PROJECTION_STEPS):
        normals = np.nan_to_num(surface.constraint_slopes(theta[live]).mT) * active[live, :, None]
        sizes = length(normals)
        normals = ratio(normals, sizes[:, :, None])
        solver = np.linalg.pinv(normals, rtol=_PARALLEL)
        face[live] = np.eye(theta.shape[1]) - solver @ normals
        step[live] = -apply(solver, np.nan_to_num(ratio(surface.constraints(theta[live]), sizes)))
        theta[live] = np.clip(theta[live] + step[live], surface.lower, surface.upper)
        far = np.abs(theta[live] - start[live]).max(1) > _FAR_AWAY
        live = live[(np.abs(step[live]).max(1) > _ON_BOUND / 10) & ~far]
        if not len(live):
            break
    for bound in (surface.lower, surface.upper):
        theta = np.where(np.abs(theta - bound) < _ON_BOUND, bound, theta)

    moved = theta - start
    unbounded = np.isinf(np.where(moved > 0, surface.upper, surface.lower))
    still_moving = (np.abs(moved) > 1e-4) & (np.abs(step) > np.abs(moved) / 100)
    going = unbounded & ((np.abs(moved) > 1) | still_moving) & (not surface.linear)
    outside = ~(surface.constraints(theta) > _OUTSIDE).all(1)
    theta[outside] = start[outside]
    return theta, face, np.where(going, np.sign(moved), 0)
