"""Is this text a table, and of which form: long, wide, or transition counts?"""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.readers.detect import headings
from mlplql.readers.detect.count_layout import count_layout, is_count
from mlplql.readers.detect.delimiter import cells_of
from mlplql.readers.detect.evidence import Evidence, hint, no_sense, weigh
from mlplql.readers.detect.long_advice import options_for_long, subject_column
from mlplql.readers.detect.wide_columns import options_for_wide
from mlplql.readers.detect.wide_header import usual_headings
from mlplql.readers.numbers import is_number
from mlplql.readers.words import Row
from mlplql.text import natural_order

_COUNTING_ROWS = 6  # so many values in a row that go up by one are no states


class TableForm(NamedTuple):
    """`what` it looks like, the `options` that read it, and whether that is `proven`."""

    kind: str
    what: str
    options: str
    proven: bool = True

    def evidence(self, otherwise: str) -> Evidence:
        """`otherwise` is how to insist."""
        note = Note("may-be-a-table", what=self.what, options=self.options)
        if not self.proven:
            return hint(note)
        return no_sense(f"this looks like {self.what}; say {self.options} ({otherwise})", note)


_COUNTS = TableForm("counts", "a table of transition counts", opt.counts)


def looks_like_a_table(lines: list[str], separator: str | None) -> Evidence | None:
    """Of text that is about to be read as one sequence a line."""
    if (form := table_form(cells_of(lines, separator or " "))) is None:
        return None
    return form.evidence(f"or {opt.symbols('words')}, if it is plain text")


def table_form(rows: list[Row]) -> TableForm | None:
    """From the first rows of a text. None if it may well be sequences, one a line."""
    rows = [row for row in rows if len(row) > 1]
    if len(rows) < 2:
        return None
    return _counts_form(rows) or _form_by_columns(rows) or _named_rows(rows)


def _counts_form(rows: list[Row]) -> TableForm | None:
    """Labels that are words prove it. Numbers alone could also be short sequences."""
    if (layout := count_layout(rows)) is None or len(table := rows[layout.start :]) < 2:
        return None
    if layout.kind == "pairs":
        return _pairs_form(rows[layout.start - 1] if layout.start else [], table)
    top, side = (layout.kind in ("labelled", own) for own in ("top labels", "side labels"))
    body = table[top:]
    cells = Counter(cell for row in body for cell in row[side:])
    if not all(map(is_number, cells)):
        return None
    labels = [row[0] for row in body] if side else table[0] if top else []
    in_words = bool(labels) and not any(map(is_number, labels))
    if layout.kind == "labelled" and in_words:
        return _COUNTS if len(body) > 1 or not table[0][0] else None
    # Sequences use a few symbols over and over. Counts differ from one another, and are larger.
    size, large = len(body), any(len(cell) > 1 and cell[0] not in "-+" for cell in cells)
    if layout.kind == "labelled":
        square = abs(size - (len(body[0]) - 1)) <= 1
        has_corner = not is_number(table[0][0])
        varied = len(cells) > size + 1 or large
        return _COUNTS._replace(proven=has_corner) if square and size > 1 and varied else None
    if not large or (len(cells) <= size + 1 and size > 2):
        return None
    all_differ = len(cells) == cells.total() and (size > 2 or max(map(len, cells)) > 2)
    return _COUNTS._replace(proven=all_differ and in_words == bool(labels))


def _pairs_form(header: Row, table: list[Row]) -> TableForm | None:
    states = {cell for row in table for cell in row[-3:-1]}
    counts = {row[-1] for row in table}
    each_once = len({(*row[-3:-1],) for row in table}) == len(table) > 2
    if not each_once or not all(count.isdecimal() for count in counts):
        return None
    if header and is_count(header[-1]):
        return _COUNTS
    if (
        len(counts - states) < 2
        or headings.series(header[-2:])
        or _counting_column(table) is not None
    ):
        return None
    return _COUNTS._replace(proven=not any(map(is_number, states)))


def _counting_column(rows: list[Row]) -> int | None:
    """One that goes up by one from row to row, perhaps starting again for each subject."""
    for k in range(min(3, *map(len, rows)) if len(rows) >= _COUNTING_ROWS else 0):
        if all(row[k].isdecimal() and len(row[k]) < 18 for row in rows):
            numbers = [int(row[k]) for row in rows]
            again = [b for a, b in pairwise(numbers) if b != a + 1]
            # A cycle among the states does the same, but no other column then changes only there.
            restarts = {row for row in range(1, len(rows)) if numbers[row] != numbers[row - 1] + 1}
            changes = (
                {r for r in range(1, len(rows)) if rows[r][j] != rows[r - 1][j]}
                for j in range(min(3, *map(len, rows)))
            )
            if not again or (len(again) <= len(rows) / 2 and restarts in changes):
                return k
    return None


