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
