"""Records held whole, for the questions that their pooled counts cannot answer."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array, scattered
from mlplql.counts.stack import CountStack
from mlplql.counts.stretches import OwnedStretches, Runs
from mlplql.counts.windowing import NO_CARRY, Windowing
from mlplql.errors import DataError

_PART = 2**22
_UNITS = 1000  # beyond so many, short ones are pooled; a spread among these is known to 2%
_UNIT_CELLS = 2**22
_COPIES = 2**19  # symbols that frequency weights may make; more are scaled down


class Symbols(NamedTuple):
    """codes  (symbols,): the states, and `size` or more for a skipped symbol.
    edges  (records + 1,): where each record begins, and last where the final one ends.
    """

    codes: Array
    edges: Array
    size: int

    @classmethod
    def kept(cls, blocks: Iterable[tuple[Array, Array]], size: int) -> "Symbols":
        """In a temporary file, so that a genome need not fit in memory."""
        import tempfile

        starts, total, dtype = [], 0, np.uint8 if size < 256 else np.uint16
        try:
            with tempfile.TemporaryFile() as file:
                for codes, own in blocks:
                    file.write(codes.astype(dtype, copy=False).data)
                    starts.append(own + total)
                    total += len(codes)
                file.flush()
                mapped = np.memmap(file, dtype, "r") if total else np.zeros(0, dtype)
        except OSError as error:
            raise DataError(
                f"cannot write a temporary file ({error.strerror}); set TMPDIR"
            ) from None
        return cls(mapped, np.concatenate([*starts, [total]], dtype=np.int64), size)

    @classmethod
    def joined(cls, parts: Sequence["Symbols"]) -> tuple["Symbols", Array]:
        """End to end; and the edges of the parts among the codes."""
        offsets = np.cumsum([0, *(len(part.codes) for part in parts)])
        if len(parts) == 1:
            return parts[0], offsets
        starts = [part.edges[:-1] + offset for part, offset in zip(parts, offsets, strict=False)]
        codes = np.concatenate([part.codes for part in parts])
        return cls(codes, np.concatenate([*starts, offsets[-1:]]), parts[0].size), offsets

    def take(self, records: Array) -> "Symbols":
        """These records, in this order."""
        from mlplql.readers.sorting import ranges

        begins, lengths = self.edges[records], np.diff(self.edges)[records]
        if lengths.sum() > _UNITS * len(records):  # an index for each symbol would cost more
            pieces = [self.codes[k : k + n] for k, n in zip(begins, lengths, strict=True)]
            codes = np.concatenate(pieces)
        else:
            codes = self.codes[ranges(begins, lengths)]
        return Symbols(np.asarray(codes), np.append(0, np.cumsum(lengths)), self.size)

    def shuffled(self, weights: Array | None = None, most: int | None = None) -> "Symbols":
        """The records in a random order that does not depend on the order in which they came.

        A record of weight w comes w times. Many records are cut down to about `most` symbols.
        """
        if len(self.edges) < 3 and weights is None:
            return self
        data, lengths = np.ascontiguousarray(self.codes).data, np.diff(self.edges)
        keys = [zlib.crc32(data[begin:end]) for begin, end in pairwise(self.edges.tolist())]
        order = np.argsort(keys, kind="stable")
        if weights is not None:
            share = min(1.0, _COPIES / max(1.0, float(weights @ lengths)))
            order = order.repeat(
                np.diff(np.rint(weights[order].cumsum() * share).astype(int), prepend=0)
            )
        order = order[np.argsort(scattered(len(order), 1)[:, 0])]
        if most is not None:
            order = order[
                : max(_UNITS, int(np.searchsorted(lengths[order].cumsum(), most, "right")))
            ]
        return self.take(order)

    def runs(self) -> tuple[Array, Array]:
        """Where each run begins and ends."""
        usable = self.codes < self.size
        changes = np.flatnonzero(usable[1:] != usable[:-1]) + 1
        edges = np.sort(np.concatenate([self.edges, changes]))
        kept = np.flatnonzero(np.diff(edges))
        kept = kept[usable[edges[kept]]]
        return edges[kept], edges[kept + 1]

    def transitions(self, memory: int) -> tuple[Array, Array]:
        """For each one: where its last symbol is, and its cell, S × the context + that symbol."""
        from mlplql.readers.sorting import ranges

        begins, ends = self.runs()
        places = ranges(begins + memory, (ends - begins - memory).clip(0))
        cells = np.zeros(len(places), np.int32)
        for back in range(memory, -1, -1):
            cells *= self.size
            cells += self.codes[places - back]
        return places, cells

    def times(self, places: Array) -> Array:
        """How far into its record each of these places is. They are in order."""
        in_each = np.diff(np.searchsorted(places, self.edges))
        result: Array = places - self.edges[:-1].repeat(in_each)
        return result

    def pooled(self, width: int) -> CountStack:
        """The windows of all the records together."""
        return self.windows(self.edges[:-1], self.edges[1:], width, separate=False)

    def windows(self, begins: Array, ends: Array, width: int, *, separate: bool) -> CountStack:
        """Of pieces that are in order, which are read a part at a time."""
        windowing = Windowing(self.size, width)
        rows, carry = windowing.blank_rows(len(begins) if separate else 1), NO_CARRY
        begins, k = begins.copy(), 0
        while k < len(begins):
            limit = begins[k] + _PART
            stop = int(np.searchsorted(ends, limit, "right"))
            cut = stop <= k  # piece k is too long, and stays open
            own = np.array([limit]) if cut else ends[k:stop]
            table = rows[k:] if separate else rows
            firsts = begins[k : k + len(own)]
            carry = windowing.add(
                self.codes, firsts, own, table, carry, separate=separate, keep_open=cut
            )
            begins[k], k = limit, max(k, stop)
            self._release()
        return windowing.stack(rows)

    def _release(self) -> None:
        """What has been read of the file would otherwise count as this process's memory."""
        if not isinstance(self.codes, np.memmap):
            return
        import mmap

        mapping = self.codes.base
        while isinstance(mapping, np.ndarray):
            mapping = mapping.base
        if isinstance(mapping, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
            mapping.madvise(mmap.MADV_DONTNEED)

    def groups(self, memory: int, parts: int | Array | None) -> Iterator[Array]:
        """Transition counts (groups, contexts, S), by record or else by part, pooling the records.

        `parts` is a number of equal ones, or else the numbers of steps at which they are cut.
        """
        begins, ends = self.edges[:-1], self.edges[1:]
        if parts is None:
            step = max(1, 2**20 // (self.size ** (memory + 1) + 80))
            for k in range(0, len(begins), step):
                part = slice(k, k + step)
                yield self.windows(begins[part], ends[part], memory + 1, separate=True).transitions(
                    memory
                )
            return
        steps = (ends - begins - memory).clip(0)
        if isinstance(parts, int):
            cuts = (steps * k // parts for k in range(parts + 1))
        else:
            cuts = (np.minimum(steps, cut) for cut in [0, *parts, steps.max()])
        for first, last in pairwise(cuts):
            own = begins + first, np.minimum(begins + memory + last, ends)
            yield self.windows(*own, memory + 1, separate=False).transitions(memory)

    def stretches(self, width: int, blocks: int, inputs: Array) -> CountStack:
        """Consecutive ones, across the records, as for `--se block` with so many blocks.

        `inputs` are edges among the codes. Their contents decide in which order they are taken.
        """
        from mlplql.counts.groups import stretch_counter

        def by_contents(span: tuple[int, int]) -> tuple[int, int]:
            return span[1] - span[0], zlib.crc32(self.codes[span[0] : span[1]][:_PART].data)

        counter = stretch_counter(self.size, width, blocks)
        for first, last in sorted(pairwise(inputs.tolist()), key=by_contents):
            for begin in range(first, last, _PART):
                end = min(begin + _PART, last)
                low, high = np.searchsorted(self.edges, [begin, end])
                counter.add_all([(self.codes[begin:end], self.edges[low:high] - begin)])
                self._release()
        return counter.finish()

    def stretches_within(self, units: Array, width: int, number: int) -> OwnedStretches:
        """Stretches of 1 / `number` of the usable symbols, cut short where a unit ends.

        `units` are edges among the codes. A window belongs to the stretch in which it ends.
        """
        windowing = Windowing(self.size, width)
        codes, starts = Runs.of(self.codes, self.edges[:-1], self.size)
        if len(codes) < len(self.codes):
            units = units - np.searchsorted(np.flatnonzero(self.codes >= self.size), units)
        most = max(2, min(_UNITS, _UNIT_CELLS // self.size**width))
        units, length = _pooled(units, most), max(1, -(-len(codes) // number))
        counts = -(-np.diff(units) // length)
        owners = np.arange(len(counts)).repeat(counts)
        cuts = units[owners] + length * (
            np.arange(len(owners)) - (counts.cumsum() - counts)[owners]
        )

        # The kernel's pieces end where a run or a stretch does; only a stretch's last stays open.
        ends = np.sort(np.concatenate([starts, cuts[1:], [len(codes)]], dtype=np.int64))
        begins = np.append(0, ends[:-1])
        edges = [0, *np.searchsorted(ends, cuts[1:], side="right").tolist(), len(ends)]
        rows, carry = windowing.blank_rows(len(cuts)), NO_CARRY
        for row, (low, high) in zip(rows, pairwise(edges), strict=False):
            carry = windowing.add(
                codes, begins[low:high], ends[low:high], row, carry, keep_open=True
            )
        stack = CountStack.from_windows(windowing.widest(rows), self.size, width)
        return OwnedStretches(stack, np.diff(cuts, append=len(codes)), owners)

    def evenly(self, most: int, pieces: int = 64) -> "Symbols":
        """At most so many symbols, in pieces from all along the data. Each begins a record."""
        if len(self.codes) <= most:
            return self
        parts, length = [], most // pieces
        for begin in np.linspace(0, len(self.codes) - length, pieces).astype(int).tolist():
            inner = self.edges[slice(*np.searchsorted(self.edges, [begin + 1, begin + length]))]
            edges = np.concatenate([[0], inner - begin, [length]])
            parts.append(Symbols(np.array(self.codes[begin : begin + length]), edges, self.size))
        return Symbols.joined(parts)[0]

    def leading(self, most: int) -> "Symbols":
        """The first whole records, one at least, that have no more than so many symbols."""
        records = max(1, int(np.searchsorted(self.edges, most, side="right")) - 1)
        return self._replace(
            codes=self.codes[: self.edges[records]], edges=self.edges[: records + 1]
        )


def _pooled(edges: Array, most: int) -> Array:
    """Those of the units that are not empty. Of more than `most`, the short ones are joined."""
    edges = edges[np.diff(edges, prepend=-1) > 0]
    if len(edges) <= most + 1:
        return edges
    slots = edges * most // edges[-1]
    is_long = np.diff(slots, append=most) > 1
    result: Array = edges[(np.diff(slots, prepend=-1) > 0) | is_long]
    return result
