"""The model-based Δ of section 6.2: a model fitted to each pair's table."""

import numpy as np

from mlplql.arrays import Array
from mlplql.counts.stack import CountStack
from mlplql.distances.kinds import Flag, Measured, saturation
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import Method
from mlplql.inference.results import Fits, Reason
from mlplql.status import Status

_BY_STATUS = {
    Status.BOUNDARY: Flag.BOUNDARY,
    Status.NOT_IDENTIFIED: Flag.NOT_IDENTIFIED,
    Status.NOT_CONVERGED: Flag.NOT_CONVERGED,
    Status.IMPOSSIBLE: Flag.IMPOSSIBLE,
}


def fit_pairs(tables: Array, estimator: Estimator, method: Method) -> tuple[Measured, Fits]:
    """Each site is a run of two symbols, which makes QL the exact joint likelihood, with the
    variance (J + H)⁻¹. `back` is not filled in."""
    counts = CountStack.from_windows(tables.reshape(len(tables), -1), tables.shape[-1], 2)
    counts.runs[:, 2] = sites = counts.total(2)
    fits = estimator.fit(counts, method, thorough=False, explain=False)
    k = estimator.quantities.first
    distance = np.where(fits.status == Status.NOT_CONVERGED, np.nan, fits.estimate[:, k])
    flags = saturation(tables, tables.sum(2), tables.sum(1), distance)
    for status, flag in _BY_STATUS.items():
        flags |= (fits.status == status) * flag
    flags |= (fits.reason[:, k] == Reason.NO_DETERMINANT) * Flag.SINGULAR
    flags = np.where(
        fits.reason[:, k] == Reason.PINNED, flags & ~int(Flag.BOUNDARY) | Flag.NO_CHANGE, flags
    )
    flags[sites == 0] = Flag.NO_SITES
    errors = fits.se[:, k], fits.lower[:, k], fits.upper[:, k]
    return Measured(distance, distance, flags, errors), fits
