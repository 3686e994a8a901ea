"""Which columns of a wide table are its time points, and which names the rows?"""

from collections import Counter
from collections.abc import Collection
from itertools import zip_longest
from typing import NamedTuple

from mlplql.notes import Names, Note
from mlplql.options.mentions import opt, together
from mlplql.readers.detect import headings
from mlplql.readers.detect.evidence import Evidence, Verdict, no_sense, proof, weigh
from mlplql.readers.numbers import is_number
from mlplql.readers.words import NOT_AVAILABLE, Row, cell_at
from mlplql.text import quoted

_ENOUGH_ROWS = 5  # to go by the values alone
_FLAGS = {"yes", "no", "y", "n", "true", "false", "t", "f", "m"}  # what covariates hold too
_NO_STATES = 200  # different values in a series
_MEASURED, _MORE_THAN_USUAL = 20, 4  # different numbers in a column; times as many as in others


class Wide(NamedTuple):
    """names      The header, or nothing.
    values     The different ones of each column, in lower case.
    free       The columns that may be time points.
    named      May a column hold the rows' names?
    to_be_cut  Are measurements wanted, for --breaks?
    """

    names: Row
    rows: list[Row]
    values: list[set[str]]
    free: list[int]
    named: bool = True
    to_be_cut: bool = False

    @classmethod
    def of(cls, names: Row, rows: list[Row], given: Collection[int], named: bool = True) -> "Wide":
        """Neither the `given` columns are free, nor those whose heading says that they are ids."""
        values = _values(rows, len(names))[: len(names) or None]
        ids = _ids_by_heading(names, rows, among=3) if named else []
        return cls(
            names, rows, values, [k for k in range(len(values)) if k not in (*given, *ids)], named
        )

    def only(self, places: Collection[int], doubt: Note | None = None) -> Evidence:
        """The proof that these are the time points."""
        others = [k for k in self.free if k not in places]
        if not others:
            return proof(self.free, doubt, doubt)
        left_out = Names.of([cell_at(self.names, k) or str(k + 1) for k in others])
        note = doubt or Note("covariates-left-out", names=left_out)
        return proof(sorted(places), note, Note("doubtful-column", column=others[0] + 1))

    def ask(self, problem: str, likeliest: Collection[int], doubtful: int) -> Evidence:
        places = sorted(likeliest)
        names = [cell_at(self.names, k) or str(k + 1) for k in places]
        whole = places[-1] - places[0] + 1 == len(places) > 1
        listed = f"{names[0]}..{names[-1]}" if whole else ",".join(names)
        option = opt.column(listed)
        refusal = f"{problem}; say which columns hold the sequence, as in {option}"
        return no_sense(refusal, Note("doubtful-column", column=doubtful + 1))._replace(
            reading=option
        )


def naming_column(header: Row | None, rows: list[Row], *, literal: bool) -> Verdict[int | None]:
    names = header or []
    said = next(iter(_ids_by_heading(names, rows, among=1)), None)
    in_series = {k for places in _telling_series(names) for k in places}
    evidence = (
        proof(k, None, Note("doubtful-column", column=k + 1))
        for k in _distinct_columns(rows)
        if k not in in_series
    )
    return weigh(None, evidence, name="", said=said, literal=literal)


def _ids_by_heading(names: Row, rows: list[Row], among: int) -> list[int]:
    """Row numbers are looked for `among` so many of the first columns."""
    numbers = (
        k for k, h in enumerate(names[:among]) if headings.numbers_rows(h) and _differ(rows, k)
    )
    return [*(k for k, name in enumerate(names) if headings.names_subjects(name)), *numbers]


def time_points(table: Wide, name: str, *, literal: bool) -> Verdict[list[int]]:
    return weigh(table.free, [_evidence(table)], name=name, literal=literal)


def options_for_wide(header: Row | None, rows: list[Row]) -> str:
    """What reads this table."""
    key = naming_column(header, rows, literal=False).reading
    found = _evidence(Wide.of(header or [], rows, [] if key is None else [key]))
    return together(opt.wide, found.reading) if found.refusal else opt.wide


def _evidence(table: Wide) -> Evidence:
    return beside_a_series(table) or by_their_values(table)


def _telling_series(names: Row) -> list[list[int]]:
    found = headings.series(names)
    if found and headings.are_automatic([names[k] for k in found[0]]):
        # Only beside headings that someone chose do they mark the time points.
        rest = (name for k, name in enumerate(names) if k not in found[0])
        if all(map(headings.numbers_rows, rest)):
            return []
    return found


