"""The counts of each record or stretch of all the inputs, in flat memory."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mlplql import limits
from mlplql.arrays import Array
from mlplql.counts.pieces import Batch, Pieces
from mlplql.counts.stack import CountStack
from mlplql.counts.stretches import Stretches
from mlplql.counts.windowing import Windowing
from mlplql.errors import UsageError

_ROOM = 2**22  # numbers for all the groups, unless one table is so large that they need more
_FEWEST_RECORDS = 32
_WEIGHTED_ROOM = 4  # times as much, for records with frequency weights
_RANDOM_ROWS = 2000  # beyond that; an error from so many is within about 2% of that from all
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


def stretch_counter(size: int, width: int, blocks: int, lag: int = 1) -> Stretches:
    """For stretches short enough to be joined into `blocks` nearly equal blocks."""
    finest = _FINE if lag == 1 else 0  # the diagnostics, which want it, take no lag
    most = _how_many(size, width, 2 * blocks, max(finest, _STRETCHES_A_BLOCK * blocks))
    return Stretches(Windowing(size, width, lag), most)


def by_stretch(
    pieces: Pieces, states: tuple[str, ...], width: int, blocks: int, lag: int
) -> CountStack:
    """Window counts with a row for each stretch along the data, for errors from `blocks` blocks."""
    counter = stretch_counter(len(states), width, blocks, lag)
    counter.add_all(pieces.coded(states))
    return pieces.with_other_strand(counter.finish(), states)


class ByRecord(NamedTuple):
    """total       The pooled counts.
    groups      Those of each record that has a transition, without their runs.
    unweighted  With sampling weights: the pooled counts of the sample itself.
    """

    total: CountStack
    groups: CountStack
    unweighted: CountStack | None = None


def by_record(
    batches: Iterable[Batch], size: int, width: int, *, sampled: bool = False
) -> ByRecord:
    """Sampling weights are scaled so that the transitions add up to Kish's effective number."""
    most = _how_many(size, width, _FEWEST_RECORDS, _ROOM)
    rows = _Rows(size, width, most, float if sampled else np.int64)
    total = unweighted = None
    squares = 0.0
    for batch in batches:
        counts, weights = batch.counts, batch.weights
        if weights is None:
            rows.add(counts.take(np.flatnonzero(counts.total(2))))
            total = _with(total, counts)
            continue
        counts, weights = counts.take(np.flatnonzero(weights)), weights[weights > 0]
        # Fractions that come unannounced make the caller read again, as `sampled`.
        weights = weights if sampled else np.ceil(weights).astype(np.int64)
        weighted, used = counts.scaled(weights), np.flatnonzero(counts.total(2))
        if sampled:
            rows.add(weighted.take(used))
            unweighted, squares = _with(unweighted, counts), squares + weights**2 @ counts.total(2)
        else:
            rows.keep_with_times(counts.take(used), weights[used])
        total = _with(total, weighted)
    total = total or Windowing(size, width).stack(Windowing(size, width).blank_rows(1))
    groups = rows.stack(total.copies)
    if not squares:
        return ByRecord(total, groups)
    factor = float(total.total(2)[0]) / squares
    return ByRecord(total.scaled(factor), groups.scaled(factor), unweighted)


def _with(total: CountStack | None, counts: CountStack) -> CountStack | None:
    if not counts.height:
        return total
    return counts.summed() if total is None else total.plus(counts.summed())


class _Rows:
    """Room for `most` records. Sums of independent records are independent too, so once it is
    full, records share rows; the many that fit lose next to nothing.

    They are all dealt at random then. Dealt in turn, each row would get a like mix of a sorted
    file, and the errors would be too small.
    """

    def __init__(self, size: int, width: int, most: int, dtype: type) -> None:
        self._size, self._most, self._seen = size, most, 0
        self._tables: list[Array] = [np.zeros((most, size**w), dtype) for w in range(1, width + 1)]
        self._weighted: list[tuple[CountStack, Array]] = []
        self._random: np.random.Generator | None = None

    def add(self, counts: CountStack) -> None:
        if self._random is None and self._seen + counts.height <= self._most:
            for table, own in zip(self._tables, counts.tables, strict=True):
                table[self._seen : self._seen + counts.height] = own
            self._seen += counts.height
            return
        if self._random is None:
            held = [table[: self._seen] for table in self._tables]
            self._tables = [np.zeros(table.shape, table.dtype) for table in self._tables]
            self._random, self._seen = np.random.default_rng(0), self._most
            self._deal(held, self._random)
        self._deal(counts.tables, self._random)

    def _deal(self, tables: Sequence[Array], random: np.random.Generator) -> None:
        drawn = random.integers(self._seen, size=len(tables[0]))
        waiting = np.arange(len(drawn))
        while len(waiting):  # a row takes one record at a time
            rows, firsts = np.unique(drawn[waiting], return_index=True)
            for table, own in zip(self._tables, tables, strict=True):
                table[rows] += own[waiting[firsts]]
            waiting = np.delete(waiting, firsts)

    def keep_with_times(self, counts: CountStack, times: Array) -> None:
        """A row stands for all the copies of its record, while there is room for that."""
        self._weighted.append((counts._replace(runs=counts.runs[:, :0].copy()), times))
        if (
            self._random is None
            and sum(len(own) for _, own in self._weighted) > _WEIGHTED_ROOM * self._most
        ):
            self._random, self._seen = np.random.default_rng(0), min(self._most, _RANDOM_ROWS)
        while self._random is not None and self._weighted:
            self._deal_copies(*self._weighted.pop(), self._random)

    def _deal_copies(self, counts: CountStack, times: Array, random: np.random.Generator) -> None:
        from scipy.sparse import coo_array

        few, rows = times <= self._seen, self._seen
        records = np.flatnonzero(few).repeat(times[few])
        drawn = random.integers(rows, size=len(records))
        light = coo_array((np.ones(len(records), np.int64), (drawn, records)), (rows, len(times)))
        heavy = random.multinomial(times[~few], np.full(rows, 1 / rows)).T
        for table, own in zip(self._tables, counts.tables, strict=True):
            table[:rows] += light @ own + (heavy @ own[~few].astype(float)).astype(np.int64)

    def stack(self, copies: int) -> CountStack:
        if self._weighted:
            parts, times = zip(*self._weighted, strict=True)
            return CountStack.joined(parts)._replace(times=np.concatenate(times))
        kept = tuple(table[: self._seen] for table in self._tables)
        if not (used := kept[1].any(1)).all():
            kept = tuple(table[used] for table in kept)
        none = np.zeros((len(kept[0]), 0), np.int64)
        return CountStack(self._size, kept, none, none.sum(1), copies)
