"""A labelled square table of transition counts: --counts. Rows are `from`."""

from collections.abc import Callable

import numpy as np

from mlplql import limits
from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.readers.content import Content
from mlplql.readers.numbers import read_number
from mlplql.readers.table import Row, Table
from mlplql.text import listing, quoted

_TOTALS = ("total", "totals", "sum", "all", "grand total")


def read_count_table(content: Content) -> tuple[list[str], Array, str]:
    """The labels in the rows' order, the counts, and a description of the format."""
    table = Table(content)
    content.insist_on_encoding()
    rows: list[tuple[int, Row]] = []
    for row in table.rows():
        rows += [(table.line, row)] * (len(row) > 1)  # one cell is a title or a footnote
        if len(rows) > limits.STATES + 50:
            raise table.fail(f"a table of counts may have {limits.STATES:,} states at most")
    fold = content.options.fold
    start = next(
        (k for k in range(min(len(rows) - 2, 20)) if _heads(rows[k][1], rows[k + 1 :], fold)), None
    )
    if start is None:
        raise DataError(
            f"{table.name}: --counts needs a square table with the same states, once each, along "
            f"the top and down the side; the side has {listing(row[0] for _, row in rows[1:])}"
        )
    header, body = rows[start][1], rows[start + 1 :]
    width = max(len(row) for _, row in body) - 1
    columns = [fold(label) for label in header[-width:]]
    labels = [row[0] for _, row in body if fold(row[0]) in columns]
    if len(labels) > 2 and labels[-1].lower() in _TOTALS:
        labels.pop()
    cells = [[*row[1:], *[""] * width][:width] for _, row in body]
    counts = _whole_numbers(cells, [line for line, _ in body], table)
    wanted = [columns.index(fold(label)) for label in labels]
    square = counts[: len(labels), wanted]
    extra_columns, extra_rows = (
        np.delete(counts, wanted, 1)[: len(labels)],
        counts[len(labels) :, wanted],
    )
    if (extra_columns != square.sum(1, keepdims=True)).any() or (extra_rows != square.sum(0)).any():
        raise DataError(
            f"{table.name}: the totals are not the sums of the counts; mend or remove them"
        )
    return labels, square, f"transition counts with {table.description}"


def _heads(header: Row, body: list[tuple[int, Row]], fold: Callable[[str], str]) -> bool:
    width = max(len(row) for _, row in body) - 1
    top, side = [fold(cell) for cell in header[-width:]], [fold(row[0]) for _, row in body]
    if len(header) not in (width, width + 1):
        return False
    for labels in (top, side):
        if len(labels) > 2 and labels[-1].lower() in _TOTALS:
            labels.pop()
    return sorted(top) == sorted(side) and len(set(top)) == len(top) > 1


def _whole_numbers(cells: list[Row], lines: list[int], table: Table) -> Array:
    """1.104 is a count only if the point sets thousands apart, which takes a hint to believe."""
    marks = table.content.options.decimal or (".," if table.delimiter == ";" else ".")
    readings, failure = [], None
    for mark in marks:
        values = []
        for line, row in zip(lines, cells, strict=True):
            for cell in row:
                try:
                    value = read_number(cell, mark)
                    if not 0 <= value < 2**53 or value % 1:
                        raise ValueError
                    values.append(int(value))
                except ValueError:
                    failure = failure or table.fail(
                        f"{quoted(cell)} is not a count; counts are whole numbers from 0 up, not "
                        "probabilities (with a decimal comma, say --decimal ,)",
                        line,
                    )
        if len(values) == len(cells) * len(cells[0]) and values not in readings:
            readings.append(values)
    if failure and not readings:
        raise failure
    if len(readings) > 1:
        raise DataError(
            f"{table.name}: a number such as 2.000 or 2,000 reads two ways; say --decimal . or "
            "--decimal ,"
        )
    return np.array(readings[0], np.int64).reshape(len(cells), -1)
