"""A model as a function θ → P(θ), with exact derivatives, for a stack of points at a time."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mlplql import chain
from mlplql.algebra import NUMPY, Backend
from mlplql.arrays import Array, flat, inner, symmetrised
from mlplql.models import jets
from mlplql.models.expressions import Reference
from mlplql.models.jets import Jet
from mlplql.models.layout import Layout


class Linearised(NamedTuple):
    """P (B, S, S) and its derivatives (B, q, S, S) along q directions.

    `curvature` takes weights G on the cells and gives Σ G_ab ∂²P_ab; it is None for an affine P.
    `backend` is that of the whole stack of problems, for whatever is worked out from these.
    """

    matrix: Array
    slopes: Array
    curvature: Callable[[Array], Array] | None = None
    backend: Backend = NUMPY

    @property
    def equilibrium(self) -> Array:
        """p_a (B, S)."""
        return chain.equilibrium(self.matrix, self.backend)

    def log_equilibrium_slopes(self, stationary: Array) -> Array:
        """The paper's v_a (B, q, S), given the `equilibrium`."""
        return chain.LogEquilibrium(self.matrix, stationary, self.backend).slopes(self.slopes)

    def along(self, basis: Array) -> "Linearised":
        """The same in other coordinates: the columns of `basis` (B, q, r)."""
        shape = (len(basis), basis.shape[-1], *self.matrix.shape[1:])
        slopes = (basis.mT @ flat(self.slopes)).reshape(shape)
        bend = self.curvature
        return self._replace(
            slopes=slopes, curvature=bend and (lambda g: basis.mT @ bend(g) @ basis)
        )


