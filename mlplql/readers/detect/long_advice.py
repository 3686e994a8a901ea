"""Which options would read a table with one symbol a row?"""

from collections.abc import Sequence
from itertools import pairwise

from mlplql.options.mentions import opt, together
from mlplql.readers.detect import headings
from mlplql.readers.numbers import is_number
from mlplql.readers.options import ReadOptions
from mlplql.readers.words import NOT_AVAILABLE, Row

_PANEL_ROWS = 6  # to tell a column of subjects by its values
_MOST_STATES = 50  # more different numbers than this are measurements


def subject_column(
    header: Row | None, body: list[Row], taken: Sequence[int | None], *, more_follow: bool = False
) -> int | None:
    """The column that seems to say whose sequence a row is in, if any."""
    width = min(map(len, body), default=0)
    names = [*(header or []), *[""] * width][:width]
    columns = [[row[k] for row in body] for k in range(min(width, 50))]
    sizes = [len(set(column)) for column in columns]
    repeating = [k for k, size in enumerate(sizes) if 1 < size < len(body)]
    free = [k for k in repeating if k not in taken and not headings.is_calendar(names[k])]
    for k, size in enumerate(sizes):
        # The first subject alone may fill the sample.
        if (
            k not in taken
            and headings.names_subjects(names[k])
            and (k in free or (size == 1 and more_follow))
        ):
            return k
    for k in free:
        in_runs = 1 + sum(a != b for a, b in pairwise(columns[k])) == sizes[k] <= len(body) / 2
        # In a panel each subject has each time once.
        is_panel = any(
            sizes[k] * sizes[j] <= 3 * len(body)
            and len(set(zip(columns[k], columns[j], strict=True))) == len(body)
            for j in repeating
            if j != k and j not in taken[:1]
        )
        if len(body) >= _PANEL_ROWS and in_runs and (is_panel or sizes[k] > 2):
            return k
    return None


def options_for_long(header: Row | None, body: list[Row]) -> str:
    """The rows have one width."""
    columns, names = list(zip(*body, strict=True)), header or [""] * len(body[0])
    subject = subject_column(header, body, ())
    who = [""] * len(body) if subject is None else columns[subject]
    # How many different values the subjects have between them.
    pairs = [len(set(zip(who, column, strict=True))) for column in columns]
    sizes = [len(set(column) - {"", *NOT_AVAILABLE}) for column in columns]

    def unlike_states(k: int) -> tuple[object, ...]:
        never_changes, never_recurs = pairs[k] == len(set(who)), pairs[k] == len(body)
        counts_rows = never_recurs and all(map(is_number, columns[k]))
        doubts = sizes[k] < 2, never_changes, counts_rows, headings.is_calendar(names[k])
        return *doubts, not headings.stands_over_states(names[k]), never_recurs, sizes[k], -k

    def called(k: int) -> str | int:
        return names[k] or k + 1

    state = min((k for k in range(len(columns)) if k != subject), key=unlike_states)
    options = [opt.column(called(state))]
    if sizes[state] > _MOST_STATES and (limit := _middle(columns[state])):
        options.append(opt.breaks(limit))
    if subject is not None:
        options.append(opt.id(called(subject)))
    for k in range(len(columns)):
        is_time = k not in (state, subject) and headings.is_calendar(names[k])
        if is_time and pairs[k] == len(body) and _out_of_order(columns[k], who):
            return together(*options, opt.time(called(k)))
    return together(*options)


def _middle(cells: Sequence[str]) -> str | None:
    """Of a column of plain numbers."""
    try:
        from statistics import median_low  # which is slow to import

        return f"{median_low(float(cell) for cell in cells if cell not in {'', *NOT_AVAILABLE}):g}"
    except ValueError:
        return None


def _out_of_order(times: Sequence[str], who: Sequence[str]) -> bool:
    """Is there one way to read them, and by it a subject's rows go back in time?"""
    from mlplql.readers.detect.time_spellings import readings_of

    readings = readings_of(times, ReadOptions())[0]
    rows = sorted(range(len(who)), key=who.__getitem__)
    return len(readings) == 1 and any(
        who[a] == who[b] and readings[0].values[a] > readings[0].values[b]
        for a, b in pairwise(rows)
    )
