"""Writing counts: as a count file, a table, tidy rows, or a MEME background model."""

import os
from itertools import islice

from mlplql.counts.stored import count_file
from mlplql.counts.tally import Tally
from mlplql.errors import UsageError
from mlplql.files import Output, by_identity, check_output, filling, stem_of
from mlplql.jobs.count import CountRequest, CountResult, each
from mlplql.jobs.monitor import SILENT
from mlplql.notes import first_of_each_kind
from mlplql.output.writer import Destination, Writer
from mlplql.report.machine.columns import Texts
from mlplql.report.machine.windows import meme_background, window_names
from mlplql.report.messages.stderr import TerminalMonitor, write_notes
from mlplql.report.tables.counts import count_report
from mlplql.text import printable

_ROWS_AT_ONCE = 2**16


def write_counts(writer: Writer, result: CountResult, pseudocount: float) -> None:
    """`pseudocount` is for a MEME background."""
    tally = result.tally
    if writer.form == "json":
        for part in count_file(tally):
            writer.output.write_encoded(part)
    elif writer.form == "table":
        writer.table(count_report(tally))
    elif writer.form == "meme":
        writer.output.write("".join(meme_background(tally, pseudocount)))
    else:
        _write_tidy_rows(writer, tally)
    writer.notes += result.notes


def write_folder(destination: Destination, request: CountRequest, pseudocount: float) -> None:
    """One file for each input; a count file, unless another format is asked for."""
    folder, form = str(destination.path), destination.asked or "json"
    names: dict[str, str] = {}
    reads = by_identity(destination.reads)
    for path in map(str, request.inputs.paths):
        name = f"{stem_of(path)}.{'txt' if form == 'table' else form}"
        if path == "-":
            raise UsageError(
                "a folder's files are named after the inputs; standard input has no name"
            )
        if name in names:
            raise UsageError(
                f"{printable(names[name])} and {printable(path)} would both be written to "
                f"{printable(name)}; rename one"
            )
        names[name] = path
        if os.path.exists(target := os.path.join(folder, name)):
            check_output(target, reads.get(os.stat(target).st_ino, ()))
    notes, monitor = [], SILENT if destination.quiet else TerminalMonitor()
    with filling(folder) as draft:
        for name, result in zip(names, each(request, monitor), strict=True):
            with open(draft(name), "wb") as file:
                write_counts(Writer(Output(file), form, None, quiet=True), result, pseudocount)
            notes += result.notes
    if not destination.quiet:
        write_notes(first_of_each_kind(notes))


def _write_tidy_rows(writer: Writer, tally: Tally) -> None:
    for width, tables in enumerate(tally.stack.tables, 1):
        for phase, table in enumerate(tables, 1):
            windows = window_names(tally.states, width)
            for first in range(0, len(table), _ROWS_AT_ONCE):
                counts = table[first : first + _ROWS_AT_ONCE]
                names = Texts(list(islice(windows, len(counts))))
                record = {"width": width, "window": names, "count": counts}
                record |= {"phase": phase} if len(tables) > 1 else {}
                writer.put(writer.column_rows(record, len(counts)))
