"""The equilibrium of chains that take turns. Each phase's rests on the matrices of them all."""

from collections.abc import Sequence

import numpy as np

from mlplql.arrays import Array, ratio
from mlplql.chain import cycle
from mlplql.counts.stack import CountStack
from mlplql.inference.estimator import Estimator
from mlplql.inference.matrix_errors import cell_slopes, covariance_inside
from mlplql.inference.ratios import with_stand_ins
from mlplql.inference.results import FitStack, Reason
from mlplql.inference.uncertainty.intervals import critical_value, score_interval

_NEGLIGIBLE = 1e-9  # the share of the contexts whose rows are unknown
_GRADIENT_CELLS = 2**25  # for all the phases; beyond that there are no errors


def add_equilibria(
    estimator: Estimator, fits: Sequence[FitStack], counts: Sequence[CountStack]
) -> None:
    """Fill in each phase's pi_STATE. A phase with no transitions has no fit, and leaves none.

    Under the model the phases' estimates are independent. Records or blocks may tie them together,
    so there the phases' errors are added in place of their squares, which cannot be too little.
    """
    settings, states = estimator.settings, estimator.layout.states
    places = [estimator.quantities.derived_places[f"pi_{state}"] for state in states]
    matrices = np.concatenate([own.matrix for own in fits])
    unknown, matrices = np.isnan(matrices).any(2), with_stand_ins(matrices)
    shares = cycle.equilibria(matrices)
    lacking = len(fits) < (settings.phases or 1) or any(own.status_of(0).failed for own in fits)
    lacking |= bool((np.roll(shares, 1, 0) * unknown).sum() > _NEGLIGIBLE)
    estimates, errors = np.full((2, len(fits), len(states)), np.nan)
    reason = Reason.UNDETERMINED if lacking else Reason.NO_EQUILIBRIUM
    if not lacking and np.isfinite(shares).all():
        estimates = shares.reshape(len(fits), -1, len(states)).sum(1).clip(0, 1)
        reason = Reason.NO_ERROR
    if reason == Reason.NO_ERROR and matrices.size * errors.size <= _GRADIENT_CELLS:
        gradients = np.hstack(
            [cycle.share_gradients(matrices, shares, k) for k in range(len(fits))]
        )
        each = zip(gradients, fits, counts, strict=True)
        parts = np.sqrt([_variance(estimator, *one) for one in each]).reshape(-1, *errors.shape)
        errors = parts.sum(0) if estimator.errors.grouped_by else np.sqrt((parts**2).sum(0))
        errors[~(errors > _NEGLIGIBLE) | (settings.se == "none")] = np.nan
    for own, estimate, se in zip(fits, estimates, errors, strict=True):
        df = None if own.df is None else float(own.df[: own.quantities.first].clip(1).min())
        limits = score_interval(
            estimate, se, np.zeros(1), np.ones(1), critical_value(settings.level, df)
        )
        own.estimate[0, places], own.se[0, places] = estimate, se
        own.lower[0, places], own.upper[0, places] = limits
        if not own.status_of(0).failed:
            own.reason[0, places] = np.where(se > 0, Reason.NONE, reason)


def _variance(estimator: Estimator, gradients: Array, fits: FitStack, counts: CountStack) -> Array:
    """(Q,): what one phase adds, from the gradients (Q, contexts, S) in its matrix."""
    if estimator.free_rows and not estimator.errors.grouped_by:
        matrix, visits = np.nan_to_num(fits.matrix[0]), counts.transitions(estimator.layout.memory)
        by_row = (gradients**2 * matrix).sum(2) - (gradients * matrix).sum(2) ** 2
        result: Array = ratio(by_row.clip(0), visits[0].sum(1)).sum(1)
        return result
    if not fits.covariance.size:
        return np.full(len(gradients), np.nan)
    covariance = covariance_inside(fits)[0]
    if estimator.free_rows:
        slopes = (gradients[..., :-1] - gradients[..., -1:]).reshape(len(gradients), -1)
    else:
        free = estimator.region.function.free
        slopes = gradients.reshape(len(gradients), -1) @ cell_slopes(estimator, fits)[0]
        covariance = covariance[np.ix_(free, free)]
    lacking = np.abs(slopes) @ np.isnan(covariance.diagonal()) > _NEGLIGIBLE
    variance = np.einsum("sp,pq,sq->s", slopes, np.nan_to_num(covariance), slopes)
    return np.where(lacking, np.nan, variance.clip(0))
