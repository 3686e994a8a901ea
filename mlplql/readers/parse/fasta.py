"""FASTA, streamed: neither a long record nor a long line is ever held whole."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from mlplql import kernels
from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.notes import Note
from mlplql.readers.detect.alignment_hint import AlignmentWatch
from mlplql.readers.detect.symbols import coder_for_letters, letters_in
from mlplql.readers.options import ReadOptions
from mlplql.readers.recode.coder import BASES, Coder, SymbolError
from mlplql.readers.runs import Block, Sequences
from mlplql.readers.source.content import Content
from mlplql.readers.source.encoding import unix_lines
from mlplql.text import quoted

_HEADER_KEPT = 4096


def looks_like_fasta(head: bytes) -> bool:
    """A header comes first, after any comments. `><<>` is plain symbols, with no line after it."""
    start = re.match(rb"(?:\s|\xc2\xa0|[;#][^\r\n]*)*+>([^\r\n]*)", head)
    return start is not None and not re.fullmatch(rb"[<>=^v ]*[<>=][<>=^v ]*", start[1])


def _letters(head: bytes) -> str:
    # One mark is found ten times sooner than any of three, which tells on many small files.
    lines = rb"[>;#][^\r\n]*" if b";" in head or b"#" in head else rb">[^\r\n]*"
    return letters_in(re.sub(lines, b"", head))


def fasta_coder(head: bytes, options: ReadOptions) -> tuple[Coder, bool]:
    """The coder, and whether digits are position numbers rather than symbols."""
    coder = coder_for_letters(_letters(head), options, biological=True)
    return coder, coder.alphabet != "symbols"


def open_fasta(content: Content) -> Sequences:
    head = content.head
    coder, numbered = fasta_coder(head, content.options)
    rows = re.findall(rb">[^\r\n]*([^>]*)", head)[:2] if b".." in head else []
    dotted = len(rows) == 2 and b"." not in rows[0] and rows[1].count(b".") > len(rows[1]) / 2
    notes = [Note("dot-as-gap")] if dotted else []
    sequences = _scanned(content, FastaScanner(content.name, coder, numbered=numbered))
    return sequences._replace(notes=notes.copy)


def _scanned(content: Content, scanner: "FastaScanner") -> Sequences:
    chunks = content.chunks if b"\n" in content.head else unix_lines(content.chunks)
    watch = AlignmentWatch(scanner.coder)
    blocks = watch.watching(scanner.blocks(chunks))
    return Sequences("FASTA", scanner.coder, blocks, aligned=watch.aligned)


class FastaFiles:
    """Opens one file of DNA after another, with the coder and the scanner set up once.

    So the coder's doubts are those of all the files, and an error may not name the right one.
    """

    def __init__(self, options: ReadOptions) -> None:
        self.coder = coder_for_letters(BASES, options, biological=True)
        self._scanner = FastaScanner("", self.coder, numbered=True)

    def open(self, content: Content) -> Sequences | None:
        """None unless it would get just this coder, and no note, if it were opened alone."""
        options, own = content.options, self.coder
        letters, may_be_a_state = _letters(content.head), {"N", "n"} & set(options.expected)
        if letters not in (BASES, BASES + "N") or may_be_a_state:
            own = coder_for_letters(letters, options, biological=True)
        is_alike = own.alphabet == self.coder.alphabet == "dna" and self.coder.closed
        if not is_alike or own.notes or ".." in letters:
            return None
        return _scanned(content, self._scanner)


class FastaScanner:
    def __init__(self, name: str, coder: Coder, *, numbered: bool, source: str = "FASTA") -> None:
        """FASTQ comes as FASTA, and other sources as sequences that their parsers have cut out."""
        self.source = source
        self.name = name
        self.coder = coder
        self.line = 1
        self.unfinished = b""  # a header or comment whose end has not come yet
        self._record = ""
        self._marks = np.empty((2**12, 2), np.int64)
        self._classes = bytearray([kernels.UNKNOWN]) * 256
        for byte in b" \t\r\n\v\f\x1a" + (b"0123456789" if numbered else b""):
            if byte < 48 or not coder.claims(chr(byte)):
                self._classes[byte] = kernels.SPACE
        if source in ("FASTA", "FASTQ"):
            self._classes[ord(">")] = kernels.HEADER
        if source == "FASTA":
            self._classes[ord(";")] = kernels.COMMENT
            if coder.alphabet != "symbols" and not coder.claims("#"):
                self._classes[ord("#")] = kernels.COMMENT

    def records(self, records: Iterable[tuple[str, Iterable[bytes]]]) -> Iterator[Block]:
        for self._record, pieces in records:
            yield Block(np.zeros(0, np.uint8), np.zeros(1, np.int64), [self._record].copy)
            yield from map(self.scan, pieces)

    def blocks(self, chunks: Iterator[bytes]) -> Iterator[Block]:
        chunk = b""
        for chunk in chunks:
            yield self.scan(chunk)
        if self.unfinished or not chunk:
            yield self.scan(b"\n")

    def scan(self, chunk: bytes) -> Block:
        data, self.unfinished = self.unfinished + chunk, b""
        codes = np.empty(len(data), np.uint8)
        read = written = records = 0
        while True:
            read, written, records, lines = kernels.active.scan_fasta(
                data, bytes(self._classes), codes, self._marks, read, written, records
            )
            self.line += lines
            if records:
                self._record = _names(data, self._marks[records - 1 : records, 1])[0]
            if read == len(data):
                break
            if self._classes[data[read]] == kernels.UNKNOWN:
                read, written = self._learn(data, read, codes, written)
            elif records == len(self._marks):
                self._marks = np.concatenate([self._marks, self._marks])
            else:
                self.unfinished = data[read : read + _HEADER_KEPT]
                break
        starts, headers = self._marks[:records].T.copy()
        return Block(codes[:written], starts, partial(_names, data, headers))

    def _learn(self, data: bytes, read: int, codes: Array, written: int) -> tuple[int, int]:
        """Settle a byte met for the first time, or one character beyond ASCII."""
        symbol = data[read : read + 4].decode(errors="replace")[0]
        try:
            if symbol.isascii():
                self._classes[data[read]] = self.coder.byte_code(symbol)
                return read, written
            if not symbol.isspace() and unicodedata.category(symbol) != "Cf":
                codes[written] = self.coder.byte_code(symbol)
                written += 1
        except SymbolError as error:
            line = f", line {self.line:,}" if self.source == "FASTA" else ""
            raise DataError(f"{self.name}{line} (record {quoted(self._record)}): {error}") from None
        return read + len(symbol.encode()), written


def _names(data: bytes, headers: Array) -> list[str]:
    names = kernels.active.header_names(data, np.ascontiguousarray(headers))
    return names.decode(errors="replace").split("\n")[:-1]
