"""Transition counts, as a matrix whose rows are `from` or as from,to,count rows: --counts."""

import re
from functools import partial
from typing import NamedTuple

import numpy as np

from mlplql import limits
from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.readers.detect.count_layout import count_layout, from_and_to_columns
from mlplql.readers.detect.evidence import weigh
from mlplql.readers.detect.totals import Labelled, are_shares, margins
from mlplql.readers.numbers import read_number
from mlplql.readers.parse.any_table import open_table
from mlplql.readers.parse.table import InputTable
from mlplql.readers.source.content import Content
from mlplql.readers.words import NOT_AVAILABLE, Row
from mlplql.text import listing, quoted

_NO_STATE = "(blank)"  # as a pivot table calls it


class CountTable(NamedTuple):
    """`counts` (S, S) has its rows and columns in the order of `labels`."""

    labels: list[str]
    counts: Array
    description: str
    notes: list[Note]


def read_count_table(content: Content) -> CountTable:
    """The states and transition counts of a square table, or of rows from,to,count."""
    found = _read(content)
    return found._replace(counts=as_counts(found.counts, content.name))


def _read(content: Content) -> CountTable:
    options = content.options
    table = open_table(content, [options.weight])
    content.insist_on_encoding()
    rows: list[Row] = []
    lines, cells = [], 0
    for row in table.rows():
        if len(row) > 1:  # one cell is a title or a footnote
            rows.append(row)
            lines.append(table.line)
        if (cells := cells + len(row)) > 5 * limits.STATES**2:
            raise table.fail(f"a table of counts may have {limits.STATES:,} states at most")
    description = f"transition counts with {table.description}"
    if columns := from_and_to_columns(rows, options, partial(table.place, option=opt.weight)):
        return CountTable(
            *_summed(table, rows[1:], lines[1:], columns), description + ", a pair a row", []
        )
    layout = count_layout(rows, options.fold, options.header)
    if layout is None:
        raise DataError(
            f"{table.name}: {opt.counts} needs from,to,count rows, or a square table with the "
            "same states along the top and down the side; the side has "
            + listing(row[0] for row in rows[1:])
        )
    kind, rows, lines = layout.kind, rows[layout.start :], lines[layout.start :]
    notes = [Note("counts-guessed")] if layout.in_doubt else []
    if kind == "pairs":
        return CountTable(
            *_summed(table, rows, lines, (-3, -2, -1)), description + ", a pair a row", notes
        )
    if kind == "labelled":
        labels, counts, more = _labelled(table, rows[0], rows[1:], lines[1:])
        return CountTable(labels, counts, description, notes + more)
    if kind == "top labels":
        labels, rows, lines = rows[0], rows[1:], lines[1:]
    elif kind == "side labels":
        labels = [re.sub(r"^\[(\d+),\]$", r"\1", row[0]) for row in rows]
        rows = [row[1:] for row in rows]
    else:
        labels, description = _given_labels(table, len(rows)), description + ", no labels"
    if len(set(map(options.fold, labels))) < len(labels):
        raise DataError(f"{table.name}: a state has two rows, among {listing(labels)}")
    return CountTable(labels, _numbers(rows, lines, table), description, notes)


def _given_labels(table: InputTable, size: int) -> list[str]:
    options = table.content.options
    if options.states is None and not options.expected:
        return [str(k + 1) for k in range(size)]
    if options.states is None or len(options.states) != size:
        raise DataError(
            f"{table.name}: the matrix has no labels; name its {size} rows with {opt.states}"
        )
    return list(options.states)


def _summed(
    table: InputTable, rows: list[Row], lines: list[int], columns: tuple[int, int, int]
) -> tuple[list[str], Array]:
    """A pair may come more than once. One with a missing state is no transition."""
    options = table.content.options
    missing = {"", *(() if options.literal else NOT_AVAILABLE), *options.missing}
    missing -= set(options.states or ())
    cells = [["".join(row[k:][:1]) for k in columns] for row in rows]
    numbers = _numbers([row[2:] for row in cells], lines, table)[:, 0].tolist()
    known = [
        (row[:2], n) for row, n in zip(cells, numbers, strict=True) if missing.isdisjoint(row[:2])
    ]
    places, labels = _places([pair[side] for side in (0, 1) for pair, _ in known], table)
    counts = np.zeros((len(labels),) * 2)
    np.add.at(counts, (places[: len(known)], places[len(known) :]), [n for _, n in known])
    return labels, counts


