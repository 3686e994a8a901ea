"""K chains that take turns. `matrices` is (K, contexts, S), and the k-th leads into phase k."""

import numpy as np

from mlplql.arrays import Array
from mlplql.chain.matrix import equilibrium, fundamental

_DENSE_CONTEXTS = 256
_TURNS, _SETTLED = 5000, 1e-10


def onward(shares: Array, matrix: Array) -> Array:
    """The shares (..., contexts) one step later."""
    size = matrix.shape[1]
    own = shares.reshape(*shares.shape[:-1], size, -1)
    result: Array = np.einsum("...am,ams->...ms", own, matrix.reshape(size, -1, size))
    return result.reshape(shares.shape)


def entered(values: Array, size: int) -> Array:
    """(Q, contexts, S): of `values` (Q, contexts), that of the context which each step enters."""
    return np.concatenate([values.reshape(len(values), -1, size)] * size, 1)


def _after_a_turn(shares: Array, matrices: Array) -> Array:
    for matrix in matrices:
        shares = onward(shares, matrix)
    return shares


def equilibria(matrices: Array) -> Array:
    """(K, contexts): the long-run shares in each phase; NaN if there are no single ones."""
    contexts = matrices.shape[1]
    if contexts <= _DENSE_CONTEXTS:
        shares = equilibrium(_after_a_turn(np.eye(contexts), matrices)[None])[0]
    else:
        shares = _iterated(matrices)
    result = np.empty((len(matrices), contexts))
    for k, matrix in enumerate(matrices):
        result[k] = shares = onward(shares, matrix)
    return result


def settled(shares: Array, matrices: Array, tolerance: float, turns: int) -> Array | None:
    """The `shares` (..., contexts) once a turn no longer changes them, if within so many `turns`.

    Staying put now and then leaves the equilibrium as it is, and settles a periodic chain.
    """
    for _ in range(turns):
        change = _after_a_turn(shares, matrices) - shares
        if np.abs(change).sum() < tolerance:
            return shares
        shares = shares + 0.9 * change
    return None


def _iterated(matrices: Array) -> Array:
    """From two starts, which must meet."""
    contexts = matrices.shape[1]
    starts = np.array([np.ones(contexts), np.random.default_rng(0).random(contexts)])
    starts /= starts.sum(1, keepdims=True)
    ends = settled(starts, matrices, _SETTLED, min(_TURNS, 2**30 // matrices.size))
    if ends is None or np.abs(ends[0] - ends[1]).sum() >= 1e-6:
        return np.full(contexts, np.nan)
    result: Array = ends[0]
    return result


def share_gradients(matrices: Array, shares: Array, phase: int) -> Array:
    """(K, S, contexts, S): of each state's long-run share in `phase`, in the cells of each matrix.

    `shares` are the `equilibria`. A cell's is its context's share, times the excess of that state
    which the context entered brings to all later turns.
    """
    (phases, contexts, size), own = matrices.shape, shares[phase]
    turn = np.roll(matrices, -phase - 1, 0)
    term = np.tile(np.eye(size), contexts // size) - own.reshape(-1, size).sum(0)[:, None]
    if contexts <= _DENSE_CONTEXTS:
        excess = term @ fundamental(_after_a_turn(np.eye(contexts), turn)[None], own[None])[0].T
    else:
        excess = term.copy()
        for _ in range(_TURNS):
            for matrix in turn[::-1]:
                term = (entered(term, size) * matrix).sum(2)
            excess += term
            if (np.square(term) @ own).max() < _SETTLED:
                break
        else:
            excess[:] = np.nan
    gradients = np.empty((phases, size, contexts, size))
    for k in (phase - np.arange(phases)) % phases:
        gradients[k] = shares[k - 1][:, None] * (by_step := entered(excess, size))
        excess = (by_step * matrices[k]).sum(2)
    return gradients
