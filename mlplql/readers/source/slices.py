"""The text between any two bytes of a plain or BGZF file, so that parts can be read side by
side."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mlplql.errors import DataError
from mlplql.readers.source import compression, streams
from mlplql.readers.source.streams import Source

_BLOCK_BYTES = 2**16  # no BGZF block is longer
_LOOK_BYTES, _FARTHEST = 2**12, 2**23


class Sliceable(NamedTuple):
    """A BGZF block belongs to the slice that holds its first byte.

    Blocks are found by their signature. Where other bytes mimic it, the slice before ends inside
    a block and fails, so slices that all succeed make up the whole text.
    """

    source: Source
    size: int
    blocked: bool

    def text(self, begin: int, end: int) -> Iterator[bytes]:
        # A megabyte of text at a time, so that threads seldom meet at the interpreter's lock.
        return self._text(self.source, begin, end, streams.CHUNK * (1 if self.blocked else 4))

    def before(self, at: int, length: int) -> bytes:
        """About `length` bytes of the text that ends at `at`."""
        begin = max(0, at - (_BLOCK_BYTES if self.blocked else length))
        return b"".join(self._text(self._quiet, begin, at, streams.CHUNK))[-length:]

    def up_to(self, at: int, pattern: re.Pattern[bytes]) -> bytes:
        """The text from `at` through the first byte of `pattern`, or else to the end."""
        text, tried = bytearray(), 0
        for chunk in self._text(self._quiet, at, self.size, _LOOK_BYTES):
            text += chunk
            if len(text) >= 2 * tried:  # which keeps the time linear
                if pattern.search(text):
                    break
                if (tried := len(text)) > _FARTHEST:
                    raise DataError(f"{self.source.name}: no place to cut")
        found = pattern.search(text)
        return bytes(text[: found.start() + 1] if found else text)

    @property
    def _quiet(self) -> Source:
        return self.source._replace(progress=None)

    def _text(self, source: Source, begin: int, end: int, step: int) -> Iterator[bytes]:
        if not self.blocked:
            return source.span(begin, end, step)
        chunks = source.span(self._block(begin), self._block(end), step)
        return compression.in_blocks(chunks, source.name, 1)

    def _block(self, at: int) -> int:
        end = min(at + 2 * _BLOCK_BYTES, self.size)
        if found := compression.BGZF_BLOCK.search(b"".join(self._quiet.span(at, end, end - at))):
            return at + found.start()
        if end < self.size:
            raise DataError(f"{self.source.name}: no place to cut")
        return end


def sliceable(source: Source, size: int, packing: list[str]) -> Sliceable | None:
    """None for other compression, and for BGZF that has lost its end marker."""
    if not packing:
        return Sliceable(source, size, False)
    marker = compression.BGZF_END
    tail = source._replace(progress=None).span(max(0, size - len(marker)), size, len(marker))
    return (
        Sliceable(source, size, True) if (packing, b"".join(tail)) == (["BGZF"], marker) else None
    )
