"""How a symbol is spelled, whether it comes as text or as a value."""

import math
from collections.abc import Iterable
from datetime import datetime, time, timedelta

import numpy as np

from mlplql.readers.options import ReadOptions

# What R, pandas, SQL and the spreadsheets write for a missing value.
NOT_AVAILABLE = frozenset(["NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null"])
R_INDEX = r"\[,\d+\]|\[\d+,\]"  # the headings of a matrix that R has printed

Row = list[str]


def absent_labels(options: ReadOptions) -> set[str]:
    """The cells that name no group, and no level of a factor."""
    return {"", *options.missing, *(() if options.literal else NOT_AVAILABLE)}


def clean_symbol(token: str) -> str:
    """Without the spaces and quotes around it."""
    token = token.strip().strip("\x1a\u200b")
    return token[1:-1].strip() if len(token) > 1 and token[0] == token[-1] in "\"'" else token


def without_padding(row: Row) -> Row:
    """Spreadsheets fill up a short row with empty cells."""
    end = len(row)
    while end and not row[end - 1]:
        end -= 1
    return row[:end]


def cell_at(row: Row, place: int) -> str:
    """Blank if the row ends before it."""
    return row[place] if place < len(row) else ""


def trimmed(row: Iterable[str]) -> Row:
    return without_padding([clean_symbol(cell) for cell in row])


def is_missing(value: object) -> bool:
    """None, NaN, and what pandas and NumPy have for them."""
    if isinstance(value, float | np.floating):
        return math.isnan(value)
    if isinstance(value, datetime | np.datetime64 | np.timedelta64):
        return bool(value != value)
    return value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")


def symbol_text(value: object) -> str:
    """A value as a file would spell it. A column of integers turns float once it holds a NaN."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def cell_text(value: object) -> str:
    """The same for a table, where a missing value is blank, and a duration is in days."""
    if isinstance(value, str):
        return value
    if is_missing(value):
        return ""
    if isinstance(value, datetime | time):
        return value.isoformat().removesuffix("T00:00:00")
    return symbol_text(value / timedelta(days=1) if isinstance(value, timedelta) else value)
