"""A table's sequences, parted by the column of --by. They are held in memory."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from mlplql.arrays import Array
from mlplql.notes import Note
from mlplql.readers.detect.symbols import lookalikes
from mlplql.readers.opening import open_sequences
from mlplql.readers.options import ReadOptions
from mlplql.readers.runs import Block, Sequences
from mlplql.readers.source.content import Content
from mlplql.readers.source.streams import Source
from mlplql.readers.words import NOT_AVAILABLE

_Part = tuple[Array, Array]  # codes, and the starts of their records


def sources_by_group(source: Source, options: ReadOptions) -> dict[str, Source]:
    """One source for each value, under the table's own name."""
    content = Content(source, options)
    sequences = open_sequences(content)
    parts: dict[str, list[_Part]] = {}
    spellings, without = dict[str, str](), 0
    for block in sequences.blocks:  # whole records, each named by its group
        lengths = np.diff(block.starts, append=len(block.codes))
        names = np.array(
            [spellings.setdefault(options.fold(name), name) for name in block.names()], object
        )
        for name in dict.fromkeys(names.tolist()):
            mine = names == name
            if not name or name in NOT_AVAILABLE or name in options.missing:
                without += int(mine.sum())
                continue
            own = lengths[mine]
            parts.setdefault(name, []).append(
                (block.codes[mine.repeat(lengths)], own.cumsum() - own)
            )
    reading = content.reading(sequences.format, sequences.coder.alphabet, 0, sequences.notes())
    notes = [*reading.notes, *lookalikes(parts, "groups")]
    if without:
        notes.append(Note("rows-without-group", records=without))

    def made(own: list[_Part], _: ReadOptions) -> Sequences:
        return Sequences(reading.format, sequences.coder, _blocks(own), notes.copy)

    return {name: Source(source.path, made=partial(made, own)) for name, own in parts.items()}


def _blocks(parts: list[_Part]) -> Iterator[Block]:
    return (Block(codes, starts, ([""] * len(starts)).copy) for codes, starts in parts)
