"""Writing the fits of records, files or windows, each batch as it comes."""

from mlplql.arrays import Array
from mlplql.counts.pieces import Batch
from mlplql.inference.estimates import Estimates
from mlplql.jobs.fit_pieces import PieceFits
from mlplql.jobs.fit_result import FitResult
from mlplql.output.writer import Rows, Writer
from mlplql.report.machine.bedgraph import TrackNames, TrackPart, track_part
from mlplql.report.machine.records import fit_columns
from mlplql.report.plots.track import Tracks
from mlplql.report.tables.matrix import details_of
from mlplql.report.tables.pieces import PieceTable


def write_piece_fits(writer: Writer, fits: PieceFits) -> None:
    """Workers make the text of a machine format, unless a plot needs the results here."""
    windows = fits.window is not None
    table, names = PieceTable(writer.page, windows=windows), TrackNames()

    def track(pieces: Batch | None, values: Array) -> TrackPart:
        """The values are those of the focus quantity, which is the last."""
        assert pieces and pieces.spans is not None and fits.window
        return track_part(pieces.records, pieces.spans, values, fits.window)

    def text_of(results: list[FitResult]) -> Rows | TrackPart:
        if writer.form == "bedgraph":
            return track(details_of(results[0]).pieces, Estimates.of(results[0].fits, -1).value)
        return writer.fit_rows([fit_columns(own, writer.face) for own in results]).made()

    def put(text: Rows | TrackPart) -> None:
        writer.put(text if isinstance(text, Rows) else Rows((), [names.distinct(text)]))
        writer.output.stream.flush()

    def write(results: list[FitResult]) -> None:
        if writer.form == "table":
            writer.part_of_table(table.part(results))
            writer.output.stream.flush()
        else:
            put(text_of(results))

    if writer.plot is not None:
        tracks, closed = Tracks(windows=windows), None
        for results in fits:
            tracks.add(results)
            try:
                if closed is None:
                    write(results)
            except BrokenPipeError as error:  # the reader has had enough, but the plot is wanted
                closed = error
        tracks.draw(writer.plot)
        if closed is not None:
            raise closed
    elif writer.form == "table":
        for results in fits:
            write(results)
    elif writer.form == "bedgraph" and fits.kept is None:
        for part in fits.last_estimates(track):
            put(part)
    else:
        for text in fits.each(text_of):
            put(text)
    writer.notes += fits.notes() + table.notes + names.notes()
