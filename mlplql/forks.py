"""Work on copies of this process, for batches that spend much of their time in the interpreter.

Threads would only take turns there. They stay all the same, in `parallel.py`: counting and scoring
run in C without the interpreter's lock, where a pipe would cost more than the work, and a library
may not fork its caller. A fork inherits the work, which may be any closure; the items and the
results go through pipes, and must pickle.
"""

import os
import pickle
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any, BinaryIO, NoReturn, TypeVar

from mlplql import parallel
from mlplql.errors import DataError
from mlplql.options.mentions import opt

T = TypeVar("T")
R = TypeVar("R")

_WORTH_FORKING = 3  # items
_KEPT_SIGNALS = ("SIGTSTP", "SIGTTIN", "SIGTTOU")  # Ctrl-Z stops the forks too


class Forks(parallel.Threads):
    def map(self, work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        return in_forks(work, items, self.count)


def in_forks(work: Callable[[T], R], items: Iterable[T], count: int) -> Iterator[R]:
    """What `parallel.in_order` gives, and by its threads where forks are not to be had."""
    rest = iter(items)
    # Elsewhere the system's own libraries do not survive a fork.
    allowed = parallel.owns_process and sys.platform == "linux" and count > 1
    first = list(islice(rest, _WORTH_FORKING if allowed else 0))
    rest, forks = chain(first, rest), deque[_Fork]()
    try:
        if len(first) < _WORTH_FORKING or not _added(forks, work):
            yield from parallel.in_order(work, rest, count)
            return
        del first
        forks[0].send(next(rest))
        for item in rest:
            if len(forks) < count and _added(forks, work):
                forks[-1].send(item)
                continue
            count, result = len(forks), forks[0].receive()
            forks[0].send(item)
            forks.rotate(-1)
            yield result
        for fork in forks:
            yield fork.receive()
    finally:
        for fork in forks:
            fork.end()


def _added(forks: "deque[_Fork]", work: Callable[[Any], Any]) -> bool:
    try:
        forks.append(_Fork(work, forks))
    except OSError:  # a limit on processes, files or memory: do with fewer
        return False
    return True


class _Fork:
    """It has one item at a time, so neither side can wait on a full pipe while the other does."""

    def __init__(self, work: Callable[[Any], Any], earlier: "Iterable[_Fork]") -> None:
        items, self._items = _pipe()
        self._results, results = _pipe()
        others = [pipe.fileno() for f in (*earlier, self) for pipe in (f._items, f._results)]
        # A signal must not unwind the parent's stack in the child. There they stay blocked.
        blocked = signal.valid_signals() - {getattr(signal, name) for name in _KEPT_SIGNALS}
        before = signal.pthread_sigmask(signal.SIG_BLOCK, blocked)
        try:
            if not (process := os.fork()):
                _serve(work, items, results, others)
            self._process = process
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
            items.close()
            results.close()

    def send(self, item: object) -> None:
        try:
            _write(self._items, item)
        except OSError:
            _lost()

    def receive(self) -> Any:
        try:
            result, error = pickle.load(self._results)
        except (OSError, EOFError, pickle.UnpicklingError):
            _lost()
        if error is not None:
            raise error
        return result

    def end(self) -> None:
        with suppress(OSError):
            os.kill(self._process, signal.SIGKILL)
            os.waitpid(self._process, 0)
        for pipe in (self._items, self._results):
            with suppress(OSError):
                pipe.close()


def _pipe() -> tuple[BinaryIO, BinaryIO]:
    reading, writing = os.pipe()
    parallel.widen_pipe(reading)
    return open(reading, "rb"), open(writing, "wb")


def _write(pipe: BinaryIO, value: object) -> None:
    pickler = pickle.Pickler(pipe, protocol=5)
    pickler.dispatch_table = {memoryview: lambda view: (memoryview, (pickle.PickleBuffer(view),))}
    pickler.dump(value)
    pipe.flush()


def _lost() -> NoReturn:
    raise DataError(
        "a worker process was killed, most often for lack of memory; ask for more memory, or use "
        f"fewer {opt.threads}"
    ) from None


def _serve(
    work: Callable[[Any], Any], items: BinaryIO, results: BinaryIO, others: list[int]
) -> NoReturn:
    """Until the parent ends it, or is gone."""
    try:
        # Held open here, the output and the parent's pipes would never be seen to end.
        for number in {0, 1, *others} - {items.fileno(), results.fileno()}:
            os.closerange(number, number + 1)
        while True:
            item = pickle.load(items)
            try:
                answer: tuple[Any, Exception | None] = work(item), None
            except Exception as error:
                answer = None, error
            _write(results, answer)
    finally:
        os._exit(1)
