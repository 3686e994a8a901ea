"""Writing the results of `segment`."""

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import UsageError
from mlplql.inference.estimates import Estimates
from mlplql.jobs.fit_plan import FitPlan, FitRequest
from mlplql.jobs.fit_result import FitResult
from mlplql.jobs.segment import Segmentation
from mlplql.notes import Note, first_of_each_kind
from mlplql.options.mentions import opt
from mlplql.output.writer import Rows, Writer
from mlplql.report.machine.bedgraph import TrackNames, track_part
from mlplql.report.machine.formats import TRACKS
from mlplql.report.machine.records import all_notes, fit_columns
from mlplql.report.messages.stderr import merged_notes
from mlplql.report.tables.matrix import details_of
from mlplql.report.tables.segments import segment_report

_NOTES_SHOWN = 4  # and then one of each kind; the machine formats have them all


def check_form(form: str, request: FitRequest) -> None:
    """A track has room for one value, along records."""
    options = request.inputs.options
    if form in TRACKS and (options.wide or options.time):
        raise UsageError(f"{opt.format(form)} is for sequences, and a panel has periods")
    if form == "bedgraph" and max(len(FitPlan(request).methods), len(request.settings.focus)) > 1:
        raise UsageError(f"bedgraph takes one method, and one {opt.focus} quantity at most")


def write_segments(writer: Writer, found: Segmentation) -> None:
    """The plot if one is wanted, then the parts in the writer's format."""
    if writer.plot is not None:
        from mlplql.jobs.segment_outline import outline_of
        from mlplql.report.plots.segments import segment_plot

        segment_plot(writer.plot, outline_of(found))
    notes: list[Note] = []
    if writer.form == "table":
        parts, notes = segment_report(found, writer.page)
        writer.table(parts)
    elif writer.form in TRACKS:
        _write_track(writer, found)
    else:
        for batch in found.batches:
            writer.put(writer.fit_rows([fit_columns(own, writer.face) for own in batch]))
    summary = writer.form == "table"  # which the table's own heading then gives
    writer.notes += [note for note in found.notes if note.code != "pieces-fitted" or not summary]
    writer.notes += notes if found.notes else _of_each_part(found) + notes


def _of_each_part(found: Segmentation) -> list[Note]:
    """Where each was fitted in full, and has notes of its own."""
    by_part = []
    for batch in found.batches:
        pieces = details_of(batch[0]).pieces
        assert pieces is not None and pieces.spans is not None
        name = pieces.records[0] + f" from {pieces.spans[0, 0]:,}" * (found.data.times is None)
        each = [(own.method, all_notes(own, own.fits.notes(0))) for own in batch]
        by_part.append((name, merged_notes(each)))
    return first_of_each_kind(merged_notes(by_part), _NOTES_SHOWN)


def _write_track(writer: Writer, found: Segmentation) -> None:
    names = TrackNames()
    numbers = np.concatenate([np.arange(1, len(own.edges)) for own in found.cuts])
    for first, *_ in found.batches:
        pieces = details_of(first).pieces
        assert pieces is not None and pieces.spans is not None
        own, numbers = np.split(numbers, [len(pieces.records)])
        values = own if writer.form == "bed" else _track_values(first)
        writer.put(Rows((), [names.distinct(track_part(pieces.records, pieces.spans, values))]))
    first = found.batches[0][0]
    if writer.form == "bedgraph" and not first.settings.focus:
        writer.notes.append(Note("track-of-shares", names=tuple(_shares_shown(first))))
    writer.notes += names.notes()


def _shares_shown(result: FitResult) -> list[str]:
    is_dna = sorted(result.states) in (list("ACGT"), list("ACGU"))
    return [f"pi_{state}" for state in ("CG" if is_dna else result.states[:1])]


def _track_values(result: FitResult) -> Array:
    """Those of the focus quantity, which is the last; without one, of some states' shares."""
    fits = result.fits
    names = [fits.quantities.names[-1]] if result.settings.focus else _shares_shown(result)
    each = [Estimates.of(fits, fits.quantities.names.index(name)).value for name in names]
    total: Array = np.sum(each, 0)
    return total
