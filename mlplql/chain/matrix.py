"""Properties of transition matrices, for a stack (B, S, S) at a time."""

import math

import numpy as np

from mlplql import kernels
from mlplql.algebra import NUMPY, Backend, packed
from mlplql.arrays import Array, ratio

# An inverse with entries this large belongs to a matrix that is singular but for rounding.
_SINGULAR = 1e7


def equilibrium(matrix: Array, backend: Backend = NUMPY) -> Array:
    """The stationary distribution p_a; NaN where the chain has several closed classes.

    State reduction (Grassmann, Taksar and Heyman) never subtracts, so tiny probabilities keep
    their relative accuracy and a transient state gets exactly zero.
    """
    if backend.compiled_for(size := matrix.shape[-1]):
        shares = np.empty(matrix.shape[:2])
        kernels.active.equilibrium(len(matrix), size, packed(matrix), shares)
        return shares
    result, closed = _reduce(matrix)
    for state in set(closed[closed > 0].tolist()):
        # State 0 is transient here. Reduce again, towards a state known to be recurrent.
        rows = np.flatnonzero(closed == state)
        order = np.arange(matrix.shape[-1])
        order[[0, state]] = state, 0
        swapped, still = _reduce(matrix[rows][:, order][:, :, order])
        result[rows] = np.where(still[:, None] > 0, np.nan, swapped[:, order])
    return result


def _reduce(matrix: Array) -> tuple[Array, Array]:
    """The equilibrium, and the last state that cannot reach an earlier one (0 if none)."""
    size = matrix.shape[-1]
    work = np.moveaxis(matrix, 0, -1).copy()
    closed = np.zeros(len(matrix), dtype=np.intp)
    for k in range(size - 1, 0, -1):
        leaving = work[k, :k].sum(0)
        closed[(leaving == 0) & (closed == 0)] = k
        work[:k, k] = ratio(work[:k, k], leaving)
        work[:k, :k] += work[:k, k, None] * work[k, :k]
    weights = np.ones((size, len(matrix)))
    for k in range(1, size):
        weights[k] = (weights[:k] * work[:k, k]).sum(0)
        weights[: k + 1] /= 1 + weights[k]  # a long one-way drift would overflow otherwise
    return (weights / weights.sum(0)).T.copy(), closed


def fundamental(matrix: Array, stationary: Array, backend: Backend = NUMPY) -> Array:
    """(I − P + 1pᵗ)⁻¹, which is γ + 1pᵗ for the γ of (2.4) and exists for periodic chains."""
    return backend.inverse(np.eye(matrix.shape[-1]) - matrix + stationary[:, None, :])


class LogEquilibrium:
    """Derivatives of log p_a: the paper's v_a.

    They are solved on the time-reversed chain, where every term is relative to p_a. Dividing
    dp_a by p_a instead would lose every digit for a rare state.
    """

    def __init__(self, matrix: Array, stationary: Array, backend: Backend = NUMPY) -> None:
        self._odds = ratio(stationary[:, :, None], stationary[:, None, :])
        self._solver = fundamental((self._odds * matrix).mT, stationary, backend)

    def slopes(self, matrix_slopes: Array) -> Array:
        """v, as (B, q, S), from the derivatives (B, q, S, S) of P."""
        result: Array = np.einsum("bqac,bac->bqc", matrix_slopes, self._odds) @ self._solver.mT
        return result

    def gradient(self, weights: Array) -> Array:
        """The derivative of Σ weights_a log p_a with respect to each cell of P."""
        result: Array = self._odds * (weights[:, None, :] @ self._solver)
        return result


def barry_hartigan(matrix: Array, backend: Backend = NUMPY) -> tuple[Array, Array]:
    """Δ = −(1/S) ln det P and its derivative in each cell; NaN unless det P is positive."""
    size = matrix.shape[-1]
    logarithm, inverted = backend.log_determinant(matrix)
    exists = (np.abs(inverted) < _SINGULAR).all((1, 2))
    return np.where(exists, np.maximum(-logarithm / size, 0) + 0.0, np.nan), -inverted.mT / size


def lag_sum(matrix: Array, steps: Array) -> Array:
    """Σ (m − d) P^(d−1) over d = 1 … m − 1, by doubling, with its own m for each matrix."""
    power = np.broadcast_to(np.eye(matrix.shape[-1]), matrix.shape)
    plain, weighted = np.zeros_like(matrix), np.zeros_like(matrix)
    for bit in range(int(steps.max(initial=0)).bit_length() - 1, -1, -1):
        done = (steps >> (bit + 1))[:, None, None]
        weighted = weighted + done * plain + power @ weighted
        plain = plain + power @ plain
        power = power @ power
        odd = (steps >> bit & 1)[:, None, None]
        weighted = weighted + odd * plain
        plain = plain + odd * power
        power = np.where(odd, power @ matrix, power)
    return weighted


def reachable(matrix: Array) -> Array:
    """[a, c]: can c be reached from a, in no steps or more?"""
    size = matrix.shape[-1]
    reach = (matrix > 0) | np.eye(size, dtype=bool)
    for _ in range((size - 1).bit_length()):
        steps = reach.astype(np.float32)  # for BLAS
        reach = steps @ steps > 0
    result: Array = reach
    return result


def visits_before(
    matrix: Array, targets: list[int], backend: Backend = NUMPY
) -> tuple[Array, Array]:
    """[a, c]: the mean visits to c from a until a target is next reached; and if that is sure.

    Visits end, too, in a state from which no target can be reached.
    """
    size = matrix.shape[-1]
    stopped = np.where(np.isin(np.arange(size), targets), 0, matrix)
    reach = reachable(stopped)
    lost = ~(reach @ (matrix[:, :, targets].sum(2, keepdims=True) > 0))
    sure = ~(reach @ lost)
    return backend.inverse(np.eye(size) - stopped * ~lost), sure[:, :, 0]


def memory_of(matrix: Array) -> int:
    """R, for a matrix with S^R rows and S columns."""
    return round(math.log(matrix.shape[-2], matrix.shape[-1]))


def _successors(contexts: int, size: int) -> tuple[Array, Array]:
    rows = np.arange(contexts)[:, None]
    return rows, (rows * size + np.arange(size)) % contexts


def lift(matrix: Array) -> Array:
    """A chain with memory, as a square matrix on its contexts (8.2)."""
    contexts, size = matrix.shape[-2:]
    if contexts == size:
        return matrix
    result = np.zeros((*matrix.shape[:-1], contexts), matrix.dtype)
    result[..., *_successors(contexts, size)] = matrix
    return result


def compact(matrix: Array, size: int) -> Array:
    """The reverse of `lift`: one column for each state."""
    contexts = matrix.shape[-1]
    return matrix if contexts == size else matrix[..., *_successors(contexts, size)]
