"""Polars' frames and Series."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from mlplql.readers.columns import NULL, Column, Labels, Numbers
from mlplql.readers.parse.frames import TypedFrame
from mlplql.readers.parse.values import clock_times, durations, instants, list_column


class PolarsFrame(TypedFrame):
    def __init__(self, frame: Any) -> None:
        self._frame, self.names = frame.clone(), frame.columns
        self.height, self.width = frame.shape

    def as_typed(self, place: int) -> Column:
        return series_column(self._frame.to_series(place))

    def first_rows(self, number: int) -> Sequence[Sequence[Any]]:
        return list(self._frame.head(number).iter_rows())


def series_column(series: pl.Series) -> Column:
    dtype = series.dtype
    if isinstance(dtype, pl.Enum):
        return _labels(series, dtype.categories, ordered=True)
    if dtype in (pl.String, pl.Categorical):
        levels = series.drop_nulls().unique(maintain_order=True).cast(pl.String)
        return _labels(series.cast(pl.String).cast(pl.Enum(levels)), levels, ordered=False)
    if isinstance(dtype, pl.Datetime | pl.Duration):
        kind = instants if isinstance(dtype, pl.Datetime) else durations
        return kind(_numbers(series.to_physical()), dtype.time_unit)
    if dtype == pl.Date:
        return instants(_numbers(series.to_physical().cast(pl.Int64) * 86_400), "s")
    if dtype == pl.Time:
        return clock_times(_numbers(series.to_physical()), "ns")
    if (dtype.is_integer() or dtype.is_float()) and "128" not in str(dtype):
        return _numbers(series)
    return list_column(series.to_list())


def _labels(series: pl.Series, levels: pl.Series, *, ordered: bool) -> Labels:
    codes = series.to_physical().cast(pl.Int32).fill_null(NULL).to_numpy()
    return Labels(codes, levels.to_list(), ordered)


def _numbers(series: pl.Series) -> Numbers:
    missing = np.asarray(series.is_null().to_numpy()) if series.null_count() else None
    return Numbers.of(series.fill_null(0).to_numpy(), missing)
