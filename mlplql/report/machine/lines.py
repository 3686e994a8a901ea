"""JSON lines, TSV and CSV."""

import json
import re
from collections.abc import Iterable
from typing import Any

from mlplql.text import printable

Record = dict[str, Any]
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def json_line(record: Record) -> str:
    """Strict JSON on one line; a NaN is an error."""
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
    """One row of tsv or csv, with its line end."""
    return separator.join(_cell(value, separator) for value in values) + "\n"
