"""Is this row, column or path a total of the others?"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.readers.detect.evidence import Evidence, hint, no_sense, proof
from mlplql.text import quoted

_SURELY = ("total", "totals", "grand total", "subtotal")
_TOTALS = (*_SURELY, "sum", "all")
_ROUNDED = 1e-3  # how far from its sum a total of fractions may be printed


def may_name_a_total(label: str) -> bool:
    return label.lower().rstrip(":") in _TOTALS


def total_of_weights(label: str, weight: float | None, sums: tuple[float, ...]) -> Evidence | None:
    """Of a row so labelled. `sums` are those of the weights that it could be the total of."""
    if weight is not None:
        near = _ROUNDED if any(value % 1 for value in (weight, *sums)) else 0
        if any(own > 0 and math.isclose(weight, own, rel_tol=near) for own in sums):
            return proof(True, Note("total-dropped", label=label))
    surely = label.lower().rstrip(":") in _SURELY
    return hint(Note("may-be-a-total", label=label)) if surely else None


class Labelled(NamedTuple):
    """A table of counts, with the labels along its top and down its side."""

    top: list[str]
    side: list[str]
    counts: Array
    fold: Callable[[str], str] = str.lower

    def turned(self) -> "Labelled":
        return Labelled(self.side, self.top, self.counts.T, self.fold)


def margins(table: Labelled) -> Evidence | None:
    """Whether the last column and the last row are totals. A state may be called `all` too.

    proves   ,a,b,all ⏎ a,5,1,6 ⏎ b,2,7,9 ⏎ all,7,8,15
    proves   ,a,b,n ⏎ a,5,1,6 ⏎ b,2,7,9
    silent   ,none,some,all ⏎ none,50,13,2 ⏎ some,4,29,8 ⏎ all,1,3,17
    refuses  ,a,b,Total ⏎ a,5,1,6 ⏎ b,2,7,10
    """
    column, row = _last_column(table), _last_column(table.turned())
    if not (column or row):
        return None
    label = table.top[-1] if column else table.side[-1]
    doubt, paired = (
        Note("may-be-a-total", label=label),
        table.fold(table.top[-1]) == table.fold(table.side[-1]),
    )
    if "nearly" in (column, row) or (paired and column != row):
        return no_sense(
            "the totals are not the sums of the counts; mend or remove them, or if "
            f"{quoted(label)} is a state, say {opt.literal}"
        )
    return proof((bool(column), bool(row)), Note("total-dropped", label=label), doubt)


def _last_column(table: Labelled) -> str | None:
    """Does it hold the "sums" of the others, or "nearly" so? That counts only under the name of a
    total, or of no row."""
    label, counts = table.top[-1], table.counts
    named, alone = may_name_a_total(label), table.fold(label) not in map(table.fold, table.side)
    if len(table.top) < 3 or not (named or alone):
        return None
    last, sums = counts[:, -1], counts[:, :-1].sum(1)
    # Fractions are rounded one by one, to tenths at worst.
    slack = np.minimum(0.05 * len(table.top), 10 * _ROUNDED * sums) * (counts % 1).any()
    agree = np.abs(last - sums) <= slack
    if agree.all():
        return "sums"
    near = 2 * agree[sums > 0].sum() >= np.count_nonzero(sums) or (last >= sums).all()
    return "nearly" if named and (near or (alone and label.lower() in _SURELY)) else None
