"""Times in a table: the order of its rows, and the steps between them.

Every spelling that fits all the values is tried. They need only agree on the order.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.notes import Note
from mlplql.readers.numbers import read_number
from mlplql.readers.options import ReadOptions, gap_length
from mlplql.readers.table import Table
from mlplql.text import quoted

_DAYS = (
    "%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d", "%d %b %Y", "%d %B %Y",
    "%b %d %Y", "%B %d %Y", "%d %b %y", "%Y %b %d", "%A %B %d %Y", "%A %d %B %Y", "%a %d %b %Y",
    "%Y %m", "%m %Y", "%b %Y", "%B %Y", "%b %y", "",
)  # fmt: skip
_UNEVEN = 1.5  # times the typical step; months and quarters vary far less
_CLOCK = re.compile(r"(?:T|\b)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?$", re.IGNORECASE)


def _seconds(moment: datetime) -> float:
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _date(pattern: str, text: str) -> float:
    clock, seconds = _CLOCK.search(text), 0.0
    if clock:
        hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else int(clock[1])
        seconds = 3600 * hour + 60 * int(clock[2]) + float((clock[3] or "0").replace(",", "."))
        text = text[: clock.start()]
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)
    words = " ".join(re.findall(r"[0-9]+|[A-Za-z]+", text))
    return _seconds(datetime.strptime(words, pattern)) + seconds


class _Spelling(NamedTuple):
    """`option` would choose it. `parse` gives a number, or the seconds of a date."""

    option: str
    parse: Callable[[str], Any]
    is_date: bool = True


def _spellings(first: str, options: ReadOptions) -> Iterator[_Spelling]:
    if pattern := options.time_format:
        yield _Spelling(pattern, lambda text: _seconds(datetime.strptime(text, pattern)))
        return
    for mark in options.decimal or ".,":
        yield _Spelling(f"--decimal {mark}", partial(read_number, decimal=mark), is_date=False)
    if re.fullmatch(r"[+-]?\d*[.,]?\d*", first):
        return  # 1.2001 is no month and year
    yield _Spelling("ISO 8601", lambda text: _seconds(datetime.fromisoformat(text)))
    mark = next(iter(re.findall(r"[-/.]", first)), " ")
    for days in _DAYS:
        yield _Spelling(f"--time-format '{days.replace(' ', mark)}'", partial(_date, days))
    if prefix := re.fullmatch(r"([^\W\d]+[ _-]?)\d+", first):
        yield _Spelling(
            "numbered labels",
            lambda text: int(text[len(prefix[1]) :] if text.startswith(prefix[1]) else ""),
            is_date=False,
        )


class _Times(NamedTuple):
    spelling: _Spelling
    values: Array  # exact, as objects


def _readings(texts: Sequence[str], options: ReadOptions) -> tuple[list[_Times], int]:
    """Each way to read all the texts; and the furthest text that stopped another way."""
    found, furthest = [], 0
    for spelling in _spellings(texts[0], options):
        values = []
        try:
            for text in texts:
                values.append(spelling.parse(text))
        except (ValueError, OverflowError, re.error):
            furthest = max(furthest, len(values))
            continue
        found.append(_Times(spelling, np.array(values, object)))
    return found, furthest


class Timing(NamedTuple):
    """`paused` (rows,) marks, in the new order, the rows that come after a break by --max-gap."""

    order: Array
    paused: Array
    notes: list[Note]


def time_order(texts: list[str], when: Array, who: Array, lines: Array, table: Table) -> Timing:
    """The rows' order by id and time. Row k has the time texts[when[k]]."""
    if not texts:
        return Timing(np.zeros(0, np.intp), np.zeros(0, bool), [])
    readings, furthest = _readings(texts, table.content.options)
    if not readings:
        raise table.fail(
            f"the time {quoted(texts[furthest])} is not a number or date"
            + (" like those above it" if furthest else "")
            + "; mend it, or give the pattern, as in --time-format %d/%m/%Y",
            int(lines[np.argmax(when == furthest)]),
        )
    by_order: dict[bytes, list[_Times]] = {}
    for times in readings:
        ranks = np.unique(times.values, return_inverse=True)[1]
        by_order.setdefault(np.lexsort((ranks[when], who)).tobytes(), []).append(times)
    key, notes = np.argsort(who, kind="stable").tobytes(), []
    if len(by_order) == 1:
        (key,) = by_order
    elif key in by_order:
        notes.append(Note("times-guessed", option=by_order[key][0].spelling.option))
    else:
        raise _ambiguous(table, texts[0], "the order", [each[0] for each in by_order.values()])
    order, readings = np.frombuffer(key, np.intp), by_order[key]

    same = np.flatnonzero(np.diff(who[order]) == 0)
    later, earlier = when[order[same + 1]], when[order[same]]
    steps = [times.values[later] - times.values[earlier] for times in readings]
    if len(twice := same[steps[0] == 0]):
        first, second = order[twice[0]], order[twice[0] + 1]
        hint = (
            "" if table.content.options.id else "; if the table holds several sequences, give --id"
        )
        raise table.fail(
            f"the time {quoted(texts[when[second]])} is also on line {lines[first]:,}{hint}",
            int(lines[second]),
        )
    paused = np.zeros(len(order), bool)
    paused[same + 1], spacing_notes = _spacing(readings, steps, table, texts[0])
    return Timing(order, paused, notes + spacing_notes)


