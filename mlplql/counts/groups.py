"""The counts of each record or stretch of all the inputs, in flat memory."""

from collections.abc import Iterable

import numpy as np

from mlplql import limits
from mlplql.counts.pieces import Batch, Pieces
from mlplql.counts.stack import CountStack
from mlplql.counts.stretches import Stretches
from mlplql.counts.windowing import Windowing
from mlplql.errors import UsageError

_ROOM = 2**22  # numbers for all the groups, unless one table is so large that they need more
_FEWEST_RECORDS = 32
# A block is made of whole stretches: with 32 or more each, the blocks' sizes agree within 3%.
_STRETCHES_A_BLOCK = 64
_FINE = 5120  # stretches that show the spread at short lengths too


def _how_many(size: int, width: int, least: int, most: int) -> int:
    cells = Windowing(size, width).blank_rows(0).shape[1]
    if least * cells > limits.GROUP_CELLS:
        raise UsageError(
            f"these errors need {least:,} tables of {cells:,} counts, and the limit is "
            f"{limits.GROUP_CELLS:,} counts; use a lower order, or fewer states or blocks"
        )
    return max(least, min(most, _ROOM // cells))


def stretch_counter(size: int, width: int, blocks: int) -> Stretches:
    """For stretches short enough to be joined into `blocks` nearly equal blocks."""
    most = _how_many(size, width, 2 * blocks, max(_FINE, _STRETCHES_A_BLOCK * blocks))
    return Stretches(Windowing(size, width), most)


def by_stretch(pieces: Pieces, states: tuple[str, ...], width: int, blocks: int) -> CountStack:
    counter = stretch_counter(len(states), width, blocks)
    counter.add_all(pieces.coded(states))
    return pieces.head(states).as_counted(counter.finish())


def by_record(batches: Iterable[Batch], size: int, width: int) -> tuple[CountStack, CountStack]:
    """The pooled counts, and those of each record that has a transition, without their runs.

    Once the room is full, further records are dealt out in turn to the rows already there. Sums
    of independent records are independent too, and the many that fit lose next to nothing.
    """
    most = _how_many(size, width, _FEWEST_RECORDS, _ROOM)
    tables = [np.zeros((most, size**w), np.int64) for w in range(1, width + 1)]
    total, seen = None, 0
    for batch in batches:
        counts = batch.counts
        total = counts.summed() if total is None else total.plus(counts.summed())
        rows = np.flatnonzero(counts.total(2))
        while len(rows):
            first = seen % most
            dealt, rows = np.split(rows, [most - first])
            for table, own in zip(tables, counts.tables, strict=True):
                table[first : first + len(dealt)] += own[dealt]
            seen += len(dealt)
    assert total is not None
    none = np.zeros((min(seen, most), 0), np.int64)
    kept = tuple(table[:seen] for table in tables)
    return total, CountStack(size, kept, none, none.sum(1), total.copies)
