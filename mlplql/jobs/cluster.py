"""Work on a Dask cluster."""

import json
import logging
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, TypeVar

from mlplql.errors import DataError, MlplqlError, UsageError
from mlplql.jobs.monitor import Monitor
from mlplql.notes import Note
from mlplql.text import printable
from mlplql.version import VERSION

T = TypeVar("T")
R = TypeVar("R")

_CONNECT_SECONDS = 20


def _on_worker(version: str, work: Callable[[T], R], item: T) -> R | MlplqlError:
    """Our own errors travel as results, which keeps tracebacks out of the workers' logs."""
    if version != VERSION:
        return DataError(
            f"a worker has mlplql {VERSION} and this is {version}; install the same on both"
        )
    try:
        return work(item)
    except MlplqlError as error:
        return error


class Cluster:
    """Dask gives a lost worker's tasks to another. They are pure, so each counts exactly once."""

    remote = True

    def __init__(self, client: Any, monitor: Monitor) -> None:
        self._client = client
        threads = sum(client.nthreads().values())
        self.count = max(2, threads)
        if not threads:
            monitor.tell(Note("waiting-for-workers"))

    def map(self, work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        pending: deque[Any] = deque()
        for item in items:
            # Wrapped, so that Dask does not look for its own tasks inside tuples.
            pending.append(
                self._client.submit(partial(_on_worker, VERSION, work, item), pure=False)
            )
            if len(pending) > max(4 * self.count, 256):
                yield self._result(pending.popleft())
        while pending:
            yield self._result(pending.popleft())

    def _result(self, future: Any) -> Any:
        try:
            result = future.result()
        except Exception as error:
            problem = printable(f"{type(error).__name__}: {error}"[:300])
            raise DataError(f"the cluster failed ({problem}); see the workers' logs") from None
        if isinstance(result, MlplqlError):
            raise result
        return result


@contextmanager
def connect(scheduler: str, threads: int, monitor: Monitor) -> Iterator[Cluster]:
    """To `local`, a scheduler file, or an address."""
    try:
        import distributed
    except ImportError:
        raise UsageError(
            "--scheduler needs Dask; install mlplql with its `cluster` extra"
        ) from None
    dask: Any = distributed
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        if scheduler == "local":
            local = dask.LocalCluster(
                n_workers=threads,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                silence_logs=logging.CRITICAL,
            )
            where = {"address": stack.enter_context(local)}
        elif os.path.isfile(scheduler):
            where = {"address": _address_in(scheduler)}
        elif ":" in scheduler:
            where = {"address": scheduler}
        else:
            raise UsageError(
                f"--scheduler: {printable(scheduler)} is not `local`, a file, or an address such "
                "as tcp://host:8786"
            )
        try:
            client = stack.enter_context(dask.Client(**where, timeout=_CONNECT_SECONDS))
        except Exception as error:
            raise DataError(
                f"cannot reach the scheduler {printable(scheduler)}: {printable(str(error))}"
            ) from None
        try:
            yield Cluster(client, monitor)
        except BaseException as error:
            if not isinstance(error, Exception):
                stack.pop_all()  # a signal: leave at once, and the workers follow
            raise


def _address_in(path: str) -> str:
    """Read here, as Dask would wait for ever on a file that is not a scheduler's."""
    try:
        with open(path, "rb") as file:
            return str(json.load(file)["address"])
    except (OSError, ValueError, KeyError, TypeError):
        raise UsageError(f"--scheduler: {printable(path)} is not a Dask scheduler file") from None
