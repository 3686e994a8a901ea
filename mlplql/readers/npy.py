"""NumPy's .npy files, and arrays in memory: one sequence, or one a row. They are streamed."""

import io
import math
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from mlplql import limits
from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.readers import sources
from mlplql.readers.alphabet import SKIP, Block, Coder, SymbolError
from mlplql.readers.content import Content, Sequences
from mlplql.readers.judgement.symbols import coder_for
from mlplql.text import printable

_HEADER_BYTES = 2**14


class Stored(NamedTuple):
    """`values` are the array's, row by row, in flat parts."""

    shape: tuple[int, ...]
    values: Iterator[Array]

    def whole(self) -> Array:
        return np.concatenate(list(self.values)).reshape(self.shape)


def read_npy(chunks: Iterator[bytes], name: str) -> Stored:
    head, chunks = sources.peek(chunks, _HEADER_BYTES)
    file, npy = io.BytesIO(head), np.lib.format
    try:
        first_version = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, by_column, dtype = read_header(file)
    except Exception as error:  # the header is parsed as a Python literal, which fails in many ways
        raise DataError(f"{name}: not a usable .npy file: {printable(str(error)[:120])}") from None
    if dtype.kind not in "biufUS" or not 0 < dtype.itemsize <= 8 * limits.SYMBOL_LENGTH:
        raise DataError(
            f"{name}: the array must hold numbers or short text, not objects or records; save it "
            "with .astype(int) or .astype(str)"
        )
    if not 1 <= len(shape) <= 2 or min(shape) < 1:
        raise DataError(f"{name}: the array must have one or two axes; its shape is {shape}")
    values = _values(chunks, file.tell(), dtype, math.prod(shape), name)
    if by_column:
        values = iter([Stored(shape[::-1], values).whole().T.ravel()])
    return Stored(shape, values)


def _values(
    chunks: Iterator[bytes], skip: int, dtype: np.dtype[Any], left: int, name: str
) -> Iterator[Array]:
    held = b""
    for chunk in chunks:
        data, skip = held + chunk[skip:], max(0, skip - len(chunk))
        whole = len(data) // dtype.itemsize
        if len(data) > left * dtype.itemsize:
            raise DataError(f"{name}: more follows the .npy array; save one array a file")
        held, left = data[whole * dtype.itemsize :], left - whole
        values = np.frombuffer(data, dtype, whole)
        if dtype.kind == "U":
            points = values.view(dtype.byteorder + "u4")
            if ((points > 0x10FFFF) | (points >> 11 == 0x1B)).any():
                raise DataError(f"{name}: the array's text is not Unicode; is the file damaged?")
        yield values
    if left:
        raise DataError(f"{name}: the .npy file is truncated; save it again")


def symbol_text(value: object) -> str:
    """A value as a file would spell it. A column of integers turns float once it holds a NaN."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def coded(values: Array, coder: Coder) -> Array:
    """A flat array's codes. Raises `SymbolError`."""
    if values.dtype.kind in "iu" and len(values):
        least = int(values.min())
        if (span := int(values.max()) - least) < 2**16:  # then no sorting is needed
            wide = values.astype(np.int64)  # the largest unsigned wrap round, and so does `least`
            places = wide - values.min().astype(np.int64)
            table = np.full(span + 1, SKIP, np.uint16)
            for place in np.flatnonzero(np.bincount(places)).tolist():
                table[place] = coder.code(str(least + place))
            result: Array = table.take(places)
            return result
    distinct, firsts, places = np.unique(values, return_index=True, return_inverse=True)
    table = np.empty(len(distinct), np.uint16)
    for k in np.argsort(firsts).tolist():
        table[k] = coder.code(symbol_text(distinct[k]).strip())
    return table.take(places)


def open_npy(content: Content) -> Sequences:
    shape, values = read_npy(content.chunks, content.name)
    length = shape[-1] if shape[-1] > 1 else shape[0]  # a single column is one sequence
    sample: list[str] = []
    parts = []
    for part in values:
        parts.append(part)
        sample += map(symbol_text, part[: 4096 - len(sample)])
        if len(sample) == 4096:
            break
    coder = coder_for(sample, content.options)

    def blocks() -> Iterator[Block]:
        seen = 0
        for part in chain(parts, values):
            starts = np.arange(-seen % length, len(part), length)
            rows = (seen + starts) // length + 1
            try:
                yield Block(coded(part, coder), starts, rows.astype(str).tolist)
            except SymbolError as error:
                raise DataError(f"{content.name}: {error}") from None
            seen += len(part)

    one = length == math.prod(shape)
    return Sequences(".npy" if one else ".npy, one sequence a row", coder, blocks())
