"""Variances under the model: the paper's three propositions, and their forms for short runs.

Each method gives its sensitivity (the expected negative Hessian; J, J_k or J_0 times n) and the
variance of its score (J, K_k or K_0 times n), along the directions of `local`.
"""

from typing import NamedTuple

import numpy as np

from mlplql import chain
from mlplql.arrays import Array, inner, ratio, solve_definite, symmetrised
from mlplql.counts.stack import CountStack
from mlplql.inference.methods import Method
from mlplql.inference.objectives import powers, times
from mlplql.limits import LONG_RUN
from mlplql.models.function import Linearised

# From this mean number of transitions a run, the long-chain formulas are used as they stand.
LONG_CHAIN = 1000


class Sandwich(NamedTuple):
    sensitivity: Array
    score_variance: Array

    def bread(self) -> Array:
        """The inverse sensitivity, leaving out directions that hold no information."""
        unit = np.broadcast_to(np.eye(self.sensitivity.shape[1]), self.sensitivity.shape)
        result = solve_definite(self.sensitivity, unit)
        rows = np.flatnonzero(~(np.abs(result).max((1, 2), initial=0) < 1e6))
        values, axes = np.linalg.eigh(np.nan_to_num(self.sensitivity[rows], posinf=0, neginf=0))
        kept = values > 1e-9 + 1e-14 * values.max(1, keepdims=True, initial=0)
        result[rows] = (axes * ratio(kept * 1.0, values)[:, None]) @ axes.mT
        return result

    def covariance(self, bread: Array | None = None) -> Array:
        bread = self.bread() if bread is None else bread
        return symmetrised(bread @ self.score_variance @ bread) / 2

    def complexity(self, bread: Array) -> Array:
        """tr(J⁻¹K) for each direction that holds information: 1 for a likelihood."""
        rank, trace = (np.einsum("bij,bji->b", bread, part) for part in self)
        return np.where(rank > 0.5, ratio(trace, rank), 1.0)


def limit_sandwich(local: Linearised, method: Method) -> Sandwich:
    """For one transition of a long chain, exactly as in the paper."""
    stationary, one = chain.equilibrium(local.matrix), np.ones(len(local.matrix))
    if method.kind == "ml":
        return Sandwich(*[information(local, stationary)] * 2)
    if method.kind == "ql":
        return _quasi(
            local, stationary, one, chain.fundamental(local.matrix, stationary), method.order
        )
    return _pseudo(local, np.repeat(stationary[None], method.steps, 0))


def sandwich(local: Linearised, counts: CountStack, method: Method, regular: Array) -> Sandwich:
    """`regular` marks the estimates inside the model, whose equilibrium can be trusted."""
    visits = counts.steps(method.memory).sum(2)
    if method.kind == "ml":
        return Sandwich(*[information(local, visits)] * 2)
    transitions, runs = visits.sum(1), counts.runs[:, method.memory + 1 :].sum(1)
    long = (runs <= 1) | (transitions >= LONG_CHAIN * runs)
    stationary = chain.equilibrium(local.matrix)
    if method.kind == "ql":
        lags = transitions[:, None, None] * chain.fundamental(local.matrix, stationary)
        if len(rows := np.flatnonzero(~long | (~regular & (runs > 0)))):
            centred = local.matrix[rows] - stationary[rows, None]
            lags[rows] = _lags_within_runs(centred, counts.take(rows), method.memory)
        return _quasi(local, stationary, transitions, lags, method.order)
    occupancy = np.repeat((transitions[:, None] * stationary)[None], method.steps, 0)
    visited = ((stationary > 0) | (visits == 0)).all(1) & np.isfinite(stationary).all(1)
    if len(rows := np.flatnonzero(~(long & regular & visited))):
        occupancy[:, rows] = _window_starts(local.matrix[rows], counts.take(rows), method)
    return _pseudo(local, occupancy)


def equilibrium_information(local: Linearised) -> Array:
    """H of (3.2): the information in one draw from the equilibrium."""
    stationary = chain.equilibrium(local.matrix)
    v = chain.LogEquilibrium(local.matrix, stationary).slopes(local.slopes)
    result: Array = (v * stationary[:, None]) @ v.mT
    return result


