"""Writing the results of `distance`, in each format."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.distances.kinds import notes_for
from mlplql.distances.pairwise import PairBlock
from mlplql.errors import DataError, UsageError
from mlplql.forks import in_forks
from mlplql.jobs.distance import DistanceResult
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.output.writer import Rows, Writer
from mlplql.report.machine import matrices
from mlplql.report.machine.formats import FOR_TREES, FROM_A_MATRIX
from mlplql.report.messages.wording import all_worded
from mlplql.text import quoted

if TYPE_CHECKING:
    from mlplql.report.plots.figures import Canvas

_MANY_UNDEFINED = 0.25  # of a matrix
_HELD_IN_MEMORY = 2**25  # bytes of bootstrap matrices; more go to a temporary file


class DistanceLayout(NamedTuple):
    """The options that say how the distances are written."""

    symmetry: bool = False
    triangle: bool = False
    long_names: bool = False


def write_distances(writer: Writer, result: DistanceResult, layout: DistanceLayout) -> None:
    """The plot if one is wanted, then the pairs, matrix or tree in the writer's format."""
    distances, notes = result.distances, list(result.reading.notes)
    if writer.form in FOR_TREES and distances.reference is not None:  # Python chooses the form late
        raise UsageError(f"{writer.form} needs every pair; leave out {opt.reference}")
    if writer.form in FOR_TREES and not result.has_tree:
        raise _refusal(result, writer.form)
    if writer.plot is not None:
        plot_distances(writer.plot, result)
        notes += [] if result.has_tree or distances.reference is not None else [Note("no-tree")]
    if writer.form in FROM_A_MATRIX:
        notes += _write_matrix(writer, result, layout)
    elif writer.form == "table":
        from mlplql.distances.summaries import overview
        from mlplql.report.tables.distances import distance_report

        total = distances.total(once=layout.symmetry or distances.matrix_takes_pairs_once)
        with writer.monitor.progress("Pairs", total) as advance:
            found = overview(distances, advance, symmetry=layout.symmetry)
        writer.table(distance_report(result, found))
    else:
        _write_pairs(writer, result, layout)
    writer.notes += distances.notes() + notes
    writer.notes += result.bootstrap.notes() if result.bootstrap else []


def plot_distances(canvas: "Canvas", result: DistanceResult) -> None:
    """Work out the matrix, and the tree if there is one, and draw them."""
    from mlplql.report.plots.distances import distance_plot

    tree = result.tree if result.has_tree else None
    replicates = result.bootstrap.replicates if result.bootstrap else None
    distance_plot(canvas, result.distances, result.matrix, tree, replicates)


def _write_pairs(writer: Writer, result: DistanceResult, layout: DistanceLayout) -> None:
    from mlplql.report.machine.pairs import pair_columns

    distances, once = result.distances, layout.triangle

    def rows_of(block: PairBlock) -> tuple[int, Rows]:
        height = len(block.first)
        return height, writer.column_rows(pair_columns(distances, block), height)

    with writer.streaming_monitor.progress("Pairs", distances.total(once=once)) as advance:
        for height, rows in distances.each(rows_of, in_forks, once=once, symmetry=layout.symmetry):
            writer.put(rows)
            advance(height)


def _write_matrix(writer: Writer, result: DistanceResult, layout: DistanceLayout) -> list[Note]:
    """Returns notes on what the format required."""
    distances, form, notes = result.distances, writer.form, []
    names = labels = distances.names
    if form in FOR_TREES and distances.directed:
        notes.append(Note("directions-averaged", form=form))
    if result.undefined is not None and result.lacks_distances:
        notes.append(Note("stand-in-written", value=result.undefined))

    if form == "matrix":
        writer.text(matrices.square_tsv(result.filled(symmetric=False), distances.rows, names))
    elif form == "nexus":
        labels = matrices.nexus_names(names)
        writer.text(matrices.nexus(result.filled(symmetric=True), labels))
    elif form == "phylip":
        labels = matrices.phylip_names(names, long=layout.long_names)
        if result.bootstrap:
            _write_replicates(writer, result, labels)
        else:
            writer.text(matrices.phylip(result.filled(symmetric=True), labels))
    else:
        from mlplql.report.machine.newick import newick, newick_names

        labels = newick_names(names)
        writer.output.write(newick(result.tree, labels))
        if negative := result.tree.negative_branches:
            notes.append(Note("negative-branches", branches=negative))
    changed = ((name, label) for name, label in zip(names, labels, strict=True) if name != label)
    return notes + [Note("name-changed", name=name, label=label) for name, label in changed]


def _write_replicates(writer: Writer, result: DistanceResult, labels: Sequence[str]) -> None:
    """All of them or none, since the next program is told how many to expect."""
    import shutil
    import tempfile

    bootstrap = result.bootstrap
    assert bootstrap is not None

    def as_bytes(matrix: Array) -> bytes:
        return "".join(matrices.phylip(matrix, labels)).encode()

    with tempfile.SpooledTemporaryFile(_HELD_IN_MEMORY) as held:
        with writer.monitor.progress("Replicates", bootstrap.replicates) as advance:
            for text in bootstrap.each(as_bytes, advance):
                held.write(text)
        if bootstrap.lacking and result.undefined is None:
            raise DataError(
                f"{bootstrap.lacking:,} of {bootstrap.replicates:,} bootstrap replicates have a "
                "pair with no distance, and phylip cannot say so; give a stand-in with "
                f"{opt.undefined(...)}"
            )
        held.seek(0)
        shutil.copyfileobj(held, writer.output.stream)


def _refusal(result: DistanceResult, form: str) -> DataError:
    distances, matrix = result.distances, result.matrix
    first, second = np.divmod([np.isnan(matrix).argmax()], len(matrix))
    flags = int(distances.compute((first, second)).measured.flags[0])
    others = distances.other_kind() if np.isnan(matrix).mean() > _MANY_UNDEFINED else []
    return DataError(
        f"there is no distance from {quoted(distances.names[first[0]])} to "
        f"{quoted(distances.names[second[0]])} ({'; '.join(all_worded(notes_for(flags)))}), and "
        f"{form} cannot say so; leave out one of them, or give a stand-in with "
        f"{opt.undefined(...)}" + "".join(f". {text}" for text in all_worded(others))
    )
