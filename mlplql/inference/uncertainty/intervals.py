"""Confidence intervals from an estimate, its standard error and its range."""

import numpy as np

from mlplql.arrays import Array
from mlplql.inference.results import FitStack, Reason

_AT_ONCE = 2**13  # quantities, so that millions stay in the cache
_Z_95 = 1.959963984540054


def critical_value(level: float, df: float | None = None) -> float:
    """The z with P(|Z| < z) = level, or the same for Student's t on `df` degrees of freedom."""
    tail = (1 - level) / 2
    if df is None and level == 0.95:
        return _Z_95  # importing `statistics` would add 2% to a small fit
    if df is None:
        from statistics import NormalDist

        return -NormalDist().inv_cdf(tail)
    return float(critical_values(level, np.asarray(df)))


def critical_values(level: float, df: Array | None) -> Array | float:
    """The same, for each quantity's own degrees of freedom."""
    if df is None:
        return critical_value(level)
    from scipy.special import stdtrit

    result: Array = -stdtrit(np.fmax(df, 1), (1 - level) / 2)
    return result


def score_interval(
    estimate: Array, se: Array, low: Array, high: Array, z: float | Array
) -> tuple[Array, Array]:
    """The values x within z standard errors of the estimate, the error being that at x.

    The variance is taken to shrink linearly towards each finite end of the range. For a
    proportion this is Wilson's interval, for a rate the Poisson score interval, and without
    bounds Wald's. A count is at least one error away from zero; an estimate nearer to its bound
    is no count, and its interval is stretched no further than that of a count of one.
    """
    with np.errstate(all="ignore"):
        spread = (z * se) ** 2
        below, above = 1 / (estimate - low), 1 / (high - estimate)
        # d² = spread (1 + d·below)(1 − d·above), for d = x − estimate.
        a, b = 1 + spread * below * above, spread * (below - above) / 2
        root = np.sqrt(b * b + a * spread)
        most = se * (z * z / 2 + z * np.sqrt(1 + z * z / 4))
        down = np.where(b > 0, spread / (root + b), (root - b) / a)
        up = np.where(b < 0, spread / (root - b), (root + b) / a)
        down, up = np.fmin(down, most), np.fmin(up, most)
        return np.clip(estimate - down, low, high), np.clip(estimate + up, low, high)


def add_score_intervals(fits: FitStack, z: float | Array) -> None:
    low, high = fits.quantities.lower, fits.quantities.upper
    if len(low) <= _AT_ONCE:
        fits.lower, fits.upper = score_interval(fits.estimate, fits.se, low, high, z)
        return
    with_errors, each_z = np.flatnonzero((fits.se >= 0).any(0)), np.broadcast_to(z, low.shape)
    for own in np.split(with_errors, range(_AT_ONCE, len(with_errors), _AT_ONCE)):
        estimate, se = fits.estimate.take(own, 1), fits.se.take(own, 1)
        limits = score_interval(estimate, se, low[own], high[own], each_z[own])
        fits.lower[:, own], fits.upper[:, own] = limits


def replace_errors(fits: FitStack, deviations: Array, level: float, df: float | None) -> None:
    """For one fit: take DᵗD as the covariance of the quantities that have a standard error.

    D is `deviations` (replicates, Q). A column of NaN, or of zeros, leaves no error at all.
    """
    wanted = fits.se[0] > 0
    se = np.sqrt((deviations**2).sum(0))
    lost = wanted & ~(se > 0)
    fits.se[0, wanted] = np.where(lost, np.nan, se)[wanted]
    fits.reason[0, lost] = Reason.NO_ERROR
    low, high = fits.quantities.lower, fits.quantities.upper
    lower, upper = score_interval(fits.estimate, fits.se, low, high, critical_value(level, df))
    fits.lower[0, wanted], fits.upper[0, wanted] = lower[0, wanted], upper[0, wanted]

    covariance = fits.covariance[0]
    shown, lost = np.flatnonzero(wanted[: len(covariance)]), lost[: len(covariance)]
    covariance[np.ix_(shown, shown)] = deviations[:, shown].T @ deviations[:, shown]
    covariance[lost[:, None] | lost] = np.nan
