"""A large FASTA or FASTQ file of DNA, plain or BGZF, counted in byte ranges.

A part of FASTA cannot know the reader's state where it begins: in a header or not, and after which
bases. It finds out by first reading the bytes just before its own. When the parts are joined, that
must equal the state in which the part before ended; if not, the file is read straight through.

        lead-in |  part k, counted  |
    ..part k-1..|           lead-in |  part k+1 ...
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from mlplql.arrays import Array
from mlplql.counts.counter import Counter, Width, width_on
from mlplql.counts.head import Head, HeadKeeper
from mlplql.counts.tally import Tally, finish
from mlplql.errors import DataError
from mlplql.limits import check_cells
from mlplql.readers.detect import alignment_hint
from mlplql.readers.opening import open_sequences, recognise
from mlplql.readers.options import ReadOptions
from mlplql.readers.parse.fasta import FastaScanner
from mlplql.readers.parse.fastq import reads_between
from mlplql.readers.recode.coder import Coder
from mlplql.readers.runs import Block, Reading
from mlplql.readers.source.content import Content
from mlplql.readers.source.slices import Sliceable, sliceable
from mlplql.readers.source.streams import Source

_LEAD_IN = 2**14

_State = tuple[bytes, tuple[int, int]]


class Counted(NamedTuple):
    before: _State
    after: _State
    row: Array
    records: int


class Part(NamedTuple):
    file: Sliceable
    form: str
    options: ReadOptions
    width: int
    begin: int
    end: int

    def run(self) -> Counted | None:
        scanner, counter, fasta = self._scanner(), Counter(self.width), self.form == "FASTA"
        coder = scanner.coder

        def feed(chunks: Iterable[bytes]) -> _State:
            for block in map(scanner.scan, chunks):
                counter.add(block.codes, block.starts, len(coder.states))
            return scanner.unfinished[:1], counter.carry

        try:
            before = feed([self._lead_in()] if fasta else [])
            counter.row[:], counter.records = 0, 0
            read = Sliceable.text if fasta else reads_between
            feed(read(self.file, self.begin, self.end))
            if self.end == self.file.size or not fasta:
                feed([b"\n"])
                counter.finish(len(coder.states))
        except DataError:
            return None
        return Counted(before, feed([]), counter.row, counter.records)

    def reads(self) -> Iterator[Block]:
        """Of FASTQ, whose parts hold whole records. Trust none until the last has come."""
        return self._scanner().blocks(reads_between(self.file, self.begin, self.end))

    def _scanner(self) -> FastaScanner:
        coder, name = Coder("dna", self.options, single_characters=True), self.file.source.name
        return FastaScanner(name, coder, numbered=self.form == "FASTA", source=self.form)

    def _lead_in(self) -> bytes:
        lead = self.file.before(self.begin, _LEAD_IN)
        return lead[lead.find(b"\n") + 1 :] if len(lead) == _LEAD_IN else lead


class Split(NamedTuple):
    file: Sliceable
    form: str
    options: ReadOptions
    width: int
    step: int
    reading: Reading
    head: Head

    def parts(self) -> Iterator[Part]:
        for begin in range(0, self.file.size, self.step):
            end = min(begin + self.step, self.file.size)
            yield Part(self.file, self.form, self.options, self.width, begin, end)

    def join(self, results: Iterable[object]) -> Tally | None:
        coder, counter = Coder("dna", self.options, single_characters=True), Counter(self.width)
        counter.finish(len(coder.states))
        state: _State | None = (b"", counter.carry)
        for result in results:  # all of them, also after a failure: they are in a shared queue
            if not isinstance(result, Counted) or result.before != state:
                state = None
                continue
            counter.row[:] += result.row
            counter.records += result.records
            state = result.after
        if state is None:
            return None
        return finish(counter, coder, self.reading._replace(records=counter.records), self.head)


def split(
    source: Source,
    options: ReadOptions,
    width: Width,
    part_bytes: int,
    keep_head: bool = False,
    workers: int = 1,
) -> Split | None:
    """None unless the source is such a file."""
    size = source.size() or 0
    content = Content(source._replace(progress=None), options)
    file, form = sliceable(source, size, content.packing), recognise(content)
    if not file or content.decoder.encoding or form not in ("FASTA", "FASTQ"):
        return None
    if form == "FASTQ" and b"\n" not in content.head:  # the lines may end in CR
        return None
    records = symbols = 0
    try:
        sequences = open_sequences(content)
        if sequences.coder.alphabet != "dna" or not sequences.coder.closed:
            return None
        keeper = HeadKeeper(sequences.coder, keep_head)
        for block in keeper.watching(sequences.blocks):
            records, symbols = records + len(block.starts), symbols + len(block.codes)
            knows_if_aligned = records > alignment_hint.RECORDS or symbols > alignment_hint.SYMBOLS
            if knows_if_aligned and keeper.full:
                break
        head = keeper.head(content.name)
    except DataError:
        return None  # reported in its turn
    states = len(sequences.coder.states)
    width = width_on(states, width)
    check_cells(states, width)
    step = max(part_bytes, 8 * states**width)  # a part's table must cost less than its bytes
    step = max(1, step // 4) if file.blocked else step  # DNA packs about fourfold
    if turns := size // step // workers:  # then every worker gets the same share
        step = -(-size // (turns * workers))
    return Split(file, form, options, width, step, content.reading_of(sequences, 0), head)
