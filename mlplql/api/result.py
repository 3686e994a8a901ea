"""What every job returns: the command's own output, kept as objects in place of text."""

import io
import json
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar, overload

from mlplql.api.public import public
from mlplql.errors import UsageError
from mlplql.files import Output
from mlplql.notes import Note
from mlplql.options.mentions import Face
from mlplql.output.writer import Destination, Rows, Writer
from mlplql.report.machine import frames
from mlplql.report.machine.formats import TABULAR, format_of_file
from mlplql.report.machine.lines import Record
from mlplql.report.messages.wording import all_worded
from mlplql.report.plots.figures import Canvas, check_plot, require_matplotlib, save
from mlplql.report.tables.html import as_html
from mlplql.report.tables.terminal import Table, render
from mlplql.text import unknown

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

T = TypeVar("T")
Parts = list[str | Table]
ROWS_SHOWN = 10
_LONGEST_TABLE = 60


def data_frames() -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("a data frame needs pandas; install it") from None
    return pandas


def frame_of(columns: frames.Columns) -> "pandas.DataFrame":
    """Numbers with a None among them become floats."""
    frame: pandas.DataFrame = data_frames().DataFrame(
        {name: own.tolist() if own.dtype == object else own for name, own in columns.items()}
    )
    return frame


class _Recorder(Writer):
    """Keeps tables as they are, and rows as what would make a frame's columns."""

    def __init__(self, form: str, plot: "Canvas | None" = None) -> None:
        self.file = io.BytesIO()
        super().__init__(Output(self.file), form, plot, quiet=True, face=Face.PYTHON)
        self.parts: Parts = []
        self.pending: list[Callable[[], frames.Columns]] = []

    def table(self, parts: Sequence[str | Table]) -> None:
        self.parts += self.spelled(parts)

    def fit_rows(self, records: Sequence[Record]) -> Rows:
        return Rows((), (), partial(frames.of_fits, records))

    def column_rows(self, record: Record, height: int) -> Rows:
        return Rows((), (), partial(frames.of_columns, record, height))

    def put(self, rows: Rows) -> None:
        if rows.frame:
            self.pending.append(rows.frame)

    def rows(self, rows: Iterable[Record], names: Sequence[str]) -> None:
        self.pending.append(partial(frames.of_rows, list(rows), names))


class View(NamedTuple):
    """How a command writes one result.

    preview  For a result of any length: the start of its table, and its notes.
    draw     The plot, where that can be had more cheaply than by writing everything.
    """

    write: Callable[[Writer], None]
    formats: Sequence[str] = TABULAR
    plots: bool = True
    preview: Callable[[], tuple[Parts, list[Note]]] | None = None
    draw: Callable[[Canvas], None] | None = None

    def recorded(self, form: str, plot: "Canvas | None" = None) -> _Recorder:
        self.write(recorder := _Recorder(form, plot))
        return recorder

    def text(self, form: str) -> str:
        self.write(Writer(Output(file := io.BytesIO()), form, None, quiet=True, face=Face.PYTHON))
        return file.getvalue().decode()

    def shown(self) -> tuple[Parts, list[str]]:
        if self.preview:
            parts, notes = self.preview()
        else:
            parts, notes = (recorder := self.recorded("table")).parts, recorder.notes
        parts = [part for whole in parts for part in _shortened(whole)]
        return parts, all_worded(notes, Face.PYTHON)


def _shortened(part: str | Table) -> Parts:
    if isinstance(part, str):
        return [part]
    if len(part.rows) <= _LONGEST_TABLE:
        return [part]
    more = f"and {len(part.rows) - ROWS_SHOWN:,} more rows; to_frame() has them all"
    return [part._replace(rows=part.rows[:ROWS_SHOWN]), more]


class Shown:
    """The ways to look at a result."""

    if TYPE_CHECKING:

        @property
        def _view(self) -> View: ...

    @cached_property
    def _shown(self) -> tuple[Parts, list[str]]:
        return self._view.shown()

    def _parts(self) -> Parts:
        parts, notes = self._shown
        return [*parts, *[""] * bool(notes), *(f"note: {note}" for note in notes)]

    def __repr__(self) -> str:
        return render(self._parts(), terminal=False).rstrip("\n")

    def _repr_html_(self) -> str:
        return as_html(self._parts())

    def to_frame(self) -> "pandas.DataFrame":
        """The rows and columns of the command's tsv. It needs pandas."""
        return frame_of(frames.joined([make() for make in self._view.recorded("tsv").pending]))

    @public
    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """The command's picture, as a matplotlib figure; also saved, if there is a `path`."""
        view, figures = self._view, list["Figure"]()
        if not view.plots:
            raise UsageError("this result has no plot; to_frame() has its numbers")
        require_matplotlib()
        check_plot(None if path is None else os.fspath(path), None, ())
        if view.draw:
            view.draw(figures)
        else:
            view.recorded("tsv", figures)
        if path is not None:
            save(figures[0], os.fspath(path))
        return figures[0]

    @public
    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write what the command would, in the `format` given or named by the suffix."""
        view = self._view
        form = format or format_of_file(os.fspath(path))
        if form not in view.formats:
            raise UsageError(f"format: {unknown('format', form, view.formats)}")
        with Destination(view.formats, form, os.fspath(path), None, True, ()).open() as writer:
            view.write(writer)


class Result(Shown, Sequence[T], Generic[T]):
    """A sequence of the records that the command prints as JSON."""

    def __init__(self, _view: View) -> None:
        self._own_view = _view

    @property
    def _view(self) -> View:
        return self._own_view

    @property
    def notes(self) -> list[str]:
        """What the command says on standard error."""
        return list(self._shown[1])

    @cached_property
    def _items(self) -> list[T]:
        return [self._item(json.loads(line)) for line in self._view.text("json").splitlines()]

    def _item(self, record: Record) -> Any:
        return record

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Iterator[T]:
        return iter(self._items)

    @overload
    def __getitem__(self, place: int) -> T: ...
    @overload
    def __getitem__(self, place: slice) -> list[T]: ...
    def __getitem__(self, place: int | slice) -> T | list[T]:
        return self._items[place]
