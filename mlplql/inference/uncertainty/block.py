"""`--se block`: errors from the spread between consecutive stretches of the data."""

from collections.abc import Iterable, Mapping

import numpy as np

from mlplql import chain
from mlplql.counts.stack import CountStack
from mlplql.counts.stretches import in_blocks
from mlplql.errors import DataError
from mlplql.inference.methods import Method
from mlplql.inference.results import FitStack
from mlplql.inference.uncertainty.jackknife import GroupErrors, resting_on_few
from mlplql.notes import Note
from mlplql.options.mentions import opt

_MEMORIES_A_BLOCK = 5


class BlockErrors(GroupErrors):
    grouped_by = "stretch"

    def use_groups(self, groups: CountStack, methods: Iterable[Method], where: str) -> None:
        """`groups` are short stretches, which are joined into the blocks."""
        blocks = in_blocks(groups, self.settings.block_count)
        super().use_groups(blocks, methods, where)
        if min(np.count_nonzero(blocks.total(method.width)) for method in methods) < 2:
            raise DataError(
                f"{where}: too few transitions for {opt.se('block')}; use {opt.se('model')}"
            )

    def notes(self, fits: Mapping[Method, FitStack], counts: CountStack) -> list[Note]:
        assert self.groups is not None
        length = counts.total(1)[0] / counts.copies / self.groups.height
        if self.settings.overlap > 1 and length < _MEMORIES_A_BLOCK * self.settings.overlap:
            return [Note("blocks-near-lag")]
        if any(self._too_short(counts, method, fit) for method, fit in fits.items()):
            return [Note("short-blocks")]
        names = resting_on_few(fits.values())
        return [Note("few-blocks", names=names)] if names.total else []

    def _too_short(self, counts: CountStack, method: Method, fits: FitStack) -> bool:
        """ML's scores are uncorrelated. The others' follow the chain, until it mixes or ends."""
        if method.kind not in ("ql", "pl") or not np.isfinite(fits.matrix).all():
            return False
        assert self.groups is not None
        transitions = counts.total(method.memory + 1)[0]
        second = np.sort(np.linalg.eigvals(chain.lift(fits.matrix)[0]).real)[-2]
        forgetting = max(1 - second, counts.runs[0].sum() / transitions)  # a step
        return bool(
            forgetting * transitions / counts.copies / self.groups.height < _MEMORIES_A_BLOCK
        )
