"""A row of counts for each record, or for each window along a record."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.counts.windowing import NO_CARRY, Windowing, piece_bounds
from mlplql.counts.windows import sliding
from mlplql.limits import LONG_RUN
from mlplql.readers.runs import Block


class WindowRows(NamedTuple):
    """Up to `height` of them, with each one's record and its span there."""

    counts: Array
    names: list[str]
    spans: Array
    weights: Array | None = None


def weighted_records(
    windowing: Windowing, blocks: Iterable[Block], height: int
) -> Iterator[WindowRows]:
    """The counts of one copy of each. They have no names."""
    for block in blocks:
        assert block.weights is not None
        begins, ends = block.starts, np.append(block.starts, len(block.codes))[1:]
        for k in range(0, len(begins), height):
            part = slice(k, k + height)
            rows, spans = (
                windowing.each(block.codes, begins[part], ends[part]),
                np.outer(ends[part] - begins[part], [0, 1]),
            )
            yield WindowRows(rows, [""] * len(rows), spans, block.weights[part])


def each_record(windowing: Windowing, blocks: Iterable[Block], height: int) -> Iterator[WindowRows]:
    """A record's row stays open from block to block, so no record is held whole."""
    row, carry, length = windowing.blank_rows(1), NO_CARRY, 0
    name: list[str] = []
    closing = Block(np.zeros(0, np.uint8), np.zeros(1, np.int64), [""].copy)
    for block in chain(blocks, [closing]):
        begins, ends = piece_bounds(block.codes, block.starts)
        names, more = block.names(), len(block.starts)
        carry = windowing.add(block.codes, begins[:1], ends[:1], row, carry, keep_open=not more)
        length += int(ends[0])
        if not more:
            continue
        if name:
            yield WindowRows(row, name, np.array([[0, length]]))
        for k in range(1, more, height):
            part = slice(k, min(k + height, more))
            rows = windowing.each(block.codes, begins[part], ends[part])
            spans = np.outer(ends[part] - begins[part], [0, 1])
            yield WindowRows(rows, names[k - 1 : part.stop - 1], spans)
        row, name, length = windowing.blank_rows(1), names[-1:], int(ends[-1] - begins[-1])
        carry = windowing.add(block.codes, begins[-1:], ends[-1:], row, keep_open=True)


def by_window(
    windowing: Windowing, blocks: Iterable[Block], height: int, size: int, step: int
) -> Iterator[WindowRows]:
    overlapping = size >= max(2 * step, LONG_RUN, 4 * windowing.size**windowing.width)
    for name, codes, begins, ends, spans in sliding(blocks, size, step, height):
        if overlapping and len(spans) > 2:
            rows = _by_differences(windowing, codes, begins, ends)
        else:
            rows = windowing.each(codes, begins, ends)
        yield WindowRows(rows, [name] * len(spans), spans)


def _by_differences(windowing: Windowing, codes: Array, begins: Array, ends: Array) -> Array:
    """From running counts of the widest windows, so that each symbol is read once.

    That serves a piece that is one long run. Any other is counted by itself.
    """
    lead = windowing.width - 1
    firsts = np.minimum(begins + lead, ends)  # where a piece's first widest window ends
    cuts, places = np.unique([firsts, ends], return_inverse=True)
    starts = np.concatenate([cuts[:1], cuts[:-1]])
    running = windowing.widest(windowing.each(codes, starts - lead, cuts)).cumsum(0)
    low, high = places.reshape(2, -1)
    rows = windowing.each(codes, begins, firsts)
    widest = windowing.widest(rows)
    widest[:] = running[high] - running[low]
    rows[:, -LONG_RUN - 1 :] = np.arange(LONG_RUN + 1) == LONG_RUN
    lengths = ends - begins
    others = np.flatnonzero((widest.sum(1) < lengths - lead) | (lengths < LONG_RUN))
    rows[others] = windowing.each(codes, begins[others], ends[others])
    return rows
