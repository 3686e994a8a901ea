"""Variances under the model: the paper's three propositions, and their forms for short runs.

    ML   J                   J
    QL   J_k = (k − 1)J + H  K_k = (k − 1)²J + H + G + Gᵗ + (k − 1)(L + Lᵗ)
    PL   J_0 = 2J − M        K_0 = 4J − 3M + Q + Qᵗ

The first column is the sensitivity and the second the score's variance. Here each is (B, q, q),
along the q directions of `local`, and is summed over the data: n times the paper's.
"""

from typing import TYPE_CHECKING

import numpy as np

from mlplql import chain
from mlplql.arrays import Array, inner, ratio, symmetrised
from mlplql.counts.stack import CountStack
from mlplql.inference.methods import Method
from mlplql.inference.objectives import powers, times
from mlplql.inference.uncertainty.sandwich import Sandwich
from mlplql.limits import LONG_RUN

if TYPE_CHECKING:
    from mlplql.models.function import Linearised

# From this mean number of transitions a run, the long-chain formulas are used as they stand.
LONG_CHAIN = 1000
_NEVER_REACHED = 1e-6  # expected windows


def limit_sandwich(local: "Linearised", method: Method) -> Sandwich:
    """For one transition of a long chain, exactly as in the paper."""
    stationary = local.equilibrium
    if method.kind == "ml":
        j = information(local, stationary)
        return Sandwich(j, j)
    if method.kind == "ql":
        lags = chain.fundamental(local.matrix, stationary, local.backend)
        return _quasi(local, stationary, np.ones(len(stationary)), lags, method.order)
    return _pseudo(local, np.repeat(stationary[None], method.span, 0))


def sandwich(local: "Linearised", counts: CountStack, method: Method, regular: Array) -> Sandwich:
    """`regular` marks the estimates inside the model, whose equilibrium can be trusted."""
    visits = counts.transitions(method.memory).sum(2)
    if method.kind == "ml":
        j = information(local, visits)
        return Sandwich(j, j)
    transitions, runs = visits.sum(1), counts.runs[:, method.memory + 1 :].sum(1)
    long = (runs <= 1) | (transitions >= LONG_CHAIN * runs)
    stationary = local.equilibrium
    if method.kind == "ql":
        lags = transitions[:, None, None] * chain.fundamental(
            local.matrix, stationary, local.backend
        )
        if len(rows := np.flatnonzero(~long | (~regular & (runs > 0)))):
            centred = local.matrix[rows] - stationary[rows, None]
            lags[rows] = _lags_within_runs(centred, counts.take(rows), method.memory)
        return _quasi(local, stationary, transitions, lags, method.order)
    occupancy = np.repeat((transitions[:, None] * stationary)[None], method.span, 0)
    visited = ((stationary > 0) | (visits == 0)).all(1) & np.isfinite(stationary).all(1)
    if len(rows := np.flatnonzero(~(long & regular & visited))):
        occupancy[:, rows] = _window_starts(local.matrix[rows], counts.take(rows), method)
    return _pseudo(local, occupancy)


def equilibrium_information(local: "Linearised") -> Array:
    """H of (3.2): the information in one draw from the equilibrium."""
    stationary = local.equilibrium
    v = local.log_equilibrium_slopes(stationary)
    result: Array = (v * stationary[:, None]) @ v.mT
    return result


def information(local: "Linearised", visits: Array) -> Array:
    """Σ_a visits_a J_a, with J_a of (2.2)."""
    return inner(local.slopes * ratio(visits[:, :, None], local.matrix)[:, None], local.slopes)


def _quasi(local: "Linearised", stationary: Array, n: Array, lags: Array, order: int) -> Sandwich:
    """Section 3. `lags` is Σ_d n_d P^(d−1), where n_d pairs of transitions stand d apart."""
    v = local.log_equilibrium_slopes(stationary)
    j = information(local, n[:, None] * stationary)
    h = (v * (n[:, None] * stationary)[:, None]) @ v.mT
    # One transition's score, v_a + (k − 1) u_ab, summed by the state b that it ends in.
    ending = (v * stationary[:, None]) @ local.matrix
    ending += (order - 1) * np.einsum("ba,bqac->bqc", stationary, local.slopes)
    g_and_l = ending @ lags @ v.mT  # G + (k − 1) L: that score against every later v
    return Sandwich((order - 1) * j + h, (order - 1) ** 2 * j + h + symmetrised(g_and_l))


