"""How runs are cut into windows. Every counter goes through this one description.

A row of counts has, side by side: a table for each width from 1 up; the skipped symbols; and the
histogram of run lengths. Each symbol is counted once, in the widest window that ends at it.
"""

from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from mlplql import kernels
from mlplql.arrays import Array
from mlplql.counts.stack import CountStack
from mlplql.limits import LONG_RUN, check_cells

# The last symbols of an unfinished run, as one number or at a lag as an array; and its length.
Carry = tuple[Any, int]
NO_CARRY: Carry = (0, 0)
NO_BYTES: Array = np.zeros(0, np.uint8)


class Windowing(NamedTuple):
    """Windows of 1 to `width` neighbours, on `size` states. Any higher code breaks a run.

    At a `lag`, neighbours stand so far apart, and a run counts as that many woven together.
    """

    size: int
    width: int
    lag: int = 1

    @property
    def offsets(self) -> list[int]:
        """Where in a row the table of each width begins, and last where the tables end."""
        return list(accumulate((self.size**w for w in range(1, self.width + 1)), initial=0))

    def blank_rows(self, height: int) -> Array:
        """(height, cells) zeros to count into, if the limit on cells allows."""
        check_cells(self.size, self.width)
        return np.zeros((height, self.offsets[-1] + LONG_RUN + 1), np.int64)

    def widest(self, rows: Array) -> Array:
        """A view (B, S^width)."""
        return rows[:, -LONG_RUN - 1 - self.size**self.width : -LONG_RUN - 1]

    def add(
        self,
        codes: Array,
        begins: Array,
        ends: Array,
        rows: Array,
        carry: Carry = NO_CARRY,
        *,
        separate: bool = False,
        keep_open: bool = False,
        low: Array = NO_BYTES,
    ) -> Carry:
        """Add the windows of each piece codes[begin:end]; see `kernels.fallback.count`."""
        if self.lag > 1:
            return self._add_lagged(codes, begins, ends, rows, carry, separate, keep_open)
        return kernels.active.count(
            codes, begins, ends, self.size, self.width, rows, separate, carry, keep_open, low
        )

    def _add_lagged(
        self,
        codes: Array,
        begins: Array,
        ends: Array,
        rows: Array,
        carry: Carry,
        separate: bool,
        keep_open: bool,
    ) -> Carry:
        if not len(begins):
            return carry
        earlier = carry[0] if carry[1] else np.zeros(0, np.uint16)
        run = kernels.active.count_lagged(
            codes, begins, ends, *self, rows, separate, earlier, carry[1], keep_open
        )
        needed = min(run, (self.width - 1) * self.lag)
        last = np.concatenate([earlier, codes[max(begins[-1], ends[-1] - needed) : ends[-1]]])
        return last[len(last) - needed :], run

    def cells(self, codes: Array, starts: Array) -> tuple[Array, Array]:
        """For whole records: where in a row each symbol counts; and its run's length so far."""
        places, offsets = np.arange(len(codes)), np.array(self.offsets)
        usable = codes < self.size
        begins = np.append(True, ~usable)  # a run may begin here, or past the last symbol
        begins[starts] = True
        depth = (places + 1 - np.maximum.accumulate(np.where(begins[:-1], places, 0))) * usable
        cells = offsets[np.minimum(depth, self.width) - 1]  # with no depth, that of the skipped
        for k in range(min(self.width, len(codes))):
            cells[k:] += (depth[k:] > k) * codes[: len(codes) - k].astype(np.int64) * self.size**k
        return cells, depth

    def add_records(
        self, codes: Array, starts: Array, rows: Array, weights: Array | None, own: Array | None
    ) -> None:
        """Add whole records, each so many times as its weight. `own` has each symbol's row, if
        there are several; the runs all go to the first."""
        (cells, depth), flat = self.cells(codes, starts), rows.reshape(-1)
        last = depth >= np.append(depth[1:], 0).clip(1)
        times = np.ones(len(codes), rows.dtype)
        if weights is not None:
            times = weights.repeat(np.diff(starts, append=len(codes)))
        np.add.at(flat, cells if own is None else cells + own * rows.shape[1], times)
        np.add.at(flat, self.offsets[-1] + np.minimum(depth[last], LONG_RUN), times[last])

    def each(self, codes: Array, begins: Array, ends: Array) -> Array:
        """A row for each piece."""
        rows = self.blank_rows(len(begins))
        self.add(codes, begins, ends, rows, separate=True)
        return rows

    def stack(self, rows: Array) -> CountStack:
        """A window also counts for each narrower window that ends where it ends."""
        *tables, runs = (rows[:, first:last] for first, last in pairwise([*self.offsets, None]))
        for w in range(self.width - 1, 0, -1):
            wider = tables[w].reshape(len(rows), self.size, self.size**w)
            tables[w - 1] = tables[w - 1] + wider.sum(1)
        skipped, runs = runs[:, 0].copy(), runs.copy()
        runs[:, 0] = 0
        return CountStack(self.size, tuple(tables), runs, skipped)


def piece_bounds(codes: Array, starts: Array) -> tuple[Array, Array]:
    """Begins and ends of a block's pieces. The first continues the previous block's record."""
    edges = np.empty(len(starts) + 2, np.int64)
    edges[0], edges[1:-1], edges[-1] = 0, starts, len(codes)
    return edges[:-1], edges[1:]


def places_of(symbols: int, starts: Array, times: Array | None = None, first: int = 0) -> Array:
    """What the phases follow: the `times`, or else each symbol's place in its record.

    Symbols before any of the `starts` go on from the place `first`.
    """
    if times is not None:
        return times
    lengths = np.diff(starts, prepend=0, append=symbols)
    result: Array = np.arange(symbols) - np.append(-first, starts).repeat(lengths)
    return result
