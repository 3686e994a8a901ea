"""Of a table with one symbol a row: which rows hold data, and what do its other columns show?"""

import re
from collections.abc import Collection
from typing import NamedTuple

from mlplql.notes import Note
from mlplql.readers.detect import headings
from mlplql.readers.detect.evidence import Evidence, Verdict, hint, proof, weigh
from mlplql.readers.words import NOT_AVAILABLE, Row, cell_at

_JUDGED = 50  # rows that show whether each begins with a name


class Long(NamedTuple):
    """A table's first row, the rows under it, and the column of the states."""

    first: Row
    body: list[Row]
    states: int

    def below(self, place: int) -> list[str]:
        """Where files were joined, a header comes again. A lone cell cannot show that it is one."""
        again = self.first if len(self.first) > 1 else None
        return [row[place] for row in self.body if len(row) > place and row != again]


def has_row_names(rows: list[Row]) -> bool:
    """R's write.table gives no heading to its column of row names.

    for      id,state ⏎ 1,7,a ⏎ 2,7,b
    against  id,state ⏎ 7,a ⏎ 7,b
    """
    first, *body = rows
    longer = bool(body) and all(len(row) == len(first) + 1 for row in body[:_JUDGED])
    return longer and len({row[0] for row in body}) == len(body)


def has_header(table: Long, said: bool | None, *, literal: bool) -> Verdict[bool]:
    if said is None and table.body and (word_over_numbers(table) or usual_heading(table)):
        said = True
    return weigh(False, [state_never_again(table)], name="", said=said, literal=literal)


def _numeric(cell: str) -> bool:
    return cell[:1].isdigit() or cell[1:2].isdigit()


def _stands_over_numbers(table: Long, place: int) -> bool:
    word, below = table.first[place], table.below(place)
    return not (_numeric(word) or word in NOT_AVAILABLE) and {*map(_numeric, below)} == {True}


def word_over_numbers(table: Long) -> bool:
    """A column of numbers or dates has no word among its values.

    for      day,weather ⏎ 1,wet ⏎ 2,dry
    against  1,none ⏎ 2,1 ⏎ 3,2
    against  NA,wet ⏎ 2,dry ⏎ 3,wet
    """
    others = (k for k in range(len(table.first)) if k != table.states)
    return any(_stands_over_numbers(table, k) for k in others)


def usual_heading(table: Long) -> bool:
    """Nobody calls a state `state`.

    for      who,state ⏎ ann,wet ⏎ ann,dry
    against  ann,fog ⏎ ann,wet ⏎ ann,dry
    """
    word = cell_at(table.first, table.states)
    return headings.stands_over_states(word) and word not in table.below(table.states)


def state_never_again(table: Long) -> Evidence | None:
    """States recur, and a heading does not.

    proves  ann,weather ⏎ ann,wet ⏎ ann,dry
    silent  ann,wet ⏎ ann,dry ⏎ ann,wet
    silent  ann,NA ⏎ ann,dry ⏎ ann,wet
    """
    word = cell_at(table.first, table.states)
    below = [cell_at(row, table.states) for row in table.body]
    if not below or word in below or word in NOT_AVAILABLE:
        return None
    return proof(True, Note("header-guessed", word=word), Note("may-be-a-header", word=word))


_UNIT = re.compile(r"|\([^,]*\)|\[[^,]*\]")


def units_under_header(rows: list[Row]) -> Evidence | None:
    """Instruments put each column's unit in brackets under its heading.

    proves  time,level ⏎ (s),(m) ⏎ 1,low ⏎ 2,high
    silent  from,page ⏎ (direct),(start) ⏎ (direct),ads
    silent  time,level ⏎ 1,(none) ⏎ 2,high
    """
    if len(rows) < 2 or len(rows[0]) < 2 or not all(map(_UNIT.fullmatch, units := rows[1])):
        return None
    again = any(
        cell and cell == cell_at(units, k) for row in rows[2:] for k, cell in enumerate(row)
    )
    return None if again else proof(True, Note("units-dropped"))


_STARTS = {"start", "begin", "onset", "state start"}
_STOPS = {"stop", "end", "offset", "complete", "state stop"}
_POINTS = {"", "point", "state point"}


def starts_and_stops(table: Long, taken: Collection[int | None] = ()) -> Evidence | None:
    """An event log may give each behaviour two rows: one when it starts, and one when it stops.

    hints   status,behaviour ⏎ START,eat ⏎ STOP,eat ⏎ START,rest
    silent  status,behaviour ⏎ START,eat ⏎ STOP,rest
    """
    rows = [row for row in table.body if len(row) > table.states]
    for k in range(min(len(table.first), _JUDGED)):
        if k == table.states or k in taken or not rows:
            continue
        if cell_at(rows[0], k).lower() not in _STARTS | _STOPS | _POINTS:
            continue
        pairs = {(cell_at(row, k).lower(), row[table.states]) for row in rows}
        started, stopped = ({s for mark, s in pairs if mark in own} for own in (_STARTS, _STOPS))
        if 2 * len(started & stopped) > len(stopped):
            return hint(Note("start-stop", column=table.first[k] or str(k + 1)))
    return None
