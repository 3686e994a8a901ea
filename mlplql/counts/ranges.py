"""Scheduling the slices of one large file over the workers, and joining their counts."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.counts.counter import Counter, Width, width_on
from mlplql.counts.sample import InputSample, Portion, SampleKeeper, count_blocks
from mlplql.counts.tally import Tally, finish
from mlplql.counts.windowing import Carry
from mlplql.errors import DataError
from mlplql.limits import LONG_RUN, check_cells
from mlplql.readers.options import ReadOptions
from mlplql.readers.sliced import Slice, SlicedFile, open_sliced
from mlplql.readers.source.streams import Source

_State = tuple[bytes, Carry]  # the reader's and the counter's
_EVEN_SHARES = 4  # the parts come in multiples of this, which suits the usual numbers of workers


class CountedRange(NamedTuple):
    """Its phases are counted as if it began a record; `head` and `place` are the `Counter`'s."""

    before: _State
    after: _State
    row: Array
    records: int
    portion: Portion | None
    head: Array | None
    place: int

    def turned(self, steps: int) -> "CountedRange":
        """Once it is known that it begins so many symbols into a record."""
        if not steps % len(self.row):
            return self

        def right(rows: Array) -> Array:
            head = rows if self.head is None else np.minimum(rows, self.head)
            turned: Array = rows.copy()
            turned[:, :-LONG_RUN] += (np.roll(head, steps, 0) - head)[:, :-LONG_RUN]
            return turned

        portion = self.portion
        if portion:
            running = {k: (own, right(rows)) for k, (own, rows) in portion.running.items()}
            portion = portion._replace(running=running)
        return self._replace(row=right(self.row), portion=portion)


class Part(NamedTuple):
    sliced: SlicedFile
    width: int
    begin: int
    end: int
    sample_of: int | None = None

    def slice(self) -> Slice:
        return Slice(self.sliced, self.begin, self.end)

    def run(self) -> CountedRange | None:
        reader, coder = self.slice(), self.sliced.coder
        counter = Counter(self.width, coder.options.phases)
        keeper = None if self.sample_of is None else SampleKeeper(coder, self.sample_of)
        try:
            count_blocks(reader.lead_in(), counter, coder, None)
            before = reader.state, counter.carry
            counter.start_afresh()
            count_blocks(reader.own(), counter, coder, keeper)
        except DataError:
            return None
        if reader.ends_a_record:
            counter.finish(len(coder.states))
        after, portion = (reader.state, counter.carry), keeper.portion() if keeper else None
        return CountedRange(
            before, after, counter.row, counter.records, portion, counter.head, counter.place
        )


class FileRanges(NamedTuple):
    sliced: SlicedFile
    width: int
    step: int
    sample_of: int | None

    def parts(self) -> Iterator[Part]:
        size = self.sliced.file.size
        for begin in range(0, size, self.step):
            yield Part(self.sliced, self.width, begin, min(begin + self.step, size), self.sample_of)

    def join(self, results: Iterable[object]) -> Tally | None:
        """None if the parts do not fit together. The file is then to be read straight through."""
        _, _, coder, reading = self.sliced
        counter, place = Counter(self.width, coder.options.phases), 0
        counter.finish(len(coder.states))
        state: _State | None = (b"", counter.carry)
        portions = []
        for result in results:  # all of them, also after a failure: they are in a shared queue
            if not isinstance(result, CountedRange) or result.before != state:
                state = None
                continue
            result = result.turned(place)
            place = result.place + (0 if result.records else place)
            counter.row[:] += result.row
            counter.records += result.records
            portions += [result.portion] if result.portion else []
            state = result.after
        if state is None:
            return None
        tally = finish(counter, coder, reading._replace(records=counter.records))
        sample = (InputSample.of(portions, coder, reading.name),) if portions else ()
        return tally._replace(sample=sample)


def split(
    source: Source,
    options: ReadOptions,
    width: Width,
    part_bytes: int,
    sample_of: int | None = None,
) -> FileRanges | None:
    """None unless the source can be read in slices."""
    if (sliced := open_sliced(source, options)) is None:
        return None
    file, states = sliced.file, len(sliced.coder.states)
    width = width_on(states, width)
    check_cells(states, width, options.phases)
    step = max(part_bytes, 8 * states**width)  # a part's table must cost less than its bytes
    step = max(1, step // 4) if file.blocked else step  # DNA packs about fourfold
    if turns := file.size // step // _EVEN_SHARES:
        step = -(-file.size // (turns * _EVEN_SHARES))
    return FileRanges(sliced, width, step, sample_of)
