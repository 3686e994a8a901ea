"""The log-likelihood of a panel's pairs, as a function of the rates.

Pairs with the same covariates (a pattern) have the same rates. Each class here yields sums for
batches of patterns, in which a pattern may come more than once.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from mlplql.arrays import Array, ratio
from mlplql.continuous.moves import Moves, Terms
from mlplql.continuous.series import series_terms, terms_needed
from mlplql.continuous.squaring import TAYLOR_TERMS, squared_terms, squarings
from mlplql.continuous.visits import Visits, distinct_rows
from mlplql.parallel import in_order

_AT_ONCE = 2**20  # numbers in the largest array of a batch
_WIDEST = 2048  # gaps in a set
_JUMPS = (1.5, 6.0, 30.0, 250.0)  # sets are batched by their λt; beyond the last, they are squared
_FEW_SETS = 200  # so few go in one batch, as NumPy's overhead then outweighs the work
_WORTH_THREADS = 20_000  # different pairs


class Sums(NamedTuple):
    """The log-likelihood; and for each of `patterns` (G,), a gradient (G, m) and a Hessian."""

    value: float
    patterns: Array
    gradient: Array
    hessian: Array


class PairSums(Protocol):
    """`rates` is (patterns, m)."""

    def weigh(self, weights: Array) -> None:
        """Give the pairs these weights (n,) from now on."""

    def sums(self, rates: Array, *, derivatives: bool) -> Iterator[Sums]: ...

    def scores(self, rates: Array) -> Array:
        """(n, m): the gradient of each pair's log-likelihood."""


def pair_sums(moves: Moves, visits: Visits, pattern: Array, threads: int) -> PairSums:
    """`pattern` (n,) is each pair's."""
    found: PairSums = (
        _Panel(moves, visits, pattern, threads)
        if moves.unseen.any()
        else _EventLog(moves, visits, pattern)
    )
    found.weigh(visits.weight)
    return found


class _EventLog:
    """Every move is dated, so the sum is Σ N log q − T q, of the moves N and the time spent T."""

    def __init__(self, moves: Moves, visits: Visits, pattern: Array) -> None:
        self._moves, self._visits, self._pattern = moves, visits, pattern
        number = np.full((moves.size, moves.size), len(moves.source))
        number[moves.source, moves.target] = np.arange(len(moves.source))
        self._move = number[visits.start, visits.end]  # m for none

    def weigh(self, weights: Array) -> None:
        def by_pattern(column: Array, width: int, values: Array) -> Array:
            cells = (int(self._pattern.max()) + 1) * width
            return np.bincount(self._pattern * width + column, values, cells).reshape(-1, width)

        moves, visits = self._moves, self._visits
        self._made = by_pattern(self._move, len(moves.source) + 1, weights)[:, :-1]
        self._time = by_pattern(visits.start, moves.size, weights * visits.gap)[:, moves.source]

    def sums(self, rates: Array, *, derivatives: bool) -> Iterator[Sums]:
        unit = np.eye(rates.shape[1] * derivatives)
        for patterns in _batches(np.arange(len(rates)), unit.size):
            q, made, time = rates[patterns], self._made[patterns], self._time[patterns]
            value = float((made * np.log(np.where(made > 0, q, 1)) - time * q).sum())
            bend = -ratio(made, q**2)[:, : len(unit), None] * unit
            yield Sums(value, patterns, ratio(made, q) - time, bend)

    def scores(self, rates: Array) -> Array:
        visits, moved = self._visits, np.flatnonzero(self._move < rates.shape[1])
        result: Array = -visits.gap[:, None] * (visits.start[:, None] == self._moves.source)
        result[moved, self._move[moved]] += 1 / rates[self._pattern[moved], self._move[moved]]
        return result


