"""Is the objective as quadratic as an interval from the standard error takes it to be?

If so, the profile of a quantity follows the straight line θ̂ + t J⁻¹c, and at either limit it has
dropped by z²/2 times the quantity's inflation. The test goes to those two points and looks. The
true profile is never below the line, so too small a drop proves that the interval is too short.
"""

from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array, ratio
from mlplql.inference.chain_surface import ChainSurface
from mlplql.inference.optimise.surface import Maximum
from mlplql.inference.results import FitStack
from mlplql.inference.uncertainty.intervals import score_interval

# Each is a bound on √(drop found / drop expected). Wilson's interval for a count of one, which
# does cover, has 0.69 at one limit and 1.23 at the other.
_ON_AVERAGE, _ON_EITHER_SIDE = 0.95, 0.65
# A count of k has an error of 1/√k of its distance from 0, and a curvature about that uncertain.
_LEEWAY = 0.2  # taken off the bound on the average, times that share
# Over less change in any log P_ab the objective is quadratic, and a wrong drop is a wrong model.
_FAR = 0.08


class Ridge(NamedTuple):
    """For B fits of Q quantities.

    inflation  (B, Q): a quantity's variance over its naive one, gᵗJ⁻¹KJ⁻¹g / gᵗJ⁻¹g.
    direction  (B, Q, p): the change in θ that raises it by 1 at the least cost, J⁻¹g / gᵗJ⁻¹g.
    """

    inflation: Array
    direction: Array


def not_quadratic(
    surface: ChainSurface, maximum: Maximum, fits: FitStack, ridge: Ridge, z: float
) -> Array:
    """(B, Q). A derived quantity is tried only in the fits where a parameter has failed."""
    ends = fits.quantities.lower, fits.quantities.upper
    reach = np.array(score_interval(fits.estimate, fits.se, *ends, z)) - fits.estimate
    room = np.minimum(fits.estimate - ends[0], ends[1] - fits.estimate)
    on_average = _ON_AVERAGE - _LEEWAY * np.fmin(fits.se / room, 1)
    centre = surface.region.matrix(maximum.theta)

    def fails(rows: Array, k: int) -> Array:
        roots, far = np.empty((2, len(rows))), np.zeros(len(rows), bool)
        for side in (0, 1):
            theta = maximum.theta[rows] + reach[side, rows, k, None] * ridge.direction[rows, k]
            matrix = surface.region.matrix(theta)
            inside = surface.region.constraints(theta, matrix) > 0
            drop = maximum.value[rows] - surface.objective.take(rows).value(matrix, surface.backend)
            root = np.sqrt(2 * drop.clip(0) / ridge.inflation[rows, k]) / z
            roots[side] = np.where(inside.all(1), root, np.nan)
            far |= (np.abs(ratio(matrix - centre[rows], centre[rows])) > _FAR).any((1, 2))
        least = np.fmin(*roots)
        # Where the line leaves the model on one side, the other has to do by itself.
        passes = np.where(np.isnan(roots).any(0), least > 1, roots.mean(0) > on_average[rows, k])
        result: Array = far & ~(passes & (least > _ON_EITHER_SIDE))
        return result

    failed, first = np.zeros(fits.se.shape, bool), fits.quantities.first
    for k in range(fits.se.shape[1]):
        rows = np.flatnonzero((fits.se[:, k] > 0) & ((k < first) | failed[:, :first].any(1)))
        if len(rows):
            failed[rows, k] = fails(rows, k)
    return failed
