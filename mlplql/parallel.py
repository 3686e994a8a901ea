"""Threads: how many to use, and running work on them in order."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Protocol, TypeAlias, TypeVar

T = TypeVar("T")
R = TypeVar("R")
Advance: TypeAlias = Callable[[int], None]  # called with each amount of work done

# What SLURM, Grid Engine, PBS, Torque, LSF and HTCondor (through OpenMP) grant a job.
_GRANTS = (
    "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NSLOTS", "NCPUS", "PBS_NUM_PPN",
    "LSB_DJOB_NUMPROC", "OMP_NUM_THREADS",
)  # fmt: skip
_OWN_CGROUPS, _CGROUPS = "/proc/self/cgroup", "/sys/fs/cgroup"

owns_process = False  # the command line sets it; a library must not fork somebody's program


def no_progress(amount: int) -> None:
    """The `Advance` for work that nobody watches."""


class Workers(Protocol):
    """Threads, or a cluster. For a `remote` one, work and items must pickle."""

    @property
    def count(self) -> int: ...
    @property
    def remote(self) -> bool: ...
    def map(self, work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]: ...


class Spread(Protocol):
    """`in_order`, or `forks.in_forks`."""

    def __call__(
        self, work: Callable[[T], R], items: Iterable[T], count: int, /
    ) -> Iterator[R]: ...


class Threads:
    remote = False

    def __init__(self, count: int) -> None:
        self.count = count

    def map(self, work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        return in_order(work, items, self.count)


def available_threads() -> int:
    """The least of what affinity, a container's quota and a batch scheduler allow."""
    caps = [
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    ]
    # OpenMP takes a list, one number for each level of nesting.
    grants = (os.environ.get(name, "").partition(",")[0].strip() for name in _GRANTS)
    caps += [int(text) for text in grants if text.isdecimal()]
    for paths in _quota_files():
        with suppress(OSError, ValueError, ZeroDivisionError):  # no such file, or "max"
            quota, period = (int(word) for path in paths for word in _text_of(path).split())
            caps.append(-(-quota // period))
    return min(cap for cap in caps if cap > 0)


def _text_of(path: str) -> str:
    with open(path) as file:
        return file.read()


def _quota_files() -> Iterator[list[str]]:
    """Those of this process's cgroup and of each above it, in versions 2 and 1."""
    groups = {""}
    with suppress(OSError, ValueError):
        for line in _text_of(_OWN_CGROUPS).splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                parts = path.rstrip("/").split("/")
                groups.update("/".join(parts[:k]) for k in range(1, len(parts) + 1))
    for group in groups:
        yield [f"{_CGROUPS}{group}/cpu.max"]
        yield [f"{_CGROUPS}/cpu{group}/cpu.cfs_{part}_us" for part in ("quota", "period")]


def widen_pipe(descriptor: int) -> None:
    """With the usual 64 KB, writer and reader spend their time waking each other."""
    with suppress(ImportError, AttributeError, OSError):
        import fcntl

        fcntl.fcntl(descriptor, getattr(fcntl, "F_SETPIPE_SZ"), 2**20)  # noqa: B009 - Linux only


def in_order(work: Callable[[T], R], items: Iterable[T], threads: int) -> Iterator[R]:
    """map(work, items), with only a few results under way, so that memory stays flat."""
    rest = iter(items)
    first = list(islice(rest, 2 if threads > 1 else 0))
    if len(first) < 2:
        yield from map(work, chain(first, rest))
        return
    from concurrent.futures import Future
    from queue import SimpleQueue

    tasks: SimpleQueue[tuple[Future[R], T] | None] = SimpleQueue()

    def serve() -> None:
        while task := tasks.get():
            future, item = task
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(work(item))
                except BaseException as error:
                    future.set_exception(error)
            del task, future, item

    pending, serving = deque[Future[R]](), 0
    rest = chain(first, rest)
    del first
    try:
        for item in rest:
            if serving < threads:
                serving, threads = (serving + 1, threads) if _started(serve) else (serving, serving)
            if not serving:
                yield work(item)
                continue
            pending.append(Future())
            tasks.put((pending[-1], item))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:  # an interrupt must not wait for them
        for future in pending:
            future.cancel()
        for _ in range(serving):
            tasks.put(None)


def _started(task: Callable[[], None]) -> bool:
    """Under a limit on processes, there may be no thread to be had."""
    from threading import Thread

    try:
        Thread(target=task, daemon=True).start()
    except RuntimeError:
        return False
    return True


def prefetch(items: Iterable[T], threads: int, depth: int = 4) -> Iterator[T]:
    """The same items, made in a thread of their own while the caller uses the earlier ones."""
    rest = iter(items)
    yield from islice(rest, None if threads < 2 else 2)  # a small input is not worth a thread
    if threads < 2 or not (third := list(islice(rest, 1))):
        return
    from queue import Queue

    queue: Queue[list[T] | BaseException] = Queue(depth)
    wanted = True

    def produce() -> None:
        try:
            for item in rest:
                queue.put([item])
                if not wanted:
                    return
            queue.put([])
        except BaseException as error:
            queue.put(error)

    if not _started(produce):
        yield from chain(third, rest)
        return
    try:
        yield third.pop()
        while entry := queue.get():
            if isinstance(entry, BaseException):
                raise entry
            yield entry.pop()
    finally:
        wanted = False
        while not queue.empty():
            queue.get()
