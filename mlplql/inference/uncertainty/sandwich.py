"""The covariance J⁻¹ K J⁻¹ of an estimate that maximises any smooth objective."""

from typing import NamedTuple

import numpy as np

from mlplql.algebra import NUMPY, Backend
from mlplql.arrays import Array, ratio, symmetrised

_NO_INFORMATION = 1e-9  # in counts, in a basis whose unit is about the parameter's range
_ROUNDING = 1e-14  # of the largest eigenvalue
_DOUBTFUL_INVERSE = 1e6  # an entry from which the inverse is worked out again, with more care


class Sandwich(NamedTuple):
    """Both are (B, q, q), and are totals over the data: n times the paper's matrices.

    sensitivity     J, the negative Hessian of the objective.
    score_variance  K, the variance of its gradient. For a likelihood K = J.
    """

    sensitivity: Array
    score_variance: Array

    def plus(self, information: Array | float) -> "Sandwich":
        """With further independent observations, whose terms are a likelihood."""
        return Sandwich(self.sensitivity + information, self.score_variance + information)

    def bread(self, backend: Backend = NUMPY) -> Array:
        """J⁻¹, leaving out directions that hold no information."""
        unit = np.broadcast_to(np.eye(self.sensitivity.shape[1]), self.sensitivity.shape)
        result = backend.solve_definite(self.sensitivity, unit)
        rows = np.flatnonzero(~(np.abs(result).max((1, 2), initial=0) < _DOUBTFUL_INVERSE))
        values, axes = np.linalg.eigh(np.nan_to_num(self.sensitivity[rows], posinf=0, neginf=0))
        kept = values > _NO_INFORMATION + _ROUNDING * values.max(1, keepdims=True, initial=0)
        result[rows] = (axes * ratio(kept * 1.0, values)[:, None]) @ axes.mT
        return result

    def covariance(self, bread: Array | None = None) -> Array:
        bread = self.bread() if bread is None else bread
        return symmetrised(bread @ self.score_variance @ bread) / 2

    def complexity(self, bread: Array) -> Array:
        """tr(J⁻¹K) for each direction that holds information: 1 for a likelihood."""
        rank, trace = (np.einsum("bij,bji->b", bread, part) for part in self)
        return np.where(rank > 0.5, ratio(trace, rank), 1.0)


def delta_variance(gradient: Array, covariance: Array) -> Array:
    """gᵗ Σ g of (6.5), for gradients (..., Q, q) and covariances (..., q, q)."""
    result: Array = np.einsum("...qi,...qi->...q", gradient @ covariance, gradient)
    return result
