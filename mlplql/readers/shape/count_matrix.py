"""Transition counts, as a matrix or as from,to,count rows: --counts."""

from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.notes import Note
from mlplql.options.mentions import command, opt
from mlplql.readers.detect.shares import are_shares, row_sums
from mlplql.readers.parse.matrix_cells import count_numbers, doubts_on_thousands
from mlplql.readers.shape.matrix import Matrix, Printed, read_printed, squared, without_missing
from mlplql.readers.source.content import Content


class CountTable(NamedTuple):
    """`counts` (S, S) has its rows and columns in the order of `labels`."""

    labels: list[str]
    counts: Array
    description: str
    notes: list[Note]


def read_count_table(content: Content) -> CountTable:
    """The states and transition counts of a square table, or of rows from,to,count."""
    options = content.options
    printed = read_printed(content, f"{opt.counts} needs from,to,count rows", options.missing)
    table = printed.table
    if printed.kind == "contexts":
        raise DataError(
            f"{table.name}: {opt.counts} needs the same states along the top and down the side, "
            "and these rows are of a longer memory"
        )
    numbers = count_numbers(printed.cells, table)
    matrix = printed.matrix(numbers)
    in_per_cent = printed.cells.has(lambda cell: cell.endswith("%"))
    if in_per_cent or (not numbers.whole and row_sums(*matrix[2:]).add_up):
        raise _probabilities(table.name)
    matrix, on_totals = printed.without_margins(matrix)
    if not numbers.whole and are_shares(matrix.values):
        raise _probabilities(table.name)
    notes = printed.notes_on_counts() + doubts_on_thousands(printed.cells, table)
    notes += _doubts(printed, matrix) if numbers.whole and not options.literal else []
    matrix, _ = without_missing(matrix.turned() if options.origin == "columns" else matrix, table)
    labels, square, on_labels = squared(matrix, table)
    description = f"transition counts with {table.description}{printed.description}"
    counts = as_counts(square, table.name)
    return CountTable(labels, counts, description, [*notes, *on_labels, *on_totals])


def _doubts(printed: Printed, matrix: Matrix) -> list[Note]:
    notes = []
    for lines, own in (("row", matrix), ("column", matrix.turned())):
        sums = row_sums(own.values, own.rounding)
        if sums.whole == 100 and sums.add_up and sums.used.sum() > 1:
            notes = [Note("may-be-per-cent", lines=lines)]
    if printed.origin == "columns" and printed.table.options.origin is None:
        notes.append(Note("may-be-by-column"))
    return notes


def as_counts(square: Array, name: str) -> Array:
    """Whole numbers as such, and amounts as floats. Shares of each row are neither."""
    if square.sum() >= 2**53:
        raise DataError(f"{name}: the counts are too large")
    if not (square % 1).any():
        return square.astype(np.int64)
    if are_shares(square):
        raise _probabilities(name)
    return square


def _probabilities(name: str) -> DataError:
    return DataError(
        f"{name}: these are shares of each state, so they are probabilities and not counts; "
        f"{command('forecast')} says where such a matrix leads, if given it as {opt.chain}"
    )
