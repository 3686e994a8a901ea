"""The standard errors of the fitted matrix, by the delta method from the parameters' covariance."""

import numpy as np

from mlplql import chain, limits
from mlplql.arrays import Array, apply, flat
from mlplql.inference.estimator import Estimator
from mlplql.inference.results import FitStack, Reason
from mlplql.inference.uncertainty.sandwich import delta_variance


def covariance_inside(fits: FitStack) -> Array:
    """As everywhere, what the boundary holds is taken as known."""
    reason = fits.reason[:, : fits.quantities.first]
    known = (reason == Reason.PINNED) | (reason == Reason.UNUSED)
    return np.where(known[:, :, None] | known[:, None, :], 0, fits.covariance)


def cell_slopes(estimator: Estimator, fits: FitStack) -> Array:
    """(B, contexts × S, p): those of P in the free parameters, at the estimates."""
    estimate = fits.estimate[:, estimator.region.function.free]
    theta = np.where(np.isnan(estimate), estimator.region.centre, estimate)
    return flat(chain.compact(estimator.region.linearise(theta).slopes, fits.matrix.shape[2])).mT


def matrix_errors(estimator: Estimator, fits: FitStack) -> Array | None:
    """(B, contexts, S): the standard error of each cell of P, if there is a covariance.

    A cell that the model settles has 0, and one that the boundary holds has none.
    """
    first, (height, contexts, size) = estimator.quantities.first, fits.matrix.shape
    if first > limits.FREE_PARAMETERS or not estimator.settings.covariance:
        return None
    covariance, moving = covariance_inside(fits), np.ones((contexts, size), bool)
    if estimator.free_rows:
        rows = np.einsum(
            "baiaj->baij", covariance.reshape(height, contexts, size - 1, contexts, -1)
        )
        variance = np.concatenate([np.einsum("baii->bai", rows), rows.sum((2, 3))[..., None]], 2)
        moving[estimator.layout.held_rows[0]] = False
    else:
        free = estimator.region.function.free
        with np.errstate(all="ignore"):
            slopes = cell_slopes(estimator, fits)
            covariance = covariance[:, free[:, None], free]
            lacking = apply(np.abs(slopes), np.isnan(np.einsum("bii->bi", covariance))) > 0
            variance = np.where(lacking, np.nan, delta_variance(slopes, np.nan_to_num(covariance)))
        variance, moving = (
            variance.reshape(fits.matrix.shape),
            chain.compact(estimator.region.moving, size),
        )
    inside = (variance > 0) & (fits.matrix > 0) & (fits.matrix < 1)
    se = np.where(moving, np.sqrt(np.where(inside, variance, np.nan)), 0)
    return np.where(np.isnan(fits.matrix), np.nan, se)
