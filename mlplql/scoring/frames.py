"""Chains that take turns: the frame, and the strand, in which a piece scores best.

The table of logarithms has a column for each phase of such a chain, and as many again for the
other strand. A piece's windows are summed apart by their place in it, modulo the `period`. Each
frame then pairs those places with the phases in its own way.
"""

from collections.abc import Sequence
from math import lcm

import numpy as np

from mlplql.arrays import Array


class Frames:
    """For chains with so many `phases` each, and windows of `width` symbols.

    A frame is the phase of the piece's first symbol. On the other strand it is that of the first
    symbol of the reverse complement, and is negative.
    """

    def __init__(self, phases: Sequence[int], both_strands: bool, width: int) -> None:
        self._phases, self._width, self._strands = list(phases), width, 1 + both_strands
        self.period = lcm(*phases)
        columns = [own * self._strands if own > 1 else 1 for own in phases]
        self._firsts = np.cumsum([0, *columns])
        self.columns = int(self._firsts[-1])

    def best(self, sums: Array, lengths: Array) -> tuple[Array, Array | None]:
        """Each chain's log-likelihood (B, K) and its frame (B, K), which is 0 if it has no phases.

        `sums` is (B, period, columns), and `lengths` (B,) are those of the pieces.
        """
        if self.period == 1:
            return sums[:, 0], None
        values = sums[:, :, self._firsts[:-1]].sum(1)
        frames, places = np.zeros(values.shape, np.int16), np.arange(self.period)
        for k, phases in enumerate(self._phases):
            if phases == 1:
                continue
            turns = np.arange(phases)[:, None]
            columns = [(turns + places) % phases, phases + (turns - places) % phases]
            each = sums[:, places, self._firsts[k] + np.vstack(columns[: self._strands])].sum(2)
            best, values[:, k] = each.argmax(1), each.max(1)
            backward = (best - lengths - self._width + 2) % phases
            frames[:, k] = np.where(best < phases, best + 1, -backward - 1)
        return values, frames
