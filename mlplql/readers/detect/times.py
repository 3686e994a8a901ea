"""Which reading of a table's times is meant, their order, and the steps between them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.notes import Note
from mlplql.readers.detect import headings
from mlplql.readers.detect.time_spellings import Times, readings_of
from mlplql.readers.options import gap_length
from mlplql.readers.parse.delimited import Table
from mlplql.text import quoted

_UNEVEN = 1.5  # times the typical step; months and quarters vary far less


class Timing(NamedTuple):
    """`order` has the rows or columns that are kept. `paused` marks, in that order, those that
    come after a break by --max-gap."""

    order: Array
    paused: Array
    notes: list[Note]


def time_order(texts: list[str], when: Array, who: Array, lines: Array, table: Table) -> Timing:
    """The rows' order by id and time. Row k has the time texts[when[k]]."""
    if not len(when):
        return Timing(np.zeros(0, np.intp), np.zeros(0, bool), [])
    readings, furthest = readings_of(texts, table.content.options)
    if not readings:
        raise table.fail(
            f"the time {quoted(texts[furthest])} is not a number or date"
            + (" like those above it" if furthest else "")
            + "; mend it, or give the pattern, as in --time-format %d/%m/%Y",
            int(lines[np.argmax(when == furthest)]),
        )
    order, readings, notes = _likeliest(readings, when, who, table, texts[0])
    order = _without_ties(
        order, readings[0].values[when], who, lines, table, lambda row: texts[when[row]]
    )
    same = np.flatnonzero(np.diff(who[order]) == 0)
    later, earlier = when[order[same + 1]], when[order[same]]
    steps = [times.values[later] - times.values[earlier] for times in readings]
    paused = np.zeros(len(order), bool)
    paused[same + 1], spacing_notes = _spacing(readings, steps, table, texts[0])
    return Timing(order, paused, notes + spacing_notes)


def _likeliest(
    readings: list[Times], when: Array, who: Array, table: Table, example: str
) -> tuple[Array, list[Times], list[Note]]:
    """The order, and the readings that give it. Where they differ, the rows' own order decides."""
    by_order: dict[bytes, list[Times]] = {}
    ranked = [(times, np.unique(times.values, return_inverse=True)[1]) for times in readings]
    most = max(ranks.max() for _, ranks in ranked)
    for times, ranks in ranked:
        if ranks.max() == most:  # else it takes 2023.1 and 2023.10 for one time
            by_order.setdefault(np.lexsort((ranks[when], who)).tobytes(), []).append(times)
    as_given, notes = np.argsort(who, kind="stable").tobytes(), []
    if len(by_order) == 1:
        ((key, readings),) = by_order.items()
        if key != as_given and all(times.spelling.doubtful for times in readings):
            notes.append(Note("rows-moved", example=example))
    elif as_given in by_order:
        key, readings = as_given, by_order[as_given]
        notes.append(Note("times-guessed", option=readings[0].spelling.option))
    else:
        raise _ambiguous(table, example, "the order", [each[0] for each in by_order.values()])
    return np.frombuffer(key, np.intp), readings, notes


def _without_ties(
    order: Array,
    times: Array,
    who: Array,
    lines: Array,
    table: Table,
    spelled: Callable[[int], str],
) -> Array:
    options = table.content.options
    tied = np.flatnonzero((np.diff(who[order]) == 0) & (times[order[1:]] == times[order[:-1]]))
    if len(tied) and options.ties is None:
        first, second = order[tied[0]], order[tied[0] + 1]
        raise table.fail(
            f"the time {quoted(spelled(second))} is also on {table.row_at(int(lines[first]))}; "
            + ("" if options.id else "if the table holds several sequences, give --id, and else ")
            + "say --ties order, first or last",
            int(lines[second]),
        )
    return order if options.ties == "order" else np.delete(order, tied + (options.ties == "first"))


def heading_times(names: Sequence[str], table: Table) -> Timing:
    """For the columns of a wide table. They are moved only if they were plainly sorted as text."""
    order, notes = np.arange(len(names)), []
    readings = readings_of(names, table.content.options)[0] if len(names) > 1 else []
    rising = [times for times in readings if (np.diff(times.values) > 0).all()]
    if readings and not rising and not _go_round(readings[0], names[0]):
        values = readings[0].values
        k = int(np.argmin(np.diff(values) > 0))
        agreed = len({np.argsort(times.values).tobytes() for times in readings}) == 1
        as_text = list(names) == sorted(names) and len(set(values)) == len(names)
        if moved := agreed and as_text and not readings[0].spelling.doubtful:
            order = np.argsort(values)
            rising = [readings[0]._replace(values=values[order])]
        notes.append(
            Note("headings-out-of-order", first=names[k], second=names[k + 1], moved=moved)
        )
    if not rising:
        if table.content.options.max_gap is not None:
            raise DataError(
                f"{table.name}: --max-gap needs headings that are rising times, such as 2001, 2002"
            )
        return Timing(order, np.zeros(len(names), bool), notes)
    paused, more = _spacing(rising, [np.diff(times.values) for times in rising], table, names[0])
    return Timing(order, np.concatenate([[False], paused]), notes + more)


def _go_round(times: Times, first: str) -> bool:
    """As Nov, Dec, Jan do."""
    cycle = {"M": 12, "D": 7}.get(headings.shape(first) or "")
    return bool(cycle and (np.diff(times.values) % cycle <= 3).all())


def _spacing(
    readings: list[Times], steps: list[Array], table: Table, example: str
) -> tuple[Array, list[Note]]:
    """Which steps are pauses, and notes. `steps` has those of each reading."""
    gap, paused, notes = table.content.options.max_gap, np.zeros(len(steps[0]), bool), []
    if gap is not None:
        if any(times.spelling.is_date for times in readings):  # 20240131 is then no number
            dated = [k for k, times in enumerate(readings) if times.spelling.is_date]
            readings, steps = [readings[k] for k in dated], [steps[k] for k in dated]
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
    if not len(steps := steps[steps > 0]):
        return 0, 0
    typical = np.sort(steps)[(len(steps) - 1) // 2]
    return int((steps > _UNEVEN * typical).sum()), int((steps * _UNEVEN < typical).sum())


def _ambiguous(table: Table, example: str, what: str, readings: list[Times]) -> DataError:
    return DataError(
        f"{table.name}: times such as {quoted(example)} can be read in more than one way, and "
        f"{what} depends on it; say {' or '.join(times.spelling.option for times in readings)}"
    )
