"""How is a table of transition counts laid out?"""

import re
from collections.abc import Callable
from typing import NamedTuple

from mlplql.readers.detect import headings
from mlplql.readers.detect.totals import may_name_a_total
from mlplql.readers.numbers import is_number
from mlplql.readers.options import ReadOptions
from mlplql.readers.words import Row

_TITLES = 20  # rows that may stand above the table
_FROM = {"from", "source", "origin", "previous", "prev", "before", "current", "var1"}
_TO = {"to", "target", "destination", "dest", "next", "after", "var2"}
_COUNT = {"count", "counts", "n", "freq", "frequency", "weight", "transitions", "size", "0"}
_SHARE = {"p", "prob", "probability", "share", "proportion", "percent", "percentage", "pct"}


class CountLayout(NamedTuple):
    """`kind` is "labelled", "top labels", "side labels", "bare" or "pairs"; from row `start` on."""

    kind: str
    start: int = 0
    in_doubt: bool = False


def is_count(heading: str) -> bool:
    return heading.lower() in _COUNT


def _words(cell: str) -> list[str]:
    return re.findall(r"[a-z0-9]+", cell.lower())


def says_from(cell: str) -> bool:
    return not _FROM.isdisjoint(_words(cell))


def origin_in(corner: str) -> str | None:
    """Where `from` lies, by the corner cell. A lone "to" may head the columns or the side."""
    words = [word in _FROM for word in _words(corner) if word in _FROM | _TO]
    return None if not any(words) else "rows" if words[0] else "columns"


def from_and_to_columns(
    rows: list[Row], options: ReadOptions, place: Callable[[str, Row], int]
) -> tuple[int, int, int] | None:
    """The columns of from, to and count (or else probability), if the first row names them."""
    if len(rows) < 2 or options.header is False:
        return None
    row_names = len(rows[1]) == len(rows[0]) + 1 and len({row[0] for row in rows}) == len(rows)
    header = ["", *rows[0]] if row_names else rows[0]  # R gives them no heading
    words = [set(_words(cell)) for cell in header]
    start, end, count, share = (
        [k for k, own in enumerate(words) if own & names] for names in (_FROM, _TO, _COUNT, _SHARE)
    )
    count = count or share
    if weight := options.weight:
        count = [place(weight, header)]
        if len(
            rest := [k for k, cell in enumerate(header) if cell and k not in count]
        ) == 2 and not (start and end):
            start, end = rest[:1], rest[1:]
    if len(start) == len(end) == len(count) == 1 and len({*start, *end, *count}) == 3:
        return start[0], end[0], count[0]
    return None


def count_layout(
    rows: list[Row], fold: Callable[[str], str] = str.lower, header: bool | None = None
) -> CountLayout | None:
    """`rows` have two cells or more each. `header` is the option, if it was given."""
    for start in range(min(len(rows) - 1, _TITLES)):
        first, *body = table = rows[start:]
        if not header and _is_square(table, 0):
            # Numbered states would pass for counts, and so would three from,to,count rows.
            numbered = headings.are_automatic(first[1:]) and _labels_match(first, body, fold)
            pairs = len(table) == 3 and len({cell for row in table for cell in row[:2]}) == 2
            return CountLayout("bare", start, header is None and (numbered or pairs))
        if header is not False:
            if _labels_match(first, body, fold):
                return CountLayout("labelled", start)
            top = [re.sub(r"^\[,(\d+)\]$", r"\1", cell) for cell in first[-len(body) :]]
            if _is_square(body, 1) and len(top) == len(body) and headings.are_automatic(top):
                return CountLayout("side labels", start + 1)
            if _is_square(body, 0) and len(set(first)) == len(first) == len(body):
                return CountLayout("top labels", start)
        if not header and _is_square(table, 1) and not any(is_number(row[0]) for row in table):
            return CountLayout("side labels", start)
        looks_headed = (
            len(first) != len(body[0]) or not is_number(first[-1]) or first[-2].lower() in _TO
        )
        headed = looks_headed if header is None else header
        if _are_pairs(table[headed:]) and first[-1].lower() not in _FROM | _TO:
            return CountLayout("pairs", start + headed)
        if all(map(is_number, first[1:])) or (
            len(first) >= len(body[0]) - 1 and _is_square(body, 1)
        ):
            break  # that is no title
    return None


def _is_square(rows: list[Row], labels: int) -> bool:
    return len(rows) > 1 and all(
        len(row) == len(rows) + labels and all(map(is_number, row[labels:])) for row in rows
    )


def _labels_match(header: Row, body: list[Row], fold: Callable[[str], str]) -> bool:
    """A state that is never left may lack its row, and one never entered its column."""
    width = max(map(len, body)) - 1
    top, side = [fold(cell) for cell in header[-width:]], [fold(row[0]) for row in body]
    if len(header) not in (width, width + 1) or len({*top}) < len(top) or len({*side}) < len(side):
        return False
    columns, rows = (
        {label for label in own if not may_name_a_total(label)} or {*own} for own in (top, side)
    )
    shared = len(columns & rows)
    return len(top) > 1 and (
        shared == min(len(columns), len(rows)) or shared > max(1, len(rows) / 2)
    )


def _are_pairs(body: list[Row]) -> bool:
    """from, to, count; perhaps after a row number."""
    width = len(body[0])
    if width not in (3, 4) or not all(len(row) == width and is_number(row[-1]) for row in body):
        return False
    numbered = width == 3 or len({row[0] for row in body}) == len(body)
    return numbered and bool({row[-3].lower() for row in body} & {row[-2].lower() for row in body})
