"""How much log-likelihood a cut must gain, unless the user says.

It is BIC's price for one more chain and its cut, (df + 1)/2 × ln n, times the dispersion. Real
sequences vary a little everywhere, and only a change that stands out from that is worth a cut.
"""

import math

import numpy as np

from mlplql.arrays import Array
from mlplql.segments.tracks import Track, evenly, log_likelihood

_STRETCHES, _FEWEST_STRETCHES = 200, 10
_A_CELL = 5  # transitions, on average, in a stretch
_FALSE_CUTS = 0.005


def free_parameters(counts: Array, size: int) -> Array:
    """Of the saturated chain on the cells that occur, over the last axis."""
    seen = counts.reshape(*counts.shape[:-1], -1, size) > 0
    result: Array = seen.sum((-1, -2)) - seen.any(-1).sum(-1)
    return result


def dispersion(track: Track, whole: Array) -> float:
    """The median of G/df between neighbouring stretches, and at least 1.

    `whole` (C,) are the counts of all the track. Of few stretches, too many would straddle a cut.
    """
    number = min(_STRETCHES, int(whole.sum() // (_A_CELL * np.count_nonzero(whole))), track.length)
    if number < _FEWEST_STRETCHES:
        return 1.0
    size, counts = track.windowing.size, track.between(evenly(0, track.length, number))
    counts = counts[counts.any(1)]
    pairs, each = counts[:-1] + counts[1:], log_likelihood(counts, size)
    statistics = 2 * (each[:-1] + each[1:] - log_likelihood(pairs, size))
    df = free_parameters(pairs, size)
    if np.count_nonzero(df) < _FEWEST_STRETCHES - 1:
        return 1.0
    ratios = np.sort(statistics[df > 0] / df[df > 0])
    return max(1.0, float(ratios[len(ratios) // 2] + ratios[(len(ratios) - 1) // 2]) / 2)


def usual_penalty(whole: Array, size: int, shortest_parts: float) -> float:
    """Without the dispersion. The track is as long as so many `shortest_parts`."""
    df = max(1, int(free_parameters(whole, size)))
    return max((df + 1) / 2 * math.log(max(2, whole.sum())), _by_chance(df, shortest_parts))


def _by_chance(df: int, shortest_parts: float) -> float:
    """What the best cut of a single chain seldom gains; on little data that is above BIC.

    For twice the gain, P(max > x) ≈ x f(x) ln(parts²), where f is the chi-square density (James,
    James and Siegmund, 1987).
    """
    tries, x = math.log(max(3.0, shortest_parts) ** 2), df + 20.0
    for _ in range(20):
        x = df * math.log(x / 2) + 2 * (math.log(tries / _FALSE_CUTS) - math.lgamma(df / 2))
    return x / 2
