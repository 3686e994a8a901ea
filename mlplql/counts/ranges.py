"""Scheduling the slices of one large file over the workers, and joining their counts."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from mlplql.arrays import Array
from mlplql.counts.counter import Counter, Width, width_on
from mlplql.counts.sample import HeadKeeper, LeadingSample
from mlplql.counts.tally import Tally, finish
from mlplql.counts.windowing import Carry
from mlplql.errors import DataError
from mlplql.limits import check_cells
from mlplql.readers.options import ReadOptions
from mlplql.readers.recode.coder import Coder
from mlplql.readers.runs import Block
from mlplql.readers.sliced import Slice, SlicedFile, open_sliced
from mlplql.readers.source.streams import Source

_State = tuple[bytes, Carry]  # the reader's and the counter's


class CountedRange(NamedTuple):
    before: _State
    after: _State
    row: Array
    records: int


class Part(NamedTuple):
    sliced: SlicedFile
    width: int
    begin: int
    end: int

    def slice(self) -> Slice:
        return Slice(self.sliced, self.begin, self.end)

    def run(self) -> CountedRange | None:
        reader, counter, size = self.slice(), Counter(self.width), len(self.sliced.coder.states)

        def add(blocks: Iterable[Block]) -> _State:
            for block in blocks:
                counter.add_block(block, size)
            return reader.state, counter.carry

        try:
            before = add(reader.lead_in())
            counter.row[:], counter.records = 0, 0
            add(reader.own())
        except DataError:
            return None
        if reader.ends_a_record:
            counter.finish(size)
        return CountedRange(before, (reader.state, counter.carry), counter.row, counter.records)


class FileRanges(NamedTuple):
    sliced: SlicedFile
    width: int
    step: int
    head: LeadingSample

    def parts(self) -> Iterator[Part]:
        size = self.sliced.file.size
        for begin in range(0, size, self.step):
            yield Part(self.sliced, self.width, begin, min(begin + self.step, size))

    def join(self, results: Iterable[object]) -> Tally | None:
        """None if the parts do not fit together. The file is then to be read straight through."""
        _, _, coder, reading = self.sliced
        counter = Counter(self.width)
        counter.finish(len(coder.states))
        state: _State | None = (b"", counter.carry)
        for result in results:  # all of them, also after a failure: they are in a shared queue
            if not isinstance(result, CountedRange) or result.before != state:
                state = None
                continue
            counter.row[:] += result.row
            counter.records += result.records
            state = result.after
        if state is None:
            return None
        return finish(counter, coder, reading._replace(records=counter.records), self.head)


def split(
    source: Source,
    options: ReadOptions,
    width: Width,
    part_bytes: int,
    keep_head: bool = False,
    workers: int = 1,
) -> FileRanges | None:
    """None unless the source can be read in slices."""
    keepers: list[HeadKeeper] = []

    def watcher(coder: Coder) -> Callable[[Block], bool]:
        keepers.append(HeadKeeper(coder, keep_head))
        return keepers[0].add

    if (sliced := open_sliced(source, options, watcher)) is None:
        return None
    file, states = sliced.file, len(sliced.coder.states)
    width = width_on(states, width)
    check_cells(states, width)
    step = max(part_bytes, 8 * states**width)  # a part's table must cost less than its bytes
    step = max(1, step // 4) if file.blocked else step  # DNA packs about fourfold
    if turns := file.size // step // workers:  # then every worker gets the same share
        step = -(-file.size // (turns * workers))
    return FileRanges(sliced, width, step, keepers[0].head(source.name))
