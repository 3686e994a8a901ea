"""Weighted records, each written out so many times as its weight says."""

from collections.abc import Iterable, Iterator

import numpy as np

from mlplql import limits
from mlplql.errors import DataError
from mlplql.readers.runs import Block
from mlplql.readers.sorting import ranges

_BLOCK = 2**20


def repeated(blocks: Iterable[Block], name: str) -> Iterator[Block]:
    total = 0.0
    for block in blocks:
        if block.weights is None:
            yield block
            continue
        lengths = np.diff(block.starts, append=len(block.codes))
        if (block.weights % 1).any():
            raise DataError(f"{name}: --weight takes frequencies, not survey weights")
        if (total := total + block.weights @ (lengths + 1)) > limits.WEIGHTED_SYMBOLS:
            raise DataError(
                f"{name}: the weights make more than {limits.WEIGHTED_SYMBOLS:,} symbols; give "
                "the transitions as --counts"
            )
        ends = np.cumsum(block.weights.astype(np.int64))
        copies, step = int(block.weights.sum()), 1 + _BLOCK // (1 + int(lengths.max(initial=0)))
        for first in range(0, copies, step):
            records = np.searchsorted(ends, np.arange(first, min(first + step, copies)), "right")
            own = lengths[records]
            codes = block.codes[ranges(block.starts[records], own)]
            groups = block.groups and block.groups.take(records)
            yield Block(codes, np.cumsum(own) - own, ([""] * len(own)).copy, None, groups)
