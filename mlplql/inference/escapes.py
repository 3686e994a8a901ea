"""One-sided likelihood limits for quantities whose maximum is at infinity, as under separation."""

from collections.abc import Callable

import numpy as np

from mlplql.arrays import Array
from mlplql.inference.optimise.surface import Expansion
from mlplql.inference.single import Peak, Quantity, Smooth, find_peak

_DOUBLINGS = 8


def _unbounded(quantity: Quantity) -> tuple[float, Array]:
    """The quantity on a scale without ends (log or logit), and its gradient."""
    value, gradient, low, high = quantity
    assert gradient is not None
    ends = [
        (sign, sign * (value - end)) for sign, end in ((1, low), (-1, high)) if np.isfinite(end)
    ]
    if not ends:
        return value, gradient
    rooms = [(sign, max(room, 1e-300)) for sign, room in ends]
    return sum(s * np.log(room) for s, room in rooms), gradient * sum(1 / r for _, r in rooms)


class _NoProfileError(Exception):
    pass


def escape_limits(
    smooth: Smooth,
    quantity: Callable[[Array], Quantity],
    peak: Peak,
    ordinary: Array,
    drop: float,
) -> tuple[float, float]:
    """Where the profile is within `drop` of the peak; NaN for an end that does not exist.

    The quantity is drawn towards a target by a spring. Wherever the two balance is a point of the
    profile, so the target is moved until that point has dropped so far.
    """
    from scipy.optimize import brentq

    far, (near, slope) = _unbounded(quantity(peak.theta))[0], _unbounded(quantity(ordinary))
    unit = np.linalg.norm(slope) * np.sign(near - far) / 3
    points: dict[float, Array] = {}  # by target, in the order solved

    def balance(distance: float) -> Array:
        if distance in points:
            return points[distance]

        def stretch(theta: Array) -> tuple[float, Array]:
            value, gradient = _unbounded(quantity(theta))
            return (value - near) / unit - distance, gradient / unit

        def slopes(theta: Array) -> Expansion:
            (gradient, information), (x, axis) = smooth.slopes(theta), stretch(theta)
            return gradient - x * axis, information + np.outer(axis, axis)

        pulled = smooth._replace(
            value_at=lambda theta: smooth.value_at(theta) - stretch(theta)[0] ** 2 / 2,
            slopes=slopes,
        )
        # A long move starts afresh: where a probability has vanished, so has its gradient.
        last = next(reversed(points), np.inf)
        start = points[last] if abs(distance - last) < 1 else ordinary
        found = find_peak(pulled, start[None], ordinary)
        if not found.converged:
            raise _NoProfileError
        return points.setdefault(distance, found.theta)

    def height(distance: float) -> float:
        """On a log scale, where it is nearly straight."""
        return float(np.log(drop / max(peak.value - smooth.value_at(balance(distance)), 1e-9)))

    try:
        above = height(0) > 0
        marks = [0.0, *((1 if above else -1) * 4.0 * 2.0 ** np.arange(_DOUBLINGS))]
        k = next(k for k in range(1, len(marks)) if (height(marks[k]) > 0) != above)
        point = balance(brentq(height, marks[k - 1], marks[k], xtol=1e-5))
    except (_NoProfileError, StopIteration):
        return np.nan, np.nan
    limit, _, low, high = quantity(point)
    ends = (low, limit) if unit > 0 else (limit, high)
    lower, upper = (end if np.isfinite(end) else np.nan for end in ends)
    return lower, upper
