"""Noticing that records which are being fitted as chains are in fact an alignment."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mlplql.readers.recode.coder import Coder
from mlplql.readers.runs import Block

_SITES = 5000
RECORDS, SYMBOLS = 3, 2**24  # the verdict rests on no more than these


class AlignmentWatch:
    """Looks at the first three records: one length, and the first two much alike."""

    def __init__(self, coder: Coder) -> None:
        self._coder = coder
        self._heads: list[bytes] = []
        self._lengths: list[int] = []

    def watching(self, blocks: Iterator[Block]) -> Iterator[Block]:
        for block in blocks:
            if len(self._lengths) <= RECORDS:
                edges = pairwise([0, *block.starts[: RECORDS + 1].tolist(), None])
                for k, piece in enumerate(block.codes[first:last] for first, last in edges):
                    if k:
                        self._heads.append(b"")
                        self._lengths.append(0)
                    if self._lengths:
                        self._heads[-1] += piece[: _SITES - len(self._heads[-1])].tobytes()
                        self._lengths[-1] += len(piece)
            yield block

    def aligned(self) -> bool:
        lengths = self._lengths[:RECORDS]
        if len(lengths) < 2 or len(set(lengths)) > 1 or sum(lengths) > SYMBOLS:
            return False
        size = len(self._coder.states)
        pair = np.array([np.frombuffer(head, np.uint8) for head in self._heads[:2]])
        pair = pair[:, (pair < size).all(0)]
        if not pair.size:
            return False
        first, second = (np.bincount(row, minlength=size) / len(row) for row in pair)
        chance = first @ second
        needed = 0.3 if pair.shape[1] >= 200 else 0.55
        return bool(np.mean(pair[0] == pair[1]) - chance > needed * (1 - chance))
