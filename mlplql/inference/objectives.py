"""ML, QL and PL as one function of the matrix P, with weights taken from the counts:

    Σ A_ab log P_ab  +  Σ w_a log p_a  −  Σ C_ac log (P^L)_ac

ML (1.2) has only A, the pair counts. QL (3.1) has A = (k − 1) N_ab and w = N_a. PL (4.1) of order
m has L = m + 1: A sums the L transitions in each window, and C counts the windows' two ends.
"""

from typing import NamedTuple

import numpy as np

from mlplql import chain
from mlplql.arrays import Array, flat, inner, ratio, solve_definite, symmetrised
from mlplql.counts.stack import CountStack
from mlplql.inference.maximiser import Expansion, Probe
from mlplql.inference.methods import Method
from mlplql.models.function import Linearised
from mlplql.models.region import Region


def times(slopes: Array, matrix: Array) -> Array:
    """(B, q, S, S) times (B, S, S), as one product for each B."""
    height, count, size, _ = slopes.shape
    result: Array = (slopes.reshape(height, count * size, size) @ matrix).reshape(slopes.shape)
    return result


def powers(local: Linearised, steps: int) -> tuple[list[Array], list[Array]]:
    """P^t and its derivatives, at index t − 1, for t up to `steps`."""
    matrices, slopes = [local.matrix], [local.slopes]
    for _ in range(steps - 1):
        slopes.append(times(slopes[-1], local.matrix) + matrices[-1][:, None] @ local.slopes)
        matrices.append(matrices[-1] @ local.matrix)
    return matrices, slopes


def transitions_within(windows: Array, size: int, memory: int, steps: int) -> Array:
    """All the transitions of windows that hold `steps` of them, as a square matrix."""
    shapes = ((len(windows), size**t, size**memory, size, -1) for t in range(steps))
    return chain.lift(np.sum([np.einsum("bpacs->bac", windows.reshape(s)) for s in shapes], 0))


class Objective(NamedTuple):
    pairs: Array
    states: Array | None = None
    ends: Array | None = None
    steps: int = 1
    leaks: Array | None = None

    @classmethod
    def of(cls, counts: CountStack, method: Method) -> "Objective":
        if method.kind != "pl":
            pairs = chain.lift(counts.steps(method.memory).astype(float))
            return (
                cls(pairs) if method.kind != "ql" else cls((method.order - 1) * pairs, pairs.sum(2))
            )
        windows, contexts = (
            counts.tables[method.width - 1].astype(float),
            counts.size**method.memory,
        )
        ends = np.einsum("bamc->bac", windows.reshape(counts.height, contexts, -1, contexts))
        return cls(
            transitions_within(windows, counts.size, method.memory, method.steps),
            None,
            ends,
            method.steps,
        )

    def sealed(self, visits: Array) -> "Objective":
        """With a cost, Σ leaks × P, on entering a state that the data never leaves.

        When rows are free, PL is indifferent to probability that drains into such a state, which
        would leave every row undetermined. The cost picks the maximum at which none does.
        """
        if visits.all():
            return self
        return self._replace(leaks=visits[:, :, None] * (visits[:, None, :] == 0.0) * 1.0)

    def take(self, rows: Array) -> "Objective":
        states, ends, leaks = (
            None if part is None else part[rows] for part in (self.states, self.ends, self.leaks)
        )
        return Objective(self.pairs[rows], states, ends, self.steps, leaks)

    def weights(self) -> Array:
        parts = [flat(self.pairs)]
        parts += [] if self.states is None else [self.states]
        parts += [] if self.ends is None else [-flat(self.ends)]
        parts += [] if self.leaks is None else [flat(self.leaks)]
        return np.concatenate(parts, 1)

    def terms(self, matrix: Array) -> Array:
        """The probabilities whose logarithms the weights multiply."""
        parts = [flat(matrix)]
        parts += [] if self.states is None else [chain.equilibrium(matrix)]
        parts += [] if self.ends is None else [flat(np.linalg.matrix_power(matrix, self.steps))]
        parts += [] if self.leaks is None else [flat(np.exp(-matrix))]
        return np.concatenate(parts, 1)

    def term_slopes(self, local: Linearised) -> Array:
        """The derivatives of the terms' logarithms, (B, q, terms), without the leaks."""
        parts = [flat(ratio(local.slopes, local.matrix[:, None]))]
        if self.states is not None:
            stationary = chain.equilibrium(local.matrix)
            parts.append(chain.LogEquilibrium(local.matrix, stationary).slopes(local.slopes))
        if self.ends is not None:
            matrices, slopes = powers(local, self.steps)
            parts.append(flat(ratio(slopes[-1], matrices[-1][:, None])))
        return np.concatenate(parts, 2)

    def value(self, matrix: Array) -> Array:
        weights = self.weights()
        result: Array = (weights * np.log(np.where(weights != 0, self.terms(matrix), 1.0))).sum(1)
        return result

    def derivatives(self, local: Linearised) -> tuple[Array, Array, Array]:
        """The gradient in each cell of P, the gradient in θ, and the Hessian for an affine P."""
        matrix, slopes = local.matrix, local.slopes
        cells = ratio(self.pairs, matrix)
        hessian = -inner(slopes * ratio(cells, matrix)[:, None], slopes)
        if self.leaks is not None:
            cells -= self.leaks
        if self.states is not None:
            log_equilibrium = chain.LogEquilibrium(matrix, chain.equilibrium(matrix))
            v = log_equilibrium.slopes(slopes)
            pull = log_equilibrium.gradient(self.states)
            cells = cells + pull
            hessian += symmetrised(v @ np.einsum("bac,bqac->baq", pull, slopes))
            hessian -= (v * self.states[:, None]) @ v.mT
        if self.ends is not None:
            matrices, power_slopes = powers(local, self.steps)
            pull = ratio(self.ends, matrices[-1])
            hessian += inner(
                power_slopes[-1] * ratio(pull, matrices[-1])[:, None], power_slopes[-1]
            )
            for t in range(self.steps - 2, -1, -1):
                hessian -= symmetrised(inner(power_slopes[t], pull[:, None] @ slopes.mT))
                cells = cells - matrices[t].mT @ pull
                pull = pull @ matrix.mT
            cells = cells - pull
        return cells, np.einsum("bqac,bac->bq", slopes, cells), hessian


