"""The rows of a long table in order of id and time.

Rows of one id need not be neighbours, so the columns that are asked for are held whole.
"""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.notes import Note
from mlplql.readers.columns import NULL, Column, Gathered, Labels, Spelled, Stemmed, numbered
from mlplql.readers.detect.evidence import weigh
from mlplql.readers.detect.subjects import Shared, absent_ids, ids_start_again
from mlplql.readers.detect.symbols import lookalikes
from mlplql.readers.detect.times import stem_form
from mlplql.readers.shape.clock import Clock
from mlplql.readers.shape.order import RowTimes, Timing
from mlplql.readers.shape.roles import LongTable
from mlplql.readers.sorting import all_rows, stable_order


class Panel(NamedTuple):
    """codes    The state of each row.
    starts   Each subject's first row, and `ids` its name.
    paused   Marks the rows that come after a break by --max-gap.
    columns  The covariates, weights and groups, by their places in the table.
    clock    The rows' times, if the options want them.
    """

    codes: Array
    starts: Array
    ids: Sequence[str]
    paused: Array
    columns: dict[int, Column]
    line_of: Callable[[int], int]
    clock: Clock | None = None

    def subjects(self) -> Array:
        """Each row's place among the ids."""
        return np.arange(len(self.starts)).repeat(np.diff(self.starts, append=len(self.codes)))


def read_panel(long: LongTable, *, states: bool) -> Panel:
    held = _Held(long, states=states)
    held.drop_rows_without_id()
    if not len(held.codes):
        nothing = np.zeros(0, np.int64)
        return Panel(held.codes, nothing, [], nothing > 0, held.columns, held.line_of)
    times = None
    if long.time is not None:
        held.refuse_blanks(held.times, "time")
        times = RowTimes(held.times, long.table, held.line_of)
    ids = [held.columns[k].labels() for k in long.ids]
    who, names = _subjects(ids, len(held.codes), long)
    by_id = stable_order(who.take, all_rows(len(who)))
    if ids and long.by is not None:
        groups = held.columns[long.by].labels().compact()
        if _ids_start_again(long, who, by_id, groups, times):
            who, names = _subjects([groups, *ids], len(who), long)
            by_id = stable_order(who.take, all_rows(len(who)))
    timing = times.timing(who, by_id) if times else Timing(by_id, np.zeros(len(who), bool), [])
    long.notes += timing.notes
    order, line_of = timing.order, held.line_of
    sizes = np.bincount(who if len(order) == len(who) else who.take(order))
    further = {k for k in (long.weight, long.by, *long.extra.values()) if k is not None}
    return Panel(
        held.codes.take(order),
        np.cumsum(sizes) - sizes,
        names,
        timing.paused,
        {k: held.columns[k].take(order) for k in further},
        _Lines.through(line_of, order),
        timing.clock,
    )


class _Lines:
    """The line of each row that was read, for messages."""

    def __init__(self) -> None:
        self._firsts, self._lines = [0], list[Array | range]()

    def add(self, lines: Array | range) -> None:
        self._firsts.append(self._firsts[-1] + len(lines))
        self._lines.append(lines)

    def of(self, row: int) -> int:
        k = bisect_right(self._firsts, row) - 1
        return int(self._lines[k][row - self._firsts[k]])

    @staticmethod
    def through(line_of: Callable[[int], int], rows: Array) -> Callable[[int], int]:
        return lambda row: line_of(int(rows[row]))


