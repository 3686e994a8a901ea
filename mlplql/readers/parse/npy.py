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
from mlplql.readers.columns import tidied
from mlplql.readers.detect.symbols import coder_for
from mlplql.readers.parse.values import array_column
from mlplql.readers.recode.cells import CellCoder
from mlplql.readers.recode.coder import SymbolError
from mlplql.readers.runs import Block, Sequences
from mlplql.readers.source import streams
from mlplql.readers.source.content import Content
from mlplql.readers.words import symbol_text
from mlplql.text import printable

_HEADER_BYTES = 2**14


class Stored(NamedTuple):
    """`values` are the array's, row by row, in flat parts."""

    shape: tuple[int, ...]
    values: Iterator[Array]

    def whole(self) -> Array:
        return np.concatenate(list(self.values)).reshape(self.shape)


def read_npy(chunks: Iterator[bytes], name: str) -> Stored:
    head, chunks = streams.peek(chunks, _HEADER_BYTES)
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
    cells = CellCoder(coder := coder_for(sample, content.options))

    def blocks() -> Iterator[Block]:
        seen = 0
        for part in chain(parts, values):
            starts = np.arange(-seen % length, len(part), length)
            rows = (seen + starts) // length + 1
            try:
                yield Block(
                    cells.codes(tidied(array_column(part))), starts, rows.astype(str).tolist
                )
            except SymbolError as error:
                raise DataError(f"{content.name}: {error}") from None
            seen += len(part)

    one = length == math.prod(shape)
    return Sequences(".npy" if one else ".npy, one sequence a row", coder, blocks())
