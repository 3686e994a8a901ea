"""The first few million symbols of the data, kept for what the pooled counts cannot show."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.counts.stack import CountStack
from mlplql.counts.stretches import Runs, Stretches
from mlplql.counts.windowing import Windowing
from mlplql.readers.recode.coder import Coder
from mlplql.readers.runs import Block

SYMBOLS = 4_000_000  # usable ones: a chromosome may begin with millions of Ns


class LeadingSample(NamedTuple):
    """parts        Runs in the codes that they were read in, and the state of each code.
    complements  With --both-strands: for each state, the one on the other strand.
    in_order     Not with --weight, whose rows have no order; then there are no parts.
    """

    parts: tuple[tuple[Runs, tuple[int, ...]], ...] = ()
    complements: dict[int, int] | None = None
    in_order: bool = True

    @property
    def symbols(self) -> int:
        return sum(len(runs.codes) for runs, _ in self.parts)

    def moved(self, places: Sequence[int]) -> "LeadingSample":
        """State k becomes places[k]."""
        parts = tuple((runs, tuple(places[k] for k in own)) for runs, own in self.parts)
        pairs = self.complements and {places[a]: places[b] for a, b in self.complements.items()}
        return LeadingSample(parts, pairs, self.in_order)

    def plus(self, other: "LeadingSample") -> "LeadingSample":
        parts, room = list(self.parts), SYMBOLS - self.symbols
        for (codes, starts), states in other.parts:
            if room > 0:
                parts.append((Runs(codes[:room], starts[starts < room]), states))
            room -= len(codes)
        complements = self.complements or other.complements
        return LeadingSample(tuple(parts), complements, self.in_order and other.in_order)

    def stretches(self, size: int, width: int, number: int) -> CountStack:
        """About `number` equal stretches, of the one strand that was read."""
        # Counting in the first part's codes spares most inputs any recoding.
        order = list(dict.fromkeys([*self.parts[0][1], *range(size)]))
        code_of = np.argsort(order).astype(np.uint8 if size < 256 else np.uint16)
        counter = Stretches(Windowing(size, width), number, -(-self.symbols // number))
        for runs, states in self.parts:
            if list(states) != order[: len(states)]:
                runs = runs._replace(codes=code_of[list(states)].take(runs.codes))
            counter.add(runs)
        return counter.finish().moved(order, size)

    def as_counted(self, counts: CountStack) -> CountStack:
        """With the other strand added, if the pooled counts have it."""
        if self.complements is None:
            return counts
        return counts.with_reverse([self.complements.get(k, k) for k in range(counts.size)])


class HeadKeeper:
    """Takes the head of one input as its blocks go by."""

    def __init__(self, coder: Coder, wanted: bool) -> None:
        self._coder, self._kept = coder, 0
        wanted = wanted and coder.options.weight is None
        self._codes: Array = np.empty(SYMBOLS if wanted else 0, np.uint8)
        self._starts: list[Array] = []

    @property
    def full(self) -> bool:
        return self._kept == len(self._codes)

    def watching(self, blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            self.add(block)
            yield block

    def add(self, block: Block) -> bool:
        """Returns whether it is full."""
        if self.full:
            return True
        size, room = len(self._coder.states), len(self._codes) - self._kept
        if size > 255:
            self._codes = self._codes.astype(np.uint16, copy=False)
        codes, starts = Runs.of(block.codes, block.starts, size)
        self._codes[self._kept : self._kept + len(codes)] = codes[:room]
        if len(starts):
            self._starts.append((self._kept + starts[starts < room]).astype(np.int32))
        self._kept += min(room, len(codes))
        return self.full

    def head(self, name: str) -> LeadingSample:
        """On the coder's states."""
        if not self._kept:
            return LeadingSample(in_order=self._coder.options.weight is None)
        coder, codes = self._coder, self._codes[: self._kept]
        starts = np.concatenate([np.zeros(1, np.int32), *self._starts])
        runs = Runs(codes if self.full else codes.copy(), starts)
        pairs = dict(enumerate(coder.complements(name))) if coder.options.both_strands else None
        return LeadingSample(((runs, tuple(range(len(coder.states)))),), pairs)