class MatrixFunction:
    """P as a function of the free parameters; `held` has the others' values and NaN elsewhere."""

    def __init__(self, layout: Layout, held: Array) -> None:
        self.layout = layout
        self.held = held
        self.free: Array = np.flatnonzero(np.isnan(held))
        self.size = layout.rows  # of the square matrix on the contexts
        self._affine: tuple[Array, Array] | None = None
        with np.errstate(all="ignore"):
            origin = self._evaluate(np.zeros((1, len(self.free))), derivatives=True)
        if origin.curvature is None:
            self._affine = origin.matrix[0], origin.slopes[0]

    @property
    def affine(self) -> bool:
        return self._affine is not None

    def complete(self, theta: Array) -> Array:
        """All the parameters, from the free ones."""
        result = np.tile(self.held, (len(theta), 1))
        result[:, self.free] = theta
        return result

    def matrix(self, theta: Array, backend: Backend = NUMPY) -> Array:
        if self._affine is None:
            return self._evaluate(theta, derivatives=False).matrix
        base, slopes = self._affine
        change = backend.row_products(theta, flat(slopes))
        result: Array = base + change.reshape(len(theta), *base.shape)
        return result

    def linearise(self, theta: Array, backend: Backend = NUMPY) -> Linearised:
        if self._affine is None:
            return self._evaluate(theta, derivatives=True)._replace(backend=backend)
        slopes = np.broadcast_to(self._affine[1], (len(theta), *self._affine[1].shape))
        return Linearised(self.matrix(theta, backend), slopes, backend=backend)

    def _evaluate(self, theta: Array, *, derivatives: bool) -> Linearised:
        definition, size = self.layout.definition, len(self.layout.states)
        points, count = theta.shape
        values = self.complete(theta)
        seeds = None
        if derivatives:
            seeds = np.zeros((len(self.held), count))
            seeds[self.free, np.arange(count)] = 1
        leaves: dict[Reference, Jet] = {}

        def lookup(reference: Reference) -> Jet:
            if reference not in leaves:
                leaves[reference] = self._leaf(reference, values, seeds)
            return leaves[reference]

        parts: list[tuple[Any, Jet]] = []
        if definition.entry is not None:
            parts.append((np.s_[:, :, :], jets.evaluate(definition.entry, lookup)))
        known: dict[str, Jet] = {}
        for a, row in enumerate(definition.matrix):
            for b, cell in enumerate(row):
                if cell.text not in known:
                    known[cell.text] = jets.evaluate(cell, lookup)
                parts.append((np.s_[:, a : a + 1, b : b + 1], known[cell.text]))

        matrix = np.empty((points, self.size, size))
        slopes = np.zeros((points, count if derivatives else 0, self.size, size))
        for cells, jet in parts:
            matrix[cells] = jet.value
            if jet.gradient is not None:
                np.moveaxis(slopes, 1, -1)[cells] = jet.gradient

        def curvature(weights: Array) -> Array:
            total, weights = np.zeros((points, count, count)), chain.compact(weights, size)
            for cells, jet in parts:
                for factor, u, v in jet.bends:
                    left = (weights[cells] * factor)[..., None] * u
                    right = np.broadcast_to(v, left.shape)
                    shape = (points, left.shape[1] * left.shape[2], count)
                    total += left.reshape(shape).mT @ right.reshape(shape)
            return symmetrised(total)

        local = Linearised(
            chain.lift(matrix),
            chain.lift(slopes),
            curvature if any(jet.bends for _, jet in parts) else None,
        )
        if definition.joint:
            local = _normalised(local, by_row=definition.is_chain)
        return self._with_held_rows(local) if self.layout.absorbing else local

    def _with_held_rows(self, local: Linearised) -> Linearised:
        rows, values = self.layout.held_rows
        held, free = np.zeros((self.size, values.shape[1])), np.ones((self.size, 1))
        held[rows], free[rows] = values, 0
        bend = local.curvature
        return Linearised(
            np.where(free, local.matrix, chain.lift(held)),
            np.where(free, local.slopes, 0),
            bend and (lambda weights: bend(weights * free)),
        )

    def _leaf(self, reference: Reference, values: Array, seeds: Array | None) -> Jet:
        """Values broadcast against (B, S, S), and gradients against (B, S, S, q)."""
        size, contexts = len(self.layout.states), np.arange(self.size)[:, None]
        positions = {"i": contexts % size, "j": np.arange(size)[None, :]}
        positions |= {f"i{k + 1}": contexts // size**k % size for k in range(1, self.layout.memory)}
        if self.layout.definition.joint:
            order = [*(f"i{k}" for k in range(self.layout.memory, 1, -1)), "i", "j"]
            positions = dict(zip("ijkl", (positions[name] for name in order), strict=False))
        if reference.name not in self.layout.spans:
            return Jet(
                np.asarray(size if reference.name == "S" else positions[reference.name] + 1) * 1.0
            )
        span = self.layout.spans[reference.name]
        if seeds is not None and not seeds[span].any():
            seeds = None
        if not reference.subscripts:
            return Jet(values[:, span, None], None if seeds is None else seeds[span.start])
        parameter = next(p for p in self.layout.definition.parameters if p.name == reference.name)
        rows, free = self.layout.shape(parameter)
        first, column = positions[reference.subscripts[0]], positions[reference.subscripts[-1]]
        row, part = (first if rows == size else contexts) * (rows > 1), np.ones((1, 1))
        if parameter.unordered:  # an unordered pair's share is split between its two orders
            low, high = np.minimum(first, column), np.maximum(first, column)
            column, part = low * size - low * (low + 1) // 2 + high, np.where(low == high, 1, 0.5)
        shares = values[:, span].reshape(len(values), rows, free)
        shares = np.concatenate([shares, 1 - shares.sum(-1, keepdims=True)], -1)[:, row, column]
        if seeds is None:
            return Jet(shares * part)
        slopes = seeds[span].reshape(rows, free, -1)
        slopes = np.concatenate([slopes, -slopes.sum(1, keepdims=True)], 1)[row, column]
        return Jet(shares * part, slopes * part[..., None])


def _normalised(weights: Linearised, *, by_row: bool) -> Linearised:
    """Weights over their sums, by row or over all cells; NaN where a sum is not positive."""
    axes = (-1,) if by_row else (-2, -1)
    total = weights.matrix.sum(axes, keepdims=True)
    total = np.where(total > 0, total, np.nan)
    matrix = weights.matrix / total
    growth = np.broadcast_to(
        weights.slopes.sum(axes, keepdims=True) / total[:, None], weights.slopes.shape
    )
    slopes = weights.slopes / total[:, None] - matrix[:, None] * growth

    def curvature(cells: Array) -> Array:
        result = -symmetrised(inner(slopes * cells[:, None], growth))
        if weights.curvature:
            result += weights.curvature((cells - (cells * matrix).sum(axes, keepdims=True)) / total)
        return result

    return Linearised(matrix, slopes, curvature)
