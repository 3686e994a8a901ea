"""The shape of a maximum: which walls it lies on, and in which directions it is flat."""

from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array, apply, length, ratio
from mlplql.inference.maximiser import Summit, final_barrier
from mlplql.models.region import Region

_TOUCHING = 0.02  # PL of order m gives a wall that it only touches the elasticity 1 / (m + 1)


class Geometry(NamedTuple):
    theta: Array  # the summit, moved exactly onto its walls
    matrix: Array
    touching: Array  # (B, K)
    escaping: Array  # (B, p): ±1 for a parameter that meets its wall only at infinity
    face: Array  # (B, p, p) projects onto the directions along the walls
    basis: Array  # the summit's basis, so projected
    flats: Array  # (B, p, p): directions without information, padded with zero columns
    blur: Array  # (B,): how far the summit was from its walls

    @property
    def boundary(self) -> Array:
        return np.asarray(self.touching.any(1))

    def undetermined(self, gradient: Array) -> Array:
        """Which quantities, with gradients (B, Q, p), change along a flat direction?"""
        floor = length(gradient) * (1e-13 + 1e-7 * length(self.basis).max(1, initial=0)[:, None])
        share = np.clip(30 * self.blur, 1e-4, 0.3)[:, None]
        result: Array = (
            length(gradient @ self.flats) > share * length(gradient @ self.basis) + floor
        )
        return result

    def pinned(self, gradient: Array) -> Array:
        """Which quantities cannot change while the point stays on its walls?"""
        result: Array = ~(length(gradient @ self.face) > 1e-6 * length(gradient))
        return result


def examine(region: Region, summit: Summit, weight: Array) -> Geometry:
    height, count = summit.theta.shape
    theta = summit.theta.copy()
    walls = region.walls(theta, region.matrix(theta))
    touching = (summit.elasticity > _TOUCHING) & (walls < 0.5) & summit.converged[:, None]
    face = np.tile(np.eye(count), (height, 1, 1))
    escaping = np.zeros_like(theta)
    rows = np.flatnonzero(touching.any(1))
    if len(rows):
        theta[rows], face[rows], escaping[rows] = _land(region, theta[rows], touching[rows])
    matrix = region.matrix(theta)
    # The row of a state whose every pair vanishes is 0/0; its limit from inside stands in.
    matrix[rows] = np.where(np.isnan(matrix[rows]), region.matrix(summit.theta[rows]), matrix[rows])
    vanishing = region.on_cells(touching)[rows] | (region.moving & (matrix[rows] < 1e-14))
    matrix[rows] = np.where(vanishing, 0, matrix[rows])
    matrix[rows] /= matrix[rows].sum(
        2 if region.layout.definition.is_chain else (1, 2), keepdims=True
    )

    blur = np.where(touching, walls, 0).max(1, initial=0)
    flats = np.zeros_like(face)
    threshold = np.minimum(1000 * final_barrier(weight), 0.05)
    rows = np.flatnonzero(summit.least_curvature < 10 * threshold)
    information, axes = np.linalg.eigh(-summit.hessian[rows])
    empty = information < threshold[rows, None]
    flats[rows] = face[rows] @ summit.basis[rows] @ (axes * empty[:, None, :])
    return Geometry(theta, matrix, touching, escaping, face, face @ summit.basis, flats, blur)


def _land(region: Region, start: Array, touching: Array) -> tuple[Array, Array, Array]:
    """Gauss-Newton steps onto the walls: the point, the face there, and what escapes."""
    theta, step = start.copy(), np.zeros_like(start)
    face = np.empty((*theta.shape, theta.shape[1]))
    live = np.arange(len(theta))
    for _ in range(1 if region.function.affine else 50):
        local = region.linearise(theta[live])
        normals = np.nan_to_num(region.wall_slopes(local).mT) * touching[live, :, None]
        sizes = length(normals)
        normals = ratio(normals, sizes[:, :, None])
        solver = np.linalg.pinv(normals, rtol=1e-6)
        face[live] = np.eye(theta.shape[1]) - solver @ normals
        step[live] = -apply(
            solver, np.nan_to_num(ratio(region.walls(theta[live], local.matrix), sizes))
        )
        theta[live] = np.clip(theta[live] + step[live], region.lower, region.upper)
        far = np.abs(theta[live] - start[live]).max(1) > 1e3
        live = live[(np.abs(step[live]).max(1) > 1e-15) & ~far]
        if not len(live):
            break
    for bound in (region.lower, region.upper):
        theta = np.where(np.abs(theta - bound) < 1e-14, bound, theta)
    moved = theta - start
    endless = np.isinf(np.where(moved > 0, region.upper, region.lower))
    going = (np.abs(moved) > 1) | ((np.abs(moved) > 1e-4) & (np.abs(step) > np.abs(moved) / 100))
    escaping = np.where(endless & going & (not region.function.affine), np.sign(moved), 0)
    outside = ~(region.walls(theta, region.matrix(theta)) > -1e-9).all(1)
    theta[outside] = start[outside]
    return theta, face, escaping
