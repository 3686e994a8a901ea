"""A matrix of probabilities, of percentages or of counts, as a chain: --chain."""

from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.notes import Names, Note
from mlplql.options.mentions import opt
from mlplql.readers.detect.matrix_layout import contexts_of, memory_shown
from mlplql.readers.detect.shares import Sums, row_sums
from mlplql.readers.detect.totals import may_name_a_total
from mlplql.readers.parse.matrix_cells import Numbers, chain_numbers, doubts_on_thousands
from mlplql.readers.parse.table import InputTable
from mlplql.readers.shape.matrix import Matrix, Printed, read_printed, squared, without_missing
from mlplql.readers.source.content import Content
from mlplql.text import quoted


class ChainMatrix(NamedTuple):
    """`cells` is (S^R, S): counts, or else rows that add up to 1 and rows of NaN, not known."""

    states: tuple[str, ...]
    cells: Array
    are_counts: bool
    notes: list[Note]


def read_chain_matrix(content: Content, needs: str, *, counts_expected: bool) -> ChainMatrix:
    """Whole numbers are counts; but percentages if each row adds up to 100, unless counts are
    expected. `needs` is as in `read_printed`."""
    printed = read_printed(content, needs, case_as_needed=True)
    table = printed.table

    def are_shares(numbers: Numbers) -> bool:
        return not numbers.whole and _adds_up(_without_extras(printed, printed.matrix(numbers))[0])

    numbers = chain_numbers(printed.cells, table, are_shares)
    matrix, notes = _without_extras(printed, printed.matrix(numbers))
    in_per_cent = printed.cells.has(lambda cell: cell.endswith("%"))
    whole = Numbers(*matrix[2:]).whole and not in_per_cent
    may_be_counts = whole and np.nanmax(matrix.values, initial=0) > 1
    if not _adds_up(matrix):
        matrix, on_totals = printed.without_margins(matrix)
        notes += on_totals
    matrix, on_origin = _from_by_row(printed, matrix, may_be_counts=may_be_counts)
    sums = _sums(matrix)
    are_counts = may_be_counts and (counts_expected or not sums.add_up)
    if are_counts:
        notes += printed.notes_on_counts() + doubts_on_thousands(printed.cells, table)
        if sums.whole == 100 and sums.mostly_add_up and not sums.add_up:
            notes.append(Note("most-rows-per-cent", row=matrix.side[sums.wrong.argmax()]))
        values = np.nan_to_num(matrix.values)
    else:
        _refuse_wrong_rows(printed, matrix, sums)
        notes += [Note("read-as-per-cent")] * bool(may_be_counts) + _on_rescaling(matrix, sums)
        unknown = np.isnan(matrix.values).any(1) & ~sums.used
        values = np.where(unknown[:, None], np.nan, np.nan_to_num(matrix.values))
    had_any = {name for name, used in zip(matrix.side, sums.used, strict=True) if used}
    matrix, dropped = without_missing(matrix._replace(values=values), table)
    notes += on_origin + [Note("states-dropped", states=Names.of(dropped))] * bool(dropped)
    if printed.kind == "contexts":
        return _of_contexts(matrix, table, are_counts, notes)
    return _of_states(matrix, table, are_counts, notes, had_any)


def _sums(matrix: Matrix) -> Sums:
    return row_sums(matrix.values, matrix.rounding)


def _adds_up(matrix: Matrix) -> bool:
    return _sums(matrix).add_up or _sums(matrix.turned()).add_up


def _without_extras(printed: Printed, matrix: Matrix) -> tuple[Matrix, list[Note]]:
    """Less the totals and the sample sizes, if what is left then adds up.

    dropped   ,a,b,Total ⏎ a,0.33,0.66,1           ,Issuers,a,b ⏎ a,1250,0.9,0.1
    kept      ,a,b,end ⏎ a,0.2,0.3,0.5             ,a,b,end ⏎ a,0.5,0.5,0.3
    """
    fold = printed.table.options.fold
    if printed.table.options.literal or printed.kind == "pairs" or _sums(matrix).add_up:
        return matrix, []
    extras = [own[-1] for own in (matrix.top, matrix.side) if may_name_a_total(own[-1])]
    sizes = []
    for own in (matrix, matrix.turned()):
        others = set(map(fold, own.side))
        for label, cells in zip(own.top, own.values.T, strict=True):
            is_a_size = not (cells % 1 > 0).any() and (cells > 1).any()
            if is_a_size and fold(label) not in others and label not in extras:
                sizes.append(label)
    for unwanted in (extras, *([*extras, size] for size in sizes[:4])):
        rest = matrix.without(unwanted.__contains__)
        # A few rows of counts may add up to 100 by chance, once a state is left out.
        telling = unwanted is extras or not Numbers(*rest[2:]).whole or len(rest.side) > 2
        if unwanted and telling and len(rest.top) > 1 and rest.side and _adds_up(rest):
            return rest, [Note("no-state", labels=Names.of(dict.fromkeys(unwanted)))]
    return matrix, []


