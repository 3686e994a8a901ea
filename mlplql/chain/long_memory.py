"""The equilibrium of a chain with too many contexts for a square matrix, by iteration."""

import numpy as np

from mlplql.arrays import Array

_STEPS = 400


def iterated_equilibrium(matrix: Array, visits: Array) -> tuple[Array, Array]:
    """The equilibrium of the contexts and its responses (see `Point`); NaN if they do not settle.

    The fitted equilibrium differs from the observed shares only through the ends of the runs, so
    those are a close start.
    """
    contexts, size = matrix.shape
    failure = np.full(contexts, np.nan), np.full((contexts, size), np.nan)
    steps = matrix.reshape(size, contexts // size, size)
    entered = np.einsum("am,ams->ms", visits.reshape(size, -1), steps).ravel() > 0
    if not visits.any() or (entered & (visits == 0)).any():
        return failure
    stationary = visits / visits.sum()
    for _ in range(_STEPS):
        previous, stationary = (
            stationary,
            np.einsum("am,ams->ms", stationary.reshape(size, -1), steps).ravel(),
        )
        if np.abs(stationary - previous).sum() < 1e-9:
            break
    else:
        return failure
    # Σ_k (P^k f − its mean), for f each state's indicator. If the chain falls apart this grows.
    term = (
        np.tile(np.eye(size), (contexts // size, 1)) - stationary.reshape(-1, size).sum(0)
    ).astype(np.float32)
    total, by_middle = (
        term.astype(float),
        np.ascontiguousarray(steps.transpose(1, 0, 2), np.float32),
    )
    for _ in range(_STEPS):
        term = (by_middle @ term.reshape(-1, size, size)).transpose(1, 0, 2).reshape(contexts, size)
        total += term
        if (stationary @ np.square(term)).max() < 1e-10:
            return stationary, total
    return failure
