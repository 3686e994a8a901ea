"""Likelihood limits of the equilibrium shares of a saturated chain of order 1, on the boundary.

Short records leave most cells empty, and nearly every share then needs them. The share of c is 1/m,
where m is the mean time to return to c. So its limits are the extremes of m among the matrices
whose log-likelihood is within `drop` of the maximum. Frank and Wolfe's method finds them: m is
linearised, the best matrix for that has a closed form, and a step is taken towards it.
"""

import numpy as np

from mlplql.arrays import Array, ratio, saturated_log_likelihood
from mlplql.inference.results import FitStack, Reason

_STEPS, _SETTLED, _NEAR_ENOUGH = 300, 1e-8, 1e-5  # the last two are shares of m
_NEWTON_STEPS = 40
_FLOOR = 1e-10  # of every cell, so that c can be reached from everywhere


def add_share_limits(fits: FitStack, first: int, pairs: Array, drop: float) -> None:
    """For the pinned shares, which are the quantities from `first` on, of the `pairs` (B, S, S).

    Those for which the search does not settle are left without limits.
    """
    size, unknown = pairs.shape[1], np.einsum("bac->ba", pairs) == 0
    rows, states = np.nonzero(fits.reason[:, first : first + size] == Reason.PINNED)
    estimate, (lower, upper) = fits.estimate[rows, first + states], np.outer([0, 1.0], rows >= 0)
    # A state whose row is unknown could hold the chain for ever, and a rare step would lead there.
    if len(own := np.flatnonzero((estimate < 1) & ~unknown[rows, states])):
        short_cuts = np.eye(size)[states[own]][:, None].repeat(size, 1)
        upper[own] = 1 / _extreme_return(pairs[rows[own]], states[own], drop, short_cuts, -1)
    if len(own := np.flatnonzero((estimate > 0) & ~unknown[rows].any(1))):
        # Each step aside, to a state that would hold the chain up, may give a local maximum.
        cells = np.eye(size**2).reshape(-1, size, size)
        detours = np.concatenate([cells, cells.reshape(size, size, size, size).sum(0)])
        each, detours = own.repeat(len(detours)), np.tile(detours, (len(own), 1, 1))
        longest = _extreme_return(pairs[rows[each]], states[each], drop, detours, 1)
        lower[own] = 1 / longest.reshape(len(own), -1).max(1)
    found = np.isfinite(lower + upper)
    fits.lower[rows[found], first + states[found]] = lower[found]
    fits.upper[rows[found], first + states[found]] = upper[found]


def _extreme_return(pairs: Array, states: Array, drop: float, favoured: Array, sign: int) -> Array:
    """The greatest m, or for the `sign` −1 the least, from a start that favours some cells."""
    # Half the drop goes to spreading some probability over all the cells, mostly over those few.
    extra = favoured + 0.01 / pairs.shape[1] ** 2
    visits, weights = pairs.sum(2, keepdims=True), extra.sum(2, keepdims=True)
    cost = (visits * weights).sum(1, keepdims=True)
    spread = np.where(visits > 0, -np.expm1(-drop / 2 * weights / cost), 1)
    matrix = (1 - spread) * ratio(pairs, visits) + spread * extra / weights
    value, gradient = _return_time(matrix, states)
    # A long first step could land in the basin of a lesser extreme.
    price, step = np.ones(len(pairs)), np.full(len(pairs), 0.05)
    gap, going = np.full(len(pairs), np.inf), np.arange(len(pairs))
    for _ in range(_STEPS):
        slopes = sign * gradient[going] / value[going, None, None]
        best, price[going] = _best_for(slopes, pairs[going], drop, price[going])
        change = best - matrix[going]
        gap[going] = np.einsum("bac,bac->b", slopes, change)
        trial = matrix[going] + step[going, None, None] * change
        tried, its_gradient = _return_time(trial, states[going])
        # The step is shortened or lengthened to the top of the parabola through both ends.
        rise = sign * np.log(tried / value[going])
        shortfall = 1 - rise / (step[going] * gap[going])
        step[going] = np.fmin(1, step[going] * np.clip(0.5 / shortfall.clip(1e-3), 0.1, 4))
        own = going[better := rise > 0]
        matrix[own], value[own], gradient[own] = trial[better], tried[better], its_gradient[better]
        gap[value > 1 / np.sqrt(_FLOOR) / _NEAR_ENOUGH] = 0  # as good as never
        if not len(going := going[(gap[going] > _SETTLED) & (step[going] > _SETTLED)]):
            break
    return np.where(gap < _NEAR_ENOUGH, value, np.nan)


