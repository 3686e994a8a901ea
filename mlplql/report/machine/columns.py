"""Many results at once. A record whose leaves are columns stands for one record a row.

A leaf is a constant, an array (NaN where a number does not exist), `LabelColumn` or `Texts`. Text
is made a column at a time, and woven into rows.
"""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from json.encoder import encode_basestring_ascii
from typing import Any, NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.report.machine.formats import SEPARATORS
from mlplql.report.machine.lines import Record, delimited_line
from mlplql.report.machine.row_templates import Column, Pattern, as_json

_AT_ONCE = 2**16
_PLAIN = bytes(byte for byte in range(33, 127) if byte not in b'",?\\')


class LabelColumn(NamedTuple):
    """The column values[place[row]]."""

    place: Array
    values: Sequence[Any]

    @classmethod
    def of(cls, keys: Array, describe: Callable[[int], Any]) -> "LabelColumn":
        distinct, index = np.unique(keys, return_inverse=True)
        return cls(index, [describe(key) for key in distinct.tolist()])

    def texts(self, spell: Callable[[Any], str]) -> list[str]:
        used = np.flatnonzero(np.bincount(self.place % len(self.values))).tolist()
        values = [self.values[k] for k in used]
        spelled = np.empty(len(self.values), object)
        are_names = all(isinstance(value, str) for value in values)
        spelled[used] = Texts(values).texts(spell) if are_names else list(map(spell, values))
        result: list[str] = spelled.take(self.place).tolist()
        return result


class Texts(NamedTuple):
    """A column of names, most of which differ."""

    values: Sequence[str]

    def is_plain(self) -> bool:
        """Does every format write these as they are? One look shows that of them all."""
        joined = ("\n" + "\n".join(self.values)).encode(errors="replace")
        if joined.translate(None, _PLAIN) != b"\n" * len(self.values):
            return False
        return not any(
            mark in joined and b"\n" + mark in joined for mark in (b"-", b"=", b"+", b"@")
        )

    def texts(self, spell: Callable[[Any], str]) -> Sequence[str]:
        as_they_are = len(self.values) > 1 and spell("a") == "a" and self.is_plain()
        return self.values if as_they_are else list(map(spell, self.values))


class EstimateColumns(NamedTuple):
    """The columns {name: {key: part[:, k]}}, kept together since there may be millions."""

    names: Sequence[str]
    parts: dict[str, Array]

    def select(self, places: slice | list[int]) -> "EstimateColumns":
        names = self.names[places] if isinstance(places, slice) else [self.names[k] for k in places]
        return EstimateColumns(names, {key: part[:, places] for key, part in self.parts.items()})

    def nested(self) -> Record:
        return {
            name: {key: part[:, k] for key, part in self.parts.items()}
            for k, name in enumerate(self.names)
        }

    def slices(self) -> Iterator["EstimateColumns"]:
        return (self.select(slice(k, k + _AT_ONCE)) for k in range(0, len(self.names), _AT_ONCE))


class RankedColumns(NamedTuple):
    """The best few of many, which differ from row to row. `places` and `values` are (rows, few).

    JSON has them by name, in order. Columns have them by rank, and without the names.
    """

    names: Sequence[str]
    places: Array
    values: Array

    def nested(self) -> Record:
        return {str(rank): column for rank, column in enumerate(self.values.T, 1)}


def number_texts(values: Array, nothing: str) -> list[str]:
    """Each of a one-dimensional array as text, with `nothing` for a number that does not exist."""
    return Column.of_numbers(values, nothing.encode()).text.decode().split(",")[:-1]


def row_of(record: Any, row: int) -> Any:
    """One row's plain record."""
    if isinstance(record, LabelColumn):
        return record.values[record.place[row]]
    if isinstance(record, Texts):
        return record.values[row]
    if isinstance(record, EstimateColumns):
        return row_of(record.nested(), row)
    if isinstance(record, np.ndarray):
        if record.ndim == 1:
            value = record.item(row)
            return value if math.isfinite(value) else None
        values = record[row : row + 1]
        boxed = values.astype(object)
        boxed[~np.isfinite(values)] = None
        return boxed.tolist()[0]
    if isinstance(record, dict):
        return {key: row_of(value, row) for key, value in record.items()}
    return record


def _json(value: Any) -> str:
    if isinstance(value, str):
        return encode_basestring_ascii(value)
    return json.dumps(value, allow_nan=False, separators=(",", ":"))


