"""What is to be cut: transitions at places 0 to `length` − 1.

A transition stands at the place of the symbol that it enters. Its cell is S × its context + that
symbol, and C is the number of cells.
"""

from typing import NamedTuple, Protocol

import numpy as np

from mlplql.arrays import Array, saturated_log_likelihood
from mlplql.counts.windowing import Windowing


class Steps(NamedTuple):
    """Transitions in order. `before` (places + 1,) says how many come before each place."""

    cells: Array
    weights: Array
    before: Array


class Track(Protocol):
    @property
    def length(self) -> int: ...
    @property
    def windowing(self) -> Windowing: ...

    def between(self, places: Array) -> Array:
        """(places − 1, C): the counts from each of these places up to the next."""

    def steps(self, first: int, last: int) -> Steps:
        """Those from the place `first` up to `last`."""


def log_likelihood(counts: Array, size: int) -> Array:
    """That of the saturated chain, over the last axis of (..., C)."""
    return saturated_log_likelihood(counts.reshape(*counts.shape[:-1], -1, size))


class Record(NamedTuple):
    """One sequence. With `others`, the cells' reverse complements, half is on either strand."""

    codes: Array
    windowing: Windowing
    others: Array | None = None

    @property
    def length(self) -> int:
        return len(self.codes)

    def between(self, places: Array) -> Array:
        begins = np.maximum(places[:-1] - self.windowing.width + 1, 0)
        rows = self.windowing.each(self.codes, begins, np.ascontiguousarray(places[1:]))
        counts = self.windowing.widest(rows).astype(float)
        return counts if self.others is None else (counts + counts[:, self.others]) / 2

    def steps(self, first: int, last: int) -> Steps:
        begin = max(first - self.windowing.width + 1, 0)
        cells, depth = self.windowing.cells(self.codes[begin:last], np.zeros(1, np.intp))
        whole = depth >= self.windowing.width
        cells = cells[whole] - self.windowing.offsets[-2]
        before = np.append(0, np.cumsum(whole[first - begin :]))
        if self.others is None:
            return Steps(cells, np.ones(len(cells)), before)
        both = np.column_stack([cells, self.others[cells]]).ravel()
        return Steps(both, np.full(len(both), 0.5), 2 * before)


class Times(NamedTuple):
    """A panel, whose places are the times that its subjects share."""

    every: Steps
    windowing: Windowing

    @classmethod
    def of(
        cls, codes: Array, starts: Array, times: Array, weights: Array, windowing: Windowing
    ) -> "Times":
        """`times` and `weights` have a value for each of the `codes`."""
        cells, depth = windowing.cells(codes, starts)
        rows = np.flatnonzero(depth >= windowing.width)
        rows = rows[np.argsort(times[rows], kind="stable")]
        before = np.searchsorted(times[rows], np.arange(times.max() + 2))
        return cls(Steps(cells[rows] - windowing.offsets[-2], weights[rows], before), windowing)

    @property
    def length(self) -> int:
        return len(self.every.before) - 1

    def between(self, places: Array) -> Array:
        (cells, weights, _), edges = self.every, self.every.before[places]
        count, own = self.windowing.size**self.windowing.width, slice(edges[0], edges[-1])
        rows = np.arange(len(places) - 1).repeat(np.diff(edges))
        counts = np.bincount(rows * count + cells[own], weights[own], (len(places) - 1) * count)
        return counts.reshape(-1, count).astype(float)

    def steps(self, first: int, last: int) -> Steps:
        cells, weights, before = self.every
        own = slice(before[first], before[last])
        return Steps(cells[own], weights[own], before[first : last + 1] - before[first])


def evenly(first: int, last: int, cells: int) -> Array:
    """The places from `first` to `last` that part it into so many cells, or into single places."""
    cells = max(1, min(cells, last - first))
    result: Array = first + np.arange(cells + 1) * (last - first) // cells
    return result
