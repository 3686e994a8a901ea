"""A table that has types of its own: a data frame, a Parquet or Arrow file, or an array."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import DataError, UsageError
from mlplql.options.mentions import opt
from mlplql.readers.columns import Column, Frame, tidied, tidy_levels
from mlplql.readers.parse.table import Body, FrameRows, InputTable
from mlplql.readers.parse.values import NestedError, array_column, list_column
from mlplql.readers.source.content import Content
from mlplql.readers.words import Row, cell_text, trimmed, without_padding
from mlplql.text import quoted

_SAMPLE_CELLS, _FEWEST_ROWS, _MOST_ROWS = 20_000, 13, 2000


class TypedFrame(Frame):
    """`label` is what the report calls it. A subclass gives each column as its library has it."""

    label = "in memory"

    @abstractmethod
    def as_typed(self, place: int) -> Column: ...

    @abstractmethod
    def first_rows(self, number: int) -> Sequence[Sequence[Any]]:
        """As Python's values."""

    def column(self, place: int) -> Column:
        try:
            return tidied(self.as_typed(place))
        except NestedError:
            name = quoted(self.names[place]) if self.names else place + 1
            raise UsageError(
                f"the column {name} holds whole sequences; give it to Counts.from_sequences"
            ) from None


class ListFrame(TypedFrame):
    """Each column is a list or a flat array."""

    def __init__(self, columns: Sequence[Any], names: list[str] | None = None) -> None:
        self._columns, self.names = columns, names
        self.width, self.height = len(columns), len(columns[0]) if columns else 0

    def as_typed(self, place: int) -> Column:
        values = self._columns[place]
        if not isinstance(values, np.ndarray):
            return list_column(values)
        if values.ndim > 1:
            raise NestedError
        return array_column(values)

    def first_rows(self, number: int) -> Sequence[Sequence[Any]]:
        return list(zip(*(column[:number] for column in self._columns), strict=True))


class ArrayFrame(TypedFrame):
    """Of one axis or two. Text may have a header in its first row, and numbers have none."""

    label = ".npy"

    def __init__(self, array: Array) -> None:
        self._array = array.reshape(len(array), -1)
        self.height, self.width = self._array.shape
        self.may_have_header = array.dtype.kind in "USOT"

    def as_typed(self, place: int) -> Column:
        return array_column(self._array[:, place])

    def cells(self, places: Sequence[int]) -> Column:
        return tidied(array_column(self._array[:, places].ravel()))

    def first_rows(self, number: int) -> Sequence[Sequence[Any]]:
        return list(self._array[:number])


class FrameTable(InputTable):
    typed = True

    def __init__(self, content: Content, frame: TypedFrame) -> None:
        super().__init__(content)
        if not frame.height or not frame.width:
            raise DataError(f"{self.name} is empty")
        self._frame, self.width = frame, frame.width
        self._header = [] if frame.names is None else [tidy_levels(frame.names)]
        if self._header and self.options.header is False:
            raise UsageError(
                f"the columns of {self.name} have names; leave out {opt.header(False)}"
            )
        if not (isinstance(frame, ArrayFrame) and frame.may_have_header):
            self.headed = bool(self._header)
        content.sheet = frame.label
        number = min(max(_FEWEST_ROWS, _SAMPLE_CELLS // frame.width), _MOST_ROWS)
        self.more_follow = number < frame.height
        rows = [trimmed(map(cell_text, row)) for row in frame.first_rows(number)]
        self.sample = self._header + (list(filter(None, rows)) or [[""]])

    def row_at(self, line: int) -> str:
        """From 0, below any header, as in pandas and NumPy."""
        return f"row {max(0, line - 1 - len(self._header)):,}"

    def rows(self) -> Iterator[Row]:
        columns = [self._frame.column(k).labels().texts() for k in range(self.width)]
        for line, row in enumerate([*self._header, *zip(*columns, strict=True)], 1):
            self.line = line
            if cells := without_padding(list(row)):
                yield cells

    def batches(self, body: Body) -> Iterator[FrameRows]:
        batch, skip = FrameRows(self._frame, 1 + len(self._header)), body.skip - len(self._header)
        yield batch.take(np.arange(skip, batch.height)) if skip else batch
