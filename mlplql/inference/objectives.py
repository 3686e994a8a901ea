"""ML, QL and PL as one function of the matrix P, with weights taken from the counts:

    Σ A_ab log P_ab  +  Σ w_a log p_a  −  Σ C_ac log (P^L)_ac

ML (1.2) has only A, the pair counts. QL (3.1) has A = (k − 1) N_ab and w = N_a. PL (4.1) of order
m has L = m + 1: A sums the L transitions in each window, and C counts the windows' two ends.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mlplql import chain, kernels
from mlplql.algebra import NUMPY, Backend, packed
from mlplql.arrays import Array, flat, inner, ratio, symmetrised
from mlplql.counts.stack import CountStack
from mlplql.inference.methods import Method

if TYPE_CHECKING:
    from mlplql.models.function import Linearised


def times(slopes: Array, matrix: Array) -> Array:
    """(B, q, S, S) times (B, S, S), as one product for each B."""
    height, count, size, _ = slopes.shape
    result: Array = (slopes.reshape(height, count * size, size) @ matrix).reshape(slopes.shape)
    return result


def powers(local: "Linearised", span: int) -> tuple[list[Array], list[Array]]:
    """P^t and its derivatives, at index t − 1, for t up to `span`."""
    matrices, slopes = [local.matrix], [local.slopes]
    for _ in range(span - 1):
        slopes.append(times(slopes[-1], local.matrix) + matrices[-1][:, None] @ local.slopes)
        matrices.append(matrices[-1] @ local.matrix)
    return matrices, slopes


def transitions_within(windows: Array, size: int, memory: int, span: int) -> Array:
    """All the transitions of windows that hold `span` of them, as a square matrix."""
    shapes = ((len(windows), size**t, size**memory, size, -1) for t in range(span))
    return chain.lift(np.sum([np.einsum("bpacs->bac", windows.reshape(s)) for s in shapes], 0))


class Objective(NamedTuple):
    """The weights of the formula at the top, for B data sets. S counts the contexts.

    pairs   (B, S, S): A_ab, the weight of log P_ab.
    states  (B, S): w_a, the weight of log p_a. QL has it, and so do a prior and ML with the starts.
    ends    (B, S, S): C_ac, the paper's N_a·c, the weight of −log (P^L)_ac. PL alone has it.
    span    L.
    drain   (B, S, S): D_ab, for one more term, −Σ D_ab P_ab. See `without_drain`.
    """

    pairs: Array
    states: Array | None = None
    ends: Array | None = None
    span: int = 1
    drain: Array | None = None

    @classmethod
    def of(cls, counts: CountStack, method: Method) -> "Objective":
        if method.kind == "pl":
            windows = counts.tables[method.width - 1].astype(float)
            contexts = counts.size**method.memory
            ends = np.einsum("bamc->bac", windows.reshape(counts.height, contexts, -1, contexts))
            pairs = transitions_within(windows, counts.size, method.memory, method.span)
            return cls(pairs, ends=ends, span=method.span)
        pairs = chain.lift(counts.transitions(method.memory).astype(float))
        if method.kind == "ql":
            return cls((method.order - 1) * pairs, states=np.einsum("bac->ba", pairs))
        return cls(pairs)

    def without_drain(self, visits: Array) -> "Objective":
        """With a cost on entering a state that the data never leaves; `visits` (B, S) is N_a.

        When rows are free, PL is indifferent to probability that drains into such a state, which
        would leave every row undetermined. The cost picks the maximum at which none does.
        """
        if visits.all():
            return self
        return self._replace(drain=visits[:, :, None] * (visits[:, None, :] == 0.0) * 1.0)

    def take(self, rows: Array) -> "Objective":
        states, ends, drain = (
            None if part is None else part[rows] for part in (self.states, self.ends, self.drain)
        )
        return Objective(self.pairs[rows], states, ends, self.span, drain)

    def weights(self) -> Array:
        """(B, terms): A, w, −C and D end to end. The objective is Σ weights × log terms."""
        parts = [flat(self.pairs)]
        if self.states is not None:
            parts.append(self.states)
        if self.ends is not None:
            parts.append(-flat(self.ends))
        if self.drain is not None:
            parts.append(flat(self.drain))
        return np.concatenate(parts, 1) if len(parts) > 1 else parts[0]

    def kernel_terms(self, backend: Backend) -> tuple[int, int, bool, bool, bool] | None:
        """S, L and which weights there are; None unless the C kernels take this shape."""
        _, contexts, size = self.pairs.shape
        if (
            contexts != size
            or not backend.compiled_for(size)
            or self.span > kernels.active.MOST_STEPS
        ):
            return None
        return (
            size,
            self.span,
            self.states is not None,
            self.ends is not None,
            self.drain is not None,
        )

    def terms(self, matrix: Array, backend: Backend = NUMPY) -> Array:
        """(B, terms): P_ab, p_a, (P^L)_ac and exp(−P_ab) end to end."""
        parts = [flat(matrix)]
        if self.states is not None:
            parts.append(chain.equilibrium(matrix, backend))
        if self.ends is not None:
            parts.append(flat(np.linalg.matrix_power(matrix, self.span)))
        if self.drain is not None:
            parts.append(flat(np.exp(-matrix)))
        return np.concatenate(parts, 1)

    def term_slopes(self, local: "Linearised") -> Array:
        """(B, q, terms): the paper's u_ab, v_a and w_ac end to end. D is not data, and has none."""
        parts = [flat(ratio(local.slopes, local.matrix[:, None]))]
        if self.states is not None:
            parts.append(local.log_equilibrium_slopes(local.equilibrium))
        if self.ends is not None:
            matrices, slopes = powers(local, self.span)
            parts.append(flat(ratio(slopes[-1], matrices[-1][:, None])))
        return np.concatenate(parts, 2)

    def value(self, matrix: Array, backend: Backend = NUMPY) -> Array:
        """(B,). A term of weight 0 adds nothing, even if its probability is 0."""
        weights = self.weights()
        if (terms := self.kernel_terms(backend)) and matrix.shape == self.pairs.shape:
            value = np.empty(len(matrix))
            kernels.active.objective_value(
                len(matrix), terms, packed(weights), packed(matrix), value
            )
            return value
        logs = np.log(np.where(weights != 0, self.terms(matrix, backend), 1.0))
        result: Array = (weights * logs).sum(1)
        return result

    def derivatives(self, local: "Linearised") -> tuple[Array, Array, Array]:
        """∂/∂P_ab (B, S, S), the gradient in θ (B, q), and the Hessian (B, q, q).

        The Hessian is that for a linear P; `local.curvature` of the first result adds the rest.
        """
        matrix, slopes, backend = local.matrix, local.slopes, local.backend
        height, count = slopes.shape[:2]
        if (
            (terms := self.kernel_terms(backend))
            and backend.compiled_for(count)
            and matrix.shape == self.pairs.shape
        ):
            shared = slopes if slopes.strides[0] else slopes[:1]
            given = packed(self.weights()), packed(matrix), packed(shared)
            found = (
                np.empty(matrix.shape),
                np.empty((height, count)),
                np.empty((height, count, count)),
            )
            kernels.active.objective_derivatives(height, count, terms, *given, *found)
            return found
        cells = ratio(self.pairs, matrix)
        hessian = -inner(slopes * ratio(cells, matrix)[:, None], slopes)
        if self.drain is not None:
            cells -= self.drain
        if self.states is not None:
            log_equilibrium = chain.LogEquilibrium(matrix, local.equilibrium, backend)
            v = log_equilibrium.slopes(slopes)
            by_cell = log_equilibrium.gradient(self.states)
            cells = cells + by_cell
            hessian += symmetrised(v @ np.einsum("bac,bqac->baq", by_cell, slopes))
            hessian -= (v * self.states[:, None]) @ v.mT
        if self.ends is not None:
            matrices, power_slopes = powers(local, self.span)
            # The gradient of Σ C log P^L in the cells of P^t, carried down from t = L to t = 1.
            by_power = ratio(self.ends, matrices[-1])
            last = power_slopes[-1]
            hessian += inner(last * ratio(by_power, matrices[-1])[:, None], last)
            for t in range(self.span - 2, -1, -1):
                hessian -= symmetrised(inner(power_slopes[t], by_power[:, None] @ slopes.mT))
                cells = cells - matrices[t].mT @ by_power
                by_power = by_power @ matrix.mT
            cells = cells - by_power
        return cells, np.einsum("bqac,bac->bq", slopes, cells), hessian
