"""Tables with one symbol a row: --column, with --id and --time."""

import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import pairwise
from operator import itemgetter
from sys import intern
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import UsageError
from mlplql.notes import Note
from mlplql.readers.detect.paths import path_separator
from mlplql.readers.detect.symbols import coder_for, doubts_about, lookalikes
from mlplql.readers.detect.table_form import subject_column
from mlplql.readers.parse.delimited import Table
from mlplql.readers.parse.lookup import Lookup
from mlplql.readers.recode.coder import SKIP, Coder
from mlplql.readers.records import blocks_of, parts_by_group
from mlplql.readers.runs import Block, Reading, Sequences
from mlplql.readers.source.content import Content
from mlplql.readers.words import NOT_AVAILABLE, Row, clean_symbol, trimmed
from mlplql.text import quoted

_UNIT = re.compile(r"|\([^,]*\)|\[[^,]*\]")  # a row of these under the header holds no data


def open_long(content: Content) -> Sequences:
    reader, options = _LongTable(content, paths_allowed=True), content.options
    if reader.separator is not None:
        blocks = blocks_of(reader.paths(), content.name)
    elif options.weight is not None or options.by is not None:
        blocks = blocks_of(reader.subjects(), content.name)
    else:
        blocks = (
            reader.streamed() if options.id is None and options.time is None else reader.sorted()
        )
    return Sequences(reader.description(), reader.coder, blocks, reader.notes)


class Frame(NamedTuple):
    """A table's rows, in order. A column is its distinct texts, and each row's place among them.

    `paused` marks the rows that come after a break by --max-gap.
    """

    name: str
    coder: Coder
    codes: Array
    ids: list[str]
    subjects: Array
    paused: Array
    columns: dict[str, tuple[list[str], Array]]
    reading: Reading


def read_frame(content: Content, names: Sequence[str], *, states: bool) -> Frame:
    """With these further columns. Without `states`, --column is not read as symbols."""
    content.insist_on_encoding()
    reader = _LongTable(content, names)
    codes, ids, subjects, columns = reader.columns(states=states)
    notes = reader.notes() + doubts_about(reader.coder)
    reading = content.reading(reader.description(), reader.coder.alphabet, len(ids), notes)
    return Frame(
        content.name,
        reader.coder,
        codes,
        ids,
        subjects,
        reader.paused,
        dict(zip(names, columns, strict=True)),
        reading,
    )


def _factorised(cells: list[str]) -> tuple[list[str], Array]:
    """The distinct clean texts, in the order met, and each cell's place among them."""
    texts: dict[str, int] = {}
    places = {
        cell: texts.setdefault(normalize("NFC", clean_symbol(cell)), len(texts))
        for cell in dict.fromkeys(cells)
    }
    return list(texts), np.fromiter(map(places.__getitem__, cells), np.intp, len(cells))


def _numeric(cell: str) -> bool:
    return cell[:1].isdigit() or cell[1:2].isdigit()


