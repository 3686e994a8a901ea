"""What the table forms share: the delimiter, the rows, and where the table begins."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain

from mlplql import limits
from mlplql.errors import DataError
from mlplql.readers.numbers import read_number
from mlplql.readers.recode.coder import Coder, SymbolError
from mlplql.readers.source.content import Content
from mlplql.readers.words import R_INDEX, clean_symbol
from mlplql.text import quoted, unknown

Row = list[str]
_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_NONE = "\x1f"  # a delimiter that never occurs, for a table of one column


def trimmed(row: Iterable[str]) -> Row:
    """Clean cells, without the empty ones that pad a row."""
    cells = [clean_symbol(cell) for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


class Table:
    """`sample` is the first rows that are not blank, from the header on. `lead` rows precede it."""

    def __init__(self, content: Content, wanted: Iterable[str | None] = ()) -> None:
        self.content, self.name = content, content.name
        self.line = 0
        lines = content.head_lines(limits.TABLE_ROW)
        stated = re.fullmatch(r'"?sep=(.)"?\s*', lines[0])
        names = {name.lower() for name in wanted if name and not name.isdecimal()}
        self.delimiter = content.options.delimiter or (
            stated[1] if stated else _guess(lines[:200], names, content.options.separator)
        )
        rows = [row for row in _lenient_rows(lines, self.delimiter) if row]
        self.width = _usual_width(rows)
        self.lead = 0 if content.source.is_frame else _first_row(rows, self.width, names)
        self.sample = rows[self.lead :]
        if not self.sample:
            raise DataError(f"{self.name}: the table has no cells")

    @property
    def description(self) -> str:
        if self.content.sheet:
            return "cells"
        if self.delimiter == _NONE:
            return "one column"
        return _DELIMITERS.get(self.delimiter, repr(self.delimiter))

    def fail(self, problem: object, line: int | None = None) -> DataError:
        return DataError(f"{self.name}, {self.row_at(line or self.line)}: {problem}")

    def row_at(self, line: int) -> str:
        """A data frame's rows count from 0, below the header."""
        return f"row {max(0, line - 2):,}" if self.content.source.is_frame else f"line {line:,}"

    def place(self, name: str, header: Row | None, option: str) -> int:
        """A column by its name or, failing that, its number from 1."""
        for fold in (str, str.lower):
            found = [k for k, cell in enumerate(header or []) if fold(cell) == fold(name)]
            if len(found) > 1:
                raise DataError(
                    f"{self.name}: two columns are called {name!r}; give {option} a number"
                )
            if found:
                return found[0]
        if name.isdecimal() and 1 <= int(name[:9]) <= max(map(len, self.sample)):
            return int(name) - 1
        raise DataError(f"{self.name}: {option}: {unknown('column', name, header or [])}")

    def code(self, coder: Coder, cell: str, line: int | None = None) -> int:
        try:
            return coder.code(clean_symbol(cell))
        except SymbolError as error:
            raise self.fail(error, line) from None

    def weight(self, row: Row, place: int | None, line: int | None = None) -> int:
        """How often the row occurs."""
        if place is None:
            return 1
        cell = clean_symbol("".join(row[place : place + 1]))
        readings = set()
        for mark in self.decimal_marks:
            with suppress(ValueError):
                readings.add(read_number(cell, mark))
        if len(readings) > 1:
            raise self.fail(f"{quoted(cell)} reads two ways; say --decimal . or --decimal ,", line)
        if not readings or not 0 <= (value := readings.pop()) < 2**53 or value % 1:
            raise self.fail(
                f"the weight {quoted(cell)} is not a whole number from 0 up; --weight takes "
                "frequencies, not survey weights",
                line,
            )
        return int(value)

    @property
    def decimal_marks(self) -> str:
        """1.104 is whole only if the point sets thousands apart, which takes a hint to believe."""
        return self.content.options.decimal or (".," if self.delimiter == ";" else ".")

    def pieces(self) -> Iterator[bytes]:
        """The text in whole lines."""
        held: list[bytes] = []
        for chunk in self.content.small_chunks():
            whole, found, rest = chunk.rpartition(b"\n")
            if found:
                yield b"".join([*held, whole, found])
                held = []
            held.append(rest)
            if len(held) % 16 == 0 and sum(map(len, held)) > limits.TABLE_ROW:
                raise self.fail(f"a row may have {limits.TABLE_ROW:,} bytes at most", self.line + 1)
        if any(held):
            yield b"".join([*held, b"\n"])

    def parse(self, piece: bytes, pieces: Iterator[bytes]) -> Iterator[Row]:
        """The raw rows of one piece, and of more if a quoted cell runs on. Sets `line` for each."""
        start, spent = self.line, False

        def lines() -> Iterator[str]:
            nonlocal spent
            for part in chain([piece], pieces):
                split = io.StringIO(self._prepared(part.decode()), newline="\n").readlines()
                for k, line in enumerate(split, 1):
                    spent = k == len(split)
                    yield line
            raise self.fail("a quote opens here and never closes", self.line + 1)

        reader = csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=True)
        try:
            for row in reader:
                if reader.line_num - (self.line - start) > 100:
                    raise csv.Error("a quoted cell runs over more than 100 lines")
                self.line = start + reader.line_num
                yield row
                if spent:
                    return
        except csv.Error as error:
            raise self.fail(f"{error}; is a quote left open?", self.line + 1) from None

    def _prepared(self, text: str) -> str:
        text = text.replace("\xa0", " ")
        return text.replace("\t", " ") if self.delimiter == " " else text

    def rows(self) -> Iterator[Row]:
        """Every row of the table that is not blank, trimmed."""
        pieces, lead = self.pieces(), self.lead
        for piece in pieces:
            for row in filter(None, map(trimmed, self.parse(piece, pieces))):
                lead -= 1
                if lead < 0:
                    yield row


