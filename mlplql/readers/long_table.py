"""Tables with one symbol a row: --column, with --id and --time."""

import re
from array import array
from collections.abc import Iterator
from unicodedata import normalize

import numpy as np

from mlplql.arrays import Array
from mlplql.readers.alphabet import SKIP, Block, coder_for
from mlplql.readers.content import Content, Sequences
from mlplql.readers.layout import clean_symbol
from mlplql.readers.lookup import Lookup
from mlplql.readers.table import Row, Table, trimmed
from mlplql.text import counted, lookalikes, quoted

_UNIT = re.compile(r"|\([^,]*\)|\[[^,]*\]")  # a row of these under the header holds no data


def open_long(content: Content) -> Sequences:
    reader = _LongTable(content)
    options, header = content.options, reader.header
    roles = zip(("column", "id", "time"), (reader.column, reader.id, reader.time), strict=True)
    parts = [
        f"{role} {quoted(header[k]) if header and k < len(header) else k + 1}"
        for role, k in roles
        if k is not None
    ]
    form = ", ".join(
        [f"table with {reader.table.description}", *parts, *["no header"] * (not header)]
    )
    blocks = reader.streamed() if options.id is None and options.time is None else reader.sorted()
    return Sequences(form, reader.coder, blocks, reader.notes)


def _numeric(cell: str) -> bool:
    return cell[:1].isdigit() or cell[1:2].isdigit()


class _LongTable:
    def __init__(self, content: Content) -> None:
        options = self.options = content.options
        wanted = (options.column, options.id, options.time)
        self.table = table = Table(content, wanted)
        first, *body = table.sample
        # R's write.table gives no heading to its column of row names.
        shifted = (
            body
            and all(len(row) == len(first) + 1 for row in body[:50])
            and len({row[0] for row in body}) == len(body)
        )
        self._heading = first
        names = [""] * bool(shifted) + first
        named = options.header is not False and any(
            name and not name.isdecimal() for name in wanted
        )
        self.header: Row | None = names if named or options.header else None
        self.column, self.id, self.time = (
            None if name is None else table.place(name, self.header, option)
            for name, option in zip(wanted, ("--column", "--id", "--time"), strict=True)
        )
        assert self.column is not None
        cells = [row[self.column] for row in body if len(row) > self.column]
        if options.header is None and not named and body:
            others = [row for row in body if row != first]
            words = others and any(
                not _numeric(cell) and all(_numeric(row[k]) for row in others if len(row) > k)
                for k, cell in enumerate(names)
            )
            if words or "".join(names[self.column : self.column + 1]) not in cells:
                self.header = names
        last = max(self.column, self.id or 0, self.time or 0)
        self.width = max(len(names), 0 if self.header else table.width, last + 1)
        self.coder = coder_for(cells + ([] if self.header else first[self.column :][:1]), options)
        self._lookup = Lookup(lambda cell: table.code(self.coder, cell))
        units = self.header and body and self.width > 1 and all(map(_UNIT.fullmatch, body[0]))
        self._skip = table.lead + bool(self.header) + bool(units)
        self._blank = self._pending_blank = self._short = 0
        self._notes: list[str] = []

    def notes(self) -> list[str]:
        notes = list(self._notes)
        if self._blank and self.width == 1:
            notes.append(
                f"{counted(self._blank, 'blank line')} ignored; write NA for a missing value"
            )
        if self._short:
            notes.append(
                f"{counted(self._short, 'row')} ended before the column, and counted as missing"
            )
        return notes

    def _rows(self, piece: bytes, pieces: Iterator[bytes]) -> Iterator[Row]:
        """The data rows, each at least as wide as the header."""
        assert self.column is not None
        width, column, heading = self.width, self.column, self._heading
        for row in self.table.parse(piece, pieces):
            if (
                self._skip
                or len(row) != width
                or not row[column].strip()
                or (row[column].strip() in heading and width > 1)
            ):
                cells = trimmed(row)
                if not cells and (width > 1 or row != [""] or self._skip):
                    self._pending_blank += not self._skip
                    continue
                if self._skip or (
                    self.header and cells == heading
                ):  # again, where files were joined
                    self._skip = max(0, self._skip - 1)
                    continue
                if len(cells) > width:
                    raise self.table.fail(
                        f"{len(cells)} cells in a table of {width}; quote any cell that holds the "
                        "delimiter"
                    )
                self._short += len(row) <= column
                row = cells + [""] * (width - len(cells))
            self._blank, self._pending_blank = self._blank + self._pending_blank, 0
            yield row

    def streamed(self) -> Iterator[Block]:
        assert self.column is not None
        table, column, pieces = self.table, self.column, self.table.pieces()
        yield Block(np.zeros(0, np.uint16), np.zeros(1, np.int64), [self.table.name].copy)
        for piece in pieces:
            codes = (
                None
                if self._skip
                else self._lookup.quickly(piece, table.delimiter, column, self.width, self._heading)
            )
            if codes is None:
                codes = np.array(
                    [self._lookup[row[column]] for row in self._rows(piece, pieces)], np.uint16
                )
            else:
                table.line += len(codes)
            yield Block(codes, np.zeros(0, np.int64), list)

    def sorted(self) -> Iterator[Block]:
        """Rows of one id need not be neighbours, so the whole column is held."""
        from mlplql.readers.times import time_order

        assert self.column is not None
        table, pieces = self.table, self.table.pieces()
        ids: dict[str, int] = {}
        times: dict[str, int] = {}
        codes, rows = array("H"), array("q")
        for piece in pieces:
            for row in self._rows(piece, pieces):
                code = self._lookup[row[self.column]]
                who, when = (
                    "1" if k is None else clean_symbol(row[k]) for k in (self.id, self.time)
                )
                if code == SKIP and len(trimmed(row)) == 1 and self.width > 2:
                    continue  # a footnote
                if not who or not when:
                    raise table.fail(
                        f"this row has no {'time' if who else 'id'}; fill it in or remove the row"
                    )
                codes.append(code)
                rows.extend(
                    (
                        ids.setdefault(normalize("NFC", who), len(ids)),
                        times.setdefault(when, len(times)),
                        table.line,
                    )
                )
        who_is, when_is, lines = np.frombuffer(rows, np.int64).reshape(-1, 3).T
        if self.time is None:
            order = np.argsort(who_is, kind="stable")
        else:
            order, self._notes = time_order(list(times), when_is, who_is, lines, table)
        self._notes += lookalikes(ids, "ids")
        starts: Array = np.flatnonzero(np.diff(who_is[order], prepend=-1))
        yield Block(
            np.frombuffer(codes, np.uint16)[order],
            starts,
            list(ids if self.id is not None else [table.name]).copy,
        )
