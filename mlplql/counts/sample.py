"""What is kept of the data as it goes by, for all that the pooled counts cannot show.

Each input is cut into fragments of one length. While all fit in the room, all are kept, and the
level is 0. At level k, one in 2^k is kept, and the running counts are noted as often:

    symbols          |..|##|..|..|..|##|..|..|..|##|..       ## is kept, at level 2
    running counts   ^           ^           ^       ^

Which of the 2^k it is depends on the input's own first fragment. So neither the order of the
inputs nor the size of the buffers changes what is kept.
"""

import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mlplql import kernels
from mlplql.arrays import Array
from mlplql.counts.counter import Counter
from mlplql.counts.windowing import Windowing
from mlplql.readers.options import ReadOptions
from mlplql.readers.recode.coder import Coder
from mlplql.readers.runs import Block
from mlplql.readers.source.content import Content

FRAGMENT = 2**15  # symbols
ROOM = 2**22  # symbols
_PANEL_ROOM = 4  # times as much: a panel that is kept whole can be freed of its order
_SURELY_TOO_LARGE = 4  # bytes of a sequence file for each symbol of room
_LEAST_PACKING = 3  # symbols of DNA in a compressed byte
_RUNNING_CELLS = 2**14  # larger tables are not worth copying hundreds of times


class Piece(NamedTuple):
    """Part of a fragment, as one block held it. `weights` has one for each of the `starts`."""

    codes: Array
    starts: Array
    weights: Array | None
    times: Array | None = None


class Portion(NamedTuple):
    """The sample of one input, or of one byte range of a large one.

    key        The fragments kept are those whose number equals this, modulo 2^level.
    running    The counts up to the start of some fragments, by their numbers; empty unless they
               were asked for. Those of the whole portion are last, under the number 0.
    """

    level: int
    key: int
    fragments: dict[int, list[Piece]]
    running: dict[int, tuple[Windowing, Array]]

    @property
    def symbols(self) -> int:
        return sum(len(piece.codes) for pieces in self.fragments.values() for piece in pieces)

    def thinned(self, level: int) -> "Portion":
        if level <= self.level:
            return self
        fragments = {k: own for k, own in self.fragments.items() if (k - self.key) % 2**level == 0}
        running = {k: own for k, own in self.running.items() if k % 2**level == 0}
        return Portion(level, self.key, fragments, running)


class InputSample(NamedTuple):
    """states       The state of each code.
    is_panel     See `holds_a_panel`.
    complements  With --both-strands: for each code, that on the other strand.
    """

    portions: tuple[Portion, ...]
    states: tuple[str, ...]
    is_panel: bool
    complements: tuple[int, ...] | None

    @classmethod
    def of(cls, portions: Iterable[Portion], coder: Coder, name: str) -> "InputSample":
        complements = tuple(coder.complements(name)) if coder.options.both_strands else None
        return cls(tuple(portions), tuple(coder.states), _is_panel(coder), complements)

    def thinned(self, level: int) -> "InputSample":
        return self._replace(portions=tuple(one.thinned(level) for one in self.portions))


def holds_a_panel(alphabet: str, options: ReadOptions) -> bool:
    """Are the records in no order of their own? Those of DNA and protein files may be."""
    return alphabet == "symbols" or options.column is not None or options.wide


def _is_panel(coder: Coder) -> bool:
    return holds_a_panel(coder.alphabet, coder.options)


def _room(is_panel: bool) -> int:
    return ROOM * (_PANEL_ROOM if is_panel else 1)


def unpacked_size(all_bytes: int, content: Content) -> int:
    """The least that inputs of so many bytes hold, if they are like this one."""
    return all_bytes * (_LEAST_PACKING if content.packing else 1)


class SamplePool:
    """The samples of several inputs, thinned to one level at which they share the room."""

    def __init__(self) -> None:
        self._samples: list[InputSample] = []
        self._level, self._symbols, self._is_panel, self._lacking = 0, 0, True, False

    def add(self, samples: tuple[InputSample, ...]) -> None:
        """An input with no sample, such as a count file, leaves the pool with none."""
        self._lacking |= not samples
        for sample in samples:
            self._is_panel &= sample.is_panel
            self._rise_to(max(one.level for one in sample.portions))
            self._samples.append(sample.thinned(self._level))
            self._symbols += sum(one.symbols for one in self._samples[-1].portions)
            while self._symbols > _room(self._is_panel) and self._level < 32:
                self._rise_to(self._level + 1)

    def _rise_to(self, level: int) -> None:
        if level > self._level:
            self._level, self._samples = level, [one.thinned(level) for one in self._samples]
            self._symbols = sum(one.symbols for own in self._samples for one in own.portions)

    def samples(self) -> tuple[InputSample, ...]:
        return () if self._lacking else tuple(self._samples)


