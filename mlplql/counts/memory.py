"""Counts from values that are already in memory."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from mlplql.arrays import Array
from mlplql.counts.counter import Counter
from mlplql.counts.head import HeadKeeper
from mlplql.counts.stack import CountStack
from mlplql.counts.tally import Tally, finish
from mlplql.errors import DataError
from mlplql.readers.alphabet import SKIP, Block, Coder, SymbolError
from mlplql.readers.content import Reading
from mlplql.readers.options import ReadOptions


def count_sequences(
    sequences: Iterable[Iterable[object]], options: ReadOptions, width: int
) -> Tally:
    if isinstance(sequences, str):
        raise TypeError("give a list of sequences, as in [text]")
    coder, counter = Coder("symbols", options, single_characters=False), Counter(width)
    keeper = HeadKeeper(coder, wanted=True)

    def code(item: object) -> int:
        if isinstance(item, float | np.floating) and float(item).is_integer():
            item = int(item)  # a column of integers turns float as soon as it holds a NaN
        return SKIP if item is None else coder.code(str(item))

    for number, sequence in enumerate(sequences, 1):
        items, starts = iter(sequence), np.zeros(1, np.int64)
        try:
            while len(codes := np.array([code(item) for item in islice(items, 2**16)], np.uint16)):
                counter.add(codes, starts, len(coder.states))
                keeper.add(Block(codes, starts, list))
                starts = starts[:0]
        except SymbolError as error:
            raise DataError(f"sequence {number}: {error}") from None
    reading = Reading("the sequences", "in memory", "symbols", counter.records)
    return finish(counter, coder, reading, keeper.head(reading.name))


def count_pairs(table: Array, states: tuple[str, ...], name: str) -> Tally:
    size = len(states)
    if table.shape != (size, size):
        raise DataError(f"{name}: {size} states need {size} rows of {size} counts")
    if (
        table.dtype.kind not in "iuf"
        or not ((table >= 0) & (table < 2**53) & (table == np.round(table))).all()
    ):
        raise DataError(f"{name}: counts must be whole numbers from 0 up, not probabilities")
    stack = CountStack.from_windows(table.astype(np.int64).reshape(1, -1), size, 2)
    return Tally(
        states,
        size,
        stack,
        (Reading(name, "transition counts", "symbols", 0),),
        ReadOptions().treatment(),
    )