def _lags_within_runs(centred: Array, counts: CountStack, memory: int) -> Array:
    """Σ_d n_d P^(d−1) for runs that end. Those beyond the histogram take their mean length."""
    steps = np.arange(-memory, LONG_RUN - memory).clip(0)
    short, many = counts.runs[:, :LONG_RUN], counts.runs[:, LONG_RUN]
    mean = np.rint(ratio(counts.total(memory + 1) - short @ steps, many)).astype(np.int64)
    total = many[:, None, None] * chain.lag_sum(centred, mean)
    power = np.broadcast_to(np.eye(centred.shape[-1]), centred.shape)
    for lag in range(1, int(steps[short.any(0)].max(initial=0))):
        total += (short @ (steps - lag).clip(0))[:, None, None] * power
        power = power @ centred
    return total


def _pseudo(local: "Linearised", occupancy: Array) -> Sandwich:
    """Section 4, for windows of L transitions; the paper has L = 2.

    occupancy[d] (B, S) counts the pairs of windows that stand d apart, by the first one's first
    state. A window's score is Σ u over its transitions, less w_ac of its two ends. Given the ends
    it has mean zero, so only windows that overlap covary. For a lag d from 1 to L − 1 that is

        (L − d) J − R_d − R'_d + Q_d,

    where R_d and R'_d pair one window's w with the u that the two windows share, and Q_d pairs
    their two w. At lag 0 it is L J − M. In the paper's case every occupancy is n p, R_1 + R'_1
    is R, which equals M, and the lags −1, 0 and 1 sum to 4J − 3M + Q + Qᵗ.
    """
    span = len(occupancy)
    matrices, slopes = powers(local, span)
    power = [np.broadcast_to(np.eye(local.matrix.shape[-1]), local.matrix.shape), *matrices]
    w = ratio(slopes[-1], power[span][:, None])  # ∂ log (P^L)_ac, as (B, q, S, S)

    def shared_information(lag: int) -> Array:
        """(L − d) J, over the states from which the shared transitions leave."""
        reached = sum(power[lag + 1 : span], start=power[lag])
        return information(local, np.einsum("ba,bac->bc", occupancy[lag], reached))

    m = inner(w * occupancy[0][:, None, :, None], slopes[-1])  # M = Σ p_a (P^L)_ac w_ac w_acᵗ
    sensitivity = score_variance = shared_information(0) - m
    for lag in range(1, span):
        shift, shared_slopes = power[lag], slopes[span - lag - 1]
        # Each window's w, weighted by how often that window starts in each state.
        first_w = w * occupancy[lag][:, None, :, None]
        second_w = w * np.einsum("ba,bac->bc", occupancy[lag], shift)[:, None, :, None]
        r = inner(first_w, shift[:, None] @ shared_slopes)
        r += inner(times(shared_slopes, shift), second_w)
        # Q_d = Σ p_a (P^d)_ab (P^(L−d))_bc (P^d)_cf w_ac w_bfᵗ, as in (4.2).
        q = inner((shift.mT[:, None] @ first_w) * power[span - lag][:, None], times(w, shift.mT))
        score_variance = score_variance + symmetrised(shared_information(lag) - r + q)
    return Sandwich(sensitivity, score_variance)


def _window_starts(matrix: Array, counts: CountStack, method: Method) -> Array:
    """The observed first states of the windows, thinned for those that have a partner d later.

    The windows without one stand at the end of a run; the model says which states are there.
    """
    height, size, span = counts.height, matrix.shape[-1], method.span
    observed = counts.tables[method.width - 1].reshape(height, size, -1).sum(2).astype(float)
    where = counts.starts(method.memory + 1).reshape(height, size, -1).sum(2).clip(0).astype(float)
    where = ratio(where, where.sum(1, keepdims=True))
    # reaching[:, m]: the number of runs with at least m symbols.
    reaching = np.cumsum(counts.runs[:, ::-1], axis=1)[:, ::-1]
    widths = method.width + np.arange(span)
    left = observed.sum(1)[:, None] - np.cumsum(reaching[:, widths], 1) + reaching[:, widths]
    totals, expected = left.copy(), np.zeros((height, span, size))
    for position in range(LONG_RUN - widths[-1]):
        here = reaching[:, widths + position]
        expected += here[:, :, None] * where[:, None]
        left = left - here
        where = np.einsum("ba,bac->bc", where, matrix)
    expected += left.clip(0)[:, :, None] * where[:, None]
    overall = ratio(totals, totals[:, :1])[:, :, None]
    kept = np.where(expected[:, :1] > _NEVER_REACHED, ratio(expected, expected[:, :1]), overall)
    result: Array = np.moveaxis(observed[:, None] * kept, 1, 0)
    return result
