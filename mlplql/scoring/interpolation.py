"""A chain from thin counts: each context's row is drawn towards that of the context one shorter.

    P(b | context) = (N_b + a Q_b) / (N + a)

Q is the row of the context without its oldest symbol, made in the same way; below order 0 it is
uniform. This is the posterior mean under a Dirichlet prior with the mean Q and the weight a. Each
order has its own a, which maximises the marginal likelihood of that order's counts.
"""

from collections.abc import Sequence

import numpy as np

from mlplql.arrays import Array

_WEIGHTS = (1e-2, 1e7)  # the range of a
_ROWS_JUDGED = 2**15  # more would hardly change a


def interpolated(tables: Sequence[Array], size: int) -> Array:
    """P (S^R, S), from the counts of the windows of 1 to R + 1 symbols."""
    matrix = np.full((1, size), 1 / size)
    for table in tables:
        counts = table.reshape(-1, size)
        weight, shorter = prior_weight(counts, matrix), matrix
        matrix = (counts.reshape(-1, *shorter.shape) + weight * shorter).reshape(counts.shape)
        matrix /= counts.sum(1, keepdims=True) + weight
    return matrix


def prior_weight(counts: Array, shorter: Array) -> float:
    """The a that maximises Σ_rows ln Γ(a)/Γ(N + a) + Σ_cells ln Γ(N_b + a Q_b)/Γ(a Q_b)."""
    from scipy.optimize import minimize_scalar
    from scipy.special import gammaln

    rows = np.flatnonzero(counts.sum(1) > 1)  # a single transition is as likely under any a
    if not len(rows):
        return _WEIGHTS[1] if counts.size > counts.shape[1] else float(counts.shape[1])
    if len(rows) > _ROWS_JUDGED:
        rows = np.random.default_rng(0).choice(rows, _ROWS_JUDGED, replace=False)
    counts, means = counts[rows], shorter[rows % len(shorter)]
    totals, seen, means = counts.sum(1), counts[counts > 0], means[counts > 0]

    def loss(log_weight: float) -> float:
        a = np.exp(log_weight)
        by_row = (gammaln(a) - gammaln(totals + a)).sum()
        return -float(by_row + (gammaln(seen + a * means) - gammaln(a * means)).sum())

    low, high = np.log(_WEIGHTS).tolist()
    best = minimize_scalar(loss, bounds=(low, high), method="bounded", options={"xatol": 0.01})
    return float(np.exp(best.x))