def heading_pauses(headings: Sequence[str], table: Table) -> tuple[Array, list[Note]]:
    """For a wide table: which columns come after a break by --max-gap, and notes."""
    options = table.content.options
    readings = _readings(headings, options)[0] if len(headings) > 1 else []
    readings = [times for times in readings if (np.diff(times.values) > 0).all()]
    if not readings:
        if options.max_gap is not None:
            raise DataError(
                f"{table.name}: --max-gap needs headings that are rising times, such as 2001, 2002"
            )
        return np.zeros(len(headings), bool), []
    steps = [np.diff(times.values) for times in readings]
    paused, notes = _spacing(readings, steps, table, headings[0])
    return np.concatenate([[False], paused]), notes


def _spacing(
    readings: list[_Times], steps: list[Array], table: Table, example: str
) -> tuple[Array, list[Note]]:
    """Which steps are pauses, and notes. `steps` has those of each reading."""
    gap, paused, notes = table.content.options.max_gap, np.zeros(len(steps[0]), bool), []
    if gap is not None:
        pauses = [
            (own > gap_length(gap, dates=times.spelling.is_date)).astype(bool)
            for times, own in zip(readings, steps, strict=True)
        ]
        by_pauses = dict(zip((own.tobytes() for own in pauses), readings, strict=True))
        if len(by_pauses) > 1:
            raise _ambiguous(table, example, "--max-gap", list(by_pauses.values()))
        paused = pauses[0]
        if paused.any():
            notes.append(Note("pauses", steps=int(paused.sum()), gap=gap))
    # 01/02, 01/03, 01/04 are even as days and as months; the evenest reading is the likeliest.
    longer, shorter = min((_unusual(own[~paused].astype(float)) for own in steps), key=sum)
    if longer or shorter:
        notes.append(Note("uneven-times", longer=longer, shorter=shorter))
    return paused, notes


def _unusual(steps: Array) -> tuple[int, int]:
    """How many are much longer than the median step, and how many much shorter."""
    if not len(steps):
        return 0, 0
    typical = np.sort(steps)[(len(steps) - 1) // 2]
    return int((steps > _UNEVEN * typical).sum()), int((steps * _UNEVEN < typical).sum())


def _ambiguous(table: Table, example: str, what: str, readings: list[_Times]) -> DataError:
    return DataError(
        f"{table.name}: times such as {quoted(example)} can be read in more than one way, and "
        f"{what} depends on it; say {' or '.join(times.spelling.option for times in readings)}"
    )
