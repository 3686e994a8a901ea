"""Writing the results of `fit`, `regress` and `lattice`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mlplql.jobs.fit_result import FitResult
from mlplql.notes import Names, Note
from mlplql.report.fit_table import fit_report
from mlplql.report.messages import merged_notes
from mlplql.report.records import all_notes, fit_columns
from mlplql.report.terminal import RunningTable
from mlplql.report.writer import Writer

if TYPE_CHECKING:
    from mlplql.jobs.fit_pieces import PieceFits

# True of every chain with a longer memory. The records keep it, as the reason for their null.
_NOTHING_NEW = Note("long-memory", names=Names.of(["barry_hartigan"]))


def write_fits(writer: Writer, results: Sequence[FitResult]) -> None:
    """Pooled fits, one for each method."""
    if writer.plot:
        from mlplql.report.fit_plot import fit_plot

        fit_plot(writer.plot, results)
    if writer.form == "table":
        writer.table(fit_report(results))
    else:
        from mlplql.report.fit_rows import machine_text

        writer.text(machine_text(list(map(fit_columns, results)), writer.form, header=True))
    notes = merged_notes([(r.method, all_notes(r, r.fits.notes(0))) for r in results])
    writer.notes += [note for note in notes if note != _NOTHING_NEW]


def write_piece_fits(writer: Writer, fits: "PieceFits", focus: list[str], *, windows: bool) -> None:
    """Each batch as it comes."""
    from mlplql.report.fit_rows import line_table, machine_text
    from mlplql.report.track_plot import Tracks

    tracks, table = Tracks(focus, windows=windows), RunningTable()
    for number, results in enumerate(fits):
        records = list(map(fit_columns, results))
        if writer.form == "table":
            writer.output.write(table.text(line_table(records, focus, windows=windows)))
        else:
            writer.text(machine_text(records, writer.form, header=not number))
        writer.output.stream.flush()
        if writer.plot:
            tracks.add(records)
    if writer.plot:
        tracks.draw(writer.plot)
    writer.notes += fits.notes()
