"""One input, unpacked and decoded, with its first part at hand to tell the format by."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from mlplql.errors import DataError
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.readers.options import ReadOptions
from mlplql.readers.runs import Reading, Sequences
from mlplql.readers.source import streams
from mlplql.readers.source.compression import decompressed
from mlplql.readers.source.encoding import Decoder, cut_up, unix_lines
from mlplql.readers.source.streams import Source

_BINARY = {
    rb"\x43\x27\x41\x1a|\x1a\x41\x27\x43": "2bit",
    rb"\x93NUMPY": ".npy",
    rb"PK\x03\x04": ".xlsx",
    rb"PAR1[\x00-\x08\x0e-\x1f]": "Parquet",
    rb"ARROW1\0|\xff{4}": "Arrow",
}
_ANY_BINARY = re.compile(b"|".join(b"(" + start + b")" for start in _BINARY))
_TABLE_ROWS = 12  # to judge a table by, however long they are


class Content:
    """`binary` names the format of content that is not text, which is left as it is.

    `sheet` says, for the report, which sheet was read or what else held the table.
    """

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source, self.options, self.name = source, options, source.name
        opened = source.head_start.take(source.progress) if source.head_start else None
        self.packing, chunks = opened or decompressed(source.chunks(), self.name, source.threads)
        self.decoder = Decoder(self.name, options.encoding)
        self.decoder.strict = False  # until it is known whether more than names is at stake
        self.head, self.chunks = streams.peek(chunks, 8)
        self.binary: str | None = None
        if found := _ANY_BINARY.match(self.head):
            self.binary = list(_BINARY.values())[(found.lastindex or 0) - 1]
        elif source.data is None and source.in_memory:
            self.binary = "frame" if source.made is None else "sequences"
        self.sheet: str | None = None
        self.cut_short = False  # were `head_lines` less than all?
        if options.sheet is not None and self.binary not in (".xlsx", "sequences"):
            raise DataError(f"{self.name}: {opt.sheet} is for .xlsx files, and this is not one")
        if not self.binary:
            self._sample(self.decoder.text(self.chunks))

    def become_text(self, text: bytes) -> None:
        self.binary = None
        self._sample(iter([text]))

    def _sample(self, chunks: Iterator[bytes]) -> None:
        """The head starts past any blank lines; the stream keeps them, for line numbers."""
        blank, lead = 0, b""
        for chunk in chunks:
            content = chunk.lstrip(b" \t\r\n\x1a")
            lead += chunk[: len(chunk) - len(content)].replace(b"\x1a", b"")
            if content:
                self.head, chunks = streams.peek(chain([content], chunks), streams.SAMPLE)
                feeds = (b"\n" * min(2**16, blank - k) for k in range(0, blank, 2**16))
                self.chunks = chain(feeds, [lead], chunks)
                return
            blank += lead.count(b"\n")
            lead = lead.rpartition(b"\n")[2][-(2**16) :]
        raise DataError(f"{self.name} is empty")

    def small_chunks(self) -> Iterator[bytes]:
        """With LF line ends. Inflating gives large chunks, which plain text would multiply."""
        return unix_lines(part for chunk in self.chunks for part in cut_up(chunk, streams.CHUNK))

    def head_lines(self, most_bytes: int = 0) -> list[str]:
        """The first lines that are whole and not blank; enough for a table, within `most_bytes`."""
        if self.binary:
            raise DataError(f"{self.name}: this is a {self.binary} file, not a table or a grid")
        head, size = self.head, streams.SAMPLE
        while len(head) == size < most_bytes and len(head.splitlines()) <= _TABLE_ROWS:
            size *= 4
            head, self.chunks = streams.peek(self.chunks, size)
        self.cut_short = len(head) == size
        text = head.decode(errors="ignore").replace("\r", "\n").replace("\xa0", " ")
        lines = [line for line in text.strip("\x1a").split("\n") if line.strip()] or ["?"]
        return lines[:-1] if self.cut_short and len(lines) > 1 else lines

    def insist_on_encoding(self) -> None:
        self.decoder.strict = True
        self.decoder.check()

    def reading(
        self, form: str, alphabet: str, records: int, notes: Iterable[Note] = ()
    ) -> Reading:
        notes, encoding = list(dict.fromkeys(notes)), (self.decoder.encoding or "").upper()
        if self.decoder.guessed and self.decoder.strict:
            encoding = "Windows-1252"
            notes.append(Note("code-page-guessed"))
        details = [form, self.sheet, *self.packing, encoding]
        if self.options.skip_masked:
            details.append("lower case skipped")
        if self.options.both_strands:
            details.append("both strands")
        return Reading(self.name, ", ".join(filter(None, details)), alphabet, records, tuple(notes))

    def reading_of(self, sequences: Sequences, records: int) -> Reading:
        alphabet, notes = sequences.coder.alphabet, sequences.notes()
        reading = self.reading(sequences.format, alphabet, records, notes)
        return reading._replace(aligned=sequences.aligned(), timeline=sequences.timeline())
