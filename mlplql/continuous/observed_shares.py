"""Each state's share over time as the visits show it, with no model."""

from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array, ratio
from mlplql.continuous.errors import ENOUGH_SUBJECTS
from mlplql.continuous.visits import Visits

_POINTS = 400
_FOLLOWED = 0.05  # the share of the subjects who are still seen at the horizon


class ObservedShares(NamedTuple):
    """`shares` (T, S) are those at `times` (T,), from each subject's first visit."""

    times: Array
    shares: Array


def observed_shares(visits: Visits, exact: Array, span: float) -> ObservedShares:
    """By Aalen and Johansen's product, so that subjects who drop out leave no bias. A move that is
    not `exact` (S,) is put halfway between its visits.

    A few long records are cut into stretches of the length `span`, which stand for subjects.
    """
    size, since, firsts = len(exact), visits.since, visits.firsts
    if visits.subjects < ENOUGH_SUBJECTS:
        span = min(span, visits.gap.sum() / ENOUGH_SUBJECTS)
        firsts = np.union1d(firsts, 1 + np.flatnonzero(np.diff(since // span)))
    since = since - since[firsts].repeat(np.diff(firsts, append=len(since)))
    ends = since + visits.gap
    horizon = np.sort(np.maximum.reduceat(ends, firsts))[int((1 - _FOLLOWED) * len(firsts))]
    times = np.linspace(0, horizon, _POINTS + 1)
    moved_at = np.where(exact[visits.end], ends, since + visits.gap / 2)
    begins, middles, stops = (np.searchsorted(times, own) for own in (since, moved_at, ends))

    def by_time(when: Array, cell: Array, cells: int) -> Array:
        total = np.bincount(when * cells + cell, visits.weight, (_POINTS + 2) * cells)
        return total.reshape(-1, cells)

    moves = by_time(middles, visits.start * size + visits.end, size**2).reshape(-1, size, size)
    moves *= 1 - np.eye(size)
    change = by_time(begins, visits.start, size) - by_time(stops, visits.end, size)
    present = np.cumsum(change + moves.sum(1) - moves.sum(2), 0)
    first = np.bincount(visits.start[firsts], visits.weight[firsts], size)
    shares = [first / first.sum()]
    for k in range(1, _POINTS + 1):
        step = ratio(moves[k], np.maximum(present[k - 1], moves[k].sum(1))[:, None])
        shares.append(shares[-1] * (1 - step.sum(1)) + shares[-1] @ step)
    return ObservedShares(times, np.array(shares))
