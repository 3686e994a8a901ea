"""Work on a Dask cluster."""

import json
import logging
import os
import pickle
from asyncio import CancelledError
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, TypeVar

from mlplql.errors import DataError, MlplqlError, UsageError
from mlplql.jobs.monitor import Monitor
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.text import printable
from mlplql.version import VERSION

T = TypeVar("T")
R = TypeVar("R")

_CONNECT_SECONDS = 20


def _portable_runner() -> Callable[[str, bytes | None], tuple[str | None, Any]]:
    """An inner function travels whole, so it also runs where mlplql is missing.

    A worker that is sent a task which it cannot unpickle goes silent, so the task travels as bytes.
    """

    def run_if_installed(wanted: str, task: bytes | None) -> tuple[str | None, Any]:
        import pickle

        try:
            from mlplql import version
        except ImportError:
            return None, None
        return version.VERSION, pickle.loads(task)() if task and wanted == version.VERSION else None

    return run_if_installed


def _require(version: str | None, who: str) -> None:
    if version != VERSION:
        has = "lacks mlplql" if version is None else f"has mlplql {printable(version)}"
        raise DataError(f"{who} {has}; start it from an environment with mlplql {VERSION}")


def _on_worker(work: Callable[[T], R], item: T) -> R | MlplqlError:
    """Our own errors travel as results, which keeps tracebacks out of the workers' logs."""
    try:
        return work(item)
    except MlplqlError as error:
        return error


class Cluster:
    """Dask gives a lost worker's tasks to another. They are pure, so each counts exactly once."""

    remote = True

    def __init__(self, client: Any, monitor: Monitor) -> None:
        self._client, self._runner = client, _portable_runner()
        with self._failures():
            _require(client.run_on_scheduler(self._runner, VERSION, None)[0], "the scheduler")
            threads = sum(client.nthreads().values())
        self.count = max(2, threads)
        if not threads:
            monitor.tell(Note("waiting-for-workers"))

    def map(self, work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        pending: deque[Any] = deque()
        for item in items:
            with self._failures():
                task = pickle.dumps(partial(_on_worker, work, item))
                pending.append(self._client.submit(self._runner, VERSION, task, pure=False))
            if len(pending) > max(4 * self.count, 256):
                yield self._result(pending.popleft())
        while pending:
            yield self._result(pending.popleft())

    def _result(self, future: Any) -> Any:
        with self._failures():
            version, result = future.result()
        _require(version, "a worker")
        if isinstance(result, MlplqlError):
            raise result
        return result

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except MlplqlError:
            raise
        except (Exception, CancelledError) as error:
            if self._client.status != "running" or isinstance(error, OSError | CancelledError):
                raise DataError("the scheduler stopped, or can no longer be reached") from None
            problem = printable(f"{type(error).__name__}: {error}"[:300])
            raise DataError(f"the cluster failed ({problem}); see the workers' logs") from None


@contextmanager
def connect(scheduler: str, threads: int, monitor: Monitor) -> Iterator[Cluster]:
    """To `local`, a scheduler file, or an address."""
    try:
        import distributed
    except ImportError:
        raise UsageError(
            f"{opt.scheduler} needs Dask; install mlplql with its `cluster` extra"
        ) from None
    dask: Any = distributed
    # These log tracebacks of what we report in one line.
    for name in ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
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
                f"{opt.scheduler}: {printable(scheduler)} is not `local`, a file, or an address "
                "such as tcp://host:8786"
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
        raise UsageError(
            f"{opt.scheduler}: {printable(path)} is not a Dask scheduler file"
        ) from None
