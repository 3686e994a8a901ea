"""One input, unpacked and decoded, with its first part at hand to tell the format by."""

from collections.abc import Iterable, Iterator
from itertools import chain

from mlplql.errors import DataError
from mlplql.notes import Note
from mlplql.readers.options import ReadOptions
from mlplql.readers.runs import Reading, Sequences
from mlplql.readers.source import streams
from mlplql.readers.source.compression import decompressed
from mlplql.readers.source.encoding import Decoder, cut_up, unix_lines
from mlplql.readers.source.streams import Source

_BINARY = {
    b"\x43\x27\x41\x1a": "2bit",
    b"\x1a\x41\x27\x43": "2bit",
    b"\x93NUMPY": ".npy",
    b"PK\x03\x04": ".xlsx",
}
_TABLE_ROWS = 12  # to judge a table by, however long they are


class Content:
    """`binary` names the format of content that is not text, which is left as it is.

    A workbook, or an array that is read as a table, becomes text with tabs, which `sheet` names.
    """

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source, self.options, self.name = source, options, source.name
        opened = source.head_start.take(source.progress) if source.head_start else None
        self.packing, chunks = opened or decompressed(source.chunks(), self.name, source.threads)
        self.decoder = Decoder(self.name, options.encoding)
        self.decoder.strict = False  # until it is known whether more than names is at stake
        self.head, self.chunks = streams.peek(chunks, 6)
        self.binary = _BINARY.get(self.head[:4]) or _BINARY.get(self.head)
        if source.made is not None:
            self.binary = "sequences"
        self.sheet: str | None = None
        self.cut_short = False  # were `head_lines` less than all?
        as_table = options.counts or options.wide or options.column is not None
        if self.binary == ".xlsx" or (self.binary == ".npy" and as_table):
            from mlplql.readers.parse.workbook import as_text

            self.sheet, chunks = as_text(self.binary, self.chunks, self.name, options.sheet)
            self.options = options._replace(delimiter="\t", decimal=options.decimal or ".")
            self.binary = None
            self._sample(chunks)
        elif source.is_frame:
            self.sheet = "in memory"
            self.options = options._replace(delimiter="\t", decimal=".", header=True)
            self._sample(self.chunks)
        elif options.sheet is not None and source.made is None:
            raise DataError(f"{self.name}: --sheet is for .xlsx files, and this is not one")
        elif not self.binary:
            self._sample(self.decoder.text(self.chunks))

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
        return reading._replace(aligned=sequences.aligned())
