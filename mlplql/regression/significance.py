"""Wald tests that a coefficient is 0, and that a covariate has no effect at all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mlplql.algebra import NUMPY
from mlplql.arrays import Array
from mlplql.inference.goodness import chi_square_tail, normal_tail
from mlplql.inference.results import FitStack, Reason
from mlplql.regression.design import Covariate


class CovariateTest(NamedTuple):
    """There is no statistic if one of the covariate's coefficients has no standard error."""

    covariate: str
    statistic: float | None
    df: int
    p_value: float | None


def p_values(fits: FitStack) -> Array:
    """(1, first). A parameter whose range ends at 0, or leaves it out, has none."""
    quantities, first = fits.quantities, fits.quantities.first
    testable = ((quantities.lower < 0) & (quantities.upper > 0) & (fits.se > 0))[:, :first]
    z = np.abs(fits.estimate[:, :first] / np.where(testable, fits.se[:, :first], np.nan))
    if fits.df is None:
        return 2 * normal_tail(z)
    from scipy.special import stdtr

    result: Array = 2 * stdtr(fits.df[:first], -z)
    return result


def covariate_tests(fits: FitStack, covariates: Sequence[Covariate]) -> list[CovariateTest]:
    """For the logit link, where each parameter has an intercept and then every column in turn."""
    owners = np.repeat([-1, *range(len(covariates))], [1, *(len(c.columns) for c in covariates)])
    owners = np.resize(owners, fits.quantities.first)
    free, tests = fits.reason[0, : len(owners)] != Reason.FIXED, []
    for k, covariate in enumerate(covariates):
        if len(own := np.flatnonzero((owners == k) & free)):
            estimate, covariance = fits.estimate[0, own], fits.covariance[0][np.ix_(own, own)]
            statistic = float(
                estimate @ NUMPY.solve_definite(covariance[None], estimate[None, :, None])[0, :, 0]
            )
            error_df = None if fits.df is None else float(1 / np.mean(1 / fits.df[own]))
            p_value = tail(statistic, len(own), error_df)
            known = np.isfinite(covariance).all() and np.isfinite(statistic)
            tests.append(
                CovariateTest(
                    covariate.name,
                    statistic if known else None,
                    len(own),
                    p_value if known else None,
                )
            )
    return tests


def tail(statistic: float, df: int, error_df: float | None) -> float | None:
    """Wald's p-value. With a covariance that is itself estimated, this is Hotelling's test.

    `error_df` is then the harmonic mean of the coefficients' own degrees of freedom.
    """
    if error_df is None:
        return chi_square_tail(statistic, df)
    if (left := error_df - df + 1) <= 0:
        return None
    from scipy.special import fdtrc

    return float(fdtrc(df, left, statistic * left / (df * error_df)))
