"""The equilibrium of a chain with too many contexts for a square matrix, by iteration."""

import numpy as np

from mlplql import kernels
from mlplql.arrays import Array

_STEPS, _CHECKED_EVERY = 400, 8


def iterated_equilibrium(matrix: Array, visits: Array) -> tuple[Array, Array]:
    """The equilibrium of the contexts and its responses (see `Point`); NaN if they do not settle.

    The fitted equilibrium differs from the observed shares only through the ends of the runs, so
    those are a close start.
    """
    (contexts, size), matrix = matrix.shape, np.ascontiguousarray(matrix)
    failure = np.broadcast_to(np.nan, contexts), np.broadcast_to(np.nan, matrix.shape)
    if not visits.any():
        return failure
    stationary, following = visits / visits.sum(), np.empty(contexts)
    for step in range(_STEPS):
        kernels.active.step_shares(matrix, stationary, following)
        if not step and ((following > 0) & (visits == 0)).any():
            return failure
        stationary -= following
        change = np.abs(stationary, out=stationary).sum()
        stationary, following = following, stationary
        if change < 1e-9:
            break
    else:
        return failure
    # Σ_k (P^k f − its mean), for f each state's indicator. If the chain falls apart this grows.
    shares = np.einsum("ms->s", stationary.reshape(-1, size))
    rewards, single = (np.eye(size) - shares).astype(np.float32), matrix.astype(np.float32)
    total, longer = np.zeros((2, *matrix.shape), np.float32)
    for step in range(1, _STEPS + 1):
        kernels.active.step_values(single, size, total, rewards, longer)
        total, longer = longer, total
        if step % _CHECKED_EVERY == 0:
            last = np.square(np.subtract(total, longer, out=longer), out=longer)
            if (stationary.astype(np.float32) @ last).max() < 1e-10:
                return stationary, total
    return failure
