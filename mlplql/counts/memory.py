"""A table of counts that is already in memory."""

from mlplql.arrays import Array
from mlplql.counts.stack import CountStack
from mlplql.counts.tally import Tally
from mlplql.counts.weights import Basis
from mlplql.errors import DataError
from mlplql.readers.options import ReadOptions
from mlplql.readers.runs import Reading
from mlplql.readers.shape.count_matrix import as_counts


def count_pairs(table: Array, states: tuple[str, ...], name: str) -> Tally:
    """The tally of an (S, S) table of transitions, from row to column. Errors call it `name`."""
    size = len(states)
    if table.shape != (size, size):
        raise DataError(f"{name}: {size} states need {size} rows of {size} counts")
    if table.dtype.kind not in "iuf" or not ((table >= 0) & (table < 2**53)).all():
        raise DataError(f"{name}: counts must be numbers from 0 up")
    table = as_counts(table.astype(float), name)
    stack = CountStack.from_windows(table.reshape(1, -1), size, 2)
    reading = Reading(name, "transition counts", "symbols", 0)
    basis = Basis.AMOUNTS if table.dtype.kind == "f" else Basis.OBSERVED
    return Tally(states, size, stack, (reading,), ReadOptions().treatment(), basis=basis)
