"""FASTQ, wrapped or not. It becomes FASTA once its structure has been checked."""

import re
from collections.abc import Iterator
from itertools import chain

from mlplql import kernels, limits
from mlplql.errors import DataError
from mlplql.parallel import prefetch
from mlplql.readers.parse.fasta import FastaScanner, fasta_coder
from mlplql.readers.runs import Sequences
from mlplql.readers.source import streams
from mlplql.readers.source.content import Content
from mlplql.readers.source.encoding import unix_lines
from mlplql.readers.source.slices import Sliceable

_PROBLEMS = {
    1: "a record should begin here, with @",
    2: "this record has no + line",
    3: "this record's quality is not as long as its sequence",
}
_RECORD = re.compile(rb"\n@[^\n]*\n[^\n]*\n\+")


def open_fastq(content: Content) -> Sequences:
    chunks = content.chunks if b"\n" in content.head else unix_lines(content.chunks)
    head, chunks = streams.peek(
        prefetch(_as_fasta(chunks, content.name), content.source.threads), streams.SAMPLE
    )
    coder, _ = fasta_coder(head, content.options)
    scanner = FastaScanner(content.name, coder, numbered=False, source="FASTQ")
    return Sequences("FASTQ", coder, scanner.blocks(chunks))


def reads_between(file: Sliceable, begin: int, end: int) -> Iterator[bytes]:
    """As FASTA, the records of a slice whose two ends have moved on to where one seems to begin.

    Where that guess is wrong, the slice before it ends inside a record, which is an error.
    """

    def chunks() -> Iterator[bytes]:
        skip = len(file.up_to(begin, _RECORD)) if begin else 0
        for chunk in chain(file.text(begin, end), [file.up_to(end, _RECORD)]):
            if not chunk.isascii():  # decoding could change the lengths that are compared
                raise DataError(f"{file.source.name}: not ASCII")
            yield chunk[skip:]
            skip = max(0, skip - len(chunk))

    return _as_fasta(chunks(), file.source.name)


def _as_fasta(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    held, waiting, line = b"", [], 1
    while True:
        chunk = next(chunks, None)
        waiting.append(b"\n" if chunk is None else chunk)
        # A long read is tried again only when it has doubled, which keeps the time linear.
        if chunk is not None and sum(map(len, waiting)) < len(held):
            continue
        data, waiting = b"".join([held, *waiting]), []
        fasta, read, lines, problem = kernels.active.strip_fastq(data)
        held, line = data[read:], line + lines
        if problem:
            raise DataError(f"{name}, line {line:,}: not valid FASTQ: {_PROBLEMS[problem]}")
        if chunk is None and held:
            raise DataError(f"{name}, line {line:,}: the last FASTQ record is truncated")
        if len(held) > limits.FASTQ_RECORD:
            raise DataError(
                f"{name}, line {line:,}: a FASTQ record may have {limits.FASTQ_RECORD:,} bytes at "
                "most"
            )
        yield fasta
        if chunk is None:
            return
