"""Writing the results of `fit`, `regress` and `lattice`."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from mlplql.arrays import Array
from mlplql.errors import UsageError
from mlplql.inference.methods import methods_for
from mlplql.jobs.fit_plan import FitRequest
from mlplql.jobs.fit_result import ChainDetails, FitResult
from mlplql.limits import FREE_PARAMETERS
from mlplql.models.registry import resolve_model
from mlplql.notes import Names, Note
from mlplql.options.mentions import opt
from mlplql.output.writer import Rows, Writer
from mlplql.report.machine.columns import number_texts
from mlplql.report.machine.lines import delimited_line, text_cell
from mlplql.report.machine.records import all_notes, fit_columns
from mlplql.report.messages.stderr import merged_notes
from mlplql.report.tables.fit import fit_report
from mlplql.report.tables.matrix import details_of

if TYPE_CHECKING:
    from mlplql.counts.pieces import Batch
    from mlplql.jobs.fit_pieces import PieceFits

# True of every long or large chain. The records keep them, as the reasons for their nulls.
_NOTHING_NEW = (
    Note("long-memory", names=Names.of(["barry_hartigan"])),
    Note("no-covariance", limit=FREE_PARAMETERS),
)


def check_form(form: str, request: FitRequest, *, pooled: bool, windows: bool) -> None:
    """A matrix or a track has room for one result only."""
    if form not in ("matrix", "bedgraph"):
        return
    definition = resolve_model(request.model, request.order)
    one_method = len(methods_for(definition, request.methods, "ml")) == 1
    if form == "matrix" and not (pooled and one_method and definition.is_chain):
        raise UsageError(f"{opt.format('matrix')} is for one pooled fit of a chain, by one method")
    if form == "bedgraph" and not (windows and one_method and len(request.settings.focus) == 1):
        raise UsageError(
            f"bedgraph needs {opt.window}, one method and one {opt.focus} quantity, as in "
            + opt.focus({"cpg": "P[C,G]/pi[G]"})
        )


def write_fits(writer: Writer, results: Sequence[FitResult]) -> None:
    """Pooled fits, one for each method, or for each group and method."""
    if writer.plot is not None:
        from mlplql.report.plots.fit import fit_plot

        fit_plot(writer.plot, results)
    if writer.form == "table":
        if results[0].group is None:
            writer.table(fit_report(results))
        else:
            from mlplql.report.tables.groups import group_report

            writer.table(group_report(results))
    elif writer.form == "matrix":
        writer.text(_matrix_lines(results[0]))
    else:
        writer.put(writer.fit_rows([fit_columns(own, writer.face) for own in results]))
    writer.notes += _notes(results)


def _notes(results: Sequence[FitResult]) -> list[Note]:
    """Each once, naming its methods and groups unless it holds for all."""
    by_group: dict[str, list[tuple[str, list[Note]]]] = {}
    for result in results:
        notes = all_notes(result, result.fits.notes(0))
        by_group.setdefault(f"group {result.group}", []).append((result.method, notes))
    notes = merged_notes([(group, merged_notes(own)) for group, own in by_group.items()])
    return [note for note in notes if note not in _NOTHING_NEW]


def _matrix_lines(result: FitResult) -> Iterator[str]:
    assert isinstance(result.details, ChainDetails)
    layout, matrix = result.details.layout, result.fits.matrix[0]
    yield delimited_line(["from", *layout.states], "\t")
    cells = iter(number_texts(matrix.ravel(), "NA"))
    for context, *row in zip(layout.contexts, *[cells] * len(layout.states), strict=True):
        yield "\t".join([text_cell(context, "\t"), *row]) + "\n"


def write_piece_fits(writer: Writer, fits: "PieceFits") -> None:
    """Each batch as it comes."""
    from mlplql.inference.estimates import Estimates
    from mlplql.report.machine.bedgraph import bedgraph_text
    from mlplql.report.plots.track import Tracks
    from mlplql.report.tables.pieces import PieceTable

    def track(pieces: "Batch | None", values: Array) -> Rows:
        """The values are those of the --focus quantity, which is the last."""
        assert pieces and pieces.spans is not None and fits.window
        return Rows((), [bedgraph_text(pieces.records, pieces.spans, values, fits.window)])

    def rows_of(results: list[FitResult]) -> Rows:
        if writer.form == "bedgraph":
            return track(details_of(results[0]).pieces, Estimates.of(results[0].fits, -1).value)
        return writer.fit_rows([fit_columns(own, writer.face) for own in results]).made()

    if writer.form != "table" and writer.plot is None:
        values_alone = writer.form == "bedgraph" and fits.kept is None
        for rows in fits.last_estimates(track) if values_alone else fits.each(rows_of):
            writer.put(rows)
            writer.output.stream.flush()
        writer.notes += fits.notes()
        return
    windows = fits.window is not None
    tracks, table = Tracks(windows=windows), PieceTable(writer.page, windows=windows)
    for results in fits:
        if writer.form == "table":
            writer.part_of_table(table.part(results))
        else:
            writer.put(rows_of(results))
        writer.output.stream.flush()
        if writer.plot is not None:
            tracks.add(results)
    if writer.plot is not None:
        tracks.draw(writer.plot)
    writer.notes += fits.notes() + table.notes
