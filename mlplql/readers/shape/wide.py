"""Tables with one sequence a row: --wide."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from mlplql.errors import DataError
from mlplql.notes import Note
from mlplql.readers.detect.headings import series
from mlplql.readers.detect.symbols import coder_for
from mlplql.readers.detect.table_form import objections_to_wide
from mlplql.readers.detect.times import heading_times
from mlplql.readers.detect.wide_columns import is_header, naming_column, wide_columns
from mlplql.readers.parse.delimited import Table
from mlplql.readers.parse.lookup import Lookup
from mlplql.readers.recode.coder import SKIP
from mlplql.readers.records import blocks_of
from mlplql.readers.runs import Sequences
from mlplql.readers.source.content import Content
from mlplql.readers.words import Row
from mlplql.text import counted, quoted


def open_wide(content: Content) -> Sequences:
    reader = _WideTable(content)
    blocks = blocks_of(reader.records(), content.name)
    return Sequences(reader.description(), reader.coder, blocks, reader.notes.copy)


class _WideTable:
    """`places` are the columns of the time points. Without a header, all later ones are too."""

    def __init__(self, content: Content) -> None:
        options = content.options
        ends = options.column.split("..", 1) if options.column else []
        wanted = [options.id, options.weight, options.by, *ends]
        self.table = table = Table(content, wanted)
        first, *body = table.sample
        headed = options.header
        if headed is None:
            headed = any(name and not name.isdecimal() for name in wanted) or is_header(first, body)
        rows = body if headed else table.sample
        # R's write.table gives no heading to its column of row names.
        widest = max(map(len, table.sample)) if series(first) else table.width
        names = ["", *first] if widest == len(first) + 1 else first
        self.header = header = names if headed else None
        self.weight = table.place(options.weight, header, "--weight") if options.weight else None
        self.by = table.place(options.by, header, "--by") if options.by else None
        if options.id is None:
            self.key = naming_column(header, rows)
            self.key = None if self.key == self.weight else self.key
        else:
            self.key = None if options.id == "0" else table.place(options.id, header, "--id")

        self.notes: list[Note] = []
        others = {k for k in (self.key, self.weight, self.by) if k is not None}
        self._width = len(header) if header else max(map(len, rows))
        low, high = 0, self._width - 1
        if ends:
            low, high = (table.place(name, header, "--column") for name in ends)
            if low > high:
                raise table.fail("--column FIRST..LAST: the first column stands after the last", 1)
            if options.id is None and self.key is not None and low <= self.key <= high:
                others.remove(self.key)
                self.key = None
        else:
            if options.id is None and self.weight is None:
                self.notes += objections_to_wide(table.sample, table.name)
            others, notes = wide_columns(header, rows, others, table.name, named=options.id != "0")
            self.notes += notes
        self.places = [k for k in range(low, high + 1) if k not in others]
        self._open_ended = not (ends or header)
        if not self.places:
            raise DataError(f"{table.name}: no column holds states; see --id and --column")

        headings = [header[k] for k in self.places if k < len(header)] if header else []
        order, paused, notes = heading_times(headings, table)
        self.places[: len(order)] = [self.places[k] for k in order.tolist()]
        self._pauses = np.flatnonzero(paused).tolist()[::-1]
        self.notes += notes
        self.coder = coder_for([cell for row in rows for cell in self._symbols(row)], options)

    def description(self) -> str:
        def called(k: int) -> str:
            return quoted(self.header[k]) if self.header and k < len(self.header) else str(k + 1)

        named = "no id" if self.key is None else f"id {called(self.key)}"
        span = f"{called(self.places[0])} to {called(self.places[-1])}"
        parts = [
            f"wide table with {self.table.description}",
            "a header" if self.header else "no header",
            named,
            f"columns {called(self.places[0])} on"
            if self._open_ended
            else f"{counted(len(self.places), 'column')} {span}",
        ]
        if self.weight is not None:
            parts.append(f"weight {called(self.weight)}")
        return ", ".join(parts)

    def _symbols(self, row: Row) -> Row:
        cells = [row[k] if k < len(row) else "" for k in self.places]
        if self._open_ended:
            cells += row[self._width :]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def records(self) -> Iterator[tuple[str, list[int], int]]:
        table, header, key = self.table, self.header, self.key
        lookup = Lookup(lambda cell: table.code(self.coder, cell))
        for row in islice(table.rows(), bool(header), None):
            if header and row == table.sample[0]:
                continue  # again, where files were joined
            if header and len(row) > len(header):
                raise table.fail(f"{len(row)} cells under a header of {len(header)}")
            codes = list(map(lookup.__getitem__, self._symbols(row)))
            for column in self._pauses:
                if column < len(codes):
                    codes.insert(column, SKIP)
            name = row[key] if key is not None and key < len(row) else str(table.line)
            if self.by is not None:
                name = "".join(row[self.by : self.by + 1])
            yield name, codes, table.weight(row, self.weight)
