"""Fits as JSON lines and as tidy rows.

Each function takes one record of columns for each method, and keeps a piece's methods together.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from mlplql.report.columns import (
    Estimates,
    Labels,
    add_json,
    cells,
    flattened,
)
from mlplql.report.formats import SEPARATORS
from mlplql.report.machine import Record, text_cell
from mlplql.report.weaving import Column, Pattern

_BEFORE = ("record", "model", "method")
_NUMBERS = ("estimate", "se", "lower", "upper")
_AFTER = ("status", "transitions", "skipped", "objective", "se_kind")
_EQUALITY = ("equality_statistic", "equality_df", "equality_p_value")
_PLACE = ("start", "end", "file")


def with_flat_test(record: Record) -> Record:
    return record | dict(flattened({"equality": record.get("equality", {})}))


def tidy_names(record: Record) -> list[str]:
    names = [*_BEFORE, "kind", "name", *_NUMBERS, *_AFTER, "notes"]
    names += _PLACE if "file" in record else ()
    names += ["warnings", *(_EQUALITY if "equality" in record else ())]
    return [*names, "p_value"] if "p_value" in record["parameters"].parts else names


def machine_text(records: Sequence[Record], form: str) -> Iterator[memoryview]:
    pattern = Pattern(height := len(records[0]["objective"]))
    for record in records:
        if form == "json":
            add_json(pattern, record)
            pattern.add("\n")
            continue
        for kind, key in (("parameter", "parameters"), ("derived", "derived")):
            for part in record[key].slices():
                _add_tidy_rows(pattern, with_flat_test(record), kind, part, SEPARATORS[form])
                if height == 1:  # one fit may be huge
                    yield pattern.text()
                    pattern = Pattern(height)
    yield pattern.text()


def _add_tidy_rows(
    pattern: Pattern, record: Record, kind: str, part: Estimates, separator: str
) -> None:
    """One row a quantity. The notes go with the rows that lack a standard error."""
    row: list[str | int] = []
    for name in tidy_names(record):
        if name in (*_NUMBERS, "p_value"):
            values = part.parts.get(name, np.nan * part.parts["se"])
            row.append(pattern.column(Column.of_numbers(values, b"NA")))
        elif name == "notes":
            notes = record["notes"]
            place, texts = notes if isinstance(notes, Labels) else (np.zeros(1, int), [notes])
            place = np.where(np.isnan(part.parts["se"]), place[:, None], len(texts))
            row.append(
                _slot(pattern, Labels(place.ravel(), [*texts, ""]), separator, repeated=False)
            )
        elif name in ("kind", "name"):
            row.append(kind if name == "kind" else "")
        else:
            row.append(_slot(pattern, record[name], separator, repeated=True))
        row.append(separator)
    row[-1], at = "\n", 2 * tidy_names(record).index("name")
    before, after = _joined(row[:at]), _joined(row[at + 1 :])
    for name in part.names:
        pattern.add(*before, text_cell(name, separator), *after)


def _slot(pattern: Pattern, leaf: object, separator: str, *, repeated: bool) -> str | int:
    found = cells(leaf, separator)
    return found if isinstance(found, str) else pattern.column(found, repeated=repeated)


def _joined(parts: list[str | int]) -> list[str | int]:
    """With neighbouring constants as one."""
    result: list[str | int] = []
    for is_text, group in groupby(parts, lambda part: isinstance(part, str)):
        neighbours = list(group)
        result += ["".join(map(str, neighbours))] if is_text else neighbours
    return result
