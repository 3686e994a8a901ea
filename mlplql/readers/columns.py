"""Typed columns. Every table becomes these: text, a workbook, Parquet, a frame or an array."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence, Set
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mlplql import kernels
from mlplql.arrays import Array
from mlplql.readers.words import clean_symbol, symbol_text

Rows: TypeAlias = Array | slice
NULL = -1
_UNTIDY = re.compile(r"""\0[\s"'\x1a]|[\s\x1a]\0""")


class Spelled(Sequence[str]):
    """Different values, each of which is spelled only when it is asked for."""

    def __init__(self, values: Array, spell: Callable[[Any], str]) -> None:
        self.values, self.spell = values, spell

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, place: Any) -> Any:
        return self.spell(self.values[place])

    def __iter__(self) -> Iterator[str]:
        return map(self.spell, self.values)


class Labels(NamedTuple):
    """Row k is levels[codes[k]], or is null where that code is NULL.

    A level may be unused, or be listed twice. `ordered` says that the levels' order has a meaning.
    """

    codes: Array
    levels: Sequence[str]
    ordered: bool = False

    def take(self, rows: Rows) -> "Labels":
        return self._replace(codes=self.codes[rows])

    def labels(self) -> "Labels":
        return self

    def text(self, row: int) -> str:
        code = int(self.codes[row])
        return "" if code == NULL else self.levels[code]

    def texts(self) -> list[str]:
        levels = self.levels
        return ["" if code == NULL else levels[code] for code in self.codes.tolist()]

    def among(self, words: Set[str], *, null: bool = False) -> Array:
        """For each row: is its level one of these? `null` is the answer for a null."""
        if words and not isinstance(self.levels, Spelled) and not words.isdisjoint(self.levels):
            return self.where(words.__contains__, null)
        return self.codes == NULL if null else np.zeros(len(self.codes), bool)

    def where(self, words: Callable[[str], bool], null: bool = False) -> Array:
        """For each row: does its level pass the test? Typed values are no words, and never do."""
        passes = np.zeros(len(self.levels) + 1, bool)
        if not isinstance(self.levels, Spelled):
            passes[:-1] = np.fromiter(map(words, self.levels), bool, len(self.levels))
        passes[-1] = null
        return passes[self.codes] if passes.any() else np.zeros(len(self.codes), bool)

    def compact(self) -> "Labels":
        """Each level once, and only those that occur."""
        used = np.zeros(len(self.levels) + 1, bool)
        used[self.codes] = True
        places, levels = np.flatnonzero(used[:-1]), self.levels
        typed = isinstance(levels, Spelled)
        if len(places) == len(levels) and (typed or len(set(levels)) == len(levels)):
            return self
        renumbered = np.full(len(used), NULL, np.int32)
        if isinstance(levels, Spelled):
            renumbered[places] = np.arange(len(places))
            return Labels(renumbered[self.codes], Spelled(levels.values[places], levels.spell))
        new: dict[str, int] = {}
        renumbered[places] = [new.setdefault(levels[k], len(new)) for k in places.tolist()]
        return Labels(renumbered[self.codes], list(new), self.ordered)


class Numbers(NamedTuple):
    """Whole numbers or floats. `missing` is None where there is no null and no NaN."""

    values: Array
    missing: Array | None = None

    @classmethod
    def of(cls, values: Array, missing: Array | None = None) -> "Numbers":
        if values.dtype.kind == "f":
            missing = np.isnan(values) if missing is None else missing | np.isnan(values)
        return cls(values, missing if missing is not None and missing.any() else None)

    def take(self, rows: Rows) -> "Numbers":
        return Numbers(self.values[rows], None if self.missing is None else self.missing[rows])

    def labels(self) -> Labels:
        return _labelled(self, symbol_text)

    def text(self, row: int) -> str:
        return self.take(slice(row, row + 1)).labels().text(0)


class Times(NamedTuple):
    """Instants in UTC, or durations, as whole `ticks`."""

    ticks: Numbers
    per_second: int
    spell: Callable[[Any], str]

    @property
    def missing(self) -> Array | None:
        return self.ticks.missing

    def take(self, rows: Rows) -> "Times":
        return self._replace(ticks=self.ticks.take(rows))

    def labels(self) -> Labels:
        return _labelled(self.ticks, self.spell)

    def text(self, row: int) -> str:
        return self.take(slice(row, row + 1)).labels().text(0)


Column: TypeAlias = Labels | Numbers | Times


