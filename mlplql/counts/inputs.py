"""Counting whole inputs, each by itself or a large one in parts, on any number of workers."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from mlplql.counts import sample
from mlplql.counts.counter import Counter, Width
from mlplql.counts.sample import HeadKeeper
from mlplql.counts.tally import Tally, finish
from mlplql.parallel import Workers
from mlplql.readers.opening import STORED, open_sequences, recognise
from mlplql.readers.options import ReadOptions
from mlplql.readers.source.content import Content
from mlplql.readers.source.streams import Source

if TYPE_CHECKING:
    from mlplql.counts import ranges

PART_BYTES = 2**24  # a file of two such parts or more is counted in byte ranges


def count_source(
    source: Source, options: ReadOptions, width: Width, keep_head: bool = False
) -> Tally:
    return count_content(Content(source, options), width, keep_head)


def count_content(content: Content, width: Width, keep_head: bool = False) -> Tally:
    """Counts that were stored keep their own width, be it more or less."""
    if (form := recognise(content)) in STORED:
        from mlplql.counts.stored import stored_counts

        return stored_counts(content, form)
    sequences = open_sequences(content)
    counter, coder = Counter(width), sequences.coder
    keeper = HeadKeeper(coder, keep_head)
    for block in keeper.watching(sequences.blocks):
        counter.add_block(block, len(coder.states))
    reading = content.reading_of(
        sequences, counter.records + counter.weights.records(content.options)
    )
    return finish(counter, coder, reading, keeper.head(content.name))


class _Whole(NamedTuple):
    source: Source
    options: ReadOptions
    width: Width
    keep_head: bool

    def run(self) -> Tally:
        return count_source(*self)


def _run(task: "_Whole | ranges.Part") -> "Tally | ranges.CountedRange | None":
    return task.run()


def _split(
    source: Source, options: ReadOptions, width: Width, keep_head: bool, workers: int
) -> "ranges.FileRanges | None":
    if source.head_start or (source.size() or 0) < 2 * PART_BYTES:  # gzip cannot be cut
        return None
    from mlplql.counts import ranges

    return ranges.split(source, options, width, PART_BYTES, keep_head, workers)


def count_each(
    sources: Sequence[Source],
    options: ReadOptions,
    width: Width,
    workers: Workers,
    keep_head: bool = False,
) -> Iterator[Tally]:
    """One tally for each source, in order, and the same for any workers.

    With `keep_head`, each has its head until the heads before it make up a full one.
    """
    room = sample.SYMBOLS if keep_head else 0
    splits, unfilled = [], room
    for source in sources:
        split = (
            _split(source, options, width, unfilled > 0, workers.count)
            if workers.count > 1
            else None
        )
        unfilled -= split.head.symbols if split else 0
        splits.append(split)

    spare = 1 if workers.remote else max(1, workers.count // len(sources))
    sources = [source._replace(threads=spare) for source in sources]

    def tasks() -> "Iterator[_Whole | ranges.Part]":
        for source, split in zip(sources, splits, strict=True):
            if split:
                yield from split.parts()
            elif source.size() is not None:
                yield _Whole(source, options, width, room > 0)

    results = workers.map(_run, tasks())
    for source, split in zip(sources, splits, strict=True):
        tally: object = None
        if split:
            tally = split.join(next(results) for _ in split.parts())
        elif source.size() is not None:
            tally = next(results)
        # Pipes are read here. So is a file whose parts met trouble, for the exact place of it.
        if not isinstance(tally, Tally):
            tally = count_source(source, options, width, room > 0)
        room -= tally.head.symbols
        yield tally
