"""Blocks from records that come one at a time, each so many times as its weight says."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat

import numpy as np

from mlplql import limits
from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.readers.alphabet import Block

_BLOCK = 2**16


def blocks_of(
    records: Iterable[tuple[str, Sequence[int] | Array, int]], name: str
) -> Iterator[Block]:
    """From each record's name, codes and weight."""
    codes: list[int] = []
    starts: list[int] = []
    names: list[str] = []
    total = 0
    for label, own, weight in records:
        if (total := total + weight * (len(own) + 1)) > limits.WEIGHTED_SYMBOLS and weight > 1:
            raise DataError(
                f"{name}: the weights make more than {limits.WEIGHTED_SYMBOLS:,} symbols; give "
                "the transitions as --counts"
            )
        at_once = _BLOCK // (len(own) + 1) + 1
        many, few = divmod(weight, at_once) if weight > 1 else (0, weight)
        if many:
            copies = np.tile(np.array(own, np.uint16), at_once)
            yield from repeat(
                Block(copies, np.arange(at_once) * len(own), ([label] * at_once).copy), many
            )
        starts += (len(codes) + k * len(own) for k in range(few))
        codes += list(own) * few
        names += [label] * few
        if len(codes) + len(starts) > _BLOCK:
            yield Block(np.array(codes, np.uint16), np.array(starts, np.int64), names.copy)
            codes, starts, names = [], [], []
    yield Block(np.array(codes, np.uint16), np.array(starts, np.int64), names.copy)
