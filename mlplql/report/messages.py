"""Notes and progress, on standard error."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from threading import Lock

from mlplql.text import printable

_PATIENCE = 0.5  # seconds before a progress bar is worth its import


def write_notes(notes: Iterable[str], *, quiet: bool) -> None:
    if not quiet and sys.stderr is not None:
        sys.stderr.write("".join(f"note: {printable(note)}\n" for note in notes))


@contextmanager
def progress(
    label: str, total: int | None, *, quiet: bool, in_bytes: bool = True
) -> Iterator[Callable[[int], None]]:
    """A function to call with each amount done. A bar shows on a terminal, after a while."""
    if quiet or sys.stderr is None or not sys.stderr.isatty():
        yield lambda amount: None
        return
    start, done, lock = time.monotonic(), 0, Lock()
    show: Callable[[int], None] | None = None

    def advance(amount: int) -> None:
        nonlocal done, show
        with lock:
            done += amount
            if show is None and time.monotonic() - start > _PATIENCE:
                show = _bar(stack, label, total, in_bytes)
            if show:
                show(done)

    with ExitStack() as stack:
        yield advance


def _bar(stack: ExitStack, label: str, total: int | None, in_bytes: bool) -> Callable[[int], None]:
    from rich import progress as bars
    from rich.console import Console

    bar = bars.Progress(
        bars.TextColumn(label),
        bars.BarColumn(),
        bars.DownloadColumn() if in_bytes else bars.MofNCompleteColumn(),
        bars.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task = stack.enter_context(bar).add_task(label, total=total)
    return lambda done: bar.update(task, completed=done)
