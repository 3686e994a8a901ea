"""Counts for each record, window or file, in batches that the engine fits together."""

import pickle
import tempfile
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from itertools import chain
from typing import IO, NamedTuple

import numpy as np

from mlplql import kernels
from mlplql.arrays import Array
from mlplql.counts.counter import Counter
from mlplql.counts.rows import by_window, each_record, weighted_records
from mlplql.counts.sample import InputSample, SampleKeeper, SamplePool
from mlplql.counts.stack import CountStack
from mlplql.counts.tally import PoolingCheck, Tally, finish, merge, places_in
from mlplql.counts.weights import Basis, WeightsSeen, repeated
from mlplql.counts.windowing import Windowing
from mlplql.errors import DataError
from mlplql.options.mentions import opt
from mlplql.readers.opening import open_sequences
from mlplql.readers.options import ReadOptions
from mlplql.readers.recode.coder import Coder
from mlplql.readers.runs import Block, Reading
from mlplql.readers.source.content import Content

_LOOK_AHEAD = 2**19  # symbols


class Batch(NamedTuple):
    """One row for each piece. `spans` are 0-based and half-open, and None for whole files."""

    counts: CountStack
    files: list[str]
    records: list[str]
    spans: Array | None
    weights: Array | None = None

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


def rebatch(batches: Iterable[Batch], height: int) -> Iterator[Batch]:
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
    blocks: Iterable[Block]
    states: Tally  # empty counts that carry the states


class _Spool:
    """So many blocks in a temporary file, from the byte `first` on."""

    def __init__(self, file: IO[bytes], first: int, number: int) -> None:
        self._file, self._first, self._number = file, first, number

    def __iter__(self) -> Iterator[Block]:
        self._file.seek(self._first)
        for _ in range(self._number):
            codes, starts, names, weights, times = pickle.load(self._file)
            yield Block(codes, starts, names.copy, weights, times=times)


