"""Distances as a record of columns."""

from mlplql.distances.kinds import notes_for
from mlplql.distances.pairwise import PairBlock, PairwiseDistances
from mlplql.report.machine.columns import LabelColumn
from mlplql.report.machine.lines import Record
from mlplql.report.messages.wording import all_worded


def pair_columns(distances: PairwiseDistances, block: PairBlock) -> Record:
    """A block of pairs as a record of columns, under the keys of the output."""
    assert block.measured.errors
    se, lower, upper = block.measured.errors
    columns = {
        "from": LabelColumn(block.first, distances.names),
        "to": LabelColumn(block.second, distances.names),
        "sites": block.sites,
        "distance": block.measured.distance,
        "se": se,
        "lower": lower,
        "upper": upper,
        "notes": LabelColumn.of(block.measured.flags, lambda flags: all_worded(notes_for(flags))),
        "kind": distances.kind,
    }
    if distances.model and block.fits:
        from mlplql.report.machine.records import parameter_columns

        estimator, method = distances.model
        columns |= {"model": estimator.layout.definition.name, "method": method.name}
        columns |= parameter_columns(block.fits)
    return columns | {name: test._asdict() for name, test in block.symmetry.items()}
