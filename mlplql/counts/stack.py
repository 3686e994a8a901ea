"""Window counts of many data sets at once: all that a fit needs to know of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.limits import LONG_RUN, check_cells


def embed(table: Array, width: int, places: Sequence[int], size: int) -> Array:
    """Move (B, S^width) counts to `size` states. State k goes to places[k]; several may meet."""
    cells = np.zeros(1, dtype=np.intp)
    for _ in range(width):
        cells = (cells[:, None] * size + np.array(places, dtype=np.intp)).ravel()
    result = np.zeros((len(table), size**width), table.dtype)
    if len(set(places)) == len(places):
        result[:, cells] = table
    else:
        np.add.at(result.T, cells, table.T)
    return result


def reverse_complements(complements: Sequence[int], width: int) -> Array:
    """(S^width,): the place of each window's, from each state's complement."""
    others = np.zeros(1, np.intp)
    for place in range(width):
        others = (others[:, None] + np.array(complements) * len(complements) ** place).ravel()
    return others


class CountStack(NamedTuple):
    """The counts of B data sets on S states. A run is a stretch of symbols without a break.

    size     S.
    tables   tables[w − 1] is (B, S^w): windows of w symbols, the first symbol most significant.
             So tables[1] is the paper's N_ab, and tables[2] its N_abc.
    runs     (B, LONG_RUN + 1): runs[:, m] counts those of m symbols, the last column all longer
             ones too. It is all zero when the lengths are not known.
    skipped  (B,): the symbols that broke a run.
    copies   2 when every window is also counted on the other strand.
    times    (B,): how many records each row stands for, if they have frequency weights.
    """

    size: int
    tables: tuple[Array, ...]
    runs: Array
    skipped: Array
    copies: int = 1
    times: Array | None = None

    @classmethod
    def joined(cls, stacks: Sequence["CountStack"]) -> "CountStack":
        """The rows of all these, which have the same states and width, in one stack."""
        tables = tuple(map(np.concatenate, zip(*(stack.tables for stack in stacks), strict=True)))
        runs, skipped = (
            np.concatenate(part) for part in zip(*(s[2:4] for s in stacks), strict=True)
        )
        return stacks[0]._replace(tables=tables, runs=runs, skipped=skipped)

    @classmethod
    def from_windows(cls, windows: Array, size: int, width: int) -> "CountStack":
        """From the widest windows alone, as in a published table or a limit distribution."""
        tables = [windows.reshape(len(windows), size**w, -1).sum(2) for w in range(1, width + 1)]
        runs = np.zeros((len(windows), LONG_RUN + 1), np.int64)
        return cls(size, tuple(tables), runs, runs[:, 0])

    @property
    def width(self) -> int:
        return len(self.tables)

    @property
    def height(self) -> int:
        return len(self.runs)

    @property
    def records(self) -> int:
        """How many records the rows stand for."""
        return self.height if self.times is None else int(self.times.sum())

    def scaled(self, factors: Array | float) -> "CountStack":
        """Each row times its factor."""
        by_row = np.reshape(factors, (-1, 1))
        tables = tuple(table * by_row for table in self.tables)
        return CountStack(
            self.size, tables, self.runs * by_row, self.skipped * by_row[:, 0], self.copies
        )

    def total(self, width: int) -> Array:
        """(B,): the number of windows of this width."""
        result: Array = self.tables[width - 1].sum(1)
        return result

    def transitions(self, memory: int) -> Array:
        """(B, S^memory, S): each context, and the symbol after it."""
        return self.tables[memory].reshape(self.height, self.size**memory, self.size)

    def starts(self, width: int) -> Array:
        """The windows with which runs begin."""
        later = self.tables[width].reshape(self.height, self.size, self.size**width).sum(1)
        result: Array = self.tables[width - 1] - later
        return result

    def never_left(self, least: int = 1) -> Array:
        """(S,), for one row: the states that are entered so often, and never gone on from."""
        pairs = self.transitions(1)[0]
        result: Array = (pairs.sum(0) >= least) & (pairs.sum(1) == 0)
        return result

    def has_many_short_runs(self, memory: int) -> bool:
        """For one row of counts."""
        runs = int(self.runs[0, memory + 1 :].sum()) // self.copies
        return runs >= 20 and self.total(memory + 1)[0] <= 100 * runs * self.copies

    def summed(self, firsts: Sequence[int] = (0,)) -> "CountStack":
        """One row for the rows from each of `firsts` up to the next; by default, one for all."""
        *tables, runs, skipped = (
            np.add.reduceat(part, firsts) for part in (*self.tables, self.runs, self.skipped)
        )
        return self._replace(tables=tuple(tables), runs=runs, skipped=skipped)

    def in_phases(self, phases: int) -> "CountStack":
        """For a row of each phase: joined into fewer, whose number must divide theirs."""
        if phases == self.height:
            return self
        *tables, runs, skipped = (
            part.reshape(-1, phases, *part.shape[1:]).sum(0)
            for part in (*self.tables, self.runs, self.skipped)
        )
        return self._replace(tables=tuple(tables), runs=runs, skipped=skipped)

    def narrowed(self, width: int) -> "CountStack":
        """Without the tables of wider windows."""
        return self._replace(tables=self.tables[:width])

    def take(self, rows: Array | slice) -> "CountStack":
        """The stack of these rows."""
        tables = tuple(table[rows] for table in self.tables)
        times = None if self.times is None else self.times[rows]
        return self._replace(
            tables=tables, runs=self.runs[rows], skipped=self.skipped[rows], times=times
        )

    def moved(self, places: Sequence[int], size: int) -> "CountStack":
        """On `size` states, where state k has become places[k]."""
        if size == self.size and list(places) == list(range(size)):
            return self
        check_cells(size, self.width)
        tables = tuple(embed(table, w, places, size) for w, table in enumerate(self.tables, 1))
        return self._replace(size=size, tables=tables)

    def trimmed(self, width: int, front: int, back: int) -> "CountStack":
        """The windows of this width only, less some symbols at either end."""
        shape = (self.height, self.size**front, -1, self.size**back)
        windows = self.tables[width - 1].reshape(shape).sum((1, 3))
        result = CountStack.from_windows(windows, self.size, width - front - back)
        result.runs[:, width - front - back : LONG_RUN - front - back] = self.runs[:, width:-1]
        result.runs[:, -1] = self.runs[:, -1]
        return result._replace(copies=self.copies)

    def plus(self, other: "CountStack") -> "CountStack":
        """The sum, as wide as the narrower of the two."""
        tables = tuple(a + b for a, b in zip(self.tables, other.tables, strict=False))
        runs = (self.runs + other.runs) * (self._runs_known() & other._runs_known())[:, None]
        return self._replace(tables=tables, runs=runs, skipped=self.skipped + other.skipped)

    def _runs_known(self) -> Array:
        """Of rows that are one data set's phases, only the first has the runs."""
        return np.full(self.height, self.runs.any() or not self.total(1).any())

    def with_reverse(self, complements: Sequence[int]) -> "CountStack":
        """With the reverse complement of every window added."""
        tables = [
            table + table[:, reverse_complements(complements, w)]
            for w, table in enumerate(self.tables, 1)
        ]
        return CountStack(self.size, tuple(tables), 2 * self.runs, 2 * self.skipped, 2)

    def per_copy(self) -> "CountStack":
        """The second strand is the same data again, so it must not make the errors smaller."""
        if self.copies == 1:
            return self
        tables = tuple(table / self.copies for table in self.tables)
        runs, skipped = self.runs // self.copies, self.skipped // self.copies
        return CountStack(self.size, tables, runs, skipped, times=self.times)
