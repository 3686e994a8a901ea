"""Which adapter serves an object in memory."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np

from mlplql.errors import DataError, UsageError
from mlplql.options.mentions import opt
from mlplql.readers.columns import Column
from mlplql.readers.options import ReadOptions
from mlplql.readers.parse.frames import ArrayFrame, ListFrame, TypedFrame
from mlplql.readers.source.streams import Source
from mlplql.readers.words import cell_text

_NAME = "the data frame"
# How a frame that is lazy or distributed becomes one in memory.
_COLLECTORS = ("compute", "toPandas", "collect")


def _has(data: object, name: str) -> bool:
    """By its class, since pandas offers its labels as attributes too."""
    return hasattr(type(data), name)


def _library(data: object) -> str | None:
    packages = [kind.__module__.partition(".")[0] for kind in type(data).__mro__]
    return next((name for name in ("pandas", "polars", "pyarrow") if name in packages), None)


def is_frame(data: Any) -> bool:
    """A table of any library, or a NumPy array with named fields."""
    if isinstance(data, np.ndarray):
        return data.dtype.names is not None
    return _has(data, "columns") or (_has(data, "schema") and _library(data) == "pyarrow")


def series_column(values: Any) -> Column | None:
    """For a single column of pandas, Polars or Arrow."""
    match _library(values) if not is_frame(values) else None:
        case "pandas" if _has(values, "isna"):
            from mlplql.readers.parse.libraries import of_pandas

            return of_pandas.series_column(values)
        case "polars":
            from mlplql.readers.parse.libraries import of_polars

            return of_polars.series_column(values)
        case "pyarrow":
            from mlplql.readers.parse.libraries import of_arrow

            return of_arrow.arrow_column(values)
    return None


def array_source(array: Any, name: str) -> Source:
    """A copy of an array of one or two axes, with its mask, to be read as a table."""
    if not 1 <= array.ndim <= 2 or not array.size:
        raise DataError(f"{name} must have one or two axes; its shape is {array.shape}")
    return Source(
        name,
        frame=ArrayFrame(
            np.ma.array(array, copy=True, subok=False)
            if np.ma.is_masked(array)
            else np.array(array)
        ),
    )


def frame_source(data: Any, options: ReadOptions) -> tuple[Source, ReadOptions]:
    """The options are completed by what the frame shows of itself."""
    collectors = ("to_table",) if _library(data) == "pyarrow" else _COLLECTORS
    if collector := next((name for name in collectors if _has(data, name)), None):
        raise UsageError(f"this data frame is lazy or distributed; give frame.{collector}()")
    if not (options.column or options.wide or options.counts):
        raise UsageError(
            "say what the data frame holds, as in Counts.from_frame(frame, column='state', "
            "id='subject'); wide=True is for one sequence a row, and counts=True for counts"
        )
    if options.sheet or options.delimiter or options.encoding or options.header is False:
        raise UsageError(
            f"{opt.sheet}, {opt.delimiter}, {opt.encoding} and {opt.header} are for files"
        )
    frame = _adapted(data, options)
    if options.wide and not options.id:
        numbered = frame.names == list(map(str, range(frame.width)))
        index = getattr(frame, "index_names", [])
        options = options._replace(id=tuple(index) or ("0",) * numbered)
    return Source(_NAME, frame=frame), options


def _adapted(data: Any, options: ReadOptions) -> TypedFrame:
    library = _library(data) if is_frame(data) else None
    if library == "pandas":
        from mlplql.readers.parse.libraries.of_pandas import PandasFrame

        return PandasFrame(
            data, index_first=options.wide or options.counts, of_counts=options.counts
        )
    if library == "polars":
        from mlplql.readers.parse.libraries.of_polars import PolarsFrame

        return PolarsFrame(data)
    if isinstance(data, np.ndarray) and is_frame(data):
        data = {name: data[name] for name in data.dtype.names or ()}
    if isinstance(data, Mapping):
        return _from_mapping(data)
    if is_frame(data) and _has(data, "__arrow_c_stream__"):
        if not find_spec("pyarrow"):
            raise UsageError("this data frame needs pyarrow; install mlplql with its `arrow` extra")
        import pyarrow

        from mlplql.readers.parse.libraries.of_arrow import ArrowFrame

        return ArrowFrame(pyarrow.table(data))
    if is_frame(data):
        raise UsageError(
            f"convert this {type(data).__name__} to a frame of pandas, Polars or Arrow"
        )
    raise UsageError(
        f"a {type(data).__name__} is no data frame; use Counts.from_sequence for one sequence, and "
        "Counts.from_sequences for several"
    )


class _MixedFrame(ListFrame):
    """A dictionary's columns may each be of another library."""

    def as_typed(self, place: int) -> Column:
        return series_column(self._columns[place]) or super().as_typed(place)

    def first_rows(self, number: int) -> Sequence[Sequence[Any]]:
        heads = (column[:number] for column in self._columns)
        plain = (own.to_pylist() if _library(own) == "pyarrow" else own for own in heads)
        return list(zip(*plain, strict=True))


def _from_mapping(data: Mapping[Any, Any]) -> TypedFrame:
    columns = [_own_copy(name, values) for name, values in data.items()]
    if len(set(map(len, columns))) > 1:
        raise DataError(f"{_NAME} has columns of different lengths")
    return _MixedFrame(columns, [cell_text(n[-1] if isinstance(n, tuple) else n) for n in data])


def _own_copy(name: object, values: Any) -> Any:
    library = _library(values)
    if isinstance(values, np.ndarray) or library == "pandas":
        return getattr(values, "array", values).copy()
    if not hasattr(values, "__iter__"):
        raise UsageError(f"the column {name!r} is a single value; give a list")
    if library == "polars":
        return values.clone()
    return values if library == "pyarrow" else list(values)
