"""A transition matrix as it is printed: its labels and its cells, whatever the layout.

`count_matrix` makes counts of it, for --counts, and `chain_matrix` a chain, for --chain.
"""

import re
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from mlplql import limits
from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.readers.detect.count_layout import from_and_to_columns, origin_in
from mlplql.readers.detect.evidence import weigh
from mlplql.readers.detect.matrix_layout import Lines, matrix_layout
from mlplql.readers.detect.totals import Labelled, margins
from mlplql.readers.numbers import is_nothing
from mlplql.readers.parse.any_table import open_table
from mlplql.readers.parse.matrix_cells import Cells, Numbers
from mlplql.readers.parse.table import InputTable
from mlplql.readers.source.content import Content
from mlplql.readers.words import NOT_AVAILABLE, Row
from mlplql.text import listing, quoted

NO_STATE = "(blank)"  # as a pivot table calls it


class Matrix(NamedTuple):
    """`values` and `rounding` are (side, top), as in `Numbers`."""

    top: list[str]
    side: list[str]
    values: Array
    rounding: Array

    def turned(self) -> "Matrix":
        return Matrix(self.side, self.top, self.values.T, self.rounding.T)

    def part(self, rows: Sequence[int], columns: Sequence[int]) -> "Matrix":
        cells = np.ix_(rows, columns)
        top, side = [self.top[k] for k in columns], [self.side[k] for k in rows]
        return Matrix(top, side, self.values[cells], self.rounding[cells])

    def without(self, unwanted: Callable[[str], bool]) -> "Matrix":
        """Less the rows and columns with such labels."""
        rows, columns = (
            [k for k, label in enumerate(own) if not unwanted(label)]
            for own in (self.side, self.top)
        )
        return self.part(rows, columns)


class Printed(NamedTuple):
    """A matrix whose cells are still text.

    kind    That of its layout.
    pairs   For from,to,value rows: each one's place down the side and along the top, (2, rows).
    origin  Whether `from` is the "rows" or the "columns", if the table says.
    """

    table: InputTable
    kind: str
    top: list[str]
    side: list[str]
    cells: Cells
    description: str = ""
    pairs: Array | None = None
    origin: str | None = None
    in_doubt: bool = False

    def matrix(self, numbers: Numbers) -> Matrix:
        if self.pairs is None:
            return Matrix(self.top, self.side, *numbers)
        values, rounding = np.zeros((2, len(self.side), len(self.top)))
        for square, column in zip((values, rounding), numbers, strict=True):
            np.add.at(square, tuple(self.pairs), column[:, 0])  # a pair may come more than once
        return Matrix(self.top, self.side, values, rounding)

    def notes_on_counts(self) -> list[Note]:
        notes = [Note("counts-guessed")] if self.in_doubt else []
        if self.cells.has(lambda cell: is_nothing(cell) or cell in NOT_AVAILABLE):
            beside = self.cells.has("0".__eq__)  # a pivot table writes no zeros
            notes.append(Note("blanks-beside-zeros") if beside else Note("blanks-as-zero"))
        return notes

    def without_margins(self, matrix: Matrix) -> tuple[Matrix, Sequence[Note]]:
        """Less a last row and column that are the sums of the others."""
        if self.kind != "labelled":
            return matrix, ()
        options = self.table.options
        labelled = Labelled(matrix.top, matrix.side, np.nan_to_num(matrix.values), options.fold)
        (column, row), notes = weigh(
            (False, False), [margins(labelled)], name=self.table.name, literal=options.literal
        )
        return matrix.part(range(len(matrix.side) - row), range(len(matrix.top) - column)), notes


def read_printed(
    content: Content, needs: str, skipped: Collection[str] = (), *, case_as_needed: bool = False
) -> Printed:
    """`needs` begins the error for a table that is no matrix. A from,to,value row is left out if
    either of its states is blank, NA or among those `skipped`. With `case_as_needed`, a and A
    are two states if they head two rows or two columns."""
    options = content.options
    table = open_table(content, [options.weight])
    content.insist_on_encoding()
    lines = _lines_of(table)
    if case_as_needed and _case_tells_states_apart(lines.rows):
        table.options = options = options._replace(case_sensitive=True)
    place = partial(table.place, option=opt.weight)
    if columns := from_and_to_columns(lines.rows, options, place):
        return _from_pairs(table, lines.part(1), columns, skipped)
    if not (found := matrix_layout(lines, options.fold, options.header)):
        side = listing(row[0] for row in lines.rows[1:])
        raise DataError(
            f"{table.name}: {needs}, or a square table with the same states along the top and "
            f"down the side; {f'the side has {side}' if side else 'this is no table'}"
        )
    layout, lines = found
    if layout.kind == "pairs":
        return _from_pairs(table, lines, (-3, -2, -1), skipped)
    return _from_square(table, layout.kind, lines)._replace(in_doubt=layout.in_doubt)


def _case_tells_states_apart(rows: list[Row]) -> bool:
    each = [{row[0] for row in rows}, *map(set, rows[:3])]
    return any(len({cell.lower() for cell in cells}) < len(cells) for cells in each)


