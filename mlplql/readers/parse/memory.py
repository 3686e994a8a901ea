"""Sequences that are held in memory, as a source like any file."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from mlplql import kernels
from mlplql.arrays import Array
from mlplql.errors import DataError, UsageError
from mlplql.notes import Note
from mlplql.readers.columns import Column, Labels, Numbers, on_common_levels
from mlplql.readers.detect.symbols import coder_for, coder_for_letters
from mlplql.readers.options import ReadOptions
from mlplql.readers.parse.fasta import FastaScanner
from mlplql.readers.parse.values import NestedError, array_column, spelled_column
from mlplql.readers.recode.cells import CellCoder
from mlplql.readers.recode.coder import Coder, SymbolError
from mlplql.readers.runs import Block, Sequences
from mlplql.readers.source import streams
from mlplql.readers.source.streams import Source

_SAMPLE = 4096  # symbols that decide the alphabet
_PASSED_OVER = " \t\r\n\v\f\x1a"  # by the scanner, though here they are symbols


class RecordsInMemory(NamedTuple):
    """A copy of some records, end to end.

    symbols  One text whose characters are the symbols; or a column of them.
    starts   Where each record begins.
    """

    symbols: str | Labels | Numbers
    starts: Array
    names: Sequence[str] | None = None
    notes: tuple[Note, ...] = ()

    def source(self, name: str) -> Source:
        return Source(name, made=partial(_open, self, name))

    def named(self, first: int, last: int) -> list[str]:
        return list(self.names[first:last] if self.names else map(str, range(first + 1, last + 1)))


def held(records: Sequence[Any]) -> RecordsInMemory:
    """Each record is a string, an array, a list, or a typed column."""
    if records and all(isinstance(record, Column) for record in records):
        return _held_columns(records)
    records = [own.labels().texts() if isinstance(own, Column) else own for own in records]
    starts = np.cumsum([0, *map(len, records)], dtype=np.int64)[:-1]
    if all(isinstance(record, str) for record in records):
        return RecordsInMemory("".join(records), starts)
    kinds = {record.dtype.kind if type(record) is np.ndarray else "O" for record in records}
    if len(kinds) == 1 and kinds < set("biufUS") and all(record.ndim == 1 for record in records):
        values = records[0] if len(records) == 1 else np.concatenate(records)
        return RecordsInMemory(_own_copy(array_column(values)), starts)
    try:
        return RecordsInMemory(spelled_column(list(chain.from_iterable(records))), starts)
    except NestedError:
        raise UsageError(
            "a sequence holds further sequences where its states should be; give one sequence, or "
            "a list of them"
        ) from None


def _held_columns(columns: Sequence[Column]) -> RecordsInMemory:
    if len(columns) == 1:
        return RecordsInMemory(_own_copy(columns[0]), np.zeros(1, np.int64))
    each = [column.labels() for column in columns]
    codes, levels, ordered = on_common_levels(each)
    starts = np.cumsum([0, *map(len, codes)], dtype=np.int64)[:-1]
    return RecordsInMemory(Labels(np.concatenate(codes), levels, ordered), starts)


def _own_copy(column: Column) -> Labels | Numbers:
    """Floats stay numbers, for --breaks."""
    if isinstance(column, Numbers) and column.values.dtype.kind == "f":
        return column._replace(values=column.values.copy())
    labels = column.labels()
    return labels._replace(codes=labels.codes.copy()) if labels is column else labels


def _open(data: RecordsInMemory, name: str, options: ReadOptions) -> Sequences:
    if isinstance(data.symbols, str):
        coder = coder_for_letters(data.symbols[: streams.SAMPLE], options, biological=False)
        blocks = _scanned(data, data.symbols, coder, name)
    else:
        coder = coder_for(data.symbols.take(slice(_SAMPLE)).labels().texts(), options)
        blocks = _looked_up(data, data.symbols, coder, name)
    return Sequences("in memory", coder, blocks, partial(list, data.notes))


def _blocks(
    data: RecordsInMemory, total: int, codes_from: Callable[[int], Array]
) -> Iterator[Block]:
    for begin in range(0, total + 1, streams.CHUNK):
        first, last = np.searchsorted(data.starts, [begin, begin + streams.CHUNK]).tolist()
        starts = data.starts[first:last] - begin
        yield Block(codes_from(begin), starts, partial(data.named, first, last))


def _scanned(data: RecordsInMemory, text: str, coder: Coder, name: str) -> Iterator[Block]:
    def by_code_point() -> Iterator[Block]:
        points = np.frombuffer(text.encode("utf-32-le", "replace"), "<U1")
        return _looked_up(data, array_column(points).labels(), coder, name)

    few_states = len(coder.states) + 128 < kernels.SKIP
    if not (few_states and text.isascii()) or any(space in text for space in _PASSED_OVER):
        yield from by_code_point()
        return
    scan = FastaScanner(name, coder, numbered=False, source="memory").scan
    try:
        yield from _blocks(
            data, len(text), lambda k: scan(text[k : k + streams.CHUNK].encode()).codes
        )
    except DataError:
        deque(by_code_point(), 0)  # which says in which record
        raise


def _looked_up(
    data: RecordsInMemory, symbols: Labels | Numbers, coder: Coder, name: str
) -> Iterator[Block]:
    cells = CellCoder(coder)

    def codes_from(begin: int) -> Array:
        try:
            return cells.codes(symbols.take(slice(begin, begin + streams.CHUNK)))
        except SymbolError as error:
            record = int(np.searchsorted(data.starts, begin + error.place, "right"))
            one = len(data.starts) == 1
            where = name if one else f"sequence {data.named(record - 1, record)[0]}"
            raise DataError(f"{where}: {error}") from None

    return _blocks(data, len(symbols[0]), codes_from)
