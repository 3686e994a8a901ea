"""Where is the matrix, in a table as a paper, a spreadsheet or a program prints it?"""

import re
from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

from mlplql import limits
from mlplql.readers.detect.count_layout import CountLayout, count_layout, says_from
from mlplql.readers.numbers import is_entry, is_nothing, is_number
from mlplql.readers.words import NOT_AVAILABLE, Row

_RULE = re.compile(r":?[-=_+]{3,}:?|:-+:?|-+:")  # a cell of a line that is drawn across the table
_FOOTNOTE = re.compile(r"(?i)(sources?|notes?)\b.*[:.]|[*†‡]+ ?\w+ \w+")
_TITLES = 20


class Lines(NamedTuple):
    """Rows of two cells or more, and the line of each."""

    rows: list[Row]
    numbers: list[int]

    def where(self, keep: Callable[[Row], bool]) -> "Lines":
        kept = [k for k, row in enumerate(self.rows) if keep(row)]
        return Lines([self.rows[k] for k in kept], [self.numbers[k] for k in kept])

    def changed(self, change: Callable[[Row], Row]) -> "Lines":
        return Lines(list(map(change, self.rows)), self.numbers).where(lambda row: len(row) > 1)

    def part(self, start: int, stop: int | None = None) -> "Lines":
        return Lines(self.rows[start:stop], self.numbers[start:stop])


def matrix_layout(
    lines: Lines, fold: Callable[[str], str], header: bool | None
) -> tuple[CountLayout, Lines] | None:
    """The layout, and the rows from its start to its end. Besides those of `count_layout`, the
    kind may be "contexts": the states along the top, and a row for each context of a longer memory.

    The table is taken as it stands if it can be, and stripped of more only if it cannot.
    """
    lines = _without_footnotes(lines.where(lambda row: not _is_decoration(row)))
    for found in _strippings(lines):
        plain = [[_as_a_number(cell) for cell in row] for row in found.rows]
        layout = _by_contexts(found.rows, fold) or count_layout(plain, fold, header)
        if layout:
            return layout, found.part(layout.start)
    return None


def _as_a_number(cell: str) -> str:
    """`count_layout` knows plain numbers only. Cells that differ must still differ."""
    return (
        cell if is_number(cell) or not is_entry(cell) else str(int.from_bytes(cell[:40].encode()))
    )


def _is_decoration(row: Row) -> bool:
    """A drawn line, or the standard errors in brackets under a row."""
    cells = list(filter(None, row))
    return all(map(_RULE.fullmatch, cells)) or (
        not row[0] and all(cell[0] + cell[-1] == "()" and is_entry(cell[1:-1]) for cell in cells)
    )


def _without_footnotes(lines: Lines) -> Lines:
    """A footnote may hold the delimiter. It begins with no label of the table's."""
    above = {cell.lower() for row in lines.rows[:_TITLES] for cell in row[1:]}
    end = len(lines.rows)
    while end > 2:
        first, *rest = row = lines.rows[end - 1]
        has_numbers = any(is_entry(cell) or cell in NOT_AVAILABLE for cell in row)
        is_prose = not has_numbers and not all(map(is_nothing, rest))
        if first.lower() in above or not (is_prose or _FOOTNOTE.match(" ".join(row))):
            break
        end -= 1
    return lines.part(0, end)


def _strippings(lines: Lines) -> Iterator[Lines]:
    yield lines
    # A margin, as in Markdown, or the word "from" beside all the rows.
    while lines.rows and all(not row[0] or says_from(row[0]) for row in lines.rows):
        lines = lines.changed(lambda row: [cell.strip("*") for cell in row[1:]])
        yield lines
    # Nested lists, as Python prints them.
    if lines.rows and all(row[0].startswith("[") for row in lines.rows):
        lines = lines.changed(lambda row: list(filter(None, (cell.strip("[], ") for cell in row))))
        yield lines
    # With labels on one side at most, only the numbers show the shape.
    width = max(map(len, lines.rows), default=0)
    yield lines.changed(
        lambda row: ["0" if is_nothing(cell) else cell for cell in row + [""] * (width - len(row))]
    )


def contexts_of(states: Row, memory: int) -> list[str]:
    """As `fit` names them, in the order of the rows of P."""
    joint = "" if all(len(state) == 1 for state in states) else "_"
    return [joint.join(parts) for parts in product(states, repeat=memory)]


def memory_shown(states: Row, label: str) -> int:
    """How many states long a context with this label would be."""
    if all(len(state) == 1 for state in states):
        return len(label)
    memory, ends = 0, {0}
    while ends and len(label) + 1 not in ends:
        memory += 1
        ends = {k + len(s) + 1 for k in ends for s in states if f"{label}_".startswith(f"{s}_", k)}
    return memory if ends else 0


def _by_contexts(rows: list[Row], fold: Callable[[str], str]) -> CountLayout | None:
    for start in range(min(len(rows) - 2, _TITLES)):
        header, *body = rows[start:]
        width = max(map(len, body)) - 1
        states, side = [fold(cell) for cell in header[-width:]], {fold(row[0]) for row in body}
        if not 1 < width < len(body) == len(side) or len(header) - width not in (0, 1):
            continue
        memory = memory_shown(states, fold(body[0][0]))
        fits = 1 < memory < limits.LONG_RUN and width ** (memory + 1) <= limits.WINDOW_CELLS
        if fits and side <= set(contexts_of(states, memory)):
            return CountLayout("contexts", start)
    return None
