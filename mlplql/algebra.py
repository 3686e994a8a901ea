"""Linear algebra on stacks of matrices, by one of two back ends.

Many small matrices go to the C kernels, which spare LAPACK's overhead. A few fits would gain
nothing by that, and stay with NumPy, so that they have the same digits with a compiler or without.
"""

from typing import NamedTuple

import numpy as np

from mlplql import kernels
from mlplql.arrays import Array

MANY = 256  # problems, from which they are a batch
_SMALL = 12  # rows of a matrix
_SINGULAR = 1e-13  # an eigenvalue this small beside the largest is rounding
_LOST_PIVOT = 1e-10  # and so is a pivot this small beside its diagonal entry
_JACOBI = 6  # rows, up to which rotations are quicker than LAPACK


class Backend(NamedTuple):
    """`NUMPY` or `KERNELS`. It is chosen once for a whole stack of problems, by `backend_for`, and
    passed down: the last few problems of a batch are still worked as the others were."""

    batch: bool

    def compiled_for(self, *sizes: int) -> bool:
        """Are the kernels to take matrices of these sizes?"""
        return self.batch and all(1 <= size <= kernels.active.SMALL for size in sizes)

    def inverse(self, matrices: Array) -> Array:
        """The inverse of each matrix; NaN for a singular one, which does not stop the others."""
        if self.compiled_for(matrices.shape[-1]) and matrices.dtype.kind != "c":
            return _compiled_inverse(matrices)[0]
        try:
            return np.linalg.inv(matrices)
        except np.linalg.LinAlgError:
            with np.errstate(all="ignore"):
                regular = np.isfinite(np.linalg.slogdet(matrices).logabsdet)
            result = np.full(matrices.shape, np.nan, np.result_type(matrices, float))
            result[regular] = np.linalg.inv(matrices[regular])
            return result

    def determinant(self, matrices: Array) -> tuple[Array, Array]:
        """Of each matrix, with its inverse."""
        if self.compiled_for(matrices.shape[-1]):
            return _compiled_inverse(matrices)[::-1]
        return np.linalg.det(matrices), self.inverse(matrices)

    def log_determinant(self, matrices: Array) -> tuple[Array, Array]:
        """ln det, or NaN unless the determinant is positive; and the inverses."""
        if self.compiled_for(matrices.shape[-1]):
            inverses, determinants = _compiled_inverse(matrices)
            return np.log(np.where(determinants > 0, determinants, np.nan)), inverses
        sign, logarithm = np.linalg.slogdet(matrices)
        return np.where(sign > 0, logarithm, np.nan), self.inverse(matrices)

    def solve_definite(self, matrices: Array, right: Array) -> Array:
        """Solves for (B, p, r) right sides; NaN unless a matrix is clearly positive definite.

        Elimination across the whole stack at once beats LAPACK on small matrices, and its pivots
        are the test.
        """
        count = matrices.shape[-1]
        if self.compiled_for(count):
            solved = np.array(right, float, order="C")
            kernels.active.solve_definite(
                len(right), count, right.shape[2], packed(matrices), solved
            )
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

    def eigenvectors(self, matrices: Array) -> tuple[Array, Array]:
        """Of symmetric matrices: eigenvalues (B, p), in no order, and the vectors as columns."""
        height, count, _ = matrices.shape
        if not self.compiled_for(count) or count > _JACOBI:
            return np.linalg.eigh(matrices)
        values, vectors = np.empty((height, count)), np.empty(matrices.shape)
        kernels.active.eigenvectors(height, count, packed(matrices), values, vectors)
        return values, vectors

    def inverse_triangle(self, columns: Array) -> Array:
        """R⁻¹ (B, p, p) of the QR decomposition of p columns, given as rows: (B, p, length)."""
        height, count, length = columns.shape
        if not self.compiled_for(count) or length > kernels.active.MOST_CONSTRAINTS:
            return np.linalg.inv(np.linalg.qr(columns.mT, mode="r"))
        inverses = np.empty((height, count, count))
        kernels.active.inverse_triangle(height, count, length, packed(columns), inverses)
        return inverses

    def row_products(self, rows: Array, matrix: Array) -> Array:
        """(B, q) times (q, K). BLAS is quicker, but its rounding of a row depends on the rest."""
        result: Array = rows @ matrix if self.batch else np.einsum("bq,qk->bk", rows, matrix)
        return result

    def weighted_gram(self, vectors: Array, weights: Array) -> Array:
        """Σ_k weights_k v_k v_kᵗ (B, p, p), for weights (B, K) and shared vectors (p, K)."""
        count = len(vectors)
        if not self.compiled_for(count):
            result: Array = (vectors * weights[:, None]) @ vectors.T
            return result
        products = (vectors[:, None] * vectors).reshape(count * count, -1)
        return self.row_products(weights, products.T).reshape(len(weights), count, count)


NUMPY, KERNELS = Backend(batch=False), Backend(batch=True)


def backend_for(problems: int) -> Backend:
    """The one to use for a stack of so many problems."""
    return KERNELS if problems >= MANY else NUMPY


def packed(values: Array) -> Array:
    """Contiguous floats, as the kernels take them."""
    return np.ascontiguousarray(values, float)


def _compiled_inverse(matrices: Array) -> tuple[Array, Array]:
    inverses, determinants = np.empty(matrices.shape), np.empty(matrices.shape[:-2])
    kernels.active.invert(
        determinants.size, matrices.shape[-1], packed(matrices), inverses, determinants
    )
    return inverses, determinants
