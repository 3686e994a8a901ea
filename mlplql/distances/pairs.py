"""The joint counts of pairs of aligned sequences, and which pairs to take."""

from collections.abc import Iterator

import numpy as np

from mlplql import kernels
from mlplql.arrays import Array

Pairs = tuple[Array, Array]
_CELLS_AT_ONCE = 2**19


class Planes:
    """One bit a site for each sequence and state. A gap is in no plane, and so in no pair."""

    def __init__(self, codes: Array, size: int) -> None:
        sites = codes.shape[1]
        words = -(-sites // 64)
        words += -words % 8 if words > 16 else 0  # whole vectors
        packed = np.zeros((len(codes), size, 8 * words), np.uint8)
        states = np.arange(size, dtype=codes.dtype)[:, None]
        step = max(1, _CELLS_AT_ONCE // (size * sites))
        for k in range(0, len(codes), step):
            bits = np.packbits(codes[k : k + step, None] == states, axis=2)
            packed[k : k + step, :, : bits.shape[2]] = bits
        self.bits = packed.view(np.uint64)
        self.size = size

    def tables(self, pairs: Pairs) -> Array:
        """(pairs, S, S), with the first sequence's state as the row."""
        result = np.empty((len(pairs[0]), self.size, self.size), np.int64)
        # Taken by their second sequence, the pairs of a few rows find both in the cache.
        order = np.argsort(pairs[1], kind="stable")
        first, second = (own[order] for own in pairs)
        kernels.active.pair_tables(self.bits, self.size, self.bits.shape[2], first, second, result)
        places = np.empty_like(order)
        places[order] = np.arange(len(order))
        return result.take(places, 0)


def pair_blocks(count: int, most: int, *, reference: int | None, once: bool) -> Iterator[Pairs]:
    """Row by row: every ordered pair, each pair `once`, or the reference against the rest."""
    rows = np.arange(count) if reference is None else np.array([reference])
    once &= reference is None
    ends = np.cumsum(count - 1 - rows * once)
    begins = np.concatenate([[0], ends[:-1]])
    for start in range(0, int(ends[-1]), most):
        places = np.arange(start, min(start + most, ends[-1]))
        row = np.searchsorted(ends, places, side="right")
        first, offset = rows[row], places - begins[row]
        second = first + 1 + offset if once else offset + (offset >= first)
        yield first.astype(np.int64), second.astype(np.int64)