def information(local: Linearised, visits: Array) -> Array:
    """Σ_a visits_a J_a, with J_a of (2.2)."""
    return inner(local.slopes * ratio(visits[:, :, None], local.matrix)[:, None], local.slopes)


def _quasi(local: Linearised, stationary: Array, n: Array, lags: Array, order: int) -> Sandwich:
    """Section 3. `lags` is Σ_d n_d P^(d−1), where n_d pairs of transitions stand d apart."""
    v = chain.LogEquilibrium(local.matrix, stationary).slopes(local.slopes)
    j = information(local, n[:, None] * stationary)
    h = (v * (n[:, None] * stationary)[:, None]) @ v.mT
    # G + (k − 1) L: one transition's score, by the state it ends in, against all later v.
    ending = (v * stationary[:, None]) @ local.matrix
    ending += (order - 1) * np.einsum("ba,bqac->bqc", stationary, local.slopes)
    return Sandwich(
        (order - 1) * j + h, (order - 1) ** 2 * j + h + symmetrised(ending @ lags @ v.mT)
    )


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


def _pseudo(local: Linearised, occupancy: Array) -> Sandwich:
    """Section 4, for any order. occupancy[d] counts, by first state, the pairs of windows d apart.

    A window's score has mean zero given its two ends, so only overlapping windows covary. With
    every occupancy equal to n p and order 1, the sums come to 2J − M and 4J − 3M + Q + Qᵗ.
    """
    steps = len(occupancy)
    matrices, slopes = powers(local, steps)
    matrices.insert(0, np.broadcast_to(np.eye(local.matrix.shape[-1]), local.matrix.shape))
    w = ratio(slopes[-1], matrices[-1][:, None])

    def covariance(lag: int) -> Array:
        first = occupancy[lag]
        shared = sum(matrices[lag + 1 : steps], start=matrices[lag])
        result = information(local, np.einsum("ba,bac->bc", first, shared))
        early = w * first[:, None, :, None]
        if not lag:
            return result - inner(early, slopes[-1])
        shift, overlap = matrices[lag], slopes[steps - lag - 1]
        late = w * np.einsum("ba,bac->bc", first, shift)[:, None, :, None]
        result -= inner(early, shift[:, None] @ overlap) + inner(times(overlap, shift), late)
        both = (shift.mT[:, None] @ early) * matrices[steps - lag][:, None]
        return result + inner(both, times(w, shift.mT))

    sensitivity = covariance(0)
    others = (symmetrised(covariance(lag)) for lag in range(1, steps))
    return Sandwich(sensitivity, sum(others, start=sensitivity))


def _window_starts(matrix: Array, counts: CountStack, method: Method) -> Array:
    """The observed first states of the windows, thinned for those that have a partner d later.

    The windows without one stand at the end of a run; the model says which states are there.
    """
    height, size, steps = counts.height, matrix.shape[-1], method.steps
    observed = counts.tables[method.width - 1].reshape(height, size, -1).sum(2).astype(float)
    where = counts.starts(method.memory + 1).reshape(height, size, -1).sum(2).clip(0).astype(float)
    where = ratio(where, where.sum(1, keepdims=True))
    # reaching[:, m]: the number of runs with at least m symbols.
    reaching = np.cumsum(counts.runs[:, ::-1], axis=1)[:, ::-1]
    widths = method.width + np.arange(steps)
    left = observed.sum(1)[:, None] - np.cumsum(reaching[:, widths], 1) + reaching[:, widths]
    totals, expected = left.copy(), np.zeros((height, steps, size))
    for position in range(LONG_RUN - widths[-1]):
        here = reaching[:, widths + position]
        expected += here[:, :, None] * where[:, None]
        left = left - here
        where = np.einsum("ba,bac->bc", where, matrix)
    expected += left.clip(0)[:, :, None] * where[:, None]
    overall = ratio(totals, totals[:, :1])[:, :, None]
    kept = np.where(expected[:, :1] > 1e-6, ratio(expected, expected[:, :1]), overall)
    result: Array = np.moveaxis(observed[:, None] * kept, 1, 0)
    return result
