"""The tables of `segment`: the cuts, and the fits of the parts."""

import math

from mlplql.jobs.fit_result import FitResult
from mlplql.jobs.segment import Segmentation
from mlplql.notes import Note
from mlplql.report.machine.columns import row_of
from mlplql.report.machine.lines import Record
from mlplql.report.machine.records import fit_columns
from mlplql.report.tables.fit import model_line
from mlplql.report.tables.groups import estimate_rows, names_to_show, step_rows
from mlplql.report.tables.matrix import details_of, fits_a_screen, matrix_cells
from mlplql.report.tables.numbers import number
from mlplql.report.tables.pieces import PieceTable
from mlplql.report.tables.terminal import Table, read_line
from mlplql.text import counted, listing

_SIDE_BY_SIDE = 12  # parts


def segment_report(found: Segmentation, page: int) -> tuple[list[str | Table], list[Note]]:
    """And notes on what is missing from them."""
    first, is_panel = found.batches[0][0], found.data.times is not None
    count = sum(len(own.edges) - 1 for own in found.cuts)
    summary = counted(count, "period" if is_panel else "segment")
    summary += f" of {counted(len(found.cuts), 'record')}" * (not is_panel)
    if len(found.cuts) == 1 and math.isfinite((own := found.cuts[0]).penalty):
        summary += f"; a cut must gain {own.penalty:,.1f}"
    parts: list[str | Table] = [
        read_line(listing((own.name for own in found.readings), 3), found.readings[0].read_as),
        model_line(first, details_of(first)._replace(se_groups=None, se_memory=None)),
        summary,
        *([_cut_table(found)] if count > len(found.cuts) else []),
    ]
    if count <= _SIDE_BY_SIDE and len(found.cuts) == 1 and fits_a_screen(details_of(first).layout):
        each_method = zip(*found.batches, strict=True)
        parts += [_side_by_side(own, is_panel) for own in each_method]
        own_notes = (own.fits.distinct_notes()[1] for batch in found.batches for own in batch)
        notes = dict.fromkeys(note for sets in own_notes for some in sets for note in some)
        return parts, list(notes) if found.notes else []
    table = PieceTable(page, windows=True)
    top, *others = (table.part(batch) for batch in found.batches)
    rows = [row for own in (top, *others) for row in own.rows]
    return [*parts, top._replace(rows=rows)], table.notes


def _cut_table(found: Segmentation) -> Table:
    """A cut is named by the first place or time after it."""
    times, several = found.data.time_names, len(found.cuts) > 1

    def called(place: int) -> str:
        return f"{place:,}" if times is None else times[place]

    rows = [
        [*[name] * several, called(cut), f"{called(low)} to {called(high)}", number(gain, 1)]
        for name, own in zip(found.data.names, found.cuts, strict=True)
        for cut, (low, high), gain in zip(
            own.edges[1:-1].tolist(), own.limits.tolist(), own.gain.tolist(), strict=True
        )
    ]
    level = f"{100 * found.batches[0][0].settings.level:.10g}% interval"
    return Table([*["record"] * several, "cut before", level, "gain"], rows, left=int(several))


def _side_by_side(results: tuple[FitResult, ...], is_panel: bool) -> Table:
    records: list[Record] = [
        row_of(columns, row)
        for columns in map(fit_columns, results)
        for row in range(len(columns["objective"]))
    ]
    headings = [own["record"] if is_panel else f"from {own['start']:,}" for own in records]
    names = names_to_show(records[0], results[0])
    cells: list[list[str] | None] = []
    if (layout := details_of(results[0]).layout).definition.free_rows:
        each = [matrix_cells(own, row) for own in results for row in range(len(own.fits.status))]
        cells, names["parameters"] = [*step_rows(layout, each), None], []
    rows = cells + estimate_rows(records, names)
    return Table([f"{results[0].method.upper()} (se)", *headings], rows)
