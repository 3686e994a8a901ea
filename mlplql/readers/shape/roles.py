"""A table with one symbol a row: what each of its columns is for, and which rows hold data."""

from collections.abc import Sequence

from mlplql.arrays import Array
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.readers.detect import long_columns
from mlplql.readers.detect.evidence import weigh
from mlplql.readers.detect.long_advice import subject_column
from mlplql.readers.detect.paths import kept_as_states, path_separator
from mlplql.readers.detect.symbols import coder_for
from mlplql.readers.parse.any_table import open_table
from mlplql.readers.parse.table import Body, FrameRows, InputTable
from mlplql.readers.recode.cells import CellCoder
from mlplql.readers.recode.coder import SymbolError
from mlplql.readers.source.content import Content
from mlplql.readers.words import NOT_AVAILABLE, Row, cell_at, clean_symbol
from mlplql.text import quoted


def covariate_places(table: InputTable, header: Row | None, names: Sequence[str]) -> dict[str, int]:
    """By name. `time` is left out if no column has that name: it then counts the steps."""
    has_time = "time" in map(str.lower, header or ())
    own = (name for name in names if name != "time" or has_time)
    return {name: table.place(name, header, opt.covariates) for name in own}


class LongTable:
    """`column`, `ids`, `time`, `weight`, `by` and the values of `extra` are places from 0.

    rows       The sample's rows of data.
    separator  What parts the symbols, if each cell of `column` is a path.
    """

    def __init__(
        self, content: Content, extra: Sequence[str] = (), *, paths_allowed: bool = False
    ) -> None:
        options = content.options
        wanted = (options.column, *options.id, options.time, options.weight, options.by, *extra)
        self.table = table = open_table(content, wanted)
        self.options = table.options
        self.notes: list[Note] = []
        self.header, self._skip = self._header(wanted)
        self.rows = table.sample[self._skip :]

        assert options.column is not None
        # Where the header is only guessed, a number is a column's place, and no heading.
        known = self.header if table.headed or options.header or table.any_named(wanted) else None
        self.column = table.place(options.column, known, opt.column)
        self.ids = table.places(options.id, known, opt.id)
        self.time = table.optional_place(options.time, known, opt.time)
        self.extra = covariate_places(table, self.header, extra)
        self.weight = table.optional_place(options.weight, self.header, opt.weight)
        self.by = table.optional_place(options.by, self.header, opt.by)
        self._taken = {
            self.column,
            *self.ids,
            self.time,
            self.weight,
            self.by,
            *self.extra.values(),
        }

        cells, kept = self.sample_of(self.column), tuple[str, ...]()
        self.separator = self._path_separator(cells) if paths_allowed else None
        if self.separator is not None:
            paths = [list(map(clean_symbol, self.parts(cell))) for cell in cells]
            kept, notes = kept_as_states(paths, options)
            cells, self.notes = [s for path in paths for s in path], [*self.notes, *notes]
        else:
            self._doubt_the_rows()
        self.coder = coder_for(cells, options, table.decimal_marks, kept)
        self._cells = CellCoder(self.coder)

    def _header(self, wanted: Sequence[str | None]) -> tuple[Row | None, int]:
        """The header if there is one, and how many of the sample's rows hold no data."""
        table, options = self.table, self.options
        first, *body = table.sample
        if table.headed is not None:
            return (first, 1) if table.headed else (None, 0)
        names = ["", *first] if long_columns.has_row_names(table.sample) else first
        said = True if options.header is None and table.any_named(wanted) else options.header
        if said is None:
            states = table.place(options.column or "", None, opt.column)
            found = long_columns.Long(names, body, states)
            said, notes = long_columns.has_header(found, None, literal=options.literal)
            self.notes += notes
        if not said:
            return None, 0
        evidence = [long_columns.units_under_header(table.sample)]
        units, notes = weigh(False, evidence, name=table.name, literal=options.literal)
        self.notes += notes
        return names, 1 + units

    def sample_of(self, place: int) -> list[str]:
        return [row[place] for row in self.rows if len(row) > place]

    def called(self, place: int) -> str:
        """As an option would name it."""
        return cell_at(self.header or [], place) or str(place + 1)

    def _path_separator(self, cells: list[str]) -> str | None:
        options = self.options
        if options.separator is not None:
            return options.separator
        filled = [cell for cell in cells if cell and cell not in NOT_AVAILABLE]
        if not filled or options.breaks:
            return None
        names = {tuple(cell_at(row, k) for k in self.ids) for row in self.rows}
        all_differ = len(names) == len(self.rows) > 1 and not self.table.more_follow
        own_weight = self.weight is not None and not self.ids
        one_a_row = False if self.time is not None else (all_differ or own_weight or None)
        separator, notes = path_separator(filled, options, self.table.name, one_a_row)
        self.notes += notes
        return separator

    def parts(self, cell: str) -> list[str]:
        """Of a path, with any spaces around them."""
        if not self.separator:
            return list("".join(cell.split())) if cell not in NOT_AVAILABLE else []
        return cell.split(self.separator.strip(" ") or None) if cell else []

    def _doubt_the_rows(self) -> None:
        """Are they all of one sequence, and each one step of it?"""
        table = self.table
        if not self.ids:
            rows = [row for row in self.rows if len(row) == self.body().width]
            taken = [self.column, *self._taken]
            place = subject_column(self.header, rows, taken, more_follow=table.more_follow)
            if place is not None:
                self.notes.append(Note("id-missing", column=self.called(place)))
        found = long_columns.Long(self.header or [""] * table.width, self.rows, self.column)
        evidence = [long_columns.starts_and_stops(found, self._taken)]
        self.notes += weigh(None, evidence, name=table.name, literal=self.options.literal).notes

    def body(self, *, held: bool = False) -> Body:
        table, last = self.table, max(k for k in self._taken if k is not None)
        usual = len(self.header) if self.header else max(len(table.sample[0]), table.width)
        return Body(
            width=max(usual, last + 1),
            skip=self._skip,
            heading=table.sample[0] if self.header and usual > 1 else None,
            states=self.column,
            keys=(*self.ids, *([] if self.time is None else [self.time])),
            held=held,
        )

    def codes(self, batch: FrameRows) -> Array:
        marks = self.table.decimal_marks
        measured = self.options.breaks and self.table.more_follow and len(marks) == 1
        try:
            return self._cells.codes(batch.stemmed(self.column, marks if measured else None))
        except SymbolError as error:
            raise self.table.fail(error, int(batch.numbering()[error.place])) from None

    def all_notes(self) -> list[Note]:
        """Once all is read."""
        return self.notes + self.table.notes

    def description(self) -> str:
        header = self.header or []
        roles = {"column": [self.column], "id": self.ids}
        roles |= {"time": [self.time]} if self.time is not None else {}
        roles |= {"weight": [self.weight]} if self.weight is not None else {}
        parts = [
            f"{role} "
            + " and ".join(quoted(header[k]) if k < len(header) else str(k + 1) for k in own)
            for role, own in roles.items()
            if own
        ]
        if self.separator is not None:
            parts.insert(1, f"paths with {quoted(self.separator)}")
        if not header:
            parts.append("no header")
        return ", ".join([f"table with {self.table.description}", *parts])
