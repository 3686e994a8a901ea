"""A table of sequences, with the further columns that their steps may depend on."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.notes import Note
from mlplql.readers.columns import Column, Gathered, Numbers
from mlplql.readers.detect.symbols import doubts_about
from mlplql.readers.recode.coder import Coder
from mlplql.readers.runs import Block, Reading
from mlplql.readers.shape.long import subject_weights
from mlplql.readers.shape.panel import Panel, read_panel
from mlplql.readers.shape.paths import path_blocks
from mlplql.readers.shape.roles import LongTable
from mlplql.readers.shape.wide import WideTable
from mlplql.readers.source.content import Content


class CovariateRows(NamedTuple):
    """A table's symbols in order, with the columns that were asked for, by name.

    weights  Each subject's, with --weight.
    fail     The error for a problem in a row of the panel.
    """

    name: str
    coder: Coder
    panel: Panel
    columns: dict[str, Column]
    reading: Reading
    weights: Array | None
    fail: Callable[[str, int], DataError]


def read_with_covariates(content: Content, names: Sequence[str], *, states: bool) -> CovariateRows:
    """Without `states`, --column is not read as symbols.

    Where a row is a whole sequence, its covariates hold for each of its steps.
    """
    content.insist_on_encoding()
    table: WideTable | LongTable
    has_paths = states and not content.options.continuous
    if content.options.wide:
        table = WideTable(content, names)
        panel, weights = _of_whole_rows(table.blocks(), content.name)
        if table.clock is not None:
            places = np.arange(len(panel.codes)) - panel.starts[panel.subjects()]
            panel = panel._replace(clock=table.clock.take(places))
    elif (table := LongTable(content, names, paths_allowed=has_paths)).separator is not None:
        panel, weights = _of_whole_rows(path_blocks(table), content.name)
    else:
        panel = read_panel(table, states=states)
        weights = None if table.weight is None else subject_weights(table, panel, table.weight)
    notes, columns = table.all_notes() + doubts_about(table.coder), dict[str, Column]()
    for name in names:
        if name in table.extra:
            columns[name] = panel.columns[table.extra[name]]
        else:
            columns[name] = Numbers(np.arange(len(panel.codes)) - panel.starts[panel.subjects()])
            notes.append(Note("time-is-step", name=name))
    reading = content.reading(table.description(), table.coder.alphabet, len(panel.starts), notes)

    def fail(problem: str, row: int) -> DataError:
        if isinstance(table, WideTable):
            return DataError(f"{content.name}: {problem}")
        return table.table.fail(problem, panel.line_of(row))

    return CovariateRows(content.name, table.coder, panel, columns, reading, weights, fail)


def _of_whole_rows(blocks: Iterable[Block], name: str) -> tuple[Panel, Array | None]:
    codes, lengths, weights, ids = [], [], [], list[str]()
    gathered: dict[int, Gathered] = {}
    for block in blocks:
        codes.append(block.codes)
        lengths.append(np.diff(block.starts, append=len(block.codes)))
        weights += [] if block.weights is None else [block.weights]
        ids += block.names()
        for place, column in (block.columns or {}).items():
            gathered.setdefault(place, Gathered()).add(column)
    if not ids:
        raise DataError(f"{name}: the table has no rows")
    each = np.concatenate(lengths)
    rows = np.arange(len(each)).repeat(each)
    columns = {place: column.whole().take(rows) for place, column in gathered.items()}
    panel = Panel(np.concatenate(codes), each.cumsum() - each, ids, rows < 0, columns, int)
    return panel, np.concatenate(weights) if weights else None