class SampleKeeper:
    """Takes one portion's sample as its blocks go by.

    `all_bytes` is the size of all the inputs together, if that is known. For sequence files it
    gives a level to start from, which spares keeping what would soon be dropped.
    """

    def __init__(self, coder: Coder, all_bytes: int = 0) -> None:
        self._coder = coder
        is_large = all_bytes > _SURELY_TOO_LARGE * ROOM and not _is_panel(coder)
        level = (all_bytes // ROOM).bit_length() if is_large else 0
        self._kept = Portion(level, 0, {}, {})
        self._seen = self._symbols = self._records = 0
        self._has_key = False

    def watching(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """The same blocks, for a caller that does its own counting."""
        for block in blocks:
            self._keep(block)
            yield block

    def count(self, blocks: Iterable[Block], counter: Counter) -> None:
        """Add the blocks to `counter`, stopping now and then to note its counts."""
        for block in blocks:
            first, (codes, starts) = self._seen, block[:2]
            self._keep(block)
            size, period = len(self._coder.states), FRAGMENT << self._kept.level
            if block.weights is not None or block.times is not None or not _is_small(counter):
                counter.add_block(block, size)
                continue
            begin = low = 0
            for end in range(period - first % period, len(codes) + 1, period):
                high = int(starts.searchsorted(end))
                counter.add(codes[begin:end], starts[low:high] - begin, size)
                self._note((first + end) // FRAGMENT, counter)
                begin, low = end, high
            counter.add(codes[begin:], starts[low:] - begin if begin else starts, size)
        self._note(0, counter)

    def _note(self, number: int, counter: Counter) -> None:
        if _is_small(counter):
            self._kept.running[number] = counter.windowing, counter.row.copy()

    def _keep(self, block: Block) -> None:
        first, self._seen = self._seen, self._seen + len(block.codes)
        self._records += len(block.starts)
        number, room = first // FRAGMENT, _room(_is_panel(self._coder) and self._records > 1)
        while True:
            if number:
                self._find_key()
                number += (self._kept.key - number) % 2**self._kept.level
            if number * FRAGMENT > self._seen:
                return
            begin = number * FRAGMENT - first
            piece = self._piece(block, max(begin, 0), begin + FRAGMENT)
            self._kept.fragments.setdefault(number, []).append(piece)
            self._symbols += len(piece.codes)
            if self._symbols > room:
                self._kept = self._kept.thinned(self._kept.level + 1)
                self._symbols = self._kept.symbols
            if (number := number + 1) * FRAGMENT > self._seen:
                return

    def _piece(self, block: Block, begin: int, end: int) -> Piece:
        codes, own = block.codes[begin:end], slice(*block.starts.searchsorted([begin, end]))
        if codes.dtype != np.uint8 and len(self._coder.states) < kernels.SKIP:
            codes = codes.astype(np.uint8)  # the code of a skipped symbol stays above every state's
        else:
            codes = codes.copy()
        weights = None if block.weights is None else block.weights[own]
        times = None if block.times is None else block.times[begin:end]
        return Piece(codes, block.starts[own] - begin, weights, times)

    def _find_key(self) -> None:
        """Once the first fragment is whole, or is all that there is."""
        if self._has_key:
            return
        key, self._has_key = 0, True
        for piece in self._kept.fragments.get(0, ()):
            key = zlib.crc32(piece.codes.data, key)
        self._kept = self._kept._replace(key=key)
        if key % 2**self._kept.level:
            self._kept.fragments.pop(0, None)
            self._symbols = 0

    def portion(self) -> Portion:
        """Once the blocks are spent."""
        self._find_key()
        return self._kept

    def sample(self, name: str) -> tuple[InputSample, ...]:
        """That of a whole input, once its blocks are spent."""
        return (InputSample.of([self.portion()], self._coder, name),)


def _is_small(counter: Counter) -> bool:
    size, width, _ = counter.windowing
    return bool(size**width * counter.phases <= _RUNNING_CELLS)


def count_blocks(
    blocks: Iterable[Block], counter: Counter, coder: Coder, keeper: SampleKeeper | None
) -> None:
    """Add the blocks to `counter`, through the keeper if a sample is wanted."""
    if keeper:
        keeper.count(blocks, counter)
        return
    for block in blocks:
        counter.add_block(block, len(coder.states))
