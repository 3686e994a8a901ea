"""The global maximum: screen points all over the model, and ascend from the promising ones."""

from typing import NamedTuple, Protocol

import numpy as np

from mlplql.arrays import Array, length
from mlplql.inference.optimise.interior_point import ascend, final_barrier, first_barrier
from mlplql.inference.optimise.newton import SHARP, NewtonSurface, sharp_maxima
from mlplql.inference.optimise.surface import Maximum, Surface

_SECOND_OPINIONS = 3
_ASCENTS_AT_ONCE = 4096
_SCREENED_AT_ONCE = 512  # problems, whose scores then stay in the cache
_AMPLE = 300  # a total weight from which a few ascents that agree are believed
_FAR_FROM_DATA = 0.25  # a misfit from which even a sharp maximum may be the lower of two
_INSIDE = 1e-9  # the least value of a constraint at a starting point
_APART = 1e-3  # the distance at which two maxima are not the same point
EQUAL_VALUES = 200  # maxima within so many final barriers of each other are equally high


class ScreenedSurface(NewtonSurface, Protocol):
    def screen(self, points: Array, rows: Array) -> Array:
        """(rows, points): the value of each of these problems at every point."""

    def guess(self) -> Array | None:
        """A point for each problem that may be near its maximum."""

    def misfit(self, theta: Array) -> Array:
        """The share of each problem's data that would have to change to match its point."""


class Search(NamedTuple):
    """`ties` holds (rows, points): other points that are as high as their problem's maximum."""

    maximum: Maximum
    ties: list[tuple[Array, Array]]


def _starts_for(parameters: int) -> int:
    if parameters <= 20:
        return 32
    return 8 if parameters <= 60 else 1


def _best_start(surface: ScreenedSurface, candidates: Array, concave: bool) -> tuple[Array, Array]:
    """The highest of the candidates and the guess, and the value there.

    A concave surface has one maximum, so there any guess inside the model will do.
    """
    rows = np.arange(len(surface.weight))
    if (start := surface.guess()) is None:
        start, value = np.empty((len(rows), candidates.shape[1])), np.full(len(rows), -np.inf)
    else:
        value, constraints = surface.value(start, rows)
        value[~((constraints > _INSIDE).all(1) & np.isfinite(value))] = -np.inf
    screened = rows[np.isinf(value)] if concave else rows
    for first in range(0, len(screened), _SCREENED_AT_ONCE):
        part = screened[first : first + _SCREENED_AT_ONCE]
        scores = surface.screen(candidates, part)
        best = scores.argmax(1)
        beaten = ~(value[part] > scores[np.arange(len(part)), best])
        if len(part := part[beaten]):
            start[part] = candidates[best[beaten]]
            value[part] = surface.value(start[part], part)[0]
    return start, value


def _is_far(surface: ScreenedSurface, maximum: Maximum) -> Array:
    result: Array = surface.misfit(maximum.theta) > _FAR_FROM_DATA
    return result


def easy_maxima(surface: ScreenedSurface, candidates: Array, *, concave: bool) -> Maximum:
    """The first part of `maximise`. `converged` marks the problems for which that is all of it."""
    maximum = sharp_maxima(surface, *_best_start(surface, candidates, concave))
    if not concave:
        maximum.converged[_is_far(surface, maximum)] = False
    return maximum


def maximise(
    surface: ScreenedSurface, candidates: Array, *, concave: bool, thorough: bool
) -> Search:
    """`candidates` (points, p) are spread over the model.

    Without `thorough`, only problems whose first maximum is doubtful get many starts.
    """
    weight, count = surface.weight, candidates.shape[1]
    rows, (start, at_start) = np.arange(len(weight)), _best_start(surface, candidates, concave)
    maximum = sharp_maxima(surface, start, at_start)
    if len(rest := rows[~maximum.converged]):
        first, last = first_barrier(weight[rest]), final_barrier(weight[rest])
        maximum.put(rest, ascend(surface, start[rest], rest, first, last))
    search = Search(maximum, [])
    if not count:
        return search

    if concave:
        doubtful = rows[~maximum.converged]
    elif thorough:
        doubtful = rows
    else:
        doubtful = rows[~maximum.converged | ~(maximum.least_curvature > SHARP)]
    if not thorough:
        far = rows[:0] if concave else rows[_is_far(surface, maximum)]
        doubtful = np.setdiff1d(doubtful, far, assume_unique=True)
        ample = weight[doubtful] >= _AMPLE
        split = _restart(surface, search, doubtful[ample], candidates, _SECOND_OPINIONS)
        doubtful = np.concatenate([doubtful[~ample], split, far])
    _restart(surface, search, doubtful, candidates, _starts_for(count))
    return search


def _spread(scores: Array, starts: int) -> Array:
    """The best candidates, then ever sparser ranks: a low point may lead to a high corner."""
    ranks = np.arange(starts)
    ranks = ranks + ((ranks / starts) ** 3 * (scores.shape[1] - starts)).astype(int)
    result: Array = np.argsort(-scores, axis=1, kind="stable")[:, ranks]
    return result


def _restart(
    surface: ScreenedSurface, search: Search, rows: Array, candidates: Array, starts: int
) -> Array:
    """Improves `search`. Returns the rows whose ascents did not all end at one point."""
    starts = min(starts, len(candidates))
    step, split = _ASCENTS_AT_ONCE // starts, [rows[:0]]
    for first in range(0, len(rows), step):
        part = rows[first : first + step]
        points = candidates[_spread(surface.screen(candidates, part), starts)]
        split.append(part[_ascend_from_each(surface, search, part, points)])
    return np.concatenate(split)


def _ascend_from_each(surface: Surface, search: Search, rows: Array, starts: Array) -> Array:
    """`starts` is (B, starts, p). Returns, for each row, whether its ascents disagree."""
    height, number, count = starts.shape
    each = np.repeat(rows, number)
    weight = surface.weight[each]
    # A heavy barrier finds broad maxima; a light one leaves a start in its own basin.
    first = np.tile(np.resize([30.0, 0.1, 1.0, 0.1], number), height) * first_barrier(weight)
    found = ascend(surface, starts.reshape(-1, count), each, first, final_barrier(weight))
    # order[b] lists row b's earlier maximum, then its new ones.
    order = np.column_stack([np.arange(height), height + np.arange(len(each)).reshape(height, -1)])
    pooled = Maximum(*map(np.concatenate, zip(search.maximum.take(rows), found, strict=True)))
    value, converged, theta = pooled.value[order], pooled.converged[order], pooled.theta[order]

    tolerance = EQUAL_VALUES * final_barrier(surface.weight[rows])[:, None]
    tied = converged & (value >= value.max(1, keepdims=True) - 10 * tolerance)
    top = np.where(tied, value, -np.inf).max(1, keepdims=True)
    tied &= value >= top - tolerance
    winner = np.where(tied.any(1), tied.argmax(1), value.argmax(1))
    everyone = np.arange(height)
    search.maximum.put(rows, pooled.take(order[everyone, winner]))
    apart = length(theta - theta[everyone, winner][:, None]) > _APART
    search.ties.append((rows[np.nonzero(tied & apart)[0]], theta[tied & apart]))
    return np.asarray((apart | ~tied).any(1))
