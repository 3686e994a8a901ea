"""What a column's heading says of it."""

import re
from collections.abc import Sequence
from itertools import pairwise


def _each(words: str) -> tuple[str, ...]:
    return tuple(words.split())


MONTHS = _each(
    "january february march april may june july august september october november december"
)
WEEKDAYS = _each("monday tuesday wednesday thursday friday saturday sunday")

_ROW_NUMBERS = (
    r"|x|\.{3}1|unnamed: ?\d+(\.\d+)?|index|level_0|row(names?| ?no| ?number)?|#|no\.?|nr"
)
_IDS = _each(
    "id ids pid sid uid uuid usubjid subjid ptnum name subject subj patient person participant "
    "individual respondent resp user customer client visitor session case animal sample unit "
    "household firm record chr chrom chromosome contig sequence seq trajectory"
)
_COVARIATES = _each(
    "sex gender male female age weight weights wt wgt group grp arm treatment treat trt cohort "
    "region site centre center country race ethnicity education educ income class condition label "
    "outcome event status censored smoker bmi dob birth freq frequency count n total date"
)
_TIME_POINTS = _each(
    "baseline base bl start initial origin entry intake screening first second third fourth fifth "
    "pre before mid middle post after end final last exit discharge followup follow fu"
)
_CALENDAR = _each(
    "year yr month mon week wk day date hour minute time season quarter weekday doy period"
)
_PARTS_OF_A_PERIOD = _each(
    "spring summer fall autumn winter sp su fa wi spr wet dry early mid late am pm morning noon "
    "afternoon evening night pre post before after"
)
_OF_STATES = _each(
    "state states value values symbol symbols label labels sequence sequences seq path paths data "
    "v1 column1 x0 x1"
)


def _words(heading: str) -> list[str]:
    """As in patient_id, PatientID and patient.id."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower())


def numbers_rows(heading: str) -> bool:
    """Is it what R, pandas or a person puts over the row numbers?"""
    return re.fullmatch(_ROW_NUMBERS, heading.lower()) is not None


def names_subjects(heading: str) -> bool:
    words = [word for word in _words(heading) if word not in ("no", "nr", "num", "number", "code")]
    if not words or re.search(r"\d", heading):
        return False
    whole = "".join(words)
    return "id" in (words[0], words[-1]) or whole in _IDS or whole.removesuffix("id") in _IDS


def is_covariate(heading: str) -> bool:
    return any(word in _COVARIATES for word in _words(heading))


def is_time_point(heading: str) -> bool:
    """As baseline and final_status are, and baseline_age is not."""
    words = [word for word in _words(heading) if word != "status"]
    return any(word in _TIME_POINTS for word in words) and not is_covariate(" ".join(words))


def is_calendar(heading: str) -> bool:
    return any(word in _CALENDAR for word in _words(heading))


def is_hour(heading: str) -> bool:
    return bool(
        re.fullmatch(r"(?i)(h|hr|hour)[ _.]?\d\d?|\d\d? ?(h|[ap]m)|\d\d?:\d\d(:00)?", heading)
    )


def stands_over_states(heading: str) -> bool:
    return heading.lower() in _OF_STATES


def place_in(names: Sequence[str], word: str) -> int | None:
    """Of a month or weekday, from three letters or more."""
    word = word.lower().rstrip(".")
    return next(
        (k for k, name in enumerate(names) if len(word) > 2 and name.startswith(word)), None
    )


def shape(heading: str) -> str | None:
    """What the headings of a series share: w1 and w2 are w#, Jul.93 is M.#, and fall2019 S#."""

    def calendar(word: re.Match[str]) -> str:
        if place_in(MONTHS, word[0]) is not None:
            return "M"
        if word[0] in _PARTS_OF_A_PERIOD:
            return "S"
        return "D" if place_in(WEEKDAYS, word[0]) is not None else word[0]

    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", heading.lower())
    found = re.sub(r"[a-z]+", calendar, re.sub(r"[-+−]?\d+(?:[.,]\d+)?", "#", text))
    return None if found == text or ("S" in found and "#" not in found) else found


def series(headings: Sequence[str]) -> list[list[int]]:
    """The places of each two or more headings of one shape, the longest series first."""
    by_shape: dict[str | None, list[int]] = {}
    for k, heading in enumerate(headings):
        by_shape.setdefault(None if numbers_rows(heading) else shape(heading), []).append(k)
    found = [places for key, places in by_shape.items() if key is not None and len(places) > 1]
    return sorted(found, key=len, reverse=True)


def count_up(headings: Sequence[str], places: Sequence[int]) -> bool:
    """Are those at `places` whole numbers that rise in equal steps?"""
    if not all(headings[k].isdecimal() and len(headings[k]) < 10 for k in places):
        return False
    steps = {int(headings[b]) - int(headings[a]) for a, b in pairwise(places)}
    return len(steps) == 1 and min(steps) > 0


def are_automatic(headings: Sequence[str]) -> bool:
    """V1, V2, ... and 0, 1, ... are put on any columns, and tell nothing of them."""
    found = [
        re.fullmatch(r"(?i)(?:v|x|c|col|column|var|field)?[ _]?(\d{1,9})", h) for h in headings
    ]
    numbers = [int(match[1]) if match else -1 for match in found]
    return numbers in (list(range(k, k + len(numbers))) for k in (0, 1))