class _LongTable:
    def __init__(
        self, content: Content, extra: Sequence[str] = (), *, paths_allowed: bool = False
    ) -> None:
        options = self.options = content.options
        wanted = (options.column, options.id, options.time)
        self.table = table = Table(content, (*wanted, options.weight, options.by, *extra))
        first, *body = table.sample
        # R's write.table gives no heading to its column of row names.
        shifted = (
            body
            and all(len(row) == len(first) + 1 for row in body[:50])
            and len({row[0] for row in body}) == len(body)
        )
        self._heading = first
        names = ["", *first] if shifted else first
        named = options.header is not False and any(
            name and not name.isdecimal() for name in (*wanted, options.weight, options.by, *extra)
        )
        self.header: Row | None = names if named or options.header else None
        self.column, self.id, self.time = (
            None if name is None else table.place(name, self.header, option)
            for name, option in zip(wanted, ("--column", "--id", "--time"), strict=True)
        )
        assert self.column is not None
        cells = [row[self.column] for row in body if len(row) > self.column]
        if options.header is None and not named and body:
            others = [row for row in body if row != first]
            words = others and any(
                not _numeric(cell) and all(_numeric(row[k]) for row in others if len(row) > k)
                for k, cell in enumerate(names)
            )
            if words or "".join(names[self.column : self.column + 1]) not in cells:
                self.header = names
        self._extra = [table.place(name, self.header, "--covariates") for name in extra]
        self.weight = (
            table.place(options.weight, self.header, "--weight") if options.weight else None
        )
        self.by = table.place(options.by, self.header, "--by") if options.by else None
        last = max(
            self.column, self.weight or 0, self.by or 0, self.id or 0, self.time or 0, *self._extra
        )
        self.width = max(len(names), 0 if self.header else table.width, last + 1)
        cells += [] if self.header else first[self.column :][:1]
        self._notes: list[Note] = []
        self.separator = self._path_separator(cells) if paths_allowed else None
        if self.separator is not None:
            cells = [clean_symbol(symbol) for cell in cells for symbol in self._split(cell)]
        elif self.id is None:
            self._doubt_one_sequence(body if self.header else table.sample)
        self.coder = coder_for(cells, options)
        self._lookup = Lookup(lambda cell: table.code(self.coder, cell))
        units = self.header and body and self.width > 1 and all(map(_UNIT.fullmatch, body[0]))
        self._skip = table.lead + bool(self.header) + bool(units)
        self._blank = self._pending_blank = self._short = 0
        self.paused: Array = np.zeros(0, bool)

    def _path_separator(self, cells: list[str]) -> str | None:
        options = self.options
        if options.separator is not None:
            return options.separator
        filled = [cell for cell in cells if cell and cell not in NOT_AVAILABLE]
        if not filled or options.breaks:
            return None
        verdict = path_separator(filled, options, self.table.name, False if options.time else None)
        self._notes += verdict.notes
        return verdict.reading

    def _doubt_one_sequence(self, rows: list[Row]) -> None:
        header, taken = self.header, (self.column, self.time, self.weight, self.by, *self._extra)
        rows = [row for row in rows if len(row) == self.width]
        place = subject_column(header, rows, taken, more_follow=self.table.content.cut_short)
        if place is not None:
            name = header[place] if header and header[place] else str(place + 1)
            self._notes.append(Note("id-missing", column=name))

    def _split(self, cell: str) -> list[str]:
        cell = clean_symbol(cell)
        if not self.separator:
            return list("".join(cell.split())) if cell not in NOT_AVAILABLE else []
        return cell.split(self.separator.strip(" ") or None) if cell else []

    def description(self) -> str:
        header = self.header or []
        roles = {"column": self.column, "id": self.id, "time": self.time, "weight": self.weight}
        parts = [
            f"{role} {quoted(header[k]) if k < len(header) else k + 1}"
            for role, k in roles.items()
            if k is not None
        ]
        if self.separator is not None:
            parts.insert(1, f"paths with {quoted(self.separator)}")
        if not header:
            parts.append("no header")
        return ", ".join([f"table with {self.table.description}", *parts])

    def notes(self) -> list[Note]:
        notes = list(self._notes)
        if self._blank and self.width == 1:
            notes.append(Note("blank-lines", lines=self._blank))
        if self._short:
            notes.append(Note("short-rows", rows=self._short))
        return notes

    def _rows(self, piece: bytes, pieces: Iterator[bytes]) -> Iterator[Row]:
        """The data rows, each at least as wide as the header."""
        assert self.column is not None
        width, column, heading = self.width, self.column, self._heading
        for row in self.table.parse(piece, pieces):
            if (
                self._skip
                or len(row) != width
                or not row[column].strip()
                or (row[column].strip() in heading and width > 1)
            ):
                cells = trimmed(row)
                if not cells and (width > 1 or row != [""] or self._skip):
                    self._pending_blank += not self._skip
                    continue
                if self._skip or (
                    self.header and cells == heading
                ):  # again, where files were joined
                    self._skip = max(0, self._skip - 1)
                    continue
                if len(cells) > width:
                    raise self.table.fail(
                        f"{len(cells)} cells in a table of {width}; quote any cell that holds the "
                        "delimiter"
                    )
                self._short += len(row) <= column
                row = cells + [""] * (width - len(cells))
            self._blank, self._pending_blank = self._blank + self._pending_blank, 0
            yield row

    def streamed(self) -> Iterator[Block]:
        assert self.column is not None
        table, column, pieces = self.table, self.column, self.table.pieces()
        yield Block(np.zeros(0, np.uint16), np.zeros(1, np.int64), [self.table.name].copy)
        for piece in pieces:
            codes = (
                None
                if self._skip
                else self._lookup.quickly(piece, table.delimiter, column, self.width, self._heading)
            )
            if codes is None:
                codes = np.array(
                    [self._lookup[row[column]] for row in self._rows(piece, pieces)], np.uint16
                )
            else:
                table.line += len(codes)
            yield Block(codes, np.zeros(0, np.int64), list)

    def paths(self) -> Iterator[tuple[str, list[int], int]]:
        """Each row is a sequence of its own."""
        assert self.column is not None
        table, pieces = self.table, self.table.pieces()
        naming = self.id if self.by is None else self.by
        for piece in pieces:
            for row in self._rows(piece, pieces):
                name = str(table.line) if naming is None else clean_symbol(row[naming])
                codes = list(map(self._lookup.__getitem__, self._split(row[self.column])))
                yield name, codes, table.weight(row, self.weight)

    def subjects(self) -> Iterator[tuple[str, Array, int]]:
        """Each subject's sequence with its weight; or with --by, its part in each group."""
        table = self.table
        if self.id is None and self.weight is not None:
            raise UsageError(
                "--weight counts whole sequences; give --id, --separator or --wide too"
            )
        self._extra = [k for k in (self.by, self.weight) if k is not None]
        codes, ids, subjects, extra = self.columns(states=True)
        starts = np.flatnonzero(np.diff(subjects, prepend=-1)).tolist()
        for begin, end in pairwise([*starts, len(codes)]):
            name, line, weights = ids[subjects[begin]], int(self._lines[begin]), {1}
            if self.weight is not None:
                texts, places = extra[-1]
                weights = {
                    table.weight([texts[k]], 0, line) for k in set(places[begin:end].tolist())
                }
            if len(weights) > 1:
                raise table.fail(f"the rows of {quoted(name)} differ in weight; give it one", line)
            pauses, weight = np.flatnonzero(self.paused[begin:end]), weights.pop()
            own = np.insert(codes[begin:end], pauses, SKIP) if len(pauses) else codes[begin:end]
            if self.by is None:
                yield name, own, weight
                continue
            labels, groups = extra[0][0], extra[0][1][begin:end]
            groups = np.insert(groups, pauses, groups[pauses]) if len(pauses) else groups
            for group, part in parts_by_group(own, groups, self.options.memory):
                yield labels[group], part, weight

    def _plain(self, piece: bytes) -> tuple[Array, list[str]] | None:
        """The codes and all the cells of a piece that has nothing but full, unquoted rows."""
        assert self.column is not None
        mark = self.table.delimiter
        if self._skip or self.width < 2 or mark not in (",", ";", "\t") or not piece.isascii():
            return None
        if b'"' in piece or not piece.endswith(b"\n"):
            return None
        codes = self._lookup.quickly(piece, mark, self.column, self.width, self._heading)
        if codes is None or (codes == SKIP).any():
            return None
        cells = piece[:-1].decode().replace("\n", mark).split(mark)
        return (codes, cells) if len(cells) == len(codes) * self.width else None

    def sorted(self) -> Iterator[Block]:
        codes, ids, subjects, _ = self.columns(states=True)
        pauses = np.flatnonzero(self.paused)
        codes, subjects = (
            np.insert(codes, pauses, SKIP),
            np.insert(subjects, pauses, subjects[pauses]),
        )
        yield Block(codes, np.flatnonzero(np.diff(subjects, prepend=-1)), ids.copy)

    def columns(
        self, *, states: bool
    ) -> tuple[Array, list[str], Array, list[tuple[list[str], Array]]]:
        """The codes, the ids, each row's id, and the extra columns, in order of id and time.

        Rows of one id need not be neighbours, so these columns are held whole.
        """
        assert self.column is not None
        table, column, pieces = self.table, self.column, self.table.pieces()
        kept: dict[int, list[str]] = {
            k: [] for k in (self.id, self.time, *self._extra) if k is not None
        }
        codes, numbers = array("H"), array("q")
        for piece in pieces:
            if states and (plain := self._plain(piece)):
                found, flat = plain
                codes.frombytes(found.astype(np.uint16).tobytes())
                numbers.frombytes((table.line + 1 + np.arange(len(found), dtype="q")).tobytes())
                table.line += len(found)
                for k, cells in kept.items():
                    cells += map(intern, flat[k :: self.width])
                continue
            rows = []
            for row in self._rows(piece, pieces):
                code = self._lookup[row[column]] if states else 0
                if code != SKIP or self.width < 3 or len(trimmed(row)) > 1:  # else a footnote
                    rows.append(row)
                    codes.append(code)
                    numbers.append(table.line)
            for k, cells in kept.items():
                cells += map(intern, map(itemgetter(k), rows))
        lines, columns = (
            np.frombuffer(numbers, np.int64),
            {k: _factorised(cells) for k, cells in kept.items()},
        )
        for role, place in (("id", self.id), ("time", self.time)):
            if place is not None and "" in columns[place][0]:
                line = int(lines[np.argmax(columns[place][1] == columns[place][0].index(""))])
                raise table.fail(f"this row has no {role}; fill it in or remove the row", line)
        ids, who = (
            ([table.name], np.zeros(len(lines), np.intp)) if self.id is None else columns[self.id]
        )
        named = self._with_an_id(ids, who)
        if self.time is None:
            order, self.paused = np.argsort(who[named], kind="stable"), np.zeros(len(named), bool)
        else:
            from mlplql.readers.detect.times import time_order

            texts, when = columns[self.time]
            order, self.paused, notes = time_order(
                texts, when[named], who[named], lines[named], table
            )
            self._notes += notes
        order = named[order]
        self._notes += lookalikes(ids, "ids")
        self._lines = lines[order]
        begins = np.diff(who[order], prepend=-1) != 0
        ids, subjects = [ids[k] for k in who[order][begins].tolist()], np.cumsum(begins) - 1
        extra = [(columns[k][0], columns[k][1][order]) for k in self._extra]
        return np.frombuffer(codes, np.uint16)[order], ids, subjects, extra

    def _with_an_id(self, ids: list[str], who: Array) -> Array:
        """The rows whose id is NA belong to no sequence, least of all to one of their own."""
        absent = [k for k, name in enumerate(ids) if name in NOT_AVAILABLE and self.id is not None]
        rows = np.flatnonzero(~np.isin(who, absent)) if absent else np.arange(len(who))
        if absent:
            self._notes.append(
                Note("rows-without-id", rows=len(who) - len(rows), name=ids[absent[0]])
            )
        return rows
