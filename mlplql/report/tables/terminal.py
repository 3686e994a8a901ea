"""Tables for people. Cells are always plain text, and no cell is ever shortened."""

import os
import sys
from collections.abc import Sequence
from typing import NamedTuple

from mlplql.text import printable

PAGE = 80


def cell_len(text: str) -> int:
    """The columns that printable text takes. ASCII, the usual case, is spared rich's import."""
    if text.isascii():
        return len(text)
    from rich import cells

    return cells.cell_len(text)


class Table(NamedTuple):
    """`rows` holds None for a rule, and a text for a heading over the rows that follow it.

    The first `left` columns are flush left, the rest right.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str] | None]
    left: int = 1

    def widths(self) -> list[int]:
        filled = [self.header, *(row for row in self.rows if not isinstance(row, str | None))]
        return [
            max(cell_len(printable(cell)) for cell in column)
            for column in zip(*filled, strict=True)
        ]

    def width(self) -> int:
        return sum(self.widths()) + 2 * len(self.header) - 2

    def under_headings(self, current: str | None = None) -> "Table":
        """Narrower: the first column becomes a heading, wherever it changes from `current`."""
        rows: list[Sequence[str]] = []
        for first, *rest in filter(None, self.rows):
            if first != current:
                rows.append(f"{self.header[0]} {(current := first)}")
            rows.append(rest)
        return Table(self.header[1:], rows, self.left - 1)


class _Whole(str):
    """A line that is never wrapped."""


def read_line(where: str, how: str) -> str:
    """Kept whole, so that a path can be copied and the line found, however long the path is."""
    return _Whole(f"Read {where} ({how})")


def page_width(terminal: bool) -> int:
    """In characters: the terminal's, or a fixed width for a file or pipe."""
    try:
        return (os.get_terminal_size(sys.stdout.fileno()).columns or PAGE) if terminal else PAGE
    except (OSError, ValueError):
        return PAGE


def split_columns(table: Table, width: int) -> list[Table]:
    """Tables that fit the page where they can, each repeating the columns on the left."""
    widths, left = table.widths(), table.left
    if any(isinstance(row, str) for row in table.rows):
        return [table]  # a list, whose rows would be hard to match up again
    groups: list[list[int]] = []
    for column in range(left, len(widths)):
        if not groups or sum(widths[k] + 2 for k in [*groups[-1], column]) - 2 > width:
            groups.append(list(range(left)))
        groups[-1].append(column)
    return [
        Table(
            [table.header[k] for k in group],
            [row and [row[k] for k in group] for row in table.rows],
            left,
        )
        for group in groups
    ] or [table]


def render(parts: Sequence[str | Table], *, terminal: bool) -> str:
    """Paragraphs and tables. Rich styles them on a terminal; a pipe gets the bare text."""
    width = page_width(terminal)
    lines: list[tuple[str, str]] = []
    for part in parts:
        if isinstance(part, str):
            lines += [(line, "") for line in wrapped(part, width)]
            continue
        for table in split_columns(part, width):
            if lines:
                lines.append(("", ""))
            lines += _table_lines(table, table.widths())
    if not terminal:
        return "".join(text + "\n" for text, _ in lines)
    from rich.style import Style

    dumb = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    return "".join(
        (Style.parse(style).render(text) if style and not dumb else text) + "\n"
        for text, style in lines
    )


def wrapped(text: str, width: int) -> list[str]:
    if isinstance(text, _Whole):
        return [printable(text)]
    lines = [""]
    for word in printable(text).split(" "):
        if lines[-1].strip() and cell_len(lines[-1]) + cell_len(word) > width:
            lines.append("  ")
        lines[-1] += word + " "
    return [line.rstrip() for line in lines]


class RunningTable:
    """A table that comes in parts. Columns widen when they must, and are never split."""

    def __init__(self) -> None:
        self._widths: list[int] = []

    def text(self, part: Table) -> str:
        skip = 2 if self._widths else 0  # the heading and its rule
        self._widths = list(map(max, part.widths(), self._widths or part.widths()))
        return "".join(text + "\n" for text, _ in _table_lines(part, self._widths)[skip:])


def _table_lines(table: Table, widths: list[int]) -> list[tuple[str, str]]:

    def line(row: Sequence[str]) -> str:
        cells = []
        for column, (cell, width) in enumerate(zip(map(printable, row), widths, strict=True)):
            padding = " " * (width - cell_len(cell))
            cells.append(cell + padding if column < table.left else padding + cell)
        return "  ".join(cells).rstrip()

    rule = ("─" * (sum(widths) + 2 * len(widths) - 2), "dim")
    body = [
        rule
        if row is None
        else (printable(row), "bold")
        if isinstance(row, str)
        else (line(row), "")
        for row in table.rows
    ]
    return [(line(table.header), "bold"), rule, *body]
