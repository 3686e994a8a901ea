"""Inflating a large gzip file while the program is still being imported.

One core must inflate the whole of such a file, so every moment before it begins is added to the
run.
"""

import sys
from collections.abc import Iterator

from mlplql.errors import DataError
from mlplql.parallel import Advance
from mlplql.readers.source import compression, streams
from mlplql.readers.source.streams import Source

LEAST_BYTES = 2**22
_DEPTH = 64  # chunks of about 1 MB that may wait: what is inflated while the imports last
_QUICK_TURNS = 1e-4  # seconds; as a rule each chunk would wait 5 ms for the importing thread


class HeadStart:
    def __init__(self, source: Source) -> None:
        self._progress: Advance | None = None
        self._unreported = 0
        read = source._replace(progress=self._advance).chunks()
        packing, chunks = compression.decompressed(read, source.name, threads=2, depth=_DEPTH)
        # The thread starts once a third chunk is asked for.
        _, chunks = streams.peek(chunks, 8 * streams.CHUNK + 1)
        self._usual_turns = sys.getswitchinterval()
        sys.setswitchinterval(_QUICK_TURNS)
        self._opened: tuple[list[str], Iterator[bytes]] | None = packing, chunks

    def _advance(self, amount: int) -> None:
        self._unreported += amount
        if self._progress:
            self._progress(self._unreported)
            self._unreported = 0

    def take(self, progress: Advance | None) -> tuple[list[str], Iterator[bytes]] | None:
        """What `decompressed` gives, for the first reader to ask; any other opens the file anew."""
        opened, self._opened = self._opened, None
        if opened:
            self._progress = progress
            sys.setswitchinterval(self._usual_turns)
        return opened


def head_start(path: str) -> HeadStart | None:
    """Begin to inflate the file now, if it is a large gzip file; else None."""
    source = Source(path)
    if (source.size() or 0) < LEAST_BYTES:
        return None
    try:
        is_gzip = compression.kind_of(b"".join(source.span(0, 16, 16))) == "gzip"
        return HeadStart(source) if is_gzip else None
    except DataError:
        return None  # reported in its turn
