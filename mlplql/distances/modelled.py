"""The model-based Δ of section 6.2: a model fitted to each pair's table."""

import numpy as np

from mlplql.arrays import Array, flat
from mlplql.counts.stack import CountStack
from mlplql.distances.kinds import Flag, Measured, saturation
from mlplql.inference.estimates import Estimates, estimates
from mlplql.inference.estimator import Estimator
from mlplql.inference.methods import Method
from mlplql.inference.results import FitStack, Reason
from mlplql.limits import LONG_RUN
from mlplql.status import Status

_BY_STATUS = {
    Status.BOUNDARY: Flag.BOUNDARY,
    Status.NOT_IDENTIFIED: Flag.NOT_IDENTIFIED,
    Status.NOT_CONVERGED: Flag.NOT_CONVERGED,
    Status.IMPOSSIBLE: Flag.IMPOSSIBLE,
}


def fit_pairs(
    tables: Array, estimator: Estimator, method: Method, *, errors: bool = True
) -> tuple[Measured, FitStack | None]:
    """Each site is a run of two symbols, which makes QL the exact joint likelihood, with the
    variance (J + H)⁻¹. `back` is not filled in."""
    rows, columns = np.einsum("bac->ba", tables), np.einsum("bac->bc", tables)
    runs, sites = np.zeros((len(tables), LONG_RUN + 1), np.int64), np.einsum("ba->b", rows)
    runs[:, 2] = sites
    counts = CountStack(tables.shape[-1], (rows, flat(tables)), runs, runs[:, 0])
    k, fits = estimator.quantities.first, None
    if errors:
        fits = estimator.fit(counts, method, thorough=False, explain=False)
    distance, status, reason = (
        Estimates.of(fits, k) if fits else estimates(estimator, counts, method, k)
    )
    flags = saturation(tables, rows, columns, distance)
    for kind, flag in _BY_STATUS.items():
        flags |= (status == kind) * flag
    flags |= (reason == Reason.NO_DETERMINANT) * Flag.SINGULAR
    flags = np.where(reason == Reason.PINNED, flags & ~int(Flag.BOUNDARY) | Flag.NO_CHANGE, flags)
    flags[sites == 0] = Flag.NO_SITES
    limits = (fits.se[:, k], fits.lower[:, k], fits.upper[:, k]) if fits else None
    return Measured(distance, distance, flags, limits), fits
