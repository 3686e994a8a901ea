"""The log-likelihood of each record or window under several chains, Σ N_ab log P_ab."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from mlplql import kernels
from mlplql.arrays import Array
from mlplql.counts.counter import Counter
from mlplql.counts.windowing import Windowing, piece_bounds
from mlplql.counts.windows import sliding
from mlplql.readers.runs import Block
from mlplql.scoring.library import IMPOSSIBLE, Tables

_WINDOWS_AT_ONCE = 2**14
_SYMBOLS_AT_ONCE = 2**24
_SCORES_AT_ONCE = 2**20  # pieces × chains
_COUNTS_AT_ONCE = 2**20
_LEAST_COUNTED = 2**17  # symbols; it is also quicker to sum fewer than the table has rows


class Scores(NamedTuple):
    """Of B pieces under K chains.

    log_likelihood  (B, K); −inf where a transition has the probability 0, or an unknown one.
    spans           (B, 2): 0-based and half-open.
    frames          (B, K), if any chain has phases: see `Frames`.
    """

    records: list[str]
    spans: Array
    transitions: Array
    log_likelihood: Array
    frames: Array | None = None

    @property
    def begun(self) -> int:
        """The number of records that begin here."""
        return int((self.spans[:, 0] == 0).sum())

    @property
    def unscored(self) -> Array:
        """(K,): the number of pieces that each chain finds impossible."""
        result: Array = np.isinf(self.log_likelihood).sum(0)
        return result

    @property
    def per_symbol(self) -> Array:
        """(B, K): over the number of symbols that were scored; NaN if none were."""
        scored = np.where(self.transitions > 0, self.transitions, np.nan)
        result: Array = self.log_likelihood / scored[:, None]
        return result

    def per_symbol_of(self, chains: Array) -> Array:
        """(B,): the same, of one chain in each row; NaN for the chain −1."""
        values = self.log_likelihood[np.arange(len(chains)), chains]
        return np.where(chains < 0, np.nan, values / self.transitions.clip(1))

    def top(self, count: int) -> Array:
        """(B, count): the best chains, in order."""
        values = -self.log_likelihood
        if count < values.shape[1]:
            limit = np.partition(values, count - 1, 1)[:, count - 1 : count]
            values = np.where(
                values > limit, np.nan, values
            )  # quicker to sort, and ties keep order
        return np.argsort(values, 1, kind="stable")[:, :count]

    def without_first(self, rows: int) -> "Scores":
        return (
            Scores._make(None if part is None else part[rows:] for part in self) if rows else self
        )

    def best_frames(self) -> Array:
        """(B,): that of the best chain with phases; 0 if none gives a score."""
        assert self.frames is not None
        values = np.where(self.frames != 0, self.log_likelihood, -np.inf)
        scored = np.isfinite(values.max(1)) & (self.transitions > 0)
        result: Array = self.frames[np.arange(len(values)), values.argmax(1)] * scored
        return result

    def ranking(self) -> tuple[Array, Array]:
        """The best chain, or −1 for none; and the log-odds, NaN where they are not finite.

        With two chains those are of the first against the second; with more, of the best against
        the next.
        """
        values = self.log_likelihood
        best = values.argmax(1)
        best[(values[np.arange(len(best)), best] == -np.inf) | (self.transitions == 0)] = -1
        if values.shape[1] == 1:
            return best, np.full(len(best), np.nan)
        pair = values if values.shape[1] == 2 else np.partition(values, -2, 1)[:, :-3:-1]
        with np.errstate(invalid="ignore"):
            odds = pair[:, 0] - pair[:, 1]
        return best, np.where(np.isfinite(odds) & (best >= 0), odds, np.nan)


def _rows_at_once(chains: int) -> int:
    return max(1, min(_WINDOWS_AT_ONCE, _SCORES_AT_ONCE // chains))


def gathered(parts: Iterable[Scores]) -> Iterator[Scores]:
    """In batches that are worth the overhead of writing one."""
    waiting: list[Scores] = []
    rows = symbols = 0
    for part in chain(parts, [None]):
        if part is not None:
            waiting.append(part)
            rows, symbols = rows + len(part.records), symbols + int(part.transitions.sum())
        if waiting and (
            part is None
            or rows >= _rows_at_once(part.log_likelihood.shape[1])
            or symbols >= _SYMBOLS_AT_ONCE
        ):
            records, *numbers = zip(*waiting, strict=True)
            joined = (np.concatenate(own) for own in numbers if own[0] is not None)
            yield Scores(list(chain.from_iterable(records)), *joined)
            waiting, rows, symbols = [], 0, 0


class Scorer:
    """Scores the windows of `width` symbols on `size` states.

    longest_summed  A longer record is counted first. Since its length alone decides, a score is
                    the same to the last digit however the input was cut.
    """

    def __init__(self, tables: Tables, size: int, width: int) -> None:
        self.tables, self.size, self.width = tables, size, width
        self.period = tables.frames.period
        self.longest_summed = max(size**width * self.period, _LEAST_COUNTED)
        self._at_once = _rows_at_once(tables.frames.columns * self.period)

    def of_windows(self, windows: Array) -> Array:
        """The sums (1, period, columns), from the counts (period, S^W)."""
        sums, step = [], _COUNTS_AT_ONCE
        for table in self.tables:
            parts = (slice(first, first + step) for first in range(0, len(table), step))
            # For so small a result `@` would keep the interpreter's lock, and stall other threads.
            sums.append(sum(np.dot(windows[:, own].astype(float), table[own]) for own in parts))
        return np.hstack(sums)[None]

    def of_counts(self, name: str, windows: Array, symbols: int) -> Scores:
        spans, transitions = np.array([[0, symbols]]), np.array([int(windows.sum())])
        return self.finished([name], spans, transitions, self.of_windows(windows))

    def by_window(self, blocks: Iterable[Block], size: int, step: int) -> Iterator[Scores]:
        for name, codes, begins, ends, spans in sliding(blocks, size, step, self._at_once):
            yield self.finished([name] * len(spans), spans, *self.of_pieces(codes, begins, ends))

    def by_record(self, blocks: Iterable[Block]) -> Iterator[Scores]:
        record: _OpenRecord | None = None
        for block in blocks:
            if block.times is not None:
                yield from self._by_time(block, block.times)
                continue
            begins, ends = piece_bounds(block.codes, block.starts)
            if record:
                record.add(block.codes[: ends[0]])
            if not len(block.starts):
                continue
            if record:
                yield record.finish()
            *names, last = block.names()
            for first in range(0, len(names), self._at_once):
                some = slice(first, first + self._at_once)
                yield self._of_whole(names[some], block.codes, begins[1:-1][some], ends[1:-1][some])
            record = _OpenRecord(self, last)
            record.add(block.codes[begins[-1] :])
        if record:
            yield record.finish()

    def _by_time(self, block: Block, times: Array) -> Iterator[Scores]:
        """For a panel, whose phases follow its times."""
        windowing, edges = Windowing(self.size, self.width), np.append(block.starts, len(times))
        names, first_cell = block.names(), windowing.offsets[-2]
        for first in range(0, len(names), self._at_once):
            own = edges[first : first + self._at_once + 1]
            part, lengths = slice(own[0], own[-1]), np.diff(own)
            cells, depth = windowing.cells(block.codes[part], own[:-1] - own[0])
            whole = depth >= self.width
            records = np.arange(len(lengths)).repeat(lengths)[whole]
            rows, cells = records * self.period + times[part][whole] % self.period, cells[whole]
            sums = [
                np.bincount(rows, column[cells - first_cell], len(lengths) * self.period)
                for table in self.tables
                for column in table.T
            ]
            yield self.finished(
                names[first : first + len(lengths)],
                np.outer(lengths, [0, 1]),
                np.bincount(records, minlength=len(lengths)),
                np.transpose(sums).reshape(len(lengths), self.period, -1),
            )

    def _of_whole(self, names: list[str], codes: Array, begins: Array, ends: Array) -> Scores:
        long = ends - begins > self.longest_summed
        windows, sums = self.of_pieces(codes, begins, np.where(long, begins, ends))
        for k in np.flatnonzero(long).tolist():
            record = _OpenRecord(self, names[k])
            record.add(codes[begins[k] : ends[k]])
            windows[k : k + 1], sums[k : k + 1] = record.totals()
        return self.finished(names, np.outer(ends - begins, [0, 1]), windows, sums)

    def of_pieces(self, codes: Array, begins: Array, ends: Array) -> tuple[Array, Array]:
        """The windows (B,) in each piece of `codes`, and its sums (B, period, columns)."""
        parts, pieces = [], (codes, begins, ends, self.size, self.width)
        for table in self.tables:
            windows = np.zeros(len(begins), np.int64)
            parts.append(np.zeros((self.period, len(begins), table.shape[1])))
            for place, sums in enumerate(parts[-1]):
                kernels.active.score(*pieces, table, sums, windows, self.period, place)
        return windows, (parts[0] if len(parts) == 1 else np.dstack(parts)).swapaxes(0, 1)

    def finished(self, names: list[str], spans: Array, windows: Array, sums: Array) -> Scores:
        values, frames = self.tables.frames.best(sums, spans[:, 1] - spans[:, 0])
        values = np.where(values < IMPOSSIBLE / 1e6, -np.inf, values)
        return Scores(names, spans, windows, values, frames)


class _OpenRecord:
    """One that goes on from block to block."""

    def __init__(self, scorer: Scorer, name: str) -> None:
        self._scorer, self._name, self._length = scorer, name, 0
        self._held: list[Array] = []
        self._counter: Counter | None = None

    def add(self, codes: Array) -> None:
        scorer, self._length = self._scorer, self._length + len(codes)
        self._held.append(codes)
        if self._length > scorer.longest_summed:
            self._counter = self._counter or Counter(scorer.width, scorer.period)
            for part in self._held:
                self._counter.add(part, np.zeros(0, np.int64), scorer.size)
            self._held = []

    def totals(self) -> tuple[Array, Array]:
        """As `Scorer.of_pieces` gives."""
        if self._counter is None:
            codes, bounds = np.concatenate(self._held), np.array([0, self._length])
            return self._scorer.of_pieces(codes, bounds[:1], bounds[1:])
        widest = self._counter.windowing.widest(self._counter.row)
        return widest.sum().reshape(1), self._scorer.of_windows(widest)

    def finish(self) -> Scores:
        return self._scorer.finished([self._name], np.array([[0, self._length]]), *self.totals())
