"""pandas' frames and Series."""

from collections.abc import Sequence
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mlplql.readers.columns import Column, Labels, Numbers, Times
from mlplql.readers.parse.frames import TypedFrame
from mlplql.readers.parse.values import array_column, coded_column, instants, list_column
from mlplql.readers.words import cell_text


class PandasFrame(TypedFrame):
    """The index is one more column or several, unless it only numbers the rows.

    index_names  Their names. They come first, or else last so that columns keep their numbers.
    """

    def __init__(self, frame: Any, *, index_first: bool, of_counts: bool) -> None:
        # A copy, as the caller may change the frame before a later job reads it again.
        self._frame = frame = frame.copy(deep=pd.__version__.startswith("2."))
        index = frame.index
        of_a_matrix = of_counts and set(index) <= set(frame.columns)
        numbers_rows = index.names == [None] and index.dtype.kind in "iu" and not of_a_matrix
        names = [] if numbers_rows else ["index" if n is None else str(n) for n in index.names]
        levels = [(name, ~k) for k, name in enumerate(names) if name not in map(str, frame.columns)]
        # After a pivot, pandas labels a column ("state", 2020).
        own = [
            (cell_text(name[-1] if isinstance(name, tuple) else name), k)
            for k, name in enumerate(frame.columns)
        ]
        pairs = levels + own if index_first else own + levels
        self.names, self._places = [name for name, _ in pairs], [k for _, k in pairs]
        self.index_names = [name for name, _ in levels]
        self.height, self.width = len(frame), len(pairs) if own else 0

    def as_typed(self, place: int) -> Column:
        k, frame = self._places[place], self._frame
        return series_column(frame.iloc[:, k] if k >= 0 else frame.index.get_level_values(~k))

    def first_rows(self, number: int) -> Sequence[Sequence[Any]]:
        head = self._frame.iloc[:number]
        cells = head.astype(object).to_numpy()
        columns = [cells[:, k] if k >= 0 else head.index.get_level_values(~k) for k in self._places]
        return list(zip(*columns, strict=True))


def series_column(series: Any) -> Column:
    """Of a Series, an Index or one of pandas' arrays."""
    values, dtype = getattr(series, "array", series), series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return coded_column(values.codes, series_column(values.categories), bool(dtype.ordered))
    if isinstance(dtype, pd.ArrowDtype):
        from mlplql.readers.parse.libraries.of_arrow import arrow_column

        return arrow_column(values.__arrow_array__())
    if isinstance(dtype, pd.DatetimeTZDtype):
        return instants(Numbers.of(values.asi8, values.isna()), dtype.unit)
    if isinstance(dtype, pd.PeriodDtype):
        unit = values.freqstr if values.freqstr in ("ms", "us", "ns") else "s"
        starts = instants(Numbers.of(values.asfreq(unit, "start").asi8, values.isna()), unit)
        return Times(starts.ticks, starts.per_second, partial(_period_text, unit, values.freq))
    if isinstance(dtype, np.dtype) and dtype.kind != "O":
        return array_column(np.asarray(values))
    if dtype.kind in "iuf" and hasattr(dtype, "numpy_dtype"):
        return Numbers.of(values.to_numpy(dtype.numpy_dtype, na_value=0), values.isna())
    try:
        codes, distinct = pd.factorize(values)
    except TypeError:
        return list_column(list(values))
    levels = distinct.tolist()
    if set(map(type, levels)) <= {str}:
        return Labels(codes.astype(np.int32), levels)
    if isinstance(levels[0], datetime):  # equal ones may differ in `fold`
        return list_column(list(values))
    return coded_column(codes, list_column(levels))


def _period_text(unit: str, frequency: Any, start: int) -> str:
    return str(pd.Period(ordinal=int(start), freq=unit).asfreq(frequency))
