"""Notes and progress, on standard error."""

import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from threading import Lock

from mlplql.jobs.monitor import Monitor
from mlplql.notes import Note
from mlplql.parallel import Advance
from mlplql.report.messages.wording import gravest_first, worded
from mlplql.text import printable

_REDRAW = 0.1  # seconds
_PATIENCE = 0.5  # seconds before a progress bar is worth its import


def write_notes(notes: Iterable[Note]) -> None:
    """To standard error, one a line, as the command line spells them."""
    if sys.stderr is not None:
        sys.stderr.write("".join(f"note: {printable(worded(note))}\n" for note in notes))


def merged_notes(results: Sequence[tuple[str, Sequence[Note]]]) -> list[Note]:
    """From (method, notes) for each method at each point: each note once.

    It names its methods unless that is all of them and, on a grid, its number of points.
    """
    methods = len({method for method, _ in results})
    points = len(results) // methods
    found: dict[Note, Counter[str]] = {}
    for method, notes in results:
        for note in notes:
            found.setdefault(note, Counter())[method] += 1
    merged = []
    for note, by_method in found.items():
        if points > 1:
            note = note.about(f"at {max(by_method.values()):,} of {points:,} points")
        merged.append(note.about(", ".join(by_method)) if len(by_method) < methods else note)
    return gravest_first(merged)


class TerminalMonitor(Monitor):
    def progress(
        self, label: str, total: int | None, *, in_bytes: bool = False
    ) -> AbstractContextManager[Advance]:
        if sys.stderr is None or not sys.stderr.isatty():
            return super().progress(label, total)
        return _late_bar(label, total, in_bytes)

    def tell(self, note: Note) -> None:
        write_notes([note])


@contextmanager
def _late_bar(label: str, total: int | None, in_bytes: bool) -> Iterator[Advance]:
    """It shows only once the work has taken a while."""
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
        auto_refresh=False,  # which would take a thread
        redirect_stdout=False,
    )
    task = stack.enter_context(bar).add_task(label, total=total)
    shown = 0.0

    def show(done: int) -> None:
        nonlocal shown
        if time.monotonic() - shown > _REDRAW:
            shown = time.monotonic()
            bar.update(task, completed=done, refresh=True)

    return show
