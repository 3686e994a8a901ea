"""The log-likelihood of each record or window under several chains, Σ N_ab log P_ab."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from mlplql import kernels, limits
from mlplql.arrays import Array
from mlplql.counts.counter import Counter
from mlplql.counts.windowing import piece_bounds
from mlplql.counts.windows import sliding
from mlplql.errors import UsageError
from mlplql.readers.runs import Block
from mlplql.scoring.known import KnownChain

_IMPOSSIBLE = -1e200  # stands in for log 0, which a count of 0 could not multiply
_WINDOWS_AT_ONCE = 2**14
_SYMBOLS_AT_ONCE = 2**24
_LEAST_COUNTED = 2**17  # symbols; it is also quicker to sum fewer than the table has rows


class Scores(NamedTuple):
    """Of B pieces under K chains.

    log_likelihood  (B, K); −inf where a transition has the probability 0, or an unknown one.
    spans           (B, 2): 0-based and half-open.
    """

    records: list[str]
    spans: Array
    transitions: Array
    log_likelihood: Array

    @property
    def begun(self) -> int:
        """The number of records that begin here."""
        return int((self.spans[:, 0] == 0).sum())

    @property
    def unscored(self) -> Array:
        """(K,): the number of pieces that each chain finds impossible."""
        result: Array = np.isinf(self.log_likelihood).sum(0)
        return result

    def without_first(self, rows: int) -> "Scores":
        return Scores(self.records[rows:], *(part[rows:] for part in self[1:])) if rows else self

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
        pair = values if values.shape[1] == 2 else np.sort(values, 1)[:, :-3:-1]
        with np.errstate(invalid="ignore"):
            odds = pair[:, 0] - pair[:, 1]
        return best, np.where(np.isfinite(odds) & (best >= 0), odds, np.nan)


def gathered(parts: Iterable[Scores]) -> Iterator[Scores]:
    """In batches that are worth the overhead of writing one."""
    waiting: list[Scores] = []
    rows = symbols = 0
    for part in chain(parts, [None]):
        if part is not None:
            waiting.append(part)
            rows, symbols = rows + len(part.records), symbols + int(part.transitions.sum())
        if waiting and (part is None or rows >= _WINDOWS_AT_ONCE or symbols >= _SYMBOLS_AT_ONCE):
            records, *numbers = zip(*waiting, strict=True)
            yield Scores(list(chain.from_iterable(records)), *map(np.concatenate, numbers))
            waiting, rows, symbols = [], 0, 0


class Scorer:
    """All the chains condition on the first R symbols of a run, for the longest memory R.

    table           (S^(R+1), K): each chain's log-probability of the last symbol of each window.
    longest_summed  A longer record is counted first. Since its length alone decides, a score is
                    the same to the last digit however the input was cut.
    """

    def __init__(
        self, chains: Sequence[KnownChain], states: Sequence[str], fold: Callable[[str], str]
    ) -> None:
        self.size, self.width = len(states), 1 + max(one.memory for one in chains)
        limits.check_cells(self.size, self.width)
        if self.size**self.width * len(chains) > limits.SCORE_CELLS:
            raise UsageError(
                "so many chains of this order do not fit in memory; score fewer at a time"
            )
        self.table = np.empty((self.size**self.width, len(chains)))
        self.longest_summed = max(len(self.table), _LEAST_COUNTED)
        for k, one in enumerate(chains):
            own = [fold(state) for state in one.states]
            places = [own.index(fold(s)) if fold(s) in own else len(own) for s in states]
            logs = np.full((len(own) + 1,) * (one.memory + 1), _IMPOSSIBLE)  # the last is any other
            shares = one.matrix.reshape((len(own),) * logs.ndim)
            np.log(shares, logs[(slice(-1),) * logs.ndim], where=shares > 0)
            self.table.reshape(-1, self.size**logs.ndim, len(chains))[:, :, k] = logs[
                np.ix_(*[places] * logs.ndim)
            ].ravel()

    def average_strands(self, complements: Sequence[int]) -> None:
        """The other strand's windows are the reverse complements of this one's."""
        other = np.zeros(1, np.intp)
        for place in range(self.width):
            other = (other[:, None] + np.array(complements) * self.size**place).ravel()
        self.table = (self.table + self.table[other]) / 2

    def of_counts(self, name: str, windows: Array, symbols: int) -> Scores:
        return _finished(
            [name],
            np.array([[0, symbols]]),
            np.array([int(windows.sum())]),
            (windows @ self.table)[None],
        )

    def by_window(self, blocks: Iterable[Block], size: int, step: int) -> Iterator[Scores]:
        for name, codes, begins, ends, spans in sliding(blocks, size, step, _WINDOWS_AT_ONCE):
            yield _finished([name] * len(spans), spans, *self.of_pieces(codes, begins, ends))

    def by_record(self, blocks: Iterable[Block]) -> Iterator[Scores]:
        record: _OpenRecord | None = None
        for block in blocks:
            begins, ends = piece_bounds(block.codes, block.starts)
            if record:
                record.add(block.codes[: ends[0]])
            if not len(block.starts):
                continue
            if record:
                yield record.finish()
            *names, last = block.names()
            if names:
                yield self._of_whole(names, block.codes, begins[1:-1], ends[1:-1])
            record = _OpenRecord(self, last)
            record.add(block.codes[begins[-1] :])
        if record:
            yield record.finish()

    def _of_whole(self, names: list[str], codes: Array, begins: Array, ends: Array) -> Scores:
        long = ends - begins > self.longest_summed
        windows, sums = self.of_pieces(codes, begins, np.where(long, begins, ends))
        for k in np.flatnonzero(long).tolist():
            record = _OpenRecord(self, names[k])
            record.add(codes[begins[k] : ends[k]])
            windows[k : k + 1], sums[k : k + 1] = record.totals()
        return _finished(names, np.outer(ends - begins, [0, 1]), windows, sums)

    def of_pieces(self, codes: Array, begins: Array, ends: Array) -> tuple[Array, Array]:
        windows, sums = (
            np.zeros(len(begins), np.int64),
            np.zeros((len(begins), self.table.shape[1])),
        )
        kernels.active.score(codes, begins, ends, self.size, self.width, self.table, sums, windows)
        return windows, sums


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
            self._counter = self._counter or Counter(scorer.width)
            for part in self._held:
                self._counter.add(part, np.zeros(0, np.int64), scorer.size)
            self._held = []

    def totals(self) -> tuple[Array, Array]:
        """As `Scorer.of_pieces` gives."""
        if self._counter is None:
            codes, bounds = np.concatenate(self._held), np.array([0, self._length])
            return self._scorer.of_pieces(codes, bounds[:1], bounds[1:])
        scorer = self._scorer
        (widest,) = self._counter.windowing.widest(self._counter.row)
        return widest.sum(keepdims=True), (widest.astype(float) @ scorer.table)[None]

    def finish(self) -> Scores:
        return _finished([self._name], np.array([[0, self._length]]), *self.totals())


def _finished(names: list[str], spans: Array, windows: Array, sums: Array) -> Scores:
    return Scores(names, spans, windows, np.where(sums < _IMPOSSIBLE / 1e6, -np.inf, sums))