def _leaf(leaf: Any, spell: Callable[[Any], str], nothing: bytes) -> str | Column:
    if isinstance(leaf, np.ndarray):
        return Column.of_numbers(leaf, nothing)
    return (
        Column.of_texts(leaf.texts(spell)) if isinstance(leaf, LabelColumn | Texts) else spell(leaf)
    )


def add_json(pattern: Pattern, node: Any) -> None:
    if isinstance(node, dict):
        pattern.add("{")
        for k, (key, value) in enumerate(node.items()):
            pattern.add("," * bool(k), _json(key), ":")
            add_json(pattern, value)
        pattern.add("}")
    elif isinstance(node, EstimateColumns):
        pattern.add("{")
        _add_members(pattern, node)
        pattern.add("}")
    elif isinstance(node, RankedColumns):
        for k, (place, values) in enumerate(zip(node.places.T, node.values.T, strict=True)):
            pattern.add("," if k else "{")
            add_json(pattern, LabelColumn(place, node.names))
            pattern.add(":")
            add_json(pattern, values)
        pattern.add("}")
    elif isinstance(node, Texts) and node.is_plain():
        pattern.add('"', Column.of_texts(node.values), '"')
    elif isinstance(node, np.ndarray) and node.ndim == 3 and 0 < node[0].size <= len(node):
        cell = pattern.column(Column.of_numbers(node, b"null"))
        for a, b in np.ndindex(node.shape[1:]):
            pattern.add("," if b else "],[" if a else "[[", cell)
        pattern.add("]]")
    elif isinstance(node, np.ndarray) and node.ndim > 1:
        opening, closing = b"[" * (node.ndim - 1), b"]" * (node.ndim - 1)
        text = as_json(node)[1:-1].replace(closing + b"," + opening, closing + b"\n" + opening)
        pattern.add(Column(text + b"\n", b"\n") if node.size else "[]")
    else:
        pattern.add(_leaf(node, _json, b"null"))


def _add_members(pattern: Pattern, node: EstimateColumns) -> None:
    """What stands between the braces."""
    numbers = pattern.column(Column.of_numbers(np.stack(list(node.parts.values()), 2), b"null"))
    first, *others = node.parts
    rest = [item for key in others for item in (f',"{key}":', numbers)]
    for k, name in enumerate(node.names):
        pattern.add(f'{"," * bool(k)}{_json(name)}:{{"{first}":', numbers, *rest, "}")


def json_of_one(record: Record) -> Iterator[memoryview]:
    """The line of a record with one row, in parts, since it may have millions of estimates."""
    pattern = Pattern(1)
    for k, (key, node) in enumerate(record.items()):
        pattern.add("," if k else "{", _json(key), ":")
        if isinstance(node, EstimateColumns) and len(node.names) > _AT_ONCE:
            pattern.add("{")
            yield pattern.text()
            for number, part in enumerate(node.slices()):
                yield _members_as_rows(part)[0 if number else 1 :]
            (pattern := Pattern(1)).add("}")
        else:
            add_json(pattern, node)
    pattern.add("}\n")
    yield pattern.text()


def _members_as_rows(node: EstimateColumns) -> memoryview:
    """Those of one fit, each after a comma."""
    (pattern := Pattern(len(node.names))).add(",")
    add_json(pattern, Texts(node.names))
    pattern.add(":")
    add_json(pattern, {key: values[0] for key, values in node.parts.items()})
    return pattern.text()


def flattened(record: Record, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """{"bowker": {"df": ...}} has the column bowker_df, and a parameter's columns take its name."""
    for key, value in record.items():
        value = value.nested() if isinstance(value, EstimateColumns | RankedColumns) else value
        if isinstance(value, dict):
            yield from flattened(
                value, prefix if key == "parameters" and not prefix else f"{prefix}{key}_"
            )
        else:
            yield prefix + key, value


def cells(leaf: Any, separator: str) -> str | Column:
    return _leaf(leaf, lambda value: delimited_line([value], separator)[:-1], b"NA")


def long_text(record: Record, form: str, height: int) -> memoryview:
    """The rows as JSON lines, TSV or CSV."""
    pattern = Pattern(height)
    if form == "json":
        add_json(pattern, record)
    else:
        for k, (_, leaf) in enumerate(flattened(record)):
            pattern.add(SEPARATORS[form] * bool(k), cells(leaf, SEPARATORS[form]))
    pattern.add("\n")
    return pattern.text()