def _return_time(matrix: Array, states: Array) -> tuple[Array, Array]:
    """m, and its gradient V_a H_b: the visits to a between returns, and the time from b to c."""
    size, each = matrix.shape[1], np.arange(len(matrix))
    before = (matrix + _FLOOR) / (1 + size * _FLOOR)
    before[each, :, states] = 0
    visits = np.linalg.inv(np.eye(size) - before)
    times = visits.sum(2)
    value, times[each, states] = times[each, states], 0
    return value, visits[each, states][:, :, None] * times[:, None, :]


def _best_for(slopes: Array, pairs: Array, drop: float, price: Array) -> tuple[Array, Array]:
    """The P that maximises Σ slopes × P within the drop, or NaN; and its λ, as in `_tilted`."""
    slopes = slopes - slopes.max(2, keepdims=True)
    top = saturated_log_likelihood(pairs)
    result, going = np.empty(slopes.shape), np.arange(len(pairs))
    logs, (low, high) = np.log(price), np.outer([-40.0, 40.0], np.ones(len(pairs)))
    for turn in range(3 * _NEWTON_STEPS):
        own, tilts = pairs[going], np.exp(logs[going])[:, None, None] * slopes[going]
        result[going], rate = _tilted(own, tilts)
        loss = top[going] - np.einsum("bac,bac->b", own, np.log(result[going] + (own == 0)))
        too_much = loss > drop
        high[going[too_much]], low[going[~too_much]] = logs[going[too_much]], logs[going[~too_much]]
        unsettled = (np.abs(loss - drop) > 1e-10 * drop) & (high[going] - low[going] > 1e-12)
        unsettled &= low[going] < 39  # else nothing that the counts forbid would help
        newton = logs[going] - (np.log(loss / drop) * loss / rate).clip(-8, 8)
        inside = (newton > low[going]) & (newton < high[going])
        inside &= turn < 8 or turn % 2 == 0  # Newton's steps alone can go to and fro for ever
        halfway = np.where(
            too_much,
            np.fmax(logs[going] - 3, (low + high)[going] / 2),
            np.fmin(logs[going] + 3, (low + high)[going] / 2),
        )
        going, following = going[unsettled], np.where(inside, newton, halfway)[unsettled]
        if not len(going):
            break
        logs[going] = following
    result[going] = np.nan
    return result, np.exp(logs)


def _tilted(pairs: Array, tilts: Array) -> tuple[Array, Array]:
    """The P that maximises Σ N ln P + Σ tilts × P, where each row's highest tilt is 0; and how
    fast its loss of log-likelihood grows with ln λ, if the tilts are λ times some slopes.

    A cell that was seen gets N / (μ − tilt). μ makes the row sum to 1, but is 0 at least. What is
    then left goes to a cell that was not seen, and whose tilt is 0.
    """
    seen = pairs > 0
    tilts_seen = np.where(seen, tilts, -1.0)
    mu = np.max((pairs + tilts) * seen, 2, keepdims=True).clip(0)
    for _ in range(_NEWTON_STEPS):  # on 1 / the row's sum, which is concave, from below
        matrix = pairs / (mu - tilts_seen)
        total = np.einsum("bac->ba", matrix)[..., None]
        curvature = matrix / (mu - tilts_seen)
        falling = np.einsum("bac->ba", curvature)[..., None]
        if total.max() < 1 + 1e-13:
            break
        mu += ratio((total - 1).clip(0) * total, falling)
    mean = np.where(
        mu > 0, ratio(np.einsum("bac,bac->ba", curvature, tilts)[..., None], falling), 0
    )
    rate = np.einsum("bac,bac->b", curvature, (tilts - mean) ** 2)
    matrix += (1 - total) * (tilts.argmax(2)[..., None] == np.arange(pairs.shape[2])) * (mu == 0)
    return matrix, rate
