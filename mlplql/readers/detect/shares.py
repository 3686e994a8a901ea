"""Does a matrix hold counts, or probabilities? And if those, do its rows or its columns add up?"""

from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array

_MOST_ROUNDING = 0.1001  # of a row, however coarse its cells
_ALWAYS_PASSES = 0.011  # for probabilities that add up to 1; beyond their rounding it is warned of
_EXACT = 1e-9


class Sums(NamedTuple):
    """Of the rows of a matrix. All but `whole`, which is 1 or 100, are (rows,).

    used     The row has something in it, and no NA in place of what it lacks.
    rounded  It is as near to `whole` as its cells' rounding can explain.
    """

    whole: int
    totals: Array
    used: Array
    rounded: Array

    @property
    def wrong(self) -> Array:
        near = (self.whole == 1) & (np.abs(self.totals - 1) <= _ALWAYS_PASSES)
        result: Array = self.used & ~self.rounded & ~near
        return result

    @property
    def add_up(self) -> bool:
        return bool(self.used.any() and not self.wrong.any())

    @property
    def mostly_add_up(self) -> bool:
        return bool(2 * self.wrong.sum() < self.used.sum())

    @property
    def inexact(self) -> Array:
        result: Array = self.used & (np.abs(self.totals - self.whole) > 1e-6 * self.whole)
        return result


def row_sums(values: Array, rounding: Array) -> Sums:
    """Against 1 or 100, whichever the middle row is nearer to.

    add up      0.17 six times          33, 33, 33          90.5, 9.0, 0.4
    do not      0.5, 0.6                33, 33, 30          90.5, 9.0, 0.1
    """
    totals = np.nansum(values, 1)
    whole = 100 if totals.any() and np.median(totals[totals > 0]) > 10 else 1
    # A cell of 0 may have been rounded down, but not up.
    slack = np.where(totals > whole, (rounding * (values > 0)).sum(1), rounding.sum(1))
    slack = np.minimum(slack, _MOST_ROUNDING * whole) - _EXACT
    rounded = np.abs(totals - whole) <= np.maximum(slack, _EXACT * whole)
    incomplete = np.isnan(values).any(1) & ~rounded & (totals < whole)
    return Sums(whole, totals, (totals > 0) & ~incomplete, rounded)


def are_shares(counts: Array) -> bool:
    """Does every row that has any, or every such column, come near to 1 or to 100?"""
    each = (sums[sums > 0] for sums in (counts.sum(1), counts.sum(0)))
    near = _ALWAYS_PASSES + 0.001 * len(counts)
    return any(np.allclose(sums, whole, rtol=near) for sums in each for whole in (1, 100))
