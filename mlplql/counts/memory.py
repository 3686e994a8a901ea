"""A table of counts that is already in memory."""

import numpy as np

from mlplql.arrays import Array
from mlplql.counts.stack import CountStack
from mlplql.counts.tally import Tally
from mlplql.errors import DataError
from mlplql.readers.options import ReadOptions
from mlplql.readers.runs import Reading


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
