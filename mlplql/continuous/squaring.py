"""exp(Qt) with its derivatives, by scaling and squaring.

The work grows only as log(λt), so this serves forecasts, and the gaps that are very long beside the
fastest state's stay. Rows are made to sum to 1 after each squaring, which keeps rounding from
doubling with it.
"""

from collections.abc import Iterator

import numpy as np

from mlplql.arrays import Array
from mlplql.continuous.moves import Moves, Terms

TAYLOR_TERMS = 12  # for λt up to a quarter


def exponential(generator: Array, slopes: Array) -> tuple[Array, Array]:
    """exp(A) (..., S, S) for A whose rows sum to 0, and its slopes, from A's (..., p, S, S)."""
    for stage in _stages(*_scaled(generator, slopes)):  # noqa: B007 - only the last is kept
        pass
    return stage[0].clip(0, 1), stage[1]


def squarings(jumps: float) -> int:
    """For λt up to `jumps`."""
    return 2 + int(np.ceil(np.log2(max(1.0, np.nan_to_num(jumps)))))


def _scaled(generator: Array, slopes: Array) -> tuple[Array, Array, int]:
    times = squarings(float(np.abs(generator).max(initial=0)))
    return np.ldexp(generator, -times), np.ldexp(slopes, -times), times


def _stages(small: Array, small_slopes: Array, times: int) -> Iterator[tuple[Array, Array]]:
    """I; then each X ← I + XA/k of Horner's rule; then each X ← X²."""
    unit = np.eye(small.shape[-1])
    x, slopes = unit + 0 * small, 0 * small_slopes
    yield x, slopes
    for k in range(TAYLOR_TERMS, 0, -1):
        slopes = (slopes @ small[..., None, :, :] + x[..., None, :, :] @ small_slopes) / k
        x = unit + x @ small / k
        yield x, slopes
    for _ in range(times):
        slopes, x = slopes @ x[..., None, :, :] + x[..., None, :, :] @ slopes, x @ x
        x /= x.sum(-1, keepdims=True)
        slopes -= x[..., None, :, :] * slopes.sum(-1, keepdims=True)
        yield x, slopes


def squared_terms(
    moves: Moves, rates: Array, pairs: tuple[Array, Array, Array], weights: Array | None
) -> Terms:
    """As `series_terms`, for sets of one pair each."""
    start, end, gaps = pairs
    count, size, each = 0 if weights is None else rates.shape[1], moves.size, np.arange(len(start))
    # One more state takes in the dated moves, so that the rows still sum to 0.
    units, r = np.zeros((rates.shape[1], size + 1, size + 1)), np.arange(rates.shape[1])
    units[r, moves.source, moves.source] = -1
    units[r, moves.source, np.where(moves.unseen, moves.target, size)] = 1
    small, small_slopes, times = _scaled(
        np.tensordot(rates * gaps, units, 1), gaps[:, :, None, None] * units[:count]
    )
    stages = list(_stages(small, small_slopes, times))
    ending, entering = moves.endings(rates, start, end)
    row, row_slopes = stages[-1][0][each, start, :size], stages[-1][1][each, :, start, :size]
    likelihood = (row * ending).sum(1, keepdims=True)
    if weights is None:
        return Terms(np.log(likelihood), np.zeros((len(each), 0, 1)), np.zeros((len(each), 0, 0)))
    scores = row_slopes @ ending[:, :, None] + (row[:, moves.source] * entering)[:, :, None]
    scores /= likelihood[:, None]

    # Backwards: `after` is the gradient of the likelihood in the cells of each stage.
    half, after = row_slopes[:, :, moves.source] * entering[:, None], np.zeros_like(small)
    after[each, start, :size] = ending
    for number in range(len(stages) - 2, -1, -1):
        x, slopes = stages[number]
        if number >= TAYLOR_TERMS:
            after -= (after * stages[number + 1][0]).sum(-1, keepdims=True)
            bent, after = after[:, None] @ slopes.mT, after @ x.mT + x.mT @ after
        else:
            after /= TAYLOR_TERMS - number
            bent, after = after[:, None] @ small_slopes.mT, after @ small.mT
        half += slopes.reshape(len(each), count, -1) @ bent.reshape(len(each), count, -1).mT
    hessian = (half + half.mT) / likelihood[:, None] - scores @ scores.mT
    return Terms(np.log(likelihood), scores, hessian * weights[:, None])
