"""A binary grid, from text or a NumPy .npy file."""

import re
from itertools import chain
from typing import NamedTuple

import numpy as np

from mlplql import limits
from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.readers.detect.text import TextLayout
from mlplql.readers.options import ReadOptions
from mlplql.readers.parse.npy import read_npy
from mlplql.readers.parse.plain import PlainReader
from mlplql.readers.recode.breaks import marked_missing
from mlplql.readers.recode.coder import Coder, SymbolError
from mlplql.readers.runs import Reading
from mlplql.readers.source.compression import decompressed
from mlplql.readers.source.content import Content
from mlplql.readers.source.encoding import cut_up
from mlplql.readers.source.streams import Source
from mlplql.text import counted, listing

MISSING = 2
_EMPTY_CELL = "\ufffe"  # no text holds it


class Grid(NamedTuple):
    """`cells` holds 0, 1 and MISSING."""

    cells: Array
    states: tuple[str, ...]
    reading: Reading


def read_grid(source: Source, options: ReadOptions) -> Grid:
    """A binary grid from text with one row a line, or from a .npy file."""
    packing, chunks = decompressed(source.chunks(), source.name)
    data = bytearray()
    for chunk in chunks:
        data += chunk
        if len(data) > limits.GRID_BYTES:
            raise DataError(f"{source.name}: a grid may have {limits.GRID_BYTES:,} bytes at most")
    claimed = options.literal or "?" in (options.states or ())
    options = options._replace(gaps=(_EMPTY_CELL,) if claimed else (_EMPTY_CELL, "?"))
    coder = Coder("symbols", options, single_characters=False)
    if data.startswith(b"\x93NUMPY"):
        codes, reading = (
            _from_array(bytes(data), coder, source.name),
            Reading(source.name, ", ".join([".npy", *packing]), "symbols", 1),
        )
    else:
        codes, reading = _from_text(Content(Source(source.path, bytes(data)), options), coder)
    states = coder.ordered_states()
    if len(states) != 2:
        raise DataError(
            f"{source.name}: a grid needs two states, and this has {len(states)} "
            f"({listing(states)}); use {opt.missing}, {opt.group} or {opt.states}. It takes no "
            "header or row names"
        )
    table = np.array([*map(states.index, coder.states), MISSING], np.uint8)
    return Grid(np.stack([table.take(row, mode="clip") for row in codes]), tuple(states), reading)


def _from_array(data: bytes, coder: Coder, name: str) -> Array:
    values = read_npy(iter([data]), name).whole()
    if values.ndim != 2 or values.dtype.kind not in "biuf":
        raise DataError(f"{name}: a grid must be a two-dimensional array of numbers")
    codes = np.full(values.shape, MISSING + limits.STATES, np.uint16)
    if coder.breaks:
        return np.where(
            np.isnan(values) | marked_missing(values, coder.options),
            codes,
            coder.breaks.of_numbers(values),
        )
    distinct = np.unique(values)
    if len(distinct) > 50:
        raise DataError(
            f"{name}: the array has {len(distinct):,} different values; cut them with {opt.breaks}"
        )
    try:
        for value in distinct[~np.isnan(distinct)]:
            codes[values == value] = coder.code(f"{float(value):.15g}")
    except SymbolError as error:
        raise DataError(f"{name}: {error}") from None
    return codes


def _from_text(content: Content, coder: Coder) -> tuple[Array, Reading]:
    if content.binary:
        from mlplql.readers.parse.sheet import spell_out

        spell_out(content)
    content.insist_on_encoding()
    lines = [line.strip() for line in content.head_lines()]
    separator = next((mark for mark in ";,\t" if any(mark in line for line in lines)), None)
    words = separator or any(re.search(r"\s", line) for line in lines)
    reader = PlainReader(
        content.name, coder, TextLayout("words", separator) if words else TextLayout("chars")
    )
    chunks = content.small_chunks()
    if separator:  # an empty cell at the end of a row is missing, and not padding
        mark = separator.encode()
        gap = f"{_EMPTY_CELL}\n".encode()
        text = b"".join([*chunks, b"\n"]).replace(mark + b"\n", mark + gap)
        chunks = cut_up(text, 2**18)
    blocks = list(reader.blocks(chunks))
    codes = np.concatenate([block.codes for block in blocks])
    offsets = np.cumsum([0, *(len(block.codes) for block in blocks)])
    starts = np.concatenate(
        [block.starts + offset for block, offset in zip(blocks, offsets, strict=False)]
    )
    numbers = np.array(list(chain.from_iterable(block.names() for block in blocks)), int)
    lengths = np.diff(starts, append=len(codes))
    if not len(codes):
        raise DataError(f"{content.name}: the grid has no cells")
    # A row that is shorter, or a blank one between rows, would shift the neighbours.
    usual, steps = int(np.bincount(lengths).argmax()), np.diff(numbers)
    if (lengths != usual).any():
        row = int((lengths != usual).argmax())
        raise DataError(
            f"{content.name}, line {numbers[row]:,}: {counted(int(lengths[row]), 'cell')} where "
            f"the other rows have {usual:,}; write NA for a missing cell, and no title"
        )
    notes = [Note("blank-grid-rows")] if (steps > 1).any() else []
    return codes.reshape(-1, usual), content.reading(
        "words" if words else "characters", "symbols", 1, notes
    )