class _Panel:
    """Equal pairs are worked out once. Those that differ in their gap alone stand in sets of one
    width, which are filled up with pairs of no weight."""

    def __init__(self, moves: Moves, visits: Visits, pattern: Array, threads: int) -> None:
        kind = (pattern * moves.size + visits.start) * moves.size + visits.end
        distinct, place = distinct_rows(kind, visits.gap)
        firsts = np.flatnonzero(np.diff(kind[distinct], prepend=-1))
        sizes = np.diff(firsts, append=len(distinct))
        width = min(_WIDEST, round(float(sizes.mean())))
        rank = np.arange(len(distinct)) - firsts.repeat(sizes)
        heads = distinct[rank % width == 0]
        slots = (np.cumsum(rank % width == 0) - 1) * width + rank % width
        self._gaps = visits.gap[heads, None].repeat(width, 1)
        self._gaps.ravel()[slots] = visits.gap[distinct]
        self._longest, self._slots = self._gaps.max(1), slots[place]
        self._pattern, self._start, self._end = (
            pattern[heads],
            visits.start[heads],
            visits.end[heads],
        )
        self._moves, self._reached = moves, moves.reach()[:, moves.source]
        self._threads = threads if len(distinct) > _WORTH_THREADS else 1

    def weigh(self, weights: Array) -> None:
        self._weights = np.bincount(self._slots, weights, self._gaps.size).reshape(self._gaps.shape)

    def sums(self, rates: Array, *, derivatives: bool) -> Iterator[Sums]:
        for slots, terms in self._terms(rates, derivatives):
            weights = self._weights.take(slots)
            value = float(np.sum(weights * terms.logs, where=weights > 0))
            gradient = np.einsum("grw,gw->gr", terms.scores, weights)
            patterns = self._pattern[slots[:, 0] // self._gaps.shape[1]]
            yield Sums(value, patterns, gradient, terms.hessian)

    def scores(self, rates: Array) -> Array:
        result = np.zeros((self._gaps.size, rates.shape[1]))
        for slots, terms in self._terms(rates, True):
            result[slots] = terms.scores.mT
        return np.asarray(result[self._slots])

    def _terms(self, rates: Array, derivatives: bool) -> Iterator[tuple[Array, Terms]]:
        """Each batch's slots (G, w), and its terms."""
        moves, width = self._moves, self._gaps.shape[1]
        rates = rates[self._pattern] * self._reached[self._start]
        pace = np.maximum(moves.leaving(rates).max(1), 1e-3 / self._longest)

        def work(task: tuple[Array, bool]) -> tuple[Array, Terms]:
            slots, squared = task
            sets = slots[:, 0] // width
            pairs = self._start[sets], self._end[sets], self._gaps.take(slots)
            weights = self._weights.take(slots) if derivatives else None
            with np.errstate(all="ignore"):
                if squared:
                    return slots, squared_terms(moves, rates[sets], pairs, weights)
                return slots, series_terms(moves, rates[sets], pace[sets], pairs, weights)

        tasks = self._tasks(pace * self._longest, 1 + derivatives * rates.shape[1])
        return in_order(work, tasks, self._threads)

    def _tasks(self, jumps: Array, depth: int) -> Iterator[tuple[Array, bool]]:
        """Batches of slots, and whether each is to be squared."""
        width, size = self._gaps.shape[1], self._moves.size
        ends = _JUMPS[-1:] if len(jumps) <= _FEW_SETS else _JUMPS
        classes = np.searchsorted(ends, jumps)
        for number in range(len(ends)):
            if len(sets := np.flatnonzero(classes == number)):
                each = terms_needed(jumps[sets].max(), size) * (depth * size + width) + depth**2
                for batch in _batches(sets, each):
                    yield batch[:, None] * width + np.arange(width), False
        if len(sets := np.flatnonzero(classes == len(ends))):
            slots = sets[:, None] * width + np.arange(width)
            real = np.diff(self._gaps[sets], axis=1, prepend=0) > 0
            each = (TAYLOR_TERMS + squarings(jumps.max())) * depth * (size + 1) ** 2
            for batch in _batches(slots[real], each):
                yield batch[:, None], True


def _batches(items: Array, numbers_each: int) -> Iterator[Array]:
    step = max(1, _AT_ONCE // max(1, numbers_each))
    return (items[k : k + step] for k in range(0, len(items), step))
