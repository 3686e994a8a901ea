"""Cutting a stream of blocks into windows along each record."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.readers.runs import Block

_GATHERED = 2**21  # symbols, so that each cut is worth its overhead


class Windows(NamedTuple):
    """Some windows of one record: codes[begins[k] : ends[k]], which is `spans[k]` of the record."""

    record: str
    codes: Array
    begins: Array
    ends: Array
    spans: Array


def sliding(blocks: Iterable[Block], size: int, step: int, most: int) -> Iterator[Windows]:
    """Up to `most` at a time. A record's last is short if the full ones leave some uncovered."""
    name: str | None = None
    held = [np.zeros(0, np.uint8)]
    seen = start = 0  # `start` is the next window's

    def cut(final: bool) -> Iterator[Windows]:
        nonlocal held, start
        begins = np.arange(start, seen - size + 1, step)
        following = start + len(begins) * step
        if final and (following == 0 or (following < seen and following - step + size < seen)):
            begins = np.append(begins, following)
        if name is None or not len(begins):
            return
        codes = np.concatenate(held)
        offset = seen - len(codes)
        spans = np.column_stack([begins, np.minimum(begins + size, seen)])
        for k in range(0, len(spans), most):
            first, last = np.ascontiguousarray(spans[k : k + most].T - offset)
            yield Windows(name, codes, first, last, spans[k : k + most])
        held, start = [codes[following - offset :]], following

    for block in blocks:
        pieces = np.split(block.codes, block.starts)
        for piece, label in zip(pieces, [None, *block.names()], strict=True):
            if label is not None:
                yield from cut(final=True)
                name, held, seen, start = label, [], 0, 0
            held.append(piece[max(0, start - seen) :])
            seen += len(piece)
        if seen - start >= size + min(_GATHERED, most * step):
            yield from cut(final=False)
    yield from cut(final=True)
