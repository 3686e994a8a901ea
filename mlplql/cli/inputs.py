"""Reading the files of a command line, with a progress bar and the workers asked for."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from mlplql.cli.options import thread_count
from mlplql.counts.inputs import count_each
from mlplql.counts.tally import Tally, merge
from mlplql.parallel import Threads, Workers
from mlplql.readers.options import ReadOptions
from mlplql.readers.sources import Source
from mlplql.report.messages import progress, write_notes
from mlplql.text import printable


@contextmanager
def watched(paths: Sequence[str], *, quiet: bool) -> Iterator[list[Source]]:
    seen: set[str] = set()
    for path in paths:
        if path in seen:
            write_notes(
                [f"{printable(path)} is named more than once, and is read each time"], quiet=quiet
            )
            break
        seen.add(path)
    sizes = [Source(path).size() for path in paths]
    total = None if None in sizes else sum(filter(None, sizes))
    with progress("Reading", total, quiet=quiet) as advance:
        yield [Source(path, progress=advance) for path in paths]


@contextmanager
def workers(given: dict[str, Any]) -> Iterator[Workers]:
    if given["scheduler"] is None:
        yield Threads(thread_count(given))
        return
    from mlplql.jobs.cluster import connect

    with connect(given["scheduler"], thread_count(given), quiet=given["quiet"]) as cluster:
        yield cluster


@contextmanager
def tallies(
    paths: Sequence[str], options: ReadOptions, width: int, given: dict[str, Any]
) -> Iterator[Iterator[Tally]]:
    """One for each path, as they come."""
    with workers(given) as pool, watched(paths, quiet=given["quiet"]) as sources:
        if pool.remote:
            sources = [Source(path, folder=os.getcwd()) for path in paths]
        yield count_each(sources, options, width, pool)


def count_inputs(
    paths: Sequence[str], options: ReadOptions, width: int, given: dict[str, Any]
) -> Tally:
    with tallies(paths, options, width, given) as each:
        return merge(each, options)
