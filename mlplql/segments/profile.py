"""The log-likelihood as one cut moves between its neighbours.

`edges` is always three places: the neighbour before, the cut, and the neighbour after.
"""

import numpy as np

from mlplql.arrays import Array, n_log_n
from mlplql.segments.tracks import Track, evenly, log_likelihood

_TIE = 1e-7


def best_between(track: Track, edges: Array, least: int, reach: int) -> int:
    """The best place within `reach` of the cut; the cut's own, unless another is better."""
    before, cut, after = edges.tolist()
    first, last = max(before + least, cut - reach), min(after - least, cut + reach)
    values = _at_every_place(track, before, first, last, after)
    return int(first + values.argmax()) if values.max() > values[cut - first] + _TIE else int(cut)


def limits_of(track: Track, edges: Array, least: int, cell: int, drop: float) -> tuple[int, int]:
    """The first and last places whose log-likelihood is within `drop` of the cut's.

    They are sought on a grid with this `cell`, and then place by place at either end.
    """
    before, cut, after = edges.tolist()
    first, last = before + least, after - least
    grid = np.array(sorted({*evenly(first, last, -(-(last - first) // cell)).tolist(), cut}))
    counts = track.between(np.concatenate([[before], grid, [after]])).cumsum(0)
    size = track.windowing.size
    values = log_likelihood(counts[:-1], size) + log_likelihood(counts[-1] - counts[:-1], size)
    floor = values[grid.searchsorted(cut)] - drop
    low, high = grid[values >= floor][[0, -1]].tolist()
    begin, end = max(first, low - 2 * cell), min(last, high + 2 * cell)
    early = np.flatnonzero(_at_every_place(track, before, begin, low, after) >= floor)
    late = np.flatnonzero(_at_every_place(track, before, high, end, after) >= floor)
    return begin + int(early.min(initial=low - begin)), high + int(late.max(initial=0))


def _at_every_place(track: Track, before: int, first: int, last: int, after: int) -> Array:
    """(last − first + 1,): with the cut at each place; −inf where a side has no transition.

    As the cut moves on, one transition at a time passes from right to left. That changes only the
    terms of its own cell and its own row.
    """
    left, right = track.between(np.array([before, first, after]))
    (cells, weights, passed), size = track.steps(first, last), track.windowing.size
    by_row = (own.reshape(-1, size).sum(1) for own in (left, right))
    changes = _changes(cells, weights, left, right) - _changes(cells // size, weights, *by_row)
    start = log_likelihood(left, size) + log_likelihood(right, size)
    values, moved = (np.append(0, np.cumsum(own))[passed] for own in (changes, weights))
    return np.where(
        (left.sum() + moved > 0) & (right.sum() - moved > _TIE), start + values, -np.inf
    )


def _changes(kinds: Array, weights: Array, left: Array, right: Array) -> Array:
    """For each transition: the change of Σ n ln n over both sides, as it passes."""
    order = np.argsort(kinds.astype(np.min_scalar_type(len(left))), kind="stable")
    totals = np.bincount(kinds, weights, len(left))
    kinds, weights = kinds[order], weights[order]
    gone = np.cumsum(weights) - (np.cumsum(totals) - totals)[kinds]  # of its kind, with itself
    on_left, on_right = left[kinds] + gone, right[kinds] - gone
    changes = np.empty(len(order))
    changes[order] = (
        n_log_n(on_left)
        - n_log_n(on_left - weights)
        + n_log_n(on_right)
        - n_log_n(on_right + weights)
    )
    return changes
