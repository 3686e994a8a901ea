"""A table in text. A kernel finds the cells of plain rows, and Python those of any others."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from mlplql import kernels, limits
from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.readers.columns import Frame, Labels, Stemmed, tidy_levels
from mlplql.readers.detect import delimiter as detect
from mlplql.readers.parse.table import Body, FrameRows, InputTable, RowFilter
from mlplql.readers.source.content import Content
from mlplql.readers.words import Row, trimmed

_END = "\udcff"  # stands for the byte 0xFF, which UTF-8 never holds
_HEAD_BYTES = 2**9
_MOST_CELLS = 2**18
_MOST_LEVELS, _MOST_BYTES = 2**17, 2**24  # of a column that is streamed; then it starts afresh


class Delimited(InputTable):
    def __init__(self, content: Content, wanted: Iterable[str | None] = ()) -> None:
        super().__init__(content)
        lines, names = content.head_lines(limits.TABLE_ROW), detect.headings_asked(wanted)
        self.delimiter = mark = detect.table_delimiter(lines, names, content.options)
        rows = detect.cells_of(lines, mark)
        self.width, self._lead = detect.usual_width(rows), detect.first_row(rows, names)
        self.sample, self.more_follow = rows[self._lead :], content.cut_short
        if not self.sample:
            raise DataError(f"{self.name}: the table has no cells")
        titles = detect.DELIMITERS | {detect.ONE_COLUMN: "one column"}
        self.description = titles.get(mark, repr(mark))

    @property
    def decimal_marks(self) -> str:
        """1.104 is whole only if the point sets thousands apart, which takes a hint to believe."""
        return self.options.decimal or (".," if self.delimiter == ";" else ".")

    def rows(self) -> Iterator[Row]:
        pieces, lead = self._pieces(), self._lead
        for piece in pieces:
            for row in filter(None, map(trimmed, self._parsed(piece, pieces))):
                lead -= 1
                if lead < 0:
                    yield row

    def batches(self, body: Body) -> Iterator[FrameRows]:
        sieve, pieces = RowFilter(self, body, self._lead), _head_apart(self._pieces())
        words = _Vocabularies(held=body.held)
        yield _from_rows([], body.width, words)
        for piece in pieces:
            cells = self._plain(piece, body.width, sieve, words) if sieve.idle else None
            if cells is None:
                for rows in _in_lots(sieve.data_in(self._parsed(piece, pieces))):
                    yield _from_rows(rows, body.width, words)
            else:
                self.line += cells.height
                yield FrameRows(cells, self.line - cells.height + 1)
        self.notes += sieve.notes()

    def _plain(
        self, piece: bytes, width: int, sieve: RowFilter, words: "_Vocabularies"
    ) -> "_Cells | None":
        mark = self.delimiter
        if not mark.isascii() or (mark == " " and _is_padded(piece)):
            return None
        edges, heading = np.empty(len(piece) + 1, np.int32), sieve.probe_text.encode()
        rows = kernels.active.split_rows(piece, ord(mark), width, sieve.probe, heading, edges)
        return None if rows < 0 else _Cells(piece, edges[: rows * width + 1], width, words)

    def _pieces(self) -> Iterator[bytes]:
        """The text in whole lines."""
        held: list[bytes] = []
        for chunk in self.content.small_chunks():
            whole, found, rest = chunk.rpartition(b"\n")
            if found:
                yield b"".join([*held, whole, found])
                held = []
            held.append(rest)
            if len(held) % 16 == 0 and sum(map(len, held)) > limits.TABLE_ROW:
                raise self.fail(f"a row may have {limits.TABLE_ROW:,} bytes at most", self.line + 1)
        if any(held):
            yield b"".join([*held, b"\n"])

    def _parsed(self, piece: bytes, pieces: Iterator[bytes]) -> Iterator[Row]:
        """The raw rows of one piece, and of more if a quoted cell runs on. Sets `line` for each."""
        start, spent = self.line, False

        def lines() -> Iterator[str]:
            nonlocal spent
            for part in chain([piece], pieces):
                split = io.StringIO(self._prepared(part.decode()), newline="\n").readlines()
                for k, line in enumerate(split, 1):
                    spent = k == len(split)
                    yield line
            raise self.fail("a quote opens here and never closes", self.line + 1)

        reader = csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=True)
        try:
            for row in reader:
                if reader.line_num - (self.line - start) > 100:
                    raise csv.Error("a quoted cell runs over more than 100 lines")
                self.line = start + reader.line_num
                yield row
                if spent:
                    return
        except csv.Error as error:
            raise self.fail(f"{error}; is a quote left open?", self.line + 1) from None

    def _prepared(self, text: str) -> str:
        text = text.replace("\xa0", " ")
        return text.replace("\t", " ") if self.delimiter == " " else text


def _head_apart(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """The header needs Python, and the many rows after it in the first piece do not."""
    for piece in pieces:
        cut = piece.find(b"\n", _HEAD_BYTES) + 1
        yield from filter(None, (piece[:cut], piece[cut:]))
        break
    yield from pieces


def _in_lots(rows: Iterable[tuple[Row, int]]) -> Iterator[list[tuple[Row, int]]]:
    """Each is to be padded to its longest row, which may be far longer than the others."""
    lot, longest = list[tuple[Row, int]](), 0
    for row in rows:
        longest = max(longest, len(row[0]))
        if lot and longest * len(lot) > _MOST_CELLS:
            yield lot
            lot, longest = [], len(row[0])
        lot.append(row)
    yield lot


def _is_padded(piece: bytes) -> bool:
    """Where spaces part the cells, a run of them is one delimiter."""
    return piece.startswith(b" ") or any(
        run in piece for run in (b"  ", b"\n ", b"\t", b"\xc2\xa0")
    )


class _Vocabulary:
    """Numbers the cells as they are written. `levels` has what each number stands for."""

    def __init__(self) -> None:
        self.known, self.size = kernels.active.new_vocabulary(), 0
        self.levels: list[str] = []

    def learn(self, new: bytes) -> None:
        self.size += len(new)
        cells = new.decode(errors="surrogateescape").split(_END)[:-1]
        if b'"' in new:
            cells = [c[1:-1].replace('""', '"') if c.startswith('"') else c for c in cells]
        self.levels += tidy_levels(cells)


class _Vocabularies:
    """One for each column, or group of columns, that is asked for."""

    def __init__(self, *, held: bool) -> None:
        self._held, self._each = held, dict[object, _Vocabulary]()

    def of(self, key: object) -> _Vocabulary:
        own = self._each.get(key)
        if not own or (
            not self._held and (len(own.levels) > _MOST_LEVELS or own.size > _MOST_BYTES)
        ):
            own = self._each[key] = _Vocabulary()
        return own


class _Cells(Frame):
    """Cell k, perhaps in quotes, is data[edges[k] : edges[k + 1] − 1]."""

    def __init__(self, data: bytes, edges: Array, width: int, words: _Vocabularies) -> None:
        self._table, self._words = (data, edges, width), words
        self.width, self.height = width, (len(edges) - 1) // width

    def column(self, place: int) -> Labels:
        return self._labels([place], place)

    def cells(self, places: Sequence[int]) -> Labels:
        return self._labels(places, "cells")

    def _labels(self, places: Sequence[int], key: object) -> Labels:
        own, codes = self._words.of(key), np.empty(self.height * len(places), np.int32)
        columns = np.array(places, np.int64)
        own.learn(kernels.active.encode_cells(own.known, *self._table, columns, codes))
        return Labels(codes, own.levels)

    def stemmed(self, place: int, form: str) -> Stemmed:
        own, codes = self._words.of((place, form)), np.empty(self.height, np.int32)
        rest = np.empty(self.height, np.int64 if form in ":0" else np.float64)
        own.learn(
            kernels.active.encode_times(own.known, *self._table, place, ord(form), codes, rest)
        )
        return Stemmed(Labels(codes, own.levels), rest, form)


def _from_rows(rows: list[tuple[Row, int]], width: int, words: _Vocabularies) -> FrameRows:
    """Rows that Python has parsed, written so that the kernels can take them too."""
    width = max(width, *(len(row) for row, _ in rows), 1)
    cells = list(chain.from_iterable(row + [""] * (width - len(row)) for row, _ in rows))
    if '"' in "".join(cells):
        cells = ['"' + cell.replace('"', '""') + '"' if '"' in cell else cell for cell in cells]
    data = _END.join([*cells, ""]).encode(errors="surrogateescape")
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == 0xFF) + 1
    edges = np.concatenate([[0], ends], dtype=np.int32)
    return FrameRows(
        _Cells(data, edges, width, words), np.array([line for _, line in rows], np.int64)
    )