def _lines_of(table: InputTable) -> Lines:
    lines, cells = Lines([], []), 0
    for row in table.rows():
        if len(row) > 1:  # one cell is a title or a footnote
            lines.rows.append(row)
            lines.numbers.append(table.line)
        if (cells := cells + len(row)) > 2 * limits.WINDOW_CELLS:
            raise table.fail(f"a matrix may have {limits.STATES:,} states at most")
    return lines


def _from_square(table: InputTable, kind: str, lines: Lines) -> Printed:
    fold, header = table.options.fold, Row()
    if kind not in ("side labels", "bare"):
        header, lines = lines.rows[0], lines.part(1)
    first = int(kind not in ("top labels", "bare"))
    width = max(map(len, lines.rows)) - first
    texts = [[*row[first:], *[""] * width][:width] for row in lines.rows]
    top, side = header[-width:], [row[0] for row in lines.rows]
    if kind == "top labels":
        side = top
    elif kind == "side labels":
        top = side = [re.sub(r"^\[(\d+),\]$", r"\1", label) for label in side]
    elif kind == "bare":
        top = side = _given_labels(table, width)
    if len(set(map(fold, side))) < len(side):
        raise DataError(f"{table.name}: a state has two rows, among {listing(side)}")

    def fail(row: int, column: int, problem: str) -> DataError:
        cell = f"from {quoted(side[row])} to {quoted(top[column])}"
        return table.fail(
            f"{problem}; it is in column {column + first + 1}, {cell}", lines.numbers[row]
        )

    corner, cells = header[0] if len(header) > width else "", Cells(texts, fail)
    if corner and fold(corner) in map(fold, side) and cells.has("".__eq__):
        raise DataError(f"{table.name}: the rows are shorter than the header; write 0 for no count")
    description = ", no labels" if kind == "bare" else ""
    return Printed(table, kind, top, side, cells, description, origin=origin_in(corner))


def _given_labels(table: InputTable, size: int) -> list[str]:
    options = table.options
    if options.states is None and not options.expected:
        return [str(k + 1) for k in range(size)]
    if options.states is None or len(options.states) != size:
        raise DataError(
            f"{table.name}: the matrix has no labels; name its {size} rows with {opt.states}"
        )
    return list(options.states)


def _from_pairs(
    table: InputTable, lines: Lines, columns: tuple[int, int, int], skipped: Collection[str]
) -> Printed:
    options = table.options
    missing = {"", *(() if options.literal else NOT_AVAILABLE), *skipped}
    missing -= set(options.states or ())
    lines = lines.changed(lambda row: ["".join(row[k:][:1]) for k in columns])
    lines = lines.where(lambda row: missing.isdisjoint(row[:2]))
    places, labels = places_of([row[side] for side in (0, 1) for row in lines.rows], table)

    def fail(row: int, _: int, problem: str) -> DataError:
        start, end = map(quoted, lines.rows[row][:2])
        return table.fail(f"{problem}; it is from {start} to {end}", lines.numbers[row])

    cells = Cells([row[2:] for row in lines.rows], fail)
    if cells.has("".__eq__):
        raise fail(cells.texts.index([""]), 0, "'' is not a count or a probability")
    pairs = places.reshape(2, -1)
    return Printed(table, "pairs", labels, labels, cells, ", a pair a row", pairs, "rows")


def places_of(names: list[str], table: InputTable) -> tuple[Array, list[str]]:
    """Each name's place among the distinct states, and those, in the order met."""
    fold, first = table.options.fold, dict[str, tuple[int, str]]()
    places = [first.setdefault(fold(name), (len(first), name))[0] for name in names]
    if "" in first:
        raise DataError(f"{table.name}: a row or column of the matrix has no label")
    if not 1 < len(first) <= limits.STATES:
        raise DataError(f"{table.name}: a matrix must have 2 to {limits.STATES:,} states")
    return np.array(places, np.intp), [name for _, name in first.values()]


def squared(matrix: Matrix, table: InputTable) -> tuple[list[str], Array, list[Note]]:
    """On the states of both sides, the side's first. A row or column that is lacking holds 0."""
    top, side, fold = matrix.top, matrix.side, table.options.fold
    places, labels = places_of([*side, *top], table)
    square = np.zeros((len(labels),) * 2)
    square[np.ix_(places[: len(side)], places[len(side) :])] = matrix.values
    if len(labels) == max(len(side), len(top)):
        return labels, square, []
    first = next(name for name in side if fold(name) not in map(fold, top))
    return labels, square, [Note("lookalikes", first=first, second=labels[-1], kind="states")]


def without_missing(matrix: Matrix, table: InputTable) -> tuple[Matrix, list[str]]:
    """Less the states of --missing; and which those were."""
    fold = table.options.fold
    missing = set(map(fold, table.options.missing))
    dropped = [name for name in dict.fromkeys(matrix.top + matrix.side) if fold(name) in missing]
    return matrix.without(lambda label: label == NO_STATE or label in dropped), dropped
