"""Records held whole, for the questions that their pooled counts cannot answer."""

import mmap
import tempfile
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.counts.groups import stretch_counter
from mlplql.counts.stack import CountStack
from mlplql.counts.windowing import NO_CARRY, Windowing
from mlplql.errors import DataError

_PART = 2**22


class Symbols(NamedTuple):
    """All the codes, and the records' edges in them."""

    codes: Array
    edges: Array
    size: int

    @classmethod
    def kept(cls, blocks: Iterable[tuple[Array, Array]], size: int) -> "Symbols":
        """In a temporary file, so that a genome need not fit in memory."""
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
        if isinstance(self.codes, np.memmap) and hasattr(mmap, "MADV_DONTNEED"):
            mapping = self.codes.base
            while isinstance(mapping, np.ndarray):
                mapping = mapping.base
            if isinstance(mapping, mmap.mmap):
                mapping.madvise(mmap.MADV_DONTNEED)

    def groups(self, memory: int, parts: int | None) -> Iterator[Array]:
        """Transition counts by record or, pooling the records, by which of `parts` they are in."""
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
        for k in range(parts):
            last = np.minimum(begins + memory + steps * (k + 1) // parts, ends)
            first = begins + steps * k // parts
            yield self.windows(first, last, memory + 1, separate=False).transitions(memory)

    def stretches(self, width: int, blocks: int) -> CountStack:
        """Consecutive ones, across the records, as for `--se block`."""
        counter = stretch_counter(self.size, width, blocks)
        for begin in range(0, len(self.codes), _PART):
            low, high = np.searchsorted(self.edges, [begin, begin + _PART])
            counter.add_all([(self.codes[begin : begin + _PART], self.edges[low:high] - begin)])
            self._release()
        return counter.finish()

    def leading(self, most: int) -> "Symbols":
        records = max(1, int(np.searchsorted(self.edges, most, side="right")) - 1)
        return self._replace(
            codes=self.codes[: self.edges[records]], edges=self.edges[: records + 1]
        )
