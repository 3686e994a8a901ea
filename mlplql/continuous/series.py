"""Pairs of visits by uniformisation: exp(Q̃t) = Σ_k Poisson(k; λt) Rᵏ, where R = I + Q̃/λ.

No term is negative and no eigenvalue is needed, so small probabilities keep their digits, and
repeated or complex eigenvalues are nothing special. The powers of R and their derivatives are
shared by all the gaps of a set. Arrays have the sets last, which suits NumPy when S is small.
"""

import numpy as np

from mlplql.arrays import Array
from mlplql.continuous.moves import Moves, Terms


def terms_needed(jumps: float, size: int) -> int:
    """For λt up to `jumps`. What is left out is below 1e-13, also of a move through every state."""
    return int(jumps + 7 * np.sqrt(jumps) + 6 + size)


def series_terms(
    moves: Moves,
    rates: Array,
    pace: Array,
    pairs: tuple[Array, Array, Array],
    weights: Array | None,
) -> Terms:
    """`rates` is (G, m), and `pace` (G,) is λ. `pairs` is the starts and ends (G,), and the gaps
    (G, w). Without `weights` (G, w) there are no derivatives."""
    start, end, gaps = pairs
    jumps, count = pace[:, None] * gaps, 0 if weights is None else rates.shape[1]
    length = terms_needed(jumps.max(), moves.size)
    step = moves.generators(rates / pace[:, None]) + np.eye(moves.size)
    step[:, moves.source, moves.target] *= moves.unseen
    step = np.ascontiguousarray(np.moveaxis(step, 0, -1))
    rows = _rows_of_powers(moves, step, pace, start, length, count)
    ending, entering = (np.ascontiguousarray(own.T) for own in moves.endings(rates, start, end))

    poisson = np.empty((length, *gaps.shape))
    poisson[0] = np.exp(-jumps)
    for k in range(1, length):
        np.multiply(poisson[k - 1], jumps / k, out=poisson[k])
    coefficients = np.einsum("krag,ag->krg", rows, ending)
    for r in np.flatnonzero(entering.any(1))[:count]:
        coefficients[:, 1 + r] += rows[:, 0, moves.source[r]] * entering[r]
    if gaps.shape[1] < 4:
        sums = np.einsum("krg,kgw->grw", coefficients, poisson, order="F")
    else:
        sums = np.ascontiguousarray(coefficients.T) @ poisson.swapaxes(0, 1)
    likelihood = sums[:, 0]
    scores = sums[:, 1:] / likelihood[:, None]
    if weights is None:
        return Terms(np.log(likelihood), scores, np.zeros((len(start), 0, 0)))

    # Backwards: after[k] is what a change in the k-th row adds to Σ weight × log-likelihood.
    moments = np.einsum("kgw,gw->kg", poisson, weights / likelihood)
    after = np.zeros((length + 1, *ending.shape))
    after[:length] = moments[:, None] * ending
    for k in range(length - 2, 0, -1):
        after[k] += np.einsum("abg,bg->ag", step, after[k + 1])
    gain = (after[1:, moves.target] * moves.unseen[:, None] - after[1:, moves.source]) / pace
    gain += moments[:, None] * entering
    half = np.empty((count, count, len(start)))
    for state in set(moves.source.tolist()):
        own = np.flatnonzero(moves.source == state)
        half[own] = np.einsum("ksg,krg->srg", gain[:, own], rows[:, 1:, state])
    hessian = (half + half.swapaxes(0, 1)).T - (scores * weights[:, None]) @ scores.mT
    return Terms(np.log(likelihood), scores, hessian)


def _rows_of_powers(
    moves: Moves, step: Array, pace: Array, start: Array, length: int, count: int
) -> Array:
    """(length, 1 + count, S, G): the row `start` of each Rᵏ, then its slope in each rate."""
    rows = np.empty((length, 1 + count, moves.size, len(start)))
    rows[0] = 0
    rows[0, 0, start, np.arange(len(start))] = 1
    for k in range(1, length):
        np.einsum("ag,abg->bg", rows[k - 1, 0], step, out=rows[k, 0])
    if not count:
        return rows
    flows, each = rows[:-1, 0, moves.source] / pace, np.arange(1, count + 1)
    rows[1:, 1:] = 0
    rows[1:, each, moves.source] = -flows
    rows[1:, each, moves.target] = flows * moves.unseen[:, None]
    for k in range(2, length):
        rows[k, 1:] += np.einsum("rag,abg->rbg", rows[k - 1, 1:], step)
    return rows