def _places(names: list[str], table: InputTable) -> tuple[Array, list[str]]:
    """Each name's place among the distinct states, and those, in the order met."""
    fold, first = table.content.options.fold, dict[str, tuple[int, str]]()
    places = [first.setdefault(fold(name), (len(first), name))[0] for name in names]
    if "" in first:
        raise DataError(f"{table.name}: a row or column of counts has no label")
    if not 1 < len(first) <= limits.STATES:
        raise DataError(f"{table.name}: a table of counts must have 2 to {limits.STATES:,} states")
    return np.array(places, np.intp), [name for _, name in first.values()]


def _labelled(
    table: InputTable, header: Row, body: list[Row], lines: list[int]
) -> tuple[list[str], Array, list[Note]]:
    """A blank cell is 0, as in a pivot table."""
    options, fold, width = table.options, table.options.fold, max(map(len, body)) - 1
    top, side = header[-width:], [row[0] for row in body]
    cells = [[*row[1:], *[""] * width][:width] for row in body]
    notes = [Note("blanks-as-zero")] if any("" in row for row in cells) else []
    if notes and len(header) > width and fold(header[0]) in set(map(fold, side)) - {""}:
        raise DataError(f"{table.name}: the rows are shorter than the header; write 0 for no count")
    counts = _numbers([[cell or "0" for cell in row] for row in cells], lines, table)
    if notes and any("0" in row for row in cells):  # a pivot table writes none
        notes = [Note("blanks-beside-zeros")]
    evidence = [margins(Labelled(top, side, counts, fold))]
    (column, row), on_totals = weigh(
        (False, False), evidence, name=table.name, literal=options.literal
    )
    top, side = top[: len(top) - column], side[: len(side) - row]
    known = [[k for k, label in enumerate(own) if label != _NO_STATE] for own in (side, top)]
    side, top, counts = (
        [side[k] for k in known[0]],
        [top[k] for k in known[1]],
        counts[np.ix_(*known)],
    )
    places, labels = _places([*side, *top], table)
    square = np.zeros((len(labels),) * 2)
    square[np.ix_(places[: len(side)], places[len(side) :])] = counts
    if len(labels) > max(len(side), len(top)):
        first = next(name for name in side if fold(name) not in map(fold, top))
        notes.append(Note("lookalikes", first=first, second=labels[-1], kind="states"))
    return labels, square, [*notes, *on_totals]


def _numbers(cells: list[Row], lines: list[int], table: InputTable) -> Array:
    readings, failure = [], None
    for mark in table.decimal_marks:
        values = []
        for line, row in zip(lines, cells, strict=True):
            for cell in row:
                try:
                    value = read_number(cell, mark)
                    if not 0 <= value < 2**53:
                        raise ValueError
                    values.append(float(value))
                except ValueError:
                    failure = failure or table.fail(
                        f"{quoted(cell)} is not a count, which is a number from 0 up (with a "
                        f"decimal comma, say {opt.decimal(',')})",
                        line,
                    )
        if len(values) == len(cells) * len(cells[0]) and values not in readings:
            readings.append(values)
    if failure and not readings:
        raise failure
    # In 1.104 beside 95, the point sets thousands apart.
    readings = [own for own in readings if not any(value % 1 for value in own)] or readings
    if len(readings) > 1:
        raise DataError(
            f"{table.name}: a number such as 2.000 or 2,000 reads two ways; say "
            f"{opt.decimal('.')} or {opt.decimal(',')}"
        )
    return np.array(readings[0]).reshape(len(cells), -1)


def as_counts(square: Array, name: str) -> Array:
    """Whole numbers as such, and amounts as floats. Shares of each row are neither."""
    if square.sum() >= 2**53:
        raise DataError(f"{name}: the counts are too large")
    if not (square % 1).any():
        return square.astype(np.int64)
    if are_shares(square):
        raise DataError(
            f"{name}: these add up to 1 or 100 for each state, so they are probabilities and not "
            "counts; `score` and `simulate` take such a matrix as a chain"
        )
    return square