class ChainSurface:
    """An objective over a model's region, as the maximiser wants it."""

    def __init__(self, region: Region, objective: Objective) -> None:
        self.region = region
        self.objective = objective
        self.weight: Array = np.abs(objective.weights()).sum(1)

    def value(self, theta: Array, rows: Array) -> tuple[Array, Array]:
        matrix = self.region.matrix(theta)
        return self.objective.take(rows).value(matrix), self.region.walls(theta, matrix)

    def probe(self, theta: Array, rows: Array) -> Probe:
        region, objective = self.region, self.objective.take(rows)
        local = region.linearise(theta)

        def expand(basis: Array | None, multipliers: Array) -> Expansion:
            turned = local if basis is None else local.along(basis)
            cells, gradient, hessian = objective.derivatives(turned)
            if turned.curvature:
                hessian += turned.curvature(cells + region.on_cells(multipliers))
            return gradient, hessian

        return Probe(region.wall_slopes(local), expand)

    def walls(self, theta: Array) -> Array:
        return self.region.walls(theta, self.region.matrix(theta))

    def screen(self, points: Array) -> Array:
        terms = np.nan_to_num(self.objective.terms(self.region.matrix(points)))
        logarithms = np.log(np.maximum(terms, 1e-300))
        result: Array = self.objective.weights() @ logarithms.T
        return result

    def misfit(self, theta: Array) -> Array:
        pairs = self.objective.pairs
        within = 2 if self.region.layout.definition.is_chain else (1, 2)
        expected = pairs.sum(within, keepdims=True) * self.region.matrix(theta)
        return ratio(flat(np.abs(pairs - expected)).sum(1), 2 * flat(pairs).sum(1))

    def guess(self) -> Array | None:
        """For an affine P: the least-squares match to the observed shares, by their precision."""
        region = self.region
        if not region.function.affine or region.count > 60:
            return None
        counts = self.objective.pairs + 0.5 * region.support
        visits = counts.sum(2, keepdims=True)
        shares, origin = counts / visits, region.linearise(np.zeros((1, region.count)))
        slopes = flat(origin.slopes[0])
        weighted = slopes * flat(ratio(visits, shares))[:, None]
        right = weighted @ flat(shares - origin.matrix)[:, :, None]
        result: Array = np.nan_to_num(solve_definite(weighted @ slopes.T, right)[:, :, 0])
        return result
