"""One phase's part of the data, for whatever needs more than its pooled counts.

Each window that ends in the phase is set apart as a run of its own, so any counter then counts
just those. For the pairs of phase 2 of 3:

    A C G T T A C G        becomes        A C · T T · C G ·
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.counts.windowing import places_of
from mlplql.readers.runs import Block


class Phase(NamedTuple):
    """Phase `number` of `among`, from 1."""

    number: int
    among: int

    def windows(
        self, codes: Array, starts: Array, times: Array | None, width: int, first: int = 0
    ) -> tuple[Array, Array]:
        """The codes and the records' starts. `first` is that of `places_of`."""
        places = places_of(len(codes), starts, times, first)
        ends = np.flatnonzero(places % self.among == self.number - 1)
        ends = ends[
            ends - np.append(0, starts)[np.searchsorted(starts, ends, "right")] >= width - 1
        ]
        apart = np.full((len(ends), width + 1), np.iinfo(codes.dtype).max, codes.dtype)
        for back in range(width):
            apart[:, width - 1 - back] = codes[ends - back]
        return apart.ravel(), np.searchsorted(ends, starts) * (width + 1)

    def blocks(self, blocks: Iterable[Block], width: int) -> Iterator[Block]:
        """The same for a stream, whose records may go on from block to block."""
        last, place = np.zeros(0, np.uint8), 0
        for block in blocks:
            if block.times is not None or block.weights is not None:  # it has whole records
                last, place = last[:0], 0
            codes, starts = np.concatenate([last, block.codes]), block.starts + len(last)
            own = self.windows(codes, starts, block.times, width, place - len(last))
            yield Block(*own, block.names, block.weights)
            place = len(codes) - starts[-1] if len(starts) else place + len(block.codes)
            last = codes[len(codes) - min(place, width - 1) :]
