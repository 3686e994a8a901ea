"""Chains drawn from a matrix. With memory R the matrix has S^R rows, one for each context."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from mlplql import chain, kernels
from mlplql.arrays import Array, ratio
from mlplql.counts.counter import NO_CARRY, blank_rows
from mlplql.counts.stack import CountStack
from mlplql.errors import UsageError
from mlplql.models.joint import as_chain
from mlplql.models.layout import Layout
from mlplql.models.points import matrix_at
from mlplql.parallel import ahead
from mlplql.text import unknown

BLOCK = 2**17


def fresh_seed() -> int:
    return int.from_bytes(os.urandom(4))


def chain_at(
    layout: Layout, at: Mapping[str, float], length: int, start: str | None = None
) -> tuple[Array, Array]:
    """The matrix, and the first context's distribution, for records of this length."""
    matrix = matrix_at(layout, at)
    if not layout.definition.is_chain:
        matrix, margin = as_chain(matrix, length)
        if start is None:
            return matrix, margin
    return matrix, _start_distribution(matrix, layout, start)


def _start_distribution(matrix: Array, layout: Layout, start: str | None) -> Array:
    contexts = layout.contexts
    if start is not None:
        if start not in contexts:
            raise UsageError(f"--start: {unknown('state', start, contexts)}")
        return np.array([float(context == start) for context in contexts])
    stationary: Array = chain.equilibrium(chain.lift(matrix[None]))[0]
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


class Design(NamedTuple):
    """The shape of a data set: the lengths of its runs, and how their first contexts are drawn."""

    lengths: Array
    start: Array

    @classmethod
    def like(cls, counts: CountStack, memory: int, most: int | None = None) -> "Design":
        """As in one row of counts, cut down to about `most` symbols.

        Runs beyond the histogram take their mean length; a table of counts is one long run.
        """
        runs, total = counts.runs[0].copy(), int(counts.total(memory + 1)[0])
        runs[: memory + 1] = 0
        start = counts.starts(memory)[0].clip(0) if runs.any() else counts.tables[memory - 1][0]
        runs[-1] += not runs.any()
        lengths = np.arange(len(runs))
        lengths[-1] = memory + ratio(total - runs[:-1] @ (lengths[:-1] - memory), runs[-1]).round()
        if most and total > most:
            share = most / total
            lengths[-1] *= min(1, share * runs[-1] / max(1, np.ceil(share * runs[-1])))
            runs = np.ceil(runs * share).astype(int)
        return cls(np.repeat(lengths, runs), start)


def _raw_draws(seed: int | list[int]) -> Iterator[Array]:
    bits = np.random.PCG64(seed)
    while True:
        raw = bits.random_raw(BLOCK // 2).astype("<u8", copy=False)
        yield raw.view("<u4").astype(np.uint32, copy=False)


class Sampler:
    """Uses one 32-bit draw a step from NumPy's PCG64, whose stream is fixed for a seed."""

    def __init__(self, matrix: Array, seed: int | list[int], threads: int = 1) -> None:
        self._limits = _limits(matrix)
        self.size = matrix.shape[1]
        self.memory = chain.memory_of(matrix)
        self._supply = ahead(_raw_draws(seed), threads)
        self._draws = np.zeros(0, np.uint32)

    def _take(self, number: int) -> Array:
        parts, have = [self._draws] * bool(len(self._draws)), len(self._draws)
        while have < number:
            parts.append(next(self._supply))
            have += len(parts[-1])
        pool = parts[0] if len(parts) == 1 else np.concatenate([self._draws[:0], *parts])
        draws, self._draws = pool[:number], pool[number:]
        return draws

    def refill(self, codes: Array, begins: Array, ends: Array) -> None:
        """Draw codes[begin:end] anew for each piece, going on from the context before it."""
        draws = self._take(int((ends - begins).sum()))
        kernels.active.sample(draws, self._limits, self.size, self.memory, codes, begins, ends)

    def runs(self, design: Design) -> tuple[Array, Array, Array]:
        """The runs end to end, with their begins and ends. A run's first draw picks its context."""
        memory, lengths = self.memory, design.lengths
        ends = np.cumsum(lengths, dtype=np.int64)
        begins, codes = ends - lengths, np.empty(ends[-1], np.uint16)
        draws, firsts = (
            self._take(len(codes) - len(ends) * (memory - 1)),
            begins - np.arange(len(ends)) * (memory - 1),
        )
        contexts = np.searchsorted(_limits(design.start), draws[firsts], side="right")
        for k in range(memory):
            codes[begins + k] = contexts // self.size ** (memory - 1 - k) % self.size
        kernels.active.sample(
            np.delete(draws, firsts), self._limits, self.size, memory, codes, begins + memory, ends
        )
        return codes, begins, ends

    def record(
        self, length: int, start: Array, advance: Callable[[int], None] = lambda done: None
    ) -> Iterator[Array]:
        """One chain of `length` symbols, in blocks."""
        memory = self.memory
        codes = self.runs(Design(np.array([max(memory, min(length, BLOCK + memory - 1))]), start))[
            0
        ]
        block = codes[:length]
        while True:
            advance(len(block))
            yield block
            if not (length := length - len(block)):
                return
            last, codes = codes[-memory:], np.empty(memory + min(length, BLOCK), np.uint16)
            codes[:memory] = last
            self.refill(codes, np.array([memory]), np.array([len(codes)]))
            block = codes[memory:]

    def records(
        self, number: int, length: int, start: Array, advance: Callable[[int], None]
    ) -> Iterator[Iterable[Array]]:
        """The same as `record` called so many times, but short ones are drawn together."""
        if not self.memory <= length <= BLOCK // 2:
            yield from (self.record(length, start, advance) for _ in range(number))
            return
        for done in range(0, number, BLOCK // length):
            codes = self.runs(Design(np.full(min(BLOCK // length, number - done), length), start))[
                0
            ]
            advance(len(codes))
            yield from codes.reshape(-1, 1, length)

    def counts(self, design: Design, width: int, replicates: int) -> CountStack:
        """The counts of that many data sets, none of which is held whole if it is large."""
        rows = blank_rows(replicates, self.size, width)
        short, long = (
            design.lengths[design.lengths <= BLOCK],
            design.lengths[design.lengths > BLOCK],
        )
        count = kernels.active.count
        if len(short) == 1:  # many short chains at a time
            step = max(1, 8 * BLOCK // int(short[0]))
            for part in (rows[k : k + step] for k in range(0, replicates, step)):
                count(
                    *self.runs(Design(short.repeat(len(part)), design.start)),
                    self.size,
                    width,
                    part,
                    True,
                    NO_CARRY,
                    False,
                )
        groups = (
            np.split(short, np.flatnonzero(np.diff(short.cumsum() // (8 * BLOCK))) + 1)
            if len(short) > 1
            else []
        )
        for row in rows if groups or len(long) else ():
            for lengths in groups:
                count(
                    *self.runs(Design(lengths, design.start)),
                    self.size,
                    width,
                    row,
                    False,
                    NO_CARRY,
                    False,
                )
            for left in long.tolist():
                carry = NO_CARRY
                for codes in self.record(left, design.start):
                    left -= len(codes)
                    carry = count(
                        codes.astype(np.uint8) if self.size < 256 else codes,
                        np.zeros(1, np.int64),
                        np.array([len(codes)]),
                        self.size,
                        width,
                        row,
                        False,
                        carry,
                        left > 0,
                    )
        return CountStack.from_kernel(rows, self.size, width)
