"""P-values for the counts of words, from their means and variances.

The count of a word that is not very common is skewed, and among thousands of words the normal law
would then find some by chance. Such a count gets the law of a count with the same two moments:

    variance above the mean   negative binomial, a compound Poisson law: the word comes in clumps
    variance below the mean   binomial for the lower tail, and a scaled Poisson for the upper

The tails come from the saddlepoint approximation (Lugannani and Rice, 1980, in Barndorff-Nielsen's
form), with a correction for continuity.
"""

import numpy as np

from mlplql.arrays import Array
from mlplql.inference.goodness import normal_tail

NORMAL_FROM = 300  # the variance; the skewness is then below 0.06
_NEAR_THE_MEAN = 1e-3  # standard deviations, where the saddlepoint is 0/0
_POISSON = 1e-6  # a variance so near the mean is taken to equal it


def p_values(observed: Array, mean: Array, variance: Array) -> Array:
    """Twice the smaller tail. Every variance must be above 0."""
    score = np.abs(observed - mean) / np.sqrt(variance)
    skewed = np.flatnonzero(variance < NORMAL_FROM)
    with np.errstate(all="ignore"):
        score[skewed] = _normal_score(observed[skewed], mean[skewed], variance[skewed])
    tail = normal_tail(score)
    # Never and once are the saddlepoint's worst cases, and need only the chance of never.
    few = np.flatnonzero((observed == 0) | ((observed == 1) & (mean < 1)))
    excess = variance[few] / mean[few] - 1
    excess[np.abs(excess) < _POISSON] = _POISSON
    log_never = -mean[few] * np.log1p(excess) / excess
    tail[few] = np.where(observed[few] == 0, np.exp(log_never), -np.expm1(log_never))
    result: Array = np.minimum(2 * tail, 1)
    return result


def _normal_score(observed: Array, mean: Array, variance: Array) -> Array:
    """The z whose upper tail is the chance of a count so far out on its own side.

    With c = variance / mean − 1, the cumulant function is K(t) = −(mean/c) ln(1 − c(eᵗ − 1)).
    """
    side, excess = np.where(observed > mean, 1, -1), variance / mean - 1
    unit = np.where(side > 0, np.minimum(1 + excess, 1), 1)
    x, mean = (observed - side / 2) / unit, mean / unit
    c = np.where((unit < 1) | (np.abs(excess) < _POISSON), _POISSON, excess)
    t = np.log(x * (1 + c) / (mean + c * x))
    root = np.sign(t) * np.sqrt(2 * (t * x + mean / c * np.log1p(-c * np.expm1(t))))
    wald = 2 * np.sinh(t / 2 / unit) * unit * np.sqrt(x * (1 + c * x / mean))
    score = side * (root + np.log(wald / root) / root)
    # Half a step may cross the mean, and the tail is then a half or more.
    return np.where(side * (x - mean) > _NEAR_THE_MEAN * np.sqrt(variance), score, 0)


def adjusted(p: Array) -> Array:
    """Benjamini and Hochberg's: the least false discovery rate at which each would be found."""
    order = np.argsort(-p)
    result = np.empty(len(p))
    result[order] = np.minimum.accumulate(p[order] * len(p) / np.arange(len(p), 0, -1))
    return result
