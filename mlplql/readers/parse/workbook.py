"""The values of an .xlsx workbook's sheet, as a spreadsheet shows them. They are held whole."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

from mlplql import limits
from mlplql.errors import DataError, MlplqlError
from mlplql.options.mentions import opt
from mlplql.readers.source.binary import refuse_binary
from mlplql.readers.source.content import Content
from mlplql.text import listing, printable, quoted, unknown

Rows = list[list[object]]
_FORMULA = re.compile(rb"<(\w+:)?f[ >]")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_CALCULATE_ON_OPENING = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
_LONGEST_DURATION = 1000  # days


class SheetValues(NamedTuple):
    """`uncalculated` has, by column, the first row with a formula that was never worked out."""

    name: str
    rows: Rows
    uncalculated: dict[int, int]

    def refuse_uncalculated(self, place: int | None = None) -> None:
        """In this column, or with None in any. They would pass for missing values, or for 0."""
        rows = [row for k, row in self.uncalculated.items() if place in (k, None)]
        if rows:
            raise DataError(
                f"{self.name}, row {min(rows):,}: the formulas have no values, as they were never "
                "calculated; open the file in a spreadsheet, recalculate it and save it"
            )


def read_sheet(content: Content) -> SheetValues:
    """It also tells the content which sheet that was."""
    data, name = b"".join(content.chunks), content.name
    archive = _archive(data, name)
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise DataError(
            f"{name}: reading .xlsx needs openpyxl; install mlplql with its `xlsx` extra, or save "
            "the sheet as CSV"
        ) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that are not needed
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheet = _chosen(book.worksheets, content.options.sheet, name)
            rows, uncalculated = list(_rows(sheet)), {}
            # In its streaming mode, openpyxl tells neither of merged cells nor of formulas.
            source = archive.read(sheet._worksheet_path)
            if _FORMULA.search(source):
                written = load_workbook(io.BytesIO(data), read_only=True)[sheet.title]
                flagged = _CALCULATE_ON_OPENING.search(archive.read("xl/workbook.xml"))
                uncalculated = _uncalculated(rows, _rows(written), zero_stands_in=bool(flagged))
            _fill_merged(rows, _MERGED.findall(source))
            _mend_durations(rows, book.epoch)
    except (MlplqlError, MemoryError):
        raise
    except Exception as error:  # openpyxl fails in many ways
        raise DataError(f"{name}: not a valid .xlsx file: {printable(str(error)[:120])}") from None
    # The table need not begin in column A.
    firsts = (next((k for k, v in enumerate(row) if v is not None), None) for row in rows)
    left = min([*(k for k in firsts if k is not None), *uncalculated], default=0)
    content.sheet = f"sheet {quoted(sheet.title)}"
    uncalculated = {k - left: row for k, row in uncalculated.items()}
    return SheetValues(name, [row[left:] for row in rows], uncalculated)


def _archive(data: bytes, name: str) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except Exception:  # zipfile fails in many ways
        raise DataError(f"{name}: this .xlsx or zip file is damaged; fetch it again") from None
    if "xl/workbook.xml" not in archive.namelist():
        refuse_binary(name, data[:4])
    if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
        raise DataError(f"{name}: the workbook is too large; save the sheet as CSV")
    return archive


def _filled(row: list[object]) -> int:
    return sum(cell is not None for cell in row)


def _rows(sheet: Any) -> Iterator[list[object]]:
    sheet.reset_dimensions()  # some programs state a size that is too small
    return map(list, sheet.iter_rows(values_only=True))


def _chosen(sheets: list[Any], wanted: str | None, name: str) -> Any:
    if wanted is None:
        filled = [sheet for sheet in sheets if any(map(_filled, _rows(sheet)))]
        shown = [sheet for sheet in filled if sheet.sheet_state == "visible"] or filled
        if len(shown) > 1:
            titles = listing(sheet.title for sheet in shown)
            raise DataError(f"{name}: say which sheet to read with {opt.sheet}: {titles}")
        return (shown or sheets)[0]
    for sheet in sheets:
        if sheet.title.lower() == wanted.lower():
            return sheet
    if wanted.isdecimal() and 1 <= int(wanted[:9]) <= len(sheets):
        return sheets[int(wanted) - 1]
    raise DataError(f"{name}: {opt.sheet}: {unknown('sheet', wanted, [s.title for s in sheets])}")


def _uncalculated(
    values: Rows, formulas: Iterator[list[object]], *, zero_stands_in: bool
) -> dict[int, int]:
    """A library that writes a formula gives it no value, or 0 and asks for it to be calculated.

    One that gives "" or 0 looks the same, so this goes by whether any formula has another value.
    """
    firsts: dict[int, int] = {}
    for number, (row, written) in enumerate(zip(values, formulas, strict=True), 1):
        for k, (value, text) in enumerate(zip(row, written, strict=True)):
            if value != text and text is not None:
                if not (value is None or (zero_stands_in and value == 0)):
                    return {}
                firsts.setdefault(k, number)
    return firsts


def _fill_merged(rows: Rows, spans: list[bytes]) -> None:
    """A merged cell stands for each that it covers; but a title or heading is not spread across."""
    from openpyxl.utils import range_boundaries

    corners = [range_boundaries(span.decode()) for span in spans]
    width, spread = max(map(len, rows), default=0), 0
    data_from = next((k for k, row in enumerate(rows, 2) if _filled(row) > width / 2), 0)
    for left, top, right, bottom in corners:
        assert left and top and right and bottom
        if top > len(rows) or left > len(rows[top - 1]):
            continue
        value, is_data = rows[top - 1][left - 1], top >= data_from and _filled(rows[top - 1]) > 1
        right = max(left, min(right, width)) if is_data else left
        for row in rows[top - 1 : bottom]:
            row += [None] * (right - len(row))
            row[left - 1 : right] = [value] * (right - left + 1)
            if (spread := spread + right - left + 1) > len(rows) * width:
                raise ValueError("merged cells overlap")


def _mend_durations(rows: Rows, epoch: datetime) -> None:
    """In a format such as h:mm, 25 hours come as a date in January 1900."""
    # Spreadsheets that count from 1900 take it for a leap year.
    zero = epoch + timedelta(days=1) if epoch.year < 1904 else epoch
    clocks = {
        k for row in rows for k, value in enumerate(row) if isinstance(value, time | timedelta)
    }
    for row in rows if clocks else ():
        for k in clocks:
            value = row[k] if k < len(row) else None
            if isinstance(value, datetime) and (value - epoch).days < _LONGEST_DURATION:
                row[k] = value - (zero if value < datetime(1900, 3, 1) else epoch)
