"""Tables with one sequence a row: --wide."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice, zip_longest

import numpy as np

from mlplql.errors import DataError
from mlplql.readers.alphabet import SKIP, Block, coder_for
from mlplql.readers.content import Content, Sequences
from mlplql.readers.lookup import Lookup
from mlplql.readers.table import Row, Table
from mlplql.readers.times import heading_pauses
from mlplql.text import quoted


def open_wide(content: Content) -> Sequences:
    options = content.options
    ends = options.column.split("..", 1) if options.column else []
    wanted = [options.id, *ends]
    table = Table(content, wanted)
    first, *body = table.sample
    headed = options.header
    if headed is None:
        headed = any(name and not name.isdecimal() for name in wanted) or _is_header(first, body)
    rows = body if headed else table.sample
    # R's write.table gives no heading to its column of row names.
    names = ["", *first] if table.width == len(first) + 1 else first
    header = names if headed else None
    if options.id is None:
        key = _naming_column(rows, header)
    else:
        key = None if options.id == "0" else table.place(options.id, header, "--id")
    places = [table.place(name, header, "--column") for name in ends]
    if places and places[0] > places[-1]:
        raise table.fail("--column FIRST..LAST: the first column stands after the last", 1)
    span = slice(places[0], places[-1] + 1) if places else slice(0, None)

    if header and not places and len(rows) >= 5:
        for k in _apart(rows):
            if k != key and k < len(header) and len(header) - (key is not None) > 2:
                raise DataError(
                    f"{table.name}: the column {quoted(header[k])} shares no value with the "
                    "others; say which columns hold the sequence, with --column FIRST..LAST"
                )

    def symbols(row: Row) -> Row:
        cells = row[span]
        if key is not None and 0 <= key - span.start < len(cells):
            del cells[key - span.start]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    coder = coder_for([cell for row in rows for cell in symbols(row)], options)
    lookup = Lookup(lambda cell: table.code(coder, cell))

    paused, notes = heading_pauses(symbols(header) if header else [], table)
    pauses = np.flatnonzero(paused).tolist()[::-1]

    def blocks() -> Iterator[Block]:
        codes: list[int] = []
        starts, ids = [], []
        for row in islice(table.rows(), bool(header), None):
            if header and row == first:
                continue  # again, where files were joined
            if header and len(row) > len(header):
                raise table.fail(f"{len(row)} cells under a header of {len(header)}")
            starts.append(len(codes))
            ids.append(row[key] if key is not None and key < len(row) else str(table.line))
            codes += map(lookup.__getitem__, symbols(row))
            for column in pauses:
                if starts[-1] + column < len(codes):
                    codes.insert(starts[-1] + column, SKIP)
            if len(codes) + len(starts) > 2**16:
                yield Block(np.array(codes, np.uint16), np.array(starts, np.int64), ids.copy)
                codes, starts, ids = [], [], []
        yield Block(np.array(codes, np.uint16), np.array(starts, np.int64), ids.copy)

    named = (
        "no id"
        if key is None
        else f"id {quoted(header[key]) if header and key < len(header) else key + 1}"
    )
    form = f"wide table with {table.description}, {'a' if header else 'no'} header, {named}"
    return Sequences(form, coder, blocks(), notes.copy)


def _is_header(first: Row, body: list[Row]) -> bool:
    """Headings differ from one another, and are mostly not states or else count up."""
    names = [cell for cell in first if cell]
    if not body or len(set(names)) < len(names):
        return False
    seen = {cell for row in body for cell in row}
    counting = len(first) > 3 and first[1:] in (
        [str(k + n) for k in range(len(first) - 1)] for n in (0, 1)
    )
    return counting or sum(name not in seen for name in first[1:]) > (len(first) - 1) / 2


def _columns(rows: list[Row]) -> list[set[str]]:
    return [set(column) - {"", "NA"} for column in zip_longest(*rows, fillvalue="")]


def _apart(rows: list[Row]) -> list[int]:
    """The columns none of whose values is in another."""
    columns = _columns(rows)
    homes = Counter(cell for column in columns for cell in column)
    return [k for k, column in enumerate(columns) if column and all(homes[c] == 1 for c in column)]


def _naming_column(rows: list[Row], header: Row | None) -> int | None:
    """Names differ from one another, and are mostly not states."""
    if header and header[0].lower() in ("", "id", "name", "subject"):
        return 0
    columns = _columns(rows)
    homes = Counter(cell for column in columns for cell in column)
    for k, column in enumerate(columns if len(rows) >= 5 else columns[:1]):
        if len(column) == len(rows) > 1 and sum(homes[c] == 1 for c in column) > len(rows) / 2:
            return k
    return None
