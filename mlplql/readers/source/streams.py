"""Inputs as streams of byte chunks."""

import math
import os
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext, suppress
from itertools import chain
from typing import TYPE_CHECKING, BinaryIO, NamedTuple, Protocol

from mlplql.errors import DataError
from mlplql.options.mentions import opt
from mlplql.parallel import Advance, widen_pipe
from mlplql.text import printable

if TYPE_CHECKING:
    from mlplql.readers.columns import Frame
    from mlplql.readers.options import ReadOptions
    from mlplql.readers.runs import Sequences

CHUNK = 2**18  # small enough that a chunk and its codes stay in the processor's cache
SAMPLE = 2**16  # how much of an input decides its format


class Prefetched(Protocol):
    """An input whose unpacking has begun already."""

    def take(self, progress: Advance | None) -> tuple[list[str], Iterator[bytes]] | None: ...


class Source(NamedTuple):
    """A path ("-" is standard input), or, under a name: bytes, a frame, or what gives sequences."""

    path: str
    data: bytes | None = None
    progress: Callable[[int], None] | None = None
    threads: int = 1  # for reading this one stream
    folder: str = ""  # what the path is relative to, for workers that run elsewhere
    made: "Callable[[ReadOptions], Sequences] | None" = None
    frame: "Frame | None" = None
    head_start: Prefetched | None = None

    @property
    def location(self) -> str:
        return os.path.join(self.folder, self.path)

    @property
    def name(self) -> str:
        return "standard input" if self.path == "-" else printable(self.path)

    @property
    def in_memory(self) -> bool:
        return not (self.data is None and self.made is None and self.frame is None)

    def size(self) -> int | None:
        """The number of bytes of a regular file."""
        # /dev/stdin may be a file, but it is this process's own, and can be read only once.
        if self.in_memory or self.path == "-" or self.path.startswith(("/dev/std", "/dev/fd/")):
            return None
        try:
            status = os.stat(self.location)
        except (OSError, ValueError):
            return None
        return status.st_size if stat.S_ISREG(status.st_mode) else None

    def chunks(self) -> Iterator[bytes]:
        if self.data is not None:
            yield from (self.data[k : k + CHUNK] for k in range(0, len(self.data), CHUNK))
        elif not self.in_memory:
            yield from self.span(0, None, CHUNK)

    def span(self, begin: int, end: int | None, step: int) -> Iterator[bytes]:
        left = math.inf if end is None else end - begin
        try:
            with nullcontext(_stdin()) if self.path == "-" else open(self.location, "rb") as file:
                if self.size() is None:
                    with suppress(OSError):  # a stream in memory has no descriptor
                        widen_pipe(file.fileno())
                if begin:
                    file.seek(begin)
                while chunk := file.read(int(min(step, left))):
                    left -= len(chunk)
                    if self.progress:
                        self.progress(len(chunk))
                    yield chunk
        except (OSError, ValueError) as error:
            raise DataError(
                f"{self.name}: cannot read: {getattr(error, 'strerror', None) or error}"
            ) from None
        if end is not None and left:
            raise DataError(f"{self.name}: the file shrank while it was read")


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


def listed_paths(path: str) -> list[str]:
    """One path a line. They are the system's bytes, unless a byte-order mark says otherwise."""
    source = Source(path)
    data = b"".join(source.chunks())
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        data = data.decode("utf-16", "replace").encode()
    lines = data.removeprefix(b"\xef\xbb\xbf").splitlines()
    paths = [
        os.fsdecode(
            line if os.path.exists(line.replace(b"\0", b"")) else line.strip(b" \t\x1a").strip(b'"')
        )
        for line in lines
    ]
    if not any(paths):
        raise DataError(f"{opt.files_from}: {source.name} names no file")
    return list(filter(None, paths))