def _lenient_rows(lines: list[str], delimiter: str) -> list[Row]:
    prepared = (line.replace("\t", " ") if delimiter == " " else line for line in lines)
    try:
        return list(
            map(
                trimmed,
                csv.reader(
                    (line + "\n" for line in prepared), delimiter=delimiter, skipinitialspace=True
                ),
            )
        )
    except csv.Error:
        return [trimmed(line.split(delimiter)) for line in lines]


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(map(len, rows))
    return max(widths, key=lambda width: (widths[width], width), default=1)


def _has(row: Row, names: set[str]) -> bool:
    return names <= {cell.lower() for cell in row}


def _first_row(rows: list[Row], width: int, names: set[str]) -> int:
    """A title is a comment, or has one cell, or at least far fewer than the table."""
    least = 1 if width == 1 else max(2, (width + 1) // 2)
    full = [k for k, row in enumerate(rows) if len(row) >= least]
    named = [k for k in full if names and _has(rows[k], names)]
    named = named or [k for k, row in enumerate(rows) if names and _has(row, names)]
    plain = [k for k in full if not rows[k][0].startswith(("#", "sep="))]
    return (named or plain or [0])[0]


def _guess(lines: list[str], names: set[str], separator: str | None) -> str:
    """The first delimiter that is in most lines, and under which the wanted names are cells."""
    bare = [re.sub(R_INDEX, "i", line).strip(" ") for line in lines]
    common = [d for d in _DELIMITERS if sum(d in line for line in bare) >= len(lines) / 2]
    # What stands within a path parts the cells only if the header shows that it does.
    within = [d for d in common if separator is not None and d in (" ", separator.strip())]
    common = [d for d in common if d not in within]
    for delimiter in [*common, _NONE, *within] if names else []:
        rows = _lenient_rows(lines, delimiter)
        width = _usual_width(rows)
        labelled = len({row[0] for row in rows if row}) == len(rows)  # as by R's row names
        if any(_has(row, names) and (len(row) > 1 or width <= 1 + labelled) for row in rows):
            return delimiter
    return common[0] if common else _NONE
