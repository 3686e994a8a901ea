"""Writing a distances of distances in each format."""

from collections.abc import Callable

import numpy as np

from mlplql.arrays import Array
from mlplql.distances.kinds import notes_for
from mlplql.distances.pairwise import PairwiseDistances
from mlplql.errors import DataError
from mlplql.report import matrices
from mlplql.report.output import Output
from mlplql.text import quoted

TREE_FORMATS = ("phylip", "nexus")


def row_names(distances: PairwiseDistances) -> list[str]:
    return (
        distances.names if distances.reference is None else [distances.names[distances.reference]]
    )


def write_long(
    distances: PairwiseDistances,
    output: Output,
    form: str,
    advance: Callable[[int], None],
    *,
    once: bool,
    symmetry: bool,
) -> None:
    from mlplql.report.columns import long_text
    from mlplql.report.distance_table import pair_columns

    for k, block in enumerate(distances.blocks(once=once, symmetry=symmetry)):
        output.write(
            long_text(pair_columns(distances, block), form, len(block.first), header=not k)
        )
        advance(len(block.first))


def write_matrix(
    distances: PairwiseDistances,
    matrix: Array,
    output: Output,
    form: str,
    *,
    undefined: float | None,
    long_names: bool,
) -> list[str]:
    """Changes `matrix`. Returns notes on what the format required."""
    notes, names = [], distances.names
    if form in TREE_FORMATS:
        if undefined is None and np.isnan(matrix.min()):
            raise _refusal(distances, matrix, form)
        if distances.directed:
            matrices.average_directions(matrix)
            notes.append(
                f"{form} needs a symmetric matrix, so each pair's two directions were averaged"
            )
    if undefined is not None and np.isnan(matrix.min()):
        matrix[np.isnan(matrix)] = undefined
        notes.append(f"{undefined:g} was written where no distance exists")
    if form == "phylip":
        labels = matrices.phylip_names(names, long=long_names)
        notes += [
            f"{quoted(name, 200)} is written as {label}"
            for name, label in zip(names, labels, strict=True)
            if name != label
        ]
        lines = matrices.phylip(matrix, labels)
    elif form == "nexus":
        lines = matrices.nexus(matrix, names)
    else:
        lines = matrices.square_tsv(matrix, row_names(distances), names)
    for line in lines:
        output.write(line)
    return notes


def _refusal(distances: PairwiseDistances, matrix: Array, form: str) -> DataError:
    first, second = np.divmod([np.isnan(matrix).argmax()], len(matrix))
    why = "; ".join(notes_for(int(distances.compute((first, second)).measured.flags[0])))
    return DataError(
        f"there is no distance from {quoted(distances.names[first[0]])} to "
        f"{quoted(distances.names[second[0]])} ({why}), and {form} cannot say so; leave out one of "
        "them, or give a stand-in with --undefined VALUE"
    )
