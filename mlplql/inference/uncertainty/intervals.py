"""Confidence intervals from an estimate, its standard error and its range."""

import math

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import UsageError


def check_level(level: float) -> float:
    if not 0 < level < 1:
        raise UsageError(f"--level must lie between 0 and 1, as in 0.95; got {level:g}")
    return level


def normal_quantile(level: float) -> float:
    """The z with P(|Z| < z) = level. Bisection is quicker than importing a library for it."""
    low, high = 0.0, 10.0
    for _ in range(60):
        z = (low + high) / 2
        low, high = (z, high) if math.erfc(z / math.sqrt(2)) > 1 - level else (low, z)
    return z


def interval(
    estimate: Array, se: Array, low: Array, high: Array, level: float
) -> tuple[Array, Array]:
    """The values x within z standard errors of the estimate, the error being that at x.

    The variance is taken to shrink linearly towards each finite end of the range. For a
    proportion this is Wilson's interval, for a rate the Poisson score interval, and without
    bounds Wald's. A count is at least one error away from zero; an estimate nearer to its bound
    is no count, and its interval is stretched no further than that of a count of one.
    """
    z = normal_quantile(level)
    with np.errstate(all="ignore"):
        spread = (z * se) ** 2
        below, above = 1 / (estimate - low), 1 / (high - estimate)
        # d² = spread (1 + d·below)(1 − d·above), for d = x − estimate.
        a, b = 1 + spread * below * above, spread * (below - above) / 2
        root = np.sqrt(b * b + a * spread)
        most = se * (z * z / 2 + z * math.sqrt(1 + z * z / 4))
        down = np.where(b > 0, spread / (root + b), (root - b) / a)
        up = np.where(b < 0, spread / (root - b), (root + b) / a)
        down, up = np.fmin(down, most), np.fmin(up, most)
        return np.clip(estimate - down, low, high), np.clip(estimate + up, low, high)


def student_level(level: float, df: int) -> float:
    """The level whose normal quantile is Student's for `level`."""
    from scipy.special import stdtrit

    return min(math.erf(float(stdtrit(max(df, 1), (1 + level) / 2)) / math.sqrt(2)), 1 - 1e-16)
