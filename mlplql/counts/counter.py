"""Counting a stream of blocks."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from mlplql import kernels
from mlplql.arrays import Array
from mlplql.counts.stack import CountStack, embed
from mlplql.limits import LONG_RUN, check_cells

NO_CARRY = (0, 0)
# From so many cells, DNA's widest windows are counted in bytes, which stay in the cache for longer.
_WORTH_BYTES = 4**6
_NO_BYTES: Array = np.zeros(0, np.uint8)
# The widest window to count. It may be a function of the number of states, which never rises.
Width: TypeAlias = int | Callable[[int], int]


def width_on(size: int, width: Width) -> int:
    return width if isinstance(width, int) else width(size)


def blank_rows(height: int, size: int, width: int) -> Array:
    """Zeros in the layout that the kernel fills."""
    check_cells(size, width)
    cells = sum(size**w for w in range(1, width + 1))
    return np.zeros((height, cells + LONG_RUN + 1), np.int64)


def widest_windows(rows: Array, size: int, width: int) -> Array:
    """A view (B, S^width) of rows in that layout."""
    return rows[:, -LONG_RUN - 1 - size**width : -LONG_RUN - 1]


def piece_bounds(codes: Array, starts: Array) -> tuple[Array, Array]:
    """Begins and ends of a block's pieces. The first continues the previous block's record."""
    edges = np.concatenate([[0], starts, [len(codes)]], dtype=np.int64)
    return edges[:-1], edges[1:]


class Counter:
    """Pools every record. The number of states may grow as new symbols turn up."""

    def __init__(self, width: Width) -> None:
        self._wanted, self.size = width, 1
        self.width = width_on(self.size, width)
        self._row = blank_rows(1, self.size, self.width)
        self._low = _NO_BYTES
        self.carry = NO_CARRY
        self.records = 0

    @property
    def row(self) -> Array:
        """The counts so far, in the kernel's layout."""
        if len(self._low):
            widest_windows(self._row, self.size, self.width)[0] += self._low
            self._low = _NO_BYTES
        return self._row

    def add(self, codes: Array, starts: Array, size: int) -> None:
        if size > self.size:
            self._grow(size)
        cells = self.size**self.width
        if self.size == 4 and cells >= _WORTH_BYTES and not len(self._low):
            self._low = np.zeros(cells, np.uint8)
        self.records += len(starts)
        self._count(codes, *piece_bounds(codes, starts), keep_open=True)

    def finish(self, size: int) -> CountStack:
        if size > self.size:
            self._grow(size)
        nothing = np.zeros(1, np.int64)
        self._count(np.zeros(0, np.uint8), nothing, nothing, keep_open=False)
        return CountStack.from_kernel(self.row, self.size, self.width)

    def _count(self, codes: Array, begins: Array, ends: Array, *, keep_open: bool) -> None:
        self.carry = kernels.active.count(
            codes,
            begins,
            ends,
            self.size,
            self.width,
            self._row,
            False,
            self.carry,
            keep_open,
            self._low,
        )

    def _grow(self, size: int) -> None:
        old, widths = self.size, range(1, self.width + 1)
        if not self.row.any():
            self.size, self.width = size, width_on(size, self._wanted)
            self._row = blank_rows(1, size, self.width)
            return
        *tables, runs = np.split(self.row, np.cumsum([old**w for w in widths]), axis=1)
        self.width = width_on(size, self._wanted)
        check_cells(size, self.width)
        while len(tables) > self.width:
            widest = tables.pop()
            tables[-1] = tables[-1] + widest.reshape(1, old, -1).sum(1)
        grown = [embed(table, w, range(old), size) for w, table in enumerate(tables, 1)]
        index, run = self.carry
        self.carry = sum(index // old**k % old * size**k for k in range(self.width)), run
        self._row, self.size = np.concatenate([*grown, runs], axis=1), size
