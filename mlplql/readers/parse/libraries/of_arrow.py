"""Arrow's tables and arrays, and Parquet and Arrow files. Parquet is read by column."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa

from mlplql.errors import DataError
from mlplql.readers.columns import NULL, Column, Labels, Numbers
from mlplql.readers.parse.frames import TypedFrame
from mlplql.readers.parse.values import clock_times, coded_column, durations, instants, list_column
from mlplql.text import printable


class ArrowFrame(TypedFrame):
    def __init__(self, table: Any) -> None:
        self._table = table
        self._set_shape(table.schema, table.num_rows)

    def _set_shape(self, schema: Any, height: int) -> None:
        # pandas stores an index that has no name under one of its own.
        self.names = ["index" if name == "__index_level_0__" else name for name in schema.names]
        self.height, self.width = height, len(schema)

    def as_typed(self, place: int) -> Column:
        return arrow_column(self._table.column(place))

    def first_rows(self, number: int) -> Sequence[Sequence[Any]]:
        return _python_rows(self._table.slice(0, number))


class ArrowFile(ArrowFrame):
    """`form` is Parquet or Arrow, and `data` is a path or the file's bytes."""

    def __init__(self, form: str, data: str | bytes, name: str) -> None:
        self.label, self._name, self._parquet = form, name, None
        with self._guarded():
            opened = pa.OSFile(data) if isinstance(data, str) else pa.BufferReader(data)
            if form == "Parquet":
                from pyarrow import parquet

                self._parquet = parquet.ParquetFile(opened)
                self._set_shape(self._parquet.schema_arrow, self._parquet.metadata.num_rows)
            else:
                is_stream = opened.read_at(4, 0) == b"\xff" * 4
                table = (pa.ipc.open_stream if is_stream else pa.ipc.open_file)(opened).read_all()
                table.validate(full=True)
                super().__init__(table)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
            if isinstance(error, MemoryError):
                raise
            raise DataError(
                f"{self._name}: not a whole {self.label} file: {printable(str(error)[:120])}"
            ) from None

    def as_typed(self, place: int) -> Column:
        with self._guarded():
            if self._parquet is None:
                return super().as_typed(place)
            field = self._parquet.schema_arrow.field(place)
            values = self._parquet.read([field.name], use_threads=False).column(0)
            values.validate(full=True)
            if len(values) != self.height:
                raise ValueError("the columns differ in length")
            return _in_enum_order(arrow_column(values), field.metadata or {})

    def first_rows(self, number: int) -> Sequence[Sequence[Any]]:
        with self._guarded():
            if self._parquet is None:
                return super().first_rows(number)
            batch = next(self._parquet.iter_batches(number, use_threads=False), None)
            return [] if batch is None else _python_rows(batch)


def _python_rows(table: Any) -> list[tuple[Any, ...]]:
    """Times finer than Python's are spelled by their column."""
    columns = (
        arrow_column(own).labels().texts() if pa.types.is_temporal(own.type) else own.to_pylist()
        for own in table.columns
    )
    return list(zip(*columns, strict=True))


def _in_enum_order(column: Column, metadata: dict[bytes, bytes]) -> Column:
    """Polars keeps an Enum's categories beside the data, each as LENGTH;TEXT."""
    stored = metadata.get(b"_PL_ENUM_VALUES2") or metadata.get(b"_PL_ENUM_VALUES")
    if not stored or not isinstance(column, Labels):
        return column
    places: dict[str, int] = {}
    begin = 0
    while begin < len(stored):
        mark = stored.index(b";", begin)
        begin = mark + 1 + abs(int(stored[begin:mark]))
        places.setdefault(stored[mark + 1 : begin].decode(), len(places))
    moved = [places.setdefault(level, len(places)) for level in column.levels]
    return Labels(np.array([*moved, NULL], np.int32)[column.codes], list(places), ordered=True)


def arrow_column(values: Any) -> Column:
    """Of an array, chunked or not."""
    kind, types = values.type, pa.types
    if isinstance(kind, pa.BaseExtensionType) and types.is_primitive(kind.storage_type):
        return arrow_column(values.cast(kind.storage_type))
    if kind in (pa.string(), pa.large_string(), pa.string_view(), pa.bool_()):
        plain = values.cast(pa.large_string()) if kind == pa.string_view() else values
        return arrow_column(plain.dictionary_encode())
    if types.is_dictionary(kind):
        return _from_dictionary(values)
    if types.is_integer(kind) or types.is_floating(kind):
        return _numbers(values)
    if types.is_date(kind):
        return instants(_numbers(values.cast(pa.timestamp("ms")).cast(pa.int64())), "ms")
    if types.is_time(kind):
        return clock_times(_numbers(values.cast(pa.time64("ns")).cast(pa.int64())), "ns")
    if types.is_timestamp(kind) or types.is_duration(kind):
        typed = instants if types.is_timestamp(kind) else durations
        return typed(_numbers(values.cast(pa.int64())), kind.unit)
    return list_column(values.to_pylist())


def _from_dictionary(values: Any) -> Column:
    """Each chunk may have a dictionary of its own, and a dictionary may hold a null."""
    chunks, places, codes = getattr(values, "chunks", [values]), dict[Any, int](), []
    known = moved = None
    for chunk in chunks:
        if known is None or not chunk.dictionary.equals(known):
            known = chunk.dictionary
            own = [places.setdefault(level, len(places)) for level in known.to_pylist()]
            moved = np.array([*own, NULL], np.int32)
        assert moved is not None
        codes.append(moved[chunk.indices.cast(pa.int32()).fill_null(NULL).to_numpy()])
    whole = np.concatenate([np.zeros(0, np.int32), *codes])
    return coded_column(whole, list_column(list(places)), values.type.ordered)


def _numbers(values: Any) -> Numbers:
    if not values.null_count:
        return Numbers.of(np.asarray(values))
    plain = values.cast(pa.float32()) if values.type == pa.float16() else values
    return Numbers.of(np.asarray(plain.fill_null(0)), np.asarray(values.is_null()))