class Stemmed(NamedTuple):
    """Written times or numbers, too many to read one by one. Each is its stem plus its remainder.

    form   stem                   remainder
    :      2024-03-01 10:00:00    nanoseconds past the hour
    0      0                      a whole number
    . ,    0.0 or 0,0             a float

    A cell of any other form is all stem.
    """

    stems: Labels
    remainders: Array
    form: str

    def take(self, rows: Rows) -> "Stemmed":
        return Stemmed(self.stems.take(rows), self.remainders[rows], self.form)

    def text(self, row: int) -> str:
        stem, rest = self.stems.text(row), self.remainders[row].item()
        if self.form != ":" or not rest:
            return symbol_text(rest).replace(".", self.form) if rest else stem
        digits = iter(f"{rest // (60 * 10**9):02}{rest % (60 * 10**9):011}" + "0" * len(stem))

        def refilled(zeros: re.Match[str]) -> str:
            return re.sub("0", lambda _: next(digits), zeros[0])

        return re.sub(r":00(:00([.,]0+)?)?", refilled, stem, count=1)


def numbered(values: Array) -> tuple[Array, Array]:
    """Each item's number from 0, in the order that they are met; and where each is first met."""
    values, codes = np.ascontiguousarray(values), np.empty(len(values), np.int32)
    if len(values):
        kernels.active.number_items(values.view(np.uint8), values.itemsize, codes)
    highest = np.maximum.accumulate(codes)
    return codes, np.searchsorted(highest, np.arange(codes.max(initial=-1) + 1, dtype=np.int32))


def _labelled(numbers: Numbers, spell: Callable[[Any], str]) -> Labels:
    values = numbers.values
    least = int(values.min()) if values.dtype.kind in "iu" and len(values) else None
    if least is not None and (span := int(values.max()) - least) < 256:
        # The lowest byte tells these apart, and arithmetic on it wraps round as it should.
        codes = values.astype(np.uint8) - np.uint8(least % 256)
        levels = np.array(range(least, least + span + 1), values.dtype)
    else:
        values = values + 0 if values.dtype.kind == "f" else values  # −0 is 0
        codes, firsts = numbered(values)
        levels = values[firsts]
    if numbers.missing is not None:
        codes = np.where(numbers.missing, np.int32(NULL), codes)
    return Labels(codes, Spelled(levels, spell))


def on_common_levels(each: Sequence[Labels]) -> tuple[list[Array], list[str], bool]:
    """The codes of each, the levels, and whether all agree on an order of them."""
    codes, levels = [], dict[str, int]()
    for own in each:
        places = [levels.setdefault(level, len(levels)) for level in own.levels]
        codes.append(np.array([*places, NULL], np.int32)[own.codes])
    common = list(levels)
    return codes, common, all(own.ordered and list(own.levels) == common for own in each)


def tidy_levels(texts: list[str]) -> list[str]:
    """Without the spaces and quotes around each, and with accents composed."""
    joined = "\0".join(["", *texts, ""])
    if joined.isascii() and not _UNTIDY.search(joined):
        return texts
    return [unicodedata.normalize("NFC", clean_symbol(t.replace("\xa0", " "))) for t in texts]


def tidied(column: Column) -> Column:
    if isinstance(column, Labels) and isinstance(column.levels, list):
        return column._replace(levels=tidy_levels(column.levels))
    return column


class Frame(ABC):
    """Columns of one height. `names` is None where they have none."""

    names: list[str] | None = None
    height: int
    width: int

    @abstractmethod
    def column(self, place: int) -> Column: ...

    def cells(self, places: Sequence[int]) -> Column:
        """Of these columns, row by row."""
        columns = [self.column(place) for place in places]
        numbers = [column for column in columns if isinstance(column, Numbers)]
        if len(numbers) == len(columns) and len({own.values.dtype for own in numbers}) == 1:
            nothing = np.zeros(self.height, bool)
            missing = [nothing if own.missing is None else own.missing for own in numbers]
            values = np.stack([own.values for own in numbers], 1)
            return Numbers.of(values.ravel(), np.stack(missing, 1).ravel())
        codes, levels, ordered = on_common_levels([column.labels() for column in columns])
        return Labels(np.stack(codes, 1).ravel(), levels, ordered)

    def stemmed(self, place: int, form: str) -> Column | Stemmed:
        """For a column of many different times or numbers. Only text gains by it."""
        return self.column(place)


class Gathered:
    """One column, put together from batch after batch. Their levels are one growing list."""

    def __init__(self) -> None:
        self._last: Any = None
        self._bytes = bytearray(), bytearray()

    def add(self, column: Column | Stemmed) -> None:
        if self._last is not None:
            self._store(self._last)
        self._last = column

    def _store(self, column: Labels | Stemmed) -> None:
        parts = (
            (column.stems.codes, column.remainders) if isinstance(column, Stemmed) else column[:1]
        )
        for held, part in zip(self._bytes, parts, strict=False):
            held += np.ascontiguousarray(part).data

    def whole(self) -> Any:
        last, (codes, remainders) = self._last, self._bytes
        if not codes:
            return last
        self._store(last)
        if isinstance(last, Labels):
            return last._replace(codes=np.frombuffer(codes, np.int32))
        stems = last.stems._replace(codes=np.frombuffer(codes, np.int32))
        return Stemmed(stems, np.frombuffer(remainders, last.remainders.dtype), last.form)
