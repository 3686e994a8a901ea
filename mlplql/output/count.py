"""Writing counts: as a count file, a table, tidy rows, or a MEME background model."""

from itertools import islice

from mlplql.counts.stored import count_file
from mlplql.counts.tally import Tally
from mlplql.jobs.count import CountResult
from mlplql.output.writer import Writer
from mlplql.report.machine.columns import Texts
from mlplql.report.machine.windows import meme_background, window_names
from mlplql.report.tables.counts import count_report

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


def _write_tidy_rows(writer: Writer, tally: Tally) -> None:
    for width, table in enumerate(tally.stack.tables, 1):
        windows = window_names(tally.states, width)
        for first in range(0, table.shape[1], _ROWS_AT_ONCE):
            counts = table[0, first : first + _ROWS_AT_ONCE]
            names = Texts(list(islice(windows, len(counts))))
            record = {"width": width, "window": names, "count": counts}
            writer.put(writer.column_rows(record, len(counts)))
