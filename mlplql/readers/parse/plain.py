"""Plain symbols, streamed: characters or words, one sequence a line, or one symbol a line."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np

from mlplql import limits
from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.notes import Note
from mlplql.readers.detect.symbols import coder_for
from mlplql.readers.detect.text import TextLayout, guess_layout
from mlplql.readers.parse.lookup import Lookup
from mlplql.readers.recode.coder import SKIP, Coder, SymbolError
from mlplql.readers.runs import Block, Sequences
from mlplql.readers.source import streams
from mlplql.readers.source.content import Content
from mlplql.readers.words import clean_symbol
from mlplql.text import quoted

_NEWLINE, _SPACE, _EMPTY, _UNKNOWN = range(SKIP - 4, SKIP)
_ACCENT_BYTES = 2**13
_TABLE_BYTES = 2**20  # to see a few rows, should it be a table with long ones
_COMMENT = re.compile(rb"\n[ \t]{0,80}#(?!N/A)[^\n]*")
_LINE_START = 100  # bytes that show whether a line is a comment
_ONE_BYTE = b"\x1f"  # stands in for a longer separator


def open_plain(content: Content) -> Sequences:
    options, in_cells = content.options, re.search(rb"[,;\t ]", content.head)
    layout, lines = guess_layout(
        content.head_lines(_TABLE_BYTES if in_cells else 0), options, content.name
    )
    lines = [line[: streams.SAMPLE] for line in lines]
    left_out = _LinesLeftOut(layout)
    chunks = left_out.applied(content.small_chunks())
    if layout.unit in ("list", "R vector"):
        return _open_printed(content, layout.unit, b"".join(chunks).decode())
    if layout.unit == "chars":
        symbols = list("".join("".join(lines).split()))
    else:
        rows = (
            [line] if layout.unit == "lines" else line.split(layout.separator) for line in lines
        )
        symbols = [clean_symbol(cell) for row in rows for cell in row]
    reader = PlainReader(content.name, coder_for(symbols, options, kept=layout.kept), layout)

    def notes() -> list[Note]:
        lengths, blank = [len(line.strip()) for line in lines], reader.blank_lines - left_out.lines
        wrapped = len(lines) > 2 and len(set(lengths[:-1])) == 1 and 50 <= lengths[0] <= 120
        if layout.unit == "chars" and wrapped and not options.join_lines:
            return [*layout.notes, Note("wrapped-lines")]
        if blank > 1 or (blank > 0 and b"\n\n" in content.head.strip()):
            return [*layout.notes, Note("blank-lines", lines=blank)]
        return list(layout.notes)

    return Sequences(
        _description(layout, options.join_lines), reader.coder, reader.blocks(chunks), notes
    )


def _description(layout: TextLayout, joined: bool) -> str:
    parts = [{"chars": "characters", "words": "words", "lines": "one symbol a line"}[layout.unit]]
    if layout.separator and layout.separator not in ",;\t":
        parts = [f"paths with {quoted(layout.separator)}"]
    if layout.unit != "lines":
        parts.append("lines joined" if joined else "one sequence a line")
    if layout.heading:
        parts.append(f"header {quoted(layout.heading)}")
    if layout.comments:
        parts.append("# comments")
    return ", ".join(parts)


def _open_printed(content: Content, form: str, text: str) -> Sequences:
    from mlplql.readers.parse.printed import lists_in, vectors_in

    records = (lists_in if form == "list" else vectors_in)(
        text.replace("\xa0", " ").rstrip("\x1a"), content.name
    )
    coder = coder_for(list(islice(chain.from_iterable(records), streams.SAMPLE)), content.options)
    lookup = Lookup(coder.code)
    try:
        codes = np.fromiter(map(lookup.__getitem__, chain.from_iterable(records)), np.uint16)
    except SymbolError as error:
        raise DataError(f"{content.name}: {error}") from None
    starts = np.cumsum([0, *map(len, records)], dtype=np.int64)[:-1]
    names = list(map(str, range(1, len(records) + 1)))
    return Sequences(form, coder, iter([Block(codes, starts, names.copy)]))


class _LinesLeftOut:
    """Empties the comments and the heading, and counts them. Their line ends stay."""

    def __init__(self, layout: TextLayout) -> None:
        self._comments, self._heading, self.lines = layout.comments, bool(layout.heading), 0

    def applied(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        return self._applied(chunks) if self._comments or self._heading else chunks

    def _applied(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        """Each part begins with the line end before it, which the last line is held back with."""
        held, first = b"\n", 1
        for chunk in chunks:
            data = held + chunk
            cut = data.rfind(b"\n")
            if cut < 0 or (len(data) - cut > _LINE_START and not self._heading):
                comment = cut >= 0 and self._comments and _COMMENT.match(data, cut)
                data, held = (data[:cut], b"\n# ") if comment else (data, b"")
            else:
                data, held = data[:cut], data[cut:]
            if data:
                yield self._emptied(data)[first:]
                first = 0
        yield self._emptied(held)[first:]

    def _emptied(self, data: bytes) -> bytes:
        if self._comments and b"#" in data:
            data, number = _COMMENT.subn(b"\n", data)
            self.lines += number
        if self._heading:
            data, number = re.subn(rb"\n[^\n]*[^\s][^\n]*", b"\n", data, count=1)
            self.lines, self._heading = self.lines + number, not number
        return data


class PlainReader:
    """Takes UTF-8 chunks with LF line ends."""

    def __init__(self, name: str, coder: Coder, layout: TextLayout) -> None:
        self.name = name
        self.coder = coder
        self.layout = layout
        self.blank_lines = 0
        self._line = 1
        self._one_record = coder.options.join_lines or layout.unit == "lines"
        self._open = False  # has the current record a symbol yet?
        self._empties = 0  # empty cells that count only if a symbol follows on their line
        self._ascii = np.full(128, _UNKNOWN, np.uint16)
        self._lookup = Lookup(self._character if layout.unit == "chars" else self._word)

    def blocks(self, chunks: Iterator[bytes]) -> Iterator[Block]:
        coded = self._characters(chunks) if self.layout.unit == "chars" else self._words(chunks)
        for codes in coded:
            yield self._block(codes)

    def _character(self, symbol: str) -> int:
        if symbol == "\n":
            return _NEWLINE
        ignored = symbol.isspace() or symbol == "\x1a" or unicodedata.category(symbol) == "Cf"
        numbering = symbol.isdigit() and self.coder.alphabet != "symbols"
        return (
            _SPACE
            if ignored or (numbering and not self.coder.claims(symbol))
            else self.coder.code(symbol)
        )

    def _word(self, token: bytes) -> int:
        if token == b"\xff":
            return _NEWLINE
        symbol = clean_symbol(token.decode())
        if symbol and self.layout.as_numbers:
            with suppress(ValueError):
                symbol = f"{float(symbol):.15g}"
        if symbol:
            return self.coder.code(symbol)
        if self.layout.unit == "lines":
            return SKIP if token.strip(b" \t\x1a") else _SPACE  # "" is a missing value
        return _EMPTY if self.layout.separator else _SPACE

    def _coded(self, tokens: Sequence[Any]) -> Array:
        try:
            return np.fromiter(map(self._lookup.__getitem__, tokens), np.uint16, len(tokens))
        except SymbolError as error:
            line = self._line
            for token in tokens:
                if token not in self._lookup:
                    break
                line += self._lookup[token] == _NEWLINE or self.layout.unit == "lines"
            raise DataError(f"{self.name}, line {line:,}: {error}") from None

    def _characters(self, chunks: Iterator[bytes]) -> Iterator[Array]:
        held = b""  # the last character may yet get an accent from the next chunk
        for chunk in chunks:
            data = held + chunk
            cut = len(data) - 1
            while cut > 0 and (data[cut] & 0xC0 == 0x80 or _joins_previous(data[cut : cut + 4])):
                cut -= 1
                if len(data) - cut > _ACCENT_BYTES:
                    raise DataError(f"{self.name}: thousands of accents in a row; is it text?")
            data, held = data[:cut], data[cut:]
            yield self._coded_characters(data)
        yield self._coded_characters(held)

    def _coded_characters(self, data: bytes) -> Array:
        if data.isascii():
            codes = self._ascii[np.frombuffer(data, np.uint8)]
            if not (codes == _UNKNOWN).any():
                return codes
        codes = self._coded(unicodedata.normalize("NFC", data.decode()))
        for symbol, code in self._lookup.items():
            if symbol.isascii():
                self._ascii[ord(symbol)] = code
        return codes

    def _words(self, chunks: Iterator[bytes]) -> Iterator[Array]:
        lines = self.layout.unit == "lines"
        separator = b"\n" if lines else (self.layout.separator or " ").encode()
        written, separator = separator, separator if len(separator) == 1 else _ONE_BYTE
        held = b""
        for chunk in chunks:
            data = held + chunk
            if written != separator:
                data = data.replace(written, separator)
            if not lines and self.layout.separator is None:
                data = data.replace(b"\t", b" ").replace("\xa0".encode(), b" ")
            cut = max(data.rfind(separator), data.rfind(b"\n")) + 1
            data, held = data[:cut], data[cut:]
            if data:
                yield self._coded_words(data, separator)
            if len(held) > 8 * limits.SYMBOL_LENGTH:
                held = held.strip() + b" " * held[-1:].isspace()
                if len(held) > 4 * limits.SYMBOL_LENGTH:
                    self._coded([held])  # fails, for its length
        if held:
            yield self._coded_words(held + separator, separator)

    def _coded_words(self, data: bytes, separator: bytes) -> Array:
        """`data` ends with a separator or a line end."""
        lines = self.layout.unit == "lines"
        codes = self._lookup.quickly(data, separator, -1 if lines else _NEWLINE)
        if codes is not None:
            return codes
        if not lines:  # 0xFF, which UTF-8 never holds, becomes a word that ends the line
            data = data.replace(b"\n", separator + b"\xff" + separator)
        return self._coded(data.split(separator)[:-1])

    def _block(self, codes: Array) -> Block:
        first_line = self._line
        if self.layout.unit == "lines":
            self._line += len(codes)
            self.blank_lines += int(np.count_nonzero(codes == _SPACE))
        codes = codes[codes != _SPACE]
        if self.layout.separator:
            codes = self._without_trailing_empties(codes)
        ends = np.flatnonzero(codes == _NEWLINE)
        self._line += len(ends)
        symbols = np.delete(codes, ends)
        edges = np.concatenate([[0], ends - np.arange(len(ends)), [len(symbols)]])
        if self._one_record:
            edges = edges[[0, -1]]
        filled = np.diff(edges) > 0
        begins = filled.copy()
        begins[0] &= not self._open
        self._open = bool(filled[-1]) or (self._open and len(filled) == 1)
        lines = np.flatnonzero(begins) + (1 if self._one_record else first_line)
        return Block(symbols, edges[:-1][begins], partial(_numbered, lines))

    def _without_trailing_empties(self, codes: Array) -> Array:
        """Spreadsheets pad short rows with empty cells; only one before a symbol is a gap."""
        solid = np.flatnonzero(codes != _EMPTY)
        if not len(solid):
            self._empties += len(codes)
            return codes[:0]
        gaps = np.diff(solid, prepend=-1 - self._empties) - 1
        self._empties = len(codes) - 1 - int(solid[-1])
        gaps[codes[solid] == _NEWLINE] = 0
        result = np.full(len(solid) + gaps.sum(), SKIP, np.uint16)
        result[np.cumsum(gaps + 1) - 1] = codes[solid]
        return result


def _joins_previous(data: bytes) -> bool:
    """Is the first character a mark, or the vowel or final of a Korean syllable?"""
    first = data.decode(errors="replace")[0]
    return unicodedata.category(first).startswith("M") or "\u1160" <= first <= "\u11ff"


def _numbered(lines: Array) -> list[str]:
    return [str(line) for line in lines.tolist()]
