"""Paragraphs and tables as HTML, for notebooks. Every name stays text."""

from collections.abc import Sequence
from html import escape

from mlplql.report.tables.terminal import Table
from mlplql.text import printable


def _text(text: str) -> str:
    return escape(printable(text))


def _row(cells: Sequence[str], tag: str, left: int, *, ruled: bool = False) -> str:
    sides = ["left"] * left + ["right"] * (len(cells) - left)
    texts = (
        f'<{tag} style="text-align: {side}">{_text(cell)}</{tag}>'
        for cell, side in zip(cells, sides, strict=True)
    )
    return ('<tr style="border-top: 1px solid">' if ruled else "<tr>") + "".join(texts) + "</tr>"


def _table(table: Table) -> str:
    rows = []
    for before, row in zip(["", *table.rows], table.rows, strict=False):
        if isinstance(row, str):
            span = f'colspan="{len(table.header)}" style="text-align: left"'
            rows.append(f"<tr><th {span}>{_text(row)}</th></tr>")
        elif row is not None:
            rows.append(_row(row, "td", table.left, ruled=before is None))
    heading = _row(table.header, "th", table.left)
    return f"<table><thead>{heading}</thead><tbody>{''.join(rows)}</tbody></table>"


def as_html(parts: Sequence[str | Table]) -> str:
    """The classes keep MathJax from reading $ in a name as a formula."""
    body = (_table(p) if isinstance(p, Table) else f"<div>{_text(p)}</div>" for p in parts if p)
    return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(body) + "</div>"
