"""P-values for scores, from sequences that belong to none of the chains: `score --null`.

A score's p-value is the share of null pieces of its own length that score as high for each symbol,
(1 + as high) / (1 + pieces). The pieces are cut from the null sequences without overlap, at each
length of a grid; between two lengths the p-values are interpolated. No law is assumed, since real
sequences differ far more than a chain's would.
"""

from collections.abc import Iterable

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.options.mentions import opt
from mlplql.readers.runs import Block
from mlplql.scoring.scorer import Scorer, Scores

SYMBOLS_HELD = 2**26  # of more, an even sample is kept
_LEAST_PIECES, _ENOUGH_PIECES, _MOST_PIECES = 19, 99, 9999
_SYMBOLS_SCORED = 2**24  # at one length, if that leaves enough pieces
_TIE = 1e-10


def held_codes(blocks: Iterable[Block]) -> Array:
    """The null sequences end to end, with a break between records."""
    kept, every, held = list[Array](), 1, 0
    for number, block in enumerate(blocks):
        if number % every:
            continue
        gap = np.iinfo(block.codes.dtype).max
        starts = block.starts if every == 1 else np.append(0, block.starts)
        kept.append(np.insert(block.codes, starts, gap))
        if (held := held + len(block.codes)) > SYMBOLS_HELD:
            kept, every = [np.append(own, gap).astype(own.dtype) for own in kept[::2]], 2 * every
            held = sum(map(len, kept))
    return np.concatenate(kept) if kept else np.zeros(0, np.uint8)


class NullScores:
    """lengths  The grid, in scored symbols. A longer piece is set against the longest, whose scores
    spread more widely than those of its own length would."""

    def __init__(self, scorer: Scorer, codes: Array, name: str) -> None:
        self._scorer, self._codes = scorer, codes
        usable = np.concatenate([[False], codes < scorer.size, [False]])
        self._begins, ends = np.flatnonzero(usable[1:] != usable[:-1]).reshape(-1, 2).T
        self._runs = ends - self._begins
        if (pieces := int(self._pieces(1).sum())) < _LEAST_PIECES:
            raise DataError(f"{name}: {opt.null} needs far more sequence than {pieces} windows")
        longest = self._longest(_ENOUGH_PIECES)
        if (self._runs >= scorer.width).sum() >= _LEAST_PIECES:  # whole records, though few
            longest = max(longest, int(np.sort(self._runs)[-_LEAST_PIECES]) - scorer.width + 1)
        usual = int(np.median(self._runs)) - scorer.width + 1
        steps = np.round(2 ** (np.arange(80) / 2))
        grid = np.unique([*range(1, 9), *steps, max(1, usual), max(1, longest)]).astype(int)
        self.lengths: Array = grid[grid <= max(1, longest)]
        self._sorted: dict[int, Array] = {}

    def _pieces(self, length: int) -> Array:
        """How many each run gives."""
        result: Array = self._runs // (length + self._scorer.width - 1)
        return result

    def _longest(self, pieces: int) -> int:
        low, high = 0, int(self._runs.max()) + 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self._pieces(middle).sum() >= pieces else (low, middle)
        return low

    def _at(self, length: int) -> Array:
        """(K + 1, pieces), sorted: the scores for a symbol, by each chain and then by the best."""
        if length not in self._sorted:
            span, ends = length + self._scorer.width - 1, np.cumsum(self._pieces(length))
            count = min(int(ends[-1]), _MOST_PIECES, max(999, _SYMBOLS_SCORED // span))
            chosen = np.arange(count) * ends[-1] // count
            runs = np.searchsorted(ends, chosen, "right")
            begins = self._begins[runs] + span * (ends[runs] - 1 - chosen)
            parts = (
                self._scorer.of_pieces(self._codes, own, own + span)[1]
                for own in np.array_split(begins, min(count, self._scorer.period))
            )
            best = self._scorer.tables.frames.best
            sums = np.vstack([best(own, np.array(span))[0] for own in parts]).T / length
            self._sorted[length] = np.sort(np.vstack([sums, sums.max(0)]), 1)
        return self._sorted[length]

    def p_values(self, scores: Scores) -> Array:
        """(B, K + 1): for each chain, and then for the best score among them all, which allows for
        its being the best. NaN where there is no score."""
        own = scores.per_symbol
        own = np.column_stack([own, own.max(1)])
        grid = np.arange(len(self.lengths))
        place = np.interp(np.log(scores.transitions.clip(1)), np.log(self.lengths), grid)
        result = np.zeros(own.shape)
        for k in np.unique([np.floor(place), np.ceil(place)]).astype(int).tolist():
            rows, null = np.flatnonzero(np.abs(place - k) < 1), self._at(int(self.lengths[k]))
            below = np.array(list(map(np.searchsorted, null, own[rows].T - _TIE))).T
            shares = (1 + null.shape[1] - below) / (1 + null.shape[1])
            result[rows] += (1 - np.abs(place[rows, None] - k)) * shares
        return np.where(np.isfinite(own), result.clip(max=1), np.nan)
