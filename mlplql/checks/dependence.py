"""Given its context, does the next symbol depend on a label that was known before it?

The label may be an earlier symbol, or the time. The tables are (labels, contexts, S).
"""

from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array, ratio
from mlplql.counts.stack import CountStack
from mlplql.counts.survey import Survey
from mlplql.counts.symbols import Symbols
from mlplql.inference.goodness import log_ratio_sum, normal_score, normal_tail, pearson_score

MEMORY_CELLS = 2**20
_MEMORY_LEVEL, _TIME_LEVEL = 0.01, 0.001
_THIN_INFLATION = 1.4  # the most by which thin counts raise G's mean above its df
_PERIODS = (3, 12)  # few show a trend, and many a season or a single date
_AT_ONE_TIME = 5  # records, for a time to count
_TIME_MATTERS = 0.002  # of the deviance; a probability of 0.3 then varies by about 0.02


class Dependence(NamedTuple):
    """G with Williams's correction, its degrees of freedom, and Pearson's X² as a normal score.

    Over many thin contexts what is left of G's bias adds up. X² has exact moments but a long
    tail. So both must reject.
    """

    statistic: float
    df: int
    pearson: float

    @classmethod
    def of(cls, tables: Array) -> "Dependence":
        observed = tables.astype(float)
        before, after = observed.sum(2, keepdims=True), observed.sum(0, keepdims=True)
        totals = after.sum(2, keepdims=True)
        terms = observed * np.log(
            np.where(observed > 0, ratio(observed * totals, before * after), 1)
        )
        df = ((before > 0).sum((0, 2)) - 1).clip(0) * ((after > 0).sum((0, 2)) - 1).clip(0)
        if not df.any():
            return cls(0.0, 0, 0.0)
        uneven = [ratio(totals, part).sum((0, 2)) - 1 for part in (before, after)]
        williams = 1 + ratio(uneven[0] * uneven[1], 6 * totals.ravel() * df)
        statistic = (2 * terms.sum((0, 2)) / williams.clip(max=_THIN_INFLATION)).sum()
        return cls(float(statistic), int(df.sum()), pearson_score(observed.transpose(1, 0, 2)))

    def is_plain(self, level: float, inflation: float = 1.0) -> bool:
        """`inflation` is the factor by which other causes may have raised G."""
        if not self.df:
            return False
        by_g = normal_score(np.array(self.statistic / inflation / self.df), np.array(self.df))
        return bool(normal_tail(by_g) < level and normal_tail(np.array(self.pearson)) < 5 * level)


def wider_counts(counts: CountStack, survey: Survey | None, width: int) -> CountStack | None:
    """Windows of this width on one strand: of all the data if it has them, else of its sample."""
    if counts.width >= width and counts.copies == 1:
        return counts
    if survey is None or counts.size**width > MEMORY_CELLS:
        return None
    return survey.symbols.pooled(width)


def has_longer_memory(counts: CountStack | None, order: int, level: float = _MEMORY_LEVEL) -> bool:
    """Given the `order` symbols between them, do those on either side depend on each other?"""
    if counts is None:
        return False
    tables = counts.tables[order + 1].reshape(counts.size, -1, counts.size)
    return Dependence.of(tables).is_plain(level)


def changes_with_time(panel: Symbols, memory: int, inflation: float) -> bool:
    """Is a panel's chain another at some times, counted from the start of each record?"""
    cells = panel.size ** (memory + 1)
    if len(panel.edges) <= _AT_ONE_TIME or cells * _PERIODS[-1] > MEMORY_CELLS:
        return False
    places, windows = panel.transitions(memory)
    times = panel.times(places)
    at_each = np.bincount(times)
    at_each[at_each < _AT_ONE_TIME] = 0
    if np.count_nonzero(at_each) < 2:
        return False
    for number in _PERIODS:
        period = np.where(at_each, periods(at_each, number), number)  # the last is left out
        tables = np.bincount(period[times] * cells + windows, minlength=(number + 1) * cells)
        tables = tables.reshape(number + 1, -1, panel.size)[:-1]
        found, pooled = Dependence.of(tables), tables.sum(0, keepdims=True)
        deviance = -2 * log_ratio_sum(pooled, pooled.sum(2, keepdims=True))[0]
        matters = found.statistic - found.df > _TIME_MATTERS * deviance
        if matters and found.is_plain(_TIME_LEVEL, inflation):
            return True
    return False


def periods(at_each: Array, number: int) -> Array:
    """Each time's period, of `number` that have about as many transitions each."""
    middles = np.cumsum(at_each) - at_each / 2
    result: Array = np.minimum(middles * number / at_each.sum(), number - 1).astype(np.intp)
    return result
