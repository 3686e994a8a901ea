"""Open one input: unpack it, decode it, recognise its format and pick its reader."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

from mlplql.errors import DataError
from mlplql.readers import sources
from mlplql.readers.alphabet import Block, Coder, guess_alphabet
from mlplql.readers.compression import decompressed
from mlplql.readers.encoding import Decoder, unix_lines
from mlplql.readers.fasta import FastaScanner, fasta_coder, looks_like_fasta
from mlplql.readers.options import ReadOptions
from mlplql.readers.sources import Source
from mlplql.text import counted


class Reading(NamedTuple):
    """How one input was read, for the report."""

    name: str
    format: str
    alphabet: str
    records: int
    notes: tuple[str, ...] = ()


class Sequences(NamedTuple):
    """`reading` takes the number of records, and is complete once the blocks are spent."""

    coder: Coder
    blocks: Iterator[Block]
    reading: Callable[[int], Reading]


class _Opened(NamedTuple):
    format: str
    coder: Coder
    blocks: Iterator[Block]
    notes: Callable[[], list[str]] = list


def open_sequences(source: Source, options: ReadOptions) -> Sequences:
    name = source.name
    packing, chunks = decompressed(source.chunks(), name)
    decoder = Decoder(name, options.encoding)
    decoder.strict = False  # until the format is known
    head, chunks = _sample(decoder.text(chunks), name)
    if looks_like_fasta(head) and options.symbols is None:
        opened = _open_fasta(head, chunks, options, name)
    else:
        opened = _open_plain(head, chunks, options, name)
    decoder.strict = opened.coder.alphabet == "symbols"
    decoder.check()

    def reading(records: int) -> Reading:
        encoding = "Windows-1252" if decoder.guessed else (decoder.encoding or "").upper()
        notes = opened.notes()
        if decoder.guessed and decoder.strict:
            notes.append("not UTF-8, so read as Windows-1252; --encoding names another code page")
        details = ", ".join(filter(None, [opened.format, *packing, encoding]))
        return Reading(name, details, opened.coder.alphabet, records, tuple(notes))

    return Sequences(opened.coder, opened.blocks, reading)


def _sample(chunks: Iterator[bytes], name: str) -> tuple[bytes, Iterator[bytes]]:
    """The start of the text, past any blank lines; the stream keeps them, for line numbers."""
    blank = 0
    for chunk in chunks:
        if content := chunk.lstrip(b" \t\r\n\x1a"):
            lead = chunk[: len(chunk) - len(content)]
            head, chunks = sources.peek(chain([content], chunks), sources.SAMPLE)
            feeds = (b"\n" * min(sources.CHUNK, blank - k) for k in range(0, blank, sources.CHUNK))
            return head, chain(feeds, [lead], chunks)
        blank += chunk.count(b"\n")
    raise DataError(f"{name} is empty")


def _open_fasta(head: bytes, chunks: Iterator[bytes], options: ReadOptions, name: str) -> _Opened:
    coder, numbered = fasta_coder(head, options)
    if b"\n" not in head:
        chunks = unix_lines(chunks)
    return _Opened("FASTA", coder, FastaScanner(name, coder, numbered=numbered).blocks(chunks))


def _open_plain(head: bytes, chunks: Iterator[bytes], options: ReadOptions, name: str) -> _Opened:
    from mlplql.readers.layout import clean_symbol, guess_layout
    from mlplql.readers.plain import PlainReader

    text = head.decode(errors="ignore").replace("\r", "\n").replace("\xa0", " ").strip("\x1a")
    lines = [line for line in text.split("\n") if line.strip()] or ["?"]
    if len(head) == sources.SAMPLE and len(lines) > 1:
        lines.pop()  # it may be cut short
    layout = guess_layout(lines, options, name)
    if layout.unit == "chars":
        symbols = list("".join("".join(lines).split()))
    else:
        rows = (
            [line] if layout.unit == "lines" else line.split(layout.separator) for line in lines
        )
        symbols = [clean_symbol(cell) for row in rows for cell in row]
    single = all(len(s) <= 1 or s == "NA" or s in options.missing for s in symbols)
    sample = "".join(symbol for symbol in symbols if len(symbol) == 1) if single else "0"
    coder = Coder(
        guess_alphabet(sample, options, biological=False), options, single_characters=single
    )
    reader = PlainReader(name, coder, layout)

    def notes() -> list[str]:
        lengths = [len(line.strip()) for line in lines]
        wrapped = len(lines) > 2 and len(set(lengths[:-1])) == 1 and 50 <= lengths[0] <= 120
        if layout.unit == "chars" and wrapped and not options.join_lines:
            return [
                "each line was read as its own sequence; if the text is wrapped, use --join-lines"
            ]
        if reader.blank_lines > 1 or (
            reader.blank_lines and "\n\n" in head.decode(errors="ignore").strip()
        ):
            return [
                f"{counted(reader.blank_lines, 'blank line')} ignored; write NA for a missing value"
            ]
        return []

    unit = {"chars": "characters", "words": "words", "lines": "one symbol a line"}[layout.unit]
    if layout.unit != "lines":
        unit += ", lines joined" if options.join_lines else ", one sequence a line"
    return _Opened(unit, coder, reader.blocks(unix_lines(chunks)), notes)
