"""JSON lines, TSV and CSV."""

import json
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from mlplql.report.formats import SEPARATORS
from mlplql.text import printable

Record = dict[str, Any]
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def json_line(record: Record) -> str:
    return json.dumps(record, allow_nan=False, separators=(",", ":")) + "\n"


def text_cell(text: str, separator: str) -> str:
    """Text from the data can neither break its row nor run as a spreadsheet formula."""
    text = printable(text)
    if (
        separator == ","
        and text.lstrip().startswith(("=", "+", "-", "@"))
        and not _NUMBER.fullmatch(text)
    ):
        text = "'" + text
    if separator in text or '"' in text:
        return '"' + text.replace('"', '""') + '"'
    return text


def _cell(value: object, separator: str) -> str:
    if value is None:
        return "NA"
    if isinstance(value, list):
        value = "; ".join(value)
    return text_cell(value, separator) if isinstance(value, str) else str(value)


def delimited_line(values: Iterable[object], separator: str) -> str:
    return separator.join(_cell(value, separator) for value in values) + "\n"


def write_records(
    write: Callable[[str], object],
    form: str,
    records: Iterable[Record],
    columns: Sequence[str],
    rows: Callable[[Record], Iterable[Record]] = lambda record: [record],
) -> None:
    """`rows` turns one record into its tidy rows, which have the keys in `columns`."""
    separator = SEPARATORS.get(form, "")
    header = "" if form == "json" else delimited_line(columns, separator)
    for record in records:
        if form == "json":
            write(json_line(record))
            continue
        lines = (delimited_line([row[key] for key in columns], separator) for row in rows(record))
        write(header + "".join(lines))  # the header waits, so an early error leaves no output
        header = ""
    write(header)
