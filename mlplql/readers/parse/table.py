"""What every table offers, whatever holds it: a sample to judge by, and its rows in batches."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.notes import Note
from mlplql.readers.columns import Column, Frame, Stemmed
from mlplql.readers.detect.delimiter import headings_asked
from mlplql.readers.source.content import Content
from mlplql.readers.words import Row, trimmed
from mlplql.text import unknown


class Body(NamedTuple):
    """Which rows hold data, and what is wanted of them.

    skip     How many of the sample's first rows hold none.
    heading  A row like this is the header again, where files were joined.
    states   The column of the states, in a long table.
    keys     The columns of id and time, where the rows are to be held and sorted.
    ragged   May a row have more than `width` cells?
    """

    width: int
    skip: int = 0
    heading: Row | None = None
    states: int | None = None
    keys: tuple[int, ...] = ()
    held: bool = False
    ragged: bool = False


class FrameRows(NamedTuple):
    """Some `rows` of a frame, or with None all. `lines` has the first row's line, or all."""

    frame: Frame
    lines: Array | int
    rows: Array | None = None

    @property
    def height(self) -> int:
        return self.frame.height if self.rows is None else len(self.rows)

    def take(self, rows: Array) -> "FrameRows":
        return self._replace(rows=rows if self.rows is None else self.rows[rows])

    def column(self, place: int) -> Column:
        column = self.frame.column(place)
        return column if self.rows is None else column.take(self.rows)

    def stemmed(self, place: int, form: str | None) -> Column | Stemmed:
        column = self.frame.stemmed(place, form) if form else self.frame.column(place)
        return column if self.rows is None else column.take(self.rows)

    def cells(self, places: Sequence[int]) -> Column:
        cells, width = self.frame.cells(places), len(places)
        if self.rows is None:
            return cells
        return cells.take((self.rows[:, None] * width + np.arange(width)).ravel())

    def numbering(self) -> Array | range:
        """Each row's line."""
        if isinstance(self.lines, int):
            every = range(self.lines, self.lines + self.frame.height)
            return every if self.rows is None else self.lines + self.rows
        return self.lines if self.rows is None else self.lines[self.rows]


class InputTable(ABC):
    """sample        The first rows that are not blank, as text, from the header on.
    width         Of most of them.
    more_follow   Is the sample less than all?
    headed        Does the container itself say whether the first row is a header?
    line          That of the row which was read last.
    """

    sample: list[Row]
    width: int
    more_follow: bool
    headed: bool | None = None
    typed = False
    description = "cells"

    def __init__(self, content: Content) -> None:
        self.content, self.name, self.options = content, content.name, content.options
        self.line = 0
        self.notes: list[Note] = []

    @abstractmethod
    def rows(self) -> Iterator[Row]:
        """Every row that is not blank, as trimmed text. It is for the small tables of counts."""

    @abstractmethod
    def batches(self, body: Body) -> Iterator[FrameRows]:
        """At least one, though it may be empty."""

    @property
    def decimal_marks(self) -> str:
        return self.options.decimal or "."

    def fail(self, problem: object, line: int | None = None) -> DataError:
        return DataError(f"{self.name}, {self.row_at(line or self.line)}: {problem}")

    def row_at(self, line: int) -> str:
        return f"line {line:,}"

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
        if name.isdecimal() and 1 <= int(name[:9]) <= max(self.width, *map(len, self.sample)):
            return int(name) - 1
        raise DataError(f"{self.name}: {option}: {unknown('column', name, header or [])}")

    def optional_place(self, name: str | None, header: Row | None, option: str) -> int | None:
        return self.place(name, header, option) if name else None

    @staticmethod
    def any_named(wanted: Iterable[str | None]) -> bool:
        """Is a column asked for by its heading?"""
        return bool(headings_asked(wanted))

    def places(self, names: Iterable[str], header: Row | None, option: str) -> list[int]:
        """A name with commas is one heading, or else several."""
        headings = {cell.lower() for cell in header or []}
        parts = (
            part.strip()
            for name in names
            for part in ([name] if name.lower() in headings else name.split(","))
        )
        return list(dict.fromkeys(self.place(part, header, option) for part in parts))


class RowFilter:
    """Sifts the data from the rows of a file, which people and programs have added to."""

    def __init__(self, table: InputTable, body: Body, lead: int) -> None:
        """`lead` rows, not blank, stand above the table's sample."""
        self._table, self._body, self._skip = table, body, lead + body.skip
        self._lone: list[tuple[Row, int]] = []  # footnotes, unless more data follows
        self._blank = self._pending_blank = self._short = self._headers = 0
        probe = len(body.heading or " ") - 1 if body.states is None else body.states
        self.probe, self.probe_text = probe, "".join((body.heading or [])[probe : probe + 1])

    @property
    def idle(self) -> bool:
        """May plain, full rows pass unseen?"""
        return not (self._skip or self._lone or self._pending_blank)

    def data_in(self, rows: Iterable[Row]) -> Iterator[tuple[Row, int]]:
        """Each row of data with its line, and with `width` cells or, if ragged, more."""
        table, width, probe, probe_text = self._table, self._body.width, self.probe, self.probe_text
        last = width - 1 if probe == 0 else probe
        for row in rows:
            full = len(row) == width and row[last].strip() not in ("", "\x1a")
            if full and self.idle and (not probe_text or probe_text not in row[probe]):
                yield row, table.line
            else:
                yield from self._looked_at(row)

    def _looked_at(self, row: Row) -> Iterator[tuple[Row, int]]:
        body, cells, line = self._body, trimmed(row), self._table.line
        if not cells and (body.width > 1 or row != [""] or self._skip or body.states is None):
            self._pending_blank += not self._skip and body.width == 1 and body.states is not None
            return
        if self._skip or cells == body.heading:
            self._headers += not self._skip
            self._skip = max(0, self._skip - 1)
            return
        if len(cells) > body.width and not body.ragged:
            raise self._table.fail(
                f"{len(cells)} cells in a table of {body.width}; quote any cell that holds the "
                "delimiter"
            )
        padded = cells + [""] * (body.width - len(cells))
        if body.held and body.states and body.width > 2 and len(cells) == 1:
            if len(row) > 1 and not any(body.keys):  # else it can be no row of data
                self._lone.append((padded, line))
            return
        self._short += body.states is not None and len(row) <= body.states
        self._blank, self._pending_blank = self._blank + self._pending_blank, 0
        yield from self._lone
        self._lone = []
        yield padded, line

    def notes(self) -> list[Note]:
        notes = [Note("blank-lines", lines=self._blank)] if self._blank else []
        notes += [Note("short-rows", rows=self._short)] if self._short else []
        return notes + [Note("header-repeated", rows=self._headers)] * bool(self._headers)
