"""A column of times as numbers, in each way that it can be read."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.readers.columns import Column, Labels, Numbers, Stemmed, Times
from mlplql.readers.detect.time_spellings import Spelling, TimeReading, readings_of
from mlplql.readers.options import ReadOptions

_NANOSECONDS = 10**9
_AS_TYPED, _AS_NUMBERS = Spelling("", float), Spelling("", float, is_date=False)
_JUDGED = 200  # different values
_ONE_CLOCK = re.compile(r"[^:]*\d:\d\d(:\d\d([.,]\d+)?)?(?![\d:])[^:]*([+-]\d\d:\d\d)?")


class Scale(NamedTuple):
    """`at` gives the times of some rows, as int64 or float64; for dates, in ticks."""

    spelling: Spelling
    at: Callable[[Array], Array]
    per_second: int = 1


class UnreadableTimeError(Exception):
    def __init__(self, row: int) -> None:
        self.row = row


def stem_form(sample: Sequence[str], options: ReadOptions) -> str | None:
    """The form of `Stemmed` that suits a long column which begins so, if any."""
    texts = list(dict.fromkeys(filter(None, sample)))[:_JUDGED]
    if not texts:
        return None
    if all(map(_ONE_CLOCK.fullmatch, texts)):
        return ":" if re.search("%[HI]:%M", options.time_format or "%H:%M") else None
    if not _plain_numbers(texts, options):
        return None
    if all(re.fullmatch(r"-?[0-9]+", text) for text in texts):
        return "0"
    readings = readings_of(texts, options)[0]
    return readings[0].spelling.decimal if len(readings) == 1 < len(texts) == _JUDGED else None


def _plain_numbers(texts: Sequence[str], options: ReadOptions) -> bool:
    """And not, as 20240131 is, also dates."""
    spellings = [reading.spelling for reading in readings_of(texts, options)[0]]
    return bool(spellings) and all(own.decimal and not own.doubtful for own in spellings)


def scales_of(column: Column | Stemmed, options: ReadOptions) -> list[Scale]:
    """No row may be null or blank. Raises `UnreadableTimeError`."""
    if isinstance(column, Times):
        return [Scale(_AS_TYPED, _widened(column.ticks.values), column.per_second)]
    if isinstance(column, Numbers):
        if column.values.dtype.kind == "f" and not (finite := np.isfinite(column.values)).all():
            raise UnreadableTimeError(int(finite.argmin()))
        first = list(column.take(slice(10 * _JUDGED)).labels().compact().levels)[:_JUDGED]
        fractions = any("." in text for text in first) and not options.time_format
        if fractions or _plain_numbers(first, options._replace(decimal=None)):
            return [Scale(_AS_NUMBERS, _widened(column.values))]
        column, options = column.labels(), options._replace(decimal=None)
    labels = (column.stems if isinstance(column, Stemmed) else column).compact()
    texts = list(labels.levels)
    readings, furthest = readings_of(texts, options)
    if labels.ordered:
        readings = [own for own in readings if rises(own)] or [
            TimeReading(_AS_NUMBERS, _positions(texts, column))
        ]
    if not readings:
        raise UnreadableTimeError(int(np.argmax(labels.codes == furthest)))
    # A reading that takes 2023.1 and 2023.10 for one time yields to one that does not.
    different = [len(set(own.values)) for own in readings]
    readings = [own for own, n in zip(readings, different, strict=True) if n == max(different)]
    stemmed = column if isinstance(column, Stemmed) else None
    return [scale_of(own, labels, stemmed) for own in readings]


def rises(reading: TimeReading) -> bool:
    return all(map(lambda a, b: a < b, reading.values, reading.values[1:]))


def _positions(used: list[str], column: Labels | Stemmed) -> list[int]:
    """Among all the levels, so that a visit which nobody came to is a longer step."""
    assert isinstance(column, Labels)
    places = {level: k for k, level in reversed(list(enumerate(column.levels)))}
    return [places[level] for level in used]


def _widened(values: Array) -> Callable[[Array], Array]:
    """In a type that holds their differences."""
    whole = values.dtype.kind != "f" and int(values.max()) - int(values.min()) < 2**63
    if whole and values.dtype == np.uint64:
        values = values - values.min()
    return lambda rows: values.take(rows).astype(np.int64 if whole else np.float64, copy=False)


def scale_of(reading: TimeReading, labels: Labels, stemmed: Stemmed | None = None) -> Scale:
    """`reading` is of the levels. A row's remainder, if it has one, is added."""
    spelling, values, per_second = reading.spelling, reading.values, 1
    if spelling.is_date:
        # A float holds a date to the microsecond, and int64 holds 292 years of nanoseconds.
        ticks = np.round(np.array(values, float) * 1e6).astype(np.int64)
        per_second = _NANOSECONDS if int(np.ptp(ticks)) < 2**62 // 1000 else 10**6
        table = (ticks - ticks.min()) * (per_second // 10**6)
    elif all(value == int(value) and abs(value) < 2**62 for value in values):
        table = np.array(list(map(int, values)), np.int64)
    else:
        table = np.array(values, float)
        if not (finite := np.isfinite(table)).all():
            raise UnreadableTimeError(int(np.argmax(labels.codes == finite.argmin())))
    if stemmed is None:
        return Scale(spelling, lambda rows: table.take(labels.codes.take(rows)), per_second)
    remainders, coarser = stemmed.remainders, _NANOSECONDS // per_second
    backwards = np.array([stemmed.form == ":" and _counts_back(text) for text in labels.levels])

    def at(rows: Array) -> Array:
        stems, rest = labels.codes.take(rows), remainders.take(rows)
        if stemmed.form == ":" and coarser > 1:
            rest = rest // coarser if spelling.is_date else rest / coarser
        if backwards.any():
            rest = np.where(backwards.take(stems), -rest, rest)
        result: Array = table.take(stems) + rest
        return result

    return Scale(spelling, at, per_second)


def _counts_back(text: str) -> bool:
    """-1:30 is 90 minutes before 0, and so half an hour before its stem."""
    return re.search(r"(?<!\d)[-−]\d+:\d\d", text.partition(":")[0] + ":00") is not None
