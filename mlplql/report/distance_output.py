"""Writing the results of `distance`, in each format."""

import math
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.distances.kinds import notes_for
from mlplql.distances.pairwise import PairwiseDistances
from mlplql.errors import DataError, UsageError
from mlplql.jobs.distance import DistanceResult
from mlplql.notes import Note
from mlplql.parallel import Advance, no_progress
from mlplql.report import matrices
from mlplql.report.formats import SQUARE, TREE_PROGRAMS
from mlplql.report.wording import all_worded
from mlplql.report.writer import Writer
from mlplql.text import quoted


class DistanceLayout(NamedTuple):
    """The options that say how the distances are written."""

    symmetry: bool = False
    triangle: bool = False
    undefined: float | None = None
    long_names: bool = False

    def check(self, form: str, *, reference: bool) -> None:
        if self.symmetry and form in SQUARE:
            raise UsageError(f"{form} has no place for --symmetry; use table, tsv, csv or json")
        if reference and form in TREE_PROGRAMS:
            raise UsageError(f"{form} needs every pair; leave out --reference")
        if self.undefined is not None and form not in SQUARE:
            raise UsageError("--undefined is for matrix, phylip and nexus")
        if self.undefined is not None and not math.isfinite(self.undefined):
            raise UsageError("--undefined must be a finite number")
        if self.triangle and form in ("table", *SQUARE):
            raise UsageError("--triangle is for tsv, csv and json")


def write_distances(writer: Writer, result: DistanceResult, layout: DistanceLayout) -> None:
    distances, notes = result.distances, list(result.reading.notes)
    once = layout.symmetry or distances.matrix_takes_pairs_once
    if writer.form in SQUARE:
        with writer.monitor.progress("Pairs", distances.total(once=once)) as advance:
            matrix = distances.matrix(advance)
        _plot(writer, distances, matrix)
        notes += _write_matrix(writer, distances, matrix, layout)
    elif writer.form == "table":
        from mlplql.report.distance_table import distance_report

        _plot(writer, distances)
        with writer.monitor.progress("Pairs", distances.total(once=once)) as advance:
            parts = distance_report(result, advance, symmetry=layout.symmetry)
        writer.table(parts)
    else:
        _plot(writer, distances)
        total = distances.total(once=layout.triangle)
        with writer.streaming_monitor.progress("Pairs", total) as advance:
            _write_pairs(writer, distances, layout, advance)
    writer.notes += distances.notes() + notes


def _row_names(distances: PairwiseDistances) -> list[str]:
    names, reference = distances.names, distances.reference
    return names if reference is None else [names[reference]]


def _plot(writer: Writer, distances: PairwiseDistances, matrix: Array | None = None) -> None:
    if writer.plot:
        from mlplql.report.heat_map import heat_map

        matrix = distances.matrix(no_progress) if matrix is None else matrix
        title = f"{distances.kind} distance"
        heat_map(writer.plot, matrix, _row_names(distances), distances.names, title)


def _write_pairs(
    writer: Writer, distances: PairwiseDistances, layout: DistanceLayout, advance: Advance
) -> None:
    from mlplql.report.columns import long_text
    from mlplql.report.distance_table import pair_columns

    for number, block in enumerate(
        distances.blocks(once=layout.triangle, symmetry=layout.symmetry)
    ):
        columns, pairs = pair_columns(distances, block), len(block.first)
        writer.output.write(long_text(columns, writer.form, pairs, header=not number))
        advance(pairs)


def _write_matrix(
    writer: Writer, distances: PairwiseDistances, matrix: Array, layout: DistanceLayout
) -> list[Note]:
    """Changes `matrix`. Returns notes on what the format required."""
    notes, names, form = [], distances.names, writer.form
    if form in TREE_PROGRAMS:
        if layout.undefined is None and np.isnan(matrix.min()):
            raise _refusal(distances, matrix, form)
        if distances.directed:
            matrices.average_directions(matrix)
            notes.append(Note("directions-averaged", form=form))
    if layout.undefined is not None and np.isnan(matrix.min()):
        matrix[np.isnan(matrix)] = layout.undefined
        notes.append(Note("stand-in-written", value=layout.undefined))
    if form in TREE_PROGRAMS:
        phylip = form == "phylip"
        labels = (
            matrices.phylip_names(names, long=layout.long_names)
            if phylip
            else matrices.nexus_names(names)
        )
        for name, label in zip(names, labels, strict=True):
            if name != label:
                notes.append(Note("name-changed", name=name, label=label))
        writer.text((matrices.phylip if phylip else matrices.nexus)(matrix, labels))
    else:
        writer.text(matrices.square_tsv(matrix, _row_names(distances), names))
    return notes


def _refusal(distances: PairwiseDistances, matrix: Array, form: str) -> DataError:
    first, second = np.divmod([np.isnan(matrix).argmax()], len(matrix))
    flags = int(distances.compute((first, second)).measured.flags[0])
    return DataError(
        f"there is no distance from {quoted(distances.names[first[0]])} to "
        f"{quoted(distances.names[second[0]])} ({'; '.join(all_worded(notes_for(flags)))}), and "
        f"{form} cannot say so; leave out one of them, or give a stand-in with --undefined VALUE"
    )
