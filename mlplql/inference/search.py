"""The global maximum: screen points all over the region, and climb from the promising ones."""

from typing import NamedTuple, Protocol

import numpy as np

from mlplql.arrays import Array, length
from mlplql.inference.maximiser import Summit, Surface, climb, final_barrier

_STARTS = 32
_CLIMBS_AT_ONCE = 4096
# A first summit with this much information in every direction is taken as the only one.
_SHARP = 3.0


class Screened(Surface, Protocol):
    def screen(self, points: Array, rows: Array) -> Array: ...


class Best(NamedTuple):
    """`rivals` holds (rows, points): other points that are as high as their problem's summit."""

    summit: Summit
    rivals: list[tuple[Array, Array]]


def maximise(surface: Screened, candidates: Array, *, concave: bool, thorough: bool) -> Best:
    """Without `thorough`, only problems whose first summit is doubtful get many starts."""
    weight = surface.weight
    rows = np.arange(len(weight))
    scores = surface.screen(candidates, rows)
    summit = climb(
        surface, candidates[scores.argmax(1)], rows, 0.01 + 1e-4 * weight, final_barrier(weight)
    )
    best = Best(summit, [])
    settled = summit.converged & (concave or (not thorough and summit.least_curvature > _SHARP))
    doubtful = rows[~settled]
    count = candidates.shape[1]
    starts = min(_STARTS if count <= 20 else 8 if count <= 60 else 1, len(candidates))
    for begin in range(0, len(doubtful) if count else 0, _CLIMBS_AT_ONCE // starts):
        part = doubtful[begin : begin + _CLIMBS_AT_ONCE // starts]
        _try_more(surface, best, part, candidates[_spread(scores[part], starts)])
    return best


def _spread(scores: Array, starts: int) -> Array:
    """The best candidates, then ever sparser ranks: a low point may lead to a high corner."""
    ranks = np.arange(starts)
    ranks = ranks + ((ranks / starts) ** 3 * (scores.shape[1] - starts)).astype(int)
    result: Array = np.argsort(-scores, axis=1, kind="stable")[:, ranks]
    return result


def _try_more(surface: Surface, best: Best, rows: Array, starts: Array) -> None:
    height, number, count = starts.shape
    each = np.repeat(rows, number)
    weight = surface.weight[each]
    # A heavy barrier finds broad summits; a light one leaves a start in its own basin.
    first = np.tile(np.resize([30.0, 0.1, 1.0, 0.1], number), height) * (0.01 + 1e-4 * weight)
    found = climb(surface, starts.reshape(-1, count), each, first, final_barrier(weight))
    order = np.column_stack([np.arange(height), height + np.arange(len(each)).reshape(height, -1)])
    pooled = Summit(*map(np.concatenate, zip(best.summit.take(rows), found, strict=True)))
    value, converged, theta = pooled.value[order], pooled.converged[order], pooled.theta[order]

    tolerance = 200 * final_barrier(surface.weight[rows])[:, None]
    tied = converged & (value >= value.max(1, keepdims=True) - 10 * tolerance)
    top = np.where(tied, value, -np.inf).max(1, keepdims=True)
    tied &= value >= top - tolerance
    winner = np.where(tied.any(1), tied.argmax(1), value.argmax(1))
    everyone = np.arange(height)
    best.summit.put(rows, pooled.take(order[everyone, winner]))
    tied &= length(theta - theta[everyone, winner][:, None]) > 1e-3
    best.rivals.append((rows[np.nonzero(tied)[0]], theta[tied]))
