"""Sequences that are held in memory, as a source like any file."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from mlplql import kernels
from mlplql.arrays import Array
from mlplql.errors import DataError, UsageError
from mlplql.notes import Note
from mlplql.readers.detect.symbols import coder_for, coder_for_letters
from mlplql.readers.options import ReadOptions
from mlplql.readers.parse.fasta import FastaScanner
from mlplql.readers.parse.npy import distinct_symbols
from mlplql.readers.recode.coder import Coder, SymbolError
from mlplql.readers.runs import Block, Sequences
from mlplql.readers.source import streams
from mlplql.readers.source.streams import Source
from mlplql.readers.words import is_missing, symbol_text

_SAMPLE = 4096  # symbols that decide the alphabet
_PASSED_OVER = " \t\r\n\v\f\x1a"  # by the scanner, though here they are symbols


class Held(NamedTuple):
    """A copy of some records, end to end.

    symbols  One text whose characters are the symbols; or the different symbols, and the place of
             each item among them.
    starts   Where each record begins.
    """

    symbols: str | tuple[list[str], Array]
    starts: Array
    names: Sequence[str] | None = None
    notes: tuple[Note, ...] = ()

    def source(self, name: str) -> Source:
        return Source(name, made=partial(_open, self, name))

    def named(self, first: int, last: int) -> list[str]:
        return list(self.names[first:last] if self.names else map(str, range(first + 1, last + 1)))


def held(records: Sequence[Any]) -> Held:
    """Each record is a string, an array or a list."""
    starts = np.cumsum([0, *map(len, records)], dtype=np.int64)[:-1]
    if all(isinstance(record, str) for record in records):
        return Held("".join(records), starts)
    kinds = {record.dtype.kind if type(record) is np.ndarray else "O" for record in records}
    if len(kinds) == 1 and kinds < set("biufUS") and all(record.ndim == 1 for record in records):
        values = records[0] if len(records) == 1 else np.concatenate(records)
        return Held(distinct_symbols(values), starts)
    return Held(_distinct_items(chain.from_iterable(records)), starts)


def _distinct_items(items: Iterable[object]) -> tuple[list[str], Array]:
    listed = list(items)
    try:
        places = {item: k for k, item in enumerate(dict.fromkeys(listed))}
    except TypeError:  # a masked value, or one more level of lists
        if any(hasattr(item, "__len__") and not _is_symbol(item) for item in listed):
            raise UsageError(
                "a sequence holds further sequences where its states should be; give one "
                "sequence, or a list of them"
            ) from None
        return _distinct_items(None if is_missing(item) else symbol_text(item) for item in listed)
    texts = ["" if is_missing(item) else symbol_text(item) for item in places]
    return texts, np.fromiter(map(places.__getitem__, listed), np.uint32, len(listed))


def _is_symbol(item: object) -> bool:
    return isinstance(item, str | bytes) or getattr(item, "ndim", 1) == 0


def _open(data: Held, name: str, options: ReadOptions) -> Sequences:
    if isinstance(data.symbols, str):
        coder = coder_for_letters(data.symbols[: streams.SAMPLE], options, biological=False)
        blocks = _scanned(data, data.symbols, coder, name)
    else:
        texts, places = data.symbols
        coder = coder_for([texts[k] for k in places[:_SAMPLE].tolist()], options)
        blocks = _looked_up(data, texts, places, coder, name)
    return Sequences("in memory", coder, blocks, partial(list, data.notes))


def _blocks(data: Held, total: int, codes_from: Callable[[int], Array]) -> Iterator[Block]:
    for begin in range(0, total + 1, streams.CHUNK):
        first, last = np.searchsorted(data.starts, [begin, begin + streams.CHUNK]).tolist()
        starts = data.starts[first:last] - begin
        yield Block(codes_from(begin), starts, partial(data.named, first, last))


def _scanned(data: Held, text: str, coder: Coder, name: str) -> Iterator[Block]:
    def by_code_point() -> Iterator[Block]:
        points = np.frombuffer(text.encode("utf-32-le", "replace"), "<U1")
        return _looked_up(data, *distinct_symbols(points), coder, name)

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
        by_code_point()  # which says in which record
        raise


def _looked_up(
    data: Held, texts: list[str], places: Array, coder: Coder, name: str
) -> Iterator[Block]:
    table = np.empty(len(texts), np.uint16)
    for k, text in enumerate(texts):
        try:
            table[k] = coder.code(text)
        except SymbolError as error:
            record = int(np.searchsorted(data.starts, (places == k).argmax(), "right"))
            where = (
                name if len(data.starts) == 1 else f"sequence {data.named(record - 1, record)[0]}"
            )
            raise DataError(f"{where}: {error}") from None
    return _blocks(data, len(places), lambda k: table.take(places[k : k + streams.CHUNK]))
