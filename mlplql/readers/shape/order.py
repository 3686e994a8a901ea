"""The order of a table's rows or columns in time, and the steps between them."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.readers.columns import Column, Labels, Stemmed
from mlplql.readers.detect.heading_order import heading_order
from mlplql.readers.detect.times import Scale, UnreadableTimeError, scale_of, scales_of
from mlplql.readers.options import gap_length
from mlplql.readers.parse.table import InputTable
from mlplql.readers.shape.clock import Clock
from mlplql.readers.sorting import all_rows, chunks, stable_order
from mlplql.text import quoted

_UNEVEN = 1.5  # times the typical step; months and quarters vary far less
_ROUNDING = 1e-9  # of a step between fractions, such as 0.3 − 0.2


class Timing(NamedTuple):
    """`order` has the rows or columns that are kept. `paused` marks, in that order, those that
    come after a break by --max-gap. The `clock` has their times, if the options want them."""

    order: Array
    paused: Array
    notes: list[Note]
    clock: Clock | None = None


class RowTimes:
    """A table's column of times. `line_of` gives the line of a row."""

    def __init__(
        self, column: Column | Stemmed, table: InputTable, line_of: Callable[[int], int]
    ) -> None:
        self._text, self._table, self._line_of = column.text, table, line_of
        try:
            self.scales = scales_of(column, table.options)
        except UnreadableTimeError as error:
            raise table.fail(
                f"the time {quoted(column.text(error.row))} is not a number or date"
                + (" like those above it" if error.row else "")
                + f"; mend it, or give the pattern, as in {opt.time_format('%d/%m/%Y')}",
                line_of(error.row),
            ) from None

    def timing(self, who: Array, by_id: Array) -> Timing:
        """Row k is of the subject who[k], from 0 up with no gap. `by_id` sorts by that alone."""
        same = np.ones(len(who) - 1, bool)  # is the next row of the order the same subject's?
        same[np.cumsum(np.bincount(who))[:-1] - 1] = False
        order, scales, steps, notes = self._likeliest(who, by_id, same)
        options = self._table.options
        keeps_ties = options.ties == "order" or (options.continuous and options.ties is None)
        if len(tied := np.flatnonzero((steps == 0) & same)) and not keeps_ties:
            dropped = self._dropped(tied, order)
            order, same = np.delete(order, dropped), np.delete(same, tied)
            steps = np.delete(steps, tied)
        each = [steps, *(_steps(scale, order, same) for scale in scales[1:])]
        if options.continuous:
            return _with_clock(order, scales, each, self._table, self._text, notes)
        clock = None
        if options.follows_time:
            clock = _with_clock(order, scales, each, self._table, self._text, []).clock
        paused, more = _spacing(scales, each, self._table, self._text(0))
        return Timing(order, paused, notes + more, clock)

    def _likeliest(
        self, who: Array, by_id: Array, same: Array
    ) -> tuple[Array, list[Scale], Array, list[Note]]:
        """The order, the scales that give it, and the first one's steps.

        Where the scales differ, the rows' own order decides.
        """
        found: list[tuple[Array, list[Scale], Array]] = []
        for scale in self.scales:
            order, steps = by_id, _steps(scale, by_id, same)
            if steps.min(initial=0) < 0:
                del steps
                order = stable_order(who.take, stable_order(scale.at, all_rows(len(who))))
                steps = _steps(scale, order, same)
            if alike := [scales for own, scales, _ in found if np.array_equal(own, order)]:
                alike[0].append(scale)
            else:
                found.append((order, [scale], steps))
        if len(found) == 1:
            order, scales, steps = found[0]
            in_doubt = order is not by_id and all(scale.spelling.doubtful for scale in scales)
            return order, scales, steps, [Note("rows-moved", example=self._text(0))] * in_doubt
        for order, scales, steps in found:
            if order is by_id:
                return (
                    order,
                    scales,
                    steps,
                    [Note("times-guessed", option=scales[0].spelling.option)],
                )
        raise _ambiguous(self._table, self._text(0), "the order", [own[1][0] for own in found])

    def _dropped(self, tied: Array, order: Array) -> Array:
        """The rows at `tied` in the order have the time of the next."""
        table, options = self._table, self._table.options
        if options.ties is not None:
            return tied + (options.ties == "first")
        first, second = order[tied[0] : tied[0] + 2].tolist()
        raise table.fail(
            f"the time {quoted(self._text(second))} is also on "
            f"{table.row_at(self._line_of(first))}; "
            + (
                f"if another column tells the two apart, add it to {opt.id}, and else "
                if options.id
                else f"if the table holds several sequences, give {opt.id}, and else "
            )
            + f"say {opt.ties('order')}, first or last",
            self._line_of(second),
        )


def _steps(scale: Scale, order: Array, same: Array) -> Array:
    """From each row of the order to the next; 0 where that is another subject's."""
    steps = np.empty(len(same), scale.at(order[:1]).dtype)
    for part in chunks(len(same)):
        times = scale.at(order[part.start : part.stop + 1])
        with np.errstate(over="ignore"):
            steps[part] = np.where(same[part], times[1:] - times[:-1], 0)
    return steps


