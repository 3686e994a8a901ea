"""Open one input: unpack it, decode it, recognise its format and pick its reader."""

import re
from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

from mlplql.errors import DataError
from mlplql.readers import sources
from mlplql.readers.alphabet import Block, Coder, guess_alphabet
from mlplql.readers.compression import decompressed
from mlplql.readers.encoding import Decoder, unix_lines
from mlplql.readers.fasta import FastaScanner, fasta_coder, looks_like_fasta
from mlplql.readers.likeness import AlignmentWatch
from mlplql.readers.options import ReadOptions
from mlplql.readers.sources import Source
from mlplql.text import counted

_ALIGNMENTS = {
    "NEXUS": rb"#NEXUS",
    "Stockholm": rb"# STOCKHOLM",
    "Clustal": rb"CLUSTAL|(MUSCLE|PROBCONS|MSAPROBS|Kalign|Biopython)\b.*alignment",
}


class Reading(NamedTuple):
    """How one input was read, for the report."""

    name: str
    format: str
    alphabet: str
    records: int
    notes: tuple[str, ...] = ()
    aligned: bool = False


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
    aligned: Callable[[], bool] = bool


def open_sequences(source: Source, options: ReadOptions) -> Sequences:
    name = source.name
    packing, chunks = decompressed(source.chunks(), name)
    decoder = Decoder(name, options.encoding)
    decoder.strict = False  # until the format is known
    head, chunks = _sample(decoder.text(chunks), name)
    if looks_like_fasta(head) and options.symbols is None:
        opened = _open_fasta(head, chunks, options, name)
    elif options.symbols is None and (form := _alignment_format(head)):
        opened = _open_alignment(form, chunks, options, name)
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
        return Reading(
            name, details, opened.coder.alphabet, records, tuple(notes), opened.aligned()
        )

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
    watch = AlignmentWatch(coder)
    blocks = watch.watching(FastaScanner(name, coder, numbered=numbered).blocks(chunks))
    rows = re.findall(rb">[^\r\n]*([^>]*)", head, re.DOTALL)[:2] if b".." in head else []
    dotted = len(rows) == 2 and b"." not in rows[0] and rows[1].count(b".") > len(rows[1]) / 2
    notes = ["FASTA has no match character, so '.' was read as a gap"] * dotted
    return _Opened("FASTA", coder, blocks, notes.copy, watch.aligned)


def _alignment_format(head: bytes) -> str | None:
    for form, start in _ALIGNMENTS.items():
        if re.match(start, head, re.IGNORECASE):
            return form
    # Two numbers could also be a short line of symbols; PHYLIP's next line has a name and letters.
    if match := re.match(rb"\d+[ \t]+(\d+)[ \tA-Za-z]*[\r\n]\s*([^\r\n]*)", head):
        words = match[2].split()
        if re.search(rb"[A-Za-z]", match[2]) or (
            len(words) == 2 and len(words[1]) == int(match[1]) > 3
        ):
            return "PHYLIP"
    return None


def _open_alignment(form: str, chunks: Iterator[bytes], options: ReadOptions, name: str) -> _Opened:
    from mlplql.readers.alignment_formats import parse_alignment

    rows, notes = parse_alignment(b"".join(unix_lines(chunks)).decode(), form, name)
    sample = "".join(row[: sources.SAMPLE // len(rows) + 100] for _, row in rows[:1000])
    alphabet = guess_alphabet(sample, options, biological=True)
    coder = Coder(alphabet, options.with_gaps(), single_characters=True)
    scanner = FastaScanner(name, coder, numbered=False, bare=True)
    blocks = scanner.records((label, [row.encode()]) for label, row in rows)
    return _Opened(form, coder, blocks, notes.copy, lambda: len(rows) > 1)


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
