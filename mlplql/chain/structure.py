"""A chain's communicating classes and their periods."""

import math
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.chain.matrix import reachable


class StateClass(NamedTuple):
    """`closed` is None if a row of it is unknown, and `period` if it is never returned to."""

    members: list[int]
    closed: bool | None
    period: int | None


def communicating_classes(matrix: Array) -> list[StateClass]:
    """Of one square matrix, in the order of their first states. An unknown cell is NaN."""
    steps = np.nan_to_num(matrix) > 0
    reach = reachable(steps)
    both_ways, classes = reach & reach.T, []
    for first in sorted(set(both_ways.argmax(1).tolist())):
        members = np.flatnonzero(both_ways[first])
        closed: bool | None = bool(reach[first].sum() == len(members))
        if closed and np.isnan(matrix[members]).any():
            closed = None
        classes.append(
            StateClass(members.tolist(), closed, _period(steps[np.ix_(members, members)]))
        )
    return classes


def _period(steps: Array) -> int | None:
    """With d the distance from one state, the period divides d_a + 1 − d_b for every step a → b."""
    distance, front, depth = np.full(len(steps), -1), np.arange(len(steps)) == 0, 0
    while front.any():
        distance[front], depth = depth, depth + 1
        front = steps[front].any(0) & (distance < 0)
    a, b = np.nonzero(steps)
    return math.gcd(*(distance[a] + 1 - distance[b]).tolist()) or None
