"""A lattice objective: Σ (count of a local pattern) × (its log probability)."""

from collections.abc import Mapping
from itertools import combinations_with_replacement

import numpy as np

from mlplql.arrays import Array
from mlplql.inference.optimise.smooth import SmoothSurface
from mlplql.inference.smooth_estimator import Quantity, SmoothMaximum
from mlplql.lattices.models import LatticeModel, Terms
from mlplql.lattices.patterns import count_patterns

_STEP = 1e-4  # of the central differences
_PARALLEL = 1e-6  # of the largest singular value of the patterns' slopes


class PatternObjective:
    """θ (p,) holds the free parameters, a scale such as `range` as its logarithm."""

    def __init__(self, model: LatticeModel, terms: Terms, fixed: Mapping[str, float]) -> None:
        self.model, self.terms = model, terms
        self._held = np.array([fixed.get(name, np.nan) for name in model.parameters])
        self._free = np.isnan(self._held)
        low, high = np.array(list(model.parameters.values())).T
        self.is_scale: Array = (low == 0) & np.isinf(high)
        self._logged = self.is_scale[self._free]
        self._lower, self._upper = (
            np.where(self.is_scale, -np.inf, low)[self._free],
            high[self._free],
        )

    def values(self, theta: Array) -> Array:
        """All the parameters, on their own scales."""
        result = self._held.copy()
        result[self._free] = np.where(self._logged, np.exp(theta), theta)
        return result

    def _logs(self, theta: Array) -> Array:
        return self.terms.logs(self.values(theta))

    def slopes(self, theta: Array) -> tuple[Array, Array]:
        """The derivatives (p, patterns) and (p, p, patterns) of each pattern's logarithm."""
        steps = _STEP * np.eye(len(theta))
        middle = np.clip(theta, self._lower + 2 * _STEP, self._upper - 2 * _STEP)
        here = self._logs(middle)
        up, down = (np.array([self._logs(middle + sign * h) for h in steps]) for sign in (1, -1))
        second = np.empty((len(theta), *up.shape))
        for j, k in combinations_with_replacement(range(len(theta)), 2):
            bends = up[j] + down[j] - 2 * here
            if j != k:
                both = sum(self._logs(middle + sign * (steps[j] + steps[k])) for sign in (1, -1))
                bends = (both - bends - up[k] - down[k]) / 2
            second[j, k] = second[k, j] = bends / _STEP**2
        return (up - down) / (2 * _STEP) + (theta - middle) @ second, second

    def counts(self, cells: Array, tile: int) -> Array:
        """(tile rows, tile columns, patterns)."""
        tables = [count_patterns(cells, shape, tile) for shape in self.terms.shapes]
        return np.concatenate(tables, 2)

    def expansion(self, theta: Array, counts: Array) -> tuple[Array, Array]:
        """The gradient and the information, both zero in directions that change no pattern."""
        first, second = self.slopes(theta)
        # Where the scores have vanished, the second differences are only rounding.
        alive = np.sqrt(first**2 @ counts) > 1e-7 * np.sqrt(counts.sum()) + _STEP
        # Along a ridge, as of range and nugget seen at one distance, they only show it bending.
        by_shape = counts.reshape(len(self.terms.shapes), -1)
        weights = np.exp(self._logs(theta)) * by_shape.any(1).repeat(by_shape.shape[1])
        axes, sizes, _ = np.linalg.svd(np.nan_to_num(first * alive[:, None] * np.sqrt(weights)))
        kept = axes[:, : np.count_nonzero(sizes > _PARALLEL * sizes[0])]
        keep = kept @ kept.T * alive
        return keep @ first @ counts, -keep @ (second @ counts) @ keep.T

    def maximise(self, counts: Array, share_of_ones: float) -> SmoothMaximum:
        starts = self.model.starts(share_of_ones)[:, self._free]
        starts = np.where(self._logged, np.log(starts), starts)
        surface = SmoothSurface(
            lambda theta: float(self._logs(theta) @ counts),
            lambda theta: self.expansion(theta, counts),
            self._lower,
            self._upper,
            total=10.0 * counts.sum(),  # differences round worse than exact derivatives
        )
        return SmoothMaximum(surface, starts, starts[0])

    def quantities(self, theta: Array) -> dict[str, Quantity]:
        gradients = iter(np.diag(np.where(self._logged, np.exp(theta), 1)))
        values, result = self.values(theta), {}
        for k, (name, (low, high)) in enumerate(self.model.parameters.items()):
            result[name] = Quantity(
                values[k], next(gradients) if self._free[k] else None, low, high
            )
        return result
