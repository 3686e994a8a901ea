"""Counts for each record, window or file, in batches that the engine fits together."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import IO, NamedTuple

import numpy as np

from mlplql import kernels
from mlplql.arrays import Array
from mlplql.counts import head
from mlplql.counts.counter import NO_CARRY, Counter, blank_rows, piece_bounds, widest_windows
from mlplql.counts.head import Head, HeadKeeper
from mlplql.counts.stack import CountStack
from mlplql.counts.tally import PoolingCheck, Tally, finish, merge, places_in
from mlplql.counts.windows import sliding
from mlplql.errors import DataError
from mlplql.limits import LONG_RUN
from mlplql.readers.opening import open_sequences
from mlplql.readers.options import ReadOptions
from mlplql.readers.recode.coder import Coder
from mlplql.readers.runs import Block, Reading
from mlplql.readers.source.content import Content


class Batch(NamedTuple):
    """One row for each piece. `spans` are 0-based and half-open, and None for whole files."""

    counts: CountStack
    files: list[str]
    records: list[str]
    spans: Array | None

    @classmethod
    def joined(cls, batches: Sequence["Batch"]) -> "Batch":
        spans = [batch.spans for batch in batches if batch.spans is not None]
        return cls(
            CountStack.joined([batch.counts for batch in batches]),
            [name for batch in batches for name in batch.files],
            [name for batch in batches for name in batch.records],
            np.concatenate(spans) if spans else None,
        )

    def take(self, rows: slice) -> "Batch":
        spans = None if self.spans is None else self.spans[rows]
        return Batch(self.counts.take(rows), self.files[rows], self.records[rows], spans)


def evened(batches: Iterable[Batch], height: int) -> Iterator[Batch]:
    """Batches of one height, however the input was cut."""
    waiting: list[Batch] = []
    rows = 0
    for batch in batches:
        waiting.append(batch)
        rows += len(batch.records)
        if rows >= height:
            whole = Batch.joined(waiting)
            for start in range(0, rows - height + 1, height):
                yield whole.take(slice(start, start + height))
            waiting, rows = [whole.take(slice(rows - rows % height, None))], rows % height
    if rows:
        yield Batch.joined(waiting)


class _Input(NamedTuple):
    """An input whose states are all known."""

    path: str
    coder: Coder
    blocks: Iterator[Block]
    states: Tally  # empty counts that carry the states


class Pieces:
    """`found` has every state, though no counts. Where the alphabet is not known in advance, that
    takes a first pass, which leaves the codes in a temporary file."""

    def __init__(
        self, contents: Iterable[Content], options: ReadOptions, *, keep_head: bool = False
    ) -> None:
        self._options, self._keep_head = options, keep_head
        self._heads: list[tuple[Head, list[str]]] = []
        self.readings: list[Reading] = []
        inputs = map(self._open, contents)
        first = next(inputs)
        if first.coder.closed:
            self._inputs = chain(
                [first], (i if i.coder.closed else self._spooled([i])[0] for i in inputs)
            )
            self.found = first.states
        else:
            spooled = self._spooled(chain([first], inputs))
            self._inputs = chain(spooled)
            self.found = merge((one.states for one in spooled), options)

    def _open(self, content: Content) -> _Input:
        sequences = open_sequences(content)

        def blocks() -> Iterator[Block]:
            records, kept = 0, sum(own.symbols for own, _ in self._heads)
            keeper = HeadKeeper(sequences.coder, self._keep_head and kept < head.SYMBOLS)
            for block in keeper.watching(sequences.blocks):
                records += len(block.starts)
                yield block
            if (own := keeper.head(content.name)).parts:
                self._heads.append((own, sequences.coder.states))
            self.readings.append(content.reading_of(sequences, records))

        coder, reading = (
            sequences.coder,
            content.reading(sequences.format, sequences.coder.alphabet, 0),
        )
        return _Input(content.source.path, coder, blocks(), finish(Counter(1), coder, reading))

    def _spooled(self, inputs: Iterable[_Input]) -> list[_Input]:
        def replay(file: IO[bytes], number: int) -> Iterator[Block]:
            for _ in range(number):
                codes, starts, names = pickle.load(file)
                yield Block(codes, starts, names.copy)

        result = []
        try:
            file = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as the replays
            for one in inputs:
                number = 0
                for block in one.blocks:
                    pickle.dump((block.codes, block.starts, block.names()), file)
                    number += 1
                states = finish(Counter(1), one.coder, one.states.readings[0])
                result.append(one._replace(blocks=replay(file, number), states=states))
            file.seek(0)
        except OSError as error:
            raise DataError(
                f"cannot write a temporary file ({error.strerror}); set TMPDIR, or give --states"
            ) from None
        return result

    def _placed(self, states: tuple[str, ...]) -> Iterator[tuple[_Input, list[int]]]:
        pooling = PoolingCheck(self._options)
        for one in self._inputs:
            pooling.admit(one.states)
            yield one, places_in(states, one.coder.states, self._options, one.states.where)

    def head(self, states: tuple[str, ...]) -> Head:
        """Once everything has been read."""
        whole = Head()
        for own, own_states in self._heads:
            whole = whole.plus(own.moved(places_in(states, own_states, self._options, "an input")))
        return whole

    def coded(self, states: tuple[str, ...]) -> Iterator[tuple[Array, Array]]:
        """Each block's codes, as places in `states` or beyond them, and its records' starts."""
        for one, places in self._placed(states):
            table = np.array([*places, len(states)], np.uint8 if len(states) < 256 else np.uint16)
            as_they_are = places == list(range(len(places))) and len(states) < kernels.SKIP
            for codes, starts, *_ in one.blocks:
                if as_they_are and codes.dtype == np.uint8:
                    yield codes, starts
                else:
                    yield table.take(codes, mode="clip"), starts

    def batches(
        self, states: tuple[str, ...], width: int, height: int, window: tuple[int, int] | None
    ) -> Iterator[Batch]:
        """By record or, given (size, step), by window. No batch has more than `height` rows."""
        for (path, coder, blocks, found), places in self._placed(states):
            reverse = coder.complements(found.where) if self._options.both_strands else None
            cutter = _Cutter(max(1, len(places)), width, height)
            for rows, names, spans in (
                cutter.windows(blocks, *window) if window else cutter.records(blocks)
            ):
                counts = CountStack.from_kernel(rows, cutter.size, width)
                counts = counts.with_reverse(reverse) if reverse else counts
                yield Batch(
                    counts.moved(places or [0], len(states)), [path] * len(names), names, spans
                )


_Rows = Iterator[tuple[Array, list[str], Array]]


class _Cutter:
    def __init__(self, size: int, width: int, height: int) -> None:
        self.size, self.width, self.height = size, width, height

    def _count(
        self,
        codes: Array,
        begins: Array,
        ends: Array,
        rows: Array,
        carry: tuple[int, int] = NO_CARRY,
        *,
        keep_open: bool = False,
    ) -> tuple[int, int]:
        return kernels.active.count(
            codes, begins, ends, self.size, self.width, rows, len(rows) != 1, carry, keep_open
        )

    def records(self, blocks: Iterable[Block]) -> _Rows:
        """A record's row stays open from block to block, so no record is held whole."""
        row, carry, length = blank_rows(1, self.size, self.width), NO_CARRY, 0
        name: list[str] = []
        closing = Block(np.zeros(0, np.uint8), np.zeros(1, np.int64), [""].copy)
        for block in chain(blocks, [closing]):
            begins, ends = piece_bounds(block.codes, block.starts)
            names, more = block.names(), len(block.starts)
            carry = self._count(block.codes, begins[:1], ends[:1], row, carry, keep_open=not more)
            length += int(ends[0])
            if not more:
                continue
            if name:
                yield row, name, np.array([[0, length]])
            for k in range(1, more, self.height):
                part = slice(k, min(k + self.height, more))
                rows = blank_rows(part.stop - k, self.size, self.width)
                self._count(block.codes, begins[part], ends[part], rows)
                yield (
                    rows,
                    names[k - 1 : part.stop - 1],
                    np.outer(ends[part] - begins[part], [0, 1]),
                )
            row, name, length = (
                blank_rows(1, self.size, self.width),
                names[-1:],
                int(ends[-1] - begins[-1]),
            )
            carry = self._count(block.codes, begins[-1:], ends[-1:], row, keep_open=True)

    def windows(self, blocks: Iterable[Block], size: int, step: int) -> _Rows:
        overlapping = size >= max(2 * step, LONG_RUN, 4 * self.size**self.width)
        for name, codes, begins, ends, spans in sliding(blocks, size, step, self.height):
            count = self._by_differences if overlapping and len(spans) > 2 else self._each
            yield count(codes, begins, ends), [name] * len(spans), spans

    def _each(self, codes: Array, begins: Array, ends: Array) -> Array:
        rows = blank_rows(len(begins), self.size, self.width)
        self._count(codes, begins, ends, rows)
        return rows

    def _by_differences(self, codes: Array, begins: Array, ends: Array) -> Array:
        """From running counts of the widest windows, so that each symbol is read once.

        That serves a piece that is one long run. Any other is counted by itself.
        """
        lead, shape = self.width - 1, (self.size, self.width)
        firsts = np.minimum(begins + lead, ends)  # where a piece's first widest window ends
        cuts, places = np.unique([firsts, ends], return_inverse=True)
        starts = np.concatenate([cuts[:1], cuts[:-1]])
        running = widest_windows(self._each(codes, starts - lead, cuts), *shape).cumsum(0)
        low, high = places.reshape(2, -1)
        rows = self._each(codes, begins, firsts)
        widest = widest_windows(rows, *shape)
        widest[:] = running[high] - running[low]
        rows[:, -LONG_RUN - 1 :] = np.arange(LONG_RUN + 1) == LONG_RUN
        lengths = ends - begins
        others = np.flatnonzero((widest.sum(1) < lengths - lead) | (lengths < LONG_RUN))
        rows[others] = self._each(codes, begins[others], ends[others])
        return rows
