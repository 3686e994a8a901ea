"""Reading the files of a command line, with a progress bar."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from mlplql.counts.pooled import Tally, count_source, merge
from mlplql.readers.options import ReadOptions
from mlplql.readers.sources import Source
from mlplql.report.messages import progress


@contextmanager
def watched(paths: Sequence[str], *, quiet: bool) -> Iterator[list[Source]]:
    sizes = [Source(path).size() for path in paths]
    total = None if None in sizes else sum(filter(None, sizes))
    with progress("Reading", total, quiet=quiet) as advance:
        yield [Source(path, progress=advance) for path in paths]


def count_inputs(paths: Sequence[str], options: ReadOptions, width: int, *, quiet: bool) -> Tally:
    with watched(paths, quiet=quiet) as sources:
        return merge((count_source(source, options, width) for source in sources), options)
