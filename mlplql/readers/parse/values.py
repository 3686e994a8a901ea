"""Python's and NumPy's values as typed columns."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from functools import partial
from typing import Any

import numpy as np

from mlplql.arrays import Array
from mlplql.readers.columns import NULL, Column, Labels, Numbers, Times, numbered
from mlplql.readers.words import cell_text, is_missing, symbol_text

PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)


class NestedError(Exception):
    """A column holds lists or the like, where single values should be."""


def instants(ticks: Numbers, unit: str) -> Times:
    return Times(ticks, PER_SECOND[unit], partial(_instant_text, unit))


def durations(ticks: Numbers, unit: str) -> Times:
    return Times(ticks, PER_SECOND[unit], partial(_days_text, 86_400 * PER_SECOND[unit]))


def clock_times(ticks: Numbers, unit: str) -> Times:
    return Times(ticks, PER_SECOND[unit], partial(_clock_text, PER_SECOND[unit]))


def _instant_text(unit: Any, tick: int) -> str:
    whole, _, fraction = str(np.datetime64(int(tick), unit)).partition(".")
    return f"{whole}.{fraction}" if fraction.strip("0") else whole.removesuffix("T00:00:00")


def _days_text(per_day: int, tick: int) -> str:
    return symbol_text(int(tick) / per_day)


def _clock_text(per_second: int, tick: int) -> str:
    return (datetime.min + timedelta(seconds=int(tick) / per_second)).time().isoformat()


def array_column(array: Array) -> Column:
    """Of a flat array, which may be masked."""
    values, kind = np.ma.getdata(array), array.dtype.kind
    masked = np.ma.getmaskarray(array) if np.ma.is_masked(array) else None
    if kind in "iuf":
        return Numbers.of(values, masked)
    if kind in "mM":
        unit = np.datetime_data(values.dtype)[0]
        unit = unit if unit in PER_SECOND else "ns" if unit in ("ps", "fs", "as") else "s"
        missing = np.isnat(values) if masked is None else masked | np.isnat(values)
        ticks = Numbers.of(values.astype(f"{kind}8[{unit}]").view(np.int64), missing)
        return (instants if kind == "M" else durations)(ticks, unit)
    if kind not in "bUS" or not values.itemsize:
        return list_column(array.tolist())
    if kind == "b":
        labels = Labels(values.view(np.uint8), ["False", "True"])
    elif values.itemsize == (4 if kind == "U" else 1):  # single characters, which are numbers too
        points = np.ascontiguousarray(values).view(f"{values.dtype.byteorder}u{values.itemsize}")
        codes, levels, _ = Numbers(points).labels()
        labels = Labels(codes, [chr(int(point)).strip("\0") for point in levels])
    else:
        codes, firsts = numbered(values)
        labels = Labels(codes, list(map(symbol_text, values[firsts].tolist())))
    return (
        labels
        if masked is None
        else labels._replace(codes=np.where(masked, np.int32(NULL), labels.codes))
    )


def list_column(values: Sequence[Any]) -> Column:
    """Numbers or times if all are, and else labels."""
    first = next((value for value in values if not is_missing(value)), None)
    if isinstance(first, datetime) and first.tzinfo:
        # The two times half past two of the night when clocks go back are equal to Python.
        return _typed(values) or _spelled(values)
    distinct, codes = _numbered(values)
    return (_typed(distinct) or _spelled(distinct)).take(codes)


def spelled_column(values: Sequence[Any]) -> Labels:
    """Each as Python would print it."""
    distinct, codes = _numbered(values)
    return Labels(codes, ["" if is_missing(value) else symbol_text(value) for value in distinct])


def _numbered(values: Sequence[Any]) -> tuple[list[Any], Array]:
    try:
        places = {value: k for k, value in enumerate(dict.fromkeys(values))}
    except TypeError:  # a masked value, or one more level of lists
        if any(hasattr(value, "__len__") and not _is_single(value) for value in values):
            raise NestedError from None
        return _numbered([None if is_missing(v) else _hashable(v) for v in values])
    return list(places), np.fromiter(map(places.__getitem__, values), np.int32, len(values))


def _is_single(value: object) -> bool:
    return isinstance(value, str | bytes) or getattr(value, "ndim", 1) == 0


def _hashable(value: Any) -> object:
    return value if getattr(type(value), "__hash__", None) else symbol_text(value)


def _spelled(values: Sequence[Any]) -> Labels:
    if set(map(type, values)) <= {str}:
        return Labels(np.arange(len(values), dtype=np.int32), list(values))
    codes = [NULL if is_missing(value) else k for k, value in enumerate(values)]
    return Labels(np.array(codes, np.int32), list(map(cell_text, values)))


def _typed(values: Sequence[Any]) -> Numbers | Times | None:
    if not values or isinstance(values[0], str):
        return None
    missing = np.fromiter(map(is_missing, values), bool, len(values))
    present = [value for value, absent in zip(values, missing.tolist(), strict=True) if not absent]

    def all_are(*kinds: type) -> bool:
        return bool(present) and all(isinstance(v, kinds) and type(v) is not bool for v in present)

    def numbers(own: Any, dtype: Any) -> Numbers:
        whole = np.zeros(len(values), dtype)
        whole[~missing] = own
        return Numbers.of(whole, missing)

    if all_are(np.datetime64) or all_are(np.timedelta64):
        found = array_column(np.array(present))
        assert isinstance(found, Times)
        return found._replace(ticks=numbers(found.ticks.values, np.int64))
    if all_are(int, np.integer):
        return numbers(present, np.int64) if max(abs(int(v)) for v in present) < 2**63 else None
    if all_are(int, np.integer, float) and all(abs(v) < 2**53 for v in present):
        return numbers(present, float)
    if all_are(date):
        return instants(numbers(list(map(_since_epoch, present)), np.int64), "us")
    if all_are(time, timedelta):
        kind = clock_times if all_are(time) else durations
        return kind(numbers([_elapsed(value) // _MICROSECOND for value in present], np.int64), "us")
    return None


def _since_epoch(day: date) -> int:
    moment = day if isinstance(day, datetime) else datetime.combine(day, time())
    return ((moment if moment.tzinfo else moment.replace(tzinfo=UTC)) - _EPOCH) // _MICROSECOND


def _elapsed(value: time | timedelta) -> timedelta:
    if isinstance(value, timedelta):
        return value
    since_midnight = datetime.combine(date.min, value.replace(tzinfo=None)) - datetime.min
    return since_midnight - (value.utcoffset() or timedelta())


def coded_column(codes: Array, categories: Column, ordered: bool = False) -> Column:
    """From the codes and the categories of a categorical column. A category may be null."""
    if isinstance(categories, Labels) or ordered:
        each = categories.labels()
        if not ordered:
            return Labels(np.append(each.codes, NULL).astype(np.int32)[codes], each.levels)
        return Labels(codes, each.texts(), ordered=True)
    numbers = categories if isinstance(categories, Numbers) else categories.ticks
    absent = np.zeros(len(numbers.values), bool) if numbers.missing is None else numbers.missing
    values = np.append(numbers.values, np.zeros(1, numbers.values.dtype))
    taken = Numbers.of(values[codes], np.append(absent, True)[codes])
    return taken if isinstance(categories, Numbers) else categories._replace(ticks=taken)