class Pieces:
    """`found` has every state, though no counts. Where the alphabet is not known in advance, that
    takes a first pass, which leaves the codes in a temporary file. With `again` it always
    does, and they can be gone through any number of times."""

    def __init__(
        self,
        contents: Iterable[Content],
        options: ReadOptions,
        *,
        keep_sample: bool = False,
        again: bool = False,
    ) -> None:
        self._options, self._keep_sample = options, keep_sample
        self._pool, self._seen = SamplePool(), list[Block]()
        self.readings: list[Reading] = []
        self.basis = Basis.OBSERVED  # both are known once everything has been read
        inputs = map(self._open, contents)
        first = next(inputs)
        self._first, self.spooled = first, again or not first.coder.closed
        if not self.spooled:
            self._inputs: Iterable[_Input] = chain(
                map(self._with_blocks_seen, [first]),
                (i if i.coder.closed else self._spooled([i])[0] for i in inputs),
            )
            self.found = first.states
        else:
            spooled = self._spooled(chain([first], inputs))
            self._inputs = spooled
            self.found = merge((one.states for one in spooled), options)

    def _open(self, content: Content) -> _Input:
        sequences = open_sequences(content)

        def blocks() -> Iterator[Block]:
            records, weights = 0, WeightsSeen()
            keeper = SampleKeeper(sequences.coder) if self._keep_sample else None
            for block in keeper.watching(sequences.blocks) if keeper else sequences.blocks:
                if block.weights is None:
                    records += len(block.starts)
                else:
                    weights.add(block)
                yield block
            self._pool.add(keeper.sample(content.name) if keeper else ())
            self.basis = max(self.basis, weights.basis(self._options))
            records += weights.records(self._options)
            self.readings.append(content.reading_of(sequences, records))

        coder, reading = (
            sequences.coder,
            content.reading(sequences.format, sequences.coder.alphabet, 0),
        )
        return _Input(content.source.path, coder, blocks(), finish(Counter(1), coder, reading))

    def _spooled(self, inputs: Iterable[_Input]) -> list[_Input]:
        result = []
        try:
            file = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as these Pieces
            for one in inputs:
                first, number = file.tell(), 0
                for block in one.blocks:
                    kept = block.codes, block.starts, block.names(), block.weights, block.times
                    pickle.dump(kept, file)
                    number += 1
                states = finish(Counter(1), one.coder, one.states.readings[0])
                result.append(one._replace(blocks=_Spool(file, first, number), states=states))
            file.flush()
            weakref.finalize(self, file.close)
        except OSError as error:
            raise DataError(
                f"cannot write a temporary file ({error.strerror}); set TMPDIR, or give "
                f"{opt.states}"
            ) from None
        return result

    def through(self, change: Callable[[Iterable[Block]], Iterable[Block]]) -> "Pieces":
        """The same inputs, which must be `spooled`, with each one's blocks changed as they come."""
        other = copy(self)
        other._inputs = (one._replace(blocks=change(one.blocks)) for one in self._inputs)
        return other

    def _placed(self, states: tuple[str, ...]) -> Iterator[tuple[_Input, list[int]]]:
        pooling = PoolingCheck(self._options)
        for one in self._inputs:
            pooling.admit(one.states)
            yield one, places_in(states, one.coder.states, self._options, one.states.where)

    def tally(self, states: tuple[str, ...], counts: CountStack) -> Tally:
        """Of the pooled `counts`, once everything has been read."""
        return self.found._replace(
            states=states,
            stack=counts,
            readings=tuple(self.readings),
            sample=self._pool.samples(),
            basis=self.basis,
        )

    def look_ahead(self) -> tuple[InputSample, ...]:
        """For a stream that is not `spooled`: a sample of its beginning, which is still to come."""
        keeper, symbols = SampleKeeper(self._first.coder), 0
        for block in self._first.blocks:
            self._seen.append(block)
            if (symbols := symbols + len(block.codes)) >= _LOOK_AHEAD:
                break
        deque(keeper.watching(self._seen), 0)
        return keeper.sample(self.found.where)

    def _with_blocks_seen(self, first: _Input) -> _Input:
        return first._replace(blocks=chain(self._seen, first.blocks))

    def complements(self, states: tuple[str, ...]) -> list[int] | None:
        """With both strands: for each of `states`, the place of that on the other."""
        if not self._options.both_strands:
            return None
        places = places_in(states, self._first.coder.states, self._options, self.found.where)
        pairs = zip(places, self._first.coder.complements(self.found.where), strict=True)
        others = {own: places[other] for own, other in pairs}
        return [others.get(k, k) for k in range(len(states))]

    def with_other_strand(self, counts: CountStack, states: tuple[str, ...]) -> CountStack:
        """From the counts of what `coded` gave, those that the options ask for."""
        complements = self.complements(states)
        return counts if complements is None else counts.with_reverse(complements)

    def in_states(self, states: tuple[str, ...]) -> Iterator[tuple[int, str, Block]]:
        """Each block, with codes that are places in `states` or beyond them; after the number and
        the path of its input."""
        for number, (one, places) in enumerate(self._placed(states)):
            table = np.array([*places, len(states)], np.uint8 if len(states) < 256 else np.uint16)
            as_they_are = places == list(range(len(places))) and len(states) < kernels.SKIP
            for block in one.blocks:
                if not (as_they_are and block.codes.dtype == np.uint8):
                    block = block._replace(codes=table.take(block.codes, mode="clip"))
                yield number, one.path, block

    def coded(self, states: tuple[str, ...]) -> Iterator[tuple[Array, Array]]:
        """The codes and starts of those blocks, where a weighted record comes so many times."""
        blocks = (block for _, _, block in self.in_states(states))
        return (block[:2] for block in repeated(blocks, self._options, self.found.where))

    def batches(
        self,
        states: tuple[str, ...],
        width: int,
        height: int,
        window: tuple[int, int] | None,
        lag: int = 1,
    ) -> Iterator[Batch]:
        """By record or, given (size, step), by window. No batch has more than `height` rows."""
        for (path, coder, blocks, found), places in self._placed(states):
            reverse = coder.complements(found.where) if self._options.both_strands else None
            windowing = Windowing(max(1, len(places)), width, lag)
            if window:
                found_rows = by_window(windowing, blocks, height, *window)
            else:
                cut = each_record if self._options.weight is None else weighted_records
                found_rows = cut(windowing, blocks, height)
            for rows, names, spans, weights in found_rows:
                counts = windowing.stack(rows)
                counts = counts.with_reverse(reverse) if reverse else counts
                counts = counts.moved(places or [0], len(states))
                yield Batch(counts, [path] * len(names), names, spans, weights)
