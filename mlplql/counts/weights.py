"""Records with weights: what their counts stand for, and their copies where those are needed."""

from collections.abc import Iterable, Iterator
from enum import IntEnum

import numpy as np

from mlplql import limits
from mlplql.errors import DataError
from mlplql.options.mentions import opt
from mlplql.readers.options import ReadOptions
from mlplql.readers.runs import Block
from mlplql.readers.sorting import ranges

_BLOCK = 2**20


class Basis(IntEnum):
    """What counts are. Pooled counts have the highest of their parts'."""

    OBSERVED = 0  # so many transitions were seen, perhaps by frequency weights
    SAMPLED = 1  # by sampling weights, so that only the records show how much was seen
    AMOUNTS = 2  # such as hectares, which do not show it at all

    def refusal(self, where: str, what: str) -> DataError:
        why = (
            f"with sampling weights these are no numbers of transitions; leave out {opt.weight}"
            if self is Basis.SAMPLED
            else "these are amounts, and no numbers of transitions"
        )
        return DataError(
            f"{where}: {what} needs plain counts, and {why}. `fit` takes them as they are"
        )


class WeightsSeen:
    def __init__(self) -> None:
        self.fractional, self._rows, self._total, self._symbols = False, 0, 0.0, 0.0

    def add(self, block: Block) -> None:
        assert block.weights is not None
        self.fractional |= bool((block.weights % 1).any())
        self._rows += int(np.count_nonzero(block.weights))
        self._total += block.weights.sum()
        self._symbols += block.weights @ (np.diff(block.starts, append=len(block.codes)) + 1)
        if self._symbols >= 2**53:
            raise DataError(
                "the weights make more than 2^53 symbols; divide them by a common factor"
            )

    def basis(self, options: ReadOptions) -> Basis:
        return Basis.SAMPLED if self.fractional or options.sampling_weights else Basis.OBSERVED

    def records(self, options: ReadOptions) -> int:
        """A frequency weight says how many records a row is."""
        return int(self._rows if self.basis(options) is Basis.SAMPLED else self._total)


def repeated(blocks: Iterable[Block], options: ReadOptions, name: str) -> Iterator[Block]:
    """Each record so many times as its weight says. The copies have no names."""
    seen, total = WeightsSeen(), 0.0
    for block in blocks:
        if block.weights is None:
            yield block
            continue
        seen.add(block)
        if seen.basis(options) is Basis.SAMPLED:
            raise Basis.SAMPLED.refusal(name, "a test")
        lengths = np.diff(block.starts, append=len(block.codes))
        if (total := total + block.weights @ (lengths + 1)) > limits.WEIGHTED_SYMBOLS:
            raise DataError(
                f"{name}: the weights make more than {limits.WEIGHTED_SYMBOLS:,} symbols; leave "
                f"out the tests of homogeneity, with {opt.tests('fit,memory,variance')}"
            )
        ends = np.cumsum(block.weights.astype(np.int64))
        copies, step = int(block.weights.sum()), 1 + _BLOCK // (1 + int(lengths.max(initial=0)))
        for first in range(0, copies, step):
            records = np.searchsorted(ends, np.arange(first, min(first + step, copies)), "right")
            own = lengths[records]
            codes = block.codes[ranges(block.starts[records], own)]
            yield Block(codes, np.cumsum(own) - own, ([""] * len(own)).copy)
