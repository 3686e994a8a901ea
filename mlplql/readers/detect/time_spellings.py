"""Times as people spell them. Every spelling that fits all the values gives a reading."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any, NamedTuple

from mlplql.options.mentions import opt
from mlplql.readers.detect.headings import MONTHS, WEEKDAYS, place_in
from mlplql.readers.numbers import is_number, read_number
from mlplql.readers.options import ReadOptions

_DAYS = (
    "%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d", "%d %b %Y", "%d %B %Y",
    "%b %d %Y", "%B %d %Y", "%d %b %y", "%Y %b %d", "%A %B %d %Y", "%A %d %B %Y", "%a %d %b %Y",
    "%Y %m", "%m %Y", "%b %Y", "%B %Y", "%b %y", "",
)  # fmt: skip
_ZONE = re.compile(
    r"(?<=[\dMm]) ?(?:UTC|GMT)?(?:Z|(?<=[CT])|([+-])(\d\d):?(\d\d)?)$", re.IGNORECASE
)
_PACKED = {  # dates written as one number
    "%Y%m%d": r"(?P<y>(?:19|20)\d\d)(?P<m>\d\d)(?P<d>\d\d)",
    "%Y%m": r"(?P<y>(?:19|20)\d\d)(?P<m>\d\d)",
    "%d%m%Y": r"(?P<d>\d\d?)(?P<m>\d\d)(?P<y>(?:19|20)\d\d)",
    "%m%d%Y": r"(?P<m>\d\d?)(?P<d>\d\d)(?P<y>(?:19|20)\d\d)",
    "%Y.%m": r"(?P<y>(?:19|20)\d\d)\.(?P<m>\d\d?)",
}
_PERIODS = (  # quarters, half-years, months and weeks
    r"(?P<y>\d{4})[-_ ./]?(?P<unit>[QHMW])(?P<k>\d\d?)",
    r"(?P<unit>[QHMW])(?P<k>\d\d?)[-_ ./](?P<y>\d{4}|\d\d)",
)
_CLOCK = re.compile(r"(?:T|\b)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?$", re.IGNORECASE)
_DURATION = re.compile(
    r"((?P<days>-?\d{1,6}) days?,? )?(?P<sign>[+-]?)(?P<hours>\d{1,8}):(?P<minutes>[0-5]\d)"
    r"(:(?P<seconds>[0-6]\d([.,]\d+)?))?"
)


def _seconds(moment: datetime) -> float:
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _date(pattern: str, text: str) -> float:
    seconds = 0.0
    if ":" in text and (zone := _ZONE.search(text)) and _CLOCK.search(text[: zone.start()]):
        text = text[: zone.start()]
        if zone[1]:
            seconds = -int(zone[1] + "60") * (60 * int(zone[2]) + int(zone[3] or 0))
    clock = _CLOCK.search(text)
    if clock:
        hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else int(clock[1])
        seconds += 3600 * hour + 60 * int(clock[2]) + float((clock[3] or "0").replace(",", "."))
        text = text[: clock.start()]
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)
    text = re.sub(r"(?i)\bsept\b", "Sep", text)
    words = " ".join(re.findall(r"[0-9]+|[A-Za-z]+", text))
    return _seconds(datetime.strptime(words, pattern)) + seconds


class Spelling(NamedTuple):
    """`option` would choose it. `parse` gives a number, or the seconds of a date.

    A `doubtful` one can put times in the wrong order: years of two digits, or months with none.
    Where one that `is_final` fits, no other is tried.
    """

    option: str
    parse: Callable[[str], Any]
    is_date: bool = True
    doubtful: bool = False
    is_final: bool = False
    decimal: str | None = None  # the mark, if it reads plain numbers


def _packed(pattern: str, text: str) -> float:
    if not (match := re.fullmatch(pattern, text)):
        raise ValueError(text)
    return _seconds(datetime(int(match["y"]), int(match["m"]), int(match.groupdict().get("d", 1))))


def _period(pattern: str, text: str) -> float:
    if not (match := re.fullmatch(pattern, text.upper())):
        raise ValueError(text)
    year, k = int(match["y"]) + 2000 * (len(match["y"]) == 2), int(match["k"])
    if match["unit"] == "W":
        return _seconds(datetime.fromisocalendar(year, k, 1))
    return _seconds(datetime(year, 1 + (k - 1) * {"Q": 3, "H": 6, "M": 1}[match["unit"]], 1))


def _duration(text: str) -> float:
    """As in 100:30:00 and -0:15; or as Python and pandas print one, in 2 days 04:00:00."""
    match = _DURATION.fullmatch(text.replace("−", "-"))
    if not match:
        raise ValueError(text)
    seconds = float((match["seconds"] or "0").replace(",", "."))
    clock = 3600 * int(match["hours"]) + 60 * int(match["minutes"]) + seconds
    return 86_400 * int(match["days"] or 0) + (-clock if match["sign"] == "-" else clock)


def _named(names: Sequence[str], text: str) -> int:
    if (place := place_in(names, text)) is None:
        raise ValueError(text)
    return place


def _numbers(texts: Sequence[str], options: ReadOptions) -> Iterator[Spelling]:
    """20240131 is a date. So may 31012024 be, and 2023.10 beside 2023.9."""
    for name, pattern in _PACKED.items():
        if name != "%Y.%m" or any(re.search(r"\.1[012]$", text) for text in texts):
            yield Spelling(opt.time_format(name), partial(_packed, pattern))
    six_digits = all(re.fullmatch(r"[0-3]?\d[0-3]\d{3}", text) for text in texts)
    decimals = {text.partition(".")[2] for text in texts}
    numbered_within = any(
        own + "0" in decimals or (own[1:] == "0" and "9" in decimals) for own in decimals if own
    )
    for mark in options.decimal or ".,":
        doubtful = not options.decimal and (six_digits or numbered_within)
        yield Spelling(
            opt.decimal(mark), partial(read_number, decimal=mark), False, doubtful, decimal=mark
        )


def _spellings(texts: Sequence[str], options: ReadOptions) -> Iterator[Spelling]:
    if given := options.time_format:
        yield Spelling(given, lambda text: _seconds(datetime.strptime(text, given)))
        return
    if is_number(first := texts[0]):
        yield from _numbers(texts, options)
    if re.fullmatch(r"[+-]?\d*[.,]?\d*", first):
        return  # 1.2001 is no month and year
    yield Spelling("durations", _duration, is_final=True)
    yield Spelling("ISO 8601", lambda text: _seconds(datetime.fromisoformat(text)), is_final=True)
    mark = next(iter(re.findall(r"[-/.]", first)), " ")
    for days in _DAYS:
        option = opt.time_format(days.replace(" ", mark))
        yield Spelling(option, partial(_date, days), doubtful="%y" in days)
    for pattern in _PERIODS:
        yield Spelling("periods of a year", partial(_period, pattern))
    for names in (MONTHS, WEEKDAYS):
        yield Spelling(f"{names[0]} first", partial(_named, names), is_date=False, doubtful=True)


class TimeReading(NamedTuple):
    spelling: Spelling
    values: list[Any]  # numbers are exact


def readings_of(texts: Sequence[str], options: ReadOptions) -> tuple[list[TimeReading], int]:
    """Each way to read all the texts; and the furthest text that stopped another way."""
    found, furthest = list[TimeReading](), 0
    for spelling in _spellings(texts, options):
        values = []
        try:
            for text in texts:
                values.append(spelling.parse(text))
        except (ValueError, OverflowError, re.error):
            furthest = max(furthest, len(values))
            continue
        if spelling.is_final:
            return [TimeReading(spelling, values)], furthest
        if not any(own.values == values and own.spelling[2:4] == spelling[2:4] for own in found):
            found.append(TimeReading(spelling, values))
    if not found and not options.time_format and (inner := _without_label(texts)) != texts:
        found, further = readings_of(inner, options)
        furthest = max(furthest, further)
    return found, furthest


def _without_label(texts: Sequence[str]) -> Sequence[str]:
    """Less the words that all begin or end with, as in visit 2, X2001, w3_state or 10:00 CET."""
    before, after = (
        re.match(r"[^\W\d][^\d]*", texts[0]),
        re.search(r"[^\d]*[^\W\d]$", texts[0][-200:]),
    )
    start, end = (found[0].lower() if found else "" for found in (before, after))
    if start.endswith(("-", "−", "+")) and _is_a_sign(start, texts):
        start = start[:-1]
    start, end = (
        label if all(test(text.lower(), label) for text in texts) else ""
        for label, test in ((start, str.startswith), (end, str.endswith))
    )
    inner = [text[len(start) : len(text) - len(end)] for text in texts]
    return inner if (start or end) and all(inner) else texts


def _is_a_sign(start: str, texts: Sequence[str]) -> bool:
    """The mark that ends the first text's label: it is in Day -6, and it is not in wave-6."""
    return start[-2] in " _=(" or not all(text.lower().startswith(start) for text in texts)
