"""Blocks from records that come one at a time, each so many times as its weight says."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, repeat

import numpy as np

from mlplql import limits
from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.readers.recode.coder import SKIP
from mlplql.readers.runs import Block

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


def parts_by_group(codes: Array, groups: Array, memory: int) -> Iterator[tuple[int, Array]]:
    """A sequence's part in each group. As in `regress`, a row's group has the step into it."""
    changes = (np.flatnonzero(np.diff(groups)) + 1).tolist()
    parts: dict[int, list[Array]] = {}
    for begin, end in pairwise([0, *changes, len(codes)]):
        own = parts.setdefault(int(groups[begin]), [])
        own += [np.array([SKIP], np.uint16)] * bool(own) + [codes[max(0, begin - memory) : end]]
    return ((group, np.concatenate(own)) for group, own in parts.items())
