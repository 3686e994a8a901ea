"""The chains of one `score`, as tables of logarithms: in memory, or beyond that in a file."""

import os
import pickle
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import IO, NamedTuple

import numpy as np

from mlplql import limits
from mlplql.arrays import Array
from mlplql.counts.stack import reverse_complements
from mlplql.errors import DataError, UsageError
from mlplql.notes import Note
from mlplql.readers.options import ReadOptions
from mlplql.scoring.frames import Frames
from mlplql.scoring.known import ChainOptions, KnownChain, from_counts

IMPOSSIBLE = -1e200  # stands in for log 0, which a count of 0 could not multiply
CELLS_IN_MEMORY = 2**26  # of the chains as they were read, and again of their tables
_ROWS_AT_ONCE = 2**12


class Spill:
    """A temporary file without a name, which is made only if it is needed."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None

    def put(self, data: bytes | memoryview) -> tuple[int, int]:
        """Its offset and its length."""
        import tempfile

        try:
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115 - as long as we are
            start = self._file.seek(0, os.SEEK_END)
            self._file.write(data)
            self._file.flush()
        except OSError as error:
            raise DataError(
                f"these chains do not fit in memory together, nor in {tempfile.gettempdir()} "
                f"({error.strerror}); set TMPDIR to a folder with more room"
            ) from None
        return start, self._file.tell() - start

    def get(self, place: tuple[int, int]) -> Array:
        """As bytes, which take up memory only while they are in use."""
        assert self._file is not None
        return np.asarray(np.memmap(self._file, np.uint8, "r", *place))


class Entry(NamedTuple):
    """What is known of a chain without its matrix; see `KnownChain`."""

    name: str
    states: tuple[str, ...]
    order: int
    of_counts: bool
    noise: float
    notes: tuple[Note, ...]
    phases: int


class Library:
    """width  Of the windows that are scored. All the chains condition on the first R symbols of a
    run, for the highest order R among them, so that they are compared on the same symbols."""

    def __init__(self, chains: Iterable[KnownChain], options: ChainOptions) -> None:
        self.entries: list[Entry] = []
        self.width, self._options = 1, options
        self._chains: list[KnownChain | tuple[int, int]] = []
        self._spill, cells = Spill(), 0
        for one in chains:
            of_counts = one.tally is not None
            self.entries.append(
                Entry(
                    one.name,
                    one.states,
                    one.order,
                    of_counts,
                    one.noise,
                    one.notes,
                    len(one.matrices),
                )
            )
            self.width = max(self.width, one.order + 1)
            limits.check_cells(len(one.states), self.width)
            kept = one._replace(record=None, tally=one.tally if options.interpolate else None)
            cells += one.matrix.size * len(one.matrices) * (3 if kept.tally else 1)
            fits = cells <= CELLS_IN_MEMORY or not self._chains
            self._chains.append(kept if fits else self._spill.put(pickle.dumps(kept)))

    def tables(self, options: ReadOptions, complements: Sequence[int] | None) -> "Tables":
        """On the states of `options`, with the columns that `Frames` describes. With `complements`
        a chain without phases has the mean of the two strands.

        This empties the library, but for its `entries`.
        """
        assert options.states is not None
        size, phases = len(options.states), [one.phases for one in self.entries]
        frames = Frames(phases, complements is not None, self.width)
        if frames.period > limits.PHASES:
            raise UsageError(
                f"these chains' phases come round together only after more than {limits.PHASES} "
                f"steps; score them apart"
            )
        limits.check_cells(size, self.width, frames.period)
        other = None if complements is None else reverse_complements(complements, self.width)
        tables, at_once = Tables(frames), max(1, CELLS_IN_MEMORY // size**self.width)
        columns = self._columns(options, other)
        for first in range(0, frames.columns, at_once):
            tables.add(
                _side_by_side(columns, size**self.width, min(at_once, frames.columns - first))
            )
        self._spill = Spill()
        return tables

    def _columns(self, options: ReadOptions, other: Array | None) -> Iterator[Array]:
        """One that is shorter than the table repeats, since it does not look so far back."""
        self._chains.reverse()
        while self._chains:
            one = self._next_chain(options)
            each = [self._logarithms(one, matrix, options) for matrix in one.matrices]
            if other is not None:
                each = [np.tile(logs, len(other) // len(logs)) for logs in each]
                each += [logs[other] for logs in each]
                each = each if one.later else [(each[0] + each[1]) / 2]
            yield from each

    def _next_chain(self, options: ReadOptions) -> KnownChain:
        one = self._chains.pop()
        if not isinstance(one, KnownChain):
            one = pickle.loads(self._spill.get(one).data)
        assert isinstance(one, KnownChain)
        own = set(map(options.fold, one.states))
        lacking = [state for state in options.states or () if options.fold(state) not in own]
        if one.tally is None or not lacking:
            return one
        # Interpolation gives a chance even to a state that only the other chains have seen.
        tally = one.tally.arranged([*one.states, *lacking], options)
        return from_counts(tally, one.name, self._options._replace(order=one.order))

    def _logarithms(self, one: KnownChain, matrix: Array, options: ReadOptions) -> Array:
        """(S^(order + 1),): of the last symbol of each window."""
        own, states = [options.fold(state) for state in one.states], options.states or ()
        shares = matrix if self.width > 1 else matrix[0]
        axes = one.memory + 1 if self.width > 1 else 1
        if own == list(map(options.fold, states)):
            with np.errstate(divide="ignore"):
                logs = np.log(shares).ravel()
            return np.asarray(np.fmax(logs, IMPOSSIBLE, out=logs))
        places = [own.index(key) if key in own else len(own) for key in map(options.fold, states)]
        logs = np.full((len(own) + 1,) * axes, IMPOSSIBLE)  # the last place is any other state
        shares = shares.reshape((len(own),) * axes)
        np.log(shares, logs[(slice(-1),) * axes], where=shares > 0)
        return logs[np.ix_(*[places] * axes)].ravel()


def _side_by_side(columns: Iterator[Array], height: int, number: int) -> Array:
    """(height, number), from the next so many columns. They go in by eights, a cache line a row."""
    table = np.empty((height, number))
    for first in range(0, number, 8):
        some = list(islice(columns, min(8, number - first)))
        some = [own if len(own) == height else np.tile(own, height // len(own)) for own in some]
        if number == 1:
            return some[0][:, None]
        for row in range(0, height, _ROWS_AT_ONCE):
            rows = slice(row, row + _ROWS_AT_ONCE)
            table[rows, first : first + 8] = np.array([own[rows] for own in some]).T
    return table


class Tables:
    """Iterating gives (S^W, k) for each group of k columns, to be used for one pass over some data:
    each chain's log-probability of the last symbol of each window."""

    def __init__(self, frames: Frames) -> None:
        self.frames = frames
        self._whole: Array | None = None
        self._spill, self._groups = Spill(), list[tuple[tuple[int, int], int]]()

    @property
    def in_memory(self) -> bool:
        return self._whole is not None

    def add(self, table: Array) -> None:
        if table.shape[1] == self.frames.columns:
            self._whole = table
        else:
            self._groups.append((self._spill.put(table.data.cast("B")), table.shape[1]))

    def __iter__(self) -> Iterator[Array]:
        if self._whole is not None:
            yield self._whole
        for place, chains in self._groups:
            yield self._spill.get(place).view(float).reshape(-1, chains)
