"""A table of sequences, with the further columns that their steps may depend on."""

from collections.abc import Sequence
from typing import NamedTuple

from mlplql.readers.columns import Column
from mlplql.readers.detect.symbols import doubts_about
from mlplql.readers.recode.coder import Coder
from mlplql.readers.runs import Reading
from mlplql.readers.shape.panel import Panel, read_panel
from mlplql.readers.shape.roles import LongTable
from mlplql.readers.source.content import Content


class CovariateRows(NamedTuple):
    """A table's rows in order, with the further columns that were asked for, by name."""

    name: str
    coder: Coder
    panel: Panel
    columns: dict[str, Column]
    reading: Reading


def read_with_covariates(content: Content, names: Sequence[str], *, states: bool) -> CovariateRows:
    """Without `states`, --column is not read as symbols."""
    content.insist_on_encoding()
    long = LongTable(content, names)
    panel = read_panel(long, states=states)
    notes = long.all_notes() + doubts_about(long.coder)
    reading = content.reading(long.description(), long.coder.alphabet, len(panel.starts), notes)
    columns = {name: panel.columns[k] for name, k in zip(names, long.extra, strict=True)}
    return CovariateRows(content.name, long.coder, panel, columns, reading)
