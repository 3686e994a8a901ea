"""What parts a table's cells, and in which row does the table begin?"""

import csv
import re
from collections import Counter
from collections.abc import Iterable

from mlplql.readers.options import ReadOptions
from mlplql.readers.words import R_INDEX, Row, trimmed

DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
ONE_COLUMN = "\x1f"  # a delimiter that never occurs
_JUDGED = 200  # lines


def cells_of(lines: list[str], delimiter: str) -> list[Row]:
    """The rows of a sample, which may end inside a quoted cell. Blank ones are left out."""
    prepared = (line.replace("\t", " ") if delimiter == " " else line for line in lines)
    reader = csv.reader(
        (f"{line}\n" for line in prepared), delimiter=delimiter, skipinitialspace=True
    )
    try:
        rows = list(map(trimmed, reader))
    except csv.Error:
        rows = [trimmed(line.split(delimiter)) for line in lines]
    return [row for row in rows if row]


def usual_width(rows: list[Row]) -> int:
    widths = Counter(map(len, rows))
    return max(widths, key=lambda width: (widths[width], width), default=1)


def headings_asked(names: Iterable[str | None]) -> list[str]:
    """Those of the options' columns that are given by name."""
    return [name.lower() for name in names if name and not _is_numbers(name)]


def _is_numbers(name: str) -> bool:
    return all(part.strip().isdecimal() for part in name.split(","))


def _has(row: Row, names: list[str]) -> bool:
    """A name with commas is one heading, or else several."""
    cells = {cell.lower() for cell in row}
    return all(
        name in cells or all(p.strip() in cells or _is_numbers(p) for p in name.split(","))
        for name in names
    )


def first_row(rows: list[Row], names: list[str]) -> int:
    """A title is a comment, or has one cell, or at least far fewer than the table."""
    width = usual_width(rows)
    least = 1 if width == 1 else max(2, (width + 1) // 2)
    full = [k for k, row in enumerate(rows) if len(row) >= least]
    for among in (full, range(len(rows))) if names else ():
        if (named := next((k for k in among if _has(rows[k], names)), None)) is not None:
            return named
    return next((k for k in full if not rows[k][0].startswith(("#", "sep="))), 0)


def table_delimiter(lines: list[str], names: list[str], options: ReadOptions) -> str:
    """The one that is stated; else the first that is in most lines, and makes `names` cells."""
    stated = re.fullmatch(r'"?sep=(.)"?\s*', lines[0])
    if said := options.delimiter or (stated and stated[1]):
        return said
    lines, separator = lines[:_JUDGED], options.separator
    bare = [re.sub(R_INDEX, "i", line).strip(" ") for line in lines]
    common = [d for d in DELIMITERS if sum(d in line for line in bare) >= len(lines) / 2]
    # What stands within a path parts the cells only if the header shows that it does.
    within = [d for d in common if separator is not None and d in (" ", separator.strip())]
    common = [d for d in common if d not in within]
    for delimiter in [*common, ONE_COLUMN, *within] if names else []:
        rows = cells_of(lines, delimiter)
        labelled = len({row[0] for row in rows}) == len(rows)  # as by R's row names
        narrow = usual_width(rows) == 1 or (labelled and {len(row) for row in rows[1:]} == {2})
        if any(_has(row, names) and (len(row) > 1 or narrow) for row in rows):
            return delimiter
    return common[0] if common else ONE_COLUMN