def _from_by_row(
    printed: Printed, matrix: Matrix, *, may_be_counts: bool
) -> tuple[Matrix, list[Note]]:
    """Turned, if its columns are where the transitions start."""
    said = printed.table.options.origin
    if printed.kind == "contexts" or said == "rows":
        return matrix, []
    if said == "columns":
        return matrix.turned(), []
    by_row, by_column = _sums(matrix), _sums(matrix.turned())
    if not by_column.add_up or (by_column.used.sum() < 2 and may_be_counts):
        return matrix, []
    if by_row.add_up:
        _, square, _ = squared(matrix, printed.table)
        plain = printed.origin == "rows" or np.allclose(square, square.T, equal_nan=True)
        return matrix, [] if plain else [Note("may-be-by-column")]
    if printed.origin == "columns":
        return matrix.turned(), [Note("read-by-column")]
    if may_be_counts and printed.origin == "rows" and printed.kind == "pairs":
        return matrix, []
    as_counts = f"; if these are counts from row to column, say {opt.origin('rows')}"
    raise DataError(
        f"{printed.table.name}: the columns add up to {by_column.whole}, and the rows do not; if "
        f"each column is where its transitions start, say {opt.origin('columns')} or transpose it"
        + as_counts
        * bool(may_be_counts)
    )


def _refuse_wrong_rows(printed: Printed, matrix: Matrix, sums: Sums) -> None:
    name = printed.table.name
    if not sums.used.any():
        raise DataError(f"{name}: no row of this matrix has all its probabilities")
    if not sums.wrong.any():
        return
    first, others = int(sums.wrong.argmax()), int(sums.wrong.sum()) - 1
    line = "column" if printed.table.options.origin == "columns" else "row"
    problem = f"the {line} {quoted(matrix.side[first])} adds up to {sums.totals[first]:.6g}"
    if sums.mostly_add_up or others == 0:
        advice = "mend it"
    elif (sums.totals[sums.wrong] < sums.whole).all() and sums.totals.max() > sums.whole / 2:
        advice = f"is a column lacking? Put it back, and leave it out by {opt.missing}"
    else:
        advice = f"if these are amounts, fit them with {opt.counts}, and give that fit"
    if doubts_on_thousands(printed.cells, printed.table):
        advice = f"if the points set thousands apart, say {opt.decimal(',')}"
    also = f", and {others:,} more are off too" if others > 1 else ", and 1 more is off" * others
    raise DataError(
        f"{name}: {problem}, which is not {sums.whole} within its rounding{also}; {advice}"
    )


def _on_rescaling(matrix: Matrix, sums: Sums) -> list[Note]:
    notes = []
    for rows, is_rounding in ((sums.rounded, True), (~sums.rounded, False)):
        if len(places := np.flatnonzero(sums.inexact & rows)):
            names, whole = Names.of(matrix.side[k] for k in places), sums.whole
            total = float(max(sums.totals[places], key=lambda total: abs(total - whole)))
            if is_rounding:
                notes.append(Note("rows-rescaled", rows=names, whole=whole, total=total))
            else:
                notes.append(Note("rows-off", rows=names, total=total))
    return notes


def _of_states(
    matrix: Matrix, table: InputTable, are_counts: bool, notes: list[Note], had_any: set[str]
) -> ChainMatrix:
    """The states are in the order of the top. `had_any` are the rows that were not empty before
    the missing states were dropped."""
    labels, square, on_labels = squared(matrix, table)
    keys = list(map(table.options.fold, labels))
    order = list(dict.fromkeys(map(keys.index, [*map(table.options.fold, matrix.top), *keys])))
    states, square = tuple(labels[k] for k in order), square[np.ix_(order, order)]
    notes = notes + on_labels
    if are_counts:
        return ChainMatrix(states, square, True, notes)
    empty = [k for k in np.flatnonzero(square.sum(1) == 0) if states[k] not in had_any]
    square[empty, empty] = 1
    if empty:
        notes.append(Note("no-row", states=Names.of(states[k] for k in empty)))
    return ChainMatrix(states, _rescaled(square), False, notes)


def _of_contexts(
    matrix: Matrix, table: InputTable, are_counts: bool, notes: list[Note]
) -> ChainMatrix:
    top, side = (list(map(table.options.fold, own)) for own in matrix[:2])
    contexts = contexts_of(top, memory_shown(top, side[0]) or 1)
    places = {context: k for k, context in enumerate(contexts)}
    if not places.keys() >= set(side):
        raise DataError(f"{table.name}: no state can be left out of a chain with a longer memory")
    cells = np.zeros((len(contexts), len(top)))
    cells[[places[context] for context in side]] = matrix.values
    return ChainMatrix(
        tuple(matrix.top), cells if are_counts else _rescaled(cells), are_counts, notes
    )


def _rescaled(cells: Array) -> Array:
    totals = cells.sum(1, keepdims=True)
    result: Array = cells / np.where(totals > 0, totals, np.nan)
    return result
