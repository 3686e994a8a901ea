"""Small helpers for stacks of vectors and matrices. The first axis is always the batch."""

import math
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]


def ratio(top: Array | float, bottom: Array) -> Array:
    """top / bottom, and zero where bottom is zero: structural zeros contribute nothing."""
    result: Array = top / np.where(bottom == 0, np.inf, bottom)
    return result


def apply(matrix: Array, vector: Array) -> Array:
    """Each matrix times its vector."""
    result: Array = np.einsum("...ij,...j->...i", matrix, vector)
    return result


def flat(cells: Array) -> Array:
    """Join the last two axes."""
    return cells.reshape(*cells.shape[:-2], cells.shape[-2] * cells.shape[-1])


def inner(left: Array, right: Array) -> Array:
    """All inner products of two stacks of matrices: (B, q, S, S) twice gives (B, q, q)."""
    result: Array = flat(left) @ flat(right).mT
    return result


def symmetrised(matrix: Array) -> Array:
    """M + Mᵗ."""
    result: Array = matrix + matrix.mT
    return result


def length(vectors: Array) -> Array:
    """Euclidean length along the last axis."""
    result: Array = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return result


def or_none(values: Array) -> list[Any]:
    """A vector as a list, with None for what is not finite."""
    return [value if math.isfinite(value) else None for value in values.tolist()]


def scattered(points: int, count: int, salt: int = 0) -> Array:
    """Fixed pseudo-random numbers in (0, 1), without the start-up cost of numpy.random."""
    x = np.arange(1 + (salt << 32), 1 + (salt << 32) + points * count, dtype=np.uint64)
    for factor in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        x *= np.uint64(factor)
        x ^= x >> np.uint64(29)
    return (((x >> np.uint64(12)) + 0.5) / 2.0**52).reshape(points, count)


def n_log_n(counts: Array) -> Array:
    """With 0 for a count of 0."""
    result: Array = counts * np.log(np.where(counts > 0, counts, 1))
    return result


def saturated_log_likelihood(counts: Array) -> Array:
    """Σ N_ab ln(N_ab / N_a), over the last two axes of (..., contexts, S)."""
    result: Array = n_log_n(flat(counts)).sum(-1) - n_log_n(counts.sum(-1)).sum(-1)
    return result
