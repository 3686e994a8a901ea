"""Window counts of simulated data sets, for bootstraps, simulated tests and studies."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array, ratio
from mlplql.chain import sampler
from mlplql.chain.sampler import Design, Sampler
from mlplql.counts.stack import CountStack
from mlplql.counts.windowing import NO_CARRY, Windowing


class Chunk(NamedTuple):
    """Replicates that are drawn and fitted together. `number` goes into their seed."""

    number: int
    replicates: int


def chunks(replicates: int, symbols: int, cells: int) -> Iterator[Chunk]:
    """For data sets of so many symbols, whose fit holds so many numbers.

    The cut does not depend on the workers, so neither do the results.
    """
    size = max(1, min(1000, 2**24 // symbols, 2**19 // cells))
    for number, done in enumerate(range(0, replicates, size)):
        yield Chunk(number, min(size, replicates - done))


def design_like(
    counts: CountStack,
    memory: int,
    most: int | None = None,
    endings: Array | None = None,
    width: int = 0,
) -> Design:
    """The runs and first contexts of one row of counts, cut down to about `most` symbols.

    Runs beyond the histogram take their mean length; a table of counts is one long run.
    `endings` are those of `Design`, if the data's runs show them. Where the counts alone show that
    runs cannot go on for ever, each window of `width` symbols is drawn as a run of its own.
    """
    if endings is None and width and (stops := _stops(counts)).any():
        start = counts.transitions(memory)[0].sum(1)
        number = int(min(start.sum(), (most or np.inf) / (width - memory)))
        endings = np.vstack([0 * stops, np.tile(stops, (width - memory, 1))]) * 1.0
        endings[-1] = 1
        return Design(np.full(max(1, number), width), start, endings)
    runs, total = counts.runs[0].copy(), int(counts.total(memory + 1)[0])
    runs[: memory + (endings is None)] = 0
    if runs.any():
        start = counts.starts(memory)[0].clip(0)
    else:
        start, runs[-1] = counts.tables[memory - 1][0], 1
    lengths = np.arange(len(runs))
    in_long_runs = total - runs[:-1] @ (lengths[:-1] - memory)
    lengths[-1] = memory + ratio(in_long_runs, runs[-1]).round()
    if most and total > most:
        share = most / total
        lengths[-1] *= min(1, share * runs[-1] / max(1, np.ceil(share * runs[-1])))
        runs = np.ceil(runs * share).astype(int)
    return Design(np.repeat(lengths, runs), start, endings)


def _stops(counts: CountStack) -> Array:
    """(S,): the states that always end a run; in a table, also those that are never changed."""
    pairs = counts.transitions(1)[0]
    only_stays = (pairs.diagonal() == pairs.sum(1)) & (pairs.sum(0) > pairs.diagonal())
    result: Array = counts.never_left(2) | (only_stays & ~counts.runs.any())
    return result


def simulated_counts(source: Sampler, design: Design, width: int, replicates: int) -> CountStack:
    """The counts of that many data sets, none of which is held whole if it is large."""
    size, at_once = source.size, 8 * sampler.BLOCK
    windowing = Windowing(size, width)
    rows = windowing.blank_rows(replicates)
    if design.endings is not None:
        number, step = len(design.lengths), max(1, at_once // int(design.lengths.sum()))
        for part in np.split(rows, np.arange(step, replicates, step)):
            codes, begins, ends = source.runs(
                design._replace(lengths=np.tile(design.lengths, len(part)))
            )
            for row, own in zip(
                part,
                zip(begins.reshape(-1, number), ends.reshape(-1, number), strict=True),
                strict=True,
            ):
                windowing.add(codes, *own, row)
        return windowing.stack(rows)
    is_short = design.lengths <= sampler.BLOCK
    short, long = design.lengths[is_short], design.lengths[~is_short]

    def add_short_runs(lengths: Array, table: Array, *, separate: bool) -> None:
        drawn = source.runs(Design(lengths, design.start))
        windowing.add(*drawn, table, separate=separate)

    def add_long_run(left: int, row: Array) -> None:
        carry = NO_CARRY
        for block in source.record(left, design.start):
            left -= len(block)
            codes = block.astype(np.uint8) if size < 256 else block
            begin, end = np.zeros(1, np.int64), np.array([len(codes)])
            carry = windowing.add(codes, begin, end, row, carry, keep_open=left > 0)

    groups = []
    if len(short) == 1:  # many replicates at a time
        step = max(1, at_once // int(short[0]))
        for first in range(0, replicates, step):
            part = rows[first : first + step]
            add_short_runs(short.repeat(len(part)), part, separate=True)
    elif len(short):
        groups = np.split(short, np.flatnonzero(np.diff(short.cumsum() // at_once)) + 1)
    if groups or len(long):
        for row in rows:
            for lengths in groups:
                add_short_runs(lengths, row, separate=False)
            for length in long.tolist():
                add_long_run(length, row)
    return windowing.stack(rows)
