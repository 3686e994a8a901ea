"""Many results at once. A record whose leaves are columns stands for one record a row.

A leaf is a constant, an array (NaN where a number does not exist), `Labels` or `Texts`. Text is
made a column at a time, which is several times quicker than building and encoding each record.
"""

import json
import math
import re
from collections.abc import Callable, Iterator, Sequence
from json.encoder import encode_basestring_ascii
from typing import Any, NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.report.formats import SEPARATORS
from mlplql.report.machine import Record, delimited_line

_AT_ONCE = 2**16
_NEEDS_CARE = re.compile(r"[^\n!#-+\--\[\]-~]|\n[-=+@]")


class Labels(NamedTuple):
    """The column values[place[row]]."""

    place: Array
    values: Sequence[Any]

    @classmethod
    def of(cls, keys: Array, describe: Callable[[int], Any]) -> "Labels":
        distinct, index = np.unique(keys, return_inverse=True)
        return cls(index, [describe(key) for key in distinct.tolist()])

    def texts(self, spell: Callable[[Any], str]) -> list[str]:
        index = self.place.tolist()
        spelled = {k: spell(self.values[k]) for k in set(index)}
        return [spelled[k] for k in index]


class Texts(NamedTuple):
    """A column of names, most of which differ."""

    values: Sequence[str]

    def texts(self, spell: Callable[[Any], str], quote: str = "") -> list[str]:
        """Names of plain characters need only `quote` round them, which one search shows of all."""
        if _NEEDS_CARE.search("\n" + "\n".join(self.values)) or "\n" in "".join(self.values):
            return list(map(spell, self.values))
        return [quote + name + quote for name in self.values] if quote else list(self.values)


class Estimates(NamedTuple):
    """The columns {name: {key: part[:, k]}}, kept together since there may be millions."""

    names: Sequence[str]
    parts: dict[str, Array]

    def select(self, places: slice | list[int]) -> "Estimates":
        names = self.names[places] if isinstance(places, slice) else [self.names[k] for k in places]
        return Estimates(names, {key: part[:, places] for key, part in self.parts.items()})

    def nested(self) -> Record:
        return {
            name: {key: part[:, k] for key, part in self.parts.items()}
            for k, name in enumerate(self.names)
        }

    def slices(self) -> Iterator["Estimates"]:
        return (self.select(slice(k, k + _AT_ONCE)) for k in range(0, len(self.names), _AT_ONCE))


def number_texts(values: Array, nothing: str) -> list[str]:
    """The shortest text that reads back exactly, some five times quicker than repr."""
    import orjson

    text = orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY).decode()
    return text[1:-1].replace("null", nothing).split(",")


def row_of(record: Any, row: int) -> Any:
    """One row's plain record."""
    if isinstance(record, Labels):
        return record.values[record.place[row]]
    if isinstance(record, Texts):
        return record.values[row]
    if isinstance(record, Estimates):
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


def _members(node: Estimates) -> list[str]:
    """For each row, what stands between the braces."""
    entry = ":{" + ",".join(f'"{key}":%s' for key in node.parts) + "}"
    template = ",".join(_json(name).replace("%", "%%") + entry for name in node.names)
    numbers = iter(number_texts(np.stack(list(node.parts.values()), 2).ravel(), "null"))
    return [
        template % row for row in zip(*[numbers] * (len(node.names) * len(node.parts)), strict=True)
    ]


def _template(node: Any, columns: list[list[str]]) -> str:
    """The JSON with %s for each column, whose texts are added to `columns`."""
    import orjson

    if isinstance(node, dict):
        members = (f"{_template(k, columns)}:{_template(v, columns)}" for k, v in node.items())
        return "{" + ",".join(members) + "}"
    if isinstance(node, Estimates):
        columns.extend(parts := [_members(part) for part in node.slices()])
        return "{" + ",".join(["%s"] * len(parts)) + "}"
    if isinstance(node, Labels):
        columns.append(node.texts(_json))
    elif isinstance(node, Texts):
        columns.append(node.texts(_json, '"'))
    elif not isinstance(node, np.ndarray):
        return _json(node).replace("%", "%%")
    elif node.ndim == 1:
        columns.append(number_texts(node, "null"))
    else:
        rows = np.ascontiguousarray(node)
        columns.append([orjson.dumps(r, option=orjson.OPT_SERIALIZE_NUMPY).decode() for r in rows])
    return "%s"


def json_lines(record: Record) -> list[str]:
    columns: list[list[str]] = []
    line = _template(record, columns) + "\n"
    return [line % row for row in zip(*columns, strict=True)]


def flattened(record: Record, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """{"bowker": {"df": ...}} has the column bowker_df, and a parameter's columns take its name."""
    for key, value in record.items():
        value = value.nested() if isinstance(value, Estimates) else value
        if isinstance(value, dict):
            yield from flattened(
                value, prefix if key == "parameters" and not prefix else f"{prefix}{key}_"
            )
        else:
            yield prefix + key, value


def cell_texts(leaf: Any, separator: str, height: int) -> list[str]:
    def spell(value: Any) -> str:
        return delimited_line([value], separator)[:-1]

    if isinstance(leaf, np.ndarray):
        return number_texts(leaf, "NA")
    return leaf.texts(spell) if isinstance(leaf, Labels | Texts) else [spell(leaf)] * height


def long_text(record: Record, form: str, height: int, *, header: bool) -> str:
    """The rows as JSON lines, TSV or CSV."""
    if form == "json":
        return "".join(json_lines(record))
    separator = SEPARATORS[form]
    names, leaves = zip(*flattened(record), strict=True)
    rows = zip(*(cell_texts(leaf, separator, height) for leaf in leaves), strict=True)
    heading = delimited_line(names, separator) if header else ""
    return heading + "\n".join([*map(separator.join, rows), ""])
