"""Many rows of text from one pattern, with no Python object for a number or a row."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mlplql import kernels
from mlplql.arrays import Array


class Column(NamedTuple):
    """Items of text, each followed by the byte `end`. It has one for each row, which a pattern may
    use several times; or else one for each of its uses."""

    text: bytes
    end: bytes

    @classmethod
    def of_texts(cls, texts: Sequence[str]) -> "Column":
        """None of them may hold a line feed."""
        return cls(("\n".join(texts) + "\n").encode(errors="backslashreplace"), b"\n")

    @classmethod
    def of_numbers(cls, values: Array, nothing: bytes) -> "Column":
        """Each in the shortest text that reads back exactly."""
        text = as_json(values.ravel())
        if nothing != b"null" and values.dtype.kind == "f" and not np.isfinite(values).all():
            text = text.replace(b"null", nothing)
        return cls(b"".join([memoryview(text)[1:-1], b","]), b",")


def as_json(values: Array) -> bytes:
    import orjson

    return orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)


class Pattern:
    """Built from left to right, for so many rows."""

    def __init__(self, rows: int) -> None:
        self.rows = rows
        self._constants: list[str] = [""]  # one before each slot, and one after the last
        self._slots: list[int] = []
        self._columns: list[Column] = []
        self._repeated: list[bool] = []

    def column(self, column: Column, *, repeated: bool = False) -> int:
        """Its number, for `add`. A `repeated` one gives the same item all through a row."""
        self._columns.append(column)
        self._repeated.append(repeated)
        return len(self._columns) - 1

    def add(self, *parts: str | int | Column) -> None:
        """Constant texts, and slots."""
        for part in parts:
            if isinstance(part, str):
                self._constants[-1] += part
            else:
                self._slots.append(self.column(part) if isinstance(part, Column) else part)
                self._constants.append("")

    def add_lines(
        self, before: Sequence[str | int], names: Sequence[str], after: Sequence[str | int]
    ) -> None:
        """As `add(*before, name, *after)` for each name, but at once."""
        head, tail = Pattern(0), Pattern(0)
        head.add(*before)
        tail.add(*after)
        slots = head._slots + tail._slots
        *leading, opening = head._constants
        closing, *trailing = tail._constants
        for name in names:
            line = [*leading, opening + name + closing, *trailing]
            self._constants[-1] += line[0]
            self._constants += line[1:]
        self._slots += slots * len(names)

    def text(self) -> memoryview:
        self.add(Column(b"\n" * self.rows, b"\n"))  # an empty slot, to follow the last constant
        encoded = {text: text.encode(errors="backslashreplace") for text in set(self._constants)}
        constants = list(map(encoded.__getitem__, self._constants[:-1]))
        which, sizes = np.array(self._slots), np.array([len(c.text) for c in self._columns])
        last_use = np.zeros(len(sizes), int)
        last_use[which] = np.arange(len(which))
        moves = ~np.array(self._repeated)[which] | (last_use[which] == np.arange(len(which)))
        slots = np.column_stack([list(map(len, constants)), which, moves]).astype(np.int64)
        room = self.rows * slots[:, 0].sum() + sizes.sum() + sizes[which[~moves]].sum()
        out, text = np.empty(room, np.uint8), b"".join(column.text for column in self._columns)
        cursors, ends = sizes.cumsum() - sizes, b"".join(column.end for column in self._columns)
        length = kernels.active.weave(
            b"".join(constants), slots, text, cursors, ends, self.rows, out
        )
        return out.data[:length]
