"""Inputs as streams of byte chunks."""

import os
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from itertools import chain
from typing import BinaryIO, NamedTuple

from mlplql.errors import DataError
from mlplql.text import printable

CHUNK = 2**18  # small enough that a chunk and its codes stay in the processor's cache
SAMPLE = 2**16  # how much of an input decides its format


class Source(NamedTuple):
    """A path ("-" is standard input), or bytes in memory under a name."""

    path: str
    data: bytes | None = None
    progress: Callable[[int], None] | None = None

    @property
    def name(self) -> str:
        return "standard input" if self.path == "-" else printable(self.path)

    def size(self) -> int | None:
        """The number of bytes of a regular file."""
        if self.data is not None or self.path == "-":
            return None
        try:
            status = os.stat(self.path)
        except (OSError, ValueError):
            return None
        return status.st_size if stat.S_ISREG(status.st_mode) else None

    def chunks(self) -> Iterator[bytes]:
        if self.data is not None:
            yield from (self.data[k : k + CHUNK] for k in range(0, len(self.data), CHUNK))
            return
        try:
            with nullcontext(_stdin()) if self.path == "-" else open(self.path, "rb") as file:
                while chunk := file.read(CHUNK):
                    if self.progress:
                        self.progress(len(chunk))
                    yield chunk
        except OSError as error:
            raise DataError(f"{self.name}: cannot read: {error.strerror or error}") from None


def _stdin() -> BinaryIO:
    if sys.stdin is None:
        raise DataError("standard input is closed; name a file to read")
    return sys.stdin.buffer


def peek(chunks: Iterable[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    """The first `size` bytes, however the stream is cut, and the stream from its start."""
    rest, taken, length = iter(chunks), [], 0
    while length < size and (chunk := next(rest, None)) is not None:
        taken.append(chunk)
        length += len(chunk)
    return b"".join(taken)[:size], chain(taken, rest)
