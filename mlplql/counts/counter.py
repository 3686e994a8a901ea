"""Counting a stream of blocks."""

from collections.abc import Callable
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from mlplql import kernels
from mlplql.arrays import Array
from mlplql.counts.stack import CountStack, embed
from mlplql.counts.weights import WeightsSeen
from mlplql.counts.windowing import NO_BYTES, NO_CARRY, Windowing, piece_bounds, places_of
from mlplql.limits import check_cells
from mlplql.readers.runs import Block

# From so many cells, DNA's widest windows are counted in bytes, which stay in the cache for longer.
_WORTH_BYTES = 4**6
_NOTHING = np.zeros(1, np.int64)  # where an empty piece begins and ends
_AT_ONCE = 2**16  # symbols with weights
# The widest window to count. It may be a function of the number of states, which never rises.
Width: TypeAlias = int | Callable[[int], int]


def width_on(size: int, width: Width) -> int:
    return width if isinstance(width, int) else width(size)


class Counter:
    """Pools every record. The number of states may grow as new symbols turn up.

    With several `phases` there is a row for each, of the windows that end in it. `place` is that
    of the next symbol in its record, and `head` the counts from before any record began.
    """

    def __init__(self, width: Width, phases: int = 1, size: int = 1) -> None:
        self.phases, self.place = max(1, phases), 0
        self.head: Array | None = None
        self._wanted = width
        self.windowing = Windowing(size, width_on(size, width))
        self._row = self.windowing.blank_rows(self.phases)
        self._low = NO_BYTES
        self.carry = NO_CARRY
        self.records = 0
        self.weights = WeightsSeen()

    @property
    def row(self) -> Array:
        """The counts so far, in the layout of `Windowing`."""
        if len(self._low):
            self.windowing.widest(self._row)[0] += self._low
            self._low = NO_BYTES
        return self._row

    def add(self, codes: Array, starts: Array, size: int) -> None:
        self._grow(size)
        (size, width, _), (begins, ends) = self.windowing, piece_bounds(codes, starts)
        if size == 4 and size**width >= _WORTH_BYTES and self.phases == 1 and not len(self._low):
            self._low = np.zeros(size**width, np.uint8)
        self.records += len(starts)
        if self.phases > 1 and self.head is None and len(starts):
            self._count(codes, begins[:1], ends[:1], keep_open=False)
            self.head, self.place, begins, ends = self._row.copy(), 0, begins[1:], ends[1:]
        self._count(codes, begins, ends, keep_open=True)
        self.place = len(codes) - int(starts[-1]) if len(starts) else self.place + len(codes)

    def start_afresh(self) -> None:
        """Forget all but the open run."""
        self.row[:], self.records, self.place, self.head = 0, 0, 0, None

    def add_block(self, block: Block, size: int) -> None:
        """The blocks of one input all have weights, or none has; and so with times."""
        if block.weights is None and block.times is None:
            self.add(block.codes, block.starts, size)
            return
        self._grow(size)
        if block.weights is None:
            self.records += len(block.starts)
        else:
            self.weights.add(block)
            self._row = self._row.astype(float, copy=False)
        edges = np.append(block.starts, len(block.codes))
        firsts = np.unique(
            np.searchsorted(block.starts, np.arange(0, edges[-1], _AT_ONCE))
        ).tolist()
        for first, last in pairwise([*firsts, len(block.starts)]):
            part, starts = slice(edges[first], edges[last]), edges[first:last] - edges[first]
            codes, phases = block.codes[part], None
            if self.phases > 1:
                times = None if block.times is None else block.times[part]
                phases = places_of(len(codes), starts, times) % self.phases
            weights = None if block.weights is None else block.weights[first:last]
            self.windowing.add_records(codes, starts, self._row, weights, phases)

    def end_run(self) -> None:
        self._count(NO_BYTES, _NOTHING, _NOTHING, keep_open=False)

    def finish(self, size: int) -> CountStack:
        """Whole numbers, unless a weight is not."""
        self._grow(size)
        if self._row.dtype == np.int64:
            self.end_run()
        elif not self.weights.fractional:
            self._row = self._row.astype(np.int64)
        return self.windowing.stack(self.row)

    def _count(self, codes: Array, begins: Array, ends: Array, *, keep_open: bool) -> None:
        if self.phases > 1:
            (size, width, _), phase = self.windowing, self.place % self.phases
            self.carry = kernels.active.count_phased(
                codes, begins, ends, size, width, self._row, phase, self.carry, keep_open
            )
            return
        self.carry = self.windowing.add(
            codes, begins, ends, self._row, self.carry, keep_open=keep_open, low=self._low
        )

    def _grow(self, size: int) -> None:
        old = self.windowing
        if size <= old.size:
            return
        row, self.windowing = self.row, Windowing(size, width_on(size, self._wanted))
        check_cells(size, self.windowing.width, self.phases)
        if not row.any():
            self._row = self.windowing.blank_rows(self.phases)
            return
        *tables, runs = np.split(row, old.offsets[1:], axis=1)
        width = self.windowing.width
        while len(tables) > width:
            widest = tables.pop()
            tables[-1] = tables[-1] + widest.reshape(self.phases, old.size, -1).sum(1)
        grown = [embed(table, w, range(old.size), size) for w, table in enumerate(tables, 1)]
        index, run = self.carry
        self.carry = sum(index // old.size**k % old.size * size**k for k in range(width)), run
        self._row = np.concatenate([*grown, runs], axis=1)
