"""A workbook's sheet, or an array, as text with tabs for the table readers. It is held whole."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

from mlplql import limits
from mlplql.errors import DataError, MlplqlError
from mlplql.readers.parse.npy import read_npy
from mlplql.readers.source.binary import refuse_binary
from mlplql.readers.words import cell_text
from mlplql.text import listing, printable, quoted, unknown

Rows = list[tuple[object, ...]]


def as_text(
    form: str, chunks: Iterator[bytes], name: str, sheet: str | None
) -> tuple[str, Iterator[bytes]]:
    """What to call it in the report, and the text."""
    if form == ".npy":
        array = read_npy(chunks, name).whole()
        return form, _text(array.reshape(len(array), -1))
    title, rows = _read_workbook(b"".join(chunks), name, sheet)
    return f"sheet {quoted(title)}", _text(rows)


def _text(rows: Iterable[Iterable[object]]) -> Iterator[bytes]:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        map(cell_text, row) for row in rows
    )
    return iter([text.getvalue().encode(errors="replace")])


def _read_workbook(data: bytes, name: str, sheet: str | None) -> tuple[str, Rows]:
    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    except Exception:  # zipfile fails in many ways
        raise DataError(f"{name}: this .xlsx or zip file is damaged; fetch it again") from None
    if not any(member.filename == "xl/workbook.xml" for member in members):
        refuse_binary(name, data[:4])
    if sum(member.file_size for member in members) > limits.WORKBOOK_BYTES:
        raise DataError(f"{name}: the workbook is too large; save the sheet as CSV")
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
            values, formulas = (
                load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            title = _chosen(values.worksheets, sheet, name)
            rows = list(_rows(values[title]))
            if any(None in row for row in rows):
                _check_computed(rows, _rows(formulas[title]), name)
    except (MlplqlError, MemoryError):
        raise
    except Exception as error:  # and so does openpyxl
        raise DataError(f"{name}: not a valid .xlsx file: {printable(str(error)[:120])}") from None
    while rows and not any(_filled(row[:1]) for row in rows) and any(map(_filled, rows)):
        rows = [row[1:] for row in rows]  # the table need not begin in column A
    return title, rows


def _filled(row: tuple[object, ...]) -> bool:
    return any(cell is not None for cell in row)


def _rows(sheet: Any) -> Iterator[tuple[object, ...]]:
    sheet.reset_dimensions()  # some programs state a size that is too small
    return map(tuple, sheet.iter_rows(values_only=True))


def _chosen(sheets: list[Any], wanted: str | None, name: str) -> str:
    titles: list[str] = [sheet.title for sheet in sheets]
    if wanted is None:
        filled = [sheet.title for sheet in sheets if any(map(_filled, _rows(sheet)))]
        if len(filled) > 1:
            raise DataError(f"{name}: say which sheet to read with --sheet: {listing(filled)}")
        return str((filled or titles)[0])
    for title in titles:
        if title.lower() == wanted.lower():
            return title
    if wanted.isdecimal() and 1 <= int(wanted[:9]) <= len(titles):
        return titles[int(wanted) - 1]
    raise DataError(f"{name}: --sheet: {unknown('sheet', wanted, titles)}")


def _check_computed(values: Rows, formulas: Iterable[tuple[object, ...]], name: str) -> None:
    """A formula that no spreadsheet has worked out would pass for a missing value.

    One that gives "" looks the same, so this goes by whether any formula has a value.
    """
    results = [
        (number, value)
        for number, (row, written) in enumerate(zip(values, formulas, strict=True), 1)
        for value, text in zip(row, written, strict=True)
        if isinstance(text, str) and text.startswith("=")
    ]
    if results and all(value is None for _, value in results):
        raise DataError(
            f"{name}, row {results[0][0]:,}: the formulas have no values; open the file in a "
            "spreadsheet and save it"
        )
