"""What a job reads, and the threads or cluster that it may use."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from mlplql.counts.counter import Width
from mlplql.counts.inputs import count_each
from mlplql.counts.tally import Tally, merge
from mlplql.errors import UsageError
from mlplql.jobs.monitor import Monitor
from mlplql.notes import Note
from mlplql.parallel import Threads, Workers
from mlplql.readers.options import ReadOptions
from mlplql.readers.source.head_start import HeadStart
from mlplql.readers.source.streams import Source


class Inputs(NamedTuple):
    """Files, where "-" is standard input; or `counted`, what was made of them earlier."""

    paths: Sequence[str | Source]
    options: ReadOptions
    counted: Tally | None = None
    head_start: HeadStart | None = None  # on the only path

    def expecting(self, states: tuple[str, ...] | None) -> "Inputs":
        """With a model's own states, as a hint for reading."""
        return self._replace(options=self.options._replace(expected=states or ()))

    def with_pipes_held(self) -> "Inputs":
        """So that they can be read twice."""

        def held(path: str | Source) -> str | Source:
            source = as_source(path)
            if source.in_memory or source.size() is not None or self.counted is not None:
                return path
            return source._replace(data=b"".join(source.chunks()))

        return self._replace(paths=list(map(held, self.paths)), head_start=None)

    def only_path(self, refusal: str) -> str | Source:
        if len(self.paths) > 1:
            raise UsageError(refusal)
        return self.paths[0]


def as_source(path: str | Source) -> Source:
    """A path as a `Source`; one that is already a source is left as it is."""
    return Source(path) if isinstance(path, str) else path


class Compute(NamedTuple):
    threads: int = 1
    scheduler: str | None = None


ONE_THREAD = Compute()


def tell_if_repeated(inputs: Inputs, monitor: Monitor) -> None:
    times_given = Counter(path for path in inputs.paths if isinstance(path, str))
    if repeated := [path for path, times in times_given.items() if times > 1]:
        monitor.tell(Note("repeated-input", path=repeated[0]))


@contextmanager
def watched(inputs: Inputs, monitor: Monitor) -> Iterator[list[Source]]:
    tell_if_repeated(inputs, monitor)
    sources = [as_source(path) for path in inputs.paths]
    sizes = [source.size() for source in sources]
    total = None if None in sizes else sum(filter(None, sizes))
    with monitor.progress("Reading", total, in_bytes=True) as advance:
        yield [
            source._replace(progress=advance, head_start=inputs.head_start) for source in sources
        ]


@contextmanager
def workers(
    compute: Compute, monitor: Monitor, local: type[Threads] = Threads
) -> Iterator[Workers]:
    if compute.scheduler is None:
        yield local(compute.threads)
        return
    from mlplql.jobs.cluster import connect

    with connect(compute.scheduler, compute.threads, monitor) as cluster:
        yield cluster


@contextmanager
def tallies(
    inputs: Inputs,
    width: Width,
    compute: Compute,
    monitor: Monitor,
    *,
    keep_sample: bool = False,
    to_pool: bool = False,
) -> Iterator[Iterator[Tally]]:
    """One for each path, as they come; or fewer, if they are `to_pool`."""
    if inputs.counted is not None:
        yield iter([inputs.counted.in_phases(inputs.options.phases)])
        return
    with workers(compute, monitor) as pool, watched(inputs, monitor) as sources:
        if pool.remote:
            sources = [source._replace(progress=None, folder=os.getcwd()) for source in sources]
        yield count_each(sources, inputs.options, width, pool, keep_sample, to_pool)


def count_inputs(
    inputs: Inputs, width: Width, compute: Compute, monitor: Monitor, *, keep_sample: bool = False
) -> Tally:
    """The pooled window counts. `keep_sample` also keeps a sample, for diagnostics."""
    with tallies(inputs, width, compute, monitor, keep_sample=keep_sample, to_pool=True) as each:
        return merge(each, inputs.options, width)
