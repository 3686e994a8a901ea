"""The keywords that several functions share, and their values as a job takes them."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from typing import Any, Literal, TypeAlias, TypedDict

from mlplql.errors import UsageError
from mlplql.readers.options import ReadOptions, parse_groups, parse_ranges, parse_times

States: TypeAlias = str | Sequence[object] | None
Listed: TypeAlias = str | int | Iterable[object] | None  # a text may have commas between its items
Column: TypeAlias = str | int | None  # its name, or else its number from 1


class Coding(TypedDict, total=False):
    states: States
    group: Mapping[str, str | Sequence[str]] | None
    breaks: Listed | float
    missing: Listed
    literal: bool
    case_sensitive: bool
    encoding: str | None


class ReadingKeywords(Coding, total=False):
    alphabet: Literal["dna", "protein", "symbols"] | None
    symbols: Literal["chars", "words", "lines"] | None
    join_lines: bool
    skip_masked: bool


class Tabular(Coding, total=False):
    column: Column | Sequence[str | int]
    id: Column | Sequence[str | int]
    time: Column
    time_format: str | None
    max_gap: str | float | timedelta | None
    ties: Literal["order", "first", "last"] | None
    sheet: str | int | None
    header: bool | None
    delimiter: str | None
    decimal: str | None


class AnyTable(Tabular, total=False):
    wide: bool
    separator: str | None
    weight: Column
    sampling_weights: bool


class Uncounted(ReadingKeywords, AnyTable, total=False):
    both_strands: bool


class Pooling(Uncounted, total=False):
    origin: Literal["rows", "columns"] | None


class Counting(Pooling, total=False):
    counts: bool


class MatrixKeywords(TypedDict, total=False):
    states: States
    missing: Listed
    literal: bool
    origin: Literal["rows", "columns"] | None
    sheet: str | int | None
    header: bool | None
    delimiter: str | None
    decimal: str | None
    encoding: str | None


def number_of(value: Any, where: str) -> float:
    if isinstance(value, str) or not hasattr(value, "__float__") or not math.isfinite(value):
        raise UsageError(f"{where}: {value!r} is not a number")
    return float(value)


def mapping_of(given: Any, keyword: str) -> dict[str, Any]:
    if given is not None and not hasattr(given, "items"):
        raise UsageError(f"{keyword} takes a dictionary, by name; got {given!r:.60}")
    return {} if given is None else {str(name): value for name, value in given.items()}


def point_of(given: Mapping[Any, float] | None, keyword: str) -> dict[str, float]:
    pairs = mapping_of(given, keyword).items()
    return {name: number_of(value, f"{keyword}[{name!r}]") for name, value in pairs}


def states_of(states: States) -> tuple[str, ...] | None:
    return None if states is None else names_of(states, "states")


def names_of(given: Listed, keyword: str = "a list") -> tuple[str, ...]:
    """An error blames `keyword`."""
    if isinstance(given, str):
        return parse_ranges(given, keyword)
    if given is None:
        return ()
    return tuple(map(str, given)) if isinstance(given, Iterable) else (str(given),)


def whole_numbers_of(given: Listed, keyword: str) -> tuple[int, ...]:
    texts = names_of(given, keyword)
    if not all(text.isdecimal() and len(text) < 12 for text in texts):
        raise UsageError(f"{keyword} takes whole numbers from 0 up, as in [1, 2]")
    return tuple(map(int, texts))


def times_of(given: Listed | float) -> tuple[float, ...]:
    return parse_times((str(given),) if isinstance(given, float) else names_of(given, "steps"))


def read_options(reading: Mapping[str, Any]) -> ReadOptions:
    fields = {name: value for name, value in reading.items() if value is not None}
    if isinstance(gap := fields.get("max_gap"), timedelta):
        fields["max_gap"] = f"{gap.total_seconds():f}s"
    ids = fields.pop("id", ())
    ids = ids if isinstance(ids, list | tuple) else [ids]
    if not all(isinstance(name, str | numbers.Real) for name in ids):
        raise UsageError(f"id takes a name or number, or a list of them; got {ids!r:.60}")
    fields["id"] = tuple(map(str, ids))
    if fields.get("wide") and isinstance(fields.get("column"), list | tuple):
        fields["column"] = ",".join(map(str, fields["column"]))
    for name in {"column", "time", "weight", "sheet", "max_gap"} & fields.keys():
        if not isinstance(fields[name], str | numbers.Real):
            raise UsageError(f"{name} takes one name or number; got {fields[name]!r:.60}")
        fields[name] = str(fields[name])
    groups = {
        name: members if isinstance(members, str) else names_of(members)
        for name, members in mapping_of(fields.pop("group", None), "group").items()
    }
    fields |= {
        "states": states_of(fields.get("states")),
        "breaks": names_of(fields.get("breaks")),
        "missing": names_of(fields.get("missing")),
        "groups": parse_groups(groups),
    }
    return ReadOptions(**fields).checked()
