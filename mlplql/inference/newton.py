"""Plain Newton steps, for the many maxima that are sharp and far from every wall.

They cost a fraction of the interior method's. A problem is accepted only if it ends at such a
maximum; every other one is left for `climb`.
"""

from typing import Protocol

import numpy as np

from mlplql.arrays import Array, apply, solve_definite
from mlplql.inference.maximiser import Summit, Surface

_STEPS = 12
# The information, in counts, that a sharp maximum has in every direction.
SHARP = 3.0


class Walled(Surface, Protocol):
    def walls(self, theta: Array) -> Array: ...


def sharp_summits(surface: Walled, start: Array) -> Summit:
    """`converged` marks the problems accepted."""
    height, count = start.shape
    live = np.arange(height)
    first, walls = surface.value(start, live)
    square = np.zeros((height, count, count))
    summit = Summit(
        start.copy(),
        first.copy(),
        np.zeros(height, bool),
        square,
        square.copy(),
        np.zeros_like(walls),
        np.full(height, 2 * SHARP),
    )
    live = live[np.isfinite(first) & (walls > 0).all(1)]
    for _ in range(_STEPS):
        if not len(live):
            break
        probe = surface.probe(summit.theta[live], live)
        gradient, hessian = probe.expand(None, np.zeros((len(live), walls.shape[1])))
        step = solve_definite(-hessian, gradient[:, :, None])[:, :, 0]
        change = apply(probe.wall_slopes.mT, step) / walls[live]
        size = 1 / np.maximum(-change.min(1, initial=0) / 0.6, 1)
        summit.theta[live] += size[:, None] * np.nan_to_num(step)
        walls[live] = surface.walls(summit.theta[live])
        sound = np.isfinite(step).all(1) & (walls[live] > 0).all(1)
        # The error left after this step is about the square of the gain.
        done = sound & ((step * gradient).sum(1) < 1e-9) & (size == 1)
        if len(rows := live[done]):
            relative = probe.wall_slopes[done] / walls[rows, None]
            crowding = relative @ relative.mT
            margin = solve_definite(-hessian[done] - SHARP * crowding, gradient[done, :, None])
            scale = np.einsum("bii->bi", crowding) ** -0.5
            summit.converged[rows] = np.isfinite(margin[:, :, 0] * scale).all(1)
            summit.basis[rows] = np.eye(count) * scale[:, None]
            summit.hessian[rows] = hessian[done] * scale[:, None] * scale[:, :, None]
        live = live[sound & ~done]
    rows = np.flatnonzero(summit.converged)
    summit.value[rows] = surface.value(summit.theta[rows], rows)[0]
    summit.converged[:] &= summit.value >= first - 1e-14 * surface.weight
    return summit
