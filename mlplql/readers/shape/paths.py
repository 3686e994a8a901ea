"""Tables in which each cell of a column is a whole sequence, such as home > cart > buy."""

from collections.abc import Iterator

import numpy as np

from mlplql.readers.recode.coder import SymbolError
from mlplql.readers.runs import Block
from mlplql.readers.shape.roles import LongTable
from mlplql.readers.shape.rows import WholeRows
from mlplql.readers.sorting import ranges
from mlplql.readers.words import clean_symbol


def path_blocks(long: LongTable) -> Iterator[Block]:
    """A path that comes again within a batch is split only once."""
    table = long.table
    rows = WholeRows(table, long.ids, long.weight, long.by, long.extra.values())
    for whole in table.batches(long.body()):
        batch, weights = rows.without_totals(whole, [long.column, *long.ids[:1]])
        cells = batch.column(long.column).labels().compact()
        paths = list(map(long.parts, cells.levels))
        parts = [part for path in paths for part in path]
        lengths = np.array([*map(len, paths), 0], np.int64)  # the last is a null's
        ends, known = np.cumsum(lengths), dict.fromkeys(parts, 0)
        for part in known:
            try:
                known[part] = long.coder.code(clean_symbol(part))
            except SymbolError as error:
                row = np.argmax(cells.codes == np.searchsorted(ends, parts.index(part), "right"))
                raise table.fail(error, int(batch.numbering()[row])) from None
        codes = np.fromiter(map(known.__getitem__, parts), np.uint16, len(parts))
        begins, lengths = (ends - lengths)[cells.codes], lengths[cells.codes]
        yield rows.block(batch, codes[ranges(begins, lengths)], lengths, weights)
