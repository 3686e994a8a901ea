"""The cuts that maximise the log-likelihood of a saturated chain in each part.

A short track is searched at every place, which is exact. On a longer one:

1. Optimal partitioning on a grid, at a lower penalty, proposes cuts. A very long track is taken in
   overlapping stages, so that the grid stays fine and the time linear.
2. Each is moved to its best place nearby.
3. Optimal partitioning chooses among these and a grid over the whole, and step 2 is repeated.
"""

import math
from typing import NamedTuple

import numpy as np

from mlplql import kernels
from mlplql.arrays import Array
from mlplql.segments.penalty import dispersion, free_parameters, usual_penalty
from mlplql.segments.profile import best_between, limits_of
from mlplql.segments.tracks import Track, evenly, log_likelihood

EXACT_UP_TO = 500  # places
_GRID_CELLS, _WORK = (250, 1000), 2**26  # the least and the most; cells² × C for one search
_LONGEST_CELL = 5000  # places, or so many for every 16 kinds of transition
_OVERLAP = 0.1
_PROPOSING = 0.7  # of the penalty
_SWEEPS, _LEAST_REACH = 6, 100


class CutRule(NamedTuple):
    """The options of these names. `level` is that of the cuts' intervals."""

    segments: int | None = None
    penalty: float | None = None
    min_length: int | None = None
    level: float = 0.95


class Cuts(NamedTuple):
    """edges    (parts + 1,): 0, the cuts, and the track's length.
    gain     (parts − 1,): each cut's, in log-likelihood, with its neighbours in place.
    limits   (parts − 1, 2): each cut's interval.
    penalty  NaN where the number of parts was given, or there was nothing to search.
    """

    edges: Array
    gain: Array = np.zeros(0)
    limits: Array = np.zeros((0, 2), np.int64)
    penalty: float = math.nan
    dispersion: float = 1.0


def find_cuts(track: Track, rule: CutRule, usual_length: int) -> Cuts:
    """`usual_length` is that of the shortest part, unless the rule has one."""
    length, size = track.length, track.windowing.size
    least = rule.min_length or max(1, min(usual_length, length // (2 * (rule.segments or 0.5))))
    edges, least = np.array([0, length]), int(least)
    if length < 2 * least or not (whole := track.between(edges)[0]).any():
        return Cuts(edges)
    spread, penalty = dispersion(track, whole), rule.penalty
    if penalty is None:
        penalty = spread * usual_penalty(whole, size, length / least)
    parts = rule.segments and min(rule.segments, length // least)
    search = _Search(track, least, parts)
    edges = search.best_edges(penalty)
    counts = track.between(edges)
    each = log_likelihood(counts, size)
    gain = (
        each[:-1] + each[1:] - log_likelihood(counts[:-1] + counts[1:], size)
        if len(each) > 1
        else each[:0]
    )
    # Siegmund's (1988) likelihood-ratio set, widened where the two chains are barely told apart.
    widening = 1 + spread * free_parameters(whole, size) / gain.clip(1e-9)
    drops = -spread * math.log(1 - math.sqrt(rule.level)) * widening
    limits = [
        limits_of(track, edges[k : k + 3], least, search.cell, drop) for k, drop in enumerate(drops)
    ]
    own_limits = np.array(limits, np.int64).reshape(-1, 2)
    return Cuts(edges, gain.clip(0), own_limits, math.nan if parts else penalty, spread)


class _Search:
    """For parts of `least` places or more; so many `parts`, if that is given."""

    def __init__(self, track: Track, least: int, parts: int | None) -> None:
        self._track, self._least, self._parts = track, least, parts
        kinds, (fewest, most) = track.windowing.size**track.windowing.width, _GRID_CELLS
        cells = min(max(4 * math.isqrt(track.length), fewest), most)
        cells = track.length if track.length <= EXACT_UP_TO else cells
        self._cells = max(min(cells, math.isqrt(_WORK // kinds)), 16, 2 * (parts or 0))
        # The places from one point of the finest grid to the next.
        self.cell = min(-(-track.length // self._cells), _LONGEST_CELL * max(1, kinds // 16))

    def best_edges(self, penalty: float) -> Array:
        length = self._track.length
        grid = evenly(0, length, self._cells)
        if self.cell == 1:
            return self._partition(grid, penalty, self._parts)
        proposed = self._refined(self._proposals(_PROPOSING * penalty))
        if len(proposed) == 2 and not self._parts and self.cell * self._cells >= length:
            return proposed
        tightest = self._least * np.arange(self._parts or 0)  # so that the parts surely fit
        places = np.array(sorted({*grid.tolist(), *proposed.tolist(), *tightest.tolist()}))
        return self._refined(self._partition(places, penalty, self._parts))

    def _proposals(self, penalty: float) -> Array:
        length, stage = self._track.length, self.cell * self._cells
        margin, edges, first = int(_OVERLAP * stage / 2), [0], 0
        while True:
            last = min(first + stage, length)
            grid = evenly(first, last, -(-(last - first) // self.cell))
            own = first + margin * (first > 0), last - margin * (last < length)
            for cut in self._partition(grid, penalty, None)[1:-1].tolist():
                if own[0] <= cut < own[1] and cut - edges[-1] >= self._least:
                    edges.append(cut)
            if last == length:
                return np.array([*edges, length])
            first = last - 2 * margin

    def _partition(self, places: Array, penalty: float, parts: int | None) -> Array:
        """The best edges among these places."""
        between = self._track.between(places)
        counts = np.zeros((len(places), between.shape[1]))
        np.cumsum(between, 0, out=counts[1:])
        best = np.empty((len(places), (parts or 0) + 1))
        previous, size = np.empty(best.shape, np.int64), self._track.windowing.size
        own_penalty = 0.0 if parts else penalty
        kernels.active.partition(counts, places, size, self._least, own_penalty, best, previous)
        layer = int(np.flatnonzero(np.isfinite(best[-1])).max(initial=0))  # fewer, if no more fit
        points = [len(places) - 1]
        while points[-1]:
            points.append(int(previous[points[-1], layer]))
            layer = max(0, layer - 1)
        result: Array = places[points[::-1]]
        return result

    def _refined(self, edges: Array) -> Array:
        """Each cut at its best place near by, given its neighbours, until none moves."""
        edges, waiting = edges.copy(), set(range(1, len(edges) - 1))
        reach = max(2 * self.cell, _LEAST_REACH)
        for _ in range(_SWEEPS):
            for k in sorted(waiting):
                waiting.discard(k)
                place = best_between(self._track, edges[k - 1 : k + 2], self._least, reach)
                if place != edges[k]:
                    edges[k] = place
                    waiting |= {k - 1, k, k + 1} - {0, len(edges) - 1}
        return edges