class _Held:
    """The columns as they stand in the table."""

    def __init__(self, long: LongTable, *, states: bool) -> None:
        self._long, table, lines = long, long.table, _Lines()
        wanted = (*long.ids, long.weight, long.by, *long.extra.values())
        columns, times, codes = {k: Gathered() for k in wanted if k is not None}, Gathered(), []
        form = None
        if long.time is not None and table.more_follow and not table.typed:
            form = stem_form(long.sample_of(long.time), long.options)
        for batch in table.batches(long.body(held=True)):
            lines.add(batch.numbering())
            codes.append(long.codes(batch) if states else np.zeros(batch.height, np.uint16))
            for place, column in columns.items():
                column.add(batch.column(place))
            if long.time is not None:
                times.add(batch.stemmed(long.time, form))
        self.codes: Array = np.concatenate(codes)
        self.columns: dict[int, Column] = {k: column.whole() for k, column in columns.items()}
        self.times: Any = times.whole()
        self.line_of: Callable[[int], int] = lines.of

    def refuse_blanks(self, column: Column | Stemmed, role: str, *, nulls: bool = True) -> None:
        if isinstance(column, Stemmed | Labels):
            labels = column.stems if isinstance(column, Stemmed) else column
            blank: Array | None = labels.among({""}, null=nulls)
        else:
            blank = column.missing if nulls else None
        if blank is not None and blank.any():
            problem = f"this row has no {role}; fill it in or remove the row"
            raise self._long.table.fail(problem, self.line_of(int(blank.argmax())))

    def drop_rows_without_id(self) -> None:
        long, without, name = self._long, np.zeros(len(self.codes), bool), "null"
        for place in long.ids:
            self.columns[place] = labels = self.columns[place].labels().compact()
            self.refuse_blanks(labels, "id", nulls=not long.table.typed)
            absent = frozenset[str]()
            if not isinstance(labels.levels, Spelled):
                absent, notes = absent_ids(labels.levels, long.options)
                long.notes += notes
                long.notes += [] if long.options.literal else lookalikes(labels.levels, "ids")
            without |= labels.among(absent, null=True)
            name = min(absent, default=name)
        if not without.any():
            return
        as_text = any((self.columns[k].labels().codes[without] != NULL).all() for k in long.ids)
        rows = np.flatnonzero(~without)
        long.notes.append(
            Note("rows-without-id", rows=len(without) - len(rows), name=name, as_text=as_text)
        )
        self.codes, self.line_of = self.codes[rows], _Lines.through(self.line_of, rows)
        self.columns = {k: column.take(rows) for k, column in self.columns.items()}
        self.times = None if self.times is None else self.times.take(rows)


def _subjects(ids: list[Labels], height: int, long: LongTable) -> tuple[Array, Sequence[str]]:
    """Each row's subject, numbered in the order met; and the subjects' names."""
    if not ids:
        return np.zeros(height, np.uint8), [long.table.name]
    who, firsts = numbered(ids[0].codes)
    for labels in ids[1:]:
        who, firsts = numbered(who.astype(np.int64) * (len(labels.levels) + 1) + labels.codes)
    each = [labels.take(firsts) for labels in ids]
    return who, Spelled(np.arange(len(firsts)), lambda k: "/".join(own.text(k) for own in each))


def _ids_start_again(
    long: LongTable, who: Array, by_id: Array, groups: Labels, times: RowTimes | None
) -> bool:
    known = ~groups.among({""}, null=True)
    in_blocks = int(np.count_nonzero(np.diff(groups.codes[known]))) < len(groups.levels)

    def changes(order: Array) -> tuple[Array, Array]:
        """The rows before and after each of a subject's changes of group."""
        before, after = order[known[order]][:-1], order[known[order]][1:]
        change = (who[before] == who[after]) & (groups.codes[before] != groups.codes[after])
        return before[change], after[change]

    before, after = changes(by_id)
    assert long.by is not None
    both = ",".join(map(long.called, [long.by, *long.ids]))
    shared = Shared(len(np.unique(who[before])), None, in_blocks, both=both)
    if times and shared.ids:
        at = times.scales[0].at
        set_back = bool((at(after) <= at(before)).mean() > 0.5)
        before, after = changes(stable_order(who.take, stable_order(at, all_rows(len(who)))))
        at_once = len(np.unique(who[before][at(before) == at(after)]))
        shared = shared._replace(at_once=at_once, set_back=set_back)
    again, notes = weigh(False, [ids_start_again(shared)], name="", literal=long.options.literal)
    long.notes += notes
    return again
