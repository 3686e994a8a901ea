"""One-sided limits for rates that are estimated as 0, and for what they hold at a bound.

A panel may have dozens of such rates, too many for the general profiler. But each one's profile is
nearly a straight line, which a few Newton steps follow.
"""

import numpy as np

from mlplql.arrays import Array
from mlplql.continuous.errors import RateErrors, inverse_within
from mlplql.inference.results import FitStack, Reason
from mlplql.inference.smooth_estimator import SmoothQuantities

_STEPS, _PRECISION = 30, 1e-3


def add_boundary_limits(
    fits: FitStack, quantities: SmoothQuantities, errors: RateErrors, level: float
) -> None:
    """The log-likelihood may drop by −ln(1 − level), which is exact for a Poisson count of 0."""
    found = errors.found
    # Where the bound holds only weakly, the gradient just inside it still gives a tiny error.
    at_end = (fits.estimate[0] == quantities.lower) | (fits.estimate[0] == quantities.upper)
    at_end &= (fits.se[0] > 0) & found.on_bound
    fits.reason[0, at_end], fits.se[0, at_end] = Reason.PINNED, np.nan
    if not (pinned := fits.reason[0] == Reason.PINNED).any():
        return
    drop = -np.log1p(-level) * max(1.0, errors.design_effect)
    points = [_limit(errors, k, drop) for k in np.flatnonzero(found.face.diagonal() < 0.5).tolist()]
    # Their mean serves a quantity that only two such rates together can move.
    values = [quantities.evaluate(point)[0] for point in [found.theta, *points, np.mean(points, 0)]]
    fits.lower[0, pinned] = np.fmin.reduce(values)[pinned]
    fits.upper[0, pinned] = np.fmax.reduce(values)[pinned]


def _limit(errors: RateErrors, k: int, drop: float) -> Array:
    """θ where its k-th part has left its bound so far that the profile has dropped by `drop`."""
    likelihood, found = errors.likelihood, errors.found
    low, high = likelihood.link.lower, likelihood.link.upper
    theta: Array = found.theta
    floor = found.maximum.value[0] - drop
    bound, side = theta[k], 1 if theta[k] == low[k] else -1
    for _ in range(_STEPS):
        gradient, information = likelihood.slopes(theta)
        moving = ((theta > low) | (gradient > 0)) & (np.arange(len(theta)) != k)
        moving &= (np.abs(found.flat) < 0.1).all(1)
        inverse = inverse_within(information, np.eye(len(theta))[:, moving])
        settle, follow = inverse @ gradient, -inverse @ information[k]
        above = likelihood.value(theta) + gradient @ settle / 2 - floor
        if abs(above) < _PRECISION:
            break
        fall = -side * (gradient[k] + gradient @ follow)
        bend = max(0.0, information[k, k] + information[k] @ follow) * (above > 0)
        reach = 2 * above / max(fall + np.sqrt(fall**2 + 2 * bend * above), 1e-9)
        step = side * np.clip(reach, -0.7 * abs(theta[k] - bound), 1)
        change = settle + (follow + (np.arange(len(theta)) == k)) * step
        for share in 0.5 ** np.arange(10):
            tried = np.clip(theta + share * change, low, high)
            if likelihood.value(tried) > floor - 2 * drop:
                theta = tried
                break
    return theta
