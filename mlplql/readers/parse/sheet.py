"""A workbook's sheet as a table; or as text with tabs, for the readers that take no table."""

import csv
import io
from collections.abc import Iterable, Iterator

import numpy as np

from mlplql.errors import DataError
from mlplql.readers.columns import Column
from mlplql.readers.detect import delimiter as detect
from mlplql.readers.parse.frames import ListFrame
from mlplql.readers.parse.table import Body, FrameRows, InputTable, RowFilter
from mlplql.readers.parse.workbook import read_sheet
from mlplql.readers.source.content import Content
from mlplql.readers.words import Row, cell_text, trimmed

_SAMPLE_ROWS = 2000


class Sheet(InputTable):
    def __init__(self, content: Content, wanted: Iterable[str | None] = ()) -> None:
        super().__init__(content)
        self._sheet = read_sheet(content)
        self._texts = [[cell_text(v).replace("\xa0", " ") for v in row] for row in self._sheet.rows]
        rows = list(filter(None, map(trimmed, self._texts)))
        if not rows:
            raise DataError(f"{self.name} is empty")
        self.more_follow, rows = len(rows) > _SAMPLE_ROWS, rows[:_SAMPLE_ROWS]
        self.width = detect.usual_width(rows)
        self._lead = detect.first_row(rows, detect.headings_asked(wanted))
        self.sample = rows[self._lead :]

    def row_at(self, line: int) -> str:
        return f"row {line:,}"

    def _numbered(self) -> Iterator[Row]:
        for line, row in enumerate(self._texts, 1):
            self.line = line
            yield row

    def rows(self) -> Iterator[Row]:
        self._sheet.refuse_uncalculated()
        for k, row in enumerate(filter(None, map(trimmed, self._numbered()))):
            if k >= self._lead:
                yield row

    def batches(self, body: Body) -> Iterator[FrameRows]:
        sieve = RowFilter(self, body, self._lead)
        lines = [line for _, line in sieve.data_in(self._numbered())]
        rows = [self._sheet.rows[line - 1] for line in lines]
        width = max([body.width, *map(len, rows)]) if body.ragged else body.width
        columns = [[row[k] if k < len(row) else None for row in rows] for k in range(width)]
        sheet = self._sheet

        class Calculated(ListFrame):
            def as_typed(self, place: int) -> Column:
                sheet.refuse_uncalculated(place)
                return super().as_typed(place)

        self.notes += sieve.notes()
        yield FrameRows(Calculated(columns), np.array(lines, np.int64))


def spell_out(content: Content) -> None:
    """If the content is a workbook, it becomes its sheet's text."""
    if content.binary != ".xlsx":
        return
    sheet, text = read_sheet(content), io.StringIO()
    sheet.refuse_uncalculated()
    rows = (map(cell_text, row) for row in sheet.rows)
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    content.become_text(text.getvalue().encode(errors="replace"))
    content.options = content.options._replace(delimiter="\t")
