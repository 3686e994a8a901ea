"""A typed column to state codes. Each level is coded once, when it first occurs."""

from collections.abc import Sequence

import numpy as np

from mlplql.arrays import Array
from mlplql.readers.columns import Column, Labels, Numbers, Stemmed, numbered
from mlplql.readers.recode.breaks import marked_missing
from mlplql.readers.recode.coder import SKIP, Coder, SymbolError

BLANK, _UNKNOWN = SKIP - 1, SKIP - 2


class CellCoder:
    """A null or empty cell gets the code `blank`. A `SymbolError` has its cell's `place`."""

    def __init__(self, coder: Coder, blank: int = SKIP) -> None:
        self._coder, self._blank = coder, blank
        self._levels: Sequence[str] = ()
        self._table = np.full(1, blank, np.uint16)  # by level; the last is for a null

    def codes(self, column: Column | Stemmed) -> Array:
        if isinstance(column, Stemmed):
            is_number = column.stems.where(f"0{column.form}0".__eq__)
            numbers = self.codes(Numbers(column.remainders))
            return np.where(is_number, numbers, self.codes(column.stems))
        if isinstance(column, Numbers) and (breaks := self._coder.breaks):
            codes = breaks.of_numbers(column.values)
            codes[marked_missing(column.values, self._coder.options)] = SKIP
            if column.missing is not None:
                codes[column.missing] = self._blank
            return codes
        return self._looked_up(column.labels())

    def _looked_up(self, labels: Labels) -> Array:
        known = self._table[:-1] if labels.levels is self._levels else self._table[:0]
        if labels.levels is not self._levels or len(known) < len(labels.levels):
            self._levels = labels.levels
            self._table = np.full(len(labels.levels) + 1, _UNKNOWN, np.uint16)
            self._table[: len(known)], self._table[-1] = known, self._blank
            if labels.ordered:
                self._coder.follow_order(labels.levels)
        result = np.empty(len(labels.codes), np.uint16)
        begin, step = 0, 2**10  # most levels turn up early
        while begin < len(result):
            part, own = labels.codes[begin : begin + step], result[begin : begin + step]
            self._table.take(part, out=own, mode="wrap")
            if len(unknown := np.flatnonzero(own == _UNKNOWN)):
                for place in unknown[numbered(part[unknown])[1]].tolist():
                    self._learn(int(part[place]), begin + place)
                self._table.take(part, out=own, mode="wrap")
            begin, step = begin + step, 2**16
        return result

    def _learn(self, level: int, place: int) -> None:
        symbol = self._levels[level]
        try:
            self._table[level] = self._coder.code(symbol) if symbol else self._blank
        except SymbolError as error:
            error.place = place
            raise
