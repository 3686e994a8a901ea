"""The likelihood-ratio test of a model against the saturated chain."""

import math
from typing import NamedTuple

import numpy as np

from mlplql import chain
from mlplql.arrays import Array, ratio
from mlplql.counts.stack import CountStack
from mlplql.inference.estimator import Estimator
from mlplql.inference.results import FitStack

_EXACT_FIT = 1e-6  # a lead in the log-likelihood that the maximiser cannot resolve


def chi_square_tail(statistic: float, df: int) -> float:
    """Summed term by term, as importing SciPy would double the time of a small fit."""
    if statistic <= 0:
        return 1.0
    half, powers = statistic / 2, [df / 2 - k for k in range(1, df // 2 + 1)]
    terms = (math.exp(a * math.log(half) - half - math.lgamma(a + 1)) for a in powers)
    return min(1.0, math.fsum(terms) + (df % 2) * math.erfc(math.sqrt(half)))


def normal_score(ratio_to_df: Array, df: Array) -> Array:
    """Wilson and Hilferty's standard normal deviate for a chi-square over its `df`."""
    spread = 2 / (9 * df)
    result: Array = (np.cbrt(ratio_to_df) - 1 + spread) / np.sqrt(spread)
    return result


def normal_tail(z: Array) -> Array:
    """P(Z > z) for a standard normal Z, in the shape of `z`."""
    return np.array([math.erfc(x / math.sqrt(2)) / 2 for x in z.ravel().tolist()]).reshape(z.shape)


def log_ratio_sum(observed: Array, given: Array) -> Array:
    """Σ O ln(O / given), over all but the first axis."""
    terms = observed * np.log(np.where(observed > 0, ratio(observed, given), 1))
    result: Array = terms.reshape(len(terms), -1).sum(1)
    return result


def divergence(observed: Array, expected: Array) -> Array:
    """G = 2 Σ O ln(O / E), over all but the first axis."""
    result: Array = np.maximum(2 * log_ratio_sum(observed, expected), 0) + 0.0
    return result


def is_thin(expected: Array) -> bool:
    """Cochran's rule, on the cells that can occur."""
    return bool(expected.size and (expected.min() < 1 or np.mean(expected < 5) > 0.2))


class Goodness(NamedTuple):
    """G on `df` degrees of freedom, with the counts (contexts, S) behind it."""

    statistic: float
    df: int
    thin: bool
    observed: Array
    expected: Array


def fit_statistics(counts: CountStack, fits: FitStack, memory: int) -> Array:
    """Twice the saturated log-likelihood's lead over the model's, for ML fits."""
    observed = counts.per_copy().transitions(memory)
    lead = log_ratio_sum(observed, observed.sum(2, keepdims=True)) - fits.objective / counts.copies
    return np.where(lead < _EXACT_FIT, 0.0, 2 * lead)


def goodness(estimator: Estimator, counts: CountStack, fits: FitStack) -> Goodness:
    """For one ML fit. Empty rows, structural zeros and parameters that only the empty rows
    depend on are left out of the degrees of freedom."""
    region, size = estimator.region, counts.size
    observed = counts.per_copy().transitions(estimator.layout.memory)[0]
    visits = observed.sum(1, keepdims=True)
    possible = chain.compact(region.support, size) & (visits > 0)
    slopes = chain.compact(region.linearise(region.candidates[:3]).slopes, size)[:, :, possible]
    rank = int(np.linalg.matrix_rank(np.nan_to_num(slopes)).max()) if slopes.size else 0
    expected = visits * np.nan_to_num(fits.matrix[0])
    df = int(possible.sum() - np.count_nonzero(visits)) - rank
    return Goodness(
        float(fit_statistics(counts, fits, estimator.layout.memory)[0]),
        df,
        is_thin(expected[possible]),
        observed,
        expected,
    )


def pearson_score(tables: Array) -> float:
    """Pearson's X² for independence, summed over (B, r, c) tables, as a normal score.

    Its mean and variance given the margins are exact for any counts (Haldane 1940; Dawson 1954).
    """
    tables = tables[tables.sum((1, 2)) > 3]
    rows, columns, n = tables.sum(2), tables.sum(1), tables.sum((1, 2))
    statistic = n * (ratio(tables**2, rows[:, :, None] * columns[:, None]).sum((1, 2)) - 1)
    r, c = (rows > 0).sum(1), (columns > 0).sum(1)
    uneven_r = (n * ratio(1, rows).sum(1) - r**2) / (n - 2)
    uneven_c = (n * ratio(1, columns).sum(1) - c**2) / (n - 2)
    free_r, free_c = (r - 1) * (n - r) / (n - 1), (c - 1) * (n - c) / (n - 1)
    mean = (r - 1) * (c - 1) * n / (n - 1)
    variance = 2 * n / (n - 3) * (free_r - uneven_r) * (free_c - uneven_c)
    variance += n**2 / (n - 1) * uneven_r * uneven_c
    spread = math.sqrt(max(variance.sum(), 0))
    return float((statistic - mean).sum() / spread) if spread > 1e-6 else 0.0
