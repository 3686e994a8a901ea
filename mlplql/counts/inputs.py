"""Counting whole inputs, each by itself or a large one in parts, on any number of workers."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from mlplql.counts.counter import Counter
from mlplql.counts.tally import Tally, finish
from mlplql.parallel import Workers
from mlplql.readers.content import Content
from mlplql.readers.options import ReadOptions
from mlplql.readers.sequences import open_sequences, recognise
from mlplql.readers.sources import Source

if TYPE_CHECKING:
    from mlplql.counts import ranges

PART_BYTES = 2**24  # a file of two such parts or more is counted in byte ranges
STORED = ("count file", "count table")


def count_source(source: Source, options: ReadOptions, width: int) -> Tally:
    return count_content(Content(source, options), width)


def count_content(content: Content, width: int) -> Tally:
    """Counts that were stored keep their own width, be it more or less."""
    if (form := recognise(content)) in STORED:
        from mlplql.counts.stored import stored_counts

        return stored_counts(content, form)
    sequences = open_sequences(content)
    counter, coder = Counter(width), sequences.coder
    for block in sequences.blocks:
        counter.add(block.codes, block.starts, len(coder.states))
    return finish(counter, coder, content.reading_of(sequences, counter.records))


class _Whole(NamedTuple):
    source: Source
    options: ReadOptions
    width: int

    def run(self) -> Tally:
        return count_source(*self)


def _run(task: "_Whole | ranges.Part") -> "Tally | ranges.Counted | None":
    return task.run()


def _split(source: Source, options: ReadOptions, width: int) -> "ranges.Split | None":
    if (source.size() or 0) < 2 * PART_BYTES:
        return None
    from mlplql.counts import ranges

    return ranges.split(source, options, width, PART_BYTES)


def count_each(
    sources: Sequence[Source], options: ReadOptions, width: int, workers: Workers
) -> Iterator[Tally]:
    """One tally for each source, in order, and the same for any workers."""
    splits = [_split(source, options, width) if workers.count > 1 else None for source in sources]

    spare = 1 if workers.remote else max(1, workers.count // len(sources))
    sources = [source._replace(threads=spare) for source in sources]

    def tasks() -> "Iterator[_Whole | ranges.Part]":
        for source, split in zip(sources, splits, strict=True):
            if split:
                yield from split.parts()
            elif source.size() is not None:
                yield _Whole(source, options, width)

    results = workers.map(_run, tasks())
    for source, split in zip(sources, splits, strict=True):
        tally: object = None
        if split:
            tally = split.join(next(results) for _ in split.parts())
        elif source.size() is not None:
            tally = next(results)
        # Pipes are read here. So is a file whose parts met trouble, for the exact place of it.
        yield tally if isinstance(tally, Tally) else count_source(source, options, width)
