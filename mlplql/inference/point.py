"""Properties of fitted chains, each with its gradient."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mlplql import chain
from mlplql.algebra import Backend
from mlplql.arrays import Array, ratio
from mlplql.models.jets import Jet

if TYPE_CHECKING:
    from mlplql.models.region import Region


class Point:
    """A stack of parameter points with their matrices, which have a row for each context.

    Gradients are in the caller's coordinates: `seed(k)` is that of parameter k, and `push` turns
    a gradient in the cells of P into one. `visits` lets a large chain's equilibrium be iterated.
    """

    DENSE_CONTEXTS = 1024

    def __init__(
        self,
        theta: Array,
        matrix: Array,
        seed: Callable[[int], Array],
        push: Callable[[Array], Array],
        backend: Backend,
        visits: Array | None = None,
    ) -> None:
        self.theta, self.matrix, self._seed, self.push = theta, matrix, seed, push
        self.iterated = visits is not None and matrix.shape[1] > self.DENSE_CONTEXTS
        self.backend, self._visits = backend, visits
        self._known: dict[object, Jet] = {}
        self._passages: dict[tuple[int, ...], tuple[Array, Array]] = {}

    @classmethod
    def of(cls, region: "Region", theta: Array, matrix: Array | None = None) -> "Point":
        """With gradients in the free parameters."""
        local, function, size = region.linearise(theta), region.function, len(region.layout.states)
        slopes = chain.compact(local.slopes, size)
        return cls(
            np.where(region.unused, np.nan, function.complete(theta)),
            chain.compact(local.matrix if matrix is None else matrix, size),
            lambda k: np.broadcast_to((function.free == k) * 1.0, theta.shape),
            lambda cells: np.einsum("bqac,bac->bq", slopes, cells),
            region.backend,
        )

    @classmethod
    def without_gradients(cls, theta: Array, matrix: Array, backend: Backend) -> "Point":
        """They are along no direction at all: (B, 0)."""
        none = np.zeros((len(theta), 0))
        return cls(theta, matrix, lambda _: none, lambda _: none, backend)

    @cached_property
    def _equilibrium(self) -> tuple[Array, Array]:
        """p for each context, and R[b, c] such that p_a R[b, c] is ∂(share of c) / ∂P_ab."""
        if self._visits is not None and self.iterated:
            from mlplql.chain.long_memory import iterated_equilibrium

            parts = map(iterated_equilibrium, self.matrix, self._visits)
            stationary, responses = map(_stacked, zip(*parts, strict=True))
            return stationary, responses
        height, contexts, size = self.matrix.shape
        matrix = chain.lift(self.matrix)
        p = chain.equilibrium(matrix, self.backend)
        odds = ratio(p[:, None, :], p[:, :, None])
        # On the reversed chain, which is exact for rare states.
        result = chain.fundamental(odds * matrix.mT, p, self.backend).mT * odds
        rows = np.flatnonzero((p == 0).any(1))
        if len(rows):
            result[rows] = chain.fundamental(matrix[rows], p[rows], self.backend)
        return p, np.einsum("bakc->bac", result.reshape(height, contexts, contexts // size, size))

    @property
    def falls_apart(self) -> Array:
        return np.asarray(np.isnan(self._equilibrium[0][:, 0]))

    def remembered(self, formula: "Callable[[Point], Jet]") -> Jet:
        """Quantities may build on one another; without this a chain of them would cost 2ⁿ."""
        if formula not in self._known:
            self._known[formula] = formula(self)._replace(bends=())
        return self._known[formula]

    def parameter(self, k: int) -> Jet:
        return Jet(self.theta[:, k], self._seed(k))

    def cell(self, a: int, b: int) -> Jet:
        """P_ab, for context a and state b."""
        unit = np.zeros_like(self.matrix)
        unit[:, a, b] = 1
        return Jet(self.matrix[:, a, b], self.push(unit))

    def share(self, c: int) -> Jet:
        """The equilibrium share of state c."""
        if c in self._known:
            return self._known[c]
        height, contexts, size = self.matrix.shape
        stationary, responses = self._equilibrium
        following = responses[:, None, :, c].reshape(height, 1, contexts // size, size)
        cells = stationary.reshape(height, size, contexts // size, 1) * following
        jet = Jet(stationary[:, c::size].sum(1), self.push(cells.reshape(self.matrix.shape)))
        return self._known.setdefault(c, jet) if contexts <= 32 else jet

    def margin(self, c: int) -> Jet:
        """For a joint model: the share of c among all the symbols of a window."""
        shape = (self.matrix.shape[2],) * (chain.memory_of(self.matrix) + 1)
        cells = np.broadcast_to(
            (np.indices(shape) == c).mean(0).reshape(self.matrix.shape[1:]), self.matrix.shape
        )
        return Jet((cells * self.matrix).sum((1, 2)), self.push(cells))

    def distance(self) -> Jet:
        """Barry and Hartigan's Δ; NaN for a chain with a longer memory."""
        if self.matrix.shape[1] > self.matrix.shape[2]:
            return Jet(np.asarray(np.nan))
        value, cells = chain.barry_hartigan(self.matrix, self.backend)
        return Jet(value, self.push(cells))

    @cached_property
    def square(self) -> Array:
        """P on the contexts."""
        return chain.lift(self.matrix)

    def from_square(self, value: Array, cells: Array) -> Jet:
        """From a gradient (B, contexts, contexts) in the cells of `square`."""
        return Jet(value, self.push(chain.compact(cells, self.matrix.shape[2])))

    def ending_in(self, state: int) -> Array:
        """(contexts,): 1 for those whose last symbol is this state."""
        result: Array = 1.0 * (np.arange(self.matrix.shape[1]) % self.matrix.shape[2] == state)
        return result

    @cached_property
    def long_run(self) -> tuple[Array, Array]:
        """The equilibrium p of the contexts, and the fundamental matrix Z."""
        stationary = self._equilibrium[0]
        return stationary, chain.fundamental(self.square, stationary, self.backend)

    def visits_before(self, targets: tuple[int, ...]) -> tuple[Array, Array]:
        """`chain.visits_before`, worked out once for each set of targets."""
        if targets not in self._passages:
            self._passages[targets] = chain.visits_before(self.square, list(targets), self.backend)
        return self._passages[targets]

    def passage(self, a: int, b: int) -> Jet:
        """The mean number of steps from a to the next visit of b."""
        visits, sure = self.visits_before((b,))
        onward = np.where(np.arange(len(sure[0])) == b, 0, visits.sum(2))
        cells = visits[:, a, :, None] * onward[:, None, :]
        return Jet(np.where(sure[:, a], visits[:, a].sum(1), np.inf), self.push(cells))


def _stacked(parts: Sequence[Array]) -> Array:
    return parts[0][None] if len(parts) == 1 else np.array(parts)
