"""Tables with one sequence a row: --wide."""

from collections.abc import Iterator, Sequence

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import DataError, message_of
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.readers.detect.headings import series
from mlplql.readers.detect.symbols import coder_for
from mlplql.readers.detect.table_form import objections_to_wide
from mlplql.readers.detect.wide_columns import Wide, naming_column, time_points
from mlplql.readers.detect.wide_header import has_header
from mlplql.readers.parse.any_table import open_table
from mlplql.readers.parse.table import Body, FrameRows
from mlplql.readers.recode.cells import BLANK, CellCoder
from mlplql.readers.recode.coder import SKIP, SymbolError
from mlplql.readers.runs import Block, Sequences, Timeline
from mlplql.readers.shape.order import column_timing
from mlplql.readers.shape.roles import covariate_places
from mlplql.readers.shape.rows import WholeRows
from mlplql.readers.source.content import Content
from mlplql.readers.words import Row, cell_at, without_padding
from mlplql.text import counted, quoted


def open_wide(content: Content) -> Sequences:
    wide = WideTable(content)
    return Sequences(
        wide.description(),
        wide.coder,
        wide.blocks(),
        wide.all_notes,
        timeline=lambda: wide.timeline,
    )


class WideTable:
    """`places` are the columns of the time points. Without a header, all later ones are too."""

    def __init__(self, content: Content, extra: Sequence[str] = ()) -> None:
        options = content.options
        # In t0,t1..t9 or Jan 1, 2020..Mar 1, 2020, only the header shows what a comma is.
        listed = options.column or ""
        pieces = listed.split("..", -1 if "," in listed else 1) if listed else []
        wanted = [
            *options.id,
            options.weight,
            options.by,
            *pieces,
            *(name for name in extra if name != "time"),
        ]
        self.table = table = open_table(content, wanted)
        self.options, self.notes = table.options, list[Note]()
        self.header = header = self._header(wanted)
        rows = table.sample[bool(header) :]
        self._width = len(header) if header else max(table.width, *map(len, rows))
        self._open_ended = not (pieces or header)

        self.weight = table.optional_place(options.weight, header, opt.weight)
        self.by = table.optional_place(options.by, header, opt.by)
        self.extra = covariate_places(table, header, extra)
        self._others = {k for k in (self.weight, self.by, *self.extra.values()) if k is not None}
        if options.id:
            self.ids = [] if options.id == ("0",) else table.places(options.id, header, opt.id)
        else:
            key, notes = naming_column(header, rows, literal=options.literal)
            self.ids = (
                [] if key is None or key == self.weight or key in self.extra.values() else [key]
            )
            self.notes += () if pieces else notes
        self.places = self._chosen(pieces) if pieces else self._found(rows)
        if not self.places:
            raise DataError(f"{table.name}: no column holds states; see {opt.id} and {opt.column}")

        headings = [header[k] for k in self.places if k < len(header)] if header else []
        order, paused, on_times, self.clock = column_timing(headings, table)
        self.places[: len(order)] = [self.places[k] for k in order.tolist()]
        self._pauses = np.flatnonzero(paused)
        self.notes += on_times
        self.timeline: Timeline | None = None
        self._times: Array | None = None  # of the columns
        if table.options.follows_time:
            self._set_timeline([headings[k] for k in order.tolist()])
        cells = (without_padding([cell_at(row, k) for k in self.places]) for row in rows)
        self.coder = coder_for([c for own in cells for c in own], options, table.decimal_marks)
        self._cells = CellCoder(self.coder, BLANK)

    def _set_timeline(self, headings: list[str]) -> None:
        """Headings that are no times still name the columns, which then count the steps."""
        from mlplql.readers.shape.timeline import timeline_of

        if self.clock is not None and len(headings) == len(self.places):
            self.timeline, self._times = timeline_of(
                self.clock, np.zeros(1, int), self.options, self.table.name
            )
        elif self.options.timeline:
            self.timeline = Timeline(np.arange(len(headings)) + 1.0, headings)

    def _header(self, wanted: list[str | None]) -> Row | None:
        table = self.table
        first = table.sample[0]
        if table.headed is not None:
            return first if table.headed else None
        said = (
            True if self.options.header is None and table.any_named(wanted) else self.options.header
        )
        headed, notes = has_header(table.sample, said, literal=self.options.literal)
        self.notes += notes
        # R's write.table gives no heading to its column of row names.
        widest = max(map(len, table.sample)) if series(first) else table.width
        return (["", *first] if widest == len(first) + 1 else first) if headed else None

    def _chosen(self, pieces: list[str]) -> list[int]:
        """In the order that --column gives. A range runs from each piece into the next."""
        places: list[int] = []
        for piece in pieces:
            own = self.table.places([piece], self.header, opt.column)
            if places:
                first = places.pop()
                places += range(first, own[0], 1 if first < own[0] else -1)
            places += own
        if len(set(places)) < len(places):
            raise DataError(f"{self.table.name}: {opt.column} names a column twice")
        if not self.options.id:
            self.ids = [k for k in self.ids if k not in places]
        return [k for k in places if k not in (*self.ids, *self._others)]

    def _found(self, rows: list[Row]) -> list[int]:
        table, options = self.table, self.options
        if not options.id and self.weight is None and not self.extra:
            self.notes += objections_to_wide(table.sample, table.name, literal=options.literal)
        given = {*self.ids, *self._others}
        found = Wide.of(self.header or [], rows, given, named=options.id != ("0",))
        found = found._replace(to_be_cut=bool(options.breaks))
        try:
            places, notes = time_points(found, table.name, literal=options.literal)
        except DataError as error:
            raise DataError(f"{message_of(error)}{_otherwise(self.notes)}") from None
        self.notes += notes
        later = range(len(found.values), self._width)  # blank throughout the sample
        return [*places, *(k for k in later if k not in given)]

    def all_notes(self) -> list[Note]:
        return self.notes + self.table.notes

    def description(self) -> str:
        def called(k: int) -> str:
            return quoted(self.header[k]) if self.header and k < len(self.header) else str(k + 1)

        span = f"{called(self.places[0])} to {called(self.places[-1])}"
        parts = [
            f"wide table with {self.table.description}",
            "a header" if self.header else "no header",
            "id " + " and ".join(map(called, self.ids)) if self.ids else "no id",
            f"columns {called(self.places[0])} on"
            if self._open_ended
            else f"{counted(len(self.places), 'column')} {span}",
        ]
        if self.weight is not None:
            parts.append(f"weight {called(self.weight)}")
        return ", ".join(parts)

    def blocks(self) -> Iterator[Block]:
        table, header = self.table, self.header
        width = max(self._width, max(self.places) + 1)
        body = Body(width, bool(header), table.sample[0] if header else None, ragged=not header)
        rows = WholeRows(table, self.ids, self.weight, self.by, self.extra.values())
        for whole in table.batches(body):
            batch, weights = rows.without_totals(whole, self.ids[:1] or self.places[:1])
            codes = self._codes(batch)
            # Blanks at the end of a row are padding. Any other is a missing value.
            filled = codes != BLANK
            lengths = np.where(filled.any(1), codes.shape[1] - filled[:, ::-1].argmax(1), 0)
            codes[~filled] = SKIP
            times = np.arange(codes.shape[1]) if self._times is None else self._times
            if len(self._pauses):
                times = np.insert(times, self._pauses, times[self._pauses])
                codes = np.insert(codes, self._pauses, SKIP, axis=1)
                lengths += np.searchsorted(self._pauses, lengths)
            used = np.arange(codes.shape[1]) < lengths[:, None]
            block = rows.block(batch, codes[used], lengths, weights)
            if self.timeline is not None:
                block = block._replace(times=np.broadcast_to(times, used.shape)[used])
            yield block

    def _codes(self, batch: FrameRows) -> Array:
        """(rows, time points)."""
        later = range(self._width, batch.frame.width) if self._open_ended else ()
        places = [*self.places, *later]
        try:
            return self._cells.codes(batch.cells(places)).reshape(-1, len(places))
        except SymbolError as error:
            line = int(batch.numbering()[error.place // len(places)])
            raise self.table.fail(error, line) from None


def _otherwise(notes: list[Note]) -> str:
    """For an error, where the table did not look wide at all."""
    forms = [note.data for note in notes if note.code == "may-be-a-table"]
    return (
        f". Or if it is {forms[0]['what']}, leave out {opt.wide} and say {forms[0]['options']}"
        if forms
        else ""
    )
