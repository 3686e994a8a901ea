"""Small helpers for stacks of vectors and matrices. The first axis is always the batch."""

import math
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]

_SMALL = 12  # rows of a matrix
_SINGULAR = 1e-13  # an eigenvalue this small beside the largest is rounding
_LOST_PIVOT = 1e-10  # and so is a pivot this small beside its diagonal entry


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


def inverse(matrices: Array) -> Array:
    """The inverse of each matrix; NaN for a singular one, which does not stop the others."""
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        with np.errstate(all="ignore"):
            regular = np.isfinite(np.linalg.slogdet(matrices).logabsdet)
        result = np.full(matrices.shape, np.nan, np.result_type(matrices, float))
        result[regular] = np.linalg.inv(matrices[regular])
        return result


def solve_definite(matrices: Array, right: Array) -> Array:
    """Solves for (B, p, r) right sides; NaN where a matrix is not clearly positive definite.

    Elimination across the whole stack at once beats LAPACK on small matrices, and its pivots are
    the test.
    """
    count = matrices.shape[-1]
    if count > _SMALL:
        values, axes = np.linalg.eigh(np.nan_to_num(matrices, posinf=0, neginf=0))
        values[~(values[:, 0] > _SINGULAR * values[:, -1])] = np.nan
        result: Array = axes @ (axes.mT @ right / values[:, :, None])
        return result
    work = np.ascontiguousarray(np.moveaxis(np.concatenate([matrices, right], 2), 0, -1))
    for k in range(count):
        pivot = work[k, k]
        row = work[k, k + 1 :] / np.where(
            pivot > _LOST_PIVOT * np.abs(matrices[:, k, k]), pivot, np.nan
        )
        work[:, k + 1 :] -= work[:, k, None] * row
        work[k, k + 1 :] = row
    return np.ascontiguousarray(np.moveaxis(work[:, count:], -1, 0))


def or_none(values: Array) -> list[Any]:
    """A vector as a list, with None for what is not finite."""
    return [value if math.isfinite(value) else None for value in values.tolist()]