def _form_by_columns(rows: list[Row]) -> TableForm | None:
    """A header's words never come again, and a table's columns hold different things."""
    width, number = Counter(map(len, rows)).most_common(1)[0]
    if len(rows) < 3 or number < 0.8 * len(rows) - 2:
        return None
    top = next(k for k, row in enumerate(rows) if len(row) == width)
    header, *body = [row for row in rows if len(row) == width]
    # R's write.table gives no heading to its row names, and a leading tab is not seen.
    has_names = len({row[0] for row in [header, *body]}) == len(body) + 1 > 3
    shifted = top and len(rows[top - 1]) == width - 1
    shifted = shifted and (
        _is_series_header(rows[top - 1]) or (has_names and not any(map(is_number, rows[top - 1])))
    )
    if shifted and _heads(["", *rows[top - 1]], [header, *body]):
        return _long_or_wide(["", *rows[top - 1]], [header, *body])
    if not body:
        return None
    numbered = not header[0] and headings.are_automatic(header[1:])
    if _heads(header, body) or numbered or usual_headings([header, *body]):
        return _long_or_wide(header, body)
    first = {row[0] for row in body}
    keyed = len(body) >= 4 and first.isdisjoint(cell for row in body for cell in row[1:])
    if (len(first) == len(body) and (keyed or len(body) > 30)) or _counting_column(
        body
    ) is not None:
        return _long_or_wide(None, [header, *body])
    return None


def _is_series_header(row: Row) -> bool:
    """As V1 V2 V3 or 2001 2002 2003 are; but 1 2 3 may be a sequence."""
    longest = [row[k] for places in headings.series(row)[:1] for k in places]
    return (
        len(set(row)) == len(row)
        and len(longest) > 2
        and min(map(len, longest)) > 1
        and longest == natural_order(longest)
        and not all(len(cell) < 4 and is_number(cell) for cell in longest)
    )


def _heads(header: Row, body: list[Row]) -> bool:
    seen = {cell for row in body for cell in row}
    return len(set(header)) == len(header) and not seen & set(header[1:])


def _long_or_wide(header: Row | None, body: list[Row]) -> TableForm:
    columns = [set(column) for column in zip(*body, strict=True)]
    homes = Counter(cell for column in columns[1:] for cell in column)
    alike = sum(all(homes[cell] > 1 for cell in column) for column in columns[1:])
    in_series = header is not None and _mostly_a_series(header, body)
    if in_series or (alike >= 3 and alike > len(columns) / 2 and not _counting_column(body)):
        return TableForm("wide", "a table with one sequence a row", options_for_wide(header, body))
    options = f"which column, as in {options_for_long(header, body)}"
    return TableForm("long", "a table with one symbol a row", options)


def _mostly_a_series(header: Row, body: list[Row]) -> bool:
    """In a long table, where ids come again and again, a few covariates may be numbered too."""
    longest = max(map(len, headings.series(header)), default=0)
    ids = (k for k, name in enumerate(header) if headings.names_subjects(name))
    ids_recur = any(2 * len({row[k] for row in body}) < len(body) for k in list(ids)[:1])
    return longest > 0 and not (ids_recur and 2 * longest < len(header))


def _named_rows(rows: list[Row]) -> TableForm | None:
    """Rows of any length, each of which begins with a word that stands nowhere else."""
    form = TableForm("wide", "a table with one sequence a row, after its name", opt.wide)
    later = {cell for row in rows[1:] for cell in row[1:]}
    if len(rows) > 2 and _is_series_header(rows[0]) and later.isdisjoint(rows[0]):
        return form
    names, later = [row[0] for row in rows], later.union(rows[0][1:])
    if len(rows) < 3 or len(set(names)) < len(names):
        return None
    if later.isdisjoint(names):
        numbered = len(set(map(headings.shape, names))) == 1 and headings.shape(names[0]) != "#"
        return form._replace(proven=numbered and headings.shape(names[0]) is not None)
    counts_up = _counting_column([[name] for name in names]) == 0
    return form if counts_up else None


def objections_to_wide(rows: list[Row], name: str, *, literal: bool) -> list[Note]:
    """--wide says how to read a table, and may have been said of the wrong one."""
    form = table_form(rows)
    if form is None or form.kind == "wide" or (form.kind == "counts" and not form.proven):
        return []
    if form.kind == "counts" and any(map(headings.names_subjects, rows[0])):
        return []
    if form.kind == "long" and subject_column(rows[0], rows[1:], ()) is None:
        return []
    layout = count_layout([row for row in rows if len(row) > 1])
    proven = form.kind == "counts" and layout is not None and layout.kind in ("labelled", "pairs")
    evidence = form._replace(proven=proven).evidence(f"or name the {opt.id}, to read it as wide")
    return list(weigh(None, [evidence], name=name, literal=literal).notes)
