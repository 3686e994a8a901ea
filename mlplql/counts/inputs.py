"""Counting whole inputs, each by itself or a large one in parts, on any number of workers."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from mlplql.counts.counter import Counter, Width, width_on
from mlplql.counts.sample import SampleKeeper, count_blocks, unpacked_size
from mlplql.counts.tally import Tally, finish
from mlplql.parallel import Workers
from mlplql.readers.opening import STORED, open_sequences, recognise
from mlplql.readers.options import ReadOptions
from mlplql.readers.source.content import Content
from mlplql.readers.source.streams import Source

if TYPE_CHECKING:
    from mlplql.counts import ranges

PART_BYTES = 2**24  # a file of two such parts or more is counted in byte ranges
_SMALL_BYTES, _SMALL_WIDTH, _MANY_FILES, _BUNDLE = 2**20, 6, 32, 100


def count_source(
    source: Source, options: ReadOptions, width: Width, sample_of: int | None = None
) -> Tally:
    """With `sample_of`, the size of all the inputs in bytes or else 0, a sample is kept too."""
    return count_content(Content(source, options), width, sample_of)


def count_content(content: Content, width: Width, sample_of: int | None = None) -> Tally:
    """Counts that were stored keep their own width, be it more or less."""
    if (form := recognise(content)) in STORED:
        from mlplql.counts.stored import stored_counts

        return stored_counts(content, form)
    sequences = open_sequences(content)
    counter, coder = Counter(width, content.options.phases), sequences.coder
    keeper = None if sample_of is None else SampleKeeper(coder, unpacked_size(sample_of, content))
    count_blocks(sequences.blocks, counter, coder, keeper)
    reading = content.reading_of(
        sequences, counter.records + counter.weights.records(content.options)
    )
    tally = finish(counter, coder, reading)
    return tally._replace(sample=keeper.sample(content.name)) if keeper else tally


class _Whole(NamedTuple):
    source: Source
    options: ReadOptions
    width: Width
    sample_of: int | None

    def run(self) -> Tally:
        return count_source(*self)


def _run(task: "_Whole | ranges.Part") -> "Tally | ranges.CountedRange | None":
    return task.run()


def _split(
    source: Source, options: ReadOptions, width: Width, sample_of: int | None
) -> "ranges.FileRanges | None":
    if source.head_start or (source.size() or 0) < 2 * PART_BYTES:  # gzip cannot be cut
        return None
    from mlplql.counts import ranges

    return ranges.split(source, options, width, PART_BYTES, sample_of)


def _in_bundles(
    sources: Sequence[Source], options: ReadOptions, width: Width, count: int, sample_of: int | None
) -> Iterator[Tally]:
    """A small file's time goes to the interpreter, so bundles of them go to forks."""
    from mlplql.counts.bundles import count_bundle
    from mlplql.forks import in_forks

    def counted(first: int) -> list[Tally]:
        own = [source._replace(progress=None) for source in sources[first : first + step]]
        if together := count_bundle(own, options, width, sample_of):
            return [together]
        return [count_source(one, options, width, sample_of) for one in own]

    step = min(_BUNDLE, -(-len(sources) // (4 * count)))
    firsts = range(0, len(sources), step)
    for first, tallies in zip(firsts, in_forks(counted, firsts, count), strict=True):
        if advance := sources[first].progress:
            advance(sum(source.size() or 0 for source in sources[first : first + step]))
        yield from tallies


def count_each(
    sources: Sequence[Source],
    options: ReadOptions,
    width: Width,
    workers: Workers,
    keep_sample: bool = False,
    to_pool: bool = False,
) -> Iterator[Tally]:
    """One tally for each source, in order, and the same for any workers.

    If they are `to_pool`, many small files may come as one.
    """
    sizes = [source.size() for source in sources]
    sample_of = sum(filter(None, sizes)) if keep_sample else None
    are_small = all(size is not None and size < _SMALL_BYTES for size in sizes)
    are_small &= width_on(4, width) <= _SMALL_WIDTH  # or their tables would fill the pipes
    if to_pool and are_small and len(sources) >= _MANY_FILES and not workers.remote:
        yield from _in_bundles(sources, options, width, workers.count, sample_of)
        return
    # A sample is taken range by range, so one worker must cut a file just as several would.
    in_ranges = keep_sample or workers.count > 1
    splits = [_split(one, options, width, sample_of) if in_ranges else None for one in sources]
    spare = 1 if workers.remote else max(1, workers.count // len(sources))
    sources = [source._replace(threads=spare) for source in sources]

    def tasks() -> "Iterator[_Whole | ranges.Part]":
        for source, split in zip(sources, splits, strict=True):
            if split:
                yield from split.parts()
            elif source.size() is not None:
                yield _Whole(source, options, width, sample_of)

    results = workers.map(_run, tasks())
    for source, split in zip(sources, splits, strict=True):
        tally: object = None
        if split:
            tally = split.join(next(results) for _ in split.parts())
        elif source.size() is not None:
            tally = next(results)
        # Pipes are read here. So is a file whose parts met trouble, for the exact place of it.
        if not isinstance(tally, Tally):
            tally = count_source(source, options, width, sample_of)
        yield tally
