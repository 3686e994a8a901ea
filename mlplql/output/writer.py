"""Checking, opening and writing a command's output: results, a plot, notes and progress."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from mlplql.errors import UsageError
from mlplql.files import Output, check_output, open_output
from mlplql.jobs.monitor import SILENT, Monitor
from mlplql.notes import Note
from mlplql.options.mentions import Face, opt
from mlplql.report.machine.formats import SEPARATORS, chosen_format, format_of_file
from mlplql.report.machine.lines import Record, delimited_line, json_line
from mlplql.report.messages.stderr import TerminalMonitor, write_notes
from mlplql.report.plots.figures import Canvas, check_plot
from mlplql.report.tables.terminal import RunningTable, Table, page_width, render


class Destination(NamedTuple):
    """Where the user asked for the results.

    formats  The command's own; the first is its default.
    asked    That of --format.
    reads    Every file that the command reads, none of which it may overwrite.
    """

    formats: Sequence[str]
    asked: str | None
    path: str | None
    plot: str | None
    quiet: bool
    reads: Sequence[str]

    @property
    def form(self) -> str:
        return self.form_among(self.formats)

    def form_among(self, known: Sequence[str]) -> str:
        if self.asked and self.asked not in known:
            raise UsageError(f"{opt.format} is {' or '.join(known)} here")
        return chosen_format(self.asked, self.path, known)

    @contextmanager
    def open(self) -> Iterator["Writer"]:
        """Run the job inside this, so that a bad path is refused before the work.

        The notes follow once the results are safely written.
        """
        form = self.form
        check_output(self.path, self.reads)
        check_plot(self.plot, self.path, self.reads)
        with open_output(self.path) as output:
            writer = Writer(output, form, self.plot, self.quiet)
            yield writer
        suffix = os.path.splitext(self.path or "")[1]
        if (
            suffix
            and not self.asked
            and suffix.lower() != ".txt"
            and format_of_file(self.path) != writer.form
        ):
            writer.notes.append(Note("unknown-suffix", suffix=suffix, form=writer.form))
        if not self.quiet:
            write_notes(writer.notes)


class Rows(NamedTuple):
    """Some rows of a machine format. A worker can make them, for the `Writer` to `put`."""

    header: Sequence[str]
    texts: Iterable[bytes | memoryview]
    frame: Callable[[], dict[str, Any]] | None = None  # in place of text, for a data frame

    def made(self) -> "Rows":
        """With every text made now, so that it pickles."""
        return self._replace(texts=list(self.texts))


class Writer:
    def __init__(
        self,
        output: Output,
        form: str,
        plot: "Canvas | None",
        quiet: bool,
        face: Face = Face.COMMAND_LINE,
    ) -> None:
        """`face` spells the options that notes and tables mention."""
        self.face = face
        self.output, self.form, self.plot = output, form, plot
        self.notes: list[Note] = []
        self.monitor: Monitor = SILENT if quiet else TerminalMonitor()
        # For a job that writes as it goes: a progress bar would mix with its rows.
        self.streaming_monitor = SILENT if output.terminal else self.monitor
        self.page = page_width(output.terminal)
        self._running, self._begun = RunningTable(), False

    def text(self, parts: Iterable[str]) -> None:
        for part in parts:
            self.output.write(part)

    def table(self, parts: Sequence[str | Table]) -> None:
        self.output.write(render(self.spelled(parts), terminal=self.output.terminal))

    def spelled(self, parts: Sequence[str | Table]) -> list[str | Table]:
        return [type(own)(self.face.spelled(own)) if isinstance(own, str) else own for own in parts]

    def part_of_table(self, part: Table) -> None:
        self.output.write(self._running.text(part))

    def fit_rows(self, records: Sequence[Record]) -> Rows:
        """From a record of columns for each method."""
        from mlplql.report.machine.fit_rows import machine_text, tidy_names

        return Rows(tidy_names(records[0]), machine_text(records, self.form))

    def column_rows(self, record: Record, height: int) -> Rows:
        from mlplql.report.machine.columns import flattened, long_text

        return Rows([name for name, _ in flattened(record)], [long_text(record, self.form, height)])

    def put(self, rows: Rows) -> None:
        if not self._begun and self.form in SEPARATORS:
            self.output.write(delimited_line(rows.header, SEPARATORS[self.form]))
        self._begun = True
        for text in rows.texts:
            self.output.write_encoded(text)

    def records(
        self,
        records: Sequence[Record],
        columns: Sequence[str],
        report: Callable[[], Sequence[str | Table]],
        rows: Callable[[Record], Iterable[Record]] = lambda record: [record],
    ) -> None:
        """As `report()` for people, or as JSON lines, or as the `columns` of their `rows`."""
        if self.form == "table":
            self.table(report())
        elif self.form == "json":
            self.text(map(json_line, records))
        else:
            self.rows((row for record in records for row in rows(record)), columns)

    def rows(self, rows: Iterable[Record], names: Sequence[str]) -> None:
        separator = SEPARATORS[self.form]
        self.output.write(delimited_line(names, separator))
        self.text(delimited_line([row[name] for name in names], separator) for row in rows)
