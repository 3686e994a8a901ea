"""Fits as JSON lines and as tidy rows.

Each function takes one record of columns for each method, and keeps a piece's methods together.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from mlplql.report.machine.columns import (
    EstimateColumns,
    LabelColumn,
    Texts,
    add_json,
    cells,
    flattened,
    json_of_one,
)
from mlplql.report.machine.formats import SEPARATORS
from mlplql.report.machine.lines import Record, text_cell
from mlplql.report.machine.row_templates import Column, Pattern

_BEFORE = ("record", "model", "method")
_NUMBERS = ("estimate", "se", "lower", "upper")
_AFTER = ("status", "transitions", "skipped", "objective", "se_kind")
_EQUALITY = ("equality_statistic", "equality_df", "equality_p_value")
_ON_REQUEST = ("lag", "phase", "cut_gain", "cut_lower", "cut_upper", "penalty")
_PLACE = ("start", "end", "file")


def with_flat_test(record: Record) -> Record:
    return record | dict(flattened({"equality": record.get("equality", {})}))


def tidy_names(record: Record) -> list[str]:
    """The headings of tsv and csv, for a record of columns."""
    names = [*_BEFORE, "kind", "name", *_NUMBERS, *_AFTER, "notes"]
    names += _PLACE if "file" in record else ()
    names += ["warnings", *(_EQUALITY if "equality" in record else ())]
    names += [name for name in _ON_REQUEST if name in record]
    return [*names, "p_value"] if "p_value" in record["parameters"].parts else names


def machine_text(records: Sequence[Record], form: str) -> Iterator[memoryview]:
    """The lines of json, tsv or csv, from a record of columns for each method."""
    if (height := len(records[0]["objective"])) == 1:
        for record in records:
            yield from _text_of_one_fit(record, form)
        return
    pattern = Pattern(height)
    for record in records:
        if form == "json":
            add_json(pattern, record)
            pattern.add("\n")
            continue
        for kind, part in _kinds(record):
            before, after = _around_name(pattern, record, kind, part, SEPARATORS[form])
            names = Texts(part.names).texts(lambda name: text_cell(name, SEPARATORS[form]))
            pattern.add_lines(before, names, after)
    yield pattern.text()


def _text_of_one_fit(record: Record, form: str) -> Iterator[memoryview]:
    """It may have millions of quantities, so here the pattern's rows are those, and not fits."""
    if form == "json":
        yield from json_of_one(record)
        return
    for kind, part in _kinds(record):
        pattern = Pattern(len(part.names))
        before, after = _around_name(pattern, record, kind, part, SEPARATORS[form])
        names = Texts(part.names).texts(lambda name: text_cell(name, SEPARATORS[form]))
        pattern.add(*before, Column.of_texts(names), *after)
        yield pattern.text()


def _kinds(record: Record) -> Iterator[tuple[str, EstimateColumns]]:
    for kind, key in (("parameter", "parameters"), ("derived", "derived")):
        yield from ((kind, part) for part in record[key].slices())


def _around_name(
    pattern: Pattern, record: Record, kind: str, part: EstimateColumns, separator: str
) -> tuple[list[str | int], list[str | int]]:
    """A line, before and after the quantity's name. Those with no standard error get the notes."""
    record, row = with_flat_test(record), list[str | int]()
    for name in tidy_names(record):
        found: str | int | Column
        if name in (*_NUMBERS, "p_value"):
            values = part.parts.get(name, np.nan * part.parts["se"])
            found = Column.of_numbers(values, b"NA")
        elif name == "notes":
            notes = record["notes"]
            place, texts = notes if isinstance(notes, LabelColumn) else (np.zeros(1, int), [notes])
            place = np.where(np.isnan(part.parts["se"]), place[:, None], len(texts))
            found = cells(LabelColumn(place.ravel(), [*texts, ""]), separator)
        elif name in ("kind", "name"):
            found = kind if name == "kind" else ""
        elif isinstance(found := cells(record[name], separator), Column):
            one_fit = len(part.parts["se"]) == 1
            found = found.text[:-1].decode() if one_fit else pattern.column(found, repeated=True)
        row += [pattern.column(found) if isinstance(found, Column) else found, separator]
    row[-1], at = "\n", 2 * tidy_names(record).index("name")
    return _joined(row[:at]), _joined(row[at + 1 :])


def _joined(parts: list[str | int]) -> list[str | int]:
    """With neighbouring constants as one."""
    result: list[str | int] = []
    for is_text, group in groupby(parts, lambda part: isinstance(part, str)):
        neighbours = list(group)
        result += ["".join(map(str, neighbours))] if is_text else neighbours
    return result
