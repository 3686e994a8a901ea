"""Linear algebra on stacks. Many small matrices go to the C kernels, which spare LAPACK's overhead.

A few fits would gain nothing by that, and keep the same digits with a compiler or without.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from mlplql import kernels
from mlplql.arrays import Array

_SMALL = 12  # rows of a matrix
_SINGULAR = 1e-13  # an eigenvalue this small beside the largest is rounding
_LOST_PIVOT = 1e-10  # and so is a pivot this small beside its diagonal entry
MANY = 256
_IN_A_BATCH = ContextVar("in a batch", default=False)
_JACOBI = 6  # rows, up to which rotations are quicker than LAPACK


@contextmanager
def batch_of(problems: int) -> Iterator[None]:
    """Within this, on this thread, the kernels are used if the problems are many."""
    token = _IN_A_BATCH.set(problems >= MANY or _IN_A_BATCH.get())
    try:
        yield
    finally:
        _IN_A_BATCH.reset(token)


def in_a_batch() -> bool:
    """Is this thread inside a `batch_of` many problems?"""
    return _IN_A_BATCH.get()


def for_kernels(*sizes: int) -> bool:
    """Are the kernels to take matrices of these sizes?"""
    return _IN_A_BATCH.get() and all(1 <= size <= kernels.active.SMALL for size in sizes)


def packed(values: Array) -> Array:
    """As the kernels take it."""
    return np.ascontiguousarray(values, float)


def _compiled_inverse(matrices: Array) -> tuple[Array, Array]:
    inverses, determinants = np.empty(matrices.shape), np.empty(matrices.shape[:-2])
    kernels.active.invert(
        determinants.size, matrices.shape[-1], packed(matrices), inverses, determinants
    )
    return inverses, determinants


def inverse(matrices: Array) -> Array:
    """The inverse of each matrix; NaN for a singular one, which does not stop the others."""
    if for_kernels(matrices.shape[-1]) and matrices.dtype.kind != "c":
        return _compiled_inverse(matrices)[0]
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        with np.errstate(all="ignore"):
            regular = np.isfinite(np.linalg.slogdet(matrices).logabsdet)
        result = np.full(matrices.shape, np.nan, np.result_type(matrices, float))
        result[regular] = np.linalg.inv(matrices[regular])
        return result


def determinant(matrices: Array) -> tuple[Array, Array]:
    """With the inverses."""
    if for_kernels(matrices.shape[-1]):
        return _compiled_inverse(matrices)[::-1]
    return np.linalg.det(matrices), inverse(matrices)


def log_determinant(matrices: Array) -> tuple[Array, Array]:
    """ln det, or NaN unless the determinant is positive; and the inverses."""
    if for_kernels(matrices.shape[-1]):
        inverses, determinants = _compiled_inverse(matrices)
        return np.log(np.where(determinants > 0, determinants, np.nan)), inverses
    sign, logarithm = np.linalg.slogdet(matrices)
    return np.where(sign > 0, logarithm, np.nan), inverse(matrices)


def solve_definite(matrices: Array, right: Array) -> Array:
    """Solves for (B, p, r) right sides; NaN where a matrix is not clearly positive definite.

    Elimination across the whole stack at once beats LAPACK on small matrices, and its pivots are
    the test.
    """
    count = matrices.shape[-1]
    if for_kernels(count):
        solved = np.array(right, float, order="C")
        kernels.active.solve_definite(len(right), count, right.shape[2], packed(matrices), solved)
        return solved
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


def eigenvectors(matrices: Array) -> tuple[Array, Array]:
    """Of symmetric matrices: the eigenvalues (B, p), in no order, and the vectors as columns."""
    height, count, _ = matrices.shape
    if not for_kernels(count) or count > _JACOBI:
        return np.linalg.eigh(matrices)
    values, vectors = np.empty((height, count)), np.empty(matrices.shape)
    kernels.active.eigenvectors(height, count, packed(matrices), values, vectors)
    return values, vectors


def inverse_triangle(columns: Array) -> Array:
    """R⁻¹ (B, p, p) of the QR decomposition of p columns, which are the rows of (B, p, length)."""
    height, count, length = columns.shape
    if not for_kernels(count) or length > kernels.active.MOST_CONSTRAINTS:
        return np.linalg.inv(np.linalg.qr(columns.mT, mode="r"))
    inverses = np.empty((height, count, count))
    kernels.active.inverse_triangle(height, count, length, packed(columns), inverses)
    return inverses


def row_products(rows: Array, matrix: Array) -> Array:
    """(B, q) times (q, K). BLAS is quicker, but how it rounds a row can depend on the others."""
    result: Array = rows @ matrix if _IN_A_BATCH.get() else np.einsum("bq,qk->bk", rows, matrix)
    return result


def weighted_gram(vectors: Array, weights: Array) -> Array:
    """Σ_k weights_k v_k v_kᵗ (B, p, p), for weights (B, K) and shared vectors (p, K)."""
    count = len(vectors)
    if not for_kernels(count):
        result: Array = (vectors * weights[:, None]) @ vectors.T
        return result
    products = (vectors[:, None] * vectors).reshape(count * count, -1)
    return row_products(weights, products.T).reshape(len(weights), count, count)