def beside_a_series(table: Wide) -> Evidence | None:
    """The longest series of headings holds time points. Any other column must show that it does.

    proves   age,w1,w2 ⏎ 30,a,b ⏎ 41,b,b
    proves   baseline,w1,w2 ⏎ a,a,b ⏎ b,b,b
    refuses  smokes,w1,w2 ⏎ 1,2,2 ⏎ 2,2,1
    refuses  age1,s1,age2,s2 ⏎ 30,a,31,b ⏎ 40,b,41,b
    silent   before,after ⏎ a,b
    """
    names, values = table.names, table.values
    series = [[k for k in places if k in table.free] for places in _telling_series(names)]
    if not (series := [places for places in series if len(places) > 1]):
        return None
    main, *lesser = series
    states, taken = _union(values, main), set(main)
    if len(states) > _NO_STATES and not table.to_be_cut:
        for places in lesser:
            if len(_union(values, places)) <= _MEASURED:
                problem = (
                    f"the columns like {quoted(names[main[0]])} have too many values for states"
                )
                return table.ask(problem, places, main[0])
    others, doubt = set(range(len(names))).difference(table.free), None
    for places in lesser:
        own = _union(values, places)
        adjoins = places[0] == max(taken) + 1 or places[-1] == min(taken) - 1
        alternate = places[0] < max(taken) and places[-1] > min(taken)
        alike = own <= states and not _could_be_a_covariate(own)
        if alike and (adjoins or alternate):
            taken.update(places)
            if alternate:
                doubt = Note("two-series", first=names[main[0]], second=names[places[0]])
        elif 2 * len(places) > len(main) or (adjoins and own <= states):
            spans = " and ".join(f"{names[one[0]]}..{names[one[-1]]}" for one in (main, places))
            fewer = places if len(own) < len(states) else main
            return table.ask(f"there are two series of columns, {spans}", fewer, places[0])
        else:
            others.update(places)
    if (unsure := _take_neighbours(table, states, taken, others)) is not None:
        problem = f"the column {quoted(names[unsure])} may or may not be a time point"
        return table.ask(problem, taken, unsure)
    return table.only(taken, doubt)


def _take_neighbours(
    table: Wide, states: set[str], taken: set[int], others: set[int]
) -> int | None:
    """Adds to `taken` the further time points, such as a baseline. Returns a column in doubt."""
    names, values = table.names, table.values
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
            elif k == 0 and len(table.rows) > 2 and _counts_up(table.rows, k):
                continue
            elif _could_be_a_covariate(values[k]):
                return k
            else:
                taken.add(k)
    return None


def by_their_values(table: Wide) -> Evidence:
    """With no series of headings, all columns are time points but for names and covariates.

    proves   sex,before,during,after ⏎ f,a,b,b ⏎ m,b,b,a
    refuses  pet,before,during,after ⏎ cat,a,b,b ⏎ cat,b,b,a ⏎ dog,a,a,a ⏎ dog,a,b,a ⏎ cat,b,b,b
    """
    names, rows, values, rest, named, _ = table
    if named and len(distinct := _distinct_columns(rows)) <= 2:
        rest = [k for k in rest if k not in distinct]
    covariates = {k for k in rest if k < len(names) and headings.is_covariate(names[k])}
    covariates |= _measurements(table, rest)
    if len(rest) - len(covariates) >= 2 and len(covariates) < len(rest) / 2:
        rest = [k for k in rest if k not in covariates or headings.is_time_point(cell_at(names, k))]
    homes, doubts = Counter(cell for k in rest for cell in values[k]), []
    if len(rest) > 2 and len(rows) >= _ENOUGH_ROWS:
        doubts = [k for k in rest if values[k] and all(homes[cell] == 1 for cell in values[k])]
        if doubts and doubts[0] < len(names):
            problem = f"the column {quoted(names[doubts[0]])} shares no value with the others"
            likeliest = [k for k in rest if k not in {*doubts, *covariates}]
            return table.ask(problem, likeliest if len(likeliest) > 1 else rest, doubts[0])
    doubts = [k for k in doubts if len(values[k]) > 1] + sorted(_measurements(table, rest))
    if named and rest[:1] == [0] and len(rows) > 2 and _counts_up(rows, 0):
        doubts.append(0)
    return table.only(rest, Note("doubtful-column", column=doubts[0] + 1) if doubts else None)


def _measurements(table: Wide, places: list[int]) -> set[int]:
    """Under a header, the columns with far more different numbers than the others have values."""
    sizes = {k: len(table.values[k]) for k in places if k < len(table.names)}
    from statistics import median  # which is slow to import

    many = max(_MEASURED, _MORE_THAN_USUAL * median(sizes.values() or [0]))
    return {k for k, size in sizes.items() if size > many and all(map(is_number, table.values[k]))}


def _union(values: list[set[str]], places: list[int]) -> set[str]:
    return set().union(*(values[k] for k in places))


def _could_be_a_covariate(values: set[str]) -> bool:
    return all(is_number(value) or value in _FLAGS for value in values)


def _values(rows: list[Row], width: int = 0) -> list[set[str]]:
    columns = zip_longest([""] * width, *rows, fillvalue="")
    return [{cell.lower() for cell in set(column) - {"", *NOT_AVAILABLE}} for column in columns]


def _differ(rows: list[Row], k: int) -> bool:
    return len({cell for row in rows for cell in row[k : k + 1]}) == len(rows)


def _counts_up(rows: list[Row], k: int) -> bool:
    return headings.are_automatic([cell_at(row, k) for row in rows])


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
