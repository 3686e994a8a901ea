"""The global maximum: screen points all over the region, and climb from the promising ones."""

from typing import NamedTuple, Protocol

import numpy as np

from mlplql.arrays import Array, length
from mlplql.inference.maximiser import Summit, Surface, climb, final_barrier
from mlplql.inference.newton import SHARP, Walled, sharp_summits
from mlplql.inference.objectives import ChainSurface, Objective
from mlplql.models.region import Region

_STARTS = 32
_SECOND_OPINIONS = 3
_CLIMBS_AT_ONCE = 4096
_AMPLE = 300  # a total weight from which a few climbs that agree are believed
_ASTRAY = 0.25  # a misfit from which even a sharp summit may be the lower of two


class Screened(Walled, Protocol):
    def screen(self, points: Array) -> Array:
        """Every problem's value at every point."""

    def guess(self) -> Array | None:
        """A point for each problem that may be near its maximum."""

    def misfit(self, theta: Array) -> Array:
        """The share of each problem's transitions that would have to change to match its point."""


class Best(NamedTuple):
    """`rivals` holds (rows, points): other points that are as high as their problem's summit."""

    summit: Summit
    rivals: list[tuple[Array, Array]]


def maximise(surface: Screened, candidates: Array, *, concave: bool, thorough: bool) -> Best:
    """Without `thorough`, only problems whose first summit is doubtful get many starts."""
    weight, count = surface.weight, candidates.shape[1]
    rows, scores = np.arange(len(weight)), surface.screen(candidates)
    start = candidates[scores.argmax(1)]
    if (guess := surface.guess()) is not None:
        value, walls = surface.value(guess, rows)
        start = np.where(((value > scores.max(1)) & (walls > 1e-9).all(1))[:, None], guess, start)
    summit = sharp_summits(surface, start)
    if len(rest := rows[~summit.converged]):
        first, last = 0.01 + 1e-4 * weight[rest], final_barrier(weight[rest])
        summit.put(rest, climb(surface, start[rest], rest, first, last))
    best = Best(summit, [])
    if concave:
        doubtful = rows[~summit.converged]
    elif thorough:
        doubtful = rows
    else:
        doubtful = rows[~summit.converged | ~(summit.least_curvature > SHARP)]
    if not count:
        return best
    if not thorough:
        astray = rows[:0] if concave else rows[surface.misfit(summit.theta) > _ASTRAY]
        doubtful = np.setdiff1d(doubtful, astray, assume_unique=True)
        ample = weight[doubtful] >= _AMPLE
        split = _try_more(surface, best, doubtful[ample], candidates, scores, _SECOND_OPINIONS)
        doubtful = np.concatenate([doubtful[~ample], split, astray])
    _try_more(
        surface,
        best,
        doubtful,
        candidates,
        scores,
        _STARTS if count <= 20 else 8 if count <= 60 else 1,
    )
    return best


def has_twins(region: Region) -> bool:
    """Do two distant points give one matrix, as a and −a do in a²? No summit shows that alone."""
    if region.function.affine:
        return False
    surface = ChainSurface(region, Objective(1000 * region.matrix(region.candidates[:4])))
    best = maximise(surface, region.candidates, concave=False, thorough=True)
    return any(len(rows) for rows, _ in best.rivals)


def _spread(scores: Array, starts: int) -> Array:
    """The best candidates, then ever sparser ranks: a low point may lead to a high corner."""
    ranks = np.arange(starts)
    ranks = ranks + ((ranks / starts) ** 3 * (scores.shape[1] - starts)).astype(int)
    result: Array = np.argsort(-scores, axis=1, kind="stable")[:, ranks]
    return result


def _try_more(
    surface: Surface, best: Best, rows: Array, candidates: Array, scores: Array, starts: int
) -> Array:
    """Returns the rows whose climbs did not all end at one point."""
    starts = min(starts, len(candidates))
    parts = (
        rows[k : k + _CLIMBS_AT_ONCE // starts]
        for k in range(0, len(rows), _CLIMBS_AT_ONCE // starts)
    )
    split = [
        part[_climb_all(surface, best, part, candidates[_spread(scores[part], starts)])]
        for part in parts
    ]
    return np.concatenate([rows[:0], *split])


def _climb_all(surface: Surface, best: Best, rows: Array, starts: Array) -> Array:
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
    apart = length(theta - theta[everyone, winner][:, None]) > 1e-3
    best.rivals.append((rows[np.nonzero(tied & apart)[0]], theta[tied & apart]))
    return np.asarray((apart | ~tied).any(1))
