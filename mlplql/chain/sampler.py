"""Chains drawn from a matrix. With memory R the matrix has S^R rows, one for each context."""

import os
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mlplql import kernels
from mlplql.arrays import Array
from mlplql.chain.matrix import memory_of
from mlplql.parallel import Advance, no_progress, prefetch

BLOCK = 2**17


def chosen_seed(asked: int | None) -> int:
    """That asked for, or else a fresh one."""
    return int.from_bytes(os.urandom(4)) if asked is None else asked


def _limits(shares: Array) -> Array:
    """Cumulative probabilities in units of 2⁻³². A zero probability gets no width at all."""
    total = np.cumsum(shares, -1)
    result: Array = np.rint(total[..., :-1] / total[..., -1:] * 2.0**32).astype(np.int64)
    return result


class Design(NamedTuple):
    """The shape of a data set: the lengths of its runs, and how their first contexts are drawn.

    With `endings` (T, S), a run that is in the state s after t transitions ends there with the
    chance endings[t, s]. The lengths then only say how many runs there are, and about how long.
    """

    lengths: Array
    start: Array
    endings: Array | None = None


def _raw_draws(seed: int | list[int]) -> Iterator[Array]:
    bits = np.random.PCG64(seed)
    while True:
        raw = bits.random_raw(BLOCK // 2).astype("<u8", copy=False)
        yield raw.view("<u4").astype(np.uint32, copy=False)


class Sampler:
    """Uses one 32-bit draw a step from NumPy's PCG64, whose stream is fixed for a seed.

    A `matrix` of (K, contexts, S) is K chains that take turns, in `runs`, `record` and `records`.
    """

    def __init__(self, matrix: Array, seed: int | list[int], threads: int = 1) -> None:
        self._limits = _limits(matrix)
        self._phases = len(matrix) if matrix.ndim == 3 else 1
        self.size = matrix.shape[-1]
        self.memory = memory_of(matrix[0] if matrix.ndim == 3 else matrix)
        self._supply = prefetch(_raw_draws(seed), threads)
        self._draws = np.zeros(0, np.uint32)

    def _take(self, number: int) -> Array:
        have = len(self._draws)
        parts = [self._draws] if have else []
        while have < number:
            parts.append(next(self._supply))
            have += len(parts[-1])
        pool = parts[0] if len(parts) == 1 else np.concatenate([self._draws[:0], *parts])
        draws, self._draws = pool[:number], pool[number:]
        return draws

    def refill(self, codes: Array, begins: Array, ends: Array, place: int = 0) -> None:
        """Draw codes[begin:end] anew for each piece, going on from the context before it."""
        self._fill(self._take(int((ends - begins).sum())), codes, begins, ends, place)

    def _fill(self, draws: Array, codes: Array, begins: Array, ends: Array, place: int) -> None:
        """Each piece begins at this `place` in its record."""
        turn = self._phases, place % self._phases
        kernels.active.sample(
            draws, self._limits, self.size, self.memory, codes, begins, ends, *turn
        )

    def runs(self, design: Design) -> tuple[Array, Array, Array]:
        """The runs end to end, with their begins and ends. A run's first draw picks its context."""
        memory, lengths = self.memory, design.lengths
        if design.endings is not None:
            firsts = np.searchsorted(_limits(design.start), self._take(len(lengths)), side="right")
            return self.until_ended(firsts, design.endings)
        ends = np.cumsum(lengths, dtype=np.int64)
        begins, codes = ends - lengths, np.empty(ends[-1], np.uint16)
        draws, firsts = (
            self._take(len(codes) - len(ends) * (memory - 1)),
            begins - np.arange(len(ends)) * (memory - 1),
        )
        contexts = np.searchsorted(_limits(design.start), draws[firsts], side="right")
        for k in range(memory):
            codes[begins + k] = contexts // self.size ** (memory - 1 - k) % self.size
        self._fill(np.delete(draws, firsts), codes, begins + memory, ends, memory)
        return codes, begins, ends

    def until_ended(self, firsts: Array, endings: Array) -> tuple[Array, Array, Array]:
        """As `runs`, from these first contexts. All take their steps side by side."""
        memory, size = self.memory, self.size
        going, contexts, drawn = np.arange(len(firsts)), firsts, []
        lengths = np.full(len(firsts), memory, np.int64)
        for chances in endings * 2.0**32:
            goes_on = self._take(len(going)) >= chances[contexts % size]
            if not len(going := going[goes_on]):
                break
            contexts = contexts[goes_on]
            symbols = (self._take(len(going))[:, None] >= self._limits[contexts]).sum(1)
            contexts = (contexts * size + symbols) % size**memory
            lengths[going] += 1
            drawn.append((going, symbols))
        ends = np.cumsum(lengths)
        begins, codes = ends - lengths, np.empty(ends[-1], np.uint16)
        for k in range(memory):
            codes[begins + k] = firsts // size ** (memory - 1 - k) % size
        for k, (going, symbols) in enumerate(drawn, memory):
            codes[begins[going] + k] = symbols
        return codes, begins, ends

    def record(self, length: int, start: Array, advance: Advance = no_progress) -> Iterator[Array]:
        """One chain of `length` symbols, in blocks."""
        memory = self.memory
        first_length = max(memory, min(length, BLOCK + memory - 1))
        codes, _, _ = self.runs(Design(np.array([first_length]), start))
        block, whole = codes[:length], length
        while True:
            advance(len(block))
            yield block
            if not (length := length - len(block)):
                return
            last, codes = codes[-memory:], np.empty(memory + min(length, BLOCK), np.uint16)
            codes[:memory] = last
            self.refill(codes, np.array([memory]), np.array([len(codes)]), whole - length)
            block = codes[memory:]

    def records(
        self, number: int, length: int, start: Array, advance: Advance
    ) -> Iterator[Iterable[Array]]:
        """The same as `record` called so many times, but short ones are drawn together."""
        if not self.memory <= length <= BLOCK // 2:
            yield from (self.record(length, start, advance) for _ in range(number))
            return
        for done in range(0, number, BLOCK // length):
            lengths = np.full(min(BLOCK // length, number - done), length)
            codes, _, _ = self.runs(Design(lengths, start))
            advance(len(codes))
            yield from codes.reshape(-1, 1, length)
