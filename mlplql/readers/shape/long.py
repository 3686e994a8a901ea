"""Tables with one symbol a row: --column, with --id and --time."""

from collections.abc import Iterator
from functools import partial
from itertools import tee

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import DataError, UsageError
from mlplql.options.mentions import opt
from mlplql.readers.columns import Labels, numbered
from mlplql.readers.detect.table_form import table_form
from mlplql.readers.parse.any_table import open_table
from mlplql.readers.recode.coder import SKIP
from mlplql.readers.runs import Block, Sequences, Timeline
from mlplql.readers.shape.panel import Panel, read_panel
from mlplql.readers.shape.paths import path_blocks
from mlplql.readers.shape.roles import LongTable
from mlplql.readers.shape.rows import weights_in
from mlplql.readers.sorting import all_rows, ranges, stable_order
from mlplql.readers.source.content import Content
from mlplql.text import listing, quoted


def open_long(content: Content) -> Sequences:
    long, timelines = LongTable(content, paths_allowed=True), list[Timeline | None]([None])
    if long.separator is not None:
        blocks = path_blocks(long)
    elif long.weight is not None and not long.ids:
        raise UsageError(
            f"{opt.weight} counts whole sequences; give {opt.id}, {opt.separator} or {opt.wide} too"
        )
    elif long.ids or long.time is not None or long.by is not None:
        blocks = _subjects(long, timelines)
    else:
        blocks = _one_sequence(long)
    return Sequences(
        long.description(), long.coder, blocks, long.all_notes, timeline=lambda: timelines[-1]
    )


def open_only_column(content: Content) -> Sequences:
    """Of a typed table for which no option has said what it holds."""
    content.chunks, again = tee(content.chunks)
    table = open_table(content)
    if table.width > 1:
        form = table_form(table.sample)
        advice = form.options if form else f"{opt.column(...)}, {opt.wide} or {opt.counts}"
        raise DataError(
            f"{content.name}: this has the columns {listing(table.sample[0])}; say {advice}"
        )
    content.chunks, content.options = (
        again,
        content.options._replace(column=table.sample[0][0] or "1"),
    )
    return open_long(content)


def _one_sequence(long: LongTable) -> Iterator[Block]:
    """The rows are streamed."""
    yield Block(np.zeros(0, np.uint16), np.zeros(1, np.int64), [long.table.name].copy)
    for batch in long.table.batches(long.body()):
        yield Block(long.codes(batch), np.zeros(0, np.int64), list)


def _subjects(long: LongTable, timelines: list[Timeline | None]) -> Iterator[Block]:
    """The panel's timeline is added to `timelines`, if it is wanted."""
    panel = read_panel(long, states=True)
    weights = None if long.weight is None else subject_weights(long, panel, long.weight)
    pauses = np.flatnonzero(panel.paused)
    codes = np.insert(panel.codes, pauses, SKIP) if len(pauses) else panel.codes
    starts = panel.starts + np.searchsorted(pauses, panel.starts)
    block = Block(codes, starts, partial(list, panel.ids), weights)
    if panel.clock is not None and long.options.follows_time:
        from mlplql.readers.shape.timeline import timeline_of

        timeline, times = timeline_of(panel.clock, panel.starts, long.options, long.table.name)
        timelines.append(timeline)
        block = block._replace(times=np.insert(times, pauses, times[pauses]))
    if long.by is None:
        yield block
        return
    groups = panel.columns[long.by].labels().compact()
    own = np.insert(groups.codes, pauses, groups.codes[pauses])
    yield _parts_by_group(block, groups._replace(codes=own), long.options.memory)


def subject_weights(long: LongTable, panel: Panel, place: int) -> Array:
    """Each subject's, from the column at `place`, in which all its rows must agree."""
    by_row = weights_in(panel.columns[place], long.table, panel.line_of)
    weights: Array = by_row[panel.starts]
    if len(others := np.flatnonzero(by_row != weights[subjects := panel.subjects()])):
        name = quoted(panel.ids[subjects[others[0]]])
        problem = f"the rows of {name} differ in weight; give it one"
        raise long.table.fail(problem, panel.line_of(int(others[0])))
    return weights


def _parts_by_group(block: Block, groups: Labels, memory: int) -> Block:
    """One record for each subject's part in each group. `groups` has that of every symbol.

    As in `regress`, a row's group has the step into it. So a spell in a group begins with the
    `memory` symbols before it.
    """
    changes = np.diff(groups.codes.astype(np.int64), prepend=-2) != 0
    changes[block.starts] = True
    firsts = np.flatnonzero(changes)
    subject = np.searchsorted(block.starts, firsts, "right") - 1
    begins, ends = np.maximum(firsts - memory, block.starts[subject]), [*firsts[1:], len(changes)]
    record, first_spell = numbered(subject * (len(groups.levels) + 1) + groups.codes[firsts])
    spells = stable_order(record.take, all_rows(len(record)))
    lengths = (np.array(ends[: len(begins)], np.int64) - begins)[spells]
    places, later = np.cumsum(lengths) - lengths, np.diff(record[spells], prepend=-1) == 0
    rows = ranges(begins[spells], lengths)
    codes, times = np.insert(block.codes[rows], places[later], SKIP), None
    if block.times is not None:
        times = block.times[np.insert(rows, places[later], rows[places[later]])]
    starts, owners = (places + np.cumsum(later))[~later], subject[first_spell]
    weights = None if block.weights is None else block.weights[owners]

    def names() -> list[str]:
        return list(map(block.names().__getitem__, owners.tolist()))

    return Block(codes, starts, names, weights, groups.take(firsts[first_spell]), times=times)
