"""A large FASTA or FASTQ file of DNA, plain or BGZF, whose byte ranges can be read side by side.

A slice of FASTA cannot know the reader's state where it begins: in a header or not, and after which
bases. It finds out by first reading the bytes just before its own. Whoever joins the slices must
see that this equals the state in which the slice before ended.

        lead-in |      slice k      |
    .slice k-1..|           lead-in |  slice k+1 ...
"""

from collections.abc import Iterator
from copy import deepcopy
from typing import NamedTuple

from mlplql.errors import DataError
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


class SlicedFile(NamedTuple):
    """`coder` and `reading` are what the ordinary reader made of the file's start."""

    file: Sliceable
    form: str
    coder: Coder
    reading: Reading


def open_sliced(source: Source, options: ReadOptions) -> SlicedFile | None:
    """None unless the source is such a file; an error is left to be reported in its turn."""
    content = Content(source._replace(progress=None), options)
    file, form = sliceable(source, source.size() or 0, content.packing), recognise(content)
    if not file or content.decoder.encoding or form not in ("FASTA", "FASTQ"):
        return None
    if form == "FASTQ" and b"\n" not in content.head:  # the lines may end in CR
        return None
    records = symbols = 0
    try:
        sequences = open_sequences(content)
        if sequences.coder.alphabet != "dna" or not sequences.coder.closed:
            return None
        for block in sequences.blocks:
            records, symbols = records + len(block.starts), symbols + len(block.codes)
            knows_if_aligned = records > alignment_hint.RECORDS or symbols > alignment_hint.SYMBOLS
            if knows_if_aligned:
                break
    except DataError:
        return None
    return SlicedFile(file, form, sequences.coder, content.reading_of(sequences, 0))


class Slice:
    """Take the blocks of `lead_in` and then those of `own`. Trust none until the last has come.

    ends_a_record  Do its own blocks end with one? A slice of FASTQ holds whole records.
    """

    def __init__(self, sliced: SlicedFile, begin: int, end: int) -> None:
        self._file, self._begin, self._end = sliced.file, begin, end
        self._is_fasta = sliced.form == "FASTA"
        self.ends_a_record = end == sliced.file.size or not self._is_fasta
        name, coder = sliced.file.source.name, deepcopy(sliced.coder)
        self._scanner = FastaScanner(name, coder, numbered=self._is_fasta, source=sliced.form)

    @property
    def state(self) -> bytes:
        return self._scanner.unfinished[:1]

    def lead_in(self) -> Iterator[Block]:
        if self._is_fasta:
            lead = self._file.before(self._begin, _LEAD_IN)
            yield self._scanner.scan(
                lead[lead.find(b"\n") + 1 :] if len(lead) == _LEAD_IN else lead
            )

    def own(self) -> Iterator[Block]:
        read = Sliceable.text if self._is_fasta else reads_between
        chunks = read(self._file, self._begin, self._end)
        return (
            self._scanner.blocks(chunks) if self.ends_a_record else map(self._scanner.scan, chunks)
        )
