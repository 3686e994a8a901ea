"""Rows that are whole sequences, wide or as paths: their names, weights and groups."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from mlplql.arrays import Array
from mlplql.readers.columns import Column, Labels, Numbers
from mlplql.readers.detect.evidence import weigh
from mlplql.readers.detect.totals import may_name_a_total, total_of_weights
from mlplql.readers.numbers import one_number
from mlplql.readers.parse.table import FrameRows, InputTable
from mlplql.readers.runs import Block
from mlplql.text import quoted


def weights_in(column: Column, table: InputTable, line_of: Callable[[int], int]) -> Array:
    """As floats, which hold whole numbers exactly up to 2^53."""
    if isinstance(column, Numbers):
        weights = column.values.astype(float)
        if column.missing is not None:
            weights[column.missing] = np.nan
    else:
        labels = column.labels().compact()
        weights = np.append(_numbers(list(labels.levels), table.decimal_marks), np.nan)[
            labels.codes
        ]
    if not (usable := (weights >= 0) & (weights < 2**53)).all():
        row = int(usable.argmin())
        try:
            one_number(text := column.text(row), table.decimal_marks)
            problem = f"{quoted(text)} is not from 0 up to 2^53"
        except ValueError as error:
            problem = str(error)
        raise table.fail(f"the weight {problem}", line_of(row))
    return weights


def _numbers(texts: list[str], decimal_marks: str) -> Array:
    """NaN for any that is none."""
    with suppress(ValueError):
        if decimal_marks == "." and "_" not in "".join(texts):
            return np.array(texts, float)
    values = np.full(len(texts), np.nan)
    for k, text in enumerate(texts):
        with suppress(ValueError):
            values[k] = one_number(text, decimal_marks)
    return values


class WholeRows:
    """`ids`, `weight`, `by` and `extra` are places. Without ids, its line names a row."""

    def __init__(
        self,
        table: InputTable,
        ids: Sequence[int],
        weight: int | None,
        by: int | None,
        extra: Iterable[int] = (),
    ) -> None:
        self._table, self._ids, self._weight, self._by = table, ids, weight, by
        self._extra = list(extra)
        self._sum = self._sum_at_total = 0.0

    def without_totals(
        self, batch: FrameRows, places: Sequence[int]
    ) -> tuple[FrameRows, Array | None]:
        """The rows of data, and their weights. A total would have its label at one of `places`."""
        table, weights = self._table, None
        if self._weight is not None:
            lines = batch.numbering()
            weights = weights_in(batch.column(self._weight), table, lambda row: int(lines[row]))
        labelled: dict[int, str] = {}
        for place in () if table.options.literal else places:
            if isinstance(column := batch.column(place), Labels):
                column = column.compact()
                rows = np.flatnonzero(column.where(may_name_a_total)).tolist()
                labelled |= {row: column.text(row) for row in rows}
        kept = np.ones(batch.height, bool)
        sums = np.zeros(batch.height) if weights is None else np.cumsum(weights) - weights
        for row in sorted(labelled):
            above, weight = self._sum + sums[row], None if weights is None else weights[row]
            evidence = total_of_weights(labelled[row], weight, (above, above - self._sum_at_total))
            is_total, notes = weigh(False, [evidence], name=table.name)
            table.notes += [note for note in notes if note not in table.notes]
            if is_total:
                kept[row], self._sum, self._sum_at_total = False, self._sum - (weight or 0), above
        if weights is not None:
            self._sum += weights.sum()
        if kept.all():
            return batch, weights
        return batch.take(np.flatnonzero(kept)), None if weights is None else weights[kept]

    def block(self, batch: FrameRows, codes: Array, lengths: Array, weights: Array | None) -> Block:
        ids = [batch.column(place) for place in self._ids]
        names = partial(_joined, ids) if ids else partial(_numbered, batch.numbering())
        groups = None if self._by is None else batch.column(self._by).labels()
        columns = {place: batch.column(place) for place in self._extra}
        return Block(codes, np.cumsum(lengths) - lengths, names, weights, groups, columns)


def _joined(ids: list[Column]) -> list[str]:
    return list(map("/".join, zip(*(column.labels().texts() for column in ids), strict=True)))


def _numbered(lines: Array | range) -> list[str]:
    return list(map(str, lines))
