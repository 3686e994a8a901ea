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
_QUOTA_FILES = (
    ("/sys/fs/cgroup/cpu.max",),
    ("/sys/fs/cgroup/cpu/cpu.cfs_quota_us", "/sys/fs/cgroup/cpu/cpu.cfs_period_us"),
)


def no_progress(amount: int) -> None:
    """The `Advance` for work that nobody watches."""


class Workers(Protocol):
    """Threads, or a cluster. For a `remote` one, work and items must pickle."""

    @property
    def count(self) -> int: ...
    @property
    def remote(self) -> bool: ...
    def map(self, work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]: ...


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
    caps += [int(text) for name in _GRANTS if (text := os.environ.get(name, "")).isdecimal()]
    for paths in _QUOTA_FILES:
        with suppress(OSError, ValueError):  # no such file, or "max"
            words = []
            for path in paths:
                with open(path) as file:
                    words += file.read().split()
            quota, period = map(int, words)
            caps.append(-(-quota // period))
    return min(cap for cap in caps if cap > 0)


def in_order(work: Callable[[T], R], items: Iterable[T], threads: int) -> Iterator[R]:
    """map(work, items), with only a few results under way, so that memory stays flat."""
    rest = iter(items)
    first = list(islice(rest, 2 if threads > 1 else 0))
    if len(first) < 2:
        yield from map(work, chain(first, rest))
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[R]] = deque(pool.submit(work, item) for item in first)
    del first
    try:
        for item in rest:
            pending.append(pool.submit(work, item))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # an interrupt must not wait for them


def ahead(items: Iterable[T], threads: int, depth: int = 4) -> Iterator[T]:
    """The same items, made in a thread of their own while the caller uses the earlier ones."""
    rest = iter(items)
    yield from islice(rest, None if threads < 2 else 2)  # a small input is not worth a thread
    if threads < 2 or not (third := list(islice(rest, 1))):
        return
    from queue import Queue
    from threading import Thread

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

    Thread(target=produce, daemon=True).start()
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
