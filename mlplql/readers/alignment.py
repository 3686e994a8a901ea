"""A whole alignment as one array of codes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.options.mentions import opt
from mlplql.readers.detect.foreign import is_distance_matrix
from mlplql.readers.opening import open_sequences, recognise
from mlplql.readers.options import ReadOptions
from mlplql.readers.parse.aligned_rows import check_rows
from mlplql.readers.runs import Reading
from mlplql.readers.source.content import Content
from mlplql.readers.source.streams import Source


class Alignment(NamedTuple):
    """codes[sequence, site] is a place in `states`, or beyond them for a gap or unknown symbol."""

    names: list[str]
    states: tuple[str, ...]
    codes: Array
    reading: Reading

    def arranged(self, states: Sequence[str], options: ReadOptions) -> "Alignment":
        """The same, recoded in place, on a list of states that includes those in use."""
        if tuple(states) != self.states:
            wanted = {options.fold(state): k for k, state in enumerate(states)}
            places = [wanted.get(options.fold(state), len(states)) for state in self.states]
            table = np.array([*places, len(states)], self.codes.dtype)
            for row in self.codes:
                row[:] = table.take(row, mode="clip")
        return self._replace(states=tuple(states))


def read_alignment(source: Source, options: ReadOptions, *, complete: bool) -> Alignment:
    """With `complete`, a site that any sequence lacks is dropped from all."""
    content = Content(source, options.with_gaps())
    if (
        recognise(content) == "plain"
        and not options.breaks
        and is_distance_matrix(content.head_lines())
    ):
        raise DataError(
            f"{source.name}: this is a matrix of distances already; `distance` takes the aligned "
            "sequences that they are worked out from"
        )
    sequences = open_sequences(content)
    names: list[str] = []
    pieces, starts, total = [], [], 0
    for block in sequences.blocks:
        names += block.names()
        starts += (block.starts + total).tolist()
        pieces.append(block.codes)
        total += len(block.codes)
    reading, coder = content.reading_of(sequences, len(names)), sequences.coder
    if len(names) < 2:
        raise DataError(
            f"{source.name}: distances need at least two aligned sequences, and this has "
            f"{len(names)} (read as {reading.format})"
        )
    check_rows(source.name, names, np.diff([*starts, total]).tolist())
    if not total:
        raise DataError(f"{source.name}: the records hold no sequence")
    codes = np.concatenate(pieces).reshape(len(names), -1)
    del pieces
    states = coder.ordered_states()
    if complete:
        codes = np.ascontiguousarray(codes[:, codes.max(0) < len(states)])
        if not codes.size:
            raise DataError(
                f"{source.name}: every site has a gap somewhere; use {opt.deletion('pairwise')}"
            )
        if not coder.closed:
            left = {coder.states[code] for code in np.unique(codes)}
            states = [state for state in states if state in left]
    if len(states) < 2:
        raise DataError(f"{source.name}: fewer than two states occur; list them with {opt.states}")
    return Alignment(names, tuple(coder.states), codes, reading).arranged(states, options)
