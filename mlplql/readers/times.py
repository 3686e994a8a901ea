"""Putting a table's rows in order by --time.

Every spelling that fits all the values is tried. They need only agree on the order.
"""

import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from functools import partial
from typing import Any

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.notes import Note
from mlplql.readers.numbers import read_number
from mlplql.readers.table import Table
from mlplql.text import quoted

_DAYS = (
    "%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d", "%d %b %Y", "%d %B %Y",
    "%b %d %Y", "%B %d %Y", "%d %b %y", "%Y %b %d", "%A %B %d %Y", "%A %d %B %Y", "%a %d %b %Y",
    "%Y %m", "%m %Y", "%b %Y", "%B %Y", "%b %y", "",
)  # fmt: skip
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


def _spellings(first: str, table: Table) -> Iterator[tuple[str, Callable[[str], Any]]]:
    """(the option that would choose it, the parser)."""
    options = table.content.options
    if pattern := options.time_format:
        yield pattern, lambda text: _seconds(datetime.strptime(text, pattern))
        return
    for mark in options.decimal or ".,":
        yield f"--decimal {mark}", partial(read_number, decimal=mark)
    if re.fullmatch(r"[+-]?\d*[.,]?\d*", first):
        return  # 1.2001 is no month and year
    yield "ISO 8601", lambda text: _seconds(datetime.fromisoformat(text))
    mark = next(iter(re.findall(r"[-/.]", first)), " ")
    for days in _DAYS:
        yield f"--time-format '{days.replace(' ', mark)}'", partial(_date, days)
    if prefix := re.fullmatch(r"([^\W\d]+[ _-]?)\d+", first):
        yield (
            "numbered labels",
            lambda text: int(text[len(prefix[1]) :] if text.startswith(prefix[1]) else ""),
        )


def time_order(
    texts: list[str], when: Array, who: Array, lines: Array, table: Table
) -> tuple[Array, list[Note]]:
    """The rows' order by id and time, and notes. Row k has the time texts[when[k]]."""
    if not texts:
        return np.zeros(0, np.intp), []
    readings: dict[bytes, tuple[str, Array, Array]] = {}
    furthest = 0
    for option, parse in _spellings(texts[0], table):
        values = []
        try:
            for text in texts:
                values.append(parse(text))
        except (ValueError, OverflowError, re.error):
            furthest = max(furthest, len(values))
            continue
        exact = np.array(values, object)
        order = np.lexsort((np.unique(exact, return_inverse=True)[1][when], who))
        readings.setdefault(order.tobytes(), (option, order, exact[when[order]]))
    if not readings:
        raise table.fail(
            f"the time {quoted(texts[furthest])} is not a number or date"
            + (" like those above it" if furthest else "")
            + "; mend it, or give the pattern, as in --time-format %d/%m/%Y",
            int(lines[np.argmax(when == furthest)]),
        )
    notes = []
    chosen = readings.get(np.argsort(who, kind="stable").tobytes())
    if len(readings) > 1 and chosen is None:
        raise DataError(
            f"{table.name}: times such as {quoted(texts[0])} can be read in more than one way, and "
            "the order depends on it; say "
            f"{' or '.join(option for option, _, _ in readings.values())}"
        )
    option, order, times = chosen or next(iter(readings.values()))
    if len(readings) > 1:
        notes.append(Note("times-guessed", option=option))
    same = np.flatnonzero(np.diff(who[order]) == 0)
    steps = times[same + 1] - times[same]
    if len(twice := same[steps == 0]):
        first, second = order[twice[0]], order[twice[0] + 1]
        hint = (
            "" if table.content.options.id else "; if the table holds several sequences, give --id"
        )
        raise table.fail(
            f"the time {quoted(texts[when[second]])} is also on line {lines[first]:,}{hint}",
            int(lines[second]),
        )
    steps = steps.astype(float)
    if len(steps) and (long := np.count_nonzero(steps > 1.5 * steps.min())):
        notes.append(Note("uneven-times", steps=int(long)))
    return order, notes
