"""Which columns of a wide table are its time points, and which names the rows?"""

from collections import Counter
from itertools import zip_longest

from mlplql.errors import DataError
from mlplql.notes import Note
from mlplql.readers.detect import headings
from mlplql.readers.numbers import is_number
from mlplql.readers.words import NOT_AVAILABLE
from mlplql.text import quoted

Row = list[str]
_ENOUGH_ROWS = 5  # to go by the values alone
_FLAGS = {"yes", "no", "y", "n", "true", "false", "t", "f", "m"}  # what covariates hold too


def is_header(first: Row, body: list[Row]) -> bool:
    """Headings differ from one another, and are mostly not states or else count up."""
    names = [cell for cell in first if cell]
    if not body or len(set(names)) < len(names):
        return False
    seen = {cell for row in body for cell in row}
    counting = (len(first) > 3 or not first[0]) and headings.are_automatic(first[1:])
    over_row_names = not first[0] and len(body) > 2 and _differ(body, 0)
    return (
        counting
        or over_row_names
        or sum(name not in seen for name in first[1:]) > (len(first) - 1) / 2
    )


def naming_column(header: Row | None, rows: list[Row]) -> int | None:
    names = header or []
    by_heading = [k for k, name in enumerate(names) if headings.names_subjects(name)]
    if names and headings.numbers_rows(names[0]) and _differ(rows, 0):
        by_heading.append(0)
    in_series = {k for places in _telling_series(names) for k in places}
    by_values = [k for k in _distinct_columns(rows) if k not in in_series]
    return next(iter(by_heading + by_values), None)


def wide_columns(
    header: Row | None, rows: list[Row], given: set[int], name: str, *, named: bool
) -> tuple[set[int], list[Note]]:
    """The columns that are no time points, and notes. Those in `given` are known not to be.

    Unless the rows are `named`, no column is left out for holding names.
    """
    names, values = header or [], _values(rows, len(header or []))
    others = set(given)
    if named:
        others |= {k for k, h in enumerate(names) if headings.names_subjects(h)}
        others |= {
            k for k, h in enumerate(names[:3]) if headings.numbers_rows(h) and _differ(rows, k)
        }
    series = [[k for k in places if k not in others] for places in _telling_series(names)]
    if series := [places for places in series if len(places) > 1]:
        return _beside_series(names, rows, values, series, others, name), []

    if named and len(distinct := _distinct_columns(rows)) <= 2:
        others.update(distinct)
    rest = [k for k in range(len(values)) if k not in others]
    covariates = {k for k in rest if k < len(names) and headings.is_covariate(names[k])}
    if len(rest) - len(covariates) >= 2 and len(covariates) < len(rest) / 2:
        others |= {k for k in covariates if not headings.is_time_point(names[k])}
    rest, notes = [k for k in rest if k not in others], []
    homes = Counter(cell for k in rest for cell in values[k])
    for k in rest if len(rest) > 2 and len(rows) >= _ENOUGH_ROWS else ():
        apart = values[k] and all(homes[cell] == 1 for cell in values[k])
        if apart and k < len(names):
            raise _ask(name, f"the column {quoted(names[k])} shares no value with the others")
        if apart and len(values[k]) > 1:
            notes.append(Note("doubtful-column", column=k + 1))
    if named and rest[:1] == [0] and len(rows) > 2 and _counts_up(rows, 0):
        notes.append(Note("doubtful-column", column=1))
    return others, notes[:1]


def _telling_series(names: Row) -> list[list[int]]:
    found = headings.series(names)
    if found and headings.are_automatic([names[k] for k in found[0]]):
        # Only beside headings that someone chose do they mark the time points.
        rest = (name for k, name in enumerate(names) if k not in found[0])
        if all(map(headings.numbers_rows, rest)):
            return []
    return found


def _beside_series(
    names: Row,
    rows: list[Row],
    values: list[set[str]],
    series: list[list[int]],
    others: set[int],
    name: str,
) -> set[int]:
    """The longest series of headings holds time points. Any other column must show that it does."""
    main, *lesser = series
    states, taken = set().union(*(values[k] for k in main)), set(main)
    for places in lesser:
        own = set().union(*(values[k] for k in places))
        adjoins = places[0] == max(taken) + 1 or places[-1] == min(taken) - 1
        if adjoins and own <= states and not _could_be_a_covariate(own):
            taken.update(places)
        elif 2 * len(places) > len(main) or (adjoins and own <= states):
            spans = (f"{names[one[0]]}..{names[one[-1]]}" for one in (main, places))
            raise _ask(name, "there are two series of columns, " + " and ".join(spans))
        else:
            others.update(places)
    for outward in (range(min(taken), len(names)), range(min(taken) - 1, -1, -1)):
        beside = True  # a time point stands next to the others
        for k in outward:
            if k in taken or k in others:
                beside = k in taken or (beside and min(taken) < k < max(taken))
                continue
            fits = values[k] <= states
            if headings.is_time_point(names[k]) and (
                fits or values[k] & states or len(values[k]) == 1
            ):
                taken.add(k)
            elif not (beside and fits and values[k]) or headings.is_covariate(names[k]):
                beside = beside and min(taken) < k < max(taken)
            elif k == 0 and len(rows) > 2 and _counts_up(rows, k):
                continue
            elif _could_be_a_covariate(values[k]):
                raise _ask(name, f"the column {quoted(names[k])} may or may not be a time point")
            else:
                taken.add(k)
    return set(range(len(names))) - taken


def _could_be_a_covariate(values: set[str]) -> bool:
    return all(is_number(value) or value in _FLAGS for value in values)


def _ask(name: str, problem: str) -> DataError:
    return DataError(
        f"{name}: {problem}; say which columns hold the sequence, with --column FIRST..LAST"
    )


def _values(rows: list[Row], width: int = 0) -> list[set[str]]:
    columns = zip_longest([""] * width, *rows, fillvalue="")
    return [{cell.lower() for cell in set(column) - {"", *NOT_AVAILABLE}} for column in columns]


def _differ(rows: list[Row], k: int) -> bool:
    return len({cell for row in rows for cell in row[k : k + 1]}) == len(rows)


def _counts_up(rows: list[Row], k: int) -> bool:
    return headings.are_automatic(["".join(row[k : k + 1]) for row in rows])


def _distinct_columns(rows: list[Row]) -> list[int]:
    """Names differ from one another, and are mostly not states or else count up."""
    columns = _values(rows)
    homes, many = Counter(cell for column in columns for cell in column), len(rows) >= _ENOUGH_ROWS
    found = []
    for k, column in enumerate(columns if many else columns[:1]):
        if len(column) == len(rows) > 1:
            own = sum(homes[cell] == 1 for cell in column)
            if own > len(rows) / 2 or ((many or (own and len(rows) > 2)) and _counts_up(rows, k)):
                found.append(k)
    return found
