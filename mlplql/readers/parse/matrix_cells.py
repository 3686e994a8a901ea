"""The cells of a matrix as numbers, with how far rounding may have moved each."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.readers.numbers import is_nothing, read_entry
from mlplql.readers.parse.table import InputTable
from mlplql.readers.words import NOT_AVAILABLE, Row
from mlplql.text import quoted

_EACH_ITS_OWN = ""  # as a decimal mark: a comma in a cell that has one, and else a point
_BELOW_ONE = re.compile(r"0\.0*+([0-9]{0,24}[1-9])0*")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(\.[0-9]{3})+")


class Numbers(NamedTuple):
    """`values` has NaN for NA. `rounding` is half a unit of each cell's last place."""

    values: Array
    rounding: Array

    @property
    def whole(self) -> bool:
        return not (self.values % 1 > 0).any()


class Cells(NamedTuple):
    """`fail(row, column, problem)` makes the error for a cell."""

    texts: list[Row]
    fail: Callable[[int, int, str], DataError]

    def has(self, test: Callable[[str], object]) -> bool:
        return any(test(cell) for row in self.texts for cell in row)


def count_numbers(cells: Cells, table: InputTable) -> Numbers:
    """Under the table's own decimal mark."""
    return _the_one(_readings(cells, list(table.decimal_marks), "count"), table)


def chain_numbers(
    cells: Cells, table: InputTable, are_shares: Callable[[Numbers], bool]
) -> Numbers:
    """Under whichever decimal mark makes them probabilities; else as counts are read."""
    marks = [*table.decimal_marks, _EACH_ITS_OWN]
    readings = _readings(cells, marks, "probability or count")
    if shares := [numbers for numbers in readings.values() if are_shares(numbers)]:
        return shares[0]
    if len(readings) > 1:
        readings.pop(_EACH_ITS_OWN, None)
    return _the_one(readings, table)


def doubts_on_thousands(cells: Cells, table: InputTable) -> list[Note]:
    """Nobody writes 1.000 beside 250 to mean one."""
    pointed = {cell for row in cells.texts for cell in row if "." in cell}
    beside_counts = cells.has(lambda cell: cell.isdecimal() and cell.lstrip("0") not in ("", "1"))
    if table.options.decimal or table.decimal_marks != "." or not (pointed and beside_counts):
        return []
    doubtful = all(map(_THOUSANDS.fullmatch, pointed))
    return [Note("may-be-thousands", cell=min(pointed))] if doubtful else []


def _readings(cells: Cells, marks: list[str], what: str) -> dict[str, Numbers]:
    """By each mark that reads every cell, and reads them otherwise than the marks before it."""
    readings, failures = dict[str, Numbers](), []
    for mark in marks:
        found = _under(mark, cells.texts, unknown_allowed=what != "count")
        if isinstance(found, str):
            failures.append(found)
        elif not any(np.array_equal(found.values, n.values, True) for n in readings.values()):
            readings[mark] = found
    if readings:
        return readings
    text = failures[0] if what == "count" else failures[-1]
    row = next(k for k, own in enumerate(cells.texts) if text in own)
    advice = f" (with a decimal comma, say {opt.decimal(',')})" if "," in text else ""
    problem = f"{quoted(text)} is not a {what}, which is a number from 0 up{advice}"
    raise cells.fail(row, cells.texts[row].index(text), problem)


def _the_one(readings: dict[str, Numbers], table: InputTable) -> Numbers:
    # In 1.104 beside 95, the point sets thousands apart.
    likely = [numbers for numbers in readings.values() if numbers.whole] or [*readings.values()]
    if len(likely) > 1:
        raise DataError(
            f"{table.name}: a number such as 2.000 or 2,000 reads two ways; say "
            f"{opt.decimal('.')} or {opt.decimal(',')}"
        )
    return likely[0]


def _under(mark: str, texts: list[Row], *, unknown_allowed: bool) -> Numbers | str:
    """Or the first cell that is no number under this decimal mark."""
    distinct: dict[str, int] = {}
    places = np.array([[distinct.setdefault(cell, len(distinct)) for cell in row] for row in texts])
    values, rounded = np.zeros(len(distinct)), np.zeros(len(distinct), bool)
    last_place, digits = 0, 1
    for text, k in distinct.items():
        if mark != "," and (
            plain := _BELOW_ONE.fullmatch(text)
        ):  # as nearly all of a large matrix are
            values[k], rounded[k] = float(text), True
            last_place, digits = min(last_place, 2 - plain.end(1)), max(digits, len(plain[1]))
        elif unknown_allowed and text in NOT_AVAILABLE:
            values[k] = np.nan
        elif not is_nothing(text):
            try:
                values[k], printed = read_entry(text, mark or ("," if "," in text else "."))
            except ValueError:
                return text
            if not 0 <= values[k] < 2**53:
                return text
            if printed is not None:
                _, own, exponent = printed.normalize().as_tuple()
                last_place, digits = min(last_place, int(exponent)), max(digits, len(own))
                rounded[k] = True
    # Trailing zeros get lost, so the table's finest cell shows to how many places, or to how many
    # significant digits, all were rounded.
    leading = np.floor(np.log10(values, np.full(len(values), -np.inf), where=values > 0))
    unit = 10.0 ** np.maximum(last_place, np.minimum(leading - digits + 1, 0))
    return Numbers(values[places], (rounded * unit / 2)[places])
