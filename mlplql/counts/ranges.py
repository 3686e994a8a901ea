"""A large DNA FASTA file, counted in byte ranges.

A part cannot know the reader's state where it begins: in a header or not, and after which bases.
It finds out by first reading the bytes just before its own. When the parts are joined, that must
equal the state in which the part before ended; if it does not, the file is read straight through.

        lead-in |  part k, counted  |
    ..part k-1..|           lead-in |  part k+1 ...
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from mlplql.arrays import Array
from mlplql.counts.counter import Counter
from mlplql.counts.stack import check_cells
from mlplql.counts.tally import Tally, finish
from mlplql.errors import DataError
from mlplql.readers import likeness
from mlplql.readers.alphabet import Coder
from mlplql.readers.content import Content, Reading
from mlplql.readers.fasta import FastaScanner, open_fasta
from mlplql.readers.options import ReadOptions
from mlplql.readers.sequences import recognise
from mlplql.readers.sources import Source

PART_BYTES = 2**24
_LEAD_IN = 2**14

_State = tuple[bytes, tuple[int, int]]


class Counted(NamedTuple):
    before: _State
    after: _State
    row: Array
    records: int


class Part(NamedTuple):
    source: Source
    options: ReadOptions
    width: int
    begin: int
    end: int
    last: bool

    def run(self) -> Counted | None:
        coder = Coder("dna", self.options, single_characters=True)
        scanner, counter = FastaScanner(self.source.name, coder, numbered=True), Counter(self.width)

        def feed(chunks: Iterable[bytes]) -> _State:
            for block in map(scanner.scan, chunks):
                counter.add(block.codes, block.starts, len(coder.states))
            return scanner.unfinished[:1], counter.carry

        try:
            quiet = self.source._replace(progress=None)
            lead = b"".join(quiet.span(max(0, self.begin - _LEAD_IN), self.begin))
            before = feed([lead[lead.find(b"\n") + 1 :] if self.begin > _LEAD_IN else lead])
            counter.row[:], counter.records = 0, 0
            after = feed(self.source.span(self.begin, self.end))
            if self.last:
                feed([b"\n"])
                counter.finish(len(coder.states))
        except DataError:
            return None
        return Counted(before, after, counter.row, counter.records)


class Split(NamedTuple):
    source: Source
    options: ReadOptions
    width: int
    size: int
    step: int
    reading: Reading

    def parts(self) -> Iterator[Part]:
        for begin in range(0, self.size, self.step):
            end = min(begin + self.step, self.size)
            yield Part(self.source, self.options, self.width, begin, end, end == self.size)

    def join(self, results: Iterable[object]) -> Tally | None:
        coder, counter = Coder("dna", self.options, single_characters=True), Counter(self.width)
        counter.finish(len(coder.states))
        state: _State | None = (b"", counter.carry)
        for result in results:  # all of them, also after a failure: they are in a shared queue
            if not isinstance(result, Counted) or result.before != state:
                state = None
                continue
            counter.row += result.row
            counter.records += result.records
            state = result.after
        if state is None:
            return None
        return finish(counter, coder, self.reading._replace(records=counter.records))


def split(source: Source, options: ReadOptions, width: int) -> Split | None:
    """None unless the source is a large, plain FASTA file of DNA."""
    size = source.size() or 0
    if size < 2 * PART_BYTES:
        return None
    content = Content(source._replace(progress=None), options)
    if content.packing or content.decoder.encoding or recognise(content) != "FASTA":
        return None
    sequences = open_fasta(content)
    if sequences.coder.alphabet != "dna":
        return None
    records = symbols = 0
    try:
        for block in sequences.blocks:  # far enough to tell whether it is an alignment
            records, symbols = records + len(block.starts), symbols + len(block.codes)
            if records > likeness.RECORDS or symbols > likeness.SYMBOLS:
                break
    except DataError:
        return None  # reported in its turn
    states = len(sequences.coder.states)
    check_cells(states, width)
    step = max(PART_BYTES, 32 * states**width)  # a part's table must cost less than its bytes
    return Split(source, options, width, size, step, content.reading_of(sequences, 0))