def column_timing(names: Sequence[str], table: InputTable) -> Timing:
    """For the columns of a wide table, by their headings."""
    (order, rising), notes = heading_order(names, table.options)
    if not rising:
        if table.options.max_gap is not None or table.options.continuous:
            option = opt.continuous if table.options.continuous else opt.max_gap
            raise DataError(
                f"{table.name}: {option} needs headings that are rising times, such as 2001, 2002"
            )
        return Timing(order, np.zeros(len(names), bool), list(notes))
    scales = [scale_of(own, Labels(np.arange(len(names)), names)) for own in rising]
    steps = [np.diff(own.at(order)) for own in scales]
    if table.options.continuous:
        return _with_clock(order, scales, steps, table, names.__getitem__, list(notes))
    clock = None
    if table.options.follows_time:
        with suppress(DataError):  # the columns then count the steps
            clock = _with_clock(order, scales, steps, table, names.__getitem__, []).clock
    paused, more = _spacing(scales, steps, table, names[0])
    return Timing(order, paused, [*notes, *more], clock)


def _with_clock(
    order: Array,
    scales: list[Scale],
    steps: list[Array],
    table: InputTable,
    text: Callable[[int], str],
    notes: list[Note],
) -> Timing:
    """Here the length of each step counts, so the scales must agree on it."""
    kept, numbers = list(range(len(scales))), [not own.spelling.is_date for own in scales]
    if table.options.decimal and any(numbers):
        kept = [k for k in kept if numbers[k]]
    elif text(0).isdecimal() and len(text(0)) == len("20240131") and not all(numbers):
        kept = [k for k in kept if not numbers[k]]
    lengths = [steps[k] / scales[k].per_second for k in kept]
    if not all(np.allclose(own, lengths[0], 1e-9, 0) for own in lengths[1:]):
        raise _ambiguous(table, text(0), "each gap", [scales[k] for k in kept])
    clock, more = Clock.of(scales[kept[0]], order, text, table.options)
    return Timing(order, np.zeros(len(order), bool), notes + more, clock)


def _spacing(
    scales: list[Scale], steps: list[Array], table: InputTable, example: str
) -> tuple[Array, list[Note]]:
    """Which rows follow a pause, and notes. `steps` has those of each scale, and is used up."""
    gap, paused, notes = table.options.max_gap, np.zeros(len(steps[0]) + 1, bool), []
    if gap is not None:
        if any(scale.spelling.is_date for scale in scales):  # 20240131 is then no number
            dated = [k for k, scale in enumerate(scales) if scale.spelling.is_date]
            scales, steps = [scales[k] for k in dated], [steps[k] for k in dated]
        pauses = [longer_than(own, gap, scale) for scale, own in zip(scales, steps, strict=True)]
        by_pauses = dict(zip((own.tobytes() for own in pauses), scales, strict=True))
        if len(by_pauses) > 1:
            raise _ambiguous(table, example, opt.max_gap, list(by_pauses.values()))
        paused[1:] = pauses[0]
        if paused.any():
            notes.append(Note("pauses", steps=int(paused.sum()), gap=gap))
        for own in steps:
            own[pauses[0]] = 0
    # 01/02, 01/03, 01/04 are even as days and as months; the evenest reading is the likeliest.
    longer, shorter = min(map(_unusual, steps), key=sum)
    if longer or shorter:
        notes.append(Note("uneven-times", longer=longer, shorter=shorter))
    return paused, notes


def longer_than(steps: Array, gap: str, scale: Scale) -> Array:
    """Which of these steps, in the scale's ticks, are longer than --max-gap?"""
    limit = gap_length(gap, dates=scale.spelling.is_date) * scale.per_second
    if steps.dtype.kind != "f":
        return steps > min(int(limit), 2**63 - 1)
    largest = abs(float(scale.at(np.zeros(1, np.intp))[0]))
    return steps > float(limit) * (1 + _ROUNDING) + 4 * math.ulp(largest)


def _unusual(steps: Array) -> tuple[int, int]:
    """How many are much longer than the median step, and how many much shorter. 0 is no step."""
    real = np.count_nonzero(steps)
    if not real:
        return 0, 0
    zeros = len(steps) - real
    steps.partition(middle := zeros + (real - 1) // 2)
    typical = float(steps[middle])
    longer = np.count_nonzero(steps[middle:] > _UNEVEN * typical * (1 + _ROUNDING))
    shorter = np.count_nonzero(steps[:middle] < typical / _UNEVEN * (1 - _ROUNDING)) - zeros
    return int(longer), int(shorter)


def _ambiguous(table: InputTable, example: str, what: str, scales: list[Scale]) -> DataError:
    return DataError(
        f"{table.name}: times such as {quoted(example)} can be read in more than one way, and "
        f"{what} depends on it; say {' or '.join(scale.spelling.option for scale in scales)}"
    )
