"""Counts for consecutive stretches of the data, each with the same number of usable symbols.

A window belongs to the stretch in which it ends, so the stretches add up to the pooled counts.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.counts.stack import CountStack
from mlplql.counts.windowing import NO_CARRY, Windowing


class Runs(NamedTuple):
    """A part of the data without its skipped symbols. A run begins at each of `starts`."""

    codes: Array
    starts: Array

    @classmethod
    def of(cls, codes: Array, record_starts: Array, size: int) -> "Runs":
        if not len(codes) or codes.max() < size:
            return cls(codes, record_starts)
        usable = codes < size
        skipped = np.flatnonzero(~usable)
        breaks = np.concatenate([record_starts, skipped[np.diff(skipped, prepend=-2) > 1]])
        return cls(codes[usable], np.sort(breaks - np.searchsorted(skipped, breaks)))


class Stretches:
    """At most `most` stretches, however long the data turns out: when all are full, pairs merge.

    The final length is the first `length` times the least power of 2 that suffices, so it does not
    depend on the parts in which the data came. The last stretch may be short.
    """

    def __init__(self, windowing: Windowing, most: int, length: int = 1) -> None:
        self._windowing, self._length = windowing, length
        self._rows = windowing.blank_rows(most + most % 2)
        self._seen, self._carry, self._skipped = 0, NO_CARRY, 0

    def add(self, runs: Runs) -> None:
        codes, starts = runs
        while self._seen + len(codes) > len(self._rows) * self._length:
            self._merge_pairs()
        first = min(self._seen // self._length, len(self._rows) - 1)
        cuts = np.arange(self._length - self._seen % self._length, len(codes), self._length)
        # The kernel's pieces end where a run or a stretch does; only a stretch's last stays open.
        ends = np.sort(np.concatenate([starts, cuts, [len(codes)]], dtype=np.int64))
        begins = np.concatenate([[0], ends[:-1]])
        edges = [0, *np.searchsorted(ends, cuts, side="right").tolist(), len(ends)]
        count, carry = self._windowing.add, self._carry
        for row, low, high in zip(self._rows[first:], edges, edges[1:], strict=False):
            carry = count(codes, begins[low:high], ends[low:high], row, carry, keep_open=True)
        self._seen, self._carry = self._seen + len(codes), carry

    def add_all(self, blocks: Iterable[tuple[Array, Array]]) -> None:
        """From each block's codes, skipped symbols included, and the starts of its records."""
        for codes, starts in blocks:
            runs = Runs.of(codes, starts, self._windowing.size)
            self._skipped += len(codes) - len(runs.codes)
            self.add(runs)

    def finish(self) -> CountStack:
        """One row a stretch. `runs` and `skipped` are right only for the sum of the rows."""
        self.add(Runs(np.zeros(0, np.uint8), np.zeros(1, np.int64)))  # ends the last run
        used = max(1, -(-self._seen // self._length))
        self._rows[used - 1] += self._rows[used:].sum(0)
        counts = self._windowing.stack(self._rows[:used])
        counts.skipped[0] = self._skipped
        return counts

    def _merge_pairs(self) -> None:
        rows, half = self._rows, len(self._rows) // 2
        for k in range(half):
            np.add(rows[2 * k], rows[2 * k + 1], out=rows[k])
        rows[half:] = 0
        self._length *= 2


def in_blocks(stretches: CountStack, number: int) -> CountStack:
    """Neighbours joined into `number` blocks, as nearly equal as whole stretches allow."""
    sizes = stretches.total(1)
    middles = np.cumsum(sizes) - sizes / 2
    firsts = np.searchsorted(middles, sizes.sum() * np.arange(number) / number)
    return stretches.summed(sorted(set(firsts.tolist()) - {stretches.height}))


class OwnedStretches(NamedTuple):
    """Consecutive stretches, each within one unit of the data: an input, or a record.

    counts  One row a stretch. Only the widest windows are right, and the runs are not known.
    sizes   (B,): their lengths.
    owners  (B,): each one's unit, numbered from 0 in order.
    """

    counts: CountStack
    sizes: Array
    owners: Array

    def in_blocks(self, number: int) -> "OwnedStretches":
        """Joined to about 1 / `number` of the data each. A shorter unit is a block by itself."""
        totals = np.bincount(self.owners, self.sizes)
        blocks = np.maximum(np.rint(number * totals / totals.sum()), 1)
        middles = np.cumsum(self.sizes) - self.sizes / 2 - (np.cumsum(totals) - totals)[self.owners]
        within = np.floor(middles * blocks[self.owners] / totals[self.owners].clip(1))
        is_first = (np.diff(self.owners, prepend=-1) > 0) | (np.diff(within, prepend=0) > 0)
        firsts = np.flatnonzero(is_first)
        counts = self.counts.summed(firsts.tolist())
        return OwnedStretches(counts, np.add.reduceat(self.sizes, firsts), self.owners[firsts])
