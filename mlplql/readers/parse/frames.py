"""A data frame as a table for the table readers. No library of frames is imported."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from mlplql.errors import DataError, UsageError
from mlplql.readers.options import ReadOptions
from mlplql.readers.source.streams import Source
from mlplql.readers.words import cell_text, is_missing
from mlplql.text import quoted

_NAME = "the data frame"
_Columns = list[tuple[str, list[object]]]


def is_frame(data: object) -> bool:
    """Of pandas, Polars or Arrow, or a NumPy array with named fields."""
    fields = getattr(getattr(data, "dtype", None), "names", None) if _has(data, "dtype") else None
    return _has(data, "columns") or isinstance(fields, tuple)


def _has(data: object, name: str) -> bool:
    """By its class, since pandas offers its labels as attributes too."""
    return hasattr(type(data), name)


def frame_source(frame: Any, options: ReadOptions) -> tuple[Source, ReadOptions]:
    """The options are completed by what the frame shows of itself."""
    if not (options.column or options.wide or options.counts):
        raise UsageError(
            "say what the data frame holds, as in Counts.from_frame(frame, column='state', "
            "id='subject'); wide=True is for one sequence a row, and counts=True for counts"
        )
    if options.sheet or options.delimiter or options.encoding or options.header is False:
        raise UsageError("--sheet, --delimiter, --encoding and --header are for files")
    index, columns = _index_of(frame, options), _columns_of(frame)
    if not columns or not columns[0][1]:
        raise DataError(f"{_NAME} is empty")
    if options.wide and options.id is None:
        numbered = [name for name, _ in columns] == list(map(str, range(len(columns))))
        options = options._replace(id=index[0][0] if index else "0" if numbered else None)
    if not options.wide and options.column and options.column.isdecimal():
        names = [name for name, _ in columns]
        if options.column not in names and 1 <= int(options.column[:9]) <= len(names):
            options = options._replace(column=names[int(options.column) - 1])

    # An empty cell at the end of a wide row is padding; a long table's empty row would be lost.
    blank = "" if options.wide else "<NA>"
    # Last in a long table, so that columns keep their numbers.
    columns = index + columns if options.wide or options.counts else columns + index
    texts = [_texts(name, values, blank, options) for name, values in columns]
    text = "\n".join(map("\t".join, zip(*texts, strict=True))) + "\n"
    return Source(_NAME, text.encode(errors="replace"), is_frame=True), options


def _columns_of(frame: Any) -> _Columns:
    if _has(frame, "collect"):
        raise UsageError("this data frame is lazy; give frame.collect()")
    if _has(frame, "iloc") and is_frame(frame):
        pairs = [(name, column.tolist()) for name, column in frame.items()]
    elif _has(frame, "get_columns"):
        pairs = [(column.name, column.to_list()) for column in frame.get_columns()]
    elif _has(frame, "to_pydict"):
        pairs = list(frame.to_pydict().items())
    elif isinstance(frame, Mapping):
        pairs = [(name, list(values)) for name, values in frame.items()]
    elif _has(frame, "dtype") and is_frame(frame):
        pairs = [(name, list(frame[name])) for name in frame.dtype.names]
    else:
        raise UsageError(
            f"a {type(frame).__name__} is no data frame; use Counts.from_sequence for one "
            "sequence, and Counts.from_sequences for several"
        )
    if len({len(values) for _, values in pairs}) > 1:
        raise DataError(f"{_NAME} has columns of different lengths")
    # After a pivot, pandas labels a column ("state", 2020).
    return [(cell_text(name[-1] if isinstance(name, tuple) else name), own) for name, own in pairs]


def _index_of(frame: Any, options: ReadOptions) -> _Columns:
    """The index of pandas, unless it only numbers the rows."""
    if not (_has(frame, "iloc") and _has(frame, "columns")):
        return []
    index = frame.index
    of_a_matrix = options.counts and set(index) <= set(frame.columns)
    if index.names == [None] and index.dtype.kind in "iu" and not of_a_matrix:
        return []
    names = ["index" if name is None else str(name) for name in index.names]
    return [
        (name, index.get_level_values(k).tolist())
        for k, name in enumerate(names)
        if name not in map(str, frame.columns)
    ]


def _texts(name: str, values: list[object], blank: str, options: ReadOptions) -> list[str]:
    """The column with its heading."""
    try:
        distinct = dict.fromkeys(values)
    except TypeError:
        if name == options.column:
            raise UsageError(
                f"the column {quoted(name)} holds whole sequences; give it to Counts.from_sequences"
            ) from None
        return _texts(name, list(map(str, values)), blank, options)
    spelled = {value: blank if is_missing(value) else _cell(value) for value in distinct}
    return [_cell(name), *map(spelled.__getitem__, values)]


def _cell(value: object) -> str:
    text = cell_text(value / timedelta(days=1) if isinstance(value, timedelta) else value)
    if text.isprintable() and '"' not in text:
        return text
    return '"' + " ".join(text.replace('"', '""').splitlines()) + '"'
