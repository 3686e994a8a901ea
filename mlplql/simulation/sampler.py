"""Chains drawn from a model at a parameter point."""

import os
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from mlplql import chain, kernels
from mlplql.arrays import Array
from mlplql.errors import UsageError
from mlplql.models.function import MatrixFunction
from mlplql.models.layout import Layout
from mlplql.models.region import held_values
from mlplql.text import listing, printable, unknown

BLOCK = 2**17


def fresh_seed() -> int:
    return int.from_bytes(os.urandom(4))


def matrix_at(layout: Layout, at: Mapping[str, float]) -> Array:
    """P at a point that names every parameter; an error unless it is a transition matrix."""
    theta = held_values(layout, at, "--at")
    if missing := [layout.names[k] for k in np.flatnonzero(np.isnan(theta))]:
        raise UsageError(f"--at needs a value for {listing(missing)}, as in --at {missing[0]}=0.1")
    matrix: Array = MatrixFunction(layout, theta).matrix(np.zeros((1, 0)))[0]
    if len(bad := np.argwhere(~((matrix >= -1e-12) & np.isfinite(matrix)))):
        a, b = bad[0]
        step = printable(f"{layout.states[a]} -> {layout.states[b]}")
        raise UsageError(f"--at: the probability of {step} would be {matrix[a, b]:.6g}")
    if len(rows := np.flatnonzero(np.abs(matrix.sum(1) - 1) > 1e-9)):
        raise UsageError(f"--at: row {rows[0] + 1} of the matrix would not sum to 1")
    return np.where(matrix < 1e-15, 0.0, matrix)


def start_distribution(matrix: Array, states: tuple[str, ...], start: str | None) -> Array:
    if start is not None:
        if start not in states:
            raise UsageError(f"--start: {unknown('state', start, states)}")
        return np.array([float(state == start) for state in states])
    stationary: Array = chain.equilibrium(matrix[None])[0]
    if np.isnan(stationary).any():
        raise UsageError("this chain has no single equilibrium to start from; give --start STATE")
    if np.count_nonzero(stationary) == 1:
        raise UsageError("this chain's equilibrium is one absorbing state; give --start STATE")
    return stationary


def _limits(shares: Array) -> Array:
    """Cumulative probabilities in units of 2⁻³². A zero probability gets no width at all."""
    total = np.cumsum(shares, -1)
    result: Array = np.rint(total[..., :-1] / total[..., -1:] * 2.0**32).astype(np.int64)
    return result


class Sampler:
    """Uses one 32-bit draw a symbol from NumPy's PCG64, whose stream is fixed for a seed."""

    def __init__(self, matrix: Array, start: Array, seed: "int | np.random.SeedSequence") -> None:
        self._limits, self._start = _limits(matrix), _limits(start)
        self._size = matrix.shape[1]
        self._bits = np.random.PCG64(seed)
        self._draws = np.zeros(0, np.uint32)

    def _take(self, most: int) -> Array:
        if not len(self._draws):
            raw = self._bits.random_raw(BLOCK // 2).astype("<u8", copy=False)
            self._draws = raw.view("<u4").astype(np.uint32, copy=False)
        draws, self._draws = self._draws[:most], self._draws[most:]
        return draws

    def record(
        self, length: int, advance: Callable[[int], None] = lambda done: None
    ) -> Iterator[Array]:
        """One chain of `length` symbols, in blocks of codes."""
        context = int(np.searchsorted(self._start, self._take(1)[0], side="right"))
        yield np.array([context], np.uint16)
        length -= 1
        while length > 0:
            draws = self._take(length)
            codes = np.empty(len(draws), np.uint16)
            context = kernels.active.sample(draws, self._limits, self._size, context, codes)
            length -= len(codes)
            advance(len(codes))
            yield codes
