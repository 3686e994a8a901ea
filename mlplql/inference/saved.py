"""The quantities of a chain whose estimate is given, not found: a saved fit, or a bare matrix.

The errors are the delta method's, from the covariance that was saved. As in a fit, what the
boundary holds is taken as known.
"""

from typing import NamedTuple

import numpy as np

from mlplql.algebra import NUMPY
from mlplql.arrays import Array, flat, length
from mlplql.inference.conclusion import Findings, conclude
from mlplql.inference.estimator import Estimator
from mlplql.inference.point import Point
from mlplql.inference.ratios import point_of_rows, with_stand_ins
from mlplql.inference.results import FitStack, Reason
from mlplql.inference.uncertainty.sandwich import delta_variance

_NO_SLOPE = 1e-9  # a part of a gradient this small beside the whole is rounding


class SavedEstimate(NamedTuple):
    """matrix      (contexts, S), with NaN in a row that is unknown.
    theta       (p,): all the model's parameters; free rows need none.
    covariance  (p, p), with NaN for a parameter that has no error; or None.
    df          Its degrees of freedom, if it calls for Student's t.
    """

    matrix: Array
    theta: Array | None = None
    covariance: Array | None = None
    df: float | None = None


class _Slopes(NamedTuple):
    """Of Q quantities, each (Q,). One is `constant` if no parameter could change it."""

    value: Array
    variance: Array
    constant: Array
    undetermined: Array


def fits_at(estimator: Estimator, saved: SavedEstimate) -> FitStack:
    """A stack of one, as if the estimator had found this estimate."""
    quantities, level = estimator.quantities, estimator.settings.level
    fits = quantities.blank_fits(1)
    fits.matrix[0] = saved.matrix
    held, held_values = estimator.layout.held_rows
    fits.matrix[0, held] = held_values
    with np.errstate(all="ignore"):
        along = _of_free_rows if estimator.free_rows else _of_a_model
        found, point = along(estimator, saved._replace(matrix=fits.matrix[0]))
        fits.estimate[0] = found.value
        if saved.covariance is not None:
            se = np.sqrt(np.where(found.variance > 0, found.variance, np.nan))
            fits.se[0] = np.where(found.constant, 0, se)
            fits.covariance[0] = saved.covariance
        if saved.df is not None:
            fits.df = np.full(len(quantities), saved.df)
        none, cause = np.zeros(fits.se.shape, bool), quantities.causes(fits, point)
        findings = Findings(
            np.ones(1, bool), none[:, 0], found.undetermined[None], none, none, cause
        )
        conclude(fits, findings, level, profiling=None)
    if saved.covariance is None:
        fits.reason[fits.reason == Reason.NO_ERROR] = Reason.NONE
    else:
        estimator.widen_intervals(fits)
    fits.reason[:, : quantities.first] = Reason.SWITCHED_OFF  # they were the fit's to report
    return fits


def _of_free_rows(estimator: Estimator, saved: SavedEstimate) -> tuple[_Slopes, Point]:
    quantities, held = estimator.quantities, estimator.layout.held_rows[0]
    matrix, unknown = with_stand_ins(saved.matrix[None]), np.isnan(saved.matrix.sum(1))
    point = point_of_rows(matrix, NUMPY, 1.0 * ~unknown[None])
    covariance = None if saved.covariance is None else np.nan_to_num(saved.covariance)
    value, variance = np.full((2, len(quantities)), np.nan)
    constant, undetermined = np.zeros((2, len(quantities)), bool)
    value[: quantities.first] = point.theta[0]
    for k in range(quantities.first, len(quantities)):
        (value[k],), (gradient,) = quantities.evaluate(k, point)
        # The last cell of a row is 1 less the others.
        cells = gradient.reshape(saved.matrix.shape)
        slopes = cells[:, :-1] - cells[:, -1:]
        slopes[held] = 0
        noise = _NO_SLOPE * length(gradient)
        undetermined[k] = np.abs(slopes[unknown]).max(initial=0) > noise
        constant[k] = np.abs(slopes).max() <= noise
        if covariance is not None:
            own = slopes.ravel() @ covariance @ slopes.ravel()
            variance[k] = own * (own > noise**2 * covariance.max())
    variance[: quantities.first] = np.nan if covariance is None else covariance.diagonal()
    return _Slopes(value, variance, constant, undetermined), point


def _of_a_model(estimator: Estimator, saved: SavedEstimate) -> tuple[_Slopes, Point]:
    assert saved.theta is not None and saved.covariance is not None
    region, delta_method = estimator.region, estimator.maximiser.delta_method
    free = region.function.free
    unknown = np.isnan(saved.theta[free])
    theta = np.where(unknown, region.centre, saved.theta[free])
    (value,), (gradient,), point = delta_method.evaluate(theta[None])
    variance = delta_variance(gradient, np.nan_to_num(saved.covariance[np.ix_(free, free)]))
    undetermined = length(gradient * unknown) > _NO_SLOPE * (1 + length(gradient))
    return _Slopes(value, variance, delta_method.constant, undetermined), point


def gives_the_matrix(estimator: Estimator, saved: SavedEstimate) -> bool:
    """Is this the model that was fitted? A model file may have been changed since."""
    assert saved.theta is not None
    theta = saved.theta[estimator.region.function.free]
    with np.errstate(all="ignore"):
        own = Point.of(
            estimator.region, np.where(np.isnan(theta), estimator.region.centre, theta)[None]
        )
    return not (np.abs(flat(own.matrix)[0] - saved.matrix.ravel()) > 1e-5).any()
