"""What the table forms share: the delimiter, the rows, and where the table begins."""

import csv
import io
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain

from mlplql import limits
from mlplql.errors import DataError
from mlplql.readers.detect.delimiter import (
    DELIMITERS,
    ONE_COLUMN,
    cells_of,
    first_row,
    headings_asked,
    table_delimiter,
    usual_width,
)
from mlplql.readers.numbers import read_number
from mlplql.readers.recode.coder import Coder, SymbolError
from mlplql.readers.source.content import Content
from mlplql.readers.words import Row, clean_symbol, trimmed
from mlplql.text import quoted, unknown


class Table:
    """`sample` is the first rows that are not blank, from the header on. `lead` rows precede it."""

    def __init__(self, content: Content, wanted: Iterable[str | None] = ()) -> None:
        self.content, self.name = content, content.name
        self.line = 0
        lines = content.head_lines(limits.TABLE_ROW)
        names = headings_asked(wanted)
        self.delimiter = table_delimiter(lines, names, content.options)
        rows = cells_of(lines, self.delimiter)
        self.width = usual_width(rows)
        self.lead = 0 if content.source.is_frame else first_row(rows, names)
        self.sample = rows[self.lead :]
        if not self.sample:
            raise DataError(f"{self.name}: the table has no cells")

    @property
    def description(self) -> str:
        if self.content.sheet:
            return "cells"
        if self.delimiter == ONE_COLUMN:
            return "one column"
        return DELIMITERS.get(self.delimiter, repr(self.delimiter))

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
